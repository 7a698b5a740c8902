//! What every replaceable part of a machine has in common.

use std::panic::{RefUnwindSafe, UnwindSafe};

use dyn_clone::DynClone;

/// Plain data: any type that is `Clone` and has no cells or thread-bound fields is one.
///
/// A clone must share no changing state with its original, since the simulator may keep one as a
/// snapshot.
pub trait Part: DynClone + Send + Sync + UnwindSafe + RefUnwindSafe + 'static {}

impl<T: Clone + Send + Sync + UnwindSafe + RefUnwindSafe + 'static> Part for T {}
