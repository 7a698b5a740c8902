//! No conditional store succeeds after another core's write.

use std::path::Path;

use crate::exactness::{run, same_in_all};
use crate::rig::Target;

#[test]
#[ignore = "needs zig and qemu-user"]
fn a_snoop_that_outlives_a_reservation_ends_the_next_one() {
    let ways = ["", "--check", "--backend emu", "--backend emu,cores=0 --l1 host", "--threads 2"];
    for target in Target::ALL {
        let program = target.build_bare("bare/stale_sc.c");
        for model in ["bus", "grid", "perf"] {
            same_in_all(&ways, &program, &format!("--bare --cores 2 --model {model}"), 0);
        }
    }
}

#[test]
fn check_says_when_it_cannot_see_a_boards_hits() {
    for (way, says) in [
        ("--backend emu", false),
        ("--backend emu --l1 board", true),
        ("--backend emu,latency=1us", true),
        ("--backend emu,latency=1us --l1 host", false),
    ] {
        let said = run("fft", way, "--check --max-cycles 2000").exits(124).stderr;
        assert_eq!(said.contains("not their hits"), says, "{way}: {said}");
        assert!(!said.contains("--l1 host") || !way.contains("--l1"), "{way}: {said}");
    }
}

#[test]
fn a_recording_of_an_older_shell_plays_with_a_warning() {
    let sample =
        Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/samples/recording-format-1.rec");
    let replay = format!("--backend replay:{} --check", sample.display());
    run("fft", &replay, "--cores 2 -- 2").exits(0).says(&["caches of an older shell"]);
}
