//! Stacked bars.

use super::Figures;
use super::html::{Html, clipped, html, legend, text};

const WIDTH: f64 = 560.0;
const PITCH: f64 = 20.0;
/// A generous mean, at the charts' size of type.
pub const CHARACTER: f64 = 6.6;
const LONGEST_NAME: usize = 36;

pub struct Bar {
    pub name: String,
    pub parts: Vec<f64>,
    /// What stands at its end.
    pub figure: String,
}

/// Driver, adapter and model time of runs with these names.
pub fn times<'a>(runs: impl Iterator<Item = (String, &'a Figures)>) -> Html {
    let bar = |(name, Figures { seconds, .. }): (String, &Figures)| Bar {
        name,
        parts: vec![seconds.model, seconds.driver, seconds.adapter],
        figure: format!("{:.3} s", seconds.simulate),
    };
    stacked(&["model", "driver", "adapter"], &runs.map(bar).collect::<Vec<_>>())
}

/// The bars share one scale, on which the longest fills the width.
pub fn stacked(parts: &[&str], bars: &[Bar]) -> Html {
    let total = |bar: &Bar| bar.parts.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    let longest = bars.iter().map(total).fold(0.0, f64::max);
    let name = bars.iter().map(|bar| bar.name.chars().count()).max().unwrap_or(0);
    let figure = bars.iter().map(|bar| bar.figure.len()).max().unwrap_or(0);
    let left = name.min(LONGEST_NAME) as f64 * CHARACTER + 10.0;
    let room = WIDTH - left - figure as f64 * CHARACTER - 12.0;
    let mut shapes = Html::default();
    for (row, bar) in bars.iter().enumerate() {
        let (mut x, y) = (left, row as f64 * PITCH + 2.0);
        let (full, name) = (text(&bar.name), clipped(&bar.name, LONGEST_NAME));
        let (end, line) = (left - 8.0, y + 11.5);
        shapes += html!("<text x='{end:.1}' y='{line}' text-anchor='end'>{name}</text>");
        for (index, (&value, part)) in bar.parts.iter().zip(parts).enumerate() {
            let (width, share) = (value / longest * room, 100.0 * value / total(bar));
            let part = text(part);
            shapes += html!(
                "<rect class='c{index}' x='{x:.1}' y='{y}' width='{width:.1}' height='15'>\
                 <title>{full}: {part} {share:.1}%</title></rect>"
            );
            x += width;
        }
        shapes += html!("<text x='{:.1}' y='{line}'>{}</text>\n", x + 6.0, text(&bar.figure));
    }
    let (legend, height) = (legend(parts.iter().copied()), bars.len() as f64 * PITCH);
    html!("{legend}<svg role='img' viewBox='0 0 {WIDTH} {height}'>\n{shapes}</svg>\n")
}
