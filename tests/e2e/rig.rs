//! Builds guest programs, and runs them under `coreswap` and under qemu-user.
//!
//! A test that builds a guest or calls qemu is `#[ignore = "needs zig and qemu-user"]`. It fails
//! when the tool is missing.

use std::ffi::OsStr;
use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{Read, Write};
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use tempfile::TempDir;

const SCRATCH: &str = env!("CARGO_TARGET_TMPDIR");

/// An instruction set that guests are built for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    /// PowerPC 405.
    Ppc405,
    /// Big-endian MIPS32r2.
    Mips,
    /// Little-endian MIPS32r2.
    Mipsel,
    /// RV32IMA.
    Rv32,
    /// RV64GC.
    Rv64,
}

impl Target {
    /// Every target.
    pub const ALL: [Self; 4] = [Self::Ppc405, Self::Mips, Self::Mipsel, Self::Rv32];

    /// Builds a static Linux guest. A relative `source` starts at `tests/guests/`.
    pub fn build(self, source: impl AsRef<Path>) -> PathBuf {
        self.build_with(source, &[])
    }

    /// [`Target::build`] with more compiler flags, which override the defaults.
    pub fn build_with(self, source: impl AsRef<Path>, flags: &[&str]) -> PathBuf {
        self.compile("linux-musl", &[guest_path(source)], flags)
    }

    /// Builds a bare-metal guest, whose `main` every core calls. It may include `device.h`.
    pub fn build_bare(self, source: impl AsRef<Path>) -> PathBuf {
        let include = format!("-I{}", guest_path("bare").display());
        let sources = [guest_path(source), guest_path("bare/start.c")];
        self.compile("freestanding", &sources, &["-nostdlib", "-fno-pic", &include])
    }

    /// Builds a bare-metal guest from `sources` alone, with symbols and more compiler flags.
    pub fn build_bare_with(self, sources: &[&str], flags: &[&str]) -> PathBuf {
        let sources: Vec<_> = sources.iter().map(guest_path).collect();
        self.compile("freestanding", &sources, &[&["-nostdlib", "-fno-pic", "-g"], flags].concat())
    }

    /// Prepares a run of `program` under qemu-user, with an empty environment.
    pub fn qemu(self, program: &Path) -> Run {
        self.qemu_with(program, Path::new("/"), &[])
    }

    /// [`Target::qemu`] with a sysroot, and with these `NAME=VALUE` texts as the environment.
    pub fn qemu_with(self, program: &Path, sysroot: &Path, variables: &[&str]) -> Run {
        let (tool, options): (_, &[&str]) = match self {
            Self::Ppc405 => ("qemu-ppc", &["-cpu", "405ep"]),
            Self::Mips => ("qemu-mips", &[]),
            Self::Mipsel => ("qemu-mipsel", &[]),
            Self::Rv32 => ("qemu-riscv32", &[]),
            Self::Rv64 => ("qemu-riscv64", &[]),
        };
        // The shell keeps a guest that faults from leaving core files.
        let mut command = Command::new("sh");
        command.args(["-c", r#"ulimit -c 0; exec env -i "$(command -v "$0")" "$@""#, tool]);
        let found = Command::new(tool).arg("--version").output();
        found.unwrap_or_else(|error| panic!("cannot run {tool} ({error}); install qemu-user"));
        let name = program.file_name().expect("a program is a file");
        command.arg("-L").arg(sysroot).args(variables.iter().flat_map(|text| ["-E", text]));
        Run::new(command).args(options).arg("-0").arg(name).arg(program)
    }

    fn compile(self, system: &str, sources: &[PathBuf], flags: &[&str]) -> PathBuf {
        let (arch, cpu) = match self {
            Self::Ppc405 => ("powerpc", "-mcpu=ppc-hard_float"),
            Self::Mips => ("mips", "-mcpu=mips32r2"),
            Self::Mipsel => ("mipsel", "-mcpu=mips32r2"),
            Self::Rv32 => ("riscv32", "-mcpu=generic_rv32+m+a"),
            Self::Rv64 => ("riscv64", "-mcpu=baseline"),
        };
        let abi = match (self, system) {
            (Self::Rv32 | Self::Rv64, _) => "",
            (_, "freestanding") => "-eabi",
            _ => "eabi",
        };
        let triple = format!("{arch}-{system}{abi}");
        let flags = [&["-target", &triple, cpu, "-O2", "-static"], flags].concat();
        let folder = Path::new(SCRATCH).join(format!("guests/{:016x}", digest(sources, &flags)));
        let program = folder.join(sources[0].file_stem().expect("a source is a file"));
        if program.exists() {
            return program;
        }
        // Tests that race each build a copy, and the rename publishes one whole.
        let scratch = scratch();
        let built = scratch.path().join("guest");
        let mut zig = Command::new("python3");
        zig.args(["-m", "ziglang", "cc"]).args(flags).args(sources).arg("-o").arg(&built);
        let output = Run::new(zig).timeout(Duration::from_secs(900)).finish();
        assert!(
            output.status == 0,
            "cannot build {sources:?} for {triple} (needs `pip install ziglang==0.15.2`):\n{}",
            output.stderr
        );
        fs::create_dir_all(folder).expect("the cache is writable");
        fs::rename(built, &program).expect("the cache is writable");
        program
    }
}

/// Hashes the flags, the sources and the headers beside them.
fn digest(sources: &[PathBuf], flags: &[&str]) -> u64 {
    let mut files = sources.to_vec();
    for folder in sources.iter().filter_map(|source| source.parent()) {
        let paths = fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
        files.extend(paths.filter(|path| path.extension().is_some_and(|ending| ending == "h")));
    }
    files[sources.len()..].sort();
    let mut hasher = DefaultHasher::new();
    flags.hash(&mut hasher);
    for file in files {
        fs::read(&file).unwrap_or_else(|error| panic!("{file:?}: {error}")).hash(&mut hasher);
    }
    hasher.finish()
}

/// A path under `tests/guests/`. An absolute path stays as it is.
pub fn guest_path(path: impl AsRef<Path>) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/guests").join(path)
}

/// An empty folder that is removed when dropped.
pub fn scratch() -> TempDir {
    fs::create_dir_all(SCRATCH).expect("the target folder is writable");
    TempDir::new_in(SCRATCH).expect("the target folder is writable")
}

/// Sends a process the signal with this name, such as "INT".
pub fn signal(process: &Child, name: &str) {
    let signal: Signal = format!("SIG{name}").parse().expect("a signal's name");
    kill(Pid::from_raw(process.id() as i32), signal).expect("the process exists");
}

/// Prepares `coreswap` with no arguments. All tests share its Verilator builds.
pub fn coreswap() -> Run {
    let run = Run::new(Command::new(env!("CARGO_BIN_EXE_coreswap")));
    run.with(|command| command.env("XDG_CACHE_HOME", SCRATCH))
}

/// Fails the test unless `coreswap run fft`, started in `folder`, refuses each list of options with
/// the phrase beside it, and leaves no file there.
#[track_caller]
pub fn refuses(folder: &Path, cases: &[(&str, &str)]) {
    let files = || folder.read_dir().expect("the folder exists").count();
    let before = files();
    for (options, phrase) in cases {
        let run = coreswap().with(|command| command.current_dir(folder)).args(["run", "fft"]);
        run.args(options.split(' ')).finish().exits(2).says(&[phrase]);
        assert_eq!(files(), before, "{options} left a file");
    }
}

/// Prepares `coreswap run --stats FILE PROGRAM`. Add options, then `--` and the guest's arguments.
pub fn simulate(program: impl AsRef<OsStr>) -> Run {
    coreswap().simulate(program)
}

/// As [`coreswap`], for one of `host/examples`, which `cargo test` builds unless it is given `--test`.
pub fn example(name: &str) -> Run {
    let path = Path::new(env!("CARGO_BIN_EXE_coreswap")).with_file_name("examples").join(name);
    assert!(path.exists(), "{path:?} is missing; run `cargo build --examples`");
    Run::new(Command::new(path)).with(|command| command.env("XDG_CACHE_HOME", SCRATCH))
}

/// A command that has not started yet.
#[must_use]
pub struct Run {
    command: Command,
    input: Vec<u8>,
    timeout: Duration,
    stats: Option<TempDir>,
}

impl Run {
    /// Wraps any command. Its input is empty, its output is captured, and it has two minutes.
    pub fn new(mut command: Command) -> Self {
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        Self { command, input: Vec::new(), timeout: Duration::from_secs(120), stats: None }
    }

    /// As [`simulate`], for any build of the command.
    pub fn simulate(self, program: impl AsRef<OsStr>) -> Self {
        let folder = scratch();
        let run = self.args(["run", "--stats"]).arg(folder.path().join("stats")).arg(program);
        Self { stats: Some(folder), ..run }
    }

    /// Adds an argument.
    pub fn arg(self, arg: impl AsRef<OsStr>) -> Self {
        self.args([arg])
    }

    /// Adds arguments.
    pub fn args(self, args: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Self {
        self.with(|command| command.args(args))
    }

    /// Changes anything else: the folder, the environment, the streams.
    pub fn with(mut self, change: impl FnOnce(&mut Command) -> &mut Command) -> Self {
        change(&mut self.command);
        self
    }

    /// Feeds standard input through a pipe.
    pub fn stdin(self, input: impl Into<Vec<u8>>) -> Self {
        Self { input: input.into(), ..self }
    }

    /// Sets the time after which the command is killed and the test fails.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// Runs the command to its end.
    pub fn finish(self) -> Output {
        self.finish_after(|_| {})
    }

    /// Starts the command, lets `meddle` take its pipes or signal it, and waits for its end.
    pub fn finish_after(mut self, meddle: impl FnOnce(&mut Child)) -> Output {
        let command = &mut self.command;
        let mut child = command.spawn().unwrap_or_else(|error| panic!("{command:?}: {error}"));
        meddle(&mut child);
        if let Some(mut pipe) = child.stdin.take() {
            // The command is free to end without reading it all.
            thread::spawn(move || pipe.write_all(&self.input));
        }
        let (stdout, stderr) = (drain(child.stdout.take()), drain(child.stderr.take()));
        let deadline = Instant::now() + self.timeout;
        let status = loop {
            if let Some(status) = child.try_wait().expect("the child is ours") {
                break status;
            }
            if Instant::now() > deadline {
                child.kill().and_then(|()| child.wait()).expect("the child is ours");
                panic!("{command:?} did not end within {:?}", self.timeout);
            }
            thread::sleep(Duration::from_millis(2));
        };
        let stats = self.stats.and_then(|folder| fs::read(folder.path().join("stats")).ok());
        let parse = |json: Vec<u8>| serde_json::from_slice(&json).expect("statistics are JSON");
        Output {
            status: status.code().or(status.signal().map(|signal| 128 + signal)).unwrap_or(-1),
            stdout: stdout.join().expect("reading does not panic"),
            stderr: stderr.join().expect("reading does not panic"),
            stats: stats.map(parse).unwrap_or_default(),
        }
    }
}

fn drain(pipe: Option<impl Read + Send + 'static>) -> JoinHandle<String> {
    thread::spawn(move || {
        let mut bytes = Vec::new();
        if let Some(mut pipe) = pipe {
            pipe.read_to_end(&mut bytes).expect("the pipe is readable");
        }
        String::from_utf8_lossy(&bytes).into_owned()
    })
}

/// What a command left behind.
#[derive(Debug)]
pub struct Output {
    /// The exit status, or 128 plus the signal that ended it.
    pub status: i32,
    /// Standard output.
    pub stdout: String,
    /// Standard error.
    pub stderr: String,
    /// The statistics of a run that [`simulate`] prepared, or null if none were written.
    pub stats: serde_json::Value,
}

impl Output {
    /// Fails the test unless the command ended with `status`.
    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        assert_eq!(self.status, status, "stdout:\n{}\nstderr:\n{}", self.stdout, self.stderr);
        self
    }

    /// Fails the test unless standard error holds each of `phrases`.
    #[track_caller]
    pub fn says(self, phrases: &[&str]) -> Self {
        for phrase in phrases {
            assert!(self.stderr.contains(phrase), "no {phrase:?} in:\n{}", self.stderr);
        }
        self
    }

    /// Fails the test unless the status, timing, counters and output are those of `other`.
    #[track_caller]
    pub fn equals(self, other: &Self, case: &str) -> Self {
        assert_eq!(self.status, other.status, "{case}\n{}", self.stderr);
        assert_eq!(self.timing(), other.timing(), "{case}");
        assert!(self.stats["counters"].is_object(), "{case}");
        assert_eq!(self.stats["counters"], other.stats["counters"], "{case}");
        assert_eq!(self.stdout, other.stdout, "{case}");
        self
    }

    /// One of the run's counters, which must be there.
    #[track_caller]
    pub fn counter(&self, name: &str) -> u64 {
        self.stats["counters"][name].as_u64().unwrap_or_else(|| panic!("no counter {name}"))
    }

    /// The cycles and the trace hash, which must not depend on how a model was run.
    #[track_caller]
    pub fn timing(&self) -> (u64, &str) {
        let timing = self.stats["cycles"].as_u64().zip(self.stats["trace_hash"].as_str());
        timing.unwrap_or_else(|| panic!("no statistics; stderr:\n{}", self.stderr))
    }
}
