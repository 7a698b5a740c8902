//! What a scheduler knows of a model.

use super::Slot;

/// One call of a component.
#[derive(Clone, Debug, Default)]
pub struct Task {
    pub instance: usize,
    /// Barriers separate sections, so each is scheduled and balanced apart.
    pub section: usize,
    /// Nanoseconds, at least 1.
    pub cost: u64,
    /// How many signals it reads.
    pub inputs: u64,
    /// Earlier tasks of its section that must finish first.
    pub needs: Vec<usize>,
    /// Tasks of its section that may not run at the same time. Each lists this one too.
    pub conflicts: Vec<usize>,
}

/// What the model's author has said of an instance.
#[derive(Clone, Copy, Debug, Default)]
pub struct Traits {
    /// It runs on thread 0.
    pub pinned: bool,
    pub tile: Option<usize>,
}

#[derive(Clone, Debug, Default)]
pub struct Graph {
    pub tasks: Vec<Task>,
    pub instances: Vec<Traits>,
    /// Pairs of instances, with the signals of one connection between them.
    pub connections: Vec<(usize, usize, u64)>,
}

impl Graph {
    pub fn sections(&self) -> usize {
        self.tasks.iter().map(|task| task.section + 1).max().unwrap_or(0)
    }

    pub fn is_pinned(&self, task: usize) -> bool {
        self.instances[self.tasks[task].instance].pinned
    }

    pub fn successors(&self) -> Vec<Vec<usize>> {
        let mut successors = vec![Vec::new(); self.tasks.len()];
        for (index, task) in self.tasks.iter().enumerate() {
            task.needs.iter().for_each(|&need| successors[need].push(index));
        }
        successors
    }

    /// The longest path from each task on, where the edges into a task cost `edge` of it.
    pub fn path_lengths(&self, edge: impl Fn(&Task) -> u64) -> Vec<u64> {
        let mut lengths = vec![0; self.tasks.len()];
        for (index, task) in self.tasks.iter().enumerate().rev() {
            lengths[index] += task.cost;
            for &need in &task.needs {
                lengths[need] = lengths[need].max(lengths[index] + edge(task));
            }
        }
        lengths
    }

    /// Whether `task` needs `earlier`, directly or through others.
    pub fn follows(&self, task: usize, earlier: usize) -> bool {
        let mut open = std::collections::BTreeSet::from([task]);
        while let Some(next) = open.pop_last().filter(|&next| next >= earlier) {
            if next == earlier {
                return true;
            }
            open.extend(&self.tasks[next].needs);
        }
        false
    }

    /// The cost of all tasks.
    pub fn work(&self) -> u64 {
        self.tasks.iter().map(|task| task.cost).sum()
    }

    /// When each section ends, and whether it has tasks beyond thread 0.
    pub fn spans(&self, slots: &[Slot]) -> Vec<(u64, bool)> {
        let mut spans = vec![(0, false); self.sections()];
        for (task, slot) in self.tasks.iter().zip(slots) {
            let (end, shared) = &mut spans[task.section];
            *end = (slot.start + task.cost).max(*end);
            *shared |= slot.thread > 0;
        }
        spans
    }
}
