//! What the host does for RISC-V cores that lack atomics, or keep an instruction cache of their own.

use coreswap_emu::isa::Arch;
use coreswap_emu::mailbox::Context;
use coreswap_emu::system::{Effect, Launch, Outcome, Request, System};

use crate::image::{DATA, ENTRY, Image};

// The firmware's slots, and values of `mcause`.
const CAUSE: usize = 33;
const ACTION: usize = 35;
const ILLEGAL: u32 = 2;
const MISALIGNED_LOAD: u32 = 4;
const MISALIGNED_STORE: u32 = 6;
const CALL: u32 = 11;

// Each has a0 as its result, a1 as its address and a2 as its operand.
const LR: u32 = 0x1005_a52f;
const SC: u32 = 0x18c5_a52f;
const AMOADD: u32 = 0x00c5_a52f;
const LH: u32 = 0x0005_9503;
const SW: u32 = 0x00c5_a023;
const DIVU: u32 = 0x02c5_d533;
const ECALL: u32 = 0x73;
const EBREAK: u32 = 0x0010_0073;
const CODE: [u32; 8] = [LR, SC, AMOADD, LH, SW, DIVU, ECALL, EBREAK];

/// Plays the part of one core that traps on everything.
struct Core {
    system: System,
    context: Context,
    effects: Vec<Effect>,
}

impl Core {
    fn new() -> Self {
        let system = System::new(&Image::new(Arch::Rv32).code(&CODE).program(), Launch::new(1));
        let mut core =
            Self { system: system.unwrap(), context: Context::default(), effects: vec![] };
        core.ring(u32::MAX);
        core
    }

    fn ring(&mut self, cause: u32) {
        self.context.0[CAUSE] = cause;
        self.effects.clear();
        self.system.serve(0, 0, Request::Doorbell(self.context.clone().into()), &mut self.effects);
        if let Some(Effect::Resume { context, .. }) = self.effects.last() {
            self.context = *context.clone();
        }
    }

    /// Returns a0.
    fn trap(&mut self, cause: u32, instruction: u32, addr: u32, operand: u32) -> u32 {
        let index = CODE.iter().position(|&word| word == instruction).unwrap();
        self.context.0[Context::PC] = ENTRY + 4 * index as u32;
        self.context.0[11..13].copy_from_slice(&[addr, operand]);
        self.ring(cause);
        self.context.0[10]
    }

    /// Makes a system call, and returns whether the core must then flush.
    fn flushes_after(&mut self, number: u32, args: [u32; 3]) -> bool {
        (self.context.0[17], self.context.0[10]) = (number, args[0]);
        assert!(self.trap(CALL, ECALL, args[1], args[2]) as i32 >= 0);
        self.context.0[ACTION] != 0
    }

    fn written(&self) -> Option<(u32, u32)> {
        self.effects.iter().find_map(|effect| match effect {
            Effect::Written(_, addrs) => Some((addrs.start, addrs.end)),
            _ => None,
        })
    }

    fn signal(&self) -> Option<u8> {
        match self.effects.last() {
            Some(Effect::End(Outcome::Killed { signal, .. })) => Some(*signal),
            _ => None,
        }
    }
}

#[test]
fn an_emulated_atomic_is_reported_so_that_real_reservations_are_lost() {
    let mut core = Core::new();
    assert_eq!([5, 6].map(|operand| core.trap(ILLEGAL, AMOADD, DATA, operand)), [0, 5]);
    assert_eq!((core.system.space().load(DATA), core.written()), (11, Some((DATA, DATA + 4))));
    assert_eq!(core.context.0[Context::PC], ENTRY + 12);
}

#[test]
fn an_emulated_store_conditional_needs_its_own_unchanged_word() {
    let attempt = |meanwhile: fn(&mut Core)| {
        let mut core = Core::new();
        core.trap(ILLEGAL, LR, DATA, 0);
        meanwhile(&mut core);
        let failed = core.trap(ILLEGAL, SC, DATA, 9);
        assert_eq!(core.system.space().load(DATA) == 9, failed == 0);
        assert_eq!(core.written().is_some(), failed == 0);
        failed
    };
    assert_eq!(attempt(|_| {}), 0);
    assert_eq!(attempt(|core| core.system.space().store(DATA, 1, !0)), 1);
    assert_eq!(attempt(|core| _ = core.trap(ILLEGAL, LR, DATA + 4, 0)), 1);
    assert_eq!(attempt(|core| _ = core.trap(ILLEGAL, SC, DATA, 0)), 1);
    assert_eq!(attempt(|core| _ = core.flushes_after(172, [0; 3])), 1);
}

#[test]
fn misaligned_accesses_and_division_are_emulated() {
    let mut core = Core::new();
    core.trap(MISALIGNED_STORE, SW, DATA + 2, 0x1182_3344);
    assert_eq!(core.written(), Some((DATA + 2, DATA + 6)));
    assert_eq!(core.trap(MISALIGNED_LOAD, LH, DATA + 3, 0), 0xffff_8233);
    assert_eq!(core.trap(ILLEGAL, DIVU, 100, 7), 14);
}

#[test]
fn what_would_fault_on_our_core_still_does() {
    for (cause, instruction, addr, signal) in [
        (ILLEGAL, AMOADD, ENTRY, 11),
        (ILLEGAL, LR, 0, 11),
        (ILLEGAL, AMOADD, DATA + 2, 7),
        (MISALIGNED_STORE, SW, DATA + 0xfffe, 11),
        (MISALIGNED_LOAD, LH, u32::MAX, 11),
        (ILLEGAL, EBREAK, 0, 5),
    ] {
        let mut core = Core::new();
        core.trap(cause, instruction, addr, 1);
        assert_eq!(core.signal(), Some(signal), "{instruction:#010x} at {addr:#x}");
    }
    // A core with no error pin takes a refused fetch for an illegal instruction.
    let mut core = Core::new();
    core.context.0[Context::PC] = DATA;
    core.ring(ILLEGAL);
    assert_eq!(core.signal(), Some(11));
}

#[test]
fn a_core_flushes_at_its_start_and_then_only_after_code_changes() {
    let (getrandom, mprotect, flush_icache) = (278, 226, 259);
    let mut core = Core::new();
    assert_ne!(core.context.0[ACTION], 0);
    assert!(!core.flushes_after(getrandom, [DATA, 4, 0]));
    assert!(!core.flushes_after(mprotect, [DATA, 4096, 1]));
    assert!(core.flushes_after(mprotect, [DATA, 4096, 7]));
    assert!(core.flushes_after(getrandom, [DATA, 4, 0]));
    assert!(core.flushes_after(mprotect, [DATA, 4096, 3]));
    assert!(!core.flushes_after(getrandom, [DATA, 4, 0]));
    assert!(core.flushes_after(flush_icache, [0; 3]));
}
