//! All the routers of a mesh as one component: the fast way. [`router`](super::router) has the rules.
//!
//! It has no routers and no buffers, only lists of flits. Each cycle goes through those that are ready,
//! oldest first, and a flit moves unless an earlier one has taken its input or its output.

use coreswap_sim::{Commit, Component, Counters, Cycle, Inbox, Outbox, Port, Wake};

use super::channels::{Channels, Flit, Flits};
use super::class::Class;
use super::shape::{Shape, WAYS};
use super::sources::Sources;
use super::tally::{Deadlock, Tally, report_links};

pub struct Network<C: Class> {
    shape: Shape,
    sources: Sources<C::Out>,
    channels: Channels,
    /// A ring: the flits that become ready in this cycle and in each of those that a hop takes.
    calendar: Vec<Flits>,
    today: usize,
    /// Flits that are ready, in order of age and then of input.
    waiting: Vec<Flit>,
    /// Those that reach their tiles in this cycle.
    arrivals: Flits,
    /// The next cycle, while there are packets.
    due: Cycle,
    last_moved: Cycle,
    tally: Tally,
}

impl<C: Class> Network<C> {
    pub const FROM_TILES: Inbox<C::In> = Inbox::new(0, "from_tiles");
    pub const TO_TILE: Outbox<C::Out> = Outbox::new(1, "to_tile");

    pub fn new(shape: Shape) -> Self {
        let (sources, channels) = (Sources::new(&shape), Channels::new::<C>(&shape));
        let calendar = (0..=shape.hop_cycles).map(|_| Flits::default()).collect();
        let (today, waiting, arrivals, due, last_moved, tally) = Default::default();
        Self {
            shape,
            sources,
            channels,
            calendar,
            today,
            waiting,
            arrivals,
            due,
            last_moved,
            tally,
        }
    }

    #[inline(always)]
    fn cycle(&mut self, now: Cycle, io: &mut impl Commit) {
        let Self { shape, sources, channels, calendar, waiting, arrivals, .. } = self;
        while let Some(message) = io.receive_by(Self::FROM_TILES, now) {
            // The link has already spent the first router's delay.
            C::pack(shape, message, |packet| sources.add(packet, now - shape.hop_cycles));
        }
        let yesterday = self.today;
        self.today =
            std::hint::select_unpredictable(yesterday + 1 == calendar.len(), 0, yesterday + 1);
        let [fresh, onward] = calendar
            .get_disjoint_mut([self.today, yesterday])
            .expect("a hop takes a cycle or more");
        sources.feed(channels, fresh);
        channels.cycle(waiting, fresh.all(), [onward, arrivals]);
        if onward.all().len() + arrivals.all().len() > 0 {
            self.last_moved = now;
        }
        for flit in arrivals.all().iter().filter(|flit| flit.is_tail()) {
            let parcel = sources.finish(flit.packet());
            self.tally.arrived(parcel.hops(), now - parcel.entered);
            io.send_at(
                Self::TO_TILE.at(C::exit(flit.router(), &parcel.message)),
                now,
                parcel.message,
            );
        }
    }

    #[cold]
    fn deadlock(&self, cycle: Cycle) -> Deadlock {
        let mut stuck: Vec<usize> = self.waiting.iter().map(|flit| flit.router()).collect();
        stuck.sort_unstable();
        stuck.dedup();
        Deadlock { cycle, routers: stuck.into_iter().map(|at| C::router_name(at)).collect() }
    }
}

impl<C: Class> Component for Network<C> {
    const PORTS: &[Port] = &[Self::FROM_TILES.port(), Self::TO_TILE.port()];

    fn width(&self, port: &Port) -> usize {
        [1, C::exits(&self.shape)][port.index()]
    }

    fn end(&mut self, io: &mut impl Commit) -> Wake {
        let horizon = io.safe_horizon();
        loop {
            let idle = self.sources.is_idle();
            let now = if idle { io.next_arrival(Self::FROM_TILES) } else { self.due };
            if now >= horizon {
                return Wake::At(now);
            }
            self.cycle(now, io);
            self.due = now + 1;
            if now - self.last_moved > self.shape.hop_cycles {
                io.fail(self.deadlock(now).into());
                return Wake::OnInput;
            }
        }
    }

    fn report(&self, counters: &mut Counters) {
        self.tally.report(counters);
        for router in 0..self.shape.routers() {
            let carried = |way| self.channels.carried(self.shape.neighbour(router, way), way);
            report_links(counters, router, WAYS.map(carried));
        }
    }
}
