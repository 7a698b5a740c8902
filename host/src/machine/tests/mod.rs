//! Models driven by scripted and random traffic instead of programs.

mod cachesim;
mod coherence;
mod list;
mod parts;
mod tester;
mod timing;
mod traffic;

use coreswap_emu::isa::Arch;
use coreswap_emu::memory::{Rights, Space};
use coreswap_sim::{Counters, Cycle, Options, Threads};
use traffic::{Script, Traffic};

use super::Parts;
use super::assembly::{Assembled, Assembly, BuildOptions};

/// Whether to vectorize, and the threads.
type How = (bool, usize);

const FAST: How = (true, 1);
const PLAIN: How = (false, 1);
const THREADED: How = (true, 3);

struct Finished<S> {
    scripts: Vec<S>,
    space: Space,
    trace_hash: u64,
    counters: Counters,
}

/// Runs one script on each core until all are done, which must be within `limit` cycles.
fn run<S: Script>(
    family: &str,
    settings: &str,
    (vectorize, threads): How,
    scripts: Vec<S>,
    limit: Cycle,
) -> Finished<S> {
    let cores = format!("cores={}", scripts.len());
    let settings: Vec<String> =
        settings.split_whitespace().map(str::to_owned).chain([cores]).collect();
    let parts = Parts::default();
    let model = parts.model(family, &settings).unwrap();
    let space = Space::new(0).unwrap();
    space.set_rights(0, 1 << 26, Rights::READ | Rights::WRITE | Rights::EXECUTE);
    let spaces = vec![space.clone(); model.cores];
    let kernel = Options::default().threads(Threads::Count(threads)).host_cores(threads);
    let way = BuildOptions { vectorize, check: true, debug: false, kernel };
    let mut assembly = Assembly::new((&model, &parts), Arch::Mipsel, &spaces, way);
    let attach = |(core, script)| assembly.attach_one(Traffic::new(script), core);
    let testers: Vec<_> = scripts.into_iter().enumerate().map(attach).collect();
    let (mut machine, mut system) = (assembly.finish().unwrap(), S::System::default());
    while machine.simulator.now() < limit {
        machine
            .simulator
            .run(limit)
            .unwrap_or_else(|error| panic!("{family} {settings:?}: {error}"));
        let Assembled { simulator, calls, .. } = &mut machine;
        let mut callers: Vec<_> =
            std::iter::from_fn(|| simulator.take(calls)).map(|call| call.core).collect();
        callers.sort_unstable();
        for core in callers {
            let now = machine.simulator.now();
            let script = testers[core](&mut machine.simulator).script();
            if let Some(addrs) = script.serve(&mut system, now, &space) {
                machine.tell_caches(space.id(), &addrs, false);
            }
            machine.uncached(core).answer(0);
        }
    }
    let finish = |(core, tester): (usize, &super::assembly::Reach<Traffic<S>>)| {
        tester(&mut machine.simulator).finished().unwrap_or_else(|| panic!("core {core} is stuck"))
    };
    let scripts = testers.iter().enumerate().map(finish).collect();
    let counters = machine.simulator.counters();
    Finished { scripts, trace_hash: machine.trace_hash(), counters, space }
}
