//! The parts of a page. Text becomes [`Html`] only by being escaped.

use std::fmt::{self, Display};

/// How many series can be told apart by colour. `page.css` has a class for each.
pub const COLOURS: usize = 10;

#[derive(Default)]
pub struct Html(pub(super) String);

/// Like `format!`, for markup. Whatever it is given must be a number, [`Html`] or from [`text`].
macro_rules! html {
    ($($markup:tt)*) => { $crate::report::html::Html(format!($($markup)*)) };
}
pub(super) use html;

impl Display for Html {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::ops::AddAssign for Html {
    fn add_assign(&mut self, more: Self) {
        self.0 += &more.0;
    }
}

impl FromIterator<Html> for Html {
    fn from_iter<I: IntoIterator<Item = Html>>(parts: I) -> Self {
        Self(parts.into_iter().map(|part| part.0).collect())
    }
}

/// Safe both between tags and within a quoted attribute.
pub fn text(text: &str) -> Html {
    let entities = [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;"), ('\'', "&#39;")];
    Html(entities.iter().fold(text.to_owned(), |text, (c, entity)| text.replace(*c, entity)))
}

pub fn page(heading: &str, command: &str, body: &Html) -> String {
    let (heading, command) = (text(heading), text(command));
    let (style, script) = (include_str!("page.css"), include_str!("sort.js"));
    format!(
        "<!DOCTYPE html>\n<html lang='en'>\n<head>\n<meta charset='utf-8'>\n\
         <meta name='viewport' content='width=device-width, initial-scale=1'>\n\
         <title>{heading} {command}</title>\n<style>\n{style}</style>\n</head>\n<body>\n\
         <header><h1>{heading}</h1><code>{command}</code></header>\n<main>\n{body}</main>\n\
         <script>\n{script}</script>\n</body>\n</html>\n"
    )
}

#[derive(Clone, Copy)]
pub enum Card {
    Half,
    Wide,
    Warning,
}

impl Card {
    pub fn with(self, title: &str, note: &str, body: &Html) -> Html {
        let attributes = match self {
            Self::Half => "",
            Self::Wide => " class='wide'",
            Self::Warning => " class='wide alert' role='alert'",
        };
        let (title, note) = (text(title), text(note));
        html!("<section{attributes}><h2>{title}</h2><p>{note}</p>\n{body}</section>\n")
    }
}

/// Headline figures, each under its name.
pub fn tiles(figures: &[(&str, String)]) -> Html {
    let tile = |(name, value): &(&str, String)| {
        html!("<div><dt>{}</dt><dd>{}</dd></div>", text(name), text(value))
    };
    html!("<dl class='wide'>{}</dl>\n", figures.iter().map(tile).collect::<Html>())
}

pub fn legend<'a>(names: impl Iterator<Item = &'a str>) -> Html {
    let entry = |(index, name)| html!("<li><i class='c{index}'></i>{}</li>", text(name));
    html!("<ul class='legend'>{}</ul>\n", names.enumerate().map(entry).collect::<Html>())
}

/// What is shown, and the number that it sorts by, if any.
#[derive(Default)]
pub struct Cell(pub String, pub Option<f64>);

impl Cell {
    pub fn word(word: &str) -> Self {
        Self(word.into(), None)
    }
}

/// A table that sorts by a click on a heading. A row comes with whether it is to stand out.
pub fn table(headings: &[&str], rows: &[(bool, Vec<Cell>)]) -> Html {
    let class = |column: usize| {
        let has_numbers = rows.iter().any(|(_, cells)| cells[column].1.is_some());
        if has_numbers { " class='number'" } else { "" }
    };
    let classes: Vec<_> = (0..headings.len()).map(class).collect();
    let mut all = html!("<div class='scroll'><table><thead><tr>");
    for (heading, class) in headings.iter().zip(&classes) {
        all += html!("<th{class}><button>{}</button></th>", text(heading));
    }
    all += html!("</tr></thead><tbody>\n");
    for (flagged, cells) in rows {
        all += html!("<tr{}>", if *flagged { " class='flagged'" } else { "" });
        for (Cell(shown, order), class) in cells.iter().zip(&classes) {
            let order = order.map(|order| format!(" data-order='{order}'")).unwrap_or_default();
            all += html!("<td{class}{order}>{}</td>", text(shown));
        }
        all += html!("</tr>\n");
    }
    all += html!("</tbody></table></div>\n");
    all
}

/// At most `most` characters, for a place that cannot grow.
pub fn clipped(full: &str, most: usize) -> Html {
    match full.chars().count() > most {
        true => text(&full.chars().take(most.saturating_sub(1)).chain(['…']).collect::<String>()),
        false => text(full),
    }
}
