//! Every driver in front of an emulated board. No test here opens a real device.

mod conformance;
mod contract;
mod devices;
mod mapped;
mod noise;
mod noisy;
mod rig;
