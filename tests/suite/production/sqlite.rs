//! One SQLite file, and several processes.

use std::time::Duration;

use crossql::prelude::*;
use crossql::{ErrorKind, Result, TransactionOptions};
use futures_util::future::try_join_all;
use tokio::time::timeout;

use super::rig::child::Child;
use super::rig::{Engine, PATIENCE, Server, number, refused};

const SQLITE: [Engine; 1] = [Engine::Sqlite];

tests![
    a_new_file_gets_a_log_and_an_existing_one_keeps_its_journal on SQLITE,
    durability_is_full_unless_the_url_lowers_it on SQLITE,
    processes_that_create_and_write_one_file_at_once_never_see_busy on SQLITE,
    a_writer_gets_its_turn_beside_a_process_that_never_pauses on SQLITE,
    readers_pass_a_writer_and_another_writer_is_told_busy_in_the_end on SQLITE,
    a_lock_excludes_other_processes_until_its_holder_dies on SQLITE,
];

const TASKS: i64 = 8;
const ROUNDS: i64 = 15;

async fn journal_mode(url: &str) -> Result<String> {
    let db = crossql::connect(url).await?;
    let mode = sql("PRAGMA journal_mode").fetch_one(&db).await;
    db.close().await;
    mode
}

async fn a_new_file_gets_a_log_and_an_existing_one_keeps_its_journal(engine: Engine) -> Result<()> {
    let file = Server::new(engine);
    assert_eq!(journal_mode(&file.url()).await?, "wal");
    assert_eq!(journal_mode(&file.url()).await?, "wal");
    assert_eq!(journal_mode(&(file.url() + "?journal_mode=delete")).await?, "delete");
    crossql::connect(file.url()).await?.run_script("CREATE TABLE t (n INT)").await?;
    assert_eq!(journal_mode(&file.url()).await?, "delete");
    Ok(())
}

async fn durability_is_full_unless_the_url_lowers_it(engine: Engine) -> Result<()> {
    let file = Server::new(engine);
    for (parameters, level) in [("", 2), ("", 2), ("?synchronous=normal", 1), ("?synchronous=off", 0)] {
        assert_eq!(number(&*crossql::connect(file.url() + parameters).await?, "PRAGMA synchronous").await?, level);
    }
    Ok(())
}

/// A child's role: its tasks each read a counter and then write it, with no retries.
pub async fn count_up(url: &str) -> Result<()> {
    let db = crossql::connect(url).await?;
    db.run_script("CREATE TABLE IF NOT EXISTS tally (n INT PRIMARY KEY)").await?;
    let task = async || {
        for _ in 0..ROUNDS {
            db.transact(async |tx| {
                let next = number(tx, "SELECT count(*) FROM tally").await?;
                sql("INSERT INTO tally VALUES (?)").bind(next).execute(tx).await
            })
            .await?;
            number(&db, "SELECT max(n) FROM tally").await?;
        }
        Ok::<_, crossql::Error>(())
    };
    try_join_all((0..TASKS).map(|_| task())).await?;
    db.close().await;
    println!("done");
    Ok(())
}

async fn processes_that_create_and_write_one_file_at_once_never_see_busy(engine: Engine) -> Result<()> {
    let file = Server::new(engine);
    for journal in ["", "&journal_mode=delete"] {
        let url = format!("{}{}?synchronous=off{journal}", file.url(), journal.len());
        for mut child in [(); 4].map(|()| Child::spawn("counter", &url)) {
            assert_eq!(child.line().await, "done");
        }
        assert_eq!(number(&*crossql::connect(url).await?, "SELECT count(*) FROM tally").await?, 4 * TASKS * ROUNDS);
    }
    Ok(())
}

async fn a_writer_gets_its_turn_beside_a_process_that_never_pauses(engine: Engine) -> Result<()> {
    let file = Server::new(engine);
    let db = crossql::connect(file.url()).await?;
    super::rig::bank::open_accounts(&db).await?;
    let mut busy = Child::spawn("tellers", &file.url());
    for _ in 0..10 {
        while busy.lines.try_recv().is_ok() {}
        assert!(busy.line().await.ends_with("Acknowledged"));
        assert_eq!(sql("UPDATE account SET cents = cents WHERE id = 0").execute(&db).await?.rows_affected(), 1);
    }
    Ok(())
}

/// A child's role: takes a named lock and the write lock, and keeps both.
pub async fn hold_lock(url: &str) -> Result<()> {
    let db = crossql::connect(url).await?;
    db.run_script("CREATE TABLE t (n INT); INSERT INTO t VALUES (1)").await?;
    let (_lock, tx) = (db.lock("job").await?, db.begin().await?);
    sql("UPDATE t SET n = 2").execute(&tx).await?;
    println!("held");
    std::future::pending().await
}

async fn readers_pass_a_writer_and_another_writer_is_told_busy_in_the_end(engine: Engine) -> Result<()> {
    let file = Server::new(engine);
    let mut holder = Child::spawn("lock holder", &file.url());
    holder.line().await;
    let db = crossql::connect(file.url() + "?busy_timeout=100").await?;
    assert_eq!(number(&*db.begin_with(TransactionOptions::new().read_only()).await?, "SELECT n FROM t").await?, 1);
    assert!(refused(db.begin().await, ErrorKind::Busy, "locked").is_retryable());
    holder.kill();
    db.run_script("UPDATE t SET n = n + 10").await?;
    assert_eq!(number(&db, "SELECT n FROM t").await?, 11);
    Ok(())
}

async fn a_lock_excludes_other_processes_until_its_holder_dies(engine: Engine) -> Result<()> {
    let file = Server::new(engine);
    let mut holder = Child::spawn("lock holder", &file.url());
    holder.line().await;
    let db = crossql::connect(file.url()).await?;
    assert!(db.try_lock("job").await?.is_none() && db.try_lock("another").await?.is_some());
    let mut waiting = std::pin::pin!(db.lock("job"));
    assert!(timeout(Duration::from_millis(100), &mut waiting).await.is_err());
    holder.kill();
    timeout(PATIENCE, waiting).await.expect("the lock comes free")?.release().await
}
