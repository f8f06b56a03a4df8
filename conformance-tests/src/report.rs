//! The results as Markdown. Nothing in it depends on the machine: no versions, times or paths.

use std::collections::BTreeSet;
use std::sync::Arc;

use crossql_core::{Feature, Features};

use crate::case::Verdict;
use crate::run::{Mode, Run};

/// What answered a case.
pub(crate) struct Engine {
    pub(crate) name: String,
    pub(crate) features: Features,
}

const INTRODUCTION: &str = "# Backends

This page is written by `crossql-conformance` from a run of its suite.
";

const FEATURES: &str = "
## Features

*Native*: the backend does it. *Emulated*: crossql does it, with the same result. *Unsupported*: what needs it is
refused.

";

const RESULTS: &str = "
## Results

Each case runs natively and again with every emulable feature masked. One that needs a feature runs a third time
without it, and must then be refused. The figures count these runs. A run is *not applicable* where the backend lacks
the feature that it needs.

";

/// The report on the backends that were there, or `None` unless all of their tests have run.
pub(crate) fn markdown(runs: &[Arc<Run>]) -> Option<String> {
    let runs: Vec<&Run> = runs.iter().map(|run| &**run).filter(|run| run.backend.options.is_some()).collect();
    if runs.is_empty() || runs.iter().any(|run| run.verdict.get().is_none()) {
        return None;
    }
    let backends: Vec<&[&Run]> = runs.chunk_by(|a, b| a.backend.name == b.backend.name).collect();
    let row = |label: &str, cell: &dyn Fn(&[&Run]) -> String| {
        format!("| {label} | {} |\n", backends.iter().map(|runs| cell(runs)).collect::<Vec<_>>().join(" | "))
    };
    let header = |label: &str| {
        let title = |runs: &[&Run]| {
            let name = runs.first().map_or("", |run| &run.backend.name);
            format!("`{name}` ({})", engine(runs).map_or("not reached", |engine| &engine.name))
        };
        row(label, &title) + &row("---", &|_| "---".to_owned())
    };

    let mut page = [INTRODUCTION, FEATURES, &header("Feature")].concat();
    for feature in Feature::ALL {
        let support = |engine: &Engine| engine.features.support(*feature).to_string();
        page += &row(&format!("`{feature:?}`"), &|runs| engine(runs).map_or_else(|| "unknown".to_owned(), support));
    }
    page.extend([RESULTS, &header("Area")]);
    for name in runs.iter().map(|run| area(run)).collect::<BTreeSet<_>>() {
        page += &row(name, &|runs| tally(runs.iter().copied().filter(|run| area(run) == name)));
    }
    page += &row("**all**", &|runs| tally(runs.iter().copied()));

    let failed = runs.iter().filter(|run| matches!(run.verdict.get(), Some(Verdict::Failed(_))));
    let failed: String = failed.map(|run| format!("- `{}`\n", run.name())).collect();
    page.extend((!failed.is_empty()).then(|| format!("\n## Failures\n\n{failed}")));
    Some(page)
}

fn engine<'a>(runs: &[&'a Run]) -> Option<&'a Engine> {
    runs.iter().filter(|run| run.mode == Mode::Native).find_map(|run| run.engine.get())
}

fn area(run: &Run) -> &str {
    run.case.name.split_once("::").map_or("other", |(area, _)| area)
}

fn tally<'a>(runs: impl Iterator<Item = &'a Run>) -> String {
    let (mut passed, mut failed, mut lacking) = (0, 0, 0);
    for verdict in runs.filter_map(|run| run.verdict.get()) {
        match verdict {
            Verdict::Passed => passed += 1,
            Verdict::Failed(_) => failed += 1,
            Verdict::Lacks(_) => lacking += 1,
        }
    }
    let mut text = format!("{passed} passed");
    text.extend((failed > 0).then(|| format!(", **{failed} failed**")));
    text.extend((lacking > 0).then(|| format!(", {lacking} not applicable")));
    text
}

#[cfg(test)]
mod tests {
    use crossql_core::Options;

    use super::*;
    use crate::Backend;
    use crate::case::Case;

    fn run(name: &str, mode: Mode, verdict: Option<Verdict>) -> Arc<Run> {
        let case = Case::new(name.to_owned(), None, async |_| Ok(()));
        let run = Run::new(Backend::new("mine", || Options::new("mine:")), case, mode);
        let features = [Feature::Transactions].into_iter().collect();
        run.engine.get_or_init(|| Engine { name: "Mine".to_owned(), features });
        Arc::new(Run { verdict: verdict.map(Into::into).unwrap_or_default(), ..run })
    }

    #[test]
    fn the_report_has_features_areas_and_failures() {
        let report = markdown(&[
            run("writes::a", Mode::Native, Some(Verdict::Passed)),
            run("writes::a", Mode::Masked, Some(Verdict::Failed("why".to_owned()))),
            run("locks::b", Mode::Native, Some(Verdict::Lacks(Feature::AdvisoryLocks))),
        ]);
        let report = report.unwrap();
        for line in [
            "| Feature | `mine` (Mine) |",
            "| `Transactions` | native |",
            "| `BulkInsert` | emulated |",
            "| `Upsert` | unsupported |",
            "| locks | 0 passed, 1 not applicable |",
            "| writes | 1 passed, **1 failed** |",
            "- `mine_masked::writes::a`",
        ] {
            assert!(report.lines().any(|found| found == line), "{line} is not in\n{report}");
        }
    }

    #[test]
    fn a_filtered_run_has_no_report() {
        let runs = [run("writes::a", Mode::Native, Some(Verdict::Passed)), run("writes::b", Mode::Native, None)];
        assert_eq!(markdown(&runs), None);
    }
}
