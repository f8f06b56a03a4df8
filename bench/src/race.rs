//! Runs the contenders side by side on one workload.

use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use crossql::Feature;
use peers::{Backend, Check, Contender, Peer, Site, Workload};

use crate::counting_proxy::CountingProxy;
use crate::heap;
use crate::ours::{self, Ours};
use crate::stage::Stage;

/// About how long one contender runs before the next has its turn.
const SLICE: Duration = Duration::from_millis(10);
const COUNTED_RUNS: usize = 200;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Entrant {
    Crossql,
    /// With RETURNING masked, as on MySQL 8.
    Emulated,
    Peer(Peer),
}

impl Entrant {
    pub fn all() -> impl Iterator<Item = Self> {
        [Self::Crossql, Self::Emulated].into_iter().chain(Peer::ALL.map(Self::Peer))
    }

    /// Whom the others' times are divided by.
    pub fn yardstick(workload: Workload) -> Self {
        Self::Peer(if workload == Workload::Crowd { Peer::Sqlx } else { Peer::Raw })
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Crossql => "crossql",
            Self::Emulated => "crossql, emulated",
            Self::Peer(peer) => peer.name(),
        }
    }

    pub fn runs(self, backend: Backend, workload: Workload) -> bool {
        match self {
            Self::Crossql => true,
            Self::Emulated => backend == Backend::MariaDb && workload == Workload::InsertManyIds,
            Self::Peer(peer) => peer.runs(backend, workload),
        }
    }

    /// Connects, checks the answers and warms the caches.
    pub async fn ready(self, site: &Site, workload: Workload) -> Result<Box<dyn Contender>> {
        let site = &Site { pool: (workload == Workload::Crowd).then_some(8), ..site.clone() };
        let mut contender: Box<dyn Contender> = match self {
            Self::Crossql => Box::new(Ours(ours::options(site).connect().await?)),
            Self::Emulated => Box::new(Ours(ours::options(site).without(Feature::InsertReturning).connect().await?)),
            Self::Peer(peer) => peer.open(site).await?,
        };
        let warmed = contender.run(workload, 0..if is_long(workload) { 1 } else { 50 }, Check::EveryCell).await;
        warmed.with_context(|| format!("{} on {}: {}", self.name(), site.backend.name(), workload.name()))?;
        Ok(contender)
    }
}

/// Whether one run fills a slice.
fn is_long(workload: Workload) -> bool {
    matches!(workload, Workload::Scan | Workload::InsertMany | Workload::InsertManyIds | Workload::Crowd)
}

/// One contender's results, for one operation.
pub struct Score {
    pub entrant: Entrant,
    /// One time for each round.
    pub seconds: Vec<f64>,
    pub allocations: f64,
    pub round_trips: Option<f64>,
}

pub struct Race {
    pub backend: Backend,
    pub workload: Workload,
    pub scores: Vec<Score>,
}

impl Race {
    pub async fn run(stage: &Stage, workload: Workload, rounds: usize) -> Result<Self> {
        let backend = stage.site.backend;
        stage.prepare_for(workload).await?;
        let (mut scores, mut contenders) = (Vec::new(), Vec::new());
        for entrant in Entrant::all().filter(|entrant| entrant.runs(backend, workload)) {
            let round_trips = round_trips(entrant, &stage.site, workload).await?;
            let mut contender = entrant.ready(&stage.site, workload).await?;
            let runs = if is_long(workload) { 1 } else { COUNTED_RUNS };
            let started = Instant::now();
            let usage = heap::watch(contender.run(workload, 0..runs, Check::Keys)).await?;
            let in_a_slice =
                if is_long(workload) { 1.0 } else { SLICE.div_duration_f64(started.elapsed()) * runs as f64 };
            let allocations = usage.allocations as f64 / (runs * workload.operations()) as f64;
            scores.push(Score { entrant, seconds: Vec::new(), allocations, round_trips });
            contenders.push((contender, in_a_slice.ceil() as usize));
        }
        let mut order: Vec<usize> = (0..scores.len()).collect();
        let mut turn = 0;
        for _ in 0..rounds {
            // No contender always follows the same other, whose leavings it would pay for.
            fastrand::shuffle(&mut order);
            for &at in &order {
                let (contender, runs) = &mut contenders[at];
                if !is_long(workload) {
                    // Wakes its connection, which has been idle through the others' slices.
                    contender.run(workload, turn..turn + 2, Check::Keys).await?;
                } else if workload.inserts() {
                    stage.empty().await?;
                }
                let started = Instant::now();
                contender.run(workload, turn..turn + *runs, Check::Keys).await?;
                scores[at].seconds.push(started.elapsed().as_secs_f64() / (*runs * workload.operations()) as f64);
                turn += *runs;
            }
        }
        Ok(Self { backend, workload, scores })
    }

    pub fn score(&self, entrant: Entrant) -> Option<&Score> {
        self.scores.iter().find(|score| score.entrant == entrant)
    }

    /// The quartiles of one contender's time over another's, taken round by round.
    pub fn ratio(&self, of: Entrant, to: Entrant) -> Option<[f64; 3]> {
        let pairs = self.score(of)?.seconds.iter().zip(&self.score(to)?.seconds);
        Some(quartiles(pairs.map(|(of, to)| of / to).collect()))
    }
}

pub fn quartiles(mut samples: Vec<f64>) -> [f64; 3] {
    samples.sort_by(f64::total_cmp);
    [1, 2, 3].map(|quarter| samples.get(samples.len() * quarter / 4).copied().unwrap_or(f64::NAN))
}

async fn round_trips(entrant: Entrant, site: &Site, workload: Workload) -> Result<Option<f64>> {
    if site.backend == Backend::Sqlite {
        return Ok(None);
    }
    let proxy = CountingProxy::start(&site.url)?;
    let mut contender = entrant.ready(&Site { url: proxy.url.clone(), ..site.clone() }, workload).await?;
    // Some pools go on talking after the caller has its answer.
    let settle = || tokio::time::sleep(Duration::from_millis(5));
    settle().await;
    proxy.take();
    let runs = if is_long(workload) { 1 } else { COUNTED_RUNS };
    contender.run(workload, 0..runs, Check::Keys).await?;
    settle().await;
    Ok(Some(proxy.take() as f64 / (runs * workload.operations()) as f64))
}
