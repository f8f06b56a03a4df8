//! Three Galera nodes in one URL. `scripts/test --cluster` also runs the whole contract on them.

use std::process::Command;
use std::sync::atomic::{AtomicU32, Ordering};

use crossql::prelude::*;
use crossql::{Error, ErrorKind, Feature, Result, TransactionOptions};
use futures_util::future::try_join_all;

use super::cancel::Watcher;
use super::rig::bank::{self, POOL, Tellers};
use super::rig::{Cluster, Engine, number, refused};

const GALERA: [Cluster; 1] = [Cluster("CROSSQL_TEST_GALERA_URL")];

// The last leaves two nodes.
tests![
    emulated_keys_are_right_while_every_node_inserts on GALERA,
    a_write_on_one_node_is_read_at_once_on_the_others on GALERA,
    a_certification_conflict_is_retried on GALERA,
    a_cancel_finds_its_node on GALERA,
    locks_that_would_hold_on_one_node_alone_are_refused on GALERA,
    losing_a_node_loses_no_acknowledged_write on GALERA,
];

/// A `Database` for each node, none of which has RETURNING.
async fn nodes(cluster: Cluster) -> Result<Vec<Database>> {
    let url = cluster.url();
    let hosts = url.split(['@', '/']).nth(3).unwrap();
    let open = |host| crossql::options(url.replace(hosts, host)).without(Feature::InsertReturning).connect();
    try_join_all(hosts.split(',').map(open)).await
}

async fn emulated_keys_are_right_while_every_node_inserts(cluster: Cluster) -> Result<()> {
    let nodes = nodes(cluster).await?;
    assert_eq!(number(&nodes[0], "SELECT @@auto_increment_increment").await?, 3);
    nodes[0].run_script("CREATE OR REPLACE TABLE tagged (id BIGINT AUTO_INCREMENT PRIMARY KEY, tag BIGINT)").await?;
    let writer = async |writer: i64| {
        let (db, mut told) = (&nodes[writer as usize % 3], Vec::new());
        for batch in 0..10 {
            let tags = (0..1 + batch * 4).map(|row| writer * 10_000 + batch * 100 + row);
            let insert = table("tagged").insert(["tag"]).rows(tags.clone().map(|tag| (tag,))).returning_key();
            // Some inside a transaction, where the keys are found in another way.
            let keys: Vec<i64> = loop {
                let inserted = match batch % 2 {
                    0 => insert.clone().fetch_all(db).await,
                    _ => db.transact(async |tx| insert.clone().fetch_all(tx).await).await,
                };
                // Another node's write can abort it. If that left rows behind, they are found below.
                if !inserted.as_ref().is_err_and(Error::is_retryable) {
                    break inserted?;
                }
            };
            told.extend(keys.into_iter().zip(tags));
        }
        Ok::<_, Error>(told)
    };
    let told = try_join_all((0..6).map(writer)).await?.concat();
    assert_eq!(sql("SELECT id, tag FROM tagged ORDER BY tag").fetch_all::<(i64, i64)>(&nodes[1]).await?, told);
    Ok(())
}

async fn counter(db: &Executor, name: &str) -> Result<()> {
    db.run_script(&format!(
        "CREATE OR REPLACE TABLE {name} (id INT PRIMARY KEY, n INT); INSERT INTO {name} VALUES (1, 0)"
    ))
    .await
}

async fn a_write_on_one_node_is_read_at_once_on_the_others(cluster: Cluster) -> Result<()> {
    let nodes = nodes(cluster).await?;
    counter(&nodes[0], "latest").await?;
    for n in 1..=60 {
        sql("UPDATE latest SET n = n + 1").execute(&nodes[n % 3]).await?;
        assert_eq!(sql("SELECT n FROM latest").fetch_one::<usize>(&nodes[(n + 1) % 3]).await?, n);
    }
    Ok(())
}

async fn a_certification_conflict_is_retried(cluster: Cluster) -> Result<()> {
    let nodes = nodes(cluster).await?;
    counter(&nodes[0], "contested").await?;
    let add = |amount: i32| sql("UPDATE contested SET n = n + ? WHERE id = 1").bind(amount);

    let loser = nodes[0].begin().await?;
    add(1000).execute(&loser).await?;
    add(100).execute(&nodes[1]).await?;
    assert!(refused(loser.commit().await, ErrorKind::Deadlock, "").is_retryable());

    let runs = AtomicU32::new(0);
    let retrying = nodes[0].transact_with(TransactionOptions::new(), async |tx| {
        add(1).execute(tx).await?;
        if runs.fetch_add(1, Ordering::Relaxed) == 0 {
            add(10).execute(&nodes[1]).await?;
        }
        Ok::<_, Error>(())
    });
    retrying.await?;
    assert_eq!((runs.into_inner(), number(&nodes[2], "SELECT n FROM contested").await?), (2, 111));
    Ok(())
}

async fn a_cancel_finds_its_node(cluster: Cluster) -> Result<()> {
    let url = cluster.url();
    let hosts = url.split(['@', '/']).nth(3).unwrap();
    let reversed = url.replace(hosts, &hosts.rsplit(',').collect::<Vec<_>>().join(","));
    Watcher::new(Engine::MariaDb, &reversed).await?.check_cancelling(crossql::options(reversed)).await
}

async fn locks_that_would_hold_on_one_node_alone_are_refused(cluster: Cluster) -> Result<()> {
    refused(crossql::connect(cluster.url()).await?.lock("job").await, ErrorKind::Unsupported, "AdvisoryLocks");
    Ok(())
}

async fn losing_a_node_loses_no_acknowledged_write(cluster: Cluster) -> Result<()> {
    let first: u32 = std::env::var("CROSSQL_TEST_GALERA_PID").unwrap().parse().unwrap();
    let open = |parameters| crossql::options(cluster.url() + parameters).max_connections(POOL).connect();
    // All of one's connections are to the node that dies. The other writes on every node.
    let (ordered, spread) = (open("").await?, open("?load_balance_hosts=random").await?);
    bank::open_accounts(&ordered).await?;
    let (mut one, mut other) = (Tellers::start(&ordered, 1), Tellers::start(&spread, 2));
    tokio::join!(one.advance(100), other.advance(100));
    assert!(Command::new("sh").arg("-c").arg(format!("kill -KILL {first}")).status().unwrap().success());
    tokio::join!(one.advance(100), other.advance(100));
    let (one, other) = tokio::join!(one.finish(), other.finish());
    assert!(bank::any_failed(&one));
    let size = "SELECT CAST(variable_value AS INT) FROM information_schema.GLOBAL_STATUS WHERE variable_name = 'WSREP_CLUSTER_SIZE'";
    assert_eq!(number(&ordered, size).await?, 2);
    let reports = [one, other].concat();
    bank::audit(&ordered, &reports).await?;
    bank::audit(&spread, &reports).await
}
