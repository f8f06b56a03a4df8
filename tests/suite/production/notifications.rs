//! Subscriptions and locks that lose their connections.

use crossql::prelude::*;
use crossql::{ErrorKind, Notification, Result};
use tokio::time::timeout;

use super::rig::{Engine, PATIENCE, SERVERS, Server, refused};

tests![
    a_subscription_marks_each_gap_and_carries_on on [Engine::Postgres],
    a_lock_that_was_lost_says_so_when_it_is_released on SERVERS,
];

async fn a_subscription_marks_each_gap_and_carries_on(engine: Engine) -> Result<()> {
    let mut server = Server::started(engine).await;
    let db = crossql::connect(server.url()).await?;
    let mut news = db.subscribe("News").await?;
    let mut next = async || timeout(PATIENCE, news.recv()).await.expect("an event");
    for payload in ["before", "after a kill", "after a restart"] {
        match payload {
            "after a kill" => drop(server.kill_connections().await?),
            "after a restart" => server.restart().await,
            _ => {}
        }
        if payload != "before" {
            assert_eq!(next().await, Some(Notification::Missed));
        }
        sql("SELECT pg_notify('News', ?)").bind(payload).execute(&db).await?;
        assert_eq!(next().await, Some(Notification::Message(payload.to_owned())));
    }
    db.close().await;
    assert_eq!(next().await, None);
    Ok(())
}

async fn a_lock_that_was_lost_says_so_when_it_is_released(engine: Engine) -> Result<()> {
    let server = Server::started(engine).await;
    let db = crossql::connect(server.url()).await?;
    let lock = db.lock("job").await?;
    assert!(db.try_lock("job").await?.is_none());
    server.kill_connections().await?;
    let _successor = db.lock("job").await?;
    refused(lock.release().await, ErrorKind::Connection, "");
    Ok(())
}
