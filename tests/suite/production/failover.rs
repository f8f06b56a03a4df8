//! A PostgreSQL primary and its streaming standby, in one URL.

use std::process::Command;
use std::time::Duration;

use crossql::{ErrorKind, Result};

use super::rig::bank::{self, POOL, Tellers};
use super::rig::{Engine, Server, eventually, number, refused};

tests![
    the_same_database_carries_on_after_a_promotion on [Engine::Postgres],
    a_write_that_no_standby_has_is_never_acknowledged on [Engine::Postgres],
    the_url_chooses_between_primary_and_standby on [Engine::Postgres],
];

/// The standby is synchronous, since otherwise PostgreSQL itself may lose an acknowledged commit in a failover.
async fn pair(engine: Engine) -> Result<(Server, Server)> {
    let (mut primary, mut standby) = (Server::new(engine), Server::new(engine));
    primary.set("synchronous_standby_names", "*");
    primary.start().await;
    std::fs::remove_dir_all(standby.dir().join("data")).unwrap();
    let options = ["--pgdata=data", "--write-recovery-conf", "--checkpoint=fast", "--no-sync", "--dbname"];
    standby.run(Command::new("pg_basebackup").args(options).arg(primary.url()));
    standby.start().await;
    let (db, in_step) =
        (crossql::connect(primary.url()).await?, "SELECT count(*) FROM pg_stat_replication WHERE sync_state = 'sync'");
    eventually("the standby is in step", async || number(&db, in_step).await.unwrap() == 1).await;
    Ok((primary, standby))
}

fn url(hosts: [&Server; 2], wanted: &str) -> String {
    format!("{}?target_session_attrs={wanted}", hosts[0].url_at(&hosts.map(Server::address).join(",")))
}

async fn the_same_database_carries_on_after_a_promotion(engine: Engine) -> Result<()> {
    let (mut primary, standby) = pair(engine).await?;
    let db = crossql::options(url([&primary, &standby], "read-write")).max_connections(POOL).connect().await?;
    bank::open_accounts(&db).await?;
    let mut tellers = Tellers::start(&db, 1);
    tellers.advance(150).await;
    primary.kill();
    standby.run(Command::new("pg_ctl").args(["--pgdata=data", "promote"]));
    tellers.advance(150).await;
    let reports = tellers.finish().await;
    assert!(bank::any_failed(&reports));
    assert_eq!(number(&db, "SELECT inet_server_port()").await?, i64::from(standby.port));
    bank::audit(&db, &reports).await
}

async fn a_write_that_no_standby_has_is_never_acknowledged(engine: Engine) -> Result<()> {
    let (primary, mut standby) = pair(engine).await?;
    let db = crossql::connect(primary.url()).await?;
    db.run_script("CREATE TABLE t (n INT)").await?;
    standby.kill();
    let write = async |db: &crossql::Executor| db.run_script("INSERT INTO t VALUES (1)").await;

    let hasty = crossql::options(primary.url()).statement_timeout(Duration::from_secs(2)).connect().await?;
    refused(write(&hasty).await, ErrorKind::CommitUnknown, "may or may not");

    let cancel = "SELECT count(pg_cancel_backend(pid)) FROM pg_stat_activity WHERE wait_event = 'SyncRep'";
    let operator = eventually("a commit waits", async || number(&db, cancel).await.unwrap() > 0);
    refused(tokio::join!(db.transact(write), operator).0, ErrorKind::CommitUnknown, "primary alone");
    Ok(())
}

async fn the_url_chooses_between_primary_and_standby(engine: Engine) -> Result<()> {
    let (primary, standby) = pair(engine).await?;
    for hosts in [[&primary, &standby], [&standby, &primary]] {
        for (wanted, expected) in [("read-write", &primary), ("standby", &standby), ("any", hosts[0])] {
            let db = crossql::connect(url(hosts, wanted)).await?;
            assert_eq!(number(&db, "SELECT inet_server_port()").await?, i64::from(expected.port), "{wanted}");
        }
    }
    refused(
        crossql::connect(url([&standby, &standby], "primary")).await,
        ErrorKind::Connection,
        "does not allow writes",
    );
    refused(crossql::connect(standby.url()).await?.run_script("CREATE TABLE t (n INT)").await, ErrorKind::ReadOnly, "");
    Ok(())
}
