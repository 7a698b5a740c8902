//! Options, refusals, completions, the summary and the statistics file.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read};
use std::process::Command;

use serde_json::Value;

use crate::rig::{Run, coreswap, guest_path, scratch, signal, simulate};

fn in_words(line: &str) -> Run {
    coreswap().args(line.split_whitespace())
}

/// A run that goes on for minutes.
fn endless() -> Run {
    simulate("lu").args(["--backend", "emu,latency=1ms", "--l1", "host"])
}

#[test]
fn the_main_job_reports_itself() {
    let run =
        simulate("fft").args(["--cores", "4", "--backend", "emu", "--", "6"]).finish().exits(0);
    assert!(run.stdout.ends_with("PASSED\n"));
    let hash = run.timing().1.to_owned();
    let stats = run.says(&["cycles/s", "driver", "adapter", "model", &hash]).stats;
    let seconds = |part: &str| stats["seconds"][part].as_f64().unwrap();
    let parts = ["driver", "adapter", "model"].map(seconds);
    assert!(parts.iter().all(|&part| part > 0.0), "{parts:?}");
    assert!((parts.iter().sum::<f64>() - seconds("simulate")).abs() < 1e-9);
    let per_core =
        (0..4).map(|core| stats["counters"][format!("core{core}.instructions")].as_u64());
    assert_eq!(per_core.sum::<Option<u64>>(), stats["instructions"].as_u64());
}

/// Whatever read format 1 must find each of its keys, with a value of the same type.
#[test]
fn statistics_keep_every_key_of_format_1() {
    fn covers(new: &Value, old: &Value) -> bool {
        match old.as_object() {
            Some(keys) => keys.iter().all(|(key, old)| covers(&new[key], old)),
            None => std::mem::discriminant(new) == std::mem::discriminant(old),
        }
    }
    let sample = fs::read(guest_path("../samples/stats-format-1.json")).unwrap();
    let sample: Value = serde_json::from_slice(&sample).unwrap();
    let stats = simulate("fft").args(["--", "4"]).finish().exits(0).stats;
    assert!(covers(&stats, &sample), "{stats:#}");
    // Stored results stay comparable only if the same run gives the same figures.
    for key in ["format", "cycles", "instructions", "trace_hash"] {
        assert_eq!(stats[key], sample[key], "{key}");
    }
}

#[test]
fn bad_command_lines_run_nothing() {
    for (line, phrase) in [
        ("run", "<PROGRAM>"),
        ("run fft 10", "after '--'"),
        ("run fft -m10", "after '--'"),
        ("run fftt", "fft, radix, lu"),
        ("run /", "not a regular file"),
        ("run /dev/zero", "not a regular file"),
        ("run fft --cores 0", "1..=256"),
        ("run fft --cores 257", "1..=256"),
        ("run fft --set l1d.sise=1", "l1d.size"),
        ("run fft --set l1d.size=1000", "power of two"),
        ("run fft --model buss", "bus"),
        ("run fft --backend fpga", "no backend `fpga`"),
        ("run fft --backend emu,cores=1", "raise --cores"),
        ("run fft --cores 3 --backend emu,cores=0-1 --backend soft,cores=1-2", "both claim core 1"),
        ("run fft --env NAME", "NAME=VALUE"),
        ("run fft --bare", "--bare"),
        ("run fft --stats /no/such/folder/stats.json", "there is no such folder"),
        ("run fft --stats absent/", "cannot write statistics"),
        ("run fft --backend verilator:core.v", "this is Verilog"),
        ("run fft --stats /", "cannot write statistics"),
    ] {
        let refused = in_words(line).finish().exits(2).says(&[phrase]);
        assert_eq!(refused.stdout, "", "{line}");
    }
}

#[test]
fn a_dash_for_a_file_is_standard_output() {
    assert!(in_words("run fft --stats - -- 4").finish().exits(0).stdout.contains("\"trace_hash\""));
}

#[test]
fn bad_programs_are_named_and_leave_no_statistics() {
    let folder = scratch();
    let whole = fs::read(guest_path("../../host/programs/ppc405/fft")).unwrap();
    let patched = |at: usize, byte: u8| [&whole[..at], &[byte], &whole[at + 1..]].concat();
    for (bytes, phrase) in
        [(whole[..3000].to_vec(), "truncated"), (patched(4, 2), "64-bit"), (patched(19, 40), "ARM")]
    {
        let path = folder.path().join("guest");
        fs::write(&path, bytes).unwrap();
        assert!(simulate(&path).finish().exits(2).says(&["guest", phrase]).stats.is_null());
    }
}

#[test]
fn a_printed_model_runs_as_the_built_in_one_and_is_never_overwritten() {
    let folder = scratch();
    let file = folder.path().join("mine.toml");
    let text = in_words("model bus --cores 2 --set l2.latency=20").finish().exits(0).stdout;
    let utf16 = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    fs::write(&file, utf16.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()).unwrap();
    let from_file = simulate("fft").arg("--model").arg(&file).args(["--", "4"]).finish().exits(0);
    let built_in = simulate("fft").args("--cores 2 --set l2.latency=20 -- 4".split(' ')).finish();
    assert_eq!(from_file.timing(), built_in.timing());

    let clash = in_words("run fft --model").arg(&file).arg("--stats").arg(&file);
    clash.finish().exits(2).says(&["would overwrite"]);
}

#[test]
fn closed_pipes_cause_no_panic() {
    let closed = || std::io::pipe().unwrap().1;
    in_words("model bus").with(|command| command.stdout(closed())).finish().exits(0);
    in_words("--help").with(|command| command.stdout(closed())).finish().exits(0);
    let run = simulate("fft").args(["--", "4"]).with(|command| command.stderr(closed()));
    assert_eq!(run.finish().exits(0).stats["exit_status"], 0);
}

#[test]
fn a_terminal_shows_progress_and_ctrl_c_still_writes_statistics() {
    let terminal = nix::pty::openpty(None, None).unwrap();
    let mut screen = BufReader::new(File::from(terminal.master));
    let run = endless().with(|command| command.stderr(terminal.slave).env("TERM", "xterm"));
    let mut shown = Vec::new();
    let stopped = run.finish_after(|child| {
        screen.by_ref().take(200).read_until(b']', &mut shown).unwrap();
        signal(child, "INT");
    });
    assert!(String::from_utf8_lossy(&shown).contains(" cycles, "), "{shown:?}");
    let stats = stopped.exits(130).stats;
    assert_eq!(stats["exit_status"], 130);
    assert!(stats["cycles"].as_u64() > Some(0));
}

#[test]
#[ignore = "needs yosys"]
fn wrap_prints_a_description_or_refuses() {
    let stage = guest_path("../../adapters/examples/verilog_stage/stage.v");
    let wrap = |options: &str| in_words(&format!("wrap {options}")).arg(&stage).finish();
    let text = wrap("--top stage --parameter INDEX=0x3 --reset rst_i").exits(0).stdout;
    for part in ["[outputs.in_ack_o]\nwidth = 1\ndepends_on = [\"out_ack_i\"]", "\"INDEX\" = 3"] {
        assert!(text.contains(part), "{text}");
    }
    assert_eq!(wrap("--top other").exits(2).says(&["other"]).stdout, "");
}

#[test]
fn bash_completes_commands_options_and_values() {
    let script = coreswap().args(["completions", "bash"]).finish().exits(0).stdout;
    let complete = |line: &str| {
        let ask = "COMP_WORDS=(coreswap \"$@\"); COMP_CWORD=$#\n\
            _coreswap coreswap \"${COMP_WORDS[-1]}\" \"${COMP_WORDS[-2]}\"; echo \"${COMPREPLY[*]}\"";
        let bash = Run::new(Command::new("bash")).arg("-s").args(line.split(' '));
        bash.stdin(format!("{script}\n{ask}")).finish().exits(0).stdout
    };
    assert_eq!(complete("sw"), "sweep\n");
    assert_eq!(complete("sweep --va"), "--vary\n");
    assert_eq!(complete("run --clocking a"), "ahead\n");
    for shell in ["zsh", "fish"] {
        let script = coreswap().args(["completions", shell]).finish().exits(0).stdout;
        assert!(script.contains("lazy-fsa"), "{shell}");
    }
}
