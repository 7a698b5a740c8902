//! The flat arrays behind signals and inboxes.

mod queue;

use std::any::{Any, TypeId};

pub use queue::Queue;

/// An array of one type, which its users reach by address.
pub struct Block {
    pub first: *mut u8,
    pub len: usize,
    pub stride: usize,
    /// The `T` of the ports that may point here.
    carries: TypeId,
    is_queue: bool,
    _owner: Box<dyn Any + Send>,
}

#[allow(unsafe_code)]
// SAFETY: `first` points into `_owner`, which is `Send` and moves with it.
unsafe impl Send for Block {}

impl Block {
    fn new<E: Default + Send + 'static>(len: usize, carries: TypeId, is_queue: bool) -> Self {
        let mut owner: Vec<E> = (0..len).map(|_| E::default()).collect();
        let first = owner.as_mut_ptr().cast();
        Self { first, len, stride: size_of::<E>(), carries, is_queue, _owner: Box::new(owner) }
    }

    pub fn values<T: Default + Send + 'static>(len: usize) -> Self {
        Self::new::<T>(len, TypeId::of::<T>(), false)
    }

    pub fn queues<T: Send + 'static>(len: usize) -> Self {
        Self::new::<Queue<T>>(len, TypeId::of::<T>(), true)
    }

    pub fn holds(&self, carries: TypeId, is_queue: bool) -> bool {
        (carries, is_queue) == (self.carries, self.is_queue)
    }

    pub fn address(&self, offset: usize, carries: TypeId, is_queue: bool) -> *mut u8 {
        let fits = offset < self.len && self.holds(carries, is_queue);
        assert!(fits, "a handle or outlet of one model was used in another");
        self.first.wrapping_add(offset * self.stride)
    }
}

/// A block, and a place in it.
pub type Home = (usize, usize);
