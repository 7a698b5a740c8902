//! Making sure that a board is what the run needs, before anything is written to it.

use coreswap_hdl::{ability, kind, register};

use super::{Clocking, Problem, Setup};
use crate::{Batch, Driver, pins};

/// Checks the board, sets it up and resets its first `cores` cores.
pub fn shake(driver: &mut dyn Driver, cores: usize, setup: &Setup) -> Result<(), Problem> {
    let mut identity = [0; 6];
    driver.exchange(Batch::default().read(register::MAGIC, identity.len()), &mut identity)?;
    let field = |address: u16| identity[usize::from(address - register::MAGIC)];
    if field(register::MAGIC) != coreswap_hdl::MAGIC {
        return Err(Problem::NoShell(field(register::MAGIC)));
    }
    let number = |value: u32| value.to_string();
    expect("register map's version", field(register::VERSION), coreswap_hdl::VERSION, number)?;
    expect("kind of core", field(register::KIND), kind::IN_ORDER, number)?;
    let big_endian = setup.arch.is_big_endian();
    expect("instruction set", field(register::ISA), pins::encode_isa(setup.arch), |code| {
        pins::decode_isa(code, big_endian).map_or(format!("number {code}"), |arch| arch.to_string())
    })?;
    expect("number of cores", field(register::CORES).min(cores as u32), cores as u32, number)?;
    let ahead = if setup.clocking == Clocking::Ahead { ability::RUN_AHEAD } else { 0 };
    let needed = ability::COUNTERS | ahead;
    expect("set of abilities", field(register::ABILITIES) & needed, needed, |bits| {
        format!("{bits:#x}")
    })?;

    let wanted = [u32::from(big_endian), pins::encode_params(setup.params)];
    let mut found = [0; 2];
    let mut batch = Batch::default();
    batch.write(register::BIG_ENDIAN, &wanted).write(register::RESET, &[cores as u32]);
    driver.exchange(batch.read(register::BIG_ENDIAN, found.len()), &mut found)?;
    expect("byte order", found[0], wanted[0], |big| {
        if big == 0 { "little-endian" } else { "big-endian" }.to_owned()
    })?;
    expect("core", found[1], wanted[1], |word| format!("{:?}", pins::decode_params(word)))
}

fn expect(
    what: &'static str,
    found: u32,
    needed: u32,
    describe: impl Fn(u32) -> String,
) -> Result<(), Problem> {
    match found == needed {
        true => Ok(()),
        false => Err(Problem::Mismatch { what, found: describe(found), needed: describe(needed) }),
    }
}
