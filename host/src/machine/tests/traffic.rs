//! A stand-in for a core, which makes the requests that a script asks for.

use std::convert::Infallible;
use std::ops::Range;

use coreswap_emu::memory::Space;
use coreswap_emu::ports::{
    Access, AccessKind, CoreCounters, Cores, EarlyRequests, Memory, Progress, Requests,
};
use coreswap_sim::Cycle;

/// A data access, with a fetch beside it if any, after a pause.
#[derive(Clone, Copy, Default)]
pub struct Step {
    pub pause: Cycle,
    pub requests: Requests,
    /// The upper word of a doubleword that it stores.
    pub upper: u32,
    /// A later access, whose line it asks for at once. Such a step has no pause.
    pub early: Option<Access>,
}

impl Step {
    pub fn new(kind: AccessKind, addr: u32, data: u32) -> Self {
        let access = Some(Access { kind, bytes: 0xf, addr, data });
        Self { requests: Requests { fetch: None, access, pc: 0 }, ..Self::default() }
    }

    pub fn double(kind: AccessKind, addr: u32, data: u64) -> Self {
        let access = Some(Access::double(kind, addr, data as u32));
        let requests = Requests { fetch: None, access, pc: 0 };
        Self { requests, upper: (data >> 32) as u32, ..Self::default() }
    }

    /// Only asks for the line of this step's access.
    pub fn early(self) -> Self {
        Self { early: self.requests.access, ..Self::default() }
    }

    pub fn after(self, pause: Cycle) -> Self {
        Self { pause, ..self }
    }
}

pub trait Script: Send + 'static {
    /// What all the scripts of a run share, between cycles.
    type System: Default;

    fn next(&mut self) -> Option<Step>;
    /// The last step's access was answered in cycle `now`.
    fn answered(&mut self, now: Cycle, access: &Access, answer: u64);
    /// Serves its access to the device page, just before cycle `now`. Returns what it wrote.
    fn serve(&mut self, _: &mut Self::System, _now: Cycle, _: &Space) -> Option<Range<u32>> {
        None
    }
}

pub struct Traffic<S> {
    script: Option<S>,
    open: Option<Requests>,
    upper: u32,
    early: Option<Access>,
    starts: Cycle,
}

impl<S: Script> Traffic<S> {
    pub fn new(script: S) -> Self {
        let mut traffic =
            Self { script: Some(script), open: None, upper: 0, early: None, starts: 0 };
        traffic.advance(0);
        traffic
    }

    fn advance(&mut self, now: Cycle) {
        let step = self.script().next();
        self.open = step.map(|step| step.requests);
        self.upper = step.map_or(0, |step| step.upper);
        self.early = step.and_then(|step| step.early);
        self.starts = now + step.map_or(0, |step| step.pause);
    }

    pub fn script(&mut self) -> &mut S {
        self.script.as_mut().unwrap()
    }

    pub fn finished(&mut self) -> Option<S> {
        self.script.take().filter(|_| self.open.is_none())
    }
}

impl<S: Script> Cores for Traffic<S> {
    type Error = Infallible;

    fn count(&self) -> usize {
        1
    }

    fn requests(&self, _core: usize, now: u64) -> Requests {
        self.open.filter(|_| now >= self.starts).unwrap_or_default()
    }

    fn early_requests(&self, _core: usize) -> EarlyRequests {
        let mut requests = EarlyRequests::default();
        requests.line = self.early.map(|access| (access, 0));
        requests
    }

    fn upper_data(&self, _core: usize) -> u32 {
        self.upper
    }

    fn run(&mut self, memory: &mut impl Memory, mut now: u64) -> Result<Progress, Infallible> {
        loop {
            let mut blocked = now >= self.starts;
            if let Some(open) = self.open.as_mut().filter(|_| blocked) {
                if let Some(access) = open.access
                    && let Some(answer) = match access.is_double() {
                        true => memory.access_double(0, now, &access, self.upper, 0),
                        false => memory.access(0, now, &access, 0).map(u64::from),
                    }
                {
                    self.script.as_mut().unwrap().answered(now, &access, answer);
                    open.access = None;
                }
                self.early = self.early.filter(|access| !memory.request_line(0, now, access, 0));
                open.fetch = open.fetch.filter(|&addr| memory.fetch(0, now, addr).is_none());
                if *open == Requests::default() && self.early.is_none() {
                    self.advance(now + 1);
                    blocked = false;
                }
            }
            now += 1;
            if blocked || now >= memory.limit() {
                return Ok(Progress { reached: now, blocked });
            }
        }
    }

    fn counters(&mut self) -> Result<Vec<CoreCounters>, Infallible> {
        Ok(vec![CoreCounters::default()])
    }
}
