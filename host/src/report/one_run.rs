//! The page of one run.

use std::collections::BTreeSet;

use super::Figures;
use super::bars::{self, Bar};
use super::heat_map::heat_map;
use super::html::{self, Card, Cell, Html, html};
use crate::numbers::{grouped, rate};

/// A name, the counter of misses, and the counter that they are a share of.
const RATES: [(&str, &str, &str); 4] = [
    ("L1I", "l1i.misses", "instructions"),
    ("L1D", "l1d.misses", "l1d.accesses"),
    ("L2", "l2.misses", "l2.accesses"),
    ("Branches", "mispredictions", "branches"),
];

/// `message` tells why the run ended, unless the program exited.
pub fn page(command: &str, cores: usize, run: &Figures, message: Option<&str>) -> String {
    let mut body = Html::default();
    if let Some(message) = message {
        body += Card::Warning.with("The program did not finish", message, &Html::default());
    }
    let mut tiles = vec![("Cycles", grouped(run.cycles))];
    if let Some(instructions) = run.instructions {
        let per_cycle = format!("{:.2}", instructions as f64 / run.cycles.max(1) as f64);
        tiles.extend([("Instructions", grouped(instructions)), ("Per cycle", per_cycle)]);
    }
    tiles.push(("Cycles/s", rate(run.cycles, run.seconds.simulate)));
    tiles.extend((run.round_trips > 0).then(|| ("Round trips", grouped(run.round_trips))));
    tiles.extend(run.is_loose().then(|| ("Timing", "loose".into())));
    tiles.extend([("Exit status", run.exit_status.to_string())]);
    tiles.extend([("Trace hash", run.trace_hash.clone())]);
    body += html::tiles(&tiles);

    let note = "Where each core's cycles went, and its instructions per cycle.";
    body += Card::Half.with("Stalls per core", note, &stalls(run, cores));
    let time = bars::times([("this run".to_owned(), run)].into_iter());
    let mut time = Card::Half.with("Driver, adapter and model time", "On the host.", &time);
    body += match heat_map(run, cores) {
        Some(map) => Card::Half.with("Heat map of the mesh", "Flits over the whole run.", &map),
        None => std::mem::take(&mut time),
    };
    let note = "Of instructions, data accesses, L2 look-ups and conditional branches.";
    body += Card::Half.with("Miss rates", note, &miss_rates(run, cores));
    let counter =
        |(name, count)| (false, vec![Cell::word(name), Cell(grouped(count), Some(count as f64))]);
    let counters = html::table(&["Counter", "Count"], &Vec::from_iter(run.totals().map(counter)));
    body += Card::Half.with("Counters", "For the whole machine.", &counters);
    body += time;
    html::page("coreswap run", command, &body)
}

fn stalls(run: &Figures, cores: usize) -> Html {
    let names = run.counters.keys().filter_map(|name| name.strip_prefix("ooo.stalls."));
    let reasons: BTreeSet<_> = names.collect();
    let in_order = |core: &usize| run.count(&format!("core{core}.ooo.cycles")).is_none();
    let mut charts = Html::default();
    let (simple, out_of_order): (Vec<_>, Vec<_>) = (0..cores).partition(in_order);
    if !simple.is_empty() {
        let busy = run.instructions.map(|_| ("executing", "instructions".to_owned()));
        let waits = [("data misses", "l1d"), ("instruction misses", "l1i")];
        let waits = waits.map(|(name, cache)| (name, format!("{cache}.miss_cycles")));
        let rest = if busy.is_some() { "other stalls, or idle" } else { "all else" };
        charts += cycles(run, &simple, &Vec::from_iter(busy.into_iter().chain(waits)), Some(rest));
    }
    if !out_of_order.is_empty() {
        let mut parts = vec![("committing", "ooo.commit_cycles".to_owned())];
        parts.extend(reasons.into_iter().map(|reason| (reason, format!("ooo.stalls.{reason}"))));
        charts += cycles(run, &out_of_order, &parts, None);
    }
    charts
}

/// `parts` are names with their counters, and `rest` names the cycles that those leave over.
fn cycles(run: &Figures, cores: &[usize], parts: &[(&str, String)], rest: Option<&str>) -> Html {
    let all = run.cycles.max(1) as f64;
    let bar = |core: &usize| {
        let share = |counter: &str| Some(run.count(&format!("core{core}.{counter}"))? / all);
        let mut shares: Vec<_> = parts.iter().map(|(_, name)| share(name).unwrap_or(0.0)).collect();
        shares.extend(rest.map(|_| (1.0 - shares.iter().sum::<f64>()).max(0.0)));
        let figure = share("instructions").map(|ipc| format!("{ipc:.2}")).unwrap_or_default();
        Bar { name: format!("core {core}"), parts: shares, figure }
    };
    let names: Vec<_> = parts.iter().map(|&(name, _)| name).chain(rest).collect();
    let chart = bars::stacked(&names, &cores.iter().map(bar).collect::<Vec<_>>());
    html!("<div class='scroll'>{chart}</div>")
}

fn miss_rates(run: &Figures, cores: usize) -> Html {
    let row = |name: String, owners: &[String]| {
        let count =
            |counter| owners.iter().find_map(|owner| run.count(&format!("{owner}{counter}")));
        let rates = RATES.map(|(_, misses, of)| match (count(misses), count(of)) {
            (Some(misses), Some(of @ 1.0..)) => {
                Cell(format!("{:.3}%", 100.0 * misses / of), Some(misses / of))
            }
            _ => Cell::default(),
        });
        (false, [Cell::word(&name)].into_iter().chain(rates).collect())
    };
    let each =
        |core| row(format!("core {core}"), &[format!("core{core}."), format!("tile{core}.")]);
    let mut rows = vec![row("all".into(), &[String::new()])];
    rows.extend((0..cores).map(each));
    let headings: Vec<_> = ["Core"].into_iter().chain(RATES.map(|(name, ..)| name)).collect();
    html::table(&headings, &rows)
}
