//! The page of a sweep.

use std::collections::{BTreeMap, BTreeSet};

use super::html::{self, Card, Cell, Html, html};
use super::plot::{Series, plot};
use super::{Figures, Results, Row, bars, label};
use crate::numbers::{grouped, plural, rate};
use crate::status;

const MOST_BARS: usize = 256;
const HEADINGS: [&str; 8] = [
    "Status",
    "Cycles",
    "Instructions",
    "Cycles/s",
    "Driver",
    "Adapter",
    "Round trips",
    "Trace hash",
];

/// A run's place in a plot.
struct Dot<'a> {
    values: &'a [String],
    x: String,
    y: f64,
}

impl Results<'_> {
    pub fn to_html(&self) -> String {
        let differing = self.disagreements();
        let mut body: Html = differing.iter().map(|group| self.warning(group)).collect();
        let hashes = match (self.comparable().len(), differing.len()) {
            (0, _) => "none to compare".into(),
            (groups, 0) => format!("equal in {}", plural(groups, "group")),
            (_, groups) => format!("differ in {}", plural(groups, "group")),
        };
        // A run that `--max-cycles` stopped has a speed, but its cycles tell nothing.
        let timed: Vec<_> = self.ending_with(&[0, status::MAX_CYCLES]).collect();
        let seconds = timed.iter().fold(0.0, |sum, (_, run)| sum + run.seconds.simulate);
        body += html::tiles(&[
            ("Runs ended", format!("{} of {}", self.rows.len(), self.planned)),
            ("Failed", self.failed().to_string()),
            ("Time simulating", format!("{seconds:.1} s")),
            ("Trace hashes", hashes),
        ]);
        if !timed.is_empty() {
            body += self.times(&timed);
            body += self.speeds(&timed);
        }
        for (index, key) in self.keys.iter().enumerate() {
            let dots = self.ending_with(&[0]).map(|(row, run)| Dot {
                values: row.values,
                x: row.values[index].clone(),
                y: run.cycles as f64,
            });
            if let Some(chart) = self.chart(key, dots.collect()) {
                let note = "Keys that change no cycle share a series.";
                body += Card::Half.with(&format!("Cycles against {key}"), note, &chart);
            }
        }
        let suspects = differing.iter().flatten().map(|row| row.id).collect();
        let table = self.table(&self.rows.iter().collect::<Vec<_>>(), &suspects);
        body += Card::Wide.with("Runs", "Click a heading to sort.", &table);
        if self.failed() > 0 {
            body += self.failures();
        }
        html::page("coreswap sweep", self.title, &body)
    }

    fn ending_with(&self, statuses: &[u8]) -> impl Iterator<Item = (&Row<'_>, &Figures)> {
        let rows = self.rows.iter().filter(|row| statuses.contains(&row.exit_status));
        rows.filter_map(|row| Some((row, row.figures.as_ref()?)))
    }

    fn warning(&self, group: &[&Row]) -> Html {
        let note = "These runs differ only in how they were run, which must never change a cycle. \
            Unless the program reads a file that changed, or a board holds another kind of core, \
            this is a bug in the board or in coreswap.";
        let title = "Warning: trace hashes differ where they should be equal";
        Card::Warning.with(title, note, &self.table(group, &BTreeSet::new()))
    }

    fn failures(&self) -> Html {
        let cells = |row: &Row| {
            let (name, status) = (label(self.keys, row.values), row.exit_status.to_string());
            (false, [&name, &status, &row.error, row.id].map(Cell::word).into())
        };
        let rows: Vec<_> = self.rows.iter().filter(|row| row.exit_status != 0).map(cells).collect();
        let table = html::table(&["Run", "Exit status", "Error", "Folder"], &rows);
        Card::Wide.with("Failed runs", "Each has its output in a folder under runs/.", &table)
    }

    fn times(&self, timed: &[(&Row, &Figures)]) -> Html {
        let named = timed.iter().take(MOST_BARS).map(|&(row, run)| (row.values.join(" · "), run));
        let mut note = format!("For each {}.", self.keys.join(" · "));
        if timed.len() > MOST_BARS {
            note += &format!(" The first {MOST_BARS} runs; the table has all.");
        }
        let chart = html!("<div class='scroll'>{}</div>", bars::times(named));
        Card::Half.with("Driver, adapter and model time", &note, &chart)
    }

    fn speeds(&self, timed: &[(&Row, &Figures)]) -> Html {
        let dots = timed.iter().map(|(row, run)| Dot {
            values: row.values,
            x: row.cores.to_string(),
            y: run.speed(),
        });
        let chart = self.chart("cores", dots.collect()).unwrap_or_default();
        Card::Half.with("Speed against core count", "Simulated cycles per second.", &chart)
    }

    /// One series for each combination of the other keys that make a difference.
    fn chart(&self, key: &str, dots: Vec<Dot>) -> Option<Html> {
        dots.first()?;
        let pick = |from: &[String], keys: &[usize]| -> Vec<String> {
            keys.iter().map(|&index| from[index].clone()).collect()
        };
        let mut others: Vec<_> = (0..self.keys.len()).filter(|&at| self.keys[at] != key).collect();
        for candidate in others.clone() {
            let fewer: Vec<_> = others.iter().copied().filter(|&at| at != candidate).collect();
            let mut seen = BTreeMap::new();
            let agrees = |dot: &Dot| {
                *seen.entry((pick(dot.values, &fewer), dot.x.clone())).or_insert(dot.y) == dot.y
            };
            if dots.iter().all(agrees) {
                others = fewer;
            }
        }

        let mut seen = BTreeSet::new();
        let mut xs: Vec<_> = dots.iter().map(|dot| dot.x.clone()).collect();
        xs.retain(|x| seen.insert(x.clone()));
        if xs.iter().all(|x| amount(x).is_some()) {
            xs.sort_by_key(|x| amount(x));
        }
        let places: BTreeMap<_, _> = xs.iter().zip(0..).collect();
        let (mut series, mut indices) = (Vec::new(), BTreeMap::new());
        for dot in &dots {
            let name = label(&pick(self.keys, &others), &pick(dot.values, &others));
            let index = *indices.entry(name.clone()).or_insert(series.len());
            if index == series.len() {
                series.push(Series { name, points: Vec::new() });
            }
            series[index].points.push((places[&dot.x], dot.y));
        }
        for Series { points, .. } in &mut series {
            points.sort_by_key(|&(at, _)| at);
            points.dedup();
        }
        Some(plot(key, &xs, &series))
    }

    fn table(&self, rows: &[&Row], suspects: &BTreeSet<&str>) -> Html {
        let keys = self.keys.iter().map(String::as_str);
        let headings: Vec<_> = keys.chain(HEADINGS).collect();
        let cells = |row: &&Row| {
            let value = |value: &String| Cell(value.clone(), amount(value).map(|n| n as f64));
            let mut cells: Vec<_> = row.values.iter().map(value).collect();
            cells.push(Cell::word(row.status()));
            cells.extend(row.figures.as_ref().map(figure_cells).unwrap_or_default());
            (row.exit_status != 0 || suspects.contains(row.id), cells)
        };
        html::table(&headings, &rows.iter().map(cells).collect::<Vec<_>>())
    }
}

fn figure_cells(run: &Figures) -> [Cell; HEADINGS.len() - 1] {
    let count = |count: u64| Cell(grouped(count), Some(count as f64));
    let share = |seconds: f64| {
        let share = 100.0 * seconds / run.seconds.simulate.max(f64::MIN_POSITIVE);
        Cell(format!("{share:.0}%"), Some(share))
    };
    [
        count(run.cycles),
        run.instructions.map(count).unwrap_or_default(),
        Cell(rate(run.cycles, run.seconds.simulate), Some(run.speed())),
        share(run.seconds.driver),
        share(run.seconds.adapter),
        count(run.round_trips),
        Cell(run.trace_hash.clone() + if run.is_loose() { " (loose)" } else { "" }, None),
    ]
}

/// A number or a size, so that `512KiB` comes before `1MiB`.
fn amount(value: &str) -> Option<u64> {
    let units = [("KiB", 1 << 10), ("MiB", 1 << 20), ("", 1)];
    units.into_iter().find_map(|(suffix, unit)| {
        value.strip_suffix(suffix)?.trim().parse::<u64>().ok()?.checked_mul(unit)
    })
}
