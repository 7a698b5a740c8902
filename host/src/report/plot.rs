//! A figure against the values of a key: lines if they are amounts, else columns.

use super::bars::CHARACTER;
use super::html::{COLOURS, Html, clipped, html, legend, text};
use crate::numbers::grouped;

const WIDTH: f64 = 560.0;
const LEFT: f64 = 54.0;
const TOP: f64 = 10.0;
const BOTTOM: f64 = 212.0;

pub struct Series {
    pub name: String,
    /// Each is the index of a value of the key, and the figure there.
    pub points: Vec<(usize, f64)>,
}

/// The vertical axis, by the figures at its evenly spaced lines.
struct Scale {
    ticks: Vec<f64>,
    logarithmic: bool,
}

impl Scale {
    fn new(figures: &[f64], may_be_logarithmic: bool) -> Self {
        let most = figures.iter().copied().fold(4.0, f64::max);
        let least = figures.iter().copied().fold(most, f64::min).max(1.0);
        let logarithmic = may_be_logarithmic && most > 50.0 * least;
        let ticks = if logarithmic {
            let powers = least.log10().floor() as i32..=most.log10().ceil() as i32;
            powers.map(|power| 10f64.powi(power)).collect()
        } else {
            let unit = 10f64.powf((most / 5.0).log10().floor());
            let mut steps = [1.0, 2.0, 5.0].into_iter().map(|factor| factor * unit);
            let step = steps.find(|step| most <= 5.0 * step).unwrap_or(10.0 * unit);
            (0..=(most / step).ceil() as u32).map(|index| f64::from(index) * step).collect()
        };
        Self { ticks, logarithmic }
    }

    fn y(&self, figure: f64) -> f64 {
        let warp = |value: f64| if self.logarithmic { value.max(1.0).log10() } else { value };
        let (low, high) = (warp(self.ticks[0]), warp(self.ticks[self.ticks.len() - 1]));
        BOTTOM - (BOTTOM - TOP) * (warp(figure) - low) / (high - low)
    }
}

fn tick_label(tick: f64) -> String {
    let prefixes = [(1e12, " T"), (1e9, " G"), (1e6, " M"), (1e3, " k")];
    let (unit, prefix) = prefixes.into_iter().find(|&(unit, _)| tick >= unit).unwrap_or((1.0, ""));
    format!("{}{prefix}", (tick / unit * 100.0).round() / 100.0)
}

/// The values stand evenly spaced, in the order given.
pub fn plot(key: &str, values: &[String], all: &[Series]) -> Html {
    let series = &all[..all.len().min(COLOURS)];
    let is_amount = |value: &String| value.starts_with(|c: char| c.is_ascii_digit());
    let as_lines = values.len() > 1 && values.iter().all(is_amount);
    let figures: Vec<_> = series.iter().flat_map(|one| &one.points).map(|point| point.1).collect();
    let scale = Scale::new(&figures, as_lines);
    let pitch = (WIDTH - LEFT) / values.len() as f64;
    let middle = |index: usize| LEFT + pitch * (index as f64 + 0.5);

    let mut shapes = axes(key, values, &scale, pitch);
    let column = (0.8 * pitch / series.len() as f64).min(56.0);
    for (index, Series { name, points }) in series.iter().enumerate() {
        if as_lines {
            let corner = |&(at, figure): &_| html!("{:.1},{:.1} ", middle(at), scale.y(figure));
            let corners: Html = points.iter().map(corner).collect();
            shapes += html!("<polyline class='c{index}' points='{corners}'/>\n");
        }
        for &(at, figure) in points {
            let hint = format!("{key}={} {name}: {}", values[at], grouped(figure as u64));
            let (hint, x, y) =
                (html!("<title>{}</title>", text(&hint)), middle(at), scale.y(figure));
            shapes += if as_lines {
                html!("<circle class='c{index}' cx='{x:.1}' cy='{y:.1}' r='3.5'>{hint}</circle>\n")
            } else {
                let x = x + column * (index as f64 - series.len() as f64 / 2.0);
                let (width, height) = (0.9 * column, BOTTOM - y);
                html!(
                    "<rect class='c{index}' x='{x:.1}' y='{y:.1}' width='{width:.1}' \
                     height='{height:.1}'>{hint}</rect>\n"
                )
            };
        }
    }
    let mut chart = Html::default();
    if series.iter().any(|one| !one.name.is_empty()) {
        chart += legend(series.iter().map(|one| one.name.as_str()));
    }
    chart += html!("<svg role='img' viewBox='0 0 {WIDTH} {}'>\n{shapes}</svg>\n", BOTTOM + 40.0);
    if all.len() > COLOURS {
        chart += html!("<p>The first {COLOURS} of {} series; the table has all.</p>", all.len());
    }
    chart
}

fn axes(key: &str, values: &[String], scale: &Scale, pitch: f64) -> Html {
    let mut shapes = Html::default();
    for &tick in &scale.ticks {
        let (y, end, label) = (scale.y(tick), LEFT - 8.0, tick_label(tick));
        shapes += html!(
            "<line x1='{LEFT}' x2='{WIDTH}' y1='{y:.1}' y2='{y:.1}'/>\
             <text x='{end}' y='{:.1}' text-anchor='end'>{label}</text>\n",
            y + 4.0
        );
    }
    let centred = |x: f64, y: f64, label: Html| {
        html!("<text x='{x:.1}' y='{y}' text-anchor='middle'>{label}</text>\n")
    };
    let stride = values.len().div_ceil(12);
    for (index, value) in values.iter().enumerate().step_by(stride) {
        let label = clipped(value, (pitch * stride as f64 / CHARACTER) as usize);
        shapes += centred(LEFT + pitch * (index as f64 + 0.5), BOTTOM + 17.0, label);
    }
    shapes += centred((LEFT + WIDTH) / 2.0, BOTTOM + 35.0, text(key));
    shapes
}
