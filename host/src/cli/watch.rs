//! Looking up from a run: for Ctrl-C, and to show progress on a terminal.

use std::io::{self, IsTerminal, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use coreswap_adapters::Backend;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use super::say;
use crate::numbers::{grouped, rate};
use crate::{Flags, Observer, Options};

const QUIET_FOR: Duration = Duration::from_secs(1);
const REDRAW: Duration = Duration::from_millis(200);

/// Whether a progress line is on the terminal, of which a process has one.
static SHOWING: AtomicBool = AtomicBool::new(false);

#[derive(Default)]
pub struct Watch {
    flags: Flags,
    /// Set if there is a terminal to show progress on.
    started: Option<Instant>,
}

impl Watch {
    /// Lets signals end a run, and keeps progress out of its guest's output.
    pub fn attend(&self, options: &mut Options) {
        options.flags = self.flags.clone();
        options.before_streams = hide_progress;
    }

    /// From now on SIGINT and SIGTERM only raise flags, so that boards are given back in order.
    pub fn catch_signals(&self) -> &Arc<AtomicBool> {
        for signal in [SIGINT, SIGTERM] {
            let registered =
                flag::register_usize(signal, Arc::clone(&self.flags.signal), signal as usize)
                    .and_then(|_| flag::register(signal, Arc::clone(&self.flags.interrupted)))
                    .and_then(|_| flag::register(signal, Arc::clone(&self.flags.attention)));
            if let Err(error) = registered {
                say(format_args!(
                    "cannot catch signal {signal} ({error}); it would lose the statistics"
                ));
            }
        }
        &self.flags.interrupted
    }

    pub fn interrupted(&self) -> &AtomicBool {
        &self.flags.interrupted
    }

    /// The exit status after a failure, which a signal may have brought about.
    pub fn failure(&self) -> u8 {
        self.flags.failure()
    }

    pub fn start(&mut self) {
        let dumb = std::env::var_os("TERM").is_some_and(|term| term == "dumb");
        if io::stderr().is_terminal() && !dumb {
            self.started = Some(Instant::now());
            let attention = Arc::downgrade(&self.flags.attention);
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
}

impl Observer for Watch {
    fn progress(&self, cycles: u64) {
        let elapsed = self.started.map(|started| started.elapsed());
        let Some(seconds) =
            elapsed.filter(|&time| time >= QUIET_FOR).map(|time| time.as_secs_f64())
        else {
            return;
        };
        let text =
            format!("[{} cycles, {}/s, {seconds:.0} s]", grouped(cycles), rate(cycles, seconds));
        // Drawn after the cursor without wrapping, so that a half-written line of the guest's survives.
        _ = io::stderr().write_all(format!("\x1b7\x1b[?7l{text}\x1b[K\x1b[?7h\x1b8").as_bytes());
        SHOWING.store(true, SeqCst);
    }

    fn notice(&self, text: &str) {
        say(text);
    }

    fn interruptible(&self) {
        self.catch_signals();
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
