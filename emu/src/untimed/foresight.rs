//! Running a copy of a core a little way ahead, to see whether it spins.

use crate::device_page::DEVICE_PAGE;
use crate::isa::Isa;
use crate::isa::untimed::Untimed;
use crate::memory::{Rights, Space};
use crate::ports::{AccessKind, Fetched};
use crate::sampling::Spin;

/// Enough for three rounds of the longest loop that counts.
const STEPS: usize = 64;

/// It touches nothing but `cpu`.
pub fn foresee<I: Isa>(mut cpu: I, space: &Space) -> Option<Spin> {
    let read = |addr: u32, right| {
        space.at(addr).rights(addr).allow(right).then(|| space.at(addr).load(addr))
    };
    let (mut steps, mut loaded) = (Vec::new(), None);
    for _ in 0..STEPS {
        let (pc, mut next) = (cpu.pc(), None);
        let lanes = read(pc, Rights::EXECUTE);
        steps.push((pc, lanes.map_or(Fetched::Refused, Fetched::Word)));
        match lanes {
            Some(lanes) => {
                cpu.execute(&I::decode(I::ARCH.swap_lanes(lanes)).0, &mut Untimed(&mut next))
            }
            None => cpu.refuse_fetch(),
        }
        while let Some(access) = next {
            if access.kind != AccessKind::Load || access.addr >= DEVICE_PAGE {
                return None;
            }
            loaded = loaded.into_iter().chain([access.addr]).min();
            next = cpu.resume(read(access.addr, Rights::READ)?);
        }
    }
    Spin::of(I::ARCH, &steps, loaded)
}
