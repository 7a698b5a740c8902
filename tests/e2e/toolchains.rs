//! What stock toolchains emit, linked dynamically and statically, against qemu-user.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use crate::glibc::{Guest, MIPSEL, RISCV64};
use crate::linux::in_empty_folder;
use crate::rig::{Output, Run, Target, guest_path, scratch, simulate};
use crate::sweep::{column, rows, sweep};

const DEBIAN: [(Target, &str); 2] = [(Target::Rv64, RISCV64), (Target::Mipsel, MIPSEL)];

fn cross_folder(triple: &str) -> PathBuf {
    Path::new("/usr").join(triple)
}

/// Status and output must be those under qemu, which is given `sysroot`, and no call may earn a notice.
#[track_caller]
fn matches_qemu(target: Target, program: &Path, sysroot: &Path, options: &str) -> Output {
    let expected = in_empty_folder(target.qemu_with(program, sysroot, &["OMP_NUM_THREADS=4"]));
    let run = simulate(program).args(["--cores", "4", "--env", "OMP_NUM_THREADS=4"]);
    let found = in_empty_folder(run.args(options.split_whitespace())).exits(expected.status);
    assert_eq!(found.stdout, expected.stdout, "{program:?}");
    assert!(!found.stdout.is_empty() && !found.stderr.contains(" got E"), "{}", found.stderr);
    found
}

fn zig(driver: &str, flags: &str, source: &str, folder: &Path) -> PathBuf {
    let program = folder.join("program");
    let zig =
        Run::new(Command::new("python3")).args(["-m", "ziglang", driver]).args(flags.split(' '));
    zig.arg(guest_path(source))
        .arg("-o")
        .arg(&program)
        .timeout(Duration::from_secs(1800))
        .finish()
        .exits(0);
    program
}

/// `linked.c`, with its library in `lib` beside it.
fn linked(triple: &str, answer: u32, flags: &[&str]) -> Guest {
    let library = Guest::build_with(
        triple,
        "linux/library.c",
        &["-g", "-shared", "-fPIC", &format!("-DANSWER={answer}")],
    );
    let built = library.path.with_file_name("libanswer.so");
    fs::rename(&library.path, &built).unwrap();
    let folder = format!("-L{}", built.parent().unwrap().display());
    let guest =
        Guest::build_with(triple, "linux/linked.c", &[&[&folder, "-lanswer"], flags].concat());
    fs::create_dir(guest.path.with_file_name("lib")).unwrap();
    fs::rename(built, guest.path.with_file_name("lib/libanswer.so")).unwrap();
    guest
}

/// For a test of gdb too.
pub fn finding_its_library(triple: &str) -> Guest {
    linked(triple, 42, &["-g", "-Wl,-rpath,$ORIGIN/lib"])
}

#[test]
#[ignore = "needs cross compilers and qemu-user"]
fn debians_c_and_openmp() {
    for (target, triple) in DEBIAN {
        for linking in [&[][..], &["-static"]] {
            let hello = Guest::build_with(triple, "cases/hello.c", linking);
            let run = matches_qemu(target, &hello.path, &cross_folder(triple), "").exits(7);
            assert_eq!(run.stdout, "hello 3\n");
            let openmp = Guest::build_with(
                triple,
                "linux/openmp.c",
                &[linking, &["-fopenmp", "-lm"]].concat(),
            );
            matches_qemu(target, &openmp.path, &cross_folder(triple), "").exits(0);
        }
    }
}

#[test]
#[ignore = "needs cross compilers and qemu-user"]
fn debians_cpp_in_several_ways() {
    let guest = Guest::build_with(RISCV64, "linux/workers.cpp", &[]);
    let run = |way| matches_qemu(Target::Rv64, &guest.path, &cross_folder(RISCV64), way).exits(3);
    run("--backend emu,cores=0-1").equals(&run("--check"), "a board");
    run("--timing loose");
}

#[test]
#[ignore = "needs cross compilers and qemu-user"]
fn glibc_passes_the_checks_of_the_calls() {
    for source in ["files", "signals", "threads", "clocks", "pipes", "shared"] {
        let guest = Guest::build_with(RISCV64, format!("linux/{source}.c"), &["-w"]);
        matches_qemu(Target::Rv64, &guest.path, &cross_folder(RISCV64), "").exits(0);
    }
}

#[test]
#[ignore = "needs cross compilers"]
fn an_rv64_guest_gets_its_arguments_and_environment() {
    let guest = Guest::build_with(RISCV64, "linux/start.c", &[]);
    let run = |cores| {
        let run = simulate(&guest.path).args(["--cores", cores, "--env", "A=b c", "--", ""]);
        run.finish().exits(2).stdout
    };
    assert_eq!(run("4"), "arg [start]\narg []\nenv [A=b c]\n");
    assert_eq!(run("5"), run("4") + "env [MALLOC_ARENA_MAX=16]\n");
}

#[test]
#[ignore = "needs zig, cross compilers and qemu-user"]
fn zigs_c() {
    let (folder, debian) = (scratch(), cross_folder(RISCV64));
    for (target, triple) in [
        (Target::Rv32, "riscv32-linux-musl"),
        (Target::Rv64, "riscv64-linux-musl"),
        (Target::Rv64, "riscv64-linux-gnu"),
    ] {
        let build = |driver, flags, source| {
            zig(driver, &format!("-target {triple}{flags}"), source, folder.path())
        };
        matches_qemu(target, &build("cc", " -O2", "cases/hello.c"), &debian, "").exits(7);
        // For each of these, Zig first spends minutes on its libraries.
        if std::env::var_os("CORESWAP_SOAK_MINUTES").is_some() {
            matches_qemu(target, &build("cc", "", "cases/hello.c"), &debian, "").exits(7);
            matches_qemu(target, &build("c++", "", "linux/workers.cpp"), &debian, "").exits(3);
        }
    }
}

#[test]
#[ignore = "needs zig, qemu-user and Debian's mipsel musl"]
fn musls_loader() {
    let sysroot =
        PathBuf::from(std::env::var_os("CORESWAP_TEST_MUSL").expect("tests/run sets this"));
    let folder = scratch();
    let program =
        zig("cc", "-target mipsel-linux-musleabihf -dynamic -O2", "cases/hello.c", folder.path());
    simulate(&program).finish().exits(2).says(&["/lib/ld-musl-mipsel.so.1", "--sysroot"]);
    matches_qemu(Target::Mipsel, &program, &sysroot, &format!("--sysroot {}", sysroot.display()))
        .exits(7);
}

#[test]
#[ignore = "needs cross compilers"]
fn the_c_library_and_openmp_count_the_cores() {
    for (_, triple) in DEBIAN {
        let nproc = Guest::build_with(triple, "cases/nproc.c", &["-static"]);
        let run = simulate(&nproc.path).args(["--cores", "5"]).finish().exits(0);
        assert_eq!(run.stdout, "online 5, configured 5\n");
    }
    let guest =
        Guest::build_with(RISCV64, "linux/openmp.c", &["-O2", "-static", "-fopenmp", "-lm"]);
    let run = |cores: &str, variable: &str| {
        let run =
            simulate(&guest.path).args(["--timing", "loose", "--cores", cores, "--env", variable]);
        let run = run.args(["--", "places"]).finish().exits(0);
        assert!(
            !run.stderr.contains("libgomp") && !run.stderr.contains(" got E"),
            "{}",
            run.stderr
        );
        run.stdout
    };
    for (kind, places) in
        [("threads", 3), ("cores", 3), ("sockets", 1), ("ll_caches", 1), ("numa_domains", 1)]
    {
        let text = run("3", &format!("OMP_PLACES={kind}"));
        assert!(text.starts_with(&format!("3 processors, {places} places\n")), "{kind}: {text}");
    }
    // With an arena for each of these threads, no address would be left for the last allocation.
    assert!(run("100", "OMP_WAIT_POLICY=passive").ends_with(" 100 89 1\n"));
}

#[test]
#[ignore = "needs cross compilers and qemu-user"]
fn a_programs_own_library_is_found_and_named_in_faults() {
    for (target, triple) in DEBIAN {
        let guest = finding_its_library(triple);
        assert_eq!(
            matches_qemu(target, &guest.path, &cross_folder(triple), "").stdout,
            "42 43 42 3\n"
        );
        let fault = |place| simulate(&guest.path).args(["--", place]).finish().exits(139);
        fault("own").says(&["(main+0x"]);
        fault("library").says(&["(peek+0x", " in libanswer.so)"]);
    }
}

#[test]
#[ignore = "needs cross compilers"]
fn what_linking_lacks_is_named() {
    let (guest, root) = (linked(RISCV64, 1, &[]), scratch());
    let with = |sysroot: &Path| simulate(&guest.path).arg("--sysroot").arg(sysroot).finish();
    simulate(&guest.path).finish().exits(127).says(&["needs libanswer.so", "LD_LIBRARY_PATH"]);
    simulate(&guest.path).arg("--bare").finish().exits(2).says(&["bare metal has no loader"]);
    with(&root.path().join("absent")).exits(2).says(&["absent as the sysroot"]);
    with(root.path()).exits(2).says(&["/lib/ld-linux-riscv64-lp64d.so.1 is not under"]);
    fs::create_dir(root.path().join("lib")).unwrap();
    let loader = root.path().join("lib/ld-linux-riscv64-lp64d.so.1");
    fs::copy(cross_folder(MIPSEL).join("lib/ld.so.1"), loader).unwrap();
    with(root.path()).exits(2).says(&["it is for little-endian MIPS32"]);
}

#[test]
#[ignore = "needs cross compilers"]
fn a_sweep_runs_again_when_a_library_of_the_sysroot_changes() {
    let folder = scratch();
    let libraries = folder.path().join("root/usr/lib");
    fs::create_dir_all(&libraries).unwrap();
    // An absolute link stays within the sysroot.
    symlink("/usr/lib", folder.path().join("root/lib")).unwrap();
    for name in ["ld-linux-riscv64-lp64d.so.1", "libc.so.6", "libm.so.6", "libgcc_s.so.1"] {
        fs::copy(cross_folder(RISCV64).join("lib").join(name), libraries.join(name)).unwrap();
    }
    let run = |answer| {
        let guest = linked(RISCV64, answer, &[]);
        fs::copy(&guest.path, folder.path().join("program")).unwrap();
        fs::copy(guest.path.with_file_name("lib/libanswer.so"), libraries.join("libanswer.so"))
            .unwrap();
        sweep(folder.path(), "./program --sysroot root --vary cores=2").finish().exits(0);
        assert_eq!(column(&rows(folder.path()), "status"), ["ok"]);
        let runs = fs::read_dir(folder.path().join("out/runs")).unwrap();
        let outputs =
            runs.map(|run| fs::read_to_string(run.unwrap().path().join("stdout")).unwrap());
        outputs.collect::<Vec<_>>()
    };
    assert_eq!(run(1), ["1 2 1 3\n"]);
    assert!(run(7).contains(&"7 8 7 3\n".to_owned()));
}

#[test]
#[ignore = "needs cross compilers"]
fn a_thread_that_spins_gives_way_after_its_slice() {
    let guest = Guest::build("cases/spin.c", &[]);
    let run = |options: &str| simulate(&guest.path).args(options.split_whitespace()).finish();
    let cycles = |options| {
        let run = run(options).exits(0);
        assert_eq!(run.stdout, "worker ran\n");
        run.timing().0
    };
    // The worker gets the core at `clone`, and hands it back at its first system call.
    assert!((4_000_000..4_300_000).contains(&cycles("")));
    assert!((500_000..800_000).contains(&cycles("--set os.timeslice=500000")));
    assert!(cycles("--set os.timeslice=1") < 300_000);
    assert!(cycles("--timing loose") >= 4_000_000);
    assert_eq!(cycles("--cores 2"), cycles("--cores 2 --set os.timeslice=1"));
    run("--set os.timeslice=0 --max-cycles 9000000").says(&["keeps its core"]).exits(124);
}
