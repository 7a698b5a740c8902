//! The built-in parts of the memory system, against closed forms.

use coreswap_emu::ports::AccessKind::Store;
use coreswap_sim::Cycle;

use super::list::{L2_HIT, L2_MISS, answers, load};
use super::traffic::Step;

/// For each cache, a machine in which it is one set of four ways, and sees every load.
const ONE_SET: [(&str, &str); 2] =
    [("l1d", "l1d.size=128 l1d.ways=4"), ("l2", "l1d.size=32 l1d.ways=1 l2.size=128 l2.ways=4")];

/// Loads the lines that these letters name. Returns the misses of each cache in turn.
fn misses(policy: &str, more_settings: &str, lines: &str) -> [u64; 2] {
    let loads = [lines.bytes().map(|line| load(32 * u32::from(line))).collect()];
    ONE_SET.map(|(cache, shape)| {
        let settings = format!("{shape} {cache}.replacement={policy} {more_settings}");
        answers("bus", &settings, &loads).1.counters.get(&format!("{cache}.misses")).unwrap()
    })
}

/// One core's wait for each access, and some counters.
fn waits<const N: usize>(
    settings: &str,
    steps: Vec<Step>,
    counters: [&str; N],
) -> (Vec<Cycle>, [u64; N]) {
    let (cycles, finished) = answers("bus", settings, std::slice::from_ref(&steps));
    let asked = [0].into_iter().chain(cycles[0].iter().map(|answered| answered + 1));
    let wait = |((answered, asked), step): ((&Cycle, Cycle), &Step)| answered - asked - step.pause;
    let waits = cycles[0].iter().zip(asked).zip(&steps).map(wait).collect();
    (waits, counters.map(|name| finished.counters.get(name).expect(name)))
}

#[test]
fn every_policy_keeps_what_fits_and_lru_loses_a_loop_that_does_not() {
    for policy in ["lru", "plru", "random", "srrip"] {
        assert_eq!(misses(policy, "", &"abcd".repeat(10)), [4; 2], "{policy}");
    }
    assert_eq!(misses("lru", "", &"abcde".repeat(10)), [50; 2]);
}

#[test]
fn the_tree_points_away_from_the_half_that_was_used_last() {
    // `e` evicts the oldest under LRU, and the older one of the other half under the tree.
    for (policy, evicted) in [("lru", 'b'), ("plru", 'c')] {
        for probe in "abcd".chars() {
            let expected = 5 + u64::from(probe == evicted);
            assert_eq!(misses(policy, "", &format!("abcdae{probe}")), [expected; 2], "{policy}");
        }
    }
}

#[test]
fn a_tree_of_two_ways_is_lru() {
    let loads = [(0..2000).map(|at| load(32 * (at * at / 7 % 13))).collect()];
    let shape = "l1d.size=128 l1d.ways=2 l2.size=256 l2.ways=2";
    let (lru, _) = answers("bus", shape, &loads);
    let trees = format!("{shape} l1d.replacement=plru l2.replacement=plru");
    assert_eq!(answers("bus", &trees, &loads).0, lru);
}

#[test]
fn srrip_keeps_reused_lines_through_a_scan_of_three_times_the_other_ways() {
    assert_eq!(misses("srrip", "", "abab123456ab"), [2 + 6; 2]);
    assert_eq!(misses("srrip", "", "abab1234567a"), [2 + 7 + 1; 2]);
    assert_eq!(misses("lru", "", "abab123a"), [2 + 3 + 1; 2]);
}

#[test]
fn random_replacement_misses_two_in_five_of_a_loop_over_five_lines() {
    // The line that it evicts is next needed 1 to 4 loads later, so 2.5 on average.
    let [first, second] = [1, 2]
        .map(|seed| misses("random", &format!("replacement.seed={seed}"), &"abcde".repeat(2000)));
    assert!([first, second].concat().iter().all(|misses| misses.abs_diff(4000) < 120), "{first:?}");
    assert_ne!(first, second);
}

const L1_PREFETCHES: [&str; 4] =
    ["l1d.misses", "l1d.prefetches_issued", "l1d.prefetches_useful", "l1d.prefetches_late"];
const L2_PREFETCHES: [&str; 4] =
    ["l2.misses", "l2.prefetches_issued", "l2.prefetches_useful", "l2.prefetches_late"];

fn stream(first: u32, stride: i32, pause: Cycle) -> Vec<Step> {
    (0..100).map(|at| load(first.wrapping_add_signed(stride * at)).after(pause)).collect()
}

#[test]
fn next_line_hides_every_miss_but_the_first_if_it_has_time() {
    for (cache, counters, hit) in [("l1d", L1_PREFETCHES, 0), ("l2", L2_PREFETCHES, L2_HIT)] {
        let settings = format!("{cache}.prefetcher=next-line l1d.mshrs=4");
        let (waited, counts) = waits(&settings, stream(0, 32, 1000), counters);
        assert_eq!(waited, [vec![L2_MISS], vec![hit; 99]].concat(), "{cache}");
        assert_eq!(counts, [1, 100, 99, 0], "{cache}");
        // Every other line is of no use to it.
        assert_eq!(waits(&settings, stream(0, 64, 1000), counters).1, [100, 100, 0, 0], "{cache}");
    }
}

#[test]
fn a_prefetch_that_is_still_under_way_is_late() {
    for (cache, counters) in [("l1d", L1_PREFETCHES), ("l2", L2_PREFETCHES)] {
        // The second line leaves memory 100 cycles after the first.
        let settings = format!("{cache}.prefetcher=next-line l1d.mshrs=4 memory.interval=100");
        let (waited, counts) = waits(&settings, vec![load(0), load(32)], counters);
        assert_eq!((waited, counts), (vec![L2_MISS, 100 - 1], [1, 2, 1, 1]), "{cache}");
    }
}

#[test]
fn stride_misses_three_times_and_then_stays_its_degree_ahead() {
    for (cache, counters) in [("l1d", L1_PREFETCHES), ("l2", L2_PREFETCHES)] {
        for (stride, degree) in [(96, 1), (-160, 4), (4128, 6)] {
            let settings =
                format!("{cache}.prefetcher=stride prefetcher.degree={degree} l1d.mshrs=8");
            let (_, counts) = waits(&settings, stream(1 << 20, stride, 1000), counters);
            assert_eq!(counts, [3, 97 + degree, 97, 0], "{cache}, {stride}");
        }
    }
}

#[test]
fn nothing_is_prefetched_from_a_page_that_cannot_be_read() {
    let last = vec![load((1 << 26) - 32)];
    assert_eq!(waits("l1d.prefetcher=next-line l1d.mshrs=4", last, L1_PREFETCHES).1, [1, 0, 0, 0]);
}

const ROWS: [&str; 3] = ["memory.row_hits", "memory.row_misses", "memory.row_conflicts"];
const BANKS: &str = "memory.banks=4 memory.row_size=1024 memory.activate=13 memory.precharge=17";

#[test]
fn a_bank_charges_for_opening_a_row_and_for_closing_another() {
    let loads = [0, 32, 1024, 4096, 64, 1056].map(load).to_vec();
    let opening = [13, 0, 13, 30, 30, 0].map(|cycles| L2_MISS + cycles).to_vec();
    assert_eq!(waits(BANKS, loads, ROWS), (opening, [2, 2, 2]));
}

#[test]
fn a_write_back_goes_to_the_row_of_its_own_line() {
    let settings = format!("{BANKS} l1d.size=32 l1d.ways=1 l2.size=32 l2.ways=1");
    // The load that evicts the line is in another bank, and then in another row of the same.
    for (other, rows) in [(2048, [1, 2, 0]), (5120, [0, 1, 2])] {
        let steps = vec![Step::new(Store, 1024, 1), load(other)];
        assert_eq!(waits(&settings, steps, ROWS).1, rows);
    }
}

#[test]
fn as_many_misses_overlap_as_there_are_mshrs() {
    let mut steps: Vec<_> = (0..16).map(|line| load(32 * line).early()).collect();
    steps.push(load(32 * 15));
    for mshrs in [2, 4, 8, 16] {
        let (cycles, _) = answers("bus", &format!("l1d.mshrs={mshrs}"), &[steps.clone()]);
        // Memory spaces out the first round, and the others keep that distance.
        assert_eq!(cycles[0], [16 / mshrs * L2_MISS + 7 * (mshrs - 1)], "{mshrs} MSHRs");
    }
}

#[test]
fn the_narrowest_mesh_survives_all_mshrs_aimed_at_one_home() {
    // Each core takes 64 lines of tile 0 from all the others, and evicts them dirty as it goes.
    let core = |core: u32| {
        let store = |at: u32| Step::new(Store, 32 * 25 * ((at + 7 * core) % 64), core);
        let ahead = |at: u32| Step { early: store(at + 1).requests.access, ..store(at / 16) };
        (0..128).map(ahead).collect()
    };
    let settings = "l1d.mshrs=16 l1d.size=256 l2.size=256 mesh.buffer=1 mesh.width=4";
    let (cycles, finished) = answers("grid", settings, &(0..25).map(core).collect::<Vec<_>>());
    assert!(cycles.iter().all(|core| core.len() == 128));
    assert!(finished.counters.get("tile0.l2.accesses") > Some(1000));
    assert_eq!(finished.counters.get("tile1.l2.accesses"), Some(0));
}
