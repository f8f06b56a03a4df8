//! Transactions: commit never reports success for lost work.

use std::sync::atomic::{AtomicU32, Ordering};

use super::fixtures::*;

cases![
    committed_work_stays_and_rolled_back_work_goes needs Transactions,
    an_empty_transaction_commits_and_rolls_back,
    a_dropped_transaction_rolls_back_and_frees_its_locks,
    transact_commits_on_ok_and_rolls_back_on_the_callers_own_error,
    a_panic_inside_rolls_back,
    commit_fails_after_an_ignored_error,
    a_failed_read_dooms_it_too,
    a_write_refused_before_sending_dooms_it_too,
    no_row_and_an_unreadable_cell_doom_nothing,
    raw_transaction_statements_are_refused_and_point_to_begin,
    uncommitted_work_is_seen_by_no_one_else,
    by_default_each_statement_sees_what_has_been_committed,
    repeatable_read_sees_one_snapshot,
    a_read_only_transaction_refuses_writes_and_leaves_no_trace,
    a_held_connection_cannot_be_used_beside_its_transaction,
    the_retrying_form_runs_once_after_an_ordinary_error,
];

async fn committed_work_stays_and_rolled_back_work_goes(db: Context) -> Result<()> {
    let t = db.create("t", [key(), int("n")]).await?;
    let tx = db.begin().await?;
    put(&tx, &t, 1).await?;
    assert!(tx.in_transaction() && !db.in_transaction());
    tx.commit().await?;
    let tx = db.begin().await?;
    put(&tx, &t, 2).await?;
    assert_eq!(ids(&tx, &t).await?, [1, 2]);
    tx.rollback().await?;
    assert_eq!(ids(&db, &t).await?, [1]);
    Ok(())
}

async fn an_empty_transaction_commits_and_rolls_back(db: Context) -> Result<()> {
    let connection = db.acquire().await?;
    connection.begin().await?.commit().await?;
    connection.begin().await?.rollback().await?;
    assert_eq!(sql("SELECT 1").fetch_one::<i64>(&connection).await?, 1);
    Ok(())
}

async fn a_dropped_transaction_rolls_back_and_frees_its_locks(db: Context) -> Result<()> {
    let t = pairs(&db, &[]).await?;
    let other = db.acquire().await?;
    let tx = db.begin().await?;
    put(&tx, &t, 1).await?;
    drop(tx);
    put(&other, &t, 1).await?;
    assert_eq!(ids(&db, &t).await?, [1]);
    Ok(())
}

async fn transact_commits_on_ok_and_rolls_back_on_the_callers_own_error(db: Context) -> Result<()> {
    #[derive(Debug, PartialEq)]
    enum Own {
        Database,
        Refused,
    }
    impl From<Error> for Own {
        fn from(_: Error) -> Self {
            Self::Database
        }
    }
    let t = pairs(&db, &[]).await?;
    assert_eq!(db.transact(async |tx| put(tx, &t, 1).await).await?.rows_affected(), 1);
    let refused = db.transact(async |tx| put(tx, &t, 2).await.map_err(Own::from).and(Err::<(), _>(Own::Refused))).await;
    assert_eq!((refused, ids(&db, &t).await?), (Err(Own::Refused), vec![1]));
    Ok(())
}

async fn a_panic_inside_rolls_back(db: Context) -> Result<()> {
    let t = pairs(&db, &[]).await?;
    let (spawned, name) = (Database::clone(&db), t.clone());
    let panicked = tokio::spawn(async move {
        spawned
            .transact(async |tx| put(tx, &name, 1).await.map(|_| std::panic::resume_unwind(Box::new(())) as ()))
            .await
    });
    assert!(panicked.await.is_err());
    put(&db, &t, 1).await?;
    Ok(())
}

async fn commit_fails_after_an_ignored_error(db: Context) -> Result<()> {
    let t = pairs(&db, &[]).await?;
    let tx = db.begin().await?;
    put(&tx, &t, 1).await?;
    fails(put(&tx, &t, 1).await, UniqueViolation);
    fails(ids(&tx, &t).await, TransactionAborted);
    fails(tx.begin().await, TransactionAborted);
    fails(tx.commit().await, TransactionAborted);
    assert_eq!(row_count(&db, &t).await?, 0);
    Ok(())
}

async fn a_failed_read_dooms_it_too(db: Context) -> Result<()> {
    let tx = db.begin().await?;
    fails(sql("SELEKT").execute(&tx).await, Syntax);
    assert!(fails(tx.commit().await, TransactionAborted).to_string().contains("SELEKT"));
    Ok(())
}

async fn a_write_refused_before_sending_dooms_it_too(db: Context) -> Result<()> {
    let t = pairs(&db, &[]).await?;
    for attempt in 0..4 {
        let tx = db.begin().await?;
        let refused = match attempt {
            0 => table(&t).insert(["id", "n"]).values((1, "abc")).execute(&tx).await,
            1 => table(&t).delete().execute(&tx).await,
            2 => table(&t).update().set("nope", 1).all().returning_all().execute(&tx).await,
            _ => sql(format!("DELETE FROM {t} WHERE id = ?")).execute(&tx).await,
        };
        assert!(refused.is_err());
        fails(tx.commit().await, TransactionAborted);
    }
    Ok(())
}

async fn no_row_and_an_unreadable_cell_doom_nothing(db: Context) -> Result<()> {
    let t = pairs(&db, &[]).await?;
    let tx = db.begin().await?;
    fails(table(&t).delete().all().returning_key().fetch_one::<i64>(&tx).await, NoRow);
    fails(sql("SELECT 'a'").fetch_one::<i64>(&tx).await, Conversion);
    put(&tx, &t, 1).await?;
    tx.commit().await?;
    assert_eq!(ids(&db, &t).await?, [1]);
    Ok(())
}

async fn raw_transaction_statements_are_refused_and_point_to_begin(db: Context) -> Result<()> {
    for statement in ["BEGIN", " /* x */ start transaction", "COMMIT", "ROLLBACK", "SAVEPOINT a"] {
        assert!(fails(sql(statement).execute(&db).await, InvalidStatement).to_string().contains("`begin`"));
        fails(sql(statement).execute(&*db.begin().await?).await, InvalidStatement);
    }
    Ok(())
}

async fn uncommitted_work_is_seen_by_no_one_else(db: Context) -> Result<()> {
    let t = pairs(&db, &[]).await?;
    let tx = db.begin().await?;
    put(&tx, &t, 1).await?;
    // Under simple locking the reader may have to wait for the writer instead.
    let limit = Duration::from_millis(if db.has_feature(Feature::SimpleLocking) { 100 } else { 60_000 });
    match tokio::time::timeout(limit, row_count(&db, &t)).await {
        Ok(count) => assert_eq!(count?, 0),
        Err(_) => assert!(db.has_feature(Feature::SimpleLocking)),
    }
    tx.commit().await?;
    assert_eq!(row_count(&db, &t).await?, 1);
    Ok(())
}

async fn by_default_each_statement_sees_what_has_been_committed(db: Context) -> Result<()> {
    let t = pairs(&db, &[]).await?;
    let tx = db.begin().await?;
    assert_eq!(row_count(&tx, &t).await?, 0);
    // A single writer's transaction keeps everyone else from committing.
    let written = i64::from(!db.has_feature(Feature::SingleWriter));
    if written == 1 {
        put(&db, &t, 1).await?;
    }
    assert_eq!(row_count(&tx, &t).await?, written);
    Ok(())
}

async fn repeatable_read_sees_one_snapshot(db: Context) -> Result<()> {
    let t = pairs(&db, &[]).await?;
    let tx = db.begin_with(TransactionOptions::new().isolation(Isolation::RepeatableRead).read_only()).await?;
    assert_eq!(row_count(&tx, &t).await?, 0);
    let write = put(&db, &t, 1);
    let read_again = async {
        tokio::time::sleep(Duration::from_millis(100)).await;
        assert_eq!(row_count(&tx, &t).await?, 0);
        tx.commit().await
    };
    futures_util::future::try_join(write, read_again).await?;
    Ok(())
}

async fn a_read_only_transaction_refuses_writes_and_leaves_no_trace(db: Context) -> Result<()> {
    let db = db.reconnect(|options| options.max_connections(1)).await?;
    let t = pairs(&db, &[]).await?;
    let tx = db.begin_with(TransactionOptions::new().read_only()).await?;
    fails(put(&tx, &t, 1).await, ReadOnly);
    tx.rollback().await?;
    put(&db, &t, 1).await?;
    Ok(())
}

async fn a_held_connection_cannot_be_used_beside_its_transaction(db: Context) -> Result<()> {
    let t = pairs(&db, &[]).await?;
    let connection = db.acquire().await?;
    let tx = connection.begin().await?;
    fails(put(&connection, &t, 1).await, InvalidStatement);
    tx.commit().await?;
    put(&connection, &t, 1).await?;
    Ok(())
}

async fn the_retrying_form_runs_once_after_an_ordinary_error(db: Context) -> Result<()> {
    let (t, runs) = (pairs(&db, &[(1, 1)]).await?, &AtomicU32::new(0));
    let duplicate = db.transact_with(TransactionOptions::new(), async |tx| {
        runs.fetch_add(1, Ordering::Relaxed);
        put(tx, &t, 1).await
    });
    fails(duplicate.await, UniqueViolation);
    assert_eq!(runs.load(Ordering::Relaxed), 1);
    Ok(())
}
