//! What gdb is shown of each thread.
//!
//! gdb holds some threads still while it steps another, and hears of one stop at a time. The machine
//! can do neither without changing its cycles. So what threads do is queued, and gdb sees a thread as
//! it was at the last of its deeds that has left the queue.

use std::collections::{BTreeMap, VecDeque};

use coreswap_emu::mailbox::Context;
use coreswap_emu::ports::Access;
use coreswap_emu::system::GuestThread;

/// The most deeds that wait for threads that gdb holds. Older ones are passed over.
pub const MOST_HELD: usize = 1 << 15;

pub type Id = u32;

#[expect(clippy::large_enum_variant, reason = "most deeds are the large one")]
pub enum Deed {
    /// It is about to run an instruction, with these registers.
    Arrived(Context),
    /// That instruction made an access.
    Accessed(Access),
}

#[derive(Default)]
pub struct Threads {
    /// Those at the last stop, with their descriptions.
    pub listed: BTreeMap<Id, String>,
    shown: BTreeMap<Id, Context>,
    /// By slot, registers that gdb has written and the thread has yet to get.
    edits: BTreeMap<Id, BTreeMap<usize, u32>>,
    queue: VecDeque<(Id, Deed)>,
    /// What came up in the queue while its thread was held.
    held: VecDeque<(Id, Deed)>,
    /// Whether any deed has been passed over.
    pub overflowed: bool,
}

impl Threads {
    pub fn note(&mut self, id: Id, deed: Deed) {
        self.queue.push_back((id, deed));
    }

    /// The next deed of a thread that may move, which is shown as having done it.
    pub fn next(&mut self, moves: impl Fn(Id) -> bool) -> Option<(Id, Deed)> {
        loop {
            let next = self.queue.pop_front()?;
            if moves(next.0) {
                self.show(&next);
                return Some(next);
            }
            self.held.push_back(next);
            if self.held.len() > MOST_HELD
                && let Some(oldest) = self.held.pop_front()
            {
                self.show(&oldest);
                self.overflowed = true;
            }
        }
    }

    fn show(&mut self, (id, deed): &(Id, Deed)) {
        if let Deed::Arrived(context) = deed {
            self.shown.insert(*id, context.clone());
        }
    }

    /// Puts what was held back into the queue, for when other threads may move.
    pub fn unhold(&mut self) {
        self.held.append(&mut self.queue);
        std::mem::swap(&mut self.held, &mut self.queue);
    }

    /// Whether a thread is further on than gdb has been shown.
    pub fn is_ahead(&self, id: Id) -> bool {
        self.queue.iter().chain(&self.held).any(|(doer, _)| *doer == id)
    }

    /// Lists the `living`, and those whose end gdb has yet to see, such as the one that has `stopped`.
    pub fn list(&mut self, living: Vec<GuestThread>, stopped: Option<Id>) {
        self.edits.retain(|id, _| living.iter().any(|thread| thread.id == *id));
        self.listed.clear();
        for GuestThread { id, description, context, .. } in living {
            self.listed.insert(id, description);
            self.shown.entry(id).or_insert(context);
        }
        for id in self.queue.iter().chain(&self.held).map(|(id, _)| *id).chain(stopped) {
            if self.shown.contains_key(&id) {
                self.listed.entry(id).or_insert_with(|| format!("thread {id} is exiting"));
            }
        }
        self.shown.retain(|id, _| self.listed.contains_key(id));
    }

    pub fn registers(&self, id: Id) -> Option<Context> {
        let mut context = self.shown.get(&id)?.clone();
        self.edits.get(&id).into_iter().flatten().for_each(|(&slot, &new)| context.0[slot] = new);
        Some(context)
    }

    /// Keeps the registers that differ from the thread's own, until it can take them.
    pub fn edit(&mut self, id: Id, new: &Context) {
        let Some(old) = self.shown.get(&id) else { return };
        let changed = new.0.into_iter().enumerate().filter(|&(slot, word)| old.0[slot] != word);
        self.edits.insert(id, changed.collect());
    }

    pub fn has_edits(&self) -> bool {
        !self.edits.is_empty()
    }

    /// Moves a thread's edits into its true registers. Returns whether it had any.
    pub fn deliver(&mut self, id: Id, registers: &mut Context) -> bool {
        let (Some(edited), Some(edits)) = (self.registers(id), self.edits.remove(&id)) else {
            return false;
        };
        self.shown.insert(id, edited);
        edits.into_iter().for_each(|(slot, word)| registers.0[slot] = word);
        true
    }
}
