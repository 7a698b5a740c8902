//! A server whose terminal leads to the UART pins of a Verilated design.

use std::sync::atomic::AtomicBool;

use coreswap_hdl::Caches;

use super::pty::Pty;
use super::{Kind, Link, ServeError};
use crate::Backend;
use crate::verilator::UartBoard;

/// Serves a `verilator` board as it would be in a bitstream: frames, CRC and retries are the
/// Verilog's work. Dropping it removes what it created.
pub struct UartServer {
    board: UartBoard,
    pty: Pty,
}

impl UartServer {
    /// Builds a board of `cores` cores with `caches` and creates the link, or gives `None` unless
    /// the backend is `verilator` and the link is `pty`.
    pub fn bind(
        backend: &Backend,
        cores: usize,
        caches: Option<Caches>,
        link: &Link,
        interrupt: &AtomicBool,
    ) -> Result<Option<Self>, ServeError> {
        let Some(block) = backend.block().filter(|_| link.kind == Kind::Pty) else {
            return Ok(None);
        };
        if backend.is_slowed() {
            return Err(ServeError::Latency);
        }
        let board = UartBoard::new(block, cores, caches, interrupt)?;
        Ok(Some(Self { board, pty: Pty::bind(&link.path)? }))
    }

    /// Serves one host after another, until `stop` is raised.
    pub fn serve(mut self, stop: &AtomicBool) -> Result<(), ServeError> {
        self.pty.serve_pins(&mut self.board, stop)
    }
}
