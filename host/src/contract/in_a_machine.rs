//! Running a program on a part, in ways that must agree.

use super::Breach;
use crate::{BundledIsa, Parts, Program, Run, Simulation};

/// Makes the first core out of order.
pub const OUT_OF_ORDER: &str = "ooo.cores=1";
/// Caches so small that a short program keeps every part busy.
const MACHINE: [&str; 5] = ["cores=3", "l1d.size=512", "l1d.ways=4", "l2.size=2KiB", "l2.ways=4"];
/// Some hundred times what the program takes on the built-in parts.
const LIMIT: u64 = 100_000_000;

/// `settings` override those of a small machine. With `boards`, the last core goes on one too.
pub fn same_in_every_way(parts: &Parts, settings: &[&str], boards: bool) -> Result<(), Breach> {
    same_with((BundledIsa::Mips, "mips"), parts, settings, boards)
}

/// Likewise with the program's build for an instruction set, which has this name.
pub fn same_with(
    (isa, isa_name): (BundledIsa, &str),
    parts: &Parts,
    settings: &[&str],
    boards: bool,
) -> Result<(), Breach> {
    let settings = [&MACHINE, settings].concat();
    let model = parts.model("bus", settings.iter().copied())?;
    let board = format!("emu,cores={}", model.cores() - 1);
    let program = Program::new("radix").isa(isa).args(["-n200", "-r16"]);
    let simulation =
        Simulation::new(model, program).parts(parts.clone()).check().max_cycles(LIMIT).threads(1);
    let options = |way: &str| {
        format!(
            "radix --isa {isa_name} --check --set {} {way} -- -n200 -r16",
            settings.join(" --set ")
        )
    };
    let run = |way: &str, simulation: Simulation| match simulation.run()? {
        run if run.stats.exit_status == 0 => Ok(run),
        Run { stats, message, stdout, .. } => Err(Breach::Failed {
            options: options(way),
            status: stats.exit_status,
            message: message.unwrap_or_else(|| String::from_utf8_lossy(&stdout).into_owned()),
        }),
    };
    let plain =
        run("--vectorize off", simulation.clone().options(|options| options.vectorize = false))?;
    let mut ways = vec![("--threads 1".to_owned(), simulation.clone())];
    ways.push(("--threads 2".to_owned(), simulation.clone().threads(2)));
    if boards {
        let backend = board.parse().expect("this names a backend");
        ways.push((format!("--backend {board}"), simulation.backend(backend)));
    }
    for (way, simulation) in ways {
        let Run { stats, stdout, .. } = run(&way, simulation)?;
        let differences = [
            (stats.cycles != plain.stats.cycles, "cycles"),
            (stats.trace_hash != plain.stats.trace_hash, "transactions"),
            (stats.counters != plain.stats.counters, "counters"),
            (stdout != plain.stdout, "output"),
        ];
        if let Some((_, what)) = differences.into_iter().find(|&(differs, _)| differs) {
            return Err(Breach::NotExact { options: options(&way), what });
        }
    }
    Ok(())
}
