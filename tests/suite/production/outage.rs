//! Servers that are dead, silent or just restarted.

use std::time::Duration;

use crossql::prelude::*;
use crossql::{ErrorKind, Result};
use futures_util::future::try_join_all;
use futures_util::{StreamExt, TryStreamExt};
use tokio::time::sleep;

use super::rig::proxy::Proxy;
use super::rig::{Engine, PATIENCE, SERVERS, Server, eventually, number, refused};

tests![
    a_dead_server_is_named_at_connect_and_by_a_waiting_call on SERVERS,
    a_silent_server_times_out on SERVERS,
    a_dead_or_silent_host_gives_way_to_the_next on SERVERS,
    closed_connections_are_replaced_at_checkout on SERVERS,
    a_call_waits_out_a_restart on SERVERS,
    a_pool_of_silent_connections_is_replaced_in_one_wait on SERVERS,
    a_busy_pool_sends_no_pings on SERVERS,
    a_stream_that_loses_its_server_ends_in_an_error on SERVERS,
    closing_ends_every_session on SERVERS,
];

const SHORT: Duration = Duration::from_secs(2);

/// Leaves this many idle connections in the pool.
async fn fill(db: &Database, count: usize) -> Result<()> {
    try_join_all((0..count).map(|_| db.acquire())).await.map(drop)
}

async fn a_dead_server_is_named_at_connect_and_by_a_waiting_call(engine: Engine) -> Result<()> {
    let mut server = Server::started(engine).await;
    let db = crossql::options(server.url()).acquire_timeout(SHORT).connect().await?;
    server.kill();
    sleep(Duration::from_millis(100)).await;
    refused(crossql::connect(server.url()).await, ErrorKind::Connection, &server.address());
    let error = refused(number(&db, "SELECT 1").await, ErrorKind::Connection, "waiting for a connection");
    assert!(error.to_string().contains("refused"), "{error}");
    Ok(())
}

async fn a_silent_server_times_out(engine: Engine) -> Result<()> {
    let server = Server::started(engine).await;
    let proxy = Proxy::to(&server).await;
    let options = crossql::options(server.url_at(&proxy.address)).connect_timeout(SHORT).statement_timeout(SHORT);
    let db = options.clone().connect().await?;
    let held = db.acquire().await?;
    proxy.silence_all();
    let (opened, pooled, running) = tokio::join!(options.connect(), number(&db, "SELECT 1"), number(&held, "SELECT 1"));
    refused(opened, ErrorKind::Timeout, &proxy.address);
    refused(pooled, ErrorKind::Timeout, &proxy.address);
    refused(running, ErrorKind::Timeout, "ran past its timeout");
    refused(number(&held, "SELECT 1").await, ErrorKind::Connection, "lost");
    Ok(())
}

async fn a_dead_or_silent_host_gives_way_to_the_next(engine: Engine) -> Result<()> {
    let (server, dead) = (Server::started(engine).await, Server::new(engine));
    let silent = Proxy::to(&server).await;
    silent.silence_all();
    let url = server.url_at(&[dead.address(), silent.address.clone(), server.address()].join(","));
    assert_eq!(number(&*crossql::connect(url).await?, "SELECT 1").await?, 1);

    let url = server.url_at(&[silent.address.clone(), dead.address()].join(",")) + "?connect_timeout=1";
    let error = refused(crossql::connect(url).await, ErrorKind::Connection, &dead.address());
    assert!(error.to_string().contains(&silent.address), "{error}");
    Ok(())
}

async fn closed_connections_are_replaced_at_checkout(engine: Engine) -> Result<()> {
    let mut server = Server::started(engine).await;
    let db = crossql::connect(server.url()).await?;
    db.run_script("CREATE TABLE hit (n INT)").await?;
    let hit = || sql("INSERT INTO hit VALUES (1)").execute(&db);
    for restart in [false, true] {
        fill(&db, 5).await?;
        hit().await?;
        match restart {
            true => server.restart().await,
            false => assert!(server.kill_connections().await? >= 5),
        }
        sleep(Duration::from_millis(100)).await;
        try_join_all((0..10).map(|_| hit())).await?;
    }
    assert_eq!(number(&db, "SELECT count(*) FROM hit").await?, 22);
    Ok(())
}

async fn a_call_waits_out_a_restart(engine: Engine) -> Result<()> {
    let mut server = Server::started(engine).await;
    let db = crossql::options(server.url()).connect_timeout(PATIENCE).connect().await?;
    server.kill();
    sleep(Duration::from_millis(100)).await;
    let (answer, ()) = tokio::join!(number(&db, "SELECT 3"), async {
        sleep(Duration::from_millis(300)).await;
        server.start().await;
    });
    assert_eq!(answer?, 3);
    Ok(())
}

/// As after a firewall has forgotten them. Waiting for each in turn would outlast the acquire timeout.
async fn a_pool_of_silent_connections_is_replaced_in_one_wait(engine: Engine) -> Result<()> {
    let server = Server::started(engine).await;
    let proxy = Proxy::to(&server).await;
    let db = crossql::options(server.url_at(&proxy.address)).max_connections(12).connect().await?;
    fill(&db, 12).await?;
    proxy.silence_open();
    sleep(Duration::from_millis(100)).await;
    assert_eq!(number(&db, "SELECT 5").await?, 5);
    Ok(())
}

async fn a_busy_pool_sends_no_pings(engine: Engine) -> Result<()> {
    let server = Server::started(engine).await;
    let proxy = Proxy::to(&server).await;
    let db = crossql::options(server.url_at(&proxy.address)).max_connections(1).connect().await?;
    let cost = async |pause: Duration| {
        number(&db, "SELECT 1").await.unwrap();
        let before = proxy.bytes_sent();
        sleep(pause).await;
        number(&db, "SELECT 1").await.unwrap();
        proxy.bytes_sent() - before
    };
    let with_ping = cost(Duration::from_millis(200)).await;
    let mut without = 0;
    for _ in 0..20 {
        without += usize::from(cost(Duration::ZERO).await < with_ping);
    }
    // A loaded machine can stall this task long enough for a connection to count as idle.
    assert!(without >= 15, "{without}");
    Ok(())
}

async fn a_stream_that_loses_its_server_ends_in_an_error(engine: Engine) -> Result<()> {
    let mut server = Server::started(engine).await;
    let db = crossql::connect(server.url()).await?;
    let endless = engine.pick("SELECT generate_series(1, 1000000000), ", "SELECT seq, ");
    let endless = format!("{endless}repeat('x', 1000){}", engine.pick("", " FROM seq_1_to_1000000000"));
    let mut rows = sql(endless).stream::<(i64, String)>(&db);
    assert_eq!(rows.next().await.unwrap()?.0, 1);
    server.kill();
    refused(rows.try_for_each(async |_| Ok(())).await, ErrorKind::Connection, "");
    Ok(())
}

async fn closing_ends_every_session(engine: Engine) -> Result<()> {
    let server = Server::started(engine).await;
    let (db, watcher) = (crossql::connect(server.url()).await?, crossql::connect(server.socket_url()).await?);
    let sessions = engine.pick(
        "SELECT count(*) FROM pg_stat_activity WHERE client_addr IS NOT NULL",
        "SELECT count(*) FROM information_schema.PROCESSLIST WHERE host LIKE '127.0.0.1:%'",
    );
    fill(&db, 4).await?;
    assert_eq!(number(&watcher, sessions).await?, 4);
    db.close().await;
    eventually("no session is left", async || number(&watcher, sessions).await.unwrap() == 0).await;
    // The server counts those that end without a goodbye.
    let rude = engine.pick(
        "SELECT sum(sessions_abandoned) FROM pg_stat_database",
        "SELECT CAST(variable_value AS INT) FROM information_schema.GLOBAL_STATUS WHERE variable_name = 'ABORTED_CLIENTS'",
    );
    assert_eq!(number(&watcher, rude).await?, 0);
    Ok(())
}
