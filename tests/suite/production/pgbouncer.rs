//! PgBouncer in transaction mode. `scripts/test --cluster` also runs the whole contract behind it.

use crossql::prelude::*;
use crossql::{ErrorKind, Result};
use futures_util::future::try_join_all;

use super::cancel::Watcher;
use super::rig::{Cluster, Engine, number, refused};

const PGBOUNCER: [Cluster; 1] = [Cluster("CROSSQL_TEST_PGBOUNCER_URL")];

tests![
    statements_work_as_they_move_between_sessions_and_leave_nothing_prepared on PGBOUNCER,
    types_that_are_newer_than_a_connection_work on PGBOUNCER,
    what_needs_a_session_is_refused on PGBOUNCER,
    a_cancel_passes_through on PGBOUNCER,
    a_wrong_password_is_an_authentication_error on PGBOUNCER,
    a_url_without_the_option_gets_advice on PGBOUNCER,
];

/// A database of the test's own, for which the pooler keeps a pool of its own, with several sessions in it.
async fn fresh(cluster: Cluster) -> Result<String> {
    let name = format!("pooled{}", fastrand::u32(..));
    crossql::connect(cluster.url()).await?.run_script(&format!("CREATE DATABASE {name}")).await?;
    let url = cluster.url().replace("/postgres?", &format!("/{name}?"));
    on_four_sessions(&crossql::connect(&url).await?, "SELECT 1").await?;
    Ok(url)
}

async fn on_four_sessions(db: &Database, query: &str) -> Result<Vec<i64>> {
    let open = try_join_all((0..4).map(|_| db.begin())).await?;
    try_join_all(open.iter().map(|tx| number(tx, query))).await
}

async fn statements_work_as_they_move_between_sessions_and_leave_nothing_prepared(cluster: Cluster) -> Result<()> {
    let url = fresh(cluster).await?;
    let db = crossql::options(&url).max_connections(1).connect().await?;
    let mut sessions = std::collections::HashSet::new();
    for n in 0..20 {
        let query = sql("SELECT pg_backend_pid(), ? + 1, current_setting('TimeZone')").bind(n);
        let (session, next, zone): (i64, i32, String) = query.fetch_one(&db).await?;
        assert_eq!((next, zone.as_str()), (n + 1, "UTC"));
        sessions.insert(session);
    }
    assert!(sessions.len() > 1);
    let others = "SELECT count(*) FROM pg_prepared_statements";
    assert_eq!(on_four_sessions(&crossql::connect(url).await?, others).await?, [0; 4]);
    Ok(())
}

async fn types_that_are_newer_than_a_connection_work(cluster: Cluster) -> Result<()> {
    let db = crossql::options(fresh(cluster).await?).max_connections(1).connect().await?;
    for n in 0..4 {
        db.run_script(&format!("CREATE TYPE mood{n} AS ENUM ('calm'); CREATE TABLE diary{n} (mood mood{n})")).await?;
        let write = async |db: &Executor| {
            sql(format!("INSERT INTO diary{n} VALUES (?) RETURNING mood")).bind("calm").fetch_one::<String>(db).await
        };
        assert_eq!(
            if n % 2 == 0 { write(&db).await? } else { db.transact_with(Default::default(), write).await? },
            "calm"
        );
    }
    Ok(())
}

async fn what_needs_a_session_is_refused(cluster: Cluster) -> Result<()> {
    let db = crossql::connect(cluster.url()).await?;
    refused(db.lock("job").await, ErrorKind::Unsupported, "AdvisoryLocks");
    refused(db.subscribe("news").await, ErrorKind::Unsupported, "EventNotifications");
    for statement in ["SET search_path = other", "LISTEN news", "PREPARE p AS SELECT 1", "CREATE TEMP TABLE t (n INT)"]
    {
        refused(db.run_script(statement).await, ErrorKind::Unsupported, "pooler");
    }
    refused(
        db.transact(async |tx| tx.run_script("SET work_mem = '5MB'").await).await,
        ErrorKind::Unsupported,
        "SET LOCAL",
    );
    db.transact(async |tx| {
        tx.run_script("SET LOCAL work_mem = '5MB'; CREATE TEMP TABLE t (n INT) ON COMMIT DROP").await
    })
    .await
}

async fn a_cancel_passes_through(cluster: Cluster) -> Result<()> {
    let url = fresh(cluster).await?;
    Watcher::new(Engine::Postgres, &url).await?.check_cancelling(crossql::options(url)).await
}

async fn a_wrong_password_is_an_authentication_error(cluster: Cluster) -> Result<()> {
    refused(crossql::connect(cluster.url().replace(":crossql@", ":wrong@")).await, ErrorKind::Authentication, "");
    Ok(())
}

async fn a_url_without_the_option_gets_advice(cluster: Cluster) -> Result<()> {
    let db = crossql::connect(fresh(cluster).await?.replace("pgbouncer=true", "")).await?;
    let tries = async {
        for n in 0..20 {
            sql("SELECT ?").bind(n).execute(&db).await?;
        }
        Ok(())
    };
    refused(tries.await, ErrorKind::Configuration, "pgbouncer=true");
    Ok(())
}
