//! Many runs, each a process of its own, and the folder that keeps their results.

mod attempt;
mod axis;
mod folder;
pub mod local;
mod plan;
pub mod slurm;

pub use axis::{Axis, AxisError, combinations};
pub use folder::{Folder, FolderError};
pub use plan::{Plan, Point, digest, digest_file};

/// Whom a sweep tells how it is going.
pub trait Progress {
    /// The run now has an outcome in the folder.
    fn ended(&mut self, point: &Point);
    fn note(&mut self, text: &str);
}
