//! Latencies with closed-form answers.

use coreswap_emu::ports::AccessKind::Store;
use coreswap_sim::Cycle;

use super::list::{L2_HIT, L2_MISS, ROUND, answers, load};
use super::traffic::Step;

#[test]
fn a_chase_pays_the_memory_latency_once_per_miss() {
    let chase = [(0..1000).map(|at| load(at * 4096)).collect()];
    let (cycles, finished) = answers("bus", "", &chase);
    assert_eq!(cycles[0][999] + 1, 1000 * (1 + L2_MISS));
    for counter in ["l1d.misses", "core0.l1d.misses", "l2.misses", "memory.reads"] {
        assert_eq!(finished.counters.get(counter), Some(1000), "{counter}");
    }
    assert_eq!(finished.counters.get("l1d.miss_cycles"), Some(1000 * L2_MISS));
    assert_eq!(answers("perf", "", &chase).0[0][999] + 1, 1000);
}

#[test]
fn the_least_recently_used_line_falls_back_to_the_l2() {
    // Three lines of one two-way set.
    let [a, b, c] = [0, 8 << 10, 16 << 10].map(load);
    let (cycles, _) = answers("bus", "", &[vec![a, b, a, c, a, b]]);
    let waits: Vec<Cycle> = cycles[0].windows(2).map(|pair| pair[1] - pair[0] - 1).collect();
    assert_eq!(waits, [L2_MISS, 0, L2_MISS, 0, L2_HIT]);
}

#[test]
fn a_sole_reader_writes_for_free_and_a_sharer_must_upgrade() {
    let store = Step::new(Store, 0, 1);
    let writer = vec![load(0), store, store.after(2000)];
    let (cycles, finished) = answers("bus", "", &[writer, vec![load(0).after(1000)]]);
    assert_eq!(cycles[0][..2], [L2_MISS, L2_MISS + 1]);
    // Each of these has to snoop the other core first, which is one more round.
    assert_eq!(cycles[1], [1000 + ROUND + L2_HIT]);
    assert_eq!(cycles[0][2], L2_MISS + 2 + 2000 + ROUND + L2_HIT);
    assert_eq!(finished.counters.get("core0.l1d.upgrades"), Some(1));
    assert_eq!(finished.counters.get("core1.l1d.invalidations"), Some(1));
}

#[test]
fn the_bus_takes_cores_in_turn_and_memory_spaces_them_out() {
    // Core 1 has had the bus, so when all ask at once, core 2 is first.
    let mut cores: Vec<_> = (0..4).map(|core| vec![load(64 * core).after(1000)]).collect();
    cores[1] = vec![load(4096), load(64).after(1000 - L2_MISS - 1)];
    let (cycles, _) = answers("bus", "", &cores);
    let last: Vec<Cycle> =
        cycles.iter().map(|core| core[core.len() - 1] - 1000 - L2_MISS).collect();
    assert_eq!(last, [14, 21, 0, 7]);
    // On a narrow bus, the 16 cycles of each line set the pace instead.
    let (cycles, _) = answers("bus", "bus.width=2", &cores);
    assert_eq!(cycles[3][0] - cycles[2][0], 16);
}

#[test]
fn dirty_lines_are_written_back_through_both_levels() {
    let stores = [(0..100).map(|at| Step::new(Store, 32 * at, at)).collect()];
    let (_, finished) = answers("bus", "l1d.size=64 l2.size=256 l2.ways=8", &stores);
    assert_eq!(finished.counters.get("l1d.writebacks"), Some(98));
    // The L2 ends with the last 8 lines, all but the L1's 2 dirty.
    assert_eq!(finished.counters.get("memory.writes"), Some(92));
}

#[test]
fn a_miss_in_a_grid_pays_for_each_hop_to_its_home_and_back() {
    // Core 0 of 14, in 4 columns, reads one line of each tile.
    let mut cores = vec![Vec::new(); 14];
    cores[0] = (0..14).map(|tile| load(32 * tile)).collect();
    let (cycles, finished) = answers("grid", "mesh.latency=2 mesh.width=8", &cores);
    let hops = |tile: Cycle| tile % 4 + tile / 4;
    // Each way: a link, packing and the routers. Then into the L2, through it, 4 more flits, the fill.
    let l2_hit = |tile| 2 * (3 + 1 + 2 * (hops(tile) + 1)) + 1 + 11 + 4 + 1;
    let mut now = 0;
    for tile in 0..14 {
        now += l2_hit(tile) + 1 + 170;
        assert_eq!(cycles[0][tile as usize], now, "tile {tile}");
        assert_eq!(finished.counters.get(&format!("tile{tile}.memory.reads")), Some(1));
        now += 1;
    }
    assert_eq!(finished.counters.get("mesh.hops"), Some(2 * (0..14).map(hops).sum::<Cycle>()));
    assert_eq!(finished.counters.get("l1d.miss_cycles"), Some(now - 14));
}
