//! Looking up from a run: for Ctrl-C, and to show progress on a terminal.

use std::io::{self, IsTerminal, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use coreswap_adapters::Backend;
use coreswap_emu::system::Launch;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use super::{say, status};
use crate::numbers::{grouped, rate};
use crate::untimed::Observer;

const QUIET_FOR: Duration = Duration::from_secs(1);
const REDRAW: Duration = Duration::from_millis(200);

/// Whether a progress line is on the terminal, of which a process has one.
static SHOWING: AtomicBool = AtomicBool::new(false);

#[derive(Default)]
pub struct Watch {
    /// Raised whenever [`Watch::look_up`] has something to do.
    attention: Arc<AtomicBool>,
    interrupted: Arc<AtomicBool>,
    signal: Arc<AtomicUsize>,
    /// Set if there is a terminal to show progress on.
    started: Option<Instant>,
}

impl Watch {
    /// Lets signals end a guest's wait for input, and keeps progress out of its output.
    pub fn attend(&self, launch: &mut Launch) {
        launch.interrupt = Arc::clone(&self.interrupted);
        launch.before_streams = hide_progress;
    }

    /// From now on SIGINT and SIGTERM only raise flags, so that boards are given back in order.
    pub fn catch_signals(&self) -> &Arc<AtomicBool> {
        for signal in [SIGINT, SIGTERM] {
            let registered =
                flag::register_usize(signal, Arc::clone(&self.signal), signal as usize)
                    .and_then(|_| flag::register(signal, Arc::clone(&self.interrupted)))
                    .and_then(|_| flag::register(signal, Arc::clone(&self.attention)));
            if let Err(error) = registered {
                say(format_args!(
                    "cannot catch signal {signal} ({error}); it would lose the statistics"
                ));
            }
        }
        &self.interrupted
    }

    pub fn interrupted(&self) -> &AtomicBool {
        &self.interrupted
    }

    /// The signal that has come, if any.
    fn caught(&self) -> Option<u8> {
        self.interrupted.load(SeqCst).then(|| self.signal.load(SeqCst) as u8)
    }

    /// The exit status after a failure, which a signal may have brought about.
    pub fn failure(&self) -> u8 {
        self.caught().map_or(status::FAILED, |signal| status::SIGNAL + signal)
    }

    pub fn start(&mut self) {
        let dumb = std::env::var_os("TERM").is_some_and(|term| term == "dumb");
        if io::stderr().is_terminal() && !dumb {
            self.started = Some(Instant::now());
            let attention = Arc::downgrade(&self.attention);
            // Without this thread there is merely no progress line.
            _ = std::thread::Builder::new().spawn(move || {
                std::thread::sleep(QUIET_FOR);
                while let Some(attention) = attention.upgrade() {
                    attention.store(true, SeqCst);
                    std::thread::sleep(REDRAW);
                }
            });
        }
    }

    pub fn attention(&self) -> &Arc<AtomicBool> {
        &self.attention
    }

    /// Returns the signal that ends the run, or else shows progress.
    pub fn look_up(&self, cycles: u64) -> Option<u8> {
        self.attention.store(false, SeqCst);
        if let Some(signal) = self.caught() {
            return Some(signal);
        }
        let seconds =
            Some(self.started?.elapsed()).filter(|&time| time >= QUIET_FOR)?.as_secs_f64();
        let text =
            format!("[{} cycles, {}/s, {seconds:.0} s]", grouped(cycles), rate(cycles, seconds));
        // Drawn after the cursor without wrapping, so that a half-written line of the guest's survives.
        _ = io::stderr().write_all(format!("\x1b7\x1b[?7l{text}\x1b[K\x1b[?7h\x1b8").as_bytes());
        SHOWING.store(true, SeqCst);
        None
    }
}

impl Observer for Watch {
    fn signal(&self, now: u64) -> Option<u8> {
        self.attention.load(SeqCst).then(|| self.look_up(now)).flatten().or_else(|| self.caught())
    }

    fn notice(&self, text: &str) {
        say(text);
    }
}

/// Calls `open`, and explains the wait on a terminal if Verilog is being built for long.
pub fn opening<T>(backends: &[Backend], open: impl FnOnce() -> T) -> T {
    let (_opening, opened) = mpsc::channel::<()>();
    if io::stderr().is_terminal() && backends.iter().any(|backend| backend.block().is_some()) {
        // Without this thread the wait is merely silent.
        _ = std::thread::Builder::new().spawn(move || {
            if opened.recv_timeout(2 * QUIET_FOR) == Err(RecvTimeoutError::Timeout) {
                say("building the Verilog; later runs will find it in the cache");
            }
        });
    }
    open()
}

pub fn hide_progress() {
    if SHOWING.swap(false, SeqCst) {
        _ = io::stderr().write_all(b"\x1b[K");
    }
}
