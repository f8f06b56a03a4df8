//! Futures that are dropped or run out of time.

use std::future::poll_fn;
use std::task::Poll;

use super::fixtures::*;

cases![
    a_query_can_be_dropped_at_any_wait,
    a_stream_can_be_dropped_at_any_wait,
    a_transaction_can_be_dropped_at_any_wait,
    a_script_can_be_dropped_at_any_wait,
    a_write_in_several_steps_can_be_dropped_at_any_wait,
    a_savepoint_can_be_dropped_at_any_wait_and_its_parent_goes_on,
    a_dropped_write_dooms_its_transaction,
    a_dropped_query_is_stopped_and_its_connection_kept needs CancelQuery,
    a_statement_timeout_stops_the_query_and_dooms_its_transaction needs CancelQuery,
    a_wait_for_a_lock_is_stopped_and_its_write_never_lands needs CancelQuery,
    a_half_read_stream_frees_its_connection,
    a_half_read_stream_does_not_harm_its_transaction,
];

/// Polls the future until it has waited `waits` times, and then drops it. Gives its output if it ends first.
async fn drop_after<T>(waits: usize, future: impl Future<Output = T>) -> Option<T> {
    let (mut future, mut waited) = (Box::pin(future), 0);
    poll_fn(|cx| match future.as_mut().poll(cx) {
        Poll::Ready(output) => Poll::Ready(Some(output)),
        Poll::Pending if waited >= waits => Poll::Ready(None),
        Poll::Pending => {
            waited += 1;
            Poll::Pending
        }
    })
    .await
}

/// Drops `work`, which adds 1 to both rows of the table, at each of its waits in turn. After each, the only
/// connection must give its own answers, the rows must be free to another, and they must be equal.
async fn drop_everywhere(db: &Context, work: impl AsyncFn(&Database, &str) -> Result<()>) -> Result<()> {
    let db = db.reconnect(|options| options.max_connections(1)).await?;
    let t = pairs(&db, &[(1, 0), (2, 0)]).await?;
    for waits in 0..400 {
        let ended = drop_after(waits, work(&db, &t)).await;
        assert_eq!(sql("SELECT ?").bind(waits).fetch_one::<usize>(&db).await?, waits);
        let counts: Vec<i64> = db.transact(async |tx| table(&t).select(["n"]).for_update().fetch_all(tx).await).await?;
        assert_eq!(counts[0], counts[1], "half of the work is there after {waits} waits");
        if let Some(result) = ended {
            return result;
        }
    }
    panic!("the work never ended");
}

fn add(t: &str, id: i64) -> Update {
    table(t).update().set("n", col("n") + 1).filter(col("id").eq(id))
}

async fn a_query_can_be_dropped_at_any_wait(db: Context) -> Result<()> {
    drop_everywhere(&db, async |db, t| table(t).update().set("n", col("n") + 1).all().execute(db).await.map(drop))
        .await?;
    Ok(())
}

async fn a_stream_can_be_dropped_at_any_wait(db: Context) -> Result<()> {
    drop_everywhere(&db, async |db, t| table(t).select_all().stream::<Row>(db).try_collect::<Vec<_>>().await.map(drop))
        .await?;
    Ok(())
}

async fn a_transaction_can_be_dropped_at_any_wait(db: Context) -> Result<()> {
    drop_everywhere(&db, async |db, t| {
        db.transact(async |tx| add(t, 1).execute(tx).await.and(add(t, 2).execute(tx).await)).await.map(drop)
    })
    .await?;
    Ok(())
}

async fn a_script_can_be_dropped_at_any_wait(db: Context) -> Result<()> {
    let script = |t: &str| {
        format!("BEGIN; UPDATE {t} SET n = n + 1 WHERE id = 1; UPDATE {t} SET n = n + 1 WHERE id = 2; COMMIT")
    };
    drop_everywhere(&db, async |db, t| db.run_script(&script(t)).await).await?;
    Ok(())
}

async fn a_write_in_several_steps_can_be_dropped_at_any_wait(db: Context) -> Result<()> {
    drop_everywhere(&db, async |db, t| {
        let upsert = table(t)
            .insert(["id", "n"])
            .rows([(1, 0), (2, 0)])
            .on_conflict(["id"])
            .do_update_with([("n", col("n") + 1)]);
        upsert.returning_all().execute(db).await.map(drop)
    })
    .await?;
    Ok(())
}

async fn a_savepoint_can_be_dropped_at_any_wait_and_its_parent_goes_on(db: Context) -> Result<()> {
    let t = pairs(&db, &[(1, 0), (2, 0), (3, 0)]).await?;
    for waits in 0..400 {
        let tx = db.begin().await?;
        let ended = drop_after(
            waits,
            tx.transact(async |inner| add(&t, 1).execute(inner).await.and(add(&t, 2).execute(inner).await)),
        )
        .await;
        // An engine may end the whole transaction when a write is interrupted. Then the commit must say so.
        let kept = add(&t, 3).execute(&tx).await.is_ok();
        assert_eq!(tx.commit().await.is_ok(), kept);
        let counts = each::<i64>(&db, &t, col("n")).await?;
        assert_eq!(counts[0], counts[1], "half of the savepoint is there after {waits} waits");
        if ended.is_some() {
            assert!(counts[0] > 0 && counts[2] > 0);
            break;
        }
    }
    Ok(())
}

async fn a_dropped_write_dooms_its_transaction(db: Context) -> Result<()> {
    let t = pairs(&db, &[(1, 0)]).await?;
    for waits in 0..400 {
        let tx = db.begin().await?;
        if drop_after(waits, add(&t, 1).returning_all().execute(&tx)).await.is_some() {
            break;
        }
        fails(tx.commit().await, TransactionAborted);
    }
    assert_eq!(all_pairs(&db, &t).await?, [(1, 0)]);
    Ok(())
}

async fn a_dropped_query_is_stopped_and_its_connection_kept(db: Context) -> Result<()> {
    let (query, connection) = (endless(&db).await?, db.acquire().await?);
    if !db.has_feature(Feature::CancelQuery) {
        return Err(Error::new(Unsupported, "the query would never be stopped, so it is not started"));
    }
    for round in 0..3 {
        assert!(tokio::time::timeout(Duration::from_millis(60), query.clone().execute(&connection)).await.is_err());
        for _ in 0..20 {
            assert_eq!(sql("SELECT ?").bind(round).fetch_one::<i64>(&connection).await?, round);
        }
    }
    Ok(())
}

/// Where a query cannot be stopped, one that would run for hours must not be started.
async fn with_timeout(db: &Context) -> Result<Option<(Context, Select)>> {
    let db = db.reconnect(|options| options.statement_timeout(Duration::from_secs(2)).max_connections(1)).await?;
    Ok(if db.has_feature(Feature::CancelQuery) { Some((db.clone(), endless(&db).await?)) } else { None })
}

async fn a_statement_timeout_stops_the_query_and_dooms_its_transaction(db: Context) -> Result<()> {
    let (db, query) = with_timeout(&db).await?.ok_or_else(|| Error::new(Unsupported, "queries cannot be stopped"))?;
    let tx = db.begin().await?;
    fails(query.execute(&tx).await, Timeout);
    fails(tx.commit().await, TransactionAborted);
    assert_eq!(sql("SELECT 1").fetch_one::<i64>(&db).await?, 1);
    Ok(())
}

async fn a_wait_for_a_lock_is_stopped_and_its_write_never_lands(db: Context) -> Result<()> {
    let t = pairs(&db, &[(1, 0)]).await?;
    if !db.has_feature(Feature::CancelQuery) {
        return Err(Error::new(Unsupported, "the wait would never be stopped"));
    }
    let (holder, waiter) = (db.begin().await?, db.acquire().await?);
    add(&t, 1).execute(&holder).await?;
    let waited = tokio::time::timeout(Duration::from_millis(200), add(&t, 1).execute(&waiter)).await;
    // This waits until the abandoned write has been stopped.
    waiter.discard().await;
    // A cluster's other nodes do not see the lock. There the first write to commit wins.
    let committed = holder.commit().await.is_ok();
    assert_eq!(all_pairs(&db, &t).await?, [(1, i64::from(committed) + i64::from(waited.is_ok()))]);
    Ok(())
}

async fn a_half_read_stream_frees_its_connection(db: Context) -> Result<()> {
    assert!(db.has_feature(Feature::FinishQuery));
    let db = db.reconnect(|options| options.max_connections(1)).await?;
    let t = column_of(&db, Type::Int, 0..300).await?;
    let huge =
        table(&t).alias("a").select([("a", "v")]).cross_join(table(&t).alias("b")).cross_join(table(&t).alias("c"));
    assert_eq!(huge.stream::<i64>(&db).take(5).count().await, 5);
    assert_eq!(row_count(&db, &t).await?, 300);
    Ok(())
}

async fn a_half_read_stream_does_not_harm_its_transaction(db: Context) -> Result<()> {
    let t = column_of(&db, Type::Int, 0..300).await?;
    let tx = db.begin().await?;
    table(&t).delete().filter(col("id").eq(1)).execute(&tx).await?;
    let large = table(&t).alias("a").select([("a", "v")]).cross_join(table(&t).alias("b"));
    assert_eq!(large.stream::<i64>(&tx).take(5).count().await, 5);
    table(&t).delete().filter(col("id").eq(2)).execute(&tx).await?;
    tx.commit().await?;
    assert_eq!(row_count(&db, &t).await?, 298);
    Ok(())
}
