//! A connection that is lost just before or just after a write is stored.

use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

use crossql::prelude::*;
use crossql::{ErrorKind, Result, TransactionOptions};

use super::rig::proxy::{Fault, Proxy};
use super::rig::{Engine, SERVERS, Server, eventually, number, refused};

tests![
    a_cut_commit_is_unknown_and_never_replayed on SERVERS,
    a_cut_write_outside_a_transaction_is_unknown_and_never_replayed on SERVERS,
    a_cut_before_the_commit_is_a_plain_failure on SERVERS,
    an_unanswered_commit_ends_as_unknown on SERVERS,
];

/// A database behind a proxy, with a table for notes.
struct Scene {
    proxy: Proxy,
    db: Database,
    direct: Database,
    server: Server,
}

impl Scene {
    async fn new(engine: Engine, statement_timeout: Option<Duration>) -> Result<Self> {
        let server = Server::started(engine).await;
        let (proxy, direct) = (Proxy::to(&server).await, crossql::connect(server.url()).await?);
        direct.run_script("CREATE TABLE note (body VARCHAR(40))").await?;
        let db = crossql::options(server.url_at(&proxy.address)).statement_timeout(statement_timeout).connect().await?;
        Ok(Self { proxy, db, direct, server })
    }

    fn trap_commit(&self, fault: Fault) {
        // Not the bare word, which is also in READ COMMITTED.
        self.proxy.trap(self.server.engine.pick("COMMIT\0", "COMMIT AND"), fault);
    }

    /// Checks that the note was sent once, whether it is stored, and that the pool goes on.
    async fn check(&self, note: &str, is_stored: bool) -> Result<()> {
        let count = format!("SELECT count(*) FROM note WHERE body = '{note}'");
        eventually(note, async || number(&self.direct, &count).await.unwrap() == i64::from(is_stored)).await;
        assert_eq!(number(&self.db, "SELECT 7").await?, 7);
        assert_eq!(self.proxy.count(note), 1);
        Ok(())
    }
}

async fn write(db: &Executor, note: &str) -> Result<()> {
    sql("INSERT INTO note VALUES (?)").bind(note).execute(db).await.map(drop)
}

async fn a_cut_commit_is_unknown_and_never_replayed(engine: Engine) -> Result<()> {
    let scene = Scene::new(engine, None).await?;
    for fault in [Fault::CutBefore, Fault::CutAfter] {
        let (note, runs) = (format!("{fault:?}"), AtomicU32::new(0));
        scene.trap_commit(fault);
        let retrying = scene.db.transact_with(TransactionOptions::new(), async |tx| {
            runs.fetch_add(1, Ordering::Relaxed);
            write(tx, &note).await
        });
        assert!(!refused(retrying.await, ErrorKind::CommitUnknown, "may or may not").is_retryable());
        assert_eq!(runs.into_inner(), 1);
        scene.check(&note, fault == Fault::CutAfter).await?;
    }
    Ok(())
}

async fn a_cut_write_outside_a_transaction_is_unknown_and_never_replayed(engine: Engine) -> Result<()> {
    let scene = Scene::new(engine, None).await?;
    for fault in [Fault::CutBefore, Fault::CutAfter] {
        for way in ["bound", "script"] {
            let note = format!("{fault:?} {way}");
            scene.proxy.trap(&note, fault);
            let written = match way {
                "bound" => write(&scene.db, &note).await,
                _ => scene.db.run_script(&format!("INSERT INTO note VALUES ('{note}')")).await,
            };
            assert!(!refused(written, ErrorKind::CommitUnknown, "may or may not").is_retryable());
            scene.check(&note, fault == Fault::CutAfter).await?;
        }
        let note = format!("{fault:?} own commit");
        scene.proxy.trap("commit work", fault);
        let script = format!("BEGIN; INSERT INTO note VALUES ('{note}'); commit work");
        refused(scene.db.run_script(&script).await, ErrorKind::CommitUnknown, "may or may not");
        scene.check(&note, fault == Fault::CutAfter).await?;
    }
    Ok(())
}

async fn a_cut_before_the_commit_is_a_plain_failure(engine: Engine) -> Result<()> {
    let scene = Scene::new(engine, None).await?;
    scene.proxy.trap("ignored", Fault::CutAfter);
    let tx = scene.db.begin().await?;
    write(&tx, "earlier").await?;
    refused(write(&tx, "ignored").await, ErrorKind::Connection, "");
    assert!(write(&tx, "later").await.is_err());
    assert_ne!(tx.commit().await.unwrap_err().kind(), ErrorKind::CommitUnknown);
    assert_eq!(scene.proxy.count("later"), 0);
    scene.check("earlier", false).await?;
    scene.check("ignored", false).await
}

async fn an_unanswered_commit_ends_as_unknown(engine: Engine) -> Result<()> {
    let scene = Scene::new(engine, Some(Duration::from_secs(2))).await?;
    scene.trap_commit(Fault::SilenceAfter);
    let committed =
        tokio::time::timeout(super::rig::PATIENCE, scene.db.transact(async |tx| write(tx, "unanswered").await));
    refused(
        committed.await.expect("the statement timeout bounds a commit"),
        ErrorKind::CommitUnknown,
        "may or may not",
    );
    scene.check("unanswered", true).await
}
