//! Putting a model's devices into it.

use std::ops::Range;

use coreswap_sim::{Builder, Cycle, Handle, Outlet, Simulator};

use crate::device::{Device, DeviceComponent, FROM_CORES, Interrupt, Setting, TO_CORE, TO_PINS};
use crate::interconnect::Connected;
use crate::l1_subsystem::{FROM_DEVICES, TO_SYSTEM};
use crate::model::{DeviceSpec, Model};

/// A component that holds some cores' ports, and those cores' numbers.
pub type Holder = (Handle<()>, Vec<usize>);

/// A machine's devices, as it sees them between cycles.
#[derive(Default)]
pub struct Devices {
    interrupts: Option<Outlet<Interrupt>>,
    /// With no homes, the machine stops to make each transfer.
    transfers: Option<Outlet<usize>>,
    direct: Vec<Handle<DeviceComponent<false>>>,
    cached: Vec<Handle<DeviceComponent<true>>>,
}

impl Devices {
    /// The next change of an interrupt line that has arrived.
    pub fn take_interrupt(&self, simulator: &mut Simulator) -> Option<Interrupt> {
        simulator.take(self.interrupts.as_ref()?)
    }

    /// Whether none will do anything from cycle `now` on, unless a core uses it.
    pub fn are_at_rest(&self, simulator: &Simulator, now: Cycle) -> bool {
        self.direct.iter().all(|&device| simulator.get(device).is_at_rest(now))
            && self.cached.iter().all(|&device| simulator.get(device).is_at_rest(now))
    }

    /// Makes the transfers that are due, in the order of the devices. Returns what they wrote.
    pub fn transfer(&self, simulator: &mut Simulator) -> Vec<(u16, Range<u32>)> {
        let Some(requests) = &self.transfers else { return Vec::new() };
        let mut due: Vec<usize> = std::iter::from_fn(|| simulator.take(requests)).collect();
        due.sort_unstable();
        due.into_iter()
            .filter_map(|index| simulator.get_mut(self.direct[index]).transfer_at_once())
            .collect()
    }
}

/// Links every device to every core, and to the homes. `make` gives the device at an index.
pub fn attach(
    builder: &mut Builder,
    (model, interconnect): (&Model, Option<&Connected>),
    holders: &[Holder],
    make: impl Fn(usize, &DeviceSpec) -> (Box<dyn Device>, Setting),
) -> Devices {
    let mut devices = Devices::default();
    if model.devices.is_empty() {
        holders.iter().for_each(|&(holder, _)| builder.leave_unlinked(holder, FROM_DEVICES));
    }
    for (index, spec) in model.devices.iter().enumerate() {
        let (name, (device, setting)) = (format!("device.{}", spec.name), make(index, spec));
        let handle = if let Some(interconnect) = interconnect {
            type Cached = DeviceComponent<true>;
            let handle = builder.add(name, Cached::new(spec.clone(), device, setting));
            interconnect.attach(
                builder,
                (handle, Cached::TO_HOME, Cached::FROM_HOME),
                &[model.cores + index],
            );
            devices.cached.push(handle);
            handle.untyped()
        } else {
            type Direct = DeviceComponent<false>;
            let handle = builder.add(name, Direct::new(spec.clone(), device, setting));
            let requests = devices.transfers.get_or_insert_with(|| builder.outlet());
            builder.link_out(handle, Direct::TO_MACHINE, requests, 1);
            devices.direct.push(handle);
            handle.untyped()
        };
        let interrupts = devices.interrupts.get_or_insert_with(|| builder.outlet());
        builder.link_out(handle, TO_PINS, interrupts, spec.latency);
        builder.guide(handle, index % model.cores);
        for &(holder, ref cores) in holders {
            builder.link(holder, TO_SYSTEM.at(1 + index), handle, FROM_CORES, spec.latency);
            for &core in cores {
                builder.link(handle, TO_CORE.at(core), holder, FROM_DEVICES, spec.latency);
            }
        }
    }
    devices
}
