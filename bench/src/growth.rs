//! How time and memory grow with ten times the rows.

use std::time::Instant;

use anyhow::{Result, ensure};
use crossql::prelude::*;
use futures_util::TryStreamExt;
use peers::{ITEMS, SCAN};

use crate::heap;
use crate::ours::{self, Stored};
use crate::race::quartiles;
use crate::stage::Stage;

pub const SIZES: [usize; 2] = [30_000, 300_000];
const ROUNDS: usize = 3;

#[derive(Clone, Copy)]
enum Call {
    Rows,
    Load,
    FetchAll,
    Stream,
}

pub struct Growth {
    pub call: &'static str,
    /// The time for the larger size over that for the smaller.
    pub time: f64,
    /// The peak of the heap at each size.
    pub bytes: [isize; 2],
}

impl Call {
    /// The reads come after a write, whose rows they read.
    const ALL: [(Self, &'static str); 4] =
        [(Self::Rows, "rows"), (Self::Load, "load"), (Self::FetchAll, "fetch_all"), (Self::Stream, "stream")];

    async fn run(self, db: &Executor, size: usize) -> Result<()> {
        let rows = || (0..size).map(|at| ours::cells(&ITEMS[at % ITEMS.len()]));
        let count = match self {
            Self::Rows => ours::insert().rows(rows()).execute(db).await?.rows_affected(),
            Self::Load => ours::insert().load(db, rows()).await?.rows_affected(),
            Self::FetchAll => sql(SCAN).fetch_all::<Stored>(db).await?.len() as u64,
            Self::Stream => sql(SCAN).stream::<Stored>(db).try_fold(0, async |count, _| Ok(count + 1)).await?,
        };
        ensure!(count == size as u64, "{count} rows in place of {size}");
        Ok(())
    }
}

pub async fn measure(stage: &Stage) -> Result<Vec<Growth>> {
    let (mut seconds, mut bytes) = ([[[0.0; 2]; ROUNDS]; 4], [[0; 2]; 4]);
    // The last pass weighs the heap, and is not timed.
    for pass in 0..=ROUNDS {
        for (which, size) in SIZES.into_iter().enumerate() {
            for (at, (call, _)) in Call::ALL.into_iter().enumerate() {
                if matches!(call, Call::Rows | Call::Load) {
                    stage.empty().await?;
                }
                let started = Instant::now();
                if let Some(round) = seconds[at].get_mut(pass) {
                    call.run(&stage.db, size).await?;
                    round[which] = started.elapsed().as_secs_f64();
                } else {
                    bytes[at][which] = heap::watch(call.run(&stage.db, size)).await?.peak;
                }
            }
        }
    }
    let growth = |(at, (_, call)): (usize, (Call, &'static str))| {
        let [_, time, _] = quartiles(seconds[at].iter().map(|[small, large]| large / small).collect());
        Growth { call, time, bytes: bytes[at] }
    };
    Ok(Call::ALL.into_iter().enumerate().map(growth).collect())
}
