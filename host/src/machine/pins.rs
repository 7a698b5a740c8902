//! The cores' pins, which the system and the devices drive between cycles.

use coreswap_emu::ports::{Cores, Pins};
use coreswap_emu::system::Effect;
use coreswap_sim::{Cycle, Simulator};

use super::assembly::Reach;
use super::{Machine, MachineError};
use crate::device::Interrupt;
use crate::model::Model;

pub type CoreError = Box<dyn std::error::Error + Send + Sync>;

/// A component that holds cores.
pub trait Pinned {
    /// As [`Cores::set_pins`], for the `index`th core here.
    fn set_pins(&mut self, index: usize, pins: Pins) -> Result<bool, CoreError>;
    /// For each core here, its PC if it waits for an interrupt.
    fn sleepers(&mut self) -> Result<Vec<Option<u32>>, CoreError>;
}

pub fn sleepers(cores: &impl Cores) -> Vec<Option<u32>> {
    let sleeps_at = |core| cores.is_asleep(core).then(|| cores.pc(core).unwrap_or(0));
    (0..cores.count()).map(sleeps_at).collect()
}

/// The way to each core, wherever it is. Taking it wakes the core's component.
pub struct Sockets {
    holders: Vec<Reach<dyn Pinned>>,
    /// For each core, its holder and its index there.
    seats: Vec<(usize, usize)>,
}

impl Sockets {
    pub fn new(cores: usize) -> Self {
        Self { holders: Vec::new(), seats: vec![(0, 0); cores] }
    }

    pub fn add(&mut self, numbers: &[usize], holder: Reach<dyn Pinned>) {
        for (index, &core) in numbers.iter().enumerate() {
            self.seats[core] = (self.holders.len(), index);
        }
        self.holders.push(holder);
    }

    fn set(&self, simulator: &mut Simulator, core: usize, pins: Pins) -> Result<bool, CoreError> {
        let (holder, index) = self.seats[core];
        self.holders[holder](simulator).set_pins(index, pins)
    }

    /// For each core, its PC if it waits for an interrupt.
    pub fn sleepers(&self, simulator: &mut Simulator) -> Result<Vec<Option<u32>>, CoreError> {
        let holders = self.holders.iter().map(|holder| holder(simulator).sleepers());
        let holders = holders.collect::<Result<Vec<_>, _>>()?;
        Ok(self.seats.iter().map(|&(holder, index)| holders[holder][index]).collect())
    }
}

#[derive(Clone, Copy, Default)]
struct Wires {
    from_system: Pins,
    /// Those of the system and the devices together.
    levels: Pins,
    /// The pins that the core has.
    wired: Pins,
}

/// Why a core may lack pins.
pub const WHO_LACKS_PINS: &str = "a core in Verilog needs [interrupts] in its description, boards of \
                                  older releases have none, and a registered core needs \
                                  `Cores::set_pins`";

/// What drives the pins.
pub struct Wiring {
    cores: Vec<Wires>,
    /// Each device's name, and the core that it interrupts.
    lines: Vec<(String, Option<usize>)>,
    /// The last cycle before which any pin changed.
    pub changed_at: Cycle,
    /// Whether any core can sleep.
    pub may_sleep: bool,
    /// Whether the user has heard that a device's interrupt went nowhere.
    has_warned: bool,
}

impl Wiring {
    pub fn new(model: &Model) -> Self {
        let lines = model.devices.iter().map(|device| (device.name.clone(), None)).collect();
        let cores = vec![Wires::default(); model.cores];
        Self { cores, lines, changed_at: 0, may_sleep: false, has_warned: false }
    }

    /// The first device that interrupts a core.
    fn interrupter(&self, core: usize) -> Option<&str> {
        self.lines.iter().find(|(_, to)| *to == Some(core)).map(|(name, _)| name.as_str())
    }

    fn levels(&self, core: usize) -> Pins {
        let pins = self.cores[core].from_system;
        pins.with(Pins::WIRED, pins.has(Pins::WIRED) || !self.lines.is_empty())
            .with(Pins::EXTERNAL, pins.has(Pins::EXTERNAL) || self.interrupter(core).is_some())
    }
}

impl Machine {
    /// Gives every core the system's pins, before its first cycle.
    pub(super) fn strap(&mut self) -> Result<(), MachineError> {
        for core in 0..self.wiring.cores.len() {
            let from_system = self.system.pins(core);
            self.wiring.cores[core].from_system = from_system;
            let levels = self.wiring.levels(core);
            let wired = match self.set_pins(core, levels)? {
                false => Pins::default(),
                true if self.is_rtl[core] => self.system.features(core).pins,
                true => Pins::from_bits(!0),
            };
            self.wiring.cores[core] = Wires { from_system, levels, wired };
            if !wired.has(Pins::PREEMPT) {
                self.system.never_preempt(core);
            }
            self.wiring.may_sleep |= wired.has(Pins::WIRED) && levels.has(Pins::WIRED);
        }
        Ok(())
    }

    /// Carries out [`Effect::Pins`].
    pub(super) fn drive_from_system(
        &mut self,
        core: usize,
        pins: Pins,
    ) -> Result<(), MachineError> {
        self.wiring.cores[core].from_system = pins;
        self.drive(core)
    }

    /// Follows the changes of devices' interrupt lines that have arrived.
    pub(super) fn drive_from_devices(&mut self) -> Result<(), MachineError> {
        let mut touched = Vec::new();
        while let Some(Interrupt { device, core }) =
            self.model.devices.take_interrupt(&mut self.model.simulator)
        {
            touched.extend(std::mem::replace(&mut self.wiring.lines[device].1, core));
            touched.extend(core);
        }
        touched.sort_unstable();
        touched.into_iter().try_for_each(|core| self.drive(core))
    }

    fn drive(&mut self, core: usize) -> Result<(), MachineError> {
        let (levels, wires) = (self.wiring.levels(core), self.wiring.cores[core]);
        if levels == wires.levels {
            return Ok(());
        }
        if wires.wired != Pins::default() {
            self.set_pins(core, levels)?;
        }
        // Under Linux the interrupts are masked, and a core without the pin is never preempted.
        if self.system.is_bare() {
            let risen = levels.bits() & !wires.levels.bits();
            self.lose_interrupts(core, Pins::from_bits(risen & !wires.wired.bits()))?;
        }
        (self.wiring.cores[core].levels, self.wiring.changed_at) = (levels, self.now());
        Ok(())
    }

    /// Takes the pins that rise for a core that lacks them. A device may be polled instead.
    fn lose_interrupts(&mut self, core: usize, risen: Pins) -> Result<(), MachineError> {
        for (pin, kind) in [(Pins::TIMER, "timer"), (Pins::SOFTWARE, "software")] {
            if risen.has(pin) {
                return Err(MachineError::NoPins { cycle: self.now(), core, kind });
            }
        }
        let warns = risen.has(Pins::EXTERNAL) && !self.wiring.has_warned;
        if let Some(name) = self.wiring.interrupter(core).filter(|_| warns) {
            self.effects.push(Effect::Notice(format!(
                "device `{name}` raises its interrupt for core {core}, which has no pins for it and must \
                 poll; {WHO_LACKS_PINS}"
            )));
            self.wiring.has_warned = true;
        }
        Ok(())
    }

    /// Warns of the first core whose program would read a pin that it lacks.
    pub(super) fn warn_of_missing_pins(&mut self) {
        let mut pinless = (0..self.wiring.cores.len())
            .filter(|&core| !self.wiring.cores[core].wired.has(Pins::CLINT));
        let warning = pinless.find_map(|core| self.system.misses_pins(core));
        self.effects.extend(warning.map(Effect::Notice));
    }

    fn set_pins(&mut self, core: usize, pins: Pins) -> Result<bool, MachineError> {
        let set = self.model.sockets.set(&mut self.model.simulator, core, pins);
        set.inspect_err(|_| self.failed = true).map_err(MachineError::Core)
    }
}
