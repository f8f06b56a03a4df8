//! Bank transfers while connections, servers and writing processes are killed.

use crossql::Result;
use crossql::prelude::*;

use super::rig::bank::{self, Fate, POOL, Report, Tellers};
use super::rig::child::Child;
use super::rig::{Engine, SERVERS, Server};

tests![
    killed_connections_and_servers_lose_and_repeat_nothing on SERVERS,
    killed_writers_lose_and_repeat_nothing on [Engine::Sqlite],
];

async fn killed_connections_and_servers_lose_and_repeat_nothing(engine: Engine) -> Result<()> {
    let mut server = Server::started(engine).await;
    let db = crossql::options(server.url()).max_connections(POOL).connect().await?;
    bank::open_accounts(&db).await?;
    let mut tellers = Tellers::start(&db, 1);
    for round in 1..=12 {
        tellers.advance(50).await;
        match round % 4 {
            0 => server.restart().await,
            _ => drop(server.kill_connections().await?),
        }
    }
    tellers.advance(50).await;
    let reports = tellers.finish().await;
    assert!(bank::any_failed(&reports));
    bank::audit(&db, &reports).await
}

async fn killed_writers_lose_and_repeat_nothing(engine: Engine) -> Result<()> {
    let file = Server::new(engine);
    for journal in ["wal", "delete"] {
        let url = format!("{}-{journal}?journal_mode={journal}", file.url());
        bank::open_accounts(&*crossql::connect(&url).await?).await?;
        let mut reports = Vec::new();
        for round in 0..5 {
            let mut writer = Child::spawn("tellers", &url);
            for _ in 0..20 + round * 7 {
                reports.push(parse(&writer.line().await));
            }
            writer.kill();
            while let Some(line) = writer.lines.recv().await {
                reports.push(parse(&line));
            }
        }
        let db = crossql::connect(&url).await?;
        bank::audit(&db, &reports).await?;
        assert!(reports.iter().any(|(_, fate)| *fate == Fate::Acknowledged));
        assert_eq!(sql("PRAGMA integrity_check").fetch_one::<String>(&db).await?, "ok");
    }
    Ok(())
}

/// A child's role: makes transfers until it is killed, and prints the fate of each.
pub async fn report_transfers(url: &str) -> Result<()> {
    let db = crossql::options(url).max_connections(POOL).connect().await?;
    let mut tellers = Tellers::start(&db, std::process::id());
    while let Some((ticket, fate)) = tellers.reports.recv().await {
        println!("{ticket} {fate:?}");
    }
    Ok(())
}

fn parse(line: &str) -> Report {
    let (ticket, word) = line.split_once(' ').unwrap();
    let fate = [Fate::Acknowledged, Fate::Rejected, Fate::Unknown].into_iter().find(|fate| format!("{fate:?}") == word);
    (ticket.parse().unwrap(), fate.unwrap())
}
