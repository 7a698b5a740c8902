//! A recording repeats its run with no board, and nothing else.

use std::fs;
use std::path::Path;

use crate::rig::{Output, refuses, scratch, simulate};

fn record(file: &Path, boards: &str, rest: &str) -> Output {
    simulate("fft").arg("--record").arg(file).args(boards.split(' ')).args(rest.split(' ')).finish()
}

fn replay(file: &Path, options: &str, rest: &str) -> Output {
    simulate("fft")
        .args(["--backend", &format!("replay:{}{options}", file.display())])
        .args(rest.split(' '))
        .finish()
}

#[test]
fn a_replay_gives_all_that_the_boards_did() {
    let folder = scratch();
    let file = folder.path().join("run.rec");
    for (boards, options, rest) in [
        ("--backend emu", "", "--cores 2 -- 4"),
        ("--backend emu,cores=1-2,latency=1us", ",cores=1-2", "--cores 4 --model grid -- 4"),
        ("--backend emu,cores=0 --backend emu,cores=2", "", "--cores 3 --l1 host --isa mips -- 2"),
        ("--backend emu", ",latency=1ns", "--l1 host -- 2"),
        ("--backend emu", "", "--model perf --clocking cycle --fast-forward 3000 -- 2"),
    ] {
        let (recorded, replayed) =
            (record(&file, boards, rest).exits(0), replay(&file, options, rest).exits(0));
        assert_eq!(replayed.stdout, recorded.stdout);
        for key in ["cycles", "trace_hash", "counters", "instructions", "round_trips"] {
            assert_eq!(replayed.stats[key], recorded.stats[key], "{key}, {boards} {rest}");
        }
    }
}

/// Never record the sample anew: it stands for the recordings in users' own tests. If this fails,
/// a change to the firmware, the bundled `fft`, the default model or the adapter's batches has
/// broken all of those too. Keep the old traffic for them, or say in the release that they must be
/// recorded again, and only then add a new sample beside this one.
#[test]
fn format_1_still_plays() {
    let sample =
        Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/samples/recording-format-1.rec");
    let rest = "--cores 2 -- 2";
    let soft = simulate("fft").args(rest.split(' ')).finish();
    replay(&sample, "", rest).equals(&soft, "stored recordings no longer play; see above").exits(0);
}

/// As above, for the doublewords and pins of register map 3.
#[test]
fn map_3_still_plays() {
    let sample = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/samples/recording-map-3.rec");
    let rest = "--isa rv64 --bare --cores 2 -- 2";
    let soft = simulate("fft").args(rest.split(' ')).finish();
    replay(&sample, "", rest).equals(&soft, "stored recordings no longer play; see above").exits(0);
}

#[test]
fn a_departure_or_damage_names_the_cycle() {
    let folder = scratch();
    let (file, rest) = (folder.path().join("run.rec"), "--l1 host -- 4");
    let cycles = record(&file, "--backend emu", rest).exits(0).timing().0;
    let cycle_of = |output: Output, why| -> u64 {
        let stderr = output.exits(125).says(&[why]).stderr;
        let after = stderr.split_once("cycle ").unwrap().1;
        after[..after.find(|c: char| !c.is_ascii_digit()).unwrap()].parse().unwrap()
    };
    assert!((1..cycles).contains(&cycle_of(replay(&file, "", "--l1 host -- 6"), "departs")));
    assert_eq!(
        cycle_of(replay(&file, "", "--set core.divide_cycles=9 --l1 host -- 4"), "departs"),
        0
    );
    assert!(cycle_of(replay(&file, "", "--max-cycles 5000 --l1 host -- 4"), "depart") <= 5000);

    let whole = fs::read(&file).unwrap();
    let mut flipped = whole.clone();
    flipped[whole.len() / 2] ^= 4;
    for (damaged, within) in [
        (&whole[..40], 0..1),
        (&whole[..whole.len() / 2], 1..cycles),
        (&flipped, 1..cycles),
        (&whole[..whole.len() - 1], cycles..cycles + 1),
    ] {
        fs::write(&file, damaged).unwrap();
        assert!(within.contains(&cycle_of(replay(&file, "", rest), "cut off or damaged")));
    }
}

#[test]
fn what_cannot_be_recorded_or_played_is_refused() {
    let folder = scratch();
    record(&folder.path().join("two.rec"), "--backend emu", "--cores 2 -- 2").exits(0);
    fs::write(folder.path().join("text"), "no recording at all").unwrap();
    fs::write(folder.path().join("newer"), b"CSWAPREC\x02\0\0\0\x01\0\0\0").unwrap();
    let cases = [
        ("--record new.rec", "every core here is soft"),
        ("--record new.rec --backend emu --threads 2", "needs one thread"),
        ("--record two.rec --backend replay:two.rec", "would overwrite"),
        ("--backend replay:missing", "cannot read the recording"),
        ("--backend replay:text", "is no recording"),
        ("--backend replay:newer", "upgrade coreswap"),
        ("--backend replay:two.rec", "raise --cores"),
        ("--backend replay:two.rec,cores=1 --cores 2", "which has 0-1"),
    ];
    refuses(folder.path(), &cases);
}
