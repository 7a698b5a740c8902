//! Served boards: equal results over every link, and links that fail.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::os::fd::{AsRawFd, OwnedFd};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::os::unix::net::{UnixListener, UnixStream};
use std::process::Child;
use std::thread;
use std::time::Duration;

use tempfile::{TempDir, tempdir};

use crate::rig::{Output, Run, coreswap, signal, simulate};
use crate::server::{LINKS, Server};

#[path = "../../adapters/src/driver/tests/noise.rs"]
mod noise;

/// Long enough to tell that a wait was cut short, since the rig gives up sooner.
const NEVER: &str = ",timeout=1000s";

/// The folder is the system's, because a socket's path must be short.
fn serve(link: &str, isa: &str, cores: usize) -> (Server, TempDir) {
    let folder = tempdir().unwrap();
    (Server::start(link, &folder.path().join("board"), isa, cores), folder)
}

fn brief(backend: &str, options: &[&str]) -> Run {
    simulate("fft").args(["--max-cycles", "10000", "--backend", backend]).args(options)
}

/// A run of hours, over any link.
fn endless(server: &Server, options: &str) -> Run {
    simulate("fft").args([
        "--backend",
        &format!("{}{options}", server.spec),
        "--l1",
        "host",
        "--",
        "20",
    ])
}

#[track_caller]
fn equals_soft(backend: &str, options: &[&str]) -> Output {
    let [linked, soft] =
        [backend, "soft"].map(|backend| brief(backend, options).finish().exits(124));
    linked.equals(&soft, backend)
}

/// Waits until a run has used far more CPU time than setting up takes.
fn under_way(run: &mut Child) {
    while run.try_wait().unwrap().is_none() {
        let stat = fs::read_to_string(format!("/proc/{}/stat", run.id())).unwrap();
        let times = stat.split(' ').skip(13).take(2).map(|ticks| ticks.parse::<u64>().unwrap());
        if times.sum::<u64>() >= 15 {
            return;
        }
        thread::sleep(Duration::from_millis(10));
    }
}

#[test]
fn every_link_gives_the_soft_result_run_after_run() {
    for link in LINKS {
        let (server, _folder) = serve(link, "mips", 4);
        let report = coreswap().args(["board", "check", &server.spec]).finish().exits(0).stdout;
        assert!(report.contains("4 in-order cores") && report.contains("round trip"), "{report}");
        equals_soft(&server.spec, &["--isa", "mips", "--l1", "host"]);
        equals_soft(&server.spec, &["--isa", "mips", "--l1", "board", "--cores", "4"]);
        let options = ["--isa", "mips", "--cores", "3", "--clocking", "cycle", "--model", "perf"];
        let stats = equals_soft(&server.spec, &options).stats;
        assert_eq!(stats["round_trips"], stats["cycles"]);
    }
}

#[test]
fn a_whole_program_runs_on_two_boards_and_a_soft_core() {
    let boards = [serve("mmap", "ppc405", 2), serve("mmap", "ppc405", 1)];
    let run = || simulate("lu").args(["--cores", "4"]);
    let claims =
        [0, 1].map(|at| format!("--backend={},cores={}", boards[at].0.spec, ["0-1", "3"][at]));
    let soft = run().args(["--", "8"]).finish().exits(0);
    for l1 in ["host", "board"] {
        run().args(&claims).args(["--l1", l1, "--", "8"]).finish().equals(&soft, l1);
    }
}

#[test]
fn programs_side_by_side_run_over_every_link() {
    let run = |options: &[&str]| {
        let run = simulate("radix").args(["--also", "lu 2", "--also", "radix 9"]);
        run.args(options).args(["--", "16"]).finish().exits(0)
    };
    let soft = run(&[]);
    // With the caches on the host, only the quickest link suits a whole program.
    for (link, l1) in LINKS.map(|link| (link, "board")).into_iter().chain([("mmap", "host")]) {
        let (server, _folder) = serve(link, "ppc405", 2);
        let backend = format!("{},cores=1-2", server.spec);
        run(&["--backend", &backend, "--l1", l1]).equals(&soft, link);
    }
}

#[test]
#[ignore = "needs zig and qemu-user"]
fn a_mips_board_serves_both_byte_orders() {
    use crate::rig::Target::{Mips, Mipsel};
    let (server, _folder) = serve("socket", "mips", 1);
    for target in [Mipsel, Mips] {
        let run =
            simulate(target.build_bare("bare/hello.c")).args(["--bare", "--backend", &server.spec]);
        assert_eq!(run.finish().exits(42).stdout, "hello from bare metal\n");
    }
}

/// Relays one run to a server on a socket, with a fault in a thousand bytes. Returns the backend,
/// which is of this `kind`.
fn noisy_way_to(server: &Server, kind: &str, folder: &TempDir) -> String {
    let one_way = |mut from: File, mut to: File, seed| {
        let (mut noise, mut buffer) = (noise::Noise::new(seed, 1000), [0; 256]);
        while let Ok(count @ 1..) = from.read(&mut buffer) {
            let bytes = noise.damage(&buffer[..count]);
            let (first, rest) = bytes.split_at(noise.below(200).min(bytes.len() as u64) as usize);
            _ = to.write_all(first).and_then(|()| to.write_all(rest));
        }
    };
    let board = File::from(OwnedFd::from(UnixStream::connect(&server.path).unwrap()));
    let relay = move |host: OwnedFd| {
        let ends = (host.try_clone().unwrap(), board.try_clone().unwrap());
        thread::spawn(move || one_way(ends.0.into(), ends.1, 1));
        one_way(board, host.into(), 2);
    };
    let path = folder.path().join("noisy");
    if kind == "serial" {
        let terminal = nix::pty::openpty(None, None).unwrap();
        let name = fs::read_link(format!("/proc/self/fd/{}", terminal.slave.as_raw_fd()));
        symlink(name.unwrap(), &path).unwrap();
        thread::spawn(move || {
            let _open = terminal.slave;
            relay(terminal.master);
        });
    } else {
        let listener = UnixListener::bind(&path).unwrap();
        thread::spawn(move || relay(listener.accept().unwrap().0.into()));
    }
    format!("{kind}:{}", path.display())
}

#[test]
fn one_fault_in_a_thousand_bytes_changes_nothing() {
    let small = ["--set", "l1d.size=256", "--set", "l1i.size=1KiB"];
    for (kind, options) in [
        ("socket", &["--l1", "host"][..]),
        ("serial", &["--l1", "board", "--cores", "3", "--max-cycles", "150000"]),
    ] {
        let (folder, options) = (tempdir().unwrap(), [options, &small].concat());
        let board = [&["emu"][..], &small].concat();
        let server = Server::holding(&board, "socket", &folder.path().join("board"), "ppc405", 3);
        let clean = equals_soft(&server.spec, &options).stats;
        let noisy = equals_soft(&noisy_way_to(&server, kind, &folder), &options);
        let noisy = noisy.says(&["retries"]).stats;
        assert!(noisy["retries"].as_u64().unwrap() > 50, "{noisy}");
        assert_eq!(noisy["round_trips"], clean["round_trips"]);
    }
}

#[test]
fn a_board_that_does_not_fit_is_refused() {
    let (server, _folder) = serve("socket", "ppc405", 2);
    let refused = |options| brief(&server.spec, options).finish().exits(125).says(&[&server.spec]);
    refused(&["--isa", "mips"]).says(&["ppc405", "mips"]);
    refused(&["--cores", "3"]).says(&["is 2", "needs 3"]);
}

#[test]
fn a_place_without_a_board_says_what_to_do() {
    let folder = tempdir().unwrap();
    let [missing, empty] = ["missing", "empty"].map(|name| folder.path().join(name));
    fs::write(&empty, "").unwrap();
    for (kind, path, phrase) in [
        ("mmap", &missing, "board serve"),
        ("socket", &missing, "board serve"),
        ("serial", &missing, "board list"),
        ("mmap", &empty, "too short"),
        ("socket", &empty, "start its server"),
        ("serial", &empty, "not a serial port"),
    ] {
        let spec = format!("{kind}:{}", path.display());
        brief(&spec, &[]).finish().exits(125).says(&[&spec, phrase]);
        coreswap().args(["board", "check", &spec]).finish().exits(125).says(&[phrase]);
    }
}

#[test]
fn a_board_command_that_makes_no_sense_is_refused() {
    for (args, phrase) in [
        ("check pci", "pci:0000:03:00.0"),
        ("check soft", "no board"),
        ("check emu,cores=0", "leave it out"),
        ("serve emu --on tcp:1", "socket:PATH"),
        ("serve socket:a --on socket:b", "serve `emu`"),
    ] {
        coreswap().arg("board").args(args.split(' ')).finish().exits(2).says(&[phrase]);
    }
}

#[test]
fn a_server_is_private_and_takes_only_what_is_its_own() {
    for link in LINKS {
        let (server, _folder) = serve(link, "ppc405", 1);
        let path = server.path.clone();
        assert_eq!(fs::metadata(&path).unwrap().permissions().mode() & 0o777, 0o600);
        let on = format!("{link}:{}", path.display());
        let another =
            || coreswap().args(["board", "serve", "emu", "--on", &on]).finish().exits(125);
        another().says(&["in use"]);
        equals_soft(&server.spec, &[]);

        drop(server);
        let heir = Server::start(link, &path, "ppc405", 1);
        equals_soft(&heir.spec, &[]);

        drop(heir);
        fs::remove_file(&path).unwrap();
        let mut stopped = Server::start(link, &path, "ppc405", 1);
        signal(&stopped.child, "TERM");
        assert!(stopped.child.wait().unwrap().success() && fs::symlink_metadata(&path).is_err());

        fs::write(&path, "notes").unwrap();
        another().says(&["remove it"]);
        assert_eq!(fs::read_to_string(&path).unwrap(), "notes");
    }
}

#[test]
fn a_second_run_is_refused_and_a_killed_one_leaves_a_clean_board() {
    for link in LINKS {
        let (server, _folder) = serve(link, "ppc405", 1);
        let killed = endless(&server, "").finish_after(|run| {
            under_way(run);
            let second = brief(&server.spec, &[]).finish();
            run.kill().unwrap();
            second.exits(125).says(&[&server.spec, "in use"]);
        });
        killed.exits(128 + 9);
        equals_soft(&server.spec, &[]);
    }
}

#[test]
fn a_far_end_that_dies_or_pauses_ends_the_run() {
    for (link, name, timeout, cause) in [
        ("mmap", "KILL", ",timeout=1s", "no answer within 1s"),
        ("mmap", "TERM", NEVER, "cleared"),
        ("pty", "KILL", NEVER, "hung up"),
        ("pty", "STOP", ",timeout=1s", "no answer within 1s"),
        ("socket", "KILL", NEVER, "hung up"),
        ("socket", "STOP", ",timeout=1s", "no answer within 1s"),
    ] {
        let (server, _folder) = serve(link, "ppc405", 1);
        let run = endless(&server, timeout).finish_after(|run| {
            under_way(run);
            signal(&server.child, name);
        });
        let run = run.exits(125).says(&[&server.spec, ", cycle ", cause]);
        assert!(run.stats["exit_status"] == 125 && run.stats["instructions"].is_null());
        if name == "STOP" {
            signal(&server.child, "CONT");
            equals_soft(&server.spec, &[]);
        }
    }
}

#[test]
fn so_does_one_that_dies_with_the_caches() {
    let (server, _folder) = serve("socket", "ppc405", 1);
    let run = simulate("fft").args(["--backend", &server.spec, "--l1", "board", "--", "20"]);
    let run = run.finish_after(|run| {
        under_way(run);
        signal(&server.child, "KILL");
    });
    assert!(run.exits(125).says(&[", cycle ", "hung up"]).stats["instructions"].is_null());
}

#[test]
fn a_file_that_shrinks_ends_both_ends_in_order() {
    let (mut server, _folder) = serve("mmap", "ppc405", 1);
    let run = endless(&server, NEVER).finish_after(|run| {
        under_way(run);
        File::create(&server.path).unwrap();
    });
    run.exits(125).says(&[", cycle ", "shrank"]);
    assert_eq!(server.child.wait().unwrap().code(), Some(125));
}

#[test]
fn ctrl_c_ends_the_wait_for_a_silent_board() {
    for link in LINKS {
        let (server, _folder) = serve(link, "ppc405", 1);
        let run = endless(&server, NEVER).finish_after(|run| {
            under_way(run);
            signal(&server.child, "STOP");
            signal(run, "INT");
        });
        assert_eq!(run.exits(130).stats["exit_status"], 130);
    }
}

#[test]
fn the_timeout_limits_neither_a_long_run_nor_a_pause_of_the_host() {
    let (server, _folder) = serve("socket", "ppc405", 1);
    let run = endless(&server, ",timeout=1s").finish_after(|run| {
        under_way(run);
        for name in ["STOP", "CONT"] {
            signal(run, name);
            thread::sleep(Duration::from_millis(1200));
        }
        signal(run, "INT");
    });
    assert!(run.exits(130).stats["instructions"].is_u64());
}
