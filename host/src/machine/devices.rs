//! Putting a model's devices into it.

use std::ops::Range;

use coreswap_sim::{Builder, Handle, Outlet, Simulator};

use crate::device::{Device, DeviceComponent, FROM_CORES, Setting, TO_CORE};
use crate::interconnect::Connected;
use crate::l1_subsystem::{FROM_DEVICES, TO_SYSTEM};
use crate::model::{DeviceSpec, Model};

/// A component that holds some cores' ports, and those cores' numbers.
pub type Holder = (Handle<()>, Vec<usize>);

/// The devices of a machine with no homes, whose transfers are made between cycles.
#[derive(Default)]
pub struct DirectTransfers {
    requests: Option<Outlet<usize>>,
    devices: Vec<Handle<DeviceComponent<false>>>,
}

impl DirectTransfers {
    /// Makes those that are due, in the order of the devices. Returns what they wrote.
    pub fn make(&self, simulator: &mut Simulator) -> Vec<(u16, Range<u32>)> {
        let Some(requests) = &self.requests else { return Vec::new() };
        let mut due: Vec<usize> = std::iter::from_fn(|| simulator.take(requests)).collect();
        due.sort_unstable();
        due.into_iter()
            .filter_map(|index| simulator.get_mut(self.devices[index]).transfer_at_once())
            .collect()
    }
}

/// Links every device to every core, and to the homes. `make` gives the device at an index.
pub fn attach(
    builder: &mut Builder,
    (model, interconnect): (&Model, Option<&Connected>),
    holders: &[Holder],
    make: impl Fn(usize, &DeviceSpec) -> (Box<dyn Device>, Setting),
) -> DirectTransfers {
    let mut direct = DirectTransfers::default();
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
            handle.untyped()
        } else {
            type Direct = DeviceComponent<false>;
            let handle = builder.add(name, Direct::new(spec.clone(), device, setting));
            let requests = direct.requests.get_or_insert_with(|| builder.outlet());
            builder.link_out(handle, Direct::TO_MACHINE, requests, 1);
            direct.devices.push(handle);
            handle.untyped()
        };
        builder.guide(handle, index % model.cores);
        for &(holder, ref cores) in holders {
            builder.link(holder, TO_SYSTEM.at(1 + index), handle, FROM_CORES, spec.latency);
            for &core in cores {
                builder.link(handle, TO_CORE.at(core), holder, FROM_DEVICES, spec.latency);
            }
        }
    }
    direct
}
