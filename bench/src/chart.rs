//! The results as an SVG chart: a panel for each backend, a group of bars for each workload.

use peers::{Backend, Peer, Workload};

use crate::race::{Entrant, Race};
use crate::report::figure;

const SERIES: [(Entrant, &str); 5] = [
    (Entrant::Crossql, "#0072b2"),
    (Entrant::Peer(Peer::Sqlx), "#e69f00"),
    (Entrant::Peer(Peer::SqlxWithoutPing), "#f3d08a"),
    (Entrant::Peer(Peer::SeaOrm), "#cc79a7"),
    (Entrant::Peer(Peer::Diesel), "#999999"),
];
const LEFT: usize = 180;
const TOP: usize = 84;
const PANEL: usize = 240;
const BAR: usize = 11;
const GAP: usize = 12;
/// The length of a bar at the raw driver's time, and the ratio past which a bar is cut short.
const UNIT: f64 = 48.0;
const LONGEST: f64 = 4.0;

pub fn draw(races: &[Race]) -> String {
    let raw = Entrant::Peer(Peer::Raw);
    let mut parts = vec![text(12, 22, "font-size='14' font-weight='bold'", "Time as a multiple of the raw driver's")];
    parts.push(text(LEFT + PANEL, 22, "", "Shorter is better. The dashed line is the raw driver. Bars are cut at 4."));
    for (at, (entrant, colour)) in SERIES.iter().enumerate() {
        parts.push(format!("<rect x='{}' y='36' width='10' height='10' fill='{colour}'/>", LEFT + at * 140));
        parts.push(text(LEFT + at * 140 + 15, 45, "", entrant.name()));
    }
    let mut top = TOP;
    for workload in Workload::ALL.into_iter().filter(|workload| Entrant::yardstick(*workload) == raw) {
        let series: Vec<_> = SERIES.iter().filter(|(entrant, _)| entrant.runs(Backend::Sqlite, workload)).collect();
        parts.push(text(LEFT - 10, top + series.len() * BAR / 2 + 4, "text-anchor='end'", workload.name()));
        for race in races.iter().filter(|race| race.workload == workload) {
            let left = LEFT + race.backend as usize * PANEL;
            for (at, (entrant, colour)) in series.iter().enumerate() {
                let Some([_, median, _]) = race.ratio(*entrant, raw) else { continue };
                let (y, length) = (top + at * BAR, (median.min(LONGEST) * UNIT) as usize);
                parts.push(format!("<rect x='{left}' y='{y}' width='{length}' height='{}' fill='{colour}'/>", BAR - 1));
                let weight = if *entrant == Entrant::Crossql { "bold" } else { "normal" };
                let style = format!("font-size='10' font-weight='{weight}'");
                parts.push(text(left + length.max(UNIT as usize) + 4, y + BAR - 2, &style, &figure(median)));
            }
        }
        top += series.len() * BAR + GAP;
    }
    for backend in Backend::ALL {
        let left = LEFT + backend as usize * PANEL;
        parts.push(text(left, TOP - 12, "font-size='13' font-weight='bold'", backend.name()));
        let (x, y) = (left + UNIT as usize, TOP - 5);
        parts.push(format!("<path d='M{x} {y}V{}' stroke='#222' stroke-dasharray='3 3'/>", top - 6));
    }
    format!(
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 {} {top}' font-family='sans-serif' font-size='11' \
         fill='#222'>\n<rect width='100%' height='100%' fill='white'/>\n{}\n</svg>\n",
        LEFT + Backend::ALL.len() * PANEL,
        parts.join("\n")
    )
}

fn text(x: usize, y: usize, style: &str, words: &str) -> String {
    format!("<text x='{x}' y='{y}' {style}>{words}</text>")
}
