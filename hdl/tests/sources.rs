//! Which files, folders and macros a description comes to.

use std::fs;
use std::path::{Path, PathBuf};

use coreswap_hdl::{Block, Sources};
use tempfile::TempDir;

struct Folder(PathBuf, #[expect(dead_code, reason = "it deletes the folder")] TempDir);

impl Folder {
    fn with(files: &[(&str, &str)]) -> Self {
        let temporary = tempfile::tempdir().unwrap();
        let folder = Self(temporary.path().join("a [folder] $x"), temporary);
        folder.put("top.v", "module top; endmodule");
        files.iter().for_each(|(name, text)| folder.put(name, text));
        folder
    }

    fn put(&self, name: &str, text: &str) {
        fs::create_dir_all(self.0.join(name).parent().unwrap()).unwrap();
        fs::write(self.0.join(name), text).unwrap();
    }

    fn block(&self, keys: &str) -> Result<Block, String> {
        let text = format!("format = 1\ntop = 'top'\noutputs.o.width = 1\n{keys}");
        Block::parse(&text, &self.0.join("top.toml")).map_err(|error| error.to_string())
    }

    fn read(&self, keys: &str) -> Result<Sources, String> {
        self.block(keys)?.sources().map_err(|error| error.to_string())
    }

    fn names(&self, paths: &[PathBuf]) -> String {
        let real = |path: &Path| fs::canonicalize(path).unwrap();
        let name =
            |it: &PathBuf| real(it).strip_prefix(real(&self.0)).unwrap().display().to_string();
        paths.iter().map(name).collect::<Vec<_>>().join(" ")
    }

    fn listed(&self, keys: &str) -> String {
        self.names(&self.read(keys).unwrap().paths)
    }
}

#[test]
fn globs_go_by_name_and_list_no_file_twice() {
    let files =
        ["rtl/z.sv", "rtl/a.sv", "rtl/m_tb.sv", "rtl/.hidden.sv", "rtl/in/b.sv", "x[0].v", "x0.v"];
    let folder = Folder::with(&files.map(|name| (name, "")));
    for (keys, expected) in [
        ("sources = ['top.v', 'rtl/*.sv']", "top.v rtl/a.sv rtl/m_tb.sv rtl/z.sv"),
        ("sources = ['rtl/z.sv', './rtl/?.sv', 'top.v']", "rtl/z.sv rtl/a.sv top.v"),
        (
            "sources = ['top.v', '**/*.sv']\nexclude = ['*_tb.sv']",
            "top.v rtl/a.sv rtl/in/b.sv rtl/z.sv",
        ),
        ("sources = ['top.v', '**/*.sv']\nexclude = ['./rtl/*.sv']", "top.v rtl/in/b.sv"),
        ("sources = ['top.v', 'x[0].v']", "top.v x[0].v"),
        ("sources = ['top.v', 'x[0-9].v']", "top.v x0.v"),
        ("sources = ['x0.v', 'top.v', 'x0.v']", "x0.v top.v x0.v"),
    ] {
        assert_eq!(folder.listed(keys), expected, "{keys}");
    }
}

#[test]
fn a_package_moves_ahead_of_its_first_user() {
    let folder = Folder::with(&[
        ("a.sv", "// zeta::x"),
        ("b.sv", "module b; import eta::*; endmodule"),
        ("c.sv", "package eta; localparam X = zeta::X; endpackage"),
        ("d.sv", "package zeta; endpackage"),
    ]);
    assert_eq!(folder.listed("sources = ['*.sv', 'top.v']"), "a.sv d.sv c.sv b.sv top.v");
}

#[test]
fn file_lists_nest_and_give_folders_and_macros() {
    let list = "// a.v\n# b.v\n/* c.v\n d.v */ +define+A=2+B -DC=\"a b\" -DGONE\n+incdir+${IP}/inc+nowhere\n\
                -v cells.v $IP//$(KIND).v ${IP}/absent.v -y \"my lib\" -Wno-UNUSED \\\n -F sub/near.f -f sub/far.f";
    let folder = Folder::with(&[
        ("lists/all.f", list),
        ("lists/sub/near.f", "x.v"),
        ("lists/sub/far.f", "x.v -I../ip"),
        ("lists/sub/x.v", ""),
        ("lists/x.v", ""),
        ("lists/cells.v", ""),
        ("lists/my lib/unused.v", ""),
        ("ip/inc/h.vh", ""),
        ("ip/fast.v", ""),
    ]);
    let keys = "file_lists = ['lists/all.f']\nsources = ['top.v']\nexclude = ['ip/abs*']\n\
                variables = { IP = 'ip', KIND = 'fast' }\ndefines = { A = 3, GONE = false }";
    let sources = folder.read(keys).unwrap();
    assert_eq!(
        folder.names(&sources.paths),
        "ip/fast.v lists/sub/x.v lists/x.v top.v lists/cells.v"
    );
    assert_eq!(folder.names(&sources.include_folders), "ip/inc lists/my lib ip");
    assert!(sources.text.starts_with("`define A 3\n`define B 1\n`define C \"a b\"\nmodule"));
    assert!(sources.text.contains("-Wno-UNUSED"));
}

#[test]
fn modules_are_found_by_name_unless_declared_or_out_of_reach() {
    let top = "module top; one a (); own #(1) b (); // two c ();\n`ifdef NEVER two d (); `endif endmodule\n\
               module own; endmodule";
    let folder =
        Folder::with(&[("top.v", top), ("lib/one.sv", "module one; deep e (); endmodule")]);
    for name in ["two", "own", "deep"] {
        folder.put(&format!("lib/{name}.v"), &format!("module {name}; endmodule"));
    }
    let keys = "sources = ['top.v']\ninclude_folders = ['lib']";
    assert_eq!(folder.listed(keys), "top.v lib/one.sv lib/deep.v");
    assert!(folder.listed(&format!("{keys}\ndefines.NEVER = true")).contains("lib/two.v"));

    folder.put("top.v", "`define MAKE(x) t``x it ();\nmodule top; `MAKE(wo) endmodule");
    let before = folder.read(keys).unwrap().text;
    folder.put("lib/two.v", "module two; wire changed; endmodule");
    assert_ne!(folder.read(keys).unwrap().text, before);
}

#[test]
fn synthesis_has_its_own_sources_macros_and_patches() {
    let folder = Folder::with(&[("sim.v", "// sim"), ("fpga.v", "// fpga")]);
    let keys = "sources = ['sim.v', 'top.v']\n[synthesis]\nexclude = ['sim.v']\nsources = ['fpga.v']\n\
                defines.F = ''\npatches = [{ file = 'top.v', from = 'top;', to = 'top; wire w;' }]";
    let block = folder.block(keys).unwrap();
    assert_eq!(block.sources().unwrap().text, "// sim\nmodule top; endmodule\n");
    let text = block.sources_for_synthesis().unwrap().text;
    assert_eq!(text, "`define F \nmodule top; wire w; endmodule\n// fpga\n");
}

#[test]
fn mistakes_are_named() {
    let folder = Folder::with(&[
        ("loop.f", "-f loop.f"),
        ("unset.f", "$CORESWAP_UNSET/a.v"),
        ("short.f", "-y"),
        ("sub/both.f", "top.v"),
        ("sub/top.v", ""),
    ]);
    for (keys, message) in [
        ("file_lists = ['loop.f']", "loop.f names itself"),
        ("file_lists = ['unset.f']", "`$CORESWAP_UNSET` has no value"),
        ("file_lists = ['short.f']", "`-y` lacks its value"),
        ("file_lists = ['absent.f']", "cannot read the file list"),
        ("file_lists = ['/dev/zero']", "not a regular file"),
        ("file_lists = ['sub/both.f']", "\"top.v\" could be"),
        ("exclude = ['tpo.v']", "matches no file"),
        ("exclude = ['*']", "no Verilog file is left"),
        ("exclude = ['a**']", "is no glob"),
        ("defines.A = \"1\\nmodule\"", "give one line"),
        ("defines.A = '1 /*'", "give one line"),
        ("defines.'A B' = 1", "no plain Verilog name"),
        ("defines.A = 1.5", "give `A` a whole number"),
        ("verilator_options = ['--x-assign unique']", "every run is the same"),
        ("verilator_options = ['--threads', '4']", "one thread"),
        ("verilator_options = ['-GW=2']", "[parameters]"),
        ("verilator_options = ['--Mdir', '/']", "changes what Verilator makes"),
        ("verilator_options = ['--frobnicate']", "not among those known"),
        ("verilator_options = ['--top-module other']", "the top is `other`"),
        ("verilator_options = ['main.cpp']", "no Verilog"),
        ("patches = [{ file = 'top.v', from = 'module', to = '' }]", "\"module\" 2 times"),
        ("patches = [{ file = 'sub/top.v', from = 'a', to = '' }]", "name one of the sources"),
    ] {
        let error = folder.read(&format!("sources = ['top.v']\n{keys}")).unwrap_err();
        assert!(error.contains(message), "{keys}: {error}");
    }
    assert!(folder.read("sources = ['*.sv']").unwrap_err().contains("matches no file in"));
    assert!(folder.read("sources = ['coreswap:no.v']").unwrap_err().contains("ships only"));
}

#[test]
#[ignore = "needs the RTL cores"]
fn own_files_stand_beside_a_packages() {
    let folder = Folder::with(&[("verilog/picorv32.v", "// mine")]);
    let package = "package = 'pythondata-cpu-picorv32'";
    let keys = format!("{package}\nsources = ['verilog/picorv32.v', 't*.v']");
    let text = folder.read(&keys).unwrap().text;
    assert!(text.contains("module picorv32") && text.contains("module top;"));
    let error = folder.read(&format!("{package}\nsources = ['verilog/*.v']")).unwrap_err();
    assert!(error.contains("matches both"), "{error}");
}
