//! The traffic of a mesh: an arrow for each link, and a square for each router.

use super::Figures;
use super::html::{Html, html};
use crate::model::mesh_columns;
use crate::numbers::grouped;

const WAYS: [(&str, u32); 4] = [("east", 0), ("south", 90), ("west", 180), ("north", 270)];
const PITCH: usize = 100;

/// `None` if the model has no mesh.
pub fn heat_map(run: &Figures, tiles: usize) -> Option<Html> {
    run.count("tile0.mesh.east_flits")?;
    let columns = mesh_columns(tiles);
    let rows = tiles.div_ceil(columns);
    let flits = |router| {
        WAYS.map(|(way, _)| run.count(&format!("tile{router}.mesh.{way}_flits")).unwrap_or(0.0))
    };
    let routers: Vec<_> = (0..rows * columns).map(flits).collect();
    let most_of_link = routers.iter().flatten().copied().fold(0.0, f64::max);
    let most_of_router = routers.iter().map(|links| links.iter().sum()).fold(0.0, f64::max);

    let mut shapes = Html::default();
    for (router, links) in routers.iter().enumerate() {
        let (column, row) = (router % columns, router / columns);
        let (x, y) = (column * PITCH + 30, row * PITCH + 30);
        let has_link = [column + 1 < columns, row + 1 < rows, column > 0, row > 0];
        shapes += html!("<g transform='translate({x} {y})'>");
        for (way, (name, angle)) in WAYS.into_iter().enumerate().filter(|&(way, _)| has_link[way]) {
            let (fill, count) = (colour(links[way], most_of_link), grouped(links[way] as u64));
            shapes += html!(
                "<path d='M30 5h28v-4l12 10-12 10v-4h-28z' transform='rotate({angle})' \
                 fill='{fill}'><title>router {router} to the {name}: {count} flits</title></path>"
            );
        }
        let sent: f64 = links.iter().sum();
        let (fill, count) = (colour(sent, most_of_router), grouped(sent as u64));
        let ink = if sent > 0.6 * most_of_router { "#fff" } else { "#222" };
        let number = if router < tiles { router.to_string() } else { String::new() };
        shapes += html!(
            "<rect x='-27' y='-27' width='54' height='54' rx='8' fill='{fill}'>\
             <title>router {router}: {count} flits sent on</title></rect>\
             <text y='7' text-anchor='middle' style='fill:{ink}'>{number}</text></g>\n"
        );
    }
    let [width, height] = [columns, rows].map(|count| count * PITCH - 40);
    let ramp = [0.0, 0.25, 0.5, 0.75, 1.0].map(|share| colour(share, 1.0)).join(",");
    let [link, router] = [most_of_link, most_of_router].map(|most| grouped(most as u64));
    Some(html!(
        "<p>0 <i class='ramp' style='background:linear-gradient(90deg,{ramp})'></i> \
         {link} flits on a link, {router} out of a router</p>\n\
         <svg role='img' class='mesh' style='max-width:{width}px' viewBox='0 0 {width} {height}'>\n\
         {shapes}</svg>\n"
    ))
}

/// From pale yellow to dark red.
fn colour(count: f64, most: f64) -> String {
    let heat = count / most.max(1.0);
    format!("hsl({:.0},{:.0}%,{:.0}%)", 52.0 - 56.0 * heat, 95.0 - 20.0 * heat, 88.0 - 52.0 * heat)
}
