//! Giving the counters of a part their place among the machine's.

use coreswap_sim::Counters;

/// Adds what `report` counts, with `prefix` before each name: in total, and for `instance` if any.
pub fn add_under(
    counters: &mut Counters,
    instance: Option<&str>,
    prefix: &str,
    report: impl FnOnce(&mut Counters),
) {
    let mut own = Counters::default();
    report(&mut own);
    for (name, count) in own.iter() {
        let name = format!("{prefix}{name}");
        match instance {
            Some(instance) => counters.add_for(instance, &name, count),
            None => counters.add(&name, count),
        }
    }
}
