//! Evens out a group's lanes between schedules, since which of them are busy changes faster than a profile.

/// Jobs that thread 0 gets through while the others hear of theirs and report back.
const HEAD_START: i64 = 2;
/// A moved lane takes its state along, so a thread must be this many jobs over, summed over rounds.
const PATIENCE: i64 = 24;

/// Each thread's jobs beyond the mean since the last move, times the number of threads.
#[derive(Clone, Default)]
pub struct Leveller(Vec<i64>);

impl Leveller {
    /// Takes a round's jobs by thread. Returns a thread that should give a lane to another.
    #[inline]
    pub fn note(
        &mut self,
        jobs: impl ExactSizeIterator<Item = usize> + Clone,
    ) -> Option<(usize, usize)> {
        let threads = jobs.len();
        let loads =
            jobs.enumerate().map(|(thread, jobs)| jobs as i64 + HEAD_START * i64::from(thread > 0));
        let total: i64 = loads.clone().sum();
        self.0.resize(threads, 0);
        self.0
            .iter_mut()
            .zip(loads)
            .for_each(|(surplus, load)| *surplus += load * threads as i64 - total);
        let from = (0..threads).find(|&thread| self.0[thread] > PATIENCE * threads as i64)?;
        let to = (0..threads).min_by_key(|&thread| self.0[thread])?;
        self.0.fill(0);
        Some((from, to))
    }
}

#[test]
fn moves_a_lane_for_a_lasting_difference_and_not_for_jitter() {
    let mut leveller = Leveller::default();
    let jitter = [[24, 18], [20, 22]].into_iter().cycle().take(1000);
    assert_eq!(jitter.filter_map(|jobs| leveller.note(jobs.into_iter())).count(), 0);
    assert_eq!((0..10).find_map(|_| leveller.note([9, 20, 3].into_iter())), Some((1, 2)));
}
