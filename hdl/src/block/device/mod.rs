//! The keys of a description that make its block a device, and the Verilog around such a block.

mod memory;
mod pins;
mod target;

use memory::Memory;
use target::Target;

use super::file::{File, level};
use super::{Block, Level, header};
use crate::{device_inputs, device_outputs, device_parameter_bit};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Device {
    target: Target,
    memory: Memory,
    interrupt: Option<Level>,
    idle: Option<Level>,
}

impl Device {
    /// `None` if the file has no `[target_bus]`.
    pub fn parse(file: &File) -> Result<Option<Self>, String> {
        let Some(target) = &file.target_bus else {
            let keys = [
                ("`interrupt`", file.interrupt.is_some()),
                ("`idle`", file.idle.is_some()),
                ("[memory_port]", file.memory_port.is_some()),
            ];
            return first_given(keys).map_or(Ok(None), |key| {
                Err(format!("{key} is for a device; add a [target_bus], or remove it"))
            });
        };
        let others = [
            ("`isa`", file.isa.is_some()),
            ("`trap`", file.trap.is_some()),
            ("`reset_address`", file.reset_address.is_some()),
            ("`hart_id`", file.hart_id.is_some()),
            ("`rvfi`", file.rvfi.is_some()),
            ("[interrupts]", file.interrupts.is_some()),
            ("[data_cache]", file.data_cache.is_some()),
            ("[instruction_bus]", file.instruction_bus.is_some()),
            ("[data_bus]", file.data_bus.is_some()),
            ("[inputs]", !file.inputs.is_empty()),
            ("[outputs]", !file.outputs.is_empty()),
        ];
        if let Some(key) = first_given(others) {
            return Err(format!(
                "[target_bus] makes this block a device, which has no {key}; remove that. A device \
                 may have `interrupt`, `idle`, and [bus] or [memory_port]"
            ));
        }
        if file.clock.is_none() {
            return Err("a device has a `clock`; name that pin".into());
        }
        let pin = |key, text: &Option<String>| text.as_deref().map(|it| level(key, it)).transpose();
        Ok(Some(Self {
            target: Target::parse(target)?,
            memory: Memory::parse(file)?,
            interrupt: pin("interrupt", &file.interrupt)?,
            idle: pin("idle", &file.idle)?,
        }))
    }

    pub fn input_words(&self) -> usize {
        device_inputs::MEMORY_DATA + self.memory.words()
    }

    pub fn output_words(&self) -> usize {
        device_outputs::MEMORY_DATA + self.memory.words()
    }

    /// What `PARAMETERS` reads as.
    pub fn parameters(&self) -> u32 {
        let features = [
            (self.interrupt.is_some(), device_parameter_bit::INTERRUPT),
            (self.idle.is_some(), device_parameter_bit::IDLE),
            (matches!(self.memory, Memory::Bus(_)), device_parameter_bit::BUS),
        ];
        let bytes = 4 * self.memory.words() as u32;
        features.into_iter().filter_map(|(has, bit)| has.then_some(bit)).sum::<u32>()
            | bytes << device_parameter_bit::MEMORY_BYTES.trailing_zeros()
    }

    /// The pins whose jobs have a width, and the Verilog at each.
    pub fn connections(&self) -> Vec<(String, String)> {
        let levels = [(&self.interrupt, "interrupt_pin"), (&self.idle, "idle_pin")].into_iter();
        let levels = levels.filter_map(|(it, wire)| Some((it.as_ref()?.pin.clone(), wire.into())));
        levels.chain(self.target.connections(false)).chain(self.memory.connections()).collect()
    }

    /// Likewise those that may have any width.
    pub fn vectors(&self) -> Vec<(String, String)> {
        [self.target.connections(true), self.memory.vectors()].concat()
    }

    /// What comes before the block's instance.
    pub fn glue(&self) -> String {
        let level = |level: &Option<Level>, wire| {
            level.as_ref().map_or_else(|| "1'b0".to_owned(), |level| level.apply(wire))
        };
        format!(
            "  wire [31:0] control = inputs_i[32*`CS_DEVICE_INPUTS_CONTROL +: 32];
  wire [31:0] target_control, memory_control;
  wire interrupt_pin, idle_pin, target_pause;
{}{}
  assign outputs_o[32*`CS_DEVICE_OUTPUTS_CONTROL +: 32] = target_control | memory_control
    | ({} ? `CS_DEVICE_OUTPUT_BIT_INTERRUPT : 0)
    | ({} && !target_pause ? `CS_DEVICE_OUTPUT_BIT_IDLE : 0);
",
            self.target.verilog(),
            self.memory.verilog(),
            level(&self.interrupt, "interrupt_pin"),
            level(&self.idle, "idle_pin"),
        )
    }
}

fn first_given<const N: usize>(keys: [(&str, bool); N]) -> Option<&str> {
    keys.into_iter().find_map(|(key, is_given)| is_given.then_some(key))
}

impl Block {
    /// Whether it has a `[target_bus]`, and so can be a device of a model.
    pub fn is_device(&self) -> bool {
        self.device.is_some()
    }

    /// Lets a device's `prefix` name the optional pins that its module has. Left open, a `pready` or a
    /// `sel` would give wrong values. Sources that cannot be read are reported when they are needed.
    pub(super) fn find_optional_pins(&mut self) {
        if !self.device.as_ref().is_some_and(|device| device.target.has_prefix()) {
            return;
        }
        let Ok(sources) = self.sources() else { return };
        let mut free = header::words(&sources.text, &self.top);
        for (pin, _) in [self.connections(), self.vectors()].concat() {
            free.remove(pin.as_str());
        }
        self.device.iter_mut().for_each(|device| device.target.adopt(&free));
    }
}
