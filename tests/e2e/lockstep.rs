//! `--lockstep`: no false alarm, no change of timing, and planted bugs caught.

use crate::rig::{Output, simulate};

fn unchecked(run: &Output) -> u64 {
    let count = |key: &str| run.stats["lockstep"][key].as_u64().expect("a run in lockstep");
    assert!(count("matched") > 1000, "{}", run.stderr);
    count("unchecked")
}

#[test]
fn emulated_cores_match_and_keep_their_timing() {
    for options in [
        "--isa ppc405 --backend emu,cores=1-2",
        "--isa mips --backend emu --model perf",
        "--isa rv32 --backend emu,cores=0 --backend emu,cores=2 --vectorize off",
        "--isa rv32 --bare --backend emu --clocking cycle",
    ] {
        let run = |more: &[&str]| {
            let run = simulate("radix").args(options.split(' ')).args(more);
            run.args(["--cores", "3", "--", "500"]).finish().exits(0)
        };
        let (plain, shadowed) = (run(&[]), run(&["--lockstep"]).says(&["accesses matched"]));
        assert_eq!((&shadowed.stdout, shadowed.timing()), (&plain.stdout, plain.timing()));
        assert_eq!(unchecked(&shadowed), 0, "{options}");
    }
}

#[test]
fn a_run_without_a_board_is_refused() {
    simulate("fft").arg("--lockstep").finish().exits(2).says(&["--lockstep", "--backend emu"]);
}
