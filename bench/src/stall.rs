//! Whether SQLite ever keeps a single-threaded runtime from its other work.

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use crossql::prelude::*;
use futures_util::FutureExt;
use peers::Site;

use crate::ours;
use crate::stage::Stage;

const SPELL: Duration = Duration::from_secs(2);
const COUNT: &str = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ?) SELECT max(i) FROM n";

/// How long a 1 ms sleep took while something else ran on its thread.
pub struct Stall {
    pub during: &'static str,
    pub lasted: Duration,
    pub median: Duration,
    pub percentile_99: Duration,
    pub longest: Duration,
}

pub fn measure(site: Site) -> Result<Vec<Stall>> {
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
        let stage = Stage::new(site).await?;
        stage.fill().await?;
        let db = &stage.db;
        let count = async |to: i64| sql(COUNT).bind(to).fetch_one::<i64>(db).await;
        let started = Instant::now();
        count(1_000_000).await?;
        let slow = (1e6 * SPELL.div_duration_f64(started.elapsed())) as i64;

        let idle = beside("nothing", tokio::time::sleep(SPELL).map(Ok)).await?;
        // The worst case: the statement has been quick so far, and so starts on the runtime's own thread.
        for _ in 0..10 {
            count(3).await?;
        }
        let query = beside("a long query", async { Ok(count(slow).await.map(drop)?) }).await?;
        let lock = beside("a wait for another connection's lock", wait_for_lock(&stage)).await?;
        let reads = beside("a tight loop of point reads", repeat(db, "SELECT name FROM item WHERE id = 1")).await?;
        let transaction = db.begin().await?;
        let writes = repeat(&transaction, "UPDATE item SET stock = stock + 1 WHERE id = 1");
        let writes = beside("a tight loop of updates in a transaction", writes).await?;
        transaction.commit().await?;
        Ok(vec![idle, query, lock, reads, writes])
    })
}

async fn repeat(db: &Executor, text: &'static str) -> Result<()> {
    let started = Instant::now();
    while started.elapsed() < SPELL {
        sql(text).execute(db).await?;
    }
    Ok(())
}

async fn wait_for_lock(stage: &Stage) -> Result<()> {
    // A native connection, so that the wait is in SQLite and not in the driver's own queue.
    let (path, (locked, is_locked)) = (stage.site.path().to_owned(), tokio::sync::oneshot::channel());
    let holder = tokio::task::spawn_blocking(move || {
        let conn = crossql::sqlite::rusqlite::Connection::open(path)?;
        conn.execute_batch("BEGIN IMMEDIATE")?;
        let _ = locked.send(());
        std::thread::sleep(SPELL);
        conn.execute_batch("ROLLBACK")
    });
    is_locked.await?;
    let started = Instant::now();
    let transaction = stage.db.begin().await?;
    ours::insert().values(ours::cells(&peers::ITEMS[0])).execute(&transaction).await?;
    transaction.commit().await?;
    ensure!(started.elapsed() > SPELL / 2, "the write did not wait for the lock");
    Ok(holder.await??)
}

async fn beside(during: &'static str, work: impl Future<Output = Result<()>>) -> Result<Stall> {
    let (stop, mut stopped) = tokio::sync::oneshot::channel::<()>();
    let timer = tokio::spawn(async move {
        let mut sleeps = Vec::new();
        while stopped.try_recv().is_err() {
            let started = Instant::now();
            tokio::time::sleep(Duration::from_millis(1)).await;
            sleeps.push(started.elapsed());
        }
        sleeps
    });
    // The timer must be running before the work has a chance to shut it out.
    tokio::time::sleep(Duration::from_millis(5)).await;
    let started = Instant::now();
    work.await?;
    let (lasted, _) = (started.elapsed(), stop.send(()));
    let mut sleeps = timer.await?;
    sleeps.sort();
    let at = |percent: usize| sleeps[(sleeps.len() - 1) * percent / 100];
    Ok(Stall { during, lasted, median: at(50), percentile_99: at(99), longest: at(100) })
}
