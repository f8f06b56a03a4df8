//! Savepoints: a transaction inside a transaction.

use super::fixtures::*;

cases![
    a_savepoint_keeps_or_undoes_only_its_own_work needs Savepoints,
    a_savepoint_contains_an_error,
    a_dropped_savepoint_is_undone_before_the_next_statement,
    rolling_back_undoes_savepoints_that_were_kept,
    savepoints_nest_deeply_and_unwind_to_any_level,
    the_parent_is_refused_at_once_while_its_savepoint_is_open,
    a_savepoint_cannot_set_the_isolation,
];

async fn a_savepoint_keeps_or_undoes_only_its_own_work(db: Context) -> Result<()> {
    let t = db.create("t", [key(), int("n")]).await?;
    let tx = db.begin().await?;
    put(&tx, &t, 1).await?;
    let undone = tx.begin().await?;
    put(&undone, &t, 2).await?;
    undone.rollback().await?;
    tx.transact(async |kept| put(kept, &t, 3).await).await?;
    tx.commit().await?;
    assert_eq!(ids(&db, &t).await?, [1, 3]);
    Ok(())
}

async fn a_savepoint_contains_an_error(db: Context) -> Result<()> {
    let t = pairs(&db, &[(1, 1)]).await?;
    let tx = db.begin().await?;
    let inner = tx.begin().await?;
    put(&inner, &t, 2).await?;
    fails(put(&inner, &t, 1).await, UniqueViolation);
    fails(inner.commit().await, TransactionAborted);
    put(&tx, &t, 3).await?;
    tx.commit().await?;
    assert_eq!(ids(&db, &t).await?, [1, 3]);
    Ok(())
}

async fn a_dropped_savepoint_is_undone_before_the_next_statement(db: Context) -> Result<()> {
    let t = pairs(&db, &[]).await?;
    let tx = db.begin().await?;
    put(&*tx.begin().await?, &t, 1).await?;
    put(&tx, &t, 1).await?;
    put(&*tx.begin().await?, &t, 2).await?;
    tx.commit().await?;
    assert_eq!(ids(&db, &t).await?, [1]);
    Ok(())
}

async fn rolling_back_undoes_savepoints_that_were_kept(db: Context) -> Result<()> {
    let t = pairs(&db, &[]).await?;
    let tx = db.begin().await?;
    tx.transact(async |outer| outer.transact(async |inner| put(inner, &t, 1).await).await).await?;
    tx.rollback().await?;
    assert_eq!(row_count(&db, &t).await?, 0);
    Ok(())
}

async fn savepoints_nest_deeply_and_unwind_to_any_level(db: Context) -> Result<()> {
    let t = pairs(&db, &[]).await?;
    let mut levels = vec![db.begin().await?];
    for id in 0..40 {
        put(&levels[id], &t, id as i64).await?;
        levels.push(levels[id].begin().await?);
    }
    levels.truncate(3);
    while let Some(level) = levels.pop() {
        level.commit().await?;
    }
    assert_eq!(ids(&db, &t).await?, [0, 1, 2]);
    Ok(())
}

async fn the_parent_is_refused_at_once_while_its_savepoint_is_open(db: Context) -> Result<()> {
    let t = pairs(&db, &[]).await?;
    let tx = db.begin().await?;
    let inner = tx.begin().await?;
    put(&inner, &t, 1).await?;
    fails(ids(&tx, &t).await, InvalidStatement);
    fails(tx.commit().await, InvalidStatement);
    fails(put(&inner, &t, 2).await, TransactionAborted);
    fails(inner.commit().await, TransactionAborted);
    assert_eq!(row_count(&db, &t).await?, 0);
    Ok(())
}

async fn a_savepoint_cannot_set_the_isolation(db: Context) -> Result<()> {
    let tx = db.begin().await?;
    fails(tx.begin_with(TransactionOptions::new().isolation(Isolation::Serializable)).await, InvalidStatement);
    tx.commit().await?;
    Ok(())
}
