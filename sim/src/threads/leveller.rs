//! Evens out a group's lanes between schedules, since which of them are busy changes faster than a profile.

/// Loads are in these parts of a job.
const JOB: i64 = 64;
/// A moved lane takes its state along, so a thread must be this far over, summed over rounds.
const PATIENCE: i64 = 32 * JOB;
const LONGEST_HEAD_START: i64 = 8 * JOB;

#[derive(Clone, Default)]
pub struct Leveller {
    /// Each thread's load beyond the mean since the last move, times the number of threads.
    surplus: Vec<i64>,
    /// How much more thread 0 gets through than another. It settles where it waits in half of the rounds.
    head_start: i64,
}

impl Leveller {
    /// Takes a round's jobs by thread. Returns a thread that should give a lane to another.
    #[inline]
    pub fn note(
        &mut self,
        jobs: impl ExactSizeIterator<Item = usize> + Clone,
    ) -> Option<(usize, usize)> {
        let (threads, Self { surplus, head_start }) = (jobs.len(), self);
        let loads = jobs
            .enumerate()
            .map(|(thread, jobs)| JOB * jobs as i64 + *head_start * i64::from(thread > 0));
        let total: i64 = loads.clone().sum();
        surplus.resize(threads, 0);
        surplus
            .iter_mut()
            .zip(loads)
            .for_each(|(surplus, load)| *surplus += load * threads as i64 - total);
        let from = (0..threads).find(|&thread| surplus[thread] > PATIENCE * threads as i64)?;
        let to = (0..threads).min_by_key(|&thread| surplus[thread])?;
        surplus.fill(0);
        Some((from, to))
    }

    /// Takes whether thread 0 had to wait for the others.
    #[inline]
    pub fn waited(&mut self, waited: bool) {
        let moved = self.head_start + if waited { 1 } else { -1 };
        self.head_start = moved.clamp(-LONGEST_HEAD_START, LONGEST_HEAD_START);
    }
}

#[test]
fn moves_a_lane_for_a_lasting_difference_and_not_for_jitter() {
    let mut leveller = Leveller::default();
    let jitter = [[24, 18], [18, 24]].into_iter().cycle().take(1000);
    assert_eq!(jitter.filter_map(|jobs| leveller.note(jobs.into_iter())).count(), 0);
    (0..200).for_each(|_| leveller.waited(true));
    assert_eq!((0..50).find_map(|_| leveller.note([20, 20].into_iter())), Some((1, 0)));
    assert_eq!((0..10).find_map(|_| leveller.note([9, 20, 3].into_iter())), Some((1, 2)));
}
