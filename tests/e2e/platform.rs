//! Bare-metal RISC-V programs as they are written for Spike, a debugger or QEMU.

use std::fs;
use std::process::ChildStdin;

use crate::rig::{Output, Run, Target, scratch};
use crate::riscv_gcc::{Guest, WIDTHS};
use crate::stuck::{case, message, run};

/// Ways that must give the cycles of the first.
const EXACT: [&str; 5] = [
    "",
    "--vectorize off --check",
    "--threads 2",
    "--backend emu --l1 board",
    "--backend emu,cores=0 --l1 host",
];
/// Other machines and timings, which must give the same output.
const OTHERS: [&str; 6] = [
    "--model perf --check",
    "--model grid --set line.size=128",
    "--core ooo --check",
    "--timing loose --threads 1",
    "--timing loose --threads 2",
    "--fast-forward 5000",
];
const VIRT: &str = "--bare --platform virt";

/// Runs in every way, and returns the first run.
fn everywhere(prepare: impl Fn(&str) -> Run, status: i32) -> Output {
    let first = prepare(EXACT[0]).finish().exits(status);
    for way in &EXACT[1..] {
        prepare(way).finish().equals(&first, way);
    }
    for way in OTHERS {
        let other = prepare(way).finish();
        assert_eq!(
            (other.status, &other.stdout),
            (status, &first.stdout),
            "{way}\n{}",
            other.stderr
        );
    }
    first
}

#[test]
#[ignore = "needs zig"]
fn a_fast_forward_may_end_in_any_state() {
    for (case, bits) in (0..4).flat_map(|case| [(case, 32), (case, 64)]) {
        let target = format!("riscv{bits}-freestanding");
        let flags =
            ["-target", &target, &format!("-mcpu=baseline_rv{bits}"), &format!("-DCASE={case}")];
        let program = Target::Rv32.build_bare_with(&["bare/handover.S"], &flags);
        let ran =
            run(program, &format!("{VIRT} --cores 2 --fast-forward 3000 --max-cycles 1000000"));
        assert!(ran.finish().exits(0).timing().0 > 0, "case {case} ended too early");
    }
}

#[test]
#[ignore = "needs zig"]
fn the_smallest_programs_run_everywhere() {
    let bare = |name, options: &str| run(case(name), &format!("--bare {options}"));
    everywhere(|way| bare("tohost.S", way), 0);
    assert_eq!(everywhere(|way| bare("semihosting.S", way), 0).stdout, "hi\n");
    let timer = everywhere(|way| bare("timer.S", &format!("--platform virt {way}")), 7);
    // 1,000 ticks of 10 MHz, at 400 MHz.
    assert!((40_000..43_000).contains(&timer.timing().0), "{}", timer.stderr);
    let slower = bare("timer.S", "--platform virt --set clock.mhz=33").finish().exits(7);
    assert!((3300..6300).contains(&slower.timing().0), "{}", slower.stderr);
    for way in ["", "--backend emu", "--core ooo", "--timing loose --threads 1 --quantum 100"] {
        let mut digits =
            bare("hartid.S", &format!("--cores 4 {way}")).finish().exits(0).stdout.into_bytes();
        digits.sort_unstable();
        assert_eq!(digits, b"\n0123", "{way}");
    }
}

#[test]
#[ignore = "needs riscv64-unknown-elf-gcc"]
fn tohost_takes_every_command_and_atomics_beside_it_are_atomic() {
    for width in WIDTHS {
        let guest = Guest::bare(width, "htif.c", "");
        let prepare =
            |way: &str| run(&guest.path, &format!("--bare --cores 4 {way}")).stdin("in\nput");
        let output = everywhere(prepare, 6);
        assert_eq!(output.stdout, "counted\nin\n");
        let output = output.says(&["to standard error\n", "system call 57", "ENOSYS"]);
        assert_eq!(output.stderr.matches("a page of their own").count(), 1, "{}", output.stderr);
    }
}

#[test]
#[ignore = "needs riscv64-unknown-elf-gcc"]
fn the_low_word_of_tohost_is_enough() {
    for again in [0, 1] {
        let guest = Guest::bare(32, "low_word.S", &format!("-DAGAIN={again}"));
        everywhere(|way| run(&guest.path, &format!("--bare {way}")), 9);
    }
}

#[test]
#[ignore = "needs zig"]
fn tohost_in_private_memory_is_pointed_out() {
    let private = run(case("tohost.S"), "--bare --set memory.private_below=0x100000");
    private.finish().exits(125).says(&["`tohost`", "private memory"]);
}

fn semihosted(width: u32) -> Guest {
    let flags = "--specs=picolibc.specs --oslib=semihost --crt0=semihost -lm \
        -Wl,--defsym=__flash=0x80000000,--defsym=__flash_size=0x100000 \
        -Wl,--defsym=__ram=0x80200000,--defsym=__ram_size=0x100000";
    Guest::build(width, "bare/riscv/semihosted.c", flags)
}

#[test]
#[ignore = "needs riscv64-unknown-elf-gcc, picolibc and qemu-system-misc"]
fn a_picolibc_program_matches_qemu() {
    for width in WIDTHS {
        let guest = semihosted(width);
        fs::write(guest.folder().join("given.txt"), "one\ntwo\n").unwrap();
        let qemu = "-serial none -chardev stdio,id=io -semihosting-config enable=on,chardev=io";
        let expected = guest.qemu_virt(qemu).args(["-append", "a bc"]).finish().exits(42).stdout;
        assert!(
            expected.contains("is bc\nread one\n") && expected.ends_with("done\n"),
            "{expected}"
        );
        let made = guest.folder().join("made.txt");
        let expected_file = fs::read(&made).unwrap();
        fs::write(&made, [b'x'; 10_000]).unwrap();

        let ours = |options: &str| {
            let run = run(&guest.path, &format!("--bare {options}"));
            run.with(|command| command.current_dir(guest.folder()))
        };
        assert_eq!(everywhere(|way| ours(&format!("{way} -- a bc")), 42).stdout, expected);
        assert_eq!(fs::read(&made).unwrap(), expected_file);
        let private = ours("--set memory.private_below=0x80210000 -- a bc").finish().exits(42);
        assert_eq!(private.stdout, expected);

        let input = ours("-- input").stdin("a line\n").finish().exits(0);
        assert!(input.stdout.ends_with("8 a line\n-1\n"), "{}", input.stdout);
        input.says(&["to standard error\n", "runs no command"]);
        ours("-- wild").finish().exits(139).says(&["0xf000000f", "call to the host", "PC 0x8"]);
    }
}

#[test]
#[ignore = "needs riscv64-unknown-elf-gcc and qemu-system-misc"]
fn tasks_that_switch_on_timer_interrupts_match_qemu() {
    for width in WIDTHS {
        let guest = Guest::bare(width, "tasks.c", "");
        let expected = guest.qemu_virt("-serial stdio -smp 4").finish().exits(5).stdout;
        assert!(expected.lines().count() == 5 && !expected.contains("wrong"), "{expected}");
        let ours = |way: &str| run(&guest.path, &format!("{VIRT} --cores 4 {way}"));
        assert_eq!(everywhere(ours, 5).stdout, expected);
        // From the first interrupts to the last sleeps.
        for instructions in (20_000..1_500_000).step_by(211_111) {
            let way = format!("--fast-forward {instructions}");
            let soft = ours(&way).finish().exits(5);
            assert_eq!(soft.stdout, expected, "{way}");
            ours(&format!("{way} --backend emu")).finish().equals(&soft, &way);
        }
    }
}

#[test]
#[ignore = "needs riscv64-unknown-elf-gcc and qemu-system-misc"]
fn the_devices_of_virt_match_qemu() {
    for width in WIDTHS {
        let guest = Guest::bare(width, "virt.c", "");
        for (input, status) in [("eTwo\nlines.", 0), ("r", 3)] {
            let expected = guest.qemu_virt("-serial stdio").stdin(input).finish().exits(status);
            let ours = |way: &str| run(&guest.path, &format!("{VIRT} {way}")).stdin(input);
            assert_eq!(everywhere(ours, status).stdout, expected.stdout);
        }
    }
}

#[test]
#[ignore = "needs riscv64-unknown-elf-gcc"]
fn a_long_sleep_passes_at_once_and_an_endless_one_ends_the_run() {
    for width in WIDTHS {
        let guest = Guest::bare(width, "virt.c", "");
        let ours =
            |way: &str, input| run(&guest.path, &format!("{VIRT} --cores 2 {way}")).stdin(input);
        assert!(everywhere(|way| ours(way, "s"), 0).timing().0 > 600 * 400_000_000);
        for way in EXACT.iter().chain(&OTHERS) {
            let stuck = ours(way, "w").finish().exits(125);
            let stuck = stuck.says(&["nothing can end the wait", "waiting for an interrupt"]);
            assert!(!stuck.stderr.contains("--platform"), "{}", stuck.stderr);
            let limited = ours(&format!("{way} --max-cycles 900000"), "w").finish().exits(124);
            assert_eq!(limited.says(&["are stuck"]).timing().0, 900_000, "{way}");
        }
    }
}

#[test]
#[ignore = "needs riscv64-unknown-elf-gcc"]
fn a_program_that_only_prints_waits_for_no_input() {
    let guest = Guest::bare(64, "uart_hello.c", "-DPOLLS=1 -DFINISHES=1");
    let mut held_open: Option<ChildStdin> = None;
    let output = run(&guest.path, VIRT).finish_after(|child| held_open = child.stdin.take());
    assert_eq!(output.exits(0).stdout, "hello\n");
}

#[test]
#[ignore = "needs zig and riscv64-unknown-elf-gcc"]
fn what_virt_lacks_is_named() {
    let guest = Guest::bare(32, "virt.c", "");
    for (input, status, phrase) in [
        ("p", 139, "no PLIC"),
        ("a", 139, "atomic access to the CLINT"),
        ("u", 139, "UART has no register"),
        ("f", 159, "0x7777"),
    ] {
        run(&guest.path, VIRT).stdin(input).finish().exits(status).says(&[phrase, "(main+"]);
    }
    let starved = run(&guest.path, &format!("{VIRT} --timing loose --max-cycles 12000000"));
    starved.finish().exits(124).says(&["after the end of its input"]);

    let low = Target::Rv32.build_bare_with(&["cases/timer.S"], &["-Wl,--image-base=0x100000"]);
    run(low, VIRT).finish().exits(2).says(&["lies over the test finisher", "0x80000000"]);
    let private = format!("{VIRT} --set memory.private_below=0x200000");
    run(&guest.path, &private).finish().exits(2).says(&["private memory", "finisher"]);
    run(&guest.path, "--bare -- a").finish().exits(2).says(&["no arguments", "semihosting"]);
}

#[test]
fn the_platform_is_for_bare_risc_v() {
    let cases = [
        ("--isa rv32 --platform virt", "add --bare"),
        ("--isa mips --bare --platform virt", "RISC-V machine"),
        ("--platform spike", "possible values: page, virt"),
    ];
    crate::rig::refuses(scratch().path(), &cases);
}

#[test]
#[ignore = "needs zig and riscv64-unknown-elf-gcc"]
fn a_program_for_virt_gets_a_hint_without_it() {
    let hint = "add --platform virt";
    for (polls, finishes, status) in [(1, 1, 125), (0, 1, 125), (0, 0, 0)] {
        let guest =
            Guest::bare(32, "uart_hello.c", &format!("-DPOLLS={polls} -DFINISHES={finishes}"));
        let output = run(&guest.path, "--bare").finish().exits(status).says(&[hint, "UART"]);
        assert_eq!(output.stderr.matches(hint).count(), 1, "{}", output.stderr);
    }
    run(case("timer.S"), "--bare").finish().exits(125).says(&["nothing can end the wait", hint]);
    let parked = run(case("park.S"), "--bare").finish().exits(125);
    assert!(!message(&parked).contains("--platform"), "{}", parked.stderr);
}

#[test]
#[ignore = "needs zig, riscv64-unknown-elf-gcc, verilator and the RTL cores"]
fn cores_in_verilog_are_served_too() {
    let build = |name: &str, flags: &str| {
        Guest::bare(32, name, &format!("-march=rv32ima -mabi=ilp32 {flags}"))
    };
    let (htif, call) = (build("htif.c", ""), build("plain_call.S", ""));
    let virt = build("virt.c", "-march=rv32ima_zicsr");
    for (program, core, options, status, expected) in [
        (&case("tohost.S"), "picorv32", "", 0, ""),
        (&virt.path, "picorv32", "--platform virt", 0, "N\n"),
        (&call.path, "vexriscv", "", 255, "hi\n"),
        (&htif.path, "vexriscv", "--cores 2", 6, "counted\nin\n"),
    ] {
        let [board, host] = ["board", "host"].map(|l1| {
            let options = format!("--bare --backend verilator:{core} --l1 {l1} {options}");
            let input = if options.contains("virt") { "en\n." } else { "in\n" };
            run(program, &options)
                .args(["--max-cycles", "300000"])
                .stdin(input)
                .finish()
                .exits(status)
        });
        assert_eq!(board.equals(&host, core).stdout, expected);
    }
    let untrapped = run(&call.path, "--bare --backend verilator:picorv32").finish().exits(132);
    untrapped.says(&["semihosting calls", "`_zicsr`"]);
}
