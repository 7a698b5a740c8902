//! Bare metal: the start, RAM and the device page.

use coreswap_emu::isa::Arch;
use coreswap_emu::mailbox::Context;
use coreswap_emu::memory::Rights;
use coreswap_emu::ports::{Access, AccessKind};
use coreswap_emu::system::{DEVICE_PAGE, Effect, Launch, Outcome, Request, System};

use crate::driver::{Driver, EXIT};
use crate::image::{ENTRY, Image};

fn launch() -> Launch {
    let mut launch = Launch::new(3);
    launch.bare = true;
    launch
}

fn system(arch: Arch) -> System {
    System::new(&Image::new(arch).program(), launch()).unwrap()
}

fn touch(system: &mut System, kind: AccessKind, offset: u32, bytes: u8, data: u32) -> Effect {
    let access = Access { kind, bytes, addr: DEVICE_PAGE + offset, data };
    let mut effects = Vec::new();
    system.serve(0x5_0000_0006, 2, Request::Device { access, pc: ENTRY }, &mut effects);
    effects.pop().unwrap()
}

#[test]
fn every_core_starts_at_the_entry_with_all_of_ram() {
    let mut driver = Driver::unbooted(launch());
    for core in 0..3 {
        driver.boot(core);
        let registers = driver.running[core].as_ref().unwrap().0;
        assert_eq!((&registers[..32], registers[Context::PC]), (&[0; 32][..], ENTRY));
    }
    let rights = [0, DEVICE_PAGE - 1, DEVICE_PAGE].map(|addr| driver.system.space().rights(addr));
    assert_eq!(rights.map(Rights::bits), [7, 7, 0]);
}

#[test]
fn a_system_call_ends_the_run() {
    let mut driver = Driver::unbooted(launch());
    driver.boot(1);
    driver.call(1, EXIT, &[]);
    let Some(Outcome::Killed { message, .. }) = driver.outcome() else { panic!("it went on") };
    assert!(message.starts_with("system call in a bare-metal program on core 1"), "{message}");
}

#[test]
fn loads_give_the_core_the_cycle_and_the_locks() {
    for arch in [Arch::Mips, Arch::Mipsel] {
        let mut system = system(arch);
        let mut answer = |kind, offset| match touch(&mut system, kind, offset, 0xf, !0) {
            Effect::Answer { core: 2, lanes } => arch.swap_lanes(lanes),
            other => panic!("{other:?}"),
        };
        let offsets = [0x8, 0xc, 0x10, 0x14, 0x100, 0x100, 0x1fc];
        assert_eq!(offsets.map(|offset| answer(AccessKind::Load, offset)), [2, 3, 6, 5, 0, 1, 0]);
        answer(AccessKind::Store, 0x100);
        assert_eq!([0x100, 0x1fc].map(|offset| answer(AccessKind::Load, offset)), [0, 1]);
    }
}

#[test]
fn the_exit_status_is_the_low_byte_of_a_store_of_any_width() {
    for (bytes, big, little) in [(0b1111, 4, 1), (0b0011, 2, 1), (0b1100, 4, 3), (0b0100, 3, 3)] {
        for (arch, expected) in [(Arch::Ppc405, big), (Arch::Mipsel, little)] {
            let offset = 4 + u8::trailing_zeros(bytes);
            let effect = touch(&mut system(arch), AccessKind::Store, offset, bytes, 0x0403_0201);
            assert!(matches!(effect, Effect::End(Outcome::Exited(status)) if status == expected));
        }
    }
}

#[test]
fn other_accesses_are_bad_addresses() {
    for (kind, offset) in [(AccessKind::Load, 0x200), (AccessKind::Load, 0), (AccessKind::Store, 8)]
    {
        let effect = touch(&mut system(Arch::Ppc405), kind, offset, 0xf, 0);
        assert!(matches!(effect, Effect::End(Outcome::Killed { signal: 11, .. })), "{effect:?}");
    }
}
