//! Block descriptions, the Verilog that comes of them, and the manual's copies of both.

use std::fs;
use std::path::{Path, PathBuf};

use coreswap_hdl::{Block, Caches, Design, FrontEnd, Tool, Verilator};

const MIXER: &str = include_str!("samples/block-format-1.toml");
const SERV: &str = include_str!("samples/serv.toml");

fn here(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

#[test]
fn format_1_lays_ports_out_in_words() {
    let block = Block::load(&here("tests/samples/block-format-1.toml")).unwrap();
    let ports = block.inputs().iter().chain(block.outputs());
    let places: Vec<_> = ports.map(|port| (port.name.as_str(), port.word)).collect();
    assert_eq!(places, [("addend", 0), ("mask", 2), ("masked", 0), ("total", 1)]);
    assert_eq!(block.outputs()[0].depends_on, ["mask"]);
    assert_eq!((block.is_core(), block.input_words(), block.output_words()), (false, 3, 3));
}

#[test]
fn a_description_reads_the_same_however_it_was_saved() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("core.toml");
    let windows = format!("\u{feff}{}", SERV.replace('\n', "\r\n"));
    let little: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let big: Vec<u8> = SERV.encode_utf16().flat_map(u16::to_be_bytes).collect();
    for bytes in [windows.into_bytes(), little, big] {
        fs::write(&path, bytes).unwrap();
        assert_eq!(Block::load(&path).unwrap(), Block::parse(SERV, &path).unwrap());
    }
}

#[test]
fn mistakes_are_named() {
    for (text, from, to, message) in [
        (SERV, "format = 1", "", "starts with `format = 1`"),
        (SERV, "format = 1", "format = 2\nnew = 1", "update coreswap"),
        (SERV, "format = 1", "format = '1'", "without quotes"),
        (SERV, "format = 1", "format =\u{a0}1", r"format =\u{a0}1"),
        (SERV, "clock =", "clok =", "line 11: unknown field `clok`"),
        (SERV, "top = \"serv_rf_top\"", "", "missing field `top`"),
        (SERV, "clock = \"clk\"", "", "a `clock` and a `reset`"),
        (SERV, "\"clk\"", "\"clk); evil(\"", "no plain Verilog name"),
        (SERV, "rv32i", "rv32e", "set `isa`"),
        (SERV, "rv32i", "rv32imv", "\"v\", which coreswap does not emulate"),
        (SERV, "0xffff0000", "1.5", "`parameters.RESET_PC` cannot"),
        (SERV, "[data_bus]", "[bus]", "or else [instruction_bus] and [data_bus]"),
        (SERV, "wishbone", "ahb", "`instruction_bus.protocol`"),
        (SERV, "we =", "wr =", "[data_bus] has no key `wr`"),
        (SERV, "we =", "fetch =", "[data_bus] has no key `fetch`"),
        (SERV, "we =", "# we =", "[data_bus] lacks `we`"),
        (SERV, "o_dbus_cyc", "o_ibus_cyc", "`o_ibus_cyc` is named twice"),
        (MIXER, "width = 8", "width = 0", "`inputs.mask` is 0 bits wide"),
        (MIXER, "[\"mask\"]", "[\"musk\"]", "`musk`, which is no input"),
        (MIXER, "[\"mixer.v\"]", "[]", "`sources` is empty"),
        (MIXER, "clock =", "trap =", "a core has [bus]"),
    ] {
        let error = Block::parse(&text.replacen(from, to, 1), "x.toml".as_ref()).unwrap_err();
        assert!(error.to_string().contains(message), "{to}: {error}");
    }
}

#[test]
fn a_prefix_finds_the_pins_that_the_module_has() {
    let folder = tempfile::tempdir().unwrap();
    let ports = "i_req_o, i_gnt_i, i_addr_o, i_rvalid_i, i_rdata_i, i_rdata_intg_i, i_err_i, HTRANS, \
                 HADDR, HREADY, HRDATA, HWRITE, HSIZE, HWDATA, HRESP, HPROT, HMASTLOCK";
    fs::write(folder.path().join("core.v"), format!("module core({ports}); wire HEXCL;")).unwrap();
    let text =
        "format = 1\nsources = ['core.v']\ntop = 'core'\nclock = 'c'\nreset = 'r'\nisa = 'rv32i'
        constants.HRESP = 0\ninstruction_bus = { protocol = 'obi', prefix = 'i_' }
        data_bus = { protocol = 'ahb-lite', prefix = '', hmastlock = false }";
    let parse = |text: &str| Block::parse(text, &folder.path().join("core.toml"));
    let block = parse(text).unwrap();
    let files = Design::new(&block, 1, FrontEnd::Registers).files();
    let joins = |pin: &str| files.iter().any(|(_, text)| text.contains(pin));
    for pin in
        [".i_rdata_i(instruction_bus_rdata)", ".i_err_i(", ".HPROT(data_bus_hprot)", ".HRESP(0)"]
    {
        assert!(joins(pin), "{pin}");
    }
    assert!(![".HMASTLOCK(", ".HEXCL(", ".i_rdata_intg_i("].into_iter().any(joins));
    let error = parse(&text.replace("'i_'", "'instr_'")).unwrap_err().to_string();
    assert!(error.contains("no port like `instr_req`"), "{error}");
}

#[test]
fn sources_hold_what_they_include() {
    let folder = tempfile::tempdir().unwrap();
    let block = Block::parse(MIXER, &folder.path().join("mixer.toml")).unwrap();
    assert!(block.sources().unwrap_err().to_string().contains("mixer.v"));
    let verilog = "`include \"a.vh\" // one\n// `include \"a.vh\"\n`include \"absent.vh\"\n";
    fs::write(folder.path().join("mixer.v"), verilog).unwrap();
    fs::write(folder.path().join("a.vh"), "module mixers;").unwrap();
    assert!(block.sources().unwrap_err().to_string().contains("no module `mixer`"));
    fs::write(folder.path().join("a.vh"), "module mixer; wire a;\n`include \"a.vh\"").unwrap();
    let text = block.sources().unwrap().text;
    assert_eq!(text.matches("wire a;").count(), 1, "{text}");
    assert!(text.contains("`include \"absent.vh\""), "{text}");
}

#[test]
fn a_verilog_number_in_quotes_is_a_number_and_other_text_is_text() {
    for (written, verilog) in [("32'hffff_0000", "(32'hffff_0000)"), ("o'hare", "(\"o'hare\")")] {
        let text = SERV.replace("0xffff0000", &format!("{written:?}"));
        let block = Block::parse(&text, "x.toml".as_ref()).unwrap();
        let files = Design::new(&block, 1, FrontEnd::Registers).files();
        assert!(files.iter().any(|(_, text)| text.contains(&format!(".RESET_PC{verilog}"))));
    }
}

#[test]
fn the_manual_is_current() {
    let path = here("../docs/registers.md");
    let page = fs::read_to_string(&path).unwrap();
    let (prose, _) = page.split_once("## The map\n\n").unwrap();
    let current = format!("{prose}## The map\n\n{}\n", coreswap_hdl::markdown().trim_end());
    if std::env::var_os("UPDATE_DOCS").is_some() {
        fs::write(path, current).unwrap();
    } else {
        assert!(page == current, "docs/registers.md is stale; run this test with UPDATE_DOCS=1");
    }
    assert!(fs::read_to_string(here("../docs/rtl.md")).unwrap().contains(SERV));
}

#[test]
#[ignore = "needs verilator and the RTL cores"]
fn our_verilog_is_clean_under_lint() {
    let verilator = Tool { name: "verilator", install: "apt install verilator" };
    let caches = |shape| Some(Caches::from_registers(shape));
    for (core, copies, front_end, caches) in [
        ("picorv32".into(), 1, FrontEnd::Uart { clocks_per_bit: 12 }, caches([16, 16, 1, 16, 1])),
        ("vexriscv".into(), 2, FrontEnd::Axi, caches([32, 16384, 2, 16384, 2])),
        (here("../tests/rtl/traffic.toml"), 3, FrontEnd::Registers, caches([64, 512, 1, 384, 3])),
        ("picorv32".into(), 1, FrontEnd::Uart { clocks_per_bit: 12 }, None),
        ("vexriscv".into(), 2, FrontEnd::Ft245, None),
        (here("tests/samples/picorv32-axi.toml"), 1, FrontEnd::Axi, None),
        (here("tests/samples/picorv32-wishbone.toml"), 1, FrontEnd::Registers, None),
        ("copy-engine".into(), 1, FrontEnd::Axi, None),
        (here("../tests/rtl/devices/axi4-lite.toml"), 1, FrontEnd::Registers, None),
        (here("../tests/rtl/devices/total.toml"), 1, FrontEnd::Registers, None),
        (here("tests/samples/block-format-1.toml"), 70, FrontEnd::Axi, None),
        (here("../tests/rtl/buses/ahb.toml"), 1, FrontEnd::Registers, None),
        (here("../tests/rtl/buses/wishbone.toml"), 1, FrontEnd::Registers, None),
        (here("../tests/rtl/buses/axi32.toml"), 1, FrontEnd::Registers, None),
    ] {
        let (block, folder) = (Block::load(&core).unwrap(), tempfile::tempdir().unwrap());
        let design = Design::new(&block, copies, front_end).with_caches(caches);
        let options = "--lint-only -Wall -Wno-fatal --timescale 1ns/1ps --top-module";
        let mut args: Vec<PathBuf> =
            options.split(' ').chain([design.top()]).map(Into::into).collect();
        let files = Verilator::stage(&design, &block.sources().unwrap(), folder.path()).unwrap();
        args.extend(files.into_iter().map(Into::into));
        let (_, said) =
            verilator.run(folder.path(), args).unwrap_or_else(|error| panic!("{error}"));
        let ours = |line: &&str| line.starts_with('%') && line.contains(": coreswap_");
        assert_eq!(said.lines().filter(ours).collect::<Vec<_>>(), [""; 0], "{core:?}");
    }
}
