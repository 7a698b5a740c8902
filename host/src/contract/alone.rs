//! Driving a part without a machine.

use super::Breach;

const STEPS: usize = 2000;

/// Seeded random input.
#[derive(Clone, Default)]
pub struct Dice(u64);

impl Dice {
    pub fn word(&mut self) -> u32 {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (self.0 >> 32) as u32
    }

    pub fn below(&mut self, bound: usize) -> usize {
        ((u64::from(self.word()) * bound as u64) >> 32) as usize
    }
}

/// Fails unless a second instance answers as the first did, and a clone goes on as its original does.
pub fn repeats<P: Clone, T: PartialEq>(
    make: impl Fn() -> P,
    step: impl Fn(&mut P, &mut Dice) -> Result<T, Breach>,
) -> Result<(), Breach> {
    let drive = |(part, dice): &mut (P, Dice)| {
        (0..STEPS).map(|_| step(part, dice)).collect::<Result<Vec<T>, Breach>>()
    };
    let [mut first, mut second] = [(); 2].map(|()| (make(), Dice::default()));
    if drive(&mut first)? != drive(&mut second)? {
        return Err(Breach::NotRepeatable);
    }
    let mut clone = first.clone();
    if drive(&mut first)? == drive(&mut clone)? { Ok(()) } else { Err(Breach::CloneDiffers) }
}
