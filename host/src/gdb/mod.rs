//! `--gdb`: a server for gdb's remote protocol, around a machine that runs a cycle at a time.
//!
//! [`debuggee`] runs the machine and decides when to stop, [`threads`] keeps what gdb is shown of
//! each thread, and [`target`] puts both into gdbstub's terms.

mod debuggee;
mod description;
mod target;
mod threads;
mod wire;

use std::io;
use std::net::{Ipv4Addr, SocketAddr, TcpListener};

use coreswap_emu::system::Outcome;
use coreswap_sim::Cycle;
use debuggee::Debuggee;
use gdbstub::stub::state_machine::GdbStubStateMachine as State;
use gdbstub::stub::{DisconnectReason, GdbStub};
use signal_hook::consts::SIGKILL;
use wire::Wire;

use crate::machine::Machine;
use crate::model::Model;
use crate::untimed::{Ending, Supervisor};

#[derive(Debug, thiserror::Error)]
pub enum GdbError {
    #[error(
        "a core on a board cannot be debugged, since its registers are out of reach; leave out \
         --backend to debug the program on soft cores, or leave out --gdb"
    )]
    Board,
    #[error(
        "the out-of-order core cannot be debugged, since it never rests between two \
         instructions; use `--core inorder`, or leave out --gdb"
    )]
    OutOfOrder,
    #[error("the `{0}` core cannot be debugged; use `--core inorder`, or leave out --gdb")]
    OwnCore(&'static str),
    #[error(
        "cannot listen for gdb on 127.0.0.1:{port} ({source}); choose another port, or 0 for any \
         that is free"
    )]
    Listen { port: u16, source: io::Error },
}

/// A port on which gdb is expected.
pub struct Server {
    listener: TcpListener,
    address: SocketAddr,
}

impl Server {
    /// Takes the port, if cores of these kinds can be debugged.
    pub fn open(port: u16, boards: bool, model: &Model) -> Result<Self, GdbError> {
        if boards {
            return Err(GdbError::Board);
        } else if model.out_of_order_cores() > 0 {
            return Err(GdbError::OutOfOrder);
        } else if let Some(kind) = model.own_core() {
            return Err(GdbError::OwnCore(kind));
        }
        let listen = || {
            let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port))?;
            listener.set_nonblocking(true)?;
            Ok(Self { address: listener.local_addr()?, listener })
        };
        listen().map_err(|source| GdbError::Listen { port, source })
    }

    /// Serves one gdb. Returns how the run ended, or `None` if it is to go on alone.
    pub fn serve(
        self,
        machine: &mut Machine,
        limit: Cycle,
        supervisor: &dyn Supervisor,
    ) -> Option<Ending> {
        let mut debuggee = Debuggee::start(machine, limit, supervisor);
        supervisor.notice(&format!(
            "waiting for gdb; in `gdb-multiarch PROGRAM`, say: target remote {}",
            self.address
        ));
        let talked = match Wire::accept(self.listener, || debuggee.is_signalled()) {
            Ok(Some(wire)) => talk(wire, &mut debuggee),
            Ok(None) => Ok(()),
            Err(error) => Err(error.into()),
        };
        if let Err(error) = talked {
            supervisor.notice(&format!("lost gdb ({error}); the run goes on without it"));
        }
        debuggee.release()
    }
}

/// Answers gdb until it leaves, the program is over, or the user ends the run.
fn talk(wire: Wire, debuggee: &mut Debuggee) -> Result<(), Box<dyn std::error::Error>> {
    let mut state = GdbStub::new(wire).run_state_machine(debuggee)?;
    loop {
        state = match state {
            State::Idle(_) if debuggee.is_signalled() => return Ok(()),
            State::Idle(mut stub) => match stub.borrow_conn().receive(true)? {
                Some(byte) => stub.incoming_data(debuggee, byte)?,
                None => stub.into(),
            },
            State::Running(mut stub) => match stub.borrow_conn().receive(false)? {
                Some(byte) => stub.incoming_data(debuggee, byte)?,
                None => match debuggee.run() {
                    Some(stop) => stub.report_stop(debuggee, stop)?,
                    None => stub.into(),
                },
            },
            State::CtrlCInterrupt(stub) => {
                debuggee.interrupt();
                stub.interrupt_handled(debuggee, None::<debuggee::Stop>)?
            }
            State::Disconnected(mut stub) => {
                let killed = stub.get_reason() == DisconnectReason::Kill;
                if killed {
                    let message = "gdb killed the program; `detach` lets it run on".into();
                    debuggee.end(Ending::Guest(Outcome::Killed { signal: SIGKILL as u8, message }));
                }
                stub.borrow_conn().close(killed);
                return Ok(());
            }
        };
    }
}
