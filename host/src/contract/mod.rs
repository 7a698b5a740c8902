//! What each seam asks of a part, as tests to run on your own.
//!
//! Each takes the [`Parts`] and the name under which the part is there. It drives the part alone with
//! seeded random input where it can, and then runs a program on it under `--check`, in the plain way
//! and in faster ones, which must all agree.
//!
//! ```
//! coreswap::contract::replacement(&coreswap::Parts::default(), "srrip")?;
//! # Ok::<(), coreswap::contract::Breach>(())
//! ```

mod alone;
mod in_a_machine;

use alone::repeats;
use coreswap_emu::cache::protocol::Line;
use in_a_machine::{OUT_OF_ORDER, same_in_every_way, same_with};

use crate::model::{Model, ModelError};
use crate::parts::{Arch, Branch, Context, Demand, MemoryRequest, Parts, Register};
use crate::{BundledIsa, SetupError};

/// How a part broke its contract, or why it could not be tested.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages describe the fields")]
pub enum Breach {
    #[error(transparent)]
    Model(#[from] ModelError),
    #[error(transparent)]
    Setup(#[from] SetupError),
    #[error("no part of one's own is registered as `{0}` for this seam")]
    NotRegistered(String),
    #[error("{0}")]
    Rule(String),
    #[error(
        "two instances gave different answers to the same input; a part must not depend on a clock, \
         on the order of a hash map, or on state outside itself"
    )]
    NotRepeatable,
    #[error(
        "a clone gave other answers than its original; it must copy all the state that changes"
    )]
    CloneDiffers,
    #[error("`coreswap run {options}` ended with status {status}: {message}")]
    Failed { options: String, status: u8, message: String },
    #[error("`coreswap run {options}` gave other {what} than the plain way")]
    NotExact { options: String, what: &'static str },
}

fn model(parts: &Parts, settings: &[&str]) -> Result<Model, Breach> {
    Ok(parts.model("bus", settings.iter().copied())?)
}

/// Tests a [`Replacement`](crate::parts::Replacement): it names only ways that exist, in caches of any shape.
///
/// # Errors
/// The first breach.
pub fn replacement(parts: &Parts, name: &str) -> Result<(), Breach> {
    let [in_l1, in_l2] = ["l1d", "l2"].map(|cache| format!("{cache}.replacement={name}"));
    for (sets, ways) in [(1, 1), (4, 2), (2, 3), (8, 8), (1, 64)] {
        let (size, count) = (format!("l1d.size={}", 32 * sets * ways), format!("l1d.ways={ways}"));
        let model = model(parts, &[&in_l1, &size, &count])?;
        let make = || {
            let mut policy = parts.for_cache(&model, "l1d", model.l1d).replacement;
            (0..sets * ways).for_each(|line| policy.filled(line / ways, line % ways));
            policy
        };
        repeats(make, |policy, dice| {
            let (set, way) = (dice.below(sets), dice.below(ways));
            if dice.below(3) != 0 {
                policy.used(set, way, dice.below(4) != 0);
                return Ok(None);
            }
            let victim = policy.victim(set);
            if victim >= ways {
                return Err(Breach::Rule(format!(
                    "it chose way {victim} of a set that has {ways}"
                )));
            }
            // A snoop may empty another way first.
            policy.filled(set, if dice.below(8) == 0 { way } else { victim });
            Ok(Some(victim))
        })?;
    }
    same_in_every_way(parts, &[&in_l1, &in_l2], true)?;
    same_in_every_way(parts, &[&in_l1, &in_l2, "family=grid", "l1d.mshrs=4", OUT_OF_ORDER], true)
}

/// Tests a [`Prefetcher`](crate::parts::Prefetcher): it copes with any address, with or without a PC.
///
/// # Errors
/// The first breach.
pub fn prefetcher(parts: &Parts, name: &str) -> Result<(), Breach> {
    let [in_l1, in_l2] = ["l1d", "l2"].map(|cache| format!("{cache}.prefetcher={name}"));
    let model = model(parts, &[&in_l1])?;
    let make = || parts.for_cache(&model, "l1d", model.l1d).prefetcher;
    make().ok_or_else(|| Breach::NotRegistered(name.into()))?;
    repeats(make, |prefetcher, dice| {
        let start = [0, 0x1000_0000, 0x7fff_fff0, 0xefff_ff00, dice.word()][dice.below(5)];
        let stride = [4, -4, 32, 4096, i32::MIN, dice.word() as i32][dice.below(6)];
        let (pc, mut wanted) = ([0x1000, 0x1004, u32::MAX][dice.below(3)], Vec::new());
        for step in 0..dice.below(12) as i32 {
            let demand = Demand::new(
                start.wrapping_add_signed(stride.wrapping_mul(step)),
                pc,
                dice.below(2) == 0,
            );
            prefetcher.iter_mut().for_each(|prefetcher| prefetcher.observe(demand, &mut wanted));
        }
        Ok(wanted)
    })?;
    same_in_every_way(parts, &[&in_l1, &in_l2], true)?;
    same_in_every_way(parts, &[&in_l1, &in_l2, "family=grid", "l1d.mshrs=4", OUT_OF_ORDER], true)
}

/// Tests a [`BranchPredictor`](crate::parts::BranchPredictor), in both kinds of core: it learns outcomes late, in any order, or never.
///
/// # Errors
/// The first breach.
pub fn predictor(parts: &Parts, name: &str) -> Result<(), Breach> {
    let [in_order, out_of_order] = ["core", "ooo"].map(|core| format!("{core}.predictor={name}"));
    let model = model(parts, &[&in_order])?;
    repeats(
        || parts.own_predictor(&model, "core.predictor"),
        |predictor, dice| {
            let Some(predictor) = predictor else { return Ok(Vec::new()) };
            let mut branch = |_| {
                let pc = [0x1000 + 4 * dice.below(16) as u32, dice.word() & !3][dice.below(2)];
                Branch::new(pc, dice.word() as u16, dice.below(2) == 0)
            };
            let branches: Vec<_> = (0..4).map(&mut branch).collect();
            let guesses = branches.iter().map(|&branch| predictor.predict(branch)).collect();
            for &branch in branches.iter().rev().skip(dice.below(2)) {
                predictor.update(branch, dice.below(3) != 0);
            }
            Ok(guesses)
        },
    )?;
    same_in_every_way(parts, &[&in_order, &out_of_order, OUT_OF_ORDER], true)
}

/// Tests a [`MainMemory`](crate::parts::MainMemory): it starts no access before that has come.
///
/// # Errors
/// The first breach.
pub fn memory(parts: &Parts, name: &str) -> Result<(), Breach> {
    // The built-in one is then its banked self.
    let chosen = [&format!("memory.kind={name}"), "memory.banks=4"];
    let model = model(parts, &chosen)?;
    repeats(
        || (parts.main_memory(&model), 0),
        |(memory, now), dice| {
            *now += (dice.below(4) * dice.below(100)) as u64;
            let addr = [32 * dice.below(512) as u32, dice.word() & !31][dice.below(2)];
            let line = Line { space: dice.below(2) as u16, addr };
            match memory.access(*now, MemoryRequest::new(line, dice.below(4) == 0)) {
                turn if turn < *now => Err(Breach::Rule(format!(
                    "it started an access of cycle {now} in cycle {turn}"
                ))),
                turn => Ok(turn),
            }
        },
    )?;
    same_in_every_way(parts, &chosen, true)?;
    same_in_every_way(parts, &[chosen[0], chosen[1], "family=grid"], true)
}

/// Tests a [`Device`](crate::parts::Device) of so many bytes: it takes any access in any state, as a faulty guest may make.
///
/// No program is run, since only yours knows how to drive it.
///
/// # Errors
/// The first breach.
pub fn device(parts: &Parts, kind: &str, size: u32) -> Result<(), Breach> {
    if !parts.catalog().names.devices.contains(&kind) {
        return Err(Breach::NotRegistered(kind.into()));
    }
    let model = model(parts, &[])?;
    repeats(
        || (parts.new_device(&model, kind), Context::default()),
        |(device, context), dice| {
            context.now += 1 + dice.below(20) as u64;
            if context.alarm.take_if(|alarm| *alarm <= context.now).is_some() {
                device.alarm(context);
            }
            if let Some(transfer) = context.asked.pop_front_if(|_| dice.below(2) == 0) {
                device.transferred(transfer, context);
            }
            // A device that asks faster than it is served must not fill the host's memory.
            context.asked.truncate(16);
            let words = [(size / 4).max(1), (size / 4).clamp(1, 8)][dice.below(2)];
            let bytes = [4, 4, 2, 1][dice.below(4)];
            let offset = 4 * dice.below(words as usize) + bytes * dice.below(4 / bytes);
            let register = Register { offset: offset as u32, size: bytes as u32, core: 0 };
            let value = [0, 1, dice.below(256) as u32, dice.word()][dice.below(4)]
                & u32::MAX >> (32 - 8 * bytes);
            let answer = (dice.below(2) == 0).then(|| device.read(register, context));
            if answer.is_none() {
                device.write(register, value, context);
            }
            let asked: Vec<_> = context.asked.iter().map(|it| (it.addr, it.data.len())).collect();
            Ok((answer, asked, context.alarm, context.stall, context.interrupt))
        },
    )
}

/// Tests an [`Interconnect`](crate::parts::Interconnect): it delivers every packet once and in order, for any number of tiles.
///
/// # Errors
/// The first breach.
pub fn interconnect(parts: &Parts, name: &str) -> Result<(), Breach> {
    let family = format!("family={name}");
    same_in_every_way(parts, &[&family, "cores=1"], true)?;
    same_in_every_way(parts, &[&family, "cores=7"], true)?;
    same_in_every_way(
        parts,
        &[&family, "l1d.mshrs=8", "l1d.prefetcher=next-line", OUT_OF_ORDER],
        true,
    )
}

/// Tests a core: it runs programs rightly, and its [`Requests`](crate::parts::Requests) are those that it makes when it runs.
/// If it passes on doublewords, that holds for RV64 too.
///
/// # Errors
/// The first breach.
pub fn core(parts: &Parts, name: &str) -> Result<(), Breach> {
    let kind = format!("core.kind={name}");
    for family in ["family=perf", "family=bus", "family=grid"] {
        same_in_every_way(parts, &[&kind, family], name == "inorder")?;
    }
    let model = model(parts, &[&kind])?;
    if parts.own_core(&model).is_none_or(|core| (core.runs_gc)(Arch::Rv64, &model)) {
        same_with((BundledIsa::Rv64, "rv64"), parts, &[&kind], name == "inorder")?;
    }
    Ok(())
}
