//! What a channel remembers of the last cycles, each packed so that one comparison asks about it.

/// From one cycle's stamp to the next's. The values between are free to say more.
const TICK: u32 = 1 << 12;
/// In a claim: the packet's tail has yet to pass. Time starts over before it gets there.
const UNDER_WAY: u32 = 1 << 31;

/// A cycle, counting only those in which the mesh has packets.
#[derive(Clone, Copy, Default)]
pub struct Stamp(u32);

impl Stamp {
    #[inline(always)]
    pub fn next(self) -> Self {
        Self(self.0 + TICK)
    }

    /// Whether time has to start over.
    #[inline(always)]
    pub fn is_last(self) -> bool {
        self.0 + TICK == UNDER_WAY
    }
}

/// When a flit in a buffer last tried to leave, and whether it did.
#[derive(Clone, Copy, Default)]
pub struct Attempt(u32);

impl Attempt {
    #[inline(always)]
    pub fn new(now: Stamp, moved: bool) -> Self {
        Self(now.0 + u32::from(moved))
    }

    #[inline(always)]
    pub fn was_in(self, now: Stamp) -> bool {
        self.0 >= now.0
    }

    #[inline(always)]
    pub fn moved_in(self, now: Stamp) -> bool {
        self.0 > now.0
    }
}

/// When a flit last entered a channel, which flit that was, and whether its packet still owns it.
#[derive(Clone, Copy, Default)]
pub struct Claim(u32);

impl Claim {
    /// `place` is the flit's among the cycle's fresh ones, counted from 1, or 0 if it is older.
    #[inline(always)]
    pub fn new(now: Stamp, place: u32, under_way: bool) -> Self {
        Self((now.0 + place) | (u32::from(under_way) * UNDER_WAY))
    }

    /// Whether it keeps a flit out: a head, if another packet owns the channel or has just used it.
    #[inline(always)]
    pub fn bars(self, is_head: bool, now: Stamp) -> bool {
        self.0 & u32::from(is_head).wrapping_neg() >= now.0
    }

    /// The index among this cycle's fresh flits of the one that made it, if one did.
    #[inline(always)]
    pub fn fresh_index(self, now: Stamp) -> Option<usize> {
        (self.0 & !UNDER_WAY).checked_sub(now.0 + 1).map(|index| index as usize)
    }

    pub fn without_time(self) -> Self {
        Self(self.0 & UNDER_WAY)
    }
}
