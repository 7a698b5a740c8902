//! `results.csv`, as RFC 4180 has it.

use std::collections::BTreeSet;

use super::{Figures, Results};

type Column = (&'static str, fn(&Figures) -> String);

const FIGURES: [Column; 9] = [
    ("cycles", |run| run.cycles.to_string()),
    ("instructions", |run| run.instructions.map(|count| count.to_string()).unwrap_or_default()),
    ("trace_hash", |run| run.trace_hash.clone()),
    ("round_trips", |run| run.round_trips.to_string()),
    ("cycles_per_second", |run| format!("{:.0}", run.speed())),
    ("simulate_seconds", |run| format!("{:.6}", run.seconds.simulate)),
    ("driver_seconds", |run| format!("{:.6}", run.seconds.driver)),
    ("adapter_seconds", |run| format!("{:.6}", run.seconds.adapter)),
    ("model_seconds", |run| format!("{:.6}", run.seconds.model)),
];

impl Results<'_> {
    pub fn to_csv(&self) -> String {
        let mut heading: Vec<&str> = self.keys.iter().map(String::as_str).collect();
        heading.extend(["status", "exit_status"]);
        heading.extend(FIGURES.map(|(name, _)| name));
        heading.extend(["error", "run"]);
        let totals = self.rows.iter().flat_map(|row| &row.figures).flat_map(Figures::totals);
        let counters: BTreeSet<_> =
            totals.map(|(name, _)| name).filter(|name| !heading.contains(name)).collect();
        let mut text = line(heading.iter().chain(&counters).map(|&name| name.into()).collect());
        for row in &self.rows {
            let (mut fields, run) = (row.values.to_vec(), row.figures.as_ref());
            fields.extend([row.status().into(), row.exit_status.to_string()]);
            fields.extend(FIGURES.map(|(_, write)| run.map(write).unwrap_or_default()));
            fields.extend([row.error.replace('\n', " "), row.id.into()]);
            let count = |name: &&str| Some(run?.counters.get(*name)?.to_string());
            fields.extend(counters.iter().map(|name| count(name).unwrap_or_default()));
            text += &line(fields);
        }
        text
    }
}

fn line(mut fields: Vec<String>) -> String {
    for field in &mut fields {
        // A spreadsheet would take it for a formula.
        if field.starts_with(['=', '+', '-', '@', '\t', '\r']) {
            field.insert(0, '\'');
        }
        if field.contains([',', ';', '"', '\t', '\n', '\r']) {
            *field = format!("\"{}\"", field.replace('"', "\"\""));
        }
    }
    fields.join(",") + "\n"
}
