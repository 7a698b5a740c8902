//! A [`Debuggee`] in gdbstub's terms. One target serves every instruction set, to keep builds short.

use std::convert::Infallible;

use gdbstub::arch::{Arch, Registers};
use gdbstub::common::{Signal, Tid};
use gdbstub::outputln;
use gdbstub::target::ext::auxv::{Auxv, AuxvOps};
use gdbstub::target::ext::base::BaseOps;
use gdbstub::target::ext::base::multithread as base;
use gdbstub::target::ext::breakpoints::{self as points, WatchKind};
use gdbstub::target::ext::monitor_cmd::{ConsoleOutput, MonitorCmd, MonitorCmdOps};
use gdbstub::target::ext::target_description_xml_override::{
    TargetDescriptionXmlOverride, TargetDescriptionXmlOverrideOps,
};
use gdbstub::target::ext::thread_extra_info::{ThreadExtraInfo, ThreadExtraInfoOps};
use gdbstub::target::{Target, TargetError, TargetResult};

use super::debuggee::{Debuggee, Orders, Watchpoint, tid};
use super::description;
use super::threads::Id;

pub enum Any32 {}

impl Arch for Any32 {
    type Usize = u32;
    type Registers = Packed;
    type BreakpointKind = usize;
    type RegId = ();
}

/// Registers as they travel: in the description's order, and the guest's byte order.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Packed {
    bytes: Vec<u8>,
    pc: u32,
}

impl Registers for Packed {
    type ProgramCounter = u32;

    fn pc(&self) -> u32 {
        self.pc
    }

    fn gdb_serialize(&self, write_byte: impl FnMut(Option<u8>)) {
        self.bytes.iter().copied().map(Some).for_each(write_byte);
    }

    fn gdb_deserialize(&mut self, bytes: &[u8]) -> Result<(), ()> {
        self.bytes = bytes.to_vec();
        Ok(())
    }
}

fn id(tid: Tid) -> Id {
    tid.get() as Id
}

/// Copies as much as fits.
fn fill(buffer: &mut [u8], bytes: &[u8]) -> usize {
    let count = bytes.len().min(buffer.len());
    buffer[..count].copy_from_slice(&bytes[..count]);
    count
}

fn remove<T: PartialEq>(list: &mut Vec<T>, item: T) -> bool {
    list.iter().position(|it| *it == item).map(|index| list.remove(index)).is_some()
}

/// Writes the methods by which gdbstub learns that an extension is there.
macro_rules! supports {
    ($($method:ident: $ops:ty),+) => {
        $(fn $method(&mut self) -> Option<$ops> { Some(self) })+
    };
}

impl Target for Debuggee<'_> {
    type Arch = Any32;
    type Error = Infallible;

    fn base_ops(&mut self) -> BaseOps<'_, Any32, Infallible> {
        BaseOps::MultiThread(self)
    }

    fn support_auxv(&mut self) -> Option<AuxvOps<'_, Self>> {
        self.machine.system().auxv().is_some().then_some(self)
    }

    supports!(
        support_breakpoints: points::BreakpointsOps<'_, Self>,
        support_monitor_cmd: MonitorCmdOps<'_, Self>,
        support_target_description_xml_override: TargetDescriptionXmlOverrideOps<'_, Self>
    );
}

impl base::MultiThreadBase for Debuggee<'_> {
    fn read_registers(&mut self, packed: &mut Packed, tid: Tid) -> TargetResult<(), Self> {
        let (arch, context) =
            (self.machine.system().arch(), self.threads.registers(id(tid)).ok_or(())?);
        let values = arch.debug_registers().1.into_iter().map(|it| context.0[it.slot]);
        packed.bytes = values.flat_map(|value| arch.swap_lanes(value).to_le_bytes()).collect();
        packed.pc = context.0[coreswap_emu::mailbox::Context::PC];
        Ok(())
    }

    fn write_registers(&mut self, packed: &Packed, tid: Tid) -> TargetResult<(), Self> {
        let arch = self.machine.system().arch();
        let (registers, mut context) =
            (arch.debug_registers().1, self.threads.registers(id(tid)).ok_or(())?);
        if packed.bytes.len() != 4 * registers.len() {
            return Err(TargetError::NonFatal);
        }
        for (register, lanes) in registers.iter().zip(packed.bytes.as_chunks().0) {
            if register.writable {
                context.0[register.slot] = arch.swap_lanes(u32::from_le_bytes(*lanes));
            }
        }
        Debuggee::write_registers(self, id(tid), &context).ok_or(TargetError::NonFatal)
    }

    fn read_addrs(&mut self, addr: u32, bytes: &mut [u8], tid: Tid) -> TargetResult<usize, Self> {
        Some(self.read(id(tid), addr, bytes)).filter(|&read| read > 0).ok_or(TargetError::NonFatal)
    }

    fn write_addrs(&mut self, addr: u32, bytes: &[u8], tid: Tid) -> TargetResult<(), Self> {
        self.write(id(tid), addr, bytes).ok_or(TargetError::NonFatal)
    }

    fn list_active_threads(&mut self, each: &mut dyn FnMut(Tid)) -> Result<(), Infallible> {
        self.threads.listed.keys().copied().map(tid).for_each(each);
        Ok(())
    }

    supports!(
        support_resume: base::MultiThreadResumeOps<'_, Self>,
        support_thread_extra_info: ThreadExtraInfoOps<'_, Self>
    );
}

impl base::MultiThreadResume for Debuggee<'_> {
    fn resume(&mut self) -> Result<(), Infallible> {
        Debuggee::resume(self);
        Ok(())
    }

    fn clear_resume_actions(&mut self) -> Result<(), Infallible> {
        self.orders = Orders::default();
        Ok(())
    }

    fn set_resume_action_continue(
        &mut self,
        tid: Tid,
        signal: Option<Signal>,
    ) -> Result<(), Infallible> {
        self.orders.continuing.insert(id(tid));
        self.orders.signal |= signal.is_some();
        Ok(())
    }

    supports!(
        support_single_step: base::MultiThreadSingleStepOps<'_, Self>,
        support_scheduler_locking: base::MultiThreadSchedulerLockingOps<'_, Self>
    );
}

impl base::MultiThreadSingleStep for Debuggee<'_> {
    fn set_resume_action_step(
        &mut self,
        tid: Tid,
        signal: Option<Signal>,
    ) -> Result<(), Infallible> {
        self.orders.stepping.insert(id(tid));
        self.orders.signal |= signal.is_some();
        Ok(())
    }
}

impl base::MultiThreadSchedulerLocking for Debuggee<'_> {
    fn set_resume_action_scheduler_lock(&mut self) -> Result<(), Infallible> {
        self.orders.exclusive = true;
        Ok(())
    }
}

impl ThreadExtraInfo for Debuggee<'_> {
    fn thread_extra_info(&self, tid: Tid, buffer: &mut [u8]) -> Result<usize, Infallible> {
        Ok(self.threads.listed.get(&id(tid)).map_or(0, |text| fill(buffer, text.as_bytes())))
    }
}

impl points::Breakpoints for Debuggee<'_> {
    supports!(
        support_sw_breakpoint: points::SwBreakpointOps<'_, Self>,
        support_hw_breakpoint: points::HwBreakpointOps<'_, Self>,
        support_hw_watchpoint: points::HwWatchpointOps<'_, Self>
    );
}

impl points::SwBreakpoint for Debuggee<'_> {
    fn add_sw_breakpoint(&mut self, addr: u32, _size: usize) -> TargetResult<bool, Self> {
        self.breakpoints.push(addr);
        Ok(true)
    }

    fn remove_sw_breakpoint(&mut self, addr: u32, _size: usize) -> TargetResult<bool, Self> {
        Ok(remove(&mut self.breakpoints, addr))
    }
}

/// Neither kind touches memory, so they are one.
impl points::HwBreakpoint for Debuggee<'_> {
    fn add_hw_breakpoint(&mut self, addr: u32, size: usize) -> TargetResult<bool, Self> {
        points::SwBreakpoint::add_sw_breakpoint(self, addr, size)
    }

    fn remove_hw_breakpoint(&mut self, addr: u32, size: usize) -> TargetResult<bool, Self> {
        points::SwBreakpoint::remove_sw_breakpoint(self, addr, size)
    }
}

impl points::HwWatchpoint for Debuggee<'_> {
    fn add_hw_watchpoint(
        &mut self,
        addr: u32,
        len: u32,
        kind: WatchKind,
    ) -> TargetResult<bool, Self> {
        self.watchpoints.push(Watchpoint { addr, len, kind });
        Ok(true)
    }

    fn remove_hw_watchpoint(
        &mut self,
        addr: u32,
        len: u32,
        kind: WatchKind,
    ) -> TargetResult<bool, Self> {
        Ok(remove(&mut self.watchpoints, Watchpoint { addr, len, kind }))
    }
}

impl MonitorCmd for Debuggee<'_> {
    fn handle_monitor_cmd(
        &mut self,
        command: &[u8],
        mut out: ConsoleOutput<'_>,
    ) -> Result<(), Infallible> {
        match command {
            b"cycles" => outputln!(out, "{} cycles", self.machine.now()),
            _ => outputln!(out, "the only command is `monitor cycles`"),
        }
        Ok(())
    }
}

impl TargetDescriptionXmlOverride for Debuggee<'_> {
    fn target_description_xml(
        &self,
        _annex: &[u8],
        offset: u64,
        length: usize,
        buffer: &mut [u8],
    ) -> TargetResult<usize, Self> {
        let system = self.machine.system();
        let xml = description::xml(system.arch(), system.is_bare());
        let rest = xml.as_bytes().get(offset as usize..).unwrap_or_default();
        Ok(fill(buffer, &rest[..length.min(rest.len())]))
    }
}

/// From this gdb learns where a position-independent program and its loader are.
impl Auxv for Debuggee<'_> {
    fn get_auxv(&self, offset: u64, length: usize, buffer: &mut [u8]) -> TargetResult<usize, Self> {
        let auxv = self.machine.system().auxv().unwrap_or_default();
        let rest = auxv.get(offset as usize..).unwrap_or_default();
        Ok(fill(buffer, &rest[..length.min(rest.len())]))
    }
}
