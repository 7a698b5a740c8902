//! Promises that every instruction set keeps.

use super::bench::{Bench, CODE, Log};
use crate::isa::riscv::inert::closes_idle_loop;
use crate::isa::riscv::slot::wide;
use crate::isa::{Arch, Isa, Mips, Ppc405, Rv32, Rv64, Trap, mips, ppc405};
use crate::mailbox::{DOORBELL, FIRMWARE, MAILBOX};
use crate::ports::Pins;

struct Random(u32);

impl Random {
    fn next(&mut self) -> u32 {
        self.0 ^= self.0 << 13;
        self.0 ^= self.0 >> 17;
        self.0 ^= self.0 << 5;
        self.0
    }

    /// Half of these have a primary opcode with many instructions behind it.
    fn instruction(&mut self, arch: Arch) -> u32 {
        if arch.is_riscv() {
            // Few 32-bit words are instructions, so all get an opcode, and half a likely funct7.
            // A quarter are compressed.
            let opcodes = [
                0x03, 0x0f, 0x13, 0x17, 0x1b, 0x23, 0x2f, 0x33, 0x37, 0x3b, 0x63, 0x67, 0x6f, 0x73,
            ];
            if self.next().is_multiple_of(4) {
                return self.next() & !3 | (self.next() % 3);
            }
            let kept = if self.next() & 1 == 0 { 0x03ff_ff80 } else { 0xffff_ff80 };
            return self.next() & kept | opcodes[self.next() as usize % opcodes.len()];
        }
        let crowded = if arch == Arch::Ppc405 { [31, 31, 19, 4] } else { [0, 1, 0x1c, 0x1f] };
        let word = self.next();
        crowded.get(self.next() as usize % 8).map_or(word, |opcode| opcode << 26 | word >> 6)
    }
}

/// The slots that hold a thread's registers, with the bits that each can hold.
fn thread_slots(arch: Arch) -> Vec<(usize, u32)> {
    use {mips::slot::*, ppc405::slot::*};
    let whole = |slot| (slot, u32::MAX);
    match arch {
        Arch::Ppc405 => {
            (0..32).chain([CR, LR, CTR, USPRG0]).map(whole).chain([(XER, 0xe000_007f)]).collect()
        }
        Arch::Mips | Arch::Mipsel => (1..32).chain([HI, LO, TLS]).map(whole).collect(),
        Arch::Rv32 => (1..32).map(whole).collect(),
        Arch::Rv64 => {
            (1..32).map(wide::general).flat_map(|low| [low, low + 1]).map(whole).collect()
        }
    }
}

fn random_thread(arch: Arch, random: &mut Random) -> Vec<(usize, u32)> {
    thread_slots(arch).into_iter().map(|(slot, bits)| (slot, random.next() & bits)).collect()
}

fn firmware_carries_every_register<I: Isa>() {
    let system_call = match I::ARCH {
        Arch::Ppc405 => 0x4400_0002,
        Arch::Mips | Arch::Mipsel => 0xc,
        Arch::Rv32 | Arch::Rv64 => 0x73,
    };
    let mut random = Random(1);
    let mut bench = Bench::<I>::user();
    for _ in 0..4 {
        let thread = random_thread(I::ARCH, &mut random);
        bench = bench.with(&thread);
        assert_eq!(bench.run(&[system_call]), Trap::SystemCall);
        assert_eq!(bench.pc(), CODE + 4);
        for (slot, value) in thread {
            assert_eq!(bench.slot(slot), value, "slot {slot}");
        }
    }
}

fn preemption_waits_for_user_mode<I: Isa>() {
    let nop = match I::ARCH {
        Arch::Ppc405 => 0x6000_0000,
        Arch::Mips | Arch::Mipsel => 0,
        Arch::Rv32 | Arch::Rv64 => 0x13,
    };
    let thread = random_thread(I::ARCH, &mut Random(4));
    let [mut user, mut supervisor] = [Bench::<I>::user().with(&thread), Bench::supervisor()];
    user.cpu.set_pins(Pins::PREEMPT);
    supervisor.cpu.set_pins(Pins::PREEMPT);
    supervisor.completes(&[nop]);
    assert_eq!((user.run(&[nop]), user.pc()), (Trap::Interrupt, CODE));
    assert!(thread.iter().all(|&(slot, value)| user.slot(slot) == value));
    user.cpu.set_pins(Pins::default());
    assert_eq!((user.resume(), user.pc()), (Trap::BadFetch, CODE + 4));
}

fn firmware_keeps_clear_of_itself_and_the_mailbox<I: Isa>() {
    let mut taken = std::collections::HashSet::new();
    for (start, words) in I::ARCH.firmware() {
        for addr in (0..words.len() as u32).map(|index| start + 4 * index) {
            assert!(addr >= FIRMWARE && !(MAILBOX..=DOORBELL).contains(&addr), "{addr:#x}");
            assert!(taken.insert(addr), "two instructions at {addr:#x}");
        }
    }
}

fn random_words_keep_the_rules_of_the_ports<I: Isa>() {
    let mut random = Random(2);
    let mut cpu = I::reset();
    for step in 0..1_000_000 {
        if step % 1000 == 0 {
            cpu = I::reset();
        }
        let word = random.instruction(I::ARCH);
        let mut log = Log::default();
        cpu.execute(&I::decode(word).0, &mut log);
        assert!(
            cpu.pc().is_multiple_of(1 << I::ARCH.alignment_bits()) && log.accesses.len() <= 1,
            "{word:#010x}"
        );
        let (mut pending, mut count) = (log.accesses.pop(), 0);
        while let Some(access) = pending {
            let run = u32::from(access.bytes) >> (access.addr & 3);
            let contiguous =
                access.bytes.trailing_zeros() == access.addr & 3 && run & (run + 1) == 0;
            let is_double = I::ARCH.is_riscv() && access.bytes == 0xff && access.addr % 8 == 0;
            assert!(
                (is_double || contiguous && access.bytes < 16) && count < 33,
                "{word:#010x}: {access:?}"
            );
            count += 1;
            pending = cpu.resume(random.next());
        }
    }
}

/// The pipeline's interlocks rest on this.
fn instructions_read_only_the_general_registers_they_declare<I: Isa>() {
    let mut random = Random(3);
    for _ in 0..3000 {
        let word = random.instruction(I::ARCH);
        if I::ARCH.is_riscv() && closes_idle_loop(0, word) {
            continue;
        }
        let reads = I::decode(word).1;
        let register = |slot: usize| match slot {
            0 | 1 if I::ARCH == Arch::Rv64 => 16,
            _ => slot / (I::ARCH.word_bytes() as usize / 4),
        };
        let undeclared = |slot: usize| register(slot) < 32 && reads >> register(slot) & 1 == 0;
        let one = random_thread(I::ARCH, &mut random);
        let mut other = one.clone();
        other
            .iter_mut()
            .filter(|(slot, _)| undeclared(*slot))
            .for_each(|(_, value)| *value = !*value);

        let [a, b] = [&one, &other].map(|thread| {
            let mut bench = Bench::<I>::user().with(thread);
            bench.run(&[word]);
            bench
        });
        assert_eq!(a.logs, b.logs, "{word:#010x}");
        assert_eq!(a.pc(), b.pc(), "{word:#010x}");
        for (&(slot, before_a), &(_, before_b)) in one.iter().zip(&other) {
            let untouched = (a.slot(slot), b.slot(slot)) == (before_a, before_b);
            assert!(untouched || a.slot(slot) == b.slot(slot), "{word:#010x}, slot {slot}");
        }
    }
}

macro_rules! for_every_isa {
    ($($check:ident),+ $(,)?) => {$(
        mod $check {
            #[test]
            fn ppc405() {
                super::$check::<super::Ppc405>();
            }

            #[test]
            fn mips() {
                super::$check::<super::Mips<true>>();
            }

            #[test]
            fn mipsel() {
                super::$check::<super::Mips<false>>();
            }

            #[test]
            fn rv32() {
                super::$check::<super::Rv32>();
            }

            #[test]
            fn rv64() {
                super::$check::<super::Rv64>();
            }
        }
    )+};
}

for_every_isa!(
    firmware_carries_every_register,
    preemption_waits_for_user_mode,
    firmware_keeps_clear_of_itself_and_the_mailbox,
    random_words_keep_the_rules_of_the_ports,
    instructions_read_only_the_general_registers_they_declare,
);
