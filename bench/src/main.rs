//! Measures crossql beside the raw drivers and its peers. Start it with `bench/run`, which provides the servers.

mod chart;
#[path = "../../tests/suite/counting_proxy.rs"]
mod counting_proxy;
mod growth;
mod heap;
mod ours;
mod race;
mod report;
mod stage;
mod stall;
mod target;

use std::fmt::Debug;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use peers::{Backend, Check, Site, Workload};

use crate::race::{Entrant, Race};
use crate::stage::Stage;

const USAGE: &str = "\
bench/run [OPTIONS]
  --part P       only speed, growth or stall
  --backend B    only postgres, mariadb or sqlite
  --workload W   only read, readbuilt, scan, insertone, transfer, insertmany, insertmanyids or crowd
  --rounds N     how many slices each contender gets (41)
  --profile N    run only crossql, N times and untimed, for a profiler
  --write        put the results in docs/performance.md, and draw its chart";

#[derive(Debug, Clone, Copy, PartialEq)]
enum Part {
    Speed,
    Growth,
    Stall,
}

#[derive(Clone)]
struct Plan {
    parts: Vec<Part>,
    backends: Vec<Backend>,
    workloads: Vec<Workload>,
    rounds: usize,
    profile: Option<usize>,
    write: bool,
}

impl Plan {
    fn from_arguments() -> Result<Self> {
        let mut arguments = pico_args::Arguments::from_env();
        let plan = Self {
            parts: choose(&[Part::Speed, Part::Growth, Part::Stall], arguments.opt_value_from_str("--part")?)?,
            backends: choose(&Backend::ALL, arguments.opt_value_from_str("--backend")?)?,
            workloads: choose(&Workload::ALL, arguments.opt_value_from_str("--workload")?)?,
            rounds: arguments.opt_value_from_str("--rounds")?.unwrap_or(41),
            profile: arguments.opt_value_from_str("--profile")?,
            write: arguments.contains("--write"),
        };
        let rest = arguments.finish();
        ensure!(rest.is_empty(), "unknown arguments {rest:?}");
        ensure!(plan.rounds > 0, "`--rounds` must be at least 1");
        let whole = plan.backends == Backend::ALL && plan.workloads == Workload::ALL && plan.profile.is_none();
        ensure!(whole || !plan.write, "`--write` needs every backend and workload");
        Ok(plan)
    }
}

/// The one of `all` with this name, or all of them.
fn choose<T: Copy + Debug>(all: &[T], name: Option<String>) -> Result<Vec<T>> {
    let Some(name) = name else { return Ok(all.to_vec()) };
    let found = all.iter().find(|choice| format!("{choice:?}").eq_ignore_ascii_case(&name));
    Ok(vec![*found.with_context(|| format!("`{name}` is none of the choices"))?])
}

fn site(backend: Backend, file: &Path) -> Result<Site> {
    let server = |variable| std::env::var(variable).with_context(|| format!("{variable} is not set; use `bench/run`"));
    let url = match backend {
        Backend::Postgres => server("CROSSQL_BENCH_POSTGRES_URL")?,
        Backend::MariaDb => server("CROSSQL_BENCH_MYSQL_URL")?,
        Backend::Sqlite => format!("sqlite:{}", file.display()),
    };
    Ok(Site { backend, url, pool: None })
}

/// The parts of the page, each with its name.
async fn measure(plan: Plan, scratch: &Path) -> Result<(Vec<Race>, Vec<(&'static str, String)>)> {
    let (mut races, mut growths, mut servers, mut sections) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for &backend in &plan.backends {
        let stage = Stage::new(site(backend, &scratch.join("bench.db"))?).await?;
        servers.push(stage.db.server().to_string());
        for &workload in if plan.parts.contains(&Part::Speed) { &plan.workloads[..] } else { &[] } {
            eprintln!("{}: {}", backend.name(), workload.name());
            if let Some(runs) = plan.profile {
                stage.prepare_for(workload).await?;
                Entrant::Crossql.ready(&stage.site, workload).await?.run(workload, 0..runs, Check::Keys).await?;
            } else {
                races.push(Race::run(&stage, workload, plan.rounds).await?);
            }
        }
        if plan.parts.contains(&Part::Growth) {
            eprintln!("{}: ten times the rows", backend.name());
            growths.push((backend, growth::measure(&stage).await?));
        }
        stage.db.run_script("DROP TABLE item").await?;
    }
    if !races.is_empty() {
        let setting = format!("{}; {}; {} rounds.\n", machine(), servers.join(", "), plan.rounds);
        sections.extend([("setting", setting), ("speed", report::speed(&races)), ("counts", report::counts(&races))]);
    }
    if !growths.is_empty() {
        sections.push(("growth", report::growth(&growths)));
    }
    if plan.parts.contains(&Part::Stall) && plan.backends.contains(&Backend::Sqlite) {
        eprintln!("SQLite: a timer beside it");
        let site = site(Backend::Sqlite, &scratch.join("stall.db"))?;
        sections.push(("stall", report::stalls(&tokio::task::spawn_blocking(|| stall::measure(site)).await??)));
    }
    Ok((races, sections))
}

fn machine() -> String {
    let read = |path| std::fs::read_to_string(path).unwrap_or_default();
    let (processors, load) = (read("/proc/cpuinfo"), read("/proc/loadavg"));
    let model = processors.lines().find(|line| line.starts_with("model name")).and_then(|line| line.split(": ").nth(1));
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let load = load.split(' ').nth(1).map(|load| format!(", five-minute load average {load} at the end"));
    format!(
        "{}, {cores} cores, {}{}",
        model.unwrap_or(std::env::consts::ARCH),
        std::env::consts::OS,
        load.unwrap_or_default()
    )
}

#[tokio::main]
async fn main() -> Result<()> {
    let plan = Plan::from_arguments().map_err(|error| anyhow::anyhow!("{error}\n\n{USAGE}"))?;
    let (write, scratch) = (plan.write, tempfile::tempdir()?);
    // In a task, as a server's handlers are: on the main thread, every wake-up would cross threads.
    let (races, sections) = tokio::spawn(async move { measure(plan, scratch.path()).await }).await??;
    sections.iter().for_each(|(_, body)| println!("{body}"));
    if write {
        let docs = Path::new(env!("CARGO_MANIFEST_DIR")).join("../docs");
        let page = std::fs::read_to_string(docs.join("performance.md"))?;
        let page = sections.iter().try_fold(page, |page, (name, body)| report::splice(&page, name, body))?;
        std::fs::write(docs.join("performance.md"), page)?;
        if !races.is_empty() {
            std::fs::write(docs.join("performance.svg"), chart::draw(&races))?;
        }
    }
    Ok(())
}
