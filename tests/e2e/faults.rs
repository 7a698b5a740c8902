//! Guests that go wrong end with the right status, the cause and a next step.

use std::io::{Read, Write};
use std::time::Duration;

use crate::rig::{Output, Run, Target, signal, simulate};

fn provoke(target: Target, fault: &str) -> Run {
    // Zig strips what it optimises unless it is asked for debugging information.
    simulate(target.build_with("linux/faults.c", &["-g"])).args(["--cores", "2", "--", fault])
}

fn dies(target: Target, fault: &str, status: i32, phrases: &[&str]) -> Output {
    provoke(target, fault).finish().exits(status).says(phrases).says(&[
        "core ",
        "thread 10",
        "PC 0x",
    ])
}

#[test]
#[ignore = "needs zig and qemu-user"]
fn bad_addresses_are_explained() {
    for target in Target::ALL {
        dies(target, "null", 139, &["0x00000010", "load from unmapped", "null pointer", "(main+"]);
        dies(target, "wild", 139, &["0xdead0000", "store to unmapped"]);
        dies(target, "constant", 139, &["store to read-only"]);
        dies(target, "call-null", 139, &["fetch from unmapped", "null pointer"]);
        dies(target, "call-data", 139, &["fetch from non-executable"]);
        dies(target, "overflow", 139, &["stack overflow", "core 0"]);
        dies(target, "thread-overflow", 139, &["stack overflow", "core 1, thread 101"]);
        dies(target, "misaligned", 135, &["misaligned address"]);
    }
}

#[test]
#[ignore = "needs zig and qemu-user"]
fn bad_instructions_are_explained() {
    for target in Target::ALL {
        let [illegal, float, privileged, trap] = match target {
            Target::Ppc405 => ["0x00000001", "0xfc21102a (`fadd`)", "`mfmsr`", "`tw`"],
            Target::Rv32 => ["0x0000007f", "", "mepc, CSR 0x341", "`ebreak`"],
            _ => ["0x0000003f", "", "`mfc0` of Status", "`break`"],
        };
        // The program was built with the very line that would otherwise be advised.
        let dies = |fault, status, phrases: &[&str]| {
            let said = dies(target, fault, status, phrases).stderr;
            assert!(!said.contains("zig cc") && !said.contains("use --bare"), "{said}");
        };
        dies("illegal", 132, &["illegal instruction", illegal]);
        if !float.is_empty() {
            dies("float", 132, &[float, "no floating-point unit"]);
        }
        dies("privileged", 132, &["privileged", privileged]);
        dies("trap", 133, &["trap instruction", trap]);
    }
    dies(Target::Mips, "divide", 136, &["division by zero"]);
    dies(Target::Rv32, "float", 132, &["0x0420f053 (`fadd.h`)", "Zfh"]);
    dies(Target::Rv32, "compressed", 132, &["compressed instruction 0x9d4d (`c.mul`)", "Zcb"]);
    dies(Target::Rv32, "supervisor", 132, &["`csrrs` of satp", "no supervisor mode"]);
}

#[test]
#[ignore = "needs zig and qemu-user"]
fn fatal_signals_have_the_same_status_on_every_target() {
    for target in Target::ALL {
        dies(target, "abort", 134, &["aborted"]);
        dies(target, "usr1", 138, &["SIGUSR1"]);
    }
}

#[test]
#[ignore = "needs zig and qemu-user"]
fn a_deadlock_says_who_waits_on_what() {
    for target in Target::ALL {
        let run = dies(target, "deadlock", 125, &["deadlock"]);
        for (thread, lock) in [("thread 100", "second_lock"), ("thread 101", "first_lock")] {
            let names_both = |line: &str| line.contains(thread) && line.contains(lock);
            assert!(run.stderr.lines().any(names_both), "{}", run.stderr);
        }
        dies(target, "endless", 125, &["endless sleep"]);
    }
}

#[test]
#[ignore = "needs zig and qemu-user"]
fn a_closed_pipe_ends_the_run_unless_the_guest_ignores_it() {
    for target in Target::ALL {
        let cut_off =
            |fault| provoke(target, fault).finish_after(|child| drop(child.stdout.take()));
        cut_off("flood").exits(141).says(&["closed pipe"]);
        cut_off("flood-ignoring").exits(3);
    }
}

#[test]
#[ignore = "needs zig and qemu-user"]
fn an_interrupt_ends_a_run_that_waits_for_input() {
    let mut held_open = None;
    let run = simulate(Target::Ppc405.build("linux/copy.c")).timeout(Duration::from_secs(10));
    let run = run.finish_after(|child| {
        // The echo shows that a line is enough for a read, and that output is not held back.
        held_open.insert(child.stdin.take().unwrap()).write_all(b"ping\n").unwrap();
        child.stdout.as_mut().unwrap().read_exact(&mut [0; 5]).unwrap();
        std::thread::sleep(std::time::Duration::from_millis(100));
        signal(child, "INT");
    });
    assert_eq!(run.exits(130).stats["exit_status"], 130);
}
