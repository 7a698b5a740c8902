//! Putting a model's devices into it.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use coreswap_adapters::{BoardError, DeviceAdapter, Setup};
use coreswap_sim::{Builder, Cycle, Handle, Outlet, Simulator};

use crate::device::{Body, DeviceComponent, FROM_CORES, Interrupt, Setting, TO_CORE, TO_PINS};
use crate::interconnect::Connected;
use crate::l1_subsystem::{FROM_DEVICES, TO_SYSTEM};
use crate::model::{DeviceSpec, Model};
use crate::totals::Totals;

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

    /// Adds the round trips and the time of the devices in Verilog.
    pub fn add_links(&self, simulator: &mut Simulator, totals: &mut Totals) {
        let mut add = |board: Option<&mut DeviceAdapter>| {
            let Some(board) = board else { return };
            totals.add_link(board.round_trips(), board.retries(), board.time_split());
        };
        self.direct.iter().for_each(|&device| add(simulator.get_mut(device).board()));
        self.cached.iter().for_each(|&device| add(simulator.get_mut(device).board()));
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

/// Opens and resets the boards of the model's devices in Verilog.
pub fn connect(
    model: &Model,
    setup: &Setup,
    interrupt: &Arc<AtomicBool>,
) -> Result<Vec<DeviceAdapter>, BoardError> {
    let opened = model.device_backends().map(|it| it.open(setup.arch, vec![0], None, interrupt));
    (opened.filter_map(Result::transpose))
        .map(|board| DeviceAdapter::connect(board?, setup, Arc::clone(interrupt)))
        .collect()
}

/// Links every device to every core, and to the homes. `make` gives the device at an index.
pub fn attach(
    builder: &mut Builder,
    (model, interconnect): (&Model, Option<&Connected>),
    holders: &[Holder],
    mut make: impl FnMut(usize, &DeviceSpec) -> (Body, Setting),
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
        // Like every board, a device's keeps its driver on the main thread.
        match spec.backend() {
            Some(_) => builder.pin(handle),
            None => builder.guide(handle, index % model.cores),
        }
        for &(holder, ref cores) in holders {
            builder.link(holder, TO_SYSTEM.at(1 + index), handle, FROM_CORES, spec.latency);
            for &core in cores {
                builder.link(handle, TO_CORE.at(core), holder, FROM_DEVICES, spec.latency);
            }
        }
    }
    devices
}
