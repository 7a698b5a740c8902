//! Globs, file lists, macros and modules found by name, as each tool gets them.

use std::fs;

use crate::verilog::Project;

/// The status comes from a list's macro, a patch, and a module that only its folder names.
fn project() -> Project {
    let project = Project::rogue("wire [31:0] status; answer it (status);");
    project.edit("rogue.v", "`STATUS", "status");
    project.edit("rogue.v", "$finish;", "");
    project.put("lib/answer.v", "module answer (output [31:0] o); assign o = `A + `B; endmodule");
    project.put("lists/all.f", "+define+A=10 -y ${HERE}/lib // modules\n");
    let keys = "['r*.v']\nfile_lists = ['lists/all.f']\nvariables.HERE = '.'\ndefines.B = 1\n\
                verilator_options = ['-Wno-WIDTH', '--unroll-count 128']\n\
                patches = [{ file = 'rogue.v', from = '2000, status', to = '2000, status + 20' }]";
    project.edit("rogue.toml", "[\"rogue.v\"]", keys);
    project
}

#[test]
#[ignore = "needs zig and verilator"]
fn every_part_of_the_sources_reaches_verilator_and_the_cache() {
    let project = project();
    project.run_rogue("").finish().exits(31);
    project.edit("lib/answer.v", "`B", "`B * 2");
    project.run_rogue("").finish().exits(32);
    project.edit("rogue.v", "[31:0] d_adr", "[29:0] d_adr");
    project.run_rogue("").finish().exits(125).says(&["not as wide"]);
}

#[test]
#[ignore = "needs verilator and yosys"]
fn one_file_holds_every_part_of_the_sources_for_synthesis() {
    let project = project();
    project.edit("rogue.toml", "top =", "synthesis.defines.B = 2\ntop =");
    let build = || project.build("rogue.toml", "uart");
    for build in [build(), project.with_only(&["yosys"], build())] {
        build.finish().exits(0);
        let text = fs::read_to_string(project.elsewhere.join("out")).unwrap();
        for part in ["`define A 10", "`define B 2", "module answer", "status + 20"] {
            assert!(text.contains(part), "no {part}");
        }
    }
}
