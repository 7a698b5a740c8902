//! `coreswap board serve`, as a process beside a test or a benchmark.

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

/// What a server can serve on.
pub const LINKS: [&str; 3] = ["mmap", "pty", "socket"];

/// A server that is ready. Dropping it kills it.
pub struct Server {
    /// The process.
    pub child: Child,
    /// The file, link or socket.
    pub path: PathBuf,
    /// The backend that reaches it.
    pub spec: String,
}

impl Server {
    /// Serves `cores` emulated cores at `path`, on one of [`LINKS`].
    pub fn start(link: &str, path: &Path, isa: &str, cores: usize) -> Self {
        Self::holding(&["emu"], link, path, isa, cores)
    }

    /// Like [`Server::start`], for any board, which options may follow.
    pub fn holding(board: &[&str], link: &str, path: &Path, isa: &str, cores: usize) -> Self {
        Self::serving(&[board, &["--isa", isa, "--cores", &cores.to_string()]].concat(), link, path)
    }

    /// Likewise with no options but those in `board`.
    pub fn serving(board: &[&str], link: &str, path: &Path) -> Self {
        let child = Command::new(env!("CARGO_BIN_EXE_coreswap"))
            .args(["board", "serve"])
            .args(board)
            .arg("--on")
            .arg(format!("{link}:{}", path.display()))
            .env("XDG_CACHE_HOME", env!("CARGO_TARGET_TMPDIR"))
            .stdout(Stdio::piped())
            .spawn()
            .expect("coreswap starts");
        let spec = format!("{}:{}", if link == "pty" { "serial" } else { link }, path.display());
        let mut server = Self { child, path: path.into(), spec };
        let (output, mut line) = (server.child.stdout.take().expect("piped"), String::new());
        BufReader::new(output).read_line(&mut line).expect("the pipe is readable");
        assert_eq!(line, "ready\n");
        server
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        _ = self.child.kill().and_then(|()| self.child.wait());
    }
}
