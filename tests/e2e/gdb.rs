//! `--gdb`, with the real gdb-multiarch.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::process::{Child, Command};

use crate::glibc::Guest;
use crate::rig::{Output, Run, Target, signal, simulate};

fn guest(target: Target) -> PathBuf {
    target.build("linux/debugged.c")
}

/// Runs `program` under `--gdb`, and gives `client` the process and its address.
fn serve(program: &Path, options: &str, client: impl FnOnce(&mut Child, &str)) -> Output {
    let run = simulate(program).args(["--gdb", "0"]).args(options.split_whitespace());
    run.finish_after(|child| {
        // Byte by byte, to leave the rest in the pipe.
        let stderr = BufReader::with_capacity(1, child.stderr.as_mut().unwrap());
        let mut lines = stderr.lines().map(Result::unwrap);
        let line = lines.find(|line| line.contains("waiting for gdb")).expect("it listens");
        let address = line.rsplit(' ').next().unwrap();
        assert!(address.starts_with("127.0.0.1:"), "{line}");
        client(child, address);
    })
}

/// Prepares gdb with commands that semicolons divide, and its two streams as one.
fn gdb(program: &Path, address: &str, commands: &str) -> Run {
    let connect = format!("target remote {address}");
    let commands = [connect.as_str()].into_iter().chain(commands.split(';').map(str::trim));
    Run::new(Command::new("sh"))
        .args(["-c", r#"exec gdb-multiarch -nx -batch "$@" 2>&1"#, "sh"])
        .arg(program)
        .args(commands.flat_map(|command| ["-ex", command]))
}

#[track_caller]
fn in_order(transcript: &str, phrases: &[&str]) {
    phrases.iter().fold(transcript, |rest, phrase| match rest.split_once(phrase) {
        Some((_, rest)) => rest,
        None => panic!("no {phrase:?} in its place in:\n{transcript}"),
    });
}

/// A whole session, in which gdb must say `phrases` in order.
#[track_caller]
fn debug(program: &Path, options: &str, commands: &str, phrases: &[&str]) -> Output {
    let mut transcript = String::new();
    let output = serve(program, options, |_, address| {
        transcript = gdb(program, address, commands).finish().stdout;
    });
    in_order(&format!("{transcript}\ncoreswap said:\n{}", output.stderr), phrases);
    output
}

/// As [`debug`], for a session that must leave the run as it is without gdb.
#[track_caller]
fn look(program: &Path, options: &str, commands: &str, phrases: &[&str]) -> Output {
    let seen = debug(program, options, commands, phrases);
    let plain = simulate(program).args(options.split_whitespace()).finish();
    seen.equals(&plain, options)
}

#[test]
#[ignore = "needs zig and gdb-multiarch"]
fn breakpoints_steps_and_watchpoints_change_no_cycle() {
    let commands = "break add; continue; continue; backtrace; finish; delete; watch total; \
        continue; delete; awatch halves[1]; continue; delete; rwatch real; continue; delete; \
        step; next; stepi 20; print *nowhere; monitor cycles; hbreak printf; continue; continue";
    let phrases = [
        "add (a=0, b=1)",
        "add (a=1, b=2)",
        "in main (argc=2",
        "Value returned is $1 = 3",
        "Old value = 1\nNew value = 3",
        "Old value = 0\nNew value = 6",
        "Value = 1.5",
        "twice (x=1.5)",
        "Cannot access memory at address 0x0",
        " cycles\n",
        "printf (",
        "exited with code 06",
    ];
    let models = ["", "--model perf", "--model grid --cores 4", "--vectorize off --check"];
    for (target, model) in Target::ALL.into_iter().zip(models) {
        look(&guest(target), &format!("{model} -- add"), commands, &phrases).exits(6);
    }
}

#[test]
#[ignore = "needs zig and gdb-multiarch"]
fn writes_to_registers_and_memory_reach_the_program() {
    for (target, second) in Target::ALL.into_iter().zip(["r4", "a1", "a1", "a1"]) {
        let commands = format!(
            "break *add; continue; set ${second} = 11; delete; set var real = 4; \
             print add(20, 22); set $pc = 1; break twice; continue; set var total += 100; detach"
        );
        let phrases = ["$1 = 42", "Could not write registers", "twice (x=4)", "detached"];
        let output = debug(&guest(target), "-- add", &commands, &phrases).exits(116);
        assert_eq!(output.stdout, "total 116, real 8\n");
    }
}

#[test]
#[ignore = "needs mipsel-linux-gnu-gcc and gdb-multiarch"]
fn the_fpu_of_mips_is_read_and_written_in_both_byte_orders() {
    for order in ["-EB", "-EL"] {
        let flags = ["-g", "-nostdlib", "-fno-pic", "-mno-abicalls", "-mfp32", "-G0", order];
        let guest = Guest::build("isa/mips_debugged.c", &flags);
        // 1.5 is 0x3ff80000_00000000, whose upper half reads as the single 1.9375.
        let commands = "break *twice; continue; print $f13; set $f13 = 2.25; finish; continue";
        let phrases = ["twice (x=1.5)", "$1 = 1.9375", "Value returned is $2 = 8"];
        debug(&guest.path, "", commands, &phrases).exits(8);
        // The function is a jump and its delay slot, which make one step.
        let commands = "break *twice; continue; stepi; continue";
        look(&guest.path, "", commands, &["twice (", "__start (", "code 03"]).exits(3);
    }
}

#[test]
#[ignore = "needs zig and gdb-multiarch"]
fn rv64_shows_wide_and_floating_point_registers() {
    let program = guest(Target::Rv64);
    let commands = "watch real; continue; delete; stepi 9; x/x 0x100000000; break printf; \
        continue; print/x $frm; continue";
    let phrases = ["Old value = 1.5\nNew value = 3", "Cannot access memory", "$1 = 0x0", "code 06"];
    look(&program, "-- add", commands, &phrases).exits(6);

    let commands = "break *add; continue; delete; set $t3 = 0x123456789a; stepi; print/x $t3; \
        set $pc = 0x100010000; print twice(4.5); break *twice; continue; set $fa0.double = 8; finish; \
        set $fflags = 1; print $fcsr; continue";
    let phrases = ["$1 = 0x123456789a", "Could not write", "$2 = 9", "is $3 = 16", "$4 = 1"];
    assert_eq!(debug(&program, "-- add", commands, &phrases).exits(6).stdout, "total 6, real 16\n");
}

#[test]
#[ignore = "needs zig and gdb-multiarch"]
fn a_thread_in_a_system_call_shows_its_own_registers_and_takes_new_ones_afterwards() {
    // With one core, the main thread waits in a system call whenever another runs.
    let commands = "break visit; continue; delete; thread 1; x/i $pc; set $pc += 4; \
        set $ctr = 77; stepi; print $ctr; continue";
    let phrases = [":\tsc", "Could not write registers", "$1 = 77", "exited with code 074"];
    debug(&guest(Target::Ppc405), "--cores 1 -- threads", commands, &phrases).exits(60);
}

#[test]
#[ignore = "needs zig and gdb-multiarch"]
fn no_thread_slips_past_a_breakpoint() {
    let commands = "break visit; continue; info threads; thread 1; backtrace; ignore 1 100; \
        continue; info breakpoints";
    let phrases = ["visit (who=", "thread 100 (main) ", "thread 103 ", "in main (", "hit 30 times"];
    let models = ["--cores 4 --model perf", "--cores 4 --threads 2", "--cores 2", "--cores 4"];
    for (target, model) in Target::ALL.into_iter().zip(models) {
        look(&guest(target), &format!("{model} -- threads"), commands, &phrases).exits(60);
    }
}

#[test]
#[ignore = "needs zig and gdb-multiarch"]
fn a_fault_stops_in_its_thread_and_then_ends_the_run() {
    let phrases =
        ["Thread 2 received signal SIGSEGV", "*nowhere = 1", "terminated with signal SIGSEGV"];
    for target in Target::ALL {
        let output = look(&guest(target), "--cores 2 -- crash", "continue; continue", &phrases);
        output.exits(139).says(&["null pointer"]);
    }
    let (program, options) = (guest(Target::Rv32), "--max-cycles 50000 -- spin");
    look(&program, options, "continue; backtrace", &["SIGXCPU", "main (argc=2"]).exits(124);
    look(&program, "-- wait", "continue; backtrace", &["SIGSTOP", "pause (", "deadlock"])
        .exits(125);
}

#[test]
#[ignore = "needs zig and gdb-multiarch"]
fn on_bare_metal_cores_are_threads() {
    let commands = "break *arrive; continue; info threads; stepi; x/x 0xf0000100; ignore 1 9; \
        continue; info breakpoints";
    let phrases = ["(core 0)", "(core 2)", "Cannot access memory", "code 07", "hit 3 times"];
    for (target, model) in Target::ALL.into_iter().zip(["bus", "perf", "grid", "perf"]) {
        let options = format!("--bare --cores 3 --model {model}");
        look(&target.build_bare("bare/debugged.c"), &options, commands, &phrases).exits(7);
    }
}

#[test]
#[ignore = "needs zig and gdb-multiarch"]
fn it_takes_over_from_a_fast_forward() {
    let options = "--fast-forward 100000 --max-cycles 5000 -- spin";
    let phrases = ["while (spinning)", "Value = 1", "detached"];
    look(&guest(Target::Mips), options, "rwatch spinning; continue; detach", &phrases).exits(124);
}

#[test]
#[ignore = "needs zig and gdb-multiarch"]
fn ctrl_c_stops_a_running_program() {
    let program = guest(Target::Ppc405);
    let output = serve(&program, "-- spin", |coreswap, address| {
        let commands = "continue; set var spinning = 0; continue";
        let session = gdb(&program, address, commands).finish_after(|gdb| {
            coreswap.stdout.as_mut().unwrap().read_exact(&mut [0; 9]).unwrap();
            signal(gdb, "INT");
        });
        in_order(&session.stdout, &["received signal SIGINT", "exited with code 011"]);
    });
    output.exits(9);
    debug(&program, "-- spin", "kill", &["killed"]).exits(137).says(&["gdb killed the program"]);
}

#[test]
fn a_run_outlives_a_bad_client_and_heeds_signals_while_it_waits() {
    let (program, options) = (Path::new("radix"), "--max-cycles 20000");
    let garble = |_: &mut Child, address: &str| {
        TcpStream::connect(address).unwrap().write_all(b"$m0,4#00").unwrap();
    };
    serve(program, options, garble).exits(124).says(&["lost gdb"]);
    serve(program, options, |coreswap, _| signal(coreswap, "TERM")).exits(143);
}

#[test]
fn what_cannot_be_debugged_says_so() {
    for (options, phrase) in [
        ("--backend emu", "on a board cannot be debugged"),
        ("--core ooo --isa mips", "out-of-order core cannot be debugged"),
        ("--timing loose", "--gdb needs exact timing"),
        ("--waves unwritten.vcd", "cannot be used with"),
    ] {
        let run = simulate("radix").args(["--gdb", "0"]).args(options.split(' '));
        run.finish().exits(2).says(&[phrase]);
    }
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = taken.local_addr().unwrap().port().to_string();
    simulate("radix").args(["--gdb", &port]).finish().exits(2).says(&["cannot listen", &port]);
}

#[test]
#[ignore = "needs cross compilers and gdb-multiarch"]
fn a_position_independent_program_and_its_library_have_their_names() {
    for triple in [crate::glibc::MIPSEL, crate::glibc::RISCV64] {
        let guest = crate::toolchains::finding_its_library(triple);
        let commands = format!(
            "set sysroot /usr/{triple}; set solib-search-path {}; break main; continue; break peek; continue; backtrace",
            guest.path.with_file_name("lib").display()
        );
        debug(
            &guest.path,
            "-- library",
            &commands,
            &["main (argc=2", "peek (addr=0x10)", "in main (argc=2"],
        );
    }
}
