//! Running a copy of a core a little way ahead, to see whether it spins.

use super::port::plain;
use crate::isa::Isa;
use crate::isa::untimed::Untimed;
use crate::memory::Space;
use crate::ports::{AccessKind, Fetched};
use crate::sampling::Spin;

/// Enough for three rounds of the longest loop that counts.
const STEPS: usize = 64;

/// It touches nothing but `cpu`.
pub fn foresee<I: Isa>(mut cpu: I, space: &Space) -> Option<Spin> {
    let (mut steps, mut loaded) = (Vec::new(), None);
    for _ in 0..STEPS {
        let (pc, mut next) = (cpu.pc(), None);
        let fetched = I::ARCH.fetch(space, pc);
        steps.push((pc, fetched));
        match fetched {
            Fetched::Word(lanes) => {
                cpu.execute(&I::decode(I::ARCH.swap_lanes(lanes)).0, &mut Untimed(&mut next))
            }
            Fetched::Refused => cpu.refuse_fetch(),
        }
        while let Some(access) = next {
            if access.kind != AccessKind::Load {
                return None;
            }
            loaded = loaded.into_iter().chain([access.addr]).min();
            next = cpu.resume_wide(plain(space.at(access.addr), &access, Some(0), false)?);
        }
    }
    Spin::of(I::ARCH, &steps, loaded)
}
