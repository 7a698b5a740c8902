//! Automata whose states are collision matrices, so that every question is one look-up.
//!
//! A state is the offset of its row of transitions. The row's first columns are for 0 to
//! [`STRIDE`] idle cycles, so that a short gap is one look-up too. A column for each operation follows.

use std::collections::HashMap;
use std::sync::Arc;

use super::{CollisionMatrix, Cycles, Detector, Error, Table};

const STRIDE: usize = 8;
const FIRST_OPERATION: usize = STRIDE + 1;

/// The state in which nothing is forbidden.
const EMPTY: u32 = 0;
const ILLEGAL: u32 = u32::MAX;
const UNBUILT: u32 = u32::MAX - 1;

/// Detects hazards with an automaton that is built whole beforehand. Clones share it.
#[derive(Clone, Debug)]
pub struct Automaton {
    state: u32,
    transitions: Arc<[u32]>,
    states: usize,
}

impl Automaton {
    /// The most states that are built, which bounds the memory at about 50 MiB.
    pub const MAX_STATES: usize = 1 << 16;

    /// An idle unit.
    ///
    /// # Errors
    ///
    /// If more than [`Self::MAX_STATES`] states can be reached.
    pub fn new(table: &Table) -> Result<Self, Error> {
        let mut graph = Graph::new(table);
        let mut state = 0;
        while state < graph.transitions.len() {
            for column in [1].into_iter().chain(FIRST_OPERATION..graph.width) {
                if graph.transitions[state + column] == UNBUILT {
                    graph.build(state as u32, column);
                }
            }
            if graph.matrices.len() > Self::MAX_STATES {
                return Err(Error::States);
            }
            state += graph.width;
        }
        let mut transitions = graph.transitions;
        for state in (0..transitions.len()).step_by(graph.width) {
            for gap in 2..=STRIDE {
                transitions[state + gap] = transitions[transitions[state + gap - 1] as usize + 1];
            }
        }
        Ok(Self { state: EMPTY, transitions: transitions.into(), states: graph.matrices.len() })
    }

    /// The number of states.
    pub fn states(&self) -> usize {
        self.states
    }

    #[inline]
    fn follow(&mut self, column: usize) -> u32 {
        self.state = self.transitions[self.state as usize + column];
        self.state
    }
}

impl Detector for Automaton {
    #[inline]
    fn allows(&self, operation: usize) -> bool {
        self.transitions[self.state as usize + FIRST_OPERATION + operation] != ILLEGAL
    }

    #[inline]
    fn start(&mut self, operation: usize) {
        self.follow(FIRST_OPERATION + operation);
    }

    #[inline]
    fn idle(&mut self, cycles: u64) {
        idle_in_strides(cycles, |column| self.follow(column));
    }
}

/// Detects hazards with an automaton whose states are built when they are first entered.
#[derive(Clone, Debug)]
pub struct LazyAutomaton {
    state: u32,
    graph: Graph,
}

impl LazyAutomaton {
    /// The most states that are kept, which bounds the memory at about 6 MiB. Past that they are
    /// forgotten and built again, which changes no answer.
    pub const MAX_STATES: usize = 1 << 13;

    /// An idle unit.
    pub fn new(table: &Table) -> Self {
        Self { state: EMPTY, graph: Graph::new(table) }
    }

    /// The number of states that exist now.
    pub fn states(&self) -> usize {
        self.graph.matrices.len()
    }

    #[inline]
    fn follow(&mut self, column: usize) -> u32 {
        self.state = match self.graph.transitions[self.state as usize + column] {
            UNBUILT => self.build(column),
            next => next,
        };
        self.state
    }

    #[cold]
    #[inline(never)]
    fn build(&mut self, column: usize) -> u32 {
        let full = self.states() == Self::MAX_STATES;
        let state = if full { self.graph.forget_all_but(self.state) } else { self.state };
        self.graph.build(state, column)
    }
}

impl Detector for LazyAutomaton {
    #[inline]
    fn allows(&self, operation: usize) -> bool {
        self.graph.transitions[self.state as usize + FIRST_OPERATION + operation] != ILLEGAL
    }

    #[inline]
    fn start(&mut self, operation: usize) {
        self.follow(FIRST_OPERATION + operation);
    }

    #[inline]
    fn idle(&mut self, cycles: u64) {
        idle_in_strides(cycles, |column| self.follow(column));
    }
}

#[inline]
fn idle_in_strides(mut cycles: u64, mut follow: impl FnMut(usize) -> u32) {
    while cycles > STRIDE as u64 {
        if follow(STRIDE) == EMPTY {
            return;
        }
        cycles -= STRIDE as u64;
    }
    follow(cycles as usize);
}

/// The states found so far.
#[derive(Clone, Debug)]
struct Graph {
    transitions: Vec<u32>,
    width: usize,
    matrices: Vec<Arc<[Cycles]>>,
    known: HashMap<Arc<[Cycles]>, u32>,
    /// Works out where a transition leads.
    scratch: CollisionMatrix,
}

impl Graph {
    fn new(table: &Table) -> Self {
        let mut graph = Self {
            transitions: Vec::new(),
            width: FIRST_OPERATION + table.operations(),
            matrices: Vec::new(),
            known: HashMap::new(),
            scratch: CollisionMatrix::new(table),
        };
        graph.state_of_scratch();
        graph
    }

    /// Fills in a transition, and returns where it leads.
    fn build(&mut self, state: u32, column: usize) -> u32 {
        self.scratch.forbidden.copy_from_slice(&self.matrices[state as usize / self.width]);
        match column.checked_sub(FIRST_OPERATION) {
            Some(operation) => self.scratch.start(operation),
            None => self.scratch.idle(column as u64),
        }
        let next = self.state_of_scratch();
        self.transitions[state as usize + column] = next;
        next
    }

    /// Starts again with the empty state and `state`, and returns what that is called now.
    fn forget_all_but(&mut self, state: u32) -> u32 {
        let kept = Arc::clone(&self.matrices[state as usize / self.width]);
        self.transitions.clear();
        self.matrices.clear();
        self.known.clear();
        self.scratch.forbidden.fill(0);
        self.state_of_scratch();
        self.scratch.forbidden.copy_from_slice(&kept);
        self.state_of_scratch()
    }

    fn state_of_scratch(&mut self) -> u32 {
        if let Some(&state) = self.known.get(&*self.scratch.forbidden) {
            return state;
        }
        let state = self.transitions.len() as u32;
        let legality = |operation| if self.scratch.allows(operation) { UNBUILT } else { ILLEGAL };
        self.transitions.push(state);
        self.transitions.extend([UNBUILT; STRIDE]);
        self.transitions.extend((0..self.width - FIRST_OPERATION).map(legality));
        let matrix: Arc<[Cycles]> = Arc::from(&*self.scratch.forbidden);
        self.known.insert(Arc::clone(&matrix), state);
        self.matrices.push(matrix);
        state
    }
}
