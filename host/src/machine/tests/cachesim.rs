//! One core's misses under LRU, against a cache simulator that we did not write.

use std::io::{Seek, Write};
use std::process::Command;

use coreswap_emu::ports::AccessKind::{Load, Store};

use super::list::answers;
use super::traffic::Step;

/// Runs, strides and jumps over 64 KiB. Each access has whether it is a store.
fn trace(mut dice: u64, with_stores: bool) -> Vec<(u32, bool)> {
    let mut addr = 0;
    let access = |_| {
        dice = dice.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        let (kind, anywhere) = (dice >> 61, (dice >> 32) as u32 & 0xfffc);
        addr = [addr + 4, addr + 4, addr + 36, addr + 1024, anywhere % 2048, anywhere]
            [kind as usize % 6]
            % (1 << 16);
        (addr, with_stores && dice >> 50 & 3 == 0)
    };
    (0..20_000).map(access).collect()
}

fn pycachesim(shape: [u32; 5], trace: &[(u32, bool)]) -> Vec<u64> {
    let mut input = tempfile::tempfile().unwrap();
    let line = |&(addr, stores)| format!("{} {addr}\n", if stores { "store" } else { "load" });
    input.write_all(trace.iter().map(line).collect::<String>().as_bytes()).unwrap();
    input.rewind().unwrap();
    let python = std::env::var("CORESWAP_TEST_CACHESIM").expect("tests/run installs pycachesim");
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/oracles/cache_misses.py");
    let mut command = Command::new(python);
    let output = command.arg(script).args(shape.map(|it| it.to_string())).stdin(input).output();
    let output = output.unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap().split_whitespace().flat_map(str::parse).collect()
}

#[test]
#[ignore = "needs pycachesim"]
fn lru_misses_equal_those_of_pycachesim() {
    let shapes = [[32, 16, 2, 64, 8], [16, 64, 1, 512, 2], [64, 4, 3, 16, 12], [32, 1, 32, 256, 4]];
    for (seed, shape @ [line, l1_sets, l1_ways, l2_sets, l2_ways]) in (0..).zip(shapes) {
        let (l1, l2) = (line * l1_sets * l1_ways, line * l2_sets * l2_ways);
        let caches = format!(
            "line.size={line} l1d.size={l1} l1d.ways={l1_ways} l2.size={l2} l2.ways={l2_ways}"
        );
        // With more MSHRs, the L1 takes its policy through the seam.
        for (with_stores, mshrs) in [(false, 1), (true, 1), (true, 2)] {
            let trace = trace(seed, with_stores);
            let step = |&(addr, stores)| Step::new(if stores { Store } else { Load }, addr, 0);
            let steps = [trace.iter().map(step).collect()];
            let (_, finished) = answers("bus", &format!("{caches} l1d.mshrs={mshrs}"), &steps);
            let ours = ["l1d.misses", "l1d.writebacks", "l2.misses"]
                .map(|name| finished.counters.get(name).unwrap());
            // Its L2 reads a line that is written back to it, and ours has no need to.
            let alike = if with_stores { 2 } else { 3 };
            assert_eq!(ours[..alike], pycachesim(shape, &trace)[..alike], "{caches}");
            assert!(ours[0] > ours[2] && ours[2] > 1000 && ours[0] < 18_000, "{ours:?}");
        }
    }
}
