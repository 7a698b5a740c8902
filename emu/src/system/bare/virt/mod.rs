//! Three devices of QEMU's `virt` machine: the CLINT, the UART and the test finisher.
//!
//! Their pages have no rights, so every access to them comes to the system, from boards too.

mod clint;
pub mod hint;
mod uart;

use std::ops::Range;

use clint::Clint;
use uart::Uart;

use super::call::{Call, Part, Stop};
use crate::elf::Program;
use crate::isa::Design;
use crate::memory::{PAGE, Rights, Space};
use crate::ports::AccessKind;
use crate::system::fault::{self, Fault};
use crate::system::{Launch, LoadError};

const FINISHER: u32 = 0x0010_0000;
const FAIL: u16 = 0x3333;
const PASS: u16 = 0x5555;

const DEVICES: [(&str, Range<u32>); 3] = [
    ("test finisher", FINISHER..FINISHER + PAGE),
    ("CLINT", clint::BASE..clint::BASE + clint::SIZE),
    ("UART", uart::BASE..uart::BASE + PAGE),
];

/// QEMU's other devices. As RAM they would swallow a driver's accesses in silence.
const MISSING: [(&str, Range<u32>); 4] = [
    ("real-time clock", 0x0010_1000..0x0010_2000),
    ("PLIC", 0x0c00_0000..0x0c60_0000),
    ("virtio devices", 0x1000_1000..0x1000_9000),
    ("fw_cfg", 0x1010_0000..0x1010_1000),
];

pub struct Virt {
    pub clint: Clint,
    uart: Uart,
}

impl Virt {
    /// Takes the devices' addresses out of RAM.
    pub fn new(program: &Program, spaces: &[Space], launch: &Launch) -> Result<Self, LoadError> {
        if launch.private_below > FINISHER {
            return Err(LoadError::Platform(format!(
                "private memory up to {:#010x} would hide the test finisher at {FINISHER:#010x}; \
                 lower `memory.private_below`, or leave out --platform virt",
                launch.private_below
            )));
        }
        if let Some((name, addrs)) = DEVICES.iter().find(|(_, addrs)| lies_over(program, addrs)) {
            return Err(LoadError::Platform(format!(
                "the program lies over the {name} of --platform virt at {:#010x}; link it at \
                 0x80000000, as for QEMU",
                addrs.start
            )));
        }
        for (_, addrs) in DEVICES.iter().chain(&MISSING).filter(|it| !lies_over(program, &it.1)) {
            spaces[0].set_rights(addrs.start, addrs.len() as u32, Rights::SERVED);
        }
        Ok(Self { clint: Clint::new(spaces.len(), launch.clock_hz), uart: Uart::new(spaces.len()) })
    }

    pub fn holds(addr: u32) -> bool {
        name_in(&DEVICES, addr).or(name_in(&MISSING, addr)).is_some()
    }

    /// Answers a load that fills a line of a core's own data cache.
    pub fn refill(&mut self, call: &mut Call, design: Design, part: &Part) -> Result<u64, Stop> {
        let addr = part.access.addr;
        let Some(name) = name_in(&DEVICES, addr) else { return self.access(call, design, part) };
        call.notice(format!(
            "a core reads the {name} into its own data cache, so its later loads there give the \
             same values, and no new time or input, until the program empties that cache; to poll \
             the {name}, use a core that does not cache {:#010x}",
            addr & !(PAGE - 1)
        ));
        // The rest of the line would be the same registers again.
        let is_alias = addr ^ clint::BASE >= clint::SIZE && addr % PAGE >= 8;
        if is_alias { Ok(0) } else { self.access(call, design, part) }
    }

    /// For a load, returns the doubleword around it.
    pub fn access(&mut self, call: &mut Call, design: Design, part: &Part) -> Result<u64, Stop> {
        let (addr, writes) = (part.access.addr, part.access.kind.writes());
        let refuse = |why: String, advice| {
            Err(Fault::new(fault::SIGSEGV, format!("bad address {addr:#010x} ({why})"), advice)
                .into())
        };
        if let Some(name) = name_in(&MISSING, addr) {
            let advice =
                "it has only the CLINT, the UART and the test finisher, so do without that";
            return refuse(format!("--platform virt has no {name}"), advice);
        }
        let name = name_in(&DEVICES, addr).unwrap_or_default();
        if matches!(part.access.kind, AccessKind::LoadReserved | AccessKind::StoreConditional) {
            return refuse(format!("atomic access to the {name}"), "use a plain load or store");
        }
        match (addr, writes) {
            _ if addr ^ clint::BASE < clint::SIZE && writes => self.clint.store(call, part),
            _ if addr ^ clint::BASE < clint::SIZE => {
                return Ok(self.clint.load(call.now, addr & !7));
            }
            // An access of any width is to the one register at its address.
            _ if addr ^ uart::BASE < uart::SIZE && writes => {
                self.uart.store(call, addr & 7, (part.data >> (8 * (addr & 7))) as u8)?;
            }
            _ if addr ^ uart::BASE < uart::SIZE => {
                // A core in Verilog may load the whole word for any of its bytes.
                let is_vague = design != Design::InOrder && part.access.bytes == 0xf;
                let registers = addr & 7..(addr & 7) + if is_vague { 4 } else { 1 };
                let load =
                    |register| Ok(u64::from(self.uart.load(call, register)?) << (8 * register));
                return registers.map(load).sum();
            }
            (FINISHER, true) => return Err(finish(part.data as u32)),
            (FINISHER, false) => {}
            _ => {
                let advice =
                    "the UART has eight registers of a byte each, and the finisher one word";
                return refuse(format!("the {name} has no register there"), advice);
            }
        }
        Ok(0)
    }
}

fn finish(value: u32) -> Stop {
    match value as u16 {
        PASS => Stop::exit(0),
        FAIL => Stop::exit((value >> 16).into()),
        _ => Stop::Fault(Fault::new(
            fault::SIGSYS,
            format!("unknown command {value:#x} for the test finisher"),
            "store 0x5555 to pass, or 0x3333 with a status in the upper half; nothing resets the machine",
        )),
    }
}

fn name_in(devices: &[(&'static str, Range<u32>)], addr: u32) -> Option<&'static str> {
    devices.iter().find(|(_, addrs)| addrs.contains(&addr)).map(|&(name, _)| name)
}

fn lies_over(program: &Program, addrs: &Range<u32>) -> bool {
    program.segments.iter().any(|segment| {
        let loaded_end = segment.physical.saturating_add(program.contents(segment).len() as u32);
        [segment.addrs.clone(), segment.physical..loaded_end]
            .iter()
            .any(|own| own.start.max(addrs.start) < own.end.min(addrs.end))
    })
}
