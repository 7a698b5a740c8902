//! What joins the L1s to the homes of their lines: the seam, and the built-in bus and mesh.
//!
//! An *agent* is whoever asks a home for lines. Agents are numbered: the cores, and then the devices.

mod bus;
mod fabric;
pub(crate) mod mesh;
mod packets;

pub use bus::SharedBus;
pub(crate) use fabric::HomeParts;
pub use fabric::{Connected, Fabric};
pub use mesh::Grid;
pub use packets::Packet;

/// A way to join the cores to the L2.
///
/// One of your own adds a [`Component`](coreswap_sim::Component) that carries [`Packet`]s between
/// tiles, and hands it to [`Fabric::carry_packets`].
pub trait Interconnect: Send + Sync + 'static {
    /// Adds its components to a machine that is being built.
    fn connect(&self, fabric: Fabric<'_>) -> Connected;
}
