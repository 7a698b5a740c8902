//! A run's figures, for people.

use crate::numbers::{grouped, rate};
use crate::stats::{Accesses, Seconds, Stats};

/// `split` is whether driver and adapter time were measured.
pub fn describe(stats: &Stats, split: bool) -> String {
    let Seconds { simulate, driver, adapter, model } = stats.seconds;
    let mut rows = vec![("cycles", grouped(stats.cycles))];
    if let Some(quantum) = stats.quantum {
        let quantum = grouped(quantum);
        rows[0].1 +=
            &format!(" (approximate: loose timing, with a quantum of {quantum} and no caches)");
    }
    if let Some(skipped) = stats.fast_forward {
        let instructions = grouped(skipped.instructions);
        rows.insert(0, ("fast-forward", format!("{instructions} instructions, not counted below")));
    }
    let mut speed = format!("{} cycles/s", rate(stats.cycles, simulate));
    if let Some(instructions) = stats.instructions {
        let per_cycle = instructions as f64 / stats.cycles.max(1) as f64;
        rows.push((
            "instructions",
            format!("{} ({per_cycle:.2} per cycle)", grouped(instructions)),
        ));
        speed += &format!(", {} instructions/s", rate(instructions, simulate));
    }
    rows.extend(out_of_order(stats));
    rows.push(("trace hash", stats.trace_hash.clone()));
    rows.push(("speed", speed));
    if stats.round_trips > 0 {
        rows.push(("round trips", grouped(stats.round_trips)));
    }
    if stats.retries > 0 {
        rows.push(("retries", grouped(stats.retries)));
    }
    if let Some(Accesses { matched, unchecked, instructions }) = stats.lockstep {
        let mut text = format!("{} accesses matched", grouped(matched));
        if instructions > 0 {
            text = format!("{} instructions and {text}", grouped(instructions));
        }
        if unchecked > 0 {
            let why = "unchecked, behind a counter, a CSR, an interrupt or the core's own cache";
            text += &format!("; {} {why}", grouped(unchecked));
        }
        rows.push(("lockstep", text));
    }
    if let Some(scheduler) = stats.host.scheduler {
        let (threads, hand_offs) = (stats.host.threads, grouped(stats.host.hand_offs));
        rows.push(("threads", format!("{threads} by {scheduler}, with {hand_offs} hand-offs")));
    }
    if let Some(share) = stats.host.kernel_share {
        rows.push(("kernel", format!("{:.1}% of the time", 100.0 * share)));
    }
    let mut time = format!("{simulate:.3} s");
    if split {
        let parts =
            [("driver", driver), ("adapter", adapter), ("model", model)].map(|(name, part)| {
                format!(
                    "{name} {part:.3} s ({:.0}%)",
                    100.0 * part / simulate.max(f64::MIN_POSITIVE)
                )
            });
        time += &format!(": {}", parts.join(", "));
    }
    rows.push(("time", time));
    let rows = rows.iter().map(|(name, value)| format!("\n  {name:<13}{value}"));
    format!("exit status {}{}", stats.exit_status, rows.collect::<String>())
}

/// Where the out-of-order cores' cycles went, and how full they were.
fn out_of_order(stats: &Stats) -> Vec<(&'static str, String)> {
    let Some(&cycles @ 1..) = stats.counters.get("ooo.cycles") else { return Vec::new() };
    let list = |prefix: &str, show: fn(f64) -> String| {
        let figures = stats.counters.iter().filter_map(|(name, &count)| {
            let name = name.strip_prefix(prefix)?.replace('_', " ");
            Some(format!("{name} {}", show(count as f64 / cycles as f64)))
        });
        figures.collect::<Vec<_>>().join(", ")
    };
    let count = |name| grouped(stats.counters.get(name).copied().unwrap_or(0));
    vec![
        (
            "branches",
            format!("{}, of which {} mispredicted", count("branches"), count("mispredictions")),
        ),
        ("stalls", list("ooo.stalls.", |share| format!("{:.1}%", 100.0 * share))),
        ("occupancy", list("ooo.occupancy.", |mean| format!("{mean:.1}"))),
    ]
}
