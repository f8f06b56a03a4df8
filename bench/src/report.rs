//! The results as Markdown tables.

use std::time::Duration;

use anyhow::{Context, Result};
use peers::{Backend, Peer};

use crate::growth::{Growth, SIZES};
use crate::race::{Entrant, Race, Score, quartiles};
use crate::stall::Stall;
use crate::target::{self, Target};

const RIVALS: [Peer; 4] = [Peer::Sqlx, Peer::SqlxWithoutPing, Peer::SeaOrm, Peer::Diesel];

fn table(head: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let rows: String = rows.into_iter().map(|cells| format!("| {} |\n", cells.join(" | "))).collect();
    format!("| {} |\n|{}\n{rows}", head.join(" | "), "---|".repeat(head.len()))
}

/// About three digits.
pub fn figure(number: f64) -> String {
    let decimals = [100.0, 10.0].iter().filter(|bound| number < **bound).count();
    format!("{number:.decimals$}")
}

fn time(seconds: f64) -> String {
    if seconds < 1e-3 { format!("{} µs", figure(seconds * 1e6)) } else { format!("{} ms", figure(seconds * 1e3)) }
}

/// One table for each backend, with `rows` giving the rows for a race.
fn by_backend(races: &[Race], head: &[&str], rows: impl Fn(&Race) -> Vec<Vec<String>>) -> String {
    let one = |races: &[Race]| {
        let head = [&[races[0].backend.name()], head, &RIVALS.map(Peer::name)].concat();
        table(&head, races.iter().flat_map(&rows))
    };
    races.chunk_by(|a, b| a.backend == b.backend).map(one).collect::<Vec<_>>().join("\n")
}

pub fn speed(races: &[Race]) -> String {
    by_backend(races, &["1.00 is", "crossql", "crossql's target", Peer::Control.name()], |race| {
        let yardstick = Entrant::yardstick(race.workload);
        let spread = |entrant| {
            let ratio = race.ratio(entrant, yardstick).filter(|_| entrant != yardstick)?;
            let [low, median, high] = ratio.map(figure);
            Some((median, format!("({low}–{high})")))
        };
        let row = |entrant: Entrant| {
            let (median, quartiles_of_ours) = spread(entrant)?;
            let [_, unit, _] = quartiles(race.score(yardstick)?.seconds.clone());
            let mut cells = vec![
                if entrant == Entrant::Emulated { "the same, emulated" } else { race.workload.name() }.to_owned(),
                format!("{}, {}", time(unit), yardstick.name()),
                format!("**{median}** {quartiles_of_ours}"),
                verdict(race, entrant).unwrap_or_default(),
            ];
            let rival = |peer| spread(Entrant::Peer(peer)).filter(|_| entrant == Entrant::Crossql);
            let peers = [Peer::Control].into_iter().chain(RIVALS);
            cells.extend(peers.map(|peer| rival(peer).map_or_else(String::new, |(a, b)| format!("{a} {b}"))));
            Some(cells)
        };
        [Entrant::Crossql, Entrant::Emulated].into_iter().filter_map(row).collect()
    })
}

fn verdict(race: &Race, entrant: Entrant) -> Option<String> {
    let Target { against, limit } = target::of(entrant, race.backend, race.workload);
    let [_, median, _] = race.ratio(entrant, against)?;
    let word = if (median * 100.0).round() <= (limit * 100.0).round() { "met" } else { "**missed**" };
    Some(match against {
        _ if against == Entrant::yardstick(race.workload) => format!("{limit:.2}: {word}"),
        Entrant::Crossql => format!("{limit:.2} of native: {word}, {median:.2}"),
        _ => format!("{limit:.2} of {}: {word}, {median:.2}", against.name()),
    })
}

pub fn counts(races: &[Race]) -> String {
    let cell = |score: &Score| match score.round_trips {
        Some(trips) => format!("{trips:.0} / {:.0}", score.allocations),
        None => format!("{:.0}", score.allocations),
    };
    by_backend(races, &[Peer::Raw.name(), "crossql"], |race| {
        let entrants = [Entrant::Peer(Peer::Raw), Entrant::Crossql].into_iter().chain(RIVALS.map(Entrant::Peer));
        let cells = entrants.map(|entrant| race.score(entrant).map(cell).unwrap_or_default());
        vec![[race.workload.name().to_owned()].into_iter().chain(cells).collect()]
    })
}

pub fn growth(results: &[(Backend, Vec<Growth>)]) -> String {
    let [small, large] = SIZES.map(|size| format!("Heap at {},000 rows", size / 1000));
    let rows = results.iter().flat_map(|(backend, calls)| {
        calls.iter().map(|Growth { call, time, bytes }| {
            let [small, large] = bytes.map(|bytes| format!("{:.1} MB", bytes as f64 / 1e6));
            vec![backend.name().to_owned(), format!("`{call}`"), format!("{time:.1}x"), small, large]
        })
    });
    table(&["Backend", "Call", "Time for ten times the rows", &small, &large], rows)
}

pub fn stalls(stalls: &[Stall]) -> String {
    let rows = stalls.iter().map(|stall| {
        let sleeps = [stall.median, stall.percentile_99, stall.longest];
        let sleeps = sleeps.map(|sleep: Duration| format!("{:.1} ms", sleep.as_secs_f64() * 1e3));
        [stall.during.to_owned(), format!("{:.1} s", stall.lasted.as_secs_f64())].into_iter().chain(sleeps).collect()
    });
    table(&["During", "For", "Median", "99th percentile", "Longest"], rows)
}

/// The page with `body` between the comments `<!-- name -->` and `<!-- /name -->`.
pub fn splice(page: &str, name: &str, body: &str) -> Result<String> {
    let (open, close) = (format!("<!-- {name} -->"), format!("<!-- /{name} -->"));
    let parts = page.split_once(&open).and_then(|(before, rest)| Some((before, rest.split_once(&close)?.1)));
    let (before, after) = parts.with_context(|| format!("the page has no `{open}` followed by `{close}`"))?;
    Ok(format!("{before}{open}\n\n{body}\n{close}{after}"))
}
