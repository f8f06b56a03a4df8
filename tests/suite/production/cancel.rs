//! A call that is dropped or times out stops on the server too.

use std::time::Duration;

use crossql::prelude::*;
use crossql::{ErrorKind, Feature, Options, Result};
use futures_util::StreamExt;
use tokio::time::timeout;

use super::rig::{ALL, Engine, PATIENCE, SERVERS, Server, eventually, number, refused};

tests![
    a_dropped_query_stops_on_the_server on ALL,
    a_statement_timeout_stops_the_query_on_the_server on ALL,
    a_half_read_stream_stops_on_the_server on ALL,
    a_dropped_write_that_waits_for_a_lock_is_never_stored on ALL,
    a_cancel_never_hits_a_later_query on SERVERS,
    a_stream_that_cannot_be_cancelled_is_cut_off on SERVERS,
    a_cancel_works_over_a_unix_socket on SERVERS,
];

/// A database, and a way to see from outside whether a statement is running in it.
pub struct Watcher {
    engine: Engine,
    db: Database,
}

impl Watcher {
    /// On SQLite there is no log, so that a running read keeps a writer out.
    pub async fn new(engine: Engine, url: &str) -> Result<Self> {
        let parameters = if engine == Engine::Sqlite { "?journal_mode=delete&busy_timeout=0" } else { "" };
        let db = crossql::connect(format!("{url}{parameters}")).await?;
        db.run_script("CREATE TABLE watched (n INT); INSERT INTO watched VALUES (1)").await?;
        Ok(Self { engine, db })
    }

    /// A query that would run for an hour or more, and send nothing.
    fn sleeper(&self) -> &'static str {
        match self.engine {
            Engine::Postgres => "SELECT n AS runaway FROM watched, pg_sleep(3600)",
            Engine::MariaDb => "SELECT SLEEP(3600) AS runaway FROM watched",
            Engine::Sqlite => {
                "WITH RECURSIVE c(x) AS (SELECT n FROM watched UNION ALL SELECT x FROM c) SELECT count(*) FROM c"
            }
        }
    }

    fn endless_rows(&self) -> &'static str {
        match self.engine {
            Engine::Postgres => "SELECT generate_series(1, 1000000000000) AS runaway",
            Engine::MariaDb => "SELECT seq AS runaway FROM seq_1_to_1000000000000",
            Engine::Sqlite => {
                "WITH RECURSIVE c(x) AS (SELECT n FROM watched UNION ALL SELECT x FROM c) SELECT x FROM c"
            }
        }
    }

    async fn is_running(&self) -> bool {
        let query = match self.engine {
            Engine::Postgres => "SELECT count(*) FROM pg_stat_activity WHERE state = 'active' AND query ~ 'run[a]way'",
            Engine::MariaDb => "SELECT count(*) FROM information_schema.PROCESSLIST WHERE info RLIKE 'run[a]way'",
            Engine::Sqlite => {
                let written = sql("UPDATE watched SET n = n + 1").execute(&self.db).await;
                return written.is_err_and(|error| error.kind() == ErrorKind::Busy);
            }
        };
        number(&self.db, query).await.unwrap() > 0
    }

    async fn until_running(&self, running: bool) {
        eventually(&format!("running is {running}"), async || self.is_running().await == running).await;
    }

    /// Drops `work` once the server is seen to run it, and waits until it has stopped there.
    async fn abandon(&self, work: impl Future<Output: std::fmt::Debug>) {
        tokio::select! {
            ended = work => panic!("it ended by itself: {ended:?}"),
            () = self.until_running(true) => {}
        }
        self.until_running(false).await;
    }

    /// Drops a running query on the pool, on a held connection and in a savepoint.
    pub async fn check_cancelling(&self, options: Options) -> Result<()> {
        let db = options.max_connections(1).connect().await?;
        self.abandon(number(&db, self.sleeper())).await;
        assert_eq!(number(&db, "SELECT 1").await?, 1);

        let held = db.acquire().await?;
        self.abandon(number(&held, self.sleeper())).await;
        assert_eq!(number(&held, "SELECT 2").await?, 2);

        // An open transaction is a lock on SQLite, which would look like a running query.
        if self.engine != Engine::Sqlite {
            let tx = held.begin().await?;
            self.abandon(tx.transact(async |savepoint| number(savepoint, self.sleeper()).await)).await;
            assert_eq!(number(&tx, "SELECT 3").await?, 3);
            tx.commit().await?;
        }
        Ok(())
    }
}

async fn watched(engine: Engine) -> Result<(Watcher, Options, Server)> {
    let server = Server::started(engine).await;
    Ok((Watcher::new(engine, &server.url()).await?, crossql::options(server.url()).max_connections(1), server))
}

async fn a_dropped_query_stops_on_the_server(engine: Engine) -> Result<()> {
    let (watcher, options, _server) = watched(engine).await?;
    watcher.check_cancelling(options).await
}

async fn a_cancel_works_over_a_unix_socket(engine: Engine) -> Result<()> {
    let (watcher, _, server) = watched(engine).await?;
    watcher.check_cancelling(crossql::options(server.socket_url())).await
}

async fn a_statement_timeout_stops_the_query_on_the_server(engine: Engine) -> Result<()> {
    let (watcher, options, _server) = watched(engine).await?;
    let db = options.statement_timeout(Duration::from_secs(1)).connect().await?;
    refused(number(&db, watcher.sleeper()).await, ErrorKind::Timeout, "ran past its timeout");
    watcher.until_running(false).await;
    assert_eq!(number(&db, "SELECT 1").await?, 1);
    Ok(())
}

async fn a_half_read_stream_stops_on_the_server(engine: Engine) -> Result<()> {
    let (watcher, options, _server) = watched(engine).await?;
    let db = options.connect().await?;
    let mut rows = sql(watcher.endless_rows()).stream::<i64>(&db);
    rows.next().await.unwrap()?;
    assert!(watcher.is_running().await);
    drop(rows);
    watcher.until_running(false).await;
    assert_eq!(number(&db, "SELECT 1").await?, 1);

    let tx = db.begin().await?;
    sql("UPDATE watched SET n = -1").execute(&tx).await?;
    sql(watcher.endless_rows()).stream::<i64>(&tx).next().await.unwrap()?;
    tx.commit().await?;
    assert_eq!(number(&db, "SELECT n FROM watched").await?, -1);
    Ok(())
}

async fn a_stream_that_cannot_be_cancelled_is_cut_off(engine: Engine) -> Result<()> {
    let (watcher, options, _server) = watched(engine).await?;
    let db = options.without(Feature::CancelQuery).connect().await?;
    sql(watcher.endless_rows()).stream::<i64>(&db).next().await.unwrap()?;
    watcher.until_running(false).await;
    assert_eq!(number(&db, "SELECT 1").await?, 1);
    Ok(())
}

async fn a_dropped_write_that_waits_for_a_lock_is_never_stored(engine: Engine) -> Result<()> {
    let (watcher, options, _server) = watched(engine).await?;
    let db = options.connect().await?;
    let holder = watcher.db.begin().await?;
    sql("UPDATE watched SET n = 2").execute(&holder).await?;
    let waiting = sql("UPDATE watched SET n = 99 /* runaway */").execute(&db);
    match engine {
        Engine::Sqlite => assert!(timeout(Duration::from_millis(200), waiting).await.is_err()),
        _ => watcher.abandon(waiting).await,
    }
    timeout(PATIENCE, db.acquire()).await.expect("the connection comes free")?;
    holder.commit().await?;
    assert_eq!(number(&db, "SELECT n FROM watched").await?, 2);
    Ok(())
}

/// Each abandoned query ends by itself at about the moment that its cancel arrives.
async fn a_cancel_never_hits_a_later_query(engine: Engine) -> Result<()> {
    let server = Server::started(engine).await;
    let db = crossql::options(server.url()).max_connections(1).connect().await?;
    let nap = |seconds: f64, answer: i64| {
        let query = engine.pick("SELECT :answer FROM pg_sleep(:seconds)", "SELECT :answer + SLEEP(:seconds)");
        sql(query).bind_named("answer", answer).bind_named("seconds", seconds).fetch_one::<i64>(&db)
    };
    for round in 0..60 {
        let _ = timeout(Duration::from_millis(2), nap(0.024 + f64::from(round) * 0.0002, -1)).await;
        assert_eq!(nap(0.015, round.into()).await?, i64::from(round));
    }
    Ok(())
}
