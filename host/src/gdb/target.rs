//! A [`Debuggee`] in gdbstub's terms. One target serves every instruction set, to keep builds short.

use std::convert::Infallible;

use coreswap_emu::isa::{self, Register};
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

pub enum AnyArch {}

impl Arch for AnyArch {
    type Usize = u64;
    type Registers = Packed;
    type BreakpointKind = usize;
    type RegId = ();
}

/// Registers as they travel: in the description's order, and the guest's byte order.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Packed {
    bytes: Vec<u8>,
    pc: u64,
}

impl Registers for Packed {
    type ProgramCounter = u64;

    fn pc(&self) -> u64 {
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

/// No guest has anything past 4 GiB.
fn low(addr: u64) -> Result<u32, ()> {
    u32::try_from(addr).map_err(drop)
}

/// Only little-endian guests have registers of more than a word.
fn swap_lanes(arch: isa::Arch, value: u64) -> u64 {
    if arch.is_big_endian() { arch.swap_lanes(value as u32).into() } else { value }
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
    type Arch = AnyArch;
    type Error = Infallible;

    fn base_ops(&mut self) -> BaseOps<'_, AnyArch, Infallible> {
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
        let bytes = |register: Register| {
            let lanes = swap_lanes(arch, register.get(&context));
            lanes.to_le_bytes().into_iter().take(register.bits as usize / 8)
        };
        packed.bytes = arch.debug_registers().1.into_iter().flat_map(bytes).collect();
        packed.pc = context.0[coreswap_emu::mailbox::Context::PC].into();
        Ok(())
    }

    fn write_registers(&mut self, packed: &Packed, tid: Tid) -> TargetResult<(), Self> {
        let arch = self.machine.system().arch();
        let (registers, mut context) =
            (arch.debug_registers().1, self.threads.registers(id(tid)).ok_or(())?);
        let (old, mut rest) = (context.clone(), &packed.bytes[..]);
        for register in &registers {
            let mut lanes = [0; 8];
            fill(&mut lanes, rest.split_off(..register.bits as usize / 8).ok_or(())?);
            let value = swap_lanes(arch, u64::from_le_bytes(lanes));
            // Some share their bits, as `fflags` does with `fcsr`.
            if register.writable && value != register.get(&old) {
                register.set(&mut context, value);
                // A PC past 4 GiB must not become another.
                if register.kind == "code_ptr" && register.get(&context) != value {
                    return Err(TargetError::NonFatal);
                }
            }
        }
        if !rest.is_empty() {
            return Err(TargetError::NonFatal);
        }
        Debuggee::write_registers(self, id(tid), &context).ok_or(TargetError::NonFatal)
    }

    fn read_addrs(&mut self, addr: u64, bytes: &mut [u8], tid: Tid) -> TargetResult<usize, Self> {
        Some(self.read(id(tid), low(addr)?, bytes))
            .filter(|&read| read > 0)
            .ok_or(TargetError::NonFatal)
    }

    fn write_addrs(&mut self, addr: u64, bytes: &[u8], tid: Tid) -> TargetResult<(), Self> {
        self.write(id(tid), low(addr)?, bytes).ok_or(TargetError::NonFatal)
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
    fn add_sw_breakpoint(&mut self, addr: u64, _size: usize) -> TargetResult<bool, Self> {
        self.breakpoints.push(low(addr)?);
        Ok(true)
    }

    fn remove_sw_breakpoint(&mut self, addr: u64, _size: usize) -> TargetResult<bool, Self> {
        Ok(remove(&mut self.breakpoints, low(addr)?))
    }
}

/// Neither kind touches memory, so they are one.
impl points::HwBreakpoint for Debuggee<'_> {
    fn add_hw_breakpoint(&mut self, addr: u64, size: usize) -> TargetResult<bool, Self> {
        points::SwBreakpoint::add_sw_breakpoint(self, addr, size)
    }

    fn remove_hw_breakpoint(&mut self, addr: u64, size: usize) -> TargetResult<bool, Self> {
        points::SwBreakpoint::remove_sw_breakpoint(self, addr, size)
    }
}

impl points::HwWatchpoint for Debuggee<'_> {
    fn add_hw_watchpoint(
        &mut self,
        addr: u64,
        len: u64,
        kind: WatchKind,
    ) -> TargetResult<bool, Self> {
        self.watchpoints.push(Watchpoint { addr: low(addr)?, len: low(len)?, kind });
        Ok(true)
    }

    fn remove_hw_watchpoint(
        &mut self,
        addr: u64,
        len: u64,
        kind: WatchKind,
    ) -> TargetResult<bool, Self> {
        Ok(remove(&mut self.watchpoints, Watchpoint { addr: low(addr)?, len: low(len)?, kind }))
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
