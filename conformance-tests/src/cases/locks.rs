//! Named advisory locks.

use super::fixtures::*;

cases![
    a_held_lock_cannot_be_taken_until_it_is_released needs AdvisoryLocks,
    a_waiter_gets_the_lock_when_its_guard_is_dropped needs AdvisoryLocks,
    any_two_different_names_are_two_locks needs AdvisoryLocks,
    a_lock_makes_a_read_and_a_write_one_step needs AdvisoryLocks,
];

async fn a_held_lock_cannot_be_taken_until_it_is_released(db: Context) -> Result<()> {
    let name = db.name("lock");
    let lock = db.lock(&name).await?;
    assert!(db.try_lock(&name).await?.is_none());
    lock.release().await?;
    assert!(db.try_lock(&name).await?.is_some());
    Ok(())
}

async fn a_waiter_gets_the_lock_when_its_guard_is_dropped(db: Context) -> Result<()> {
    let name = db.name("lock");
    let lock = db.lock(&name).await?;
    assert!(tokio::time::timeout(Duration::from_millis(100), db.lock(&name)).await.is_err());
    drop(lock);
    db.lock(&name).await?.release().await?;
    Ok(())
}

async fn any_two_different_names_are_two_locks(db: Context) -> Result<()> {
    let long = "x".repeat(500);
    let mut held = Vec::new();
    for suffix in ["a", "A", "a ", "../😀'\0", &long, &format!("{long}y")] {
        held.push(db.try_lock(&format!("{}{suffix}", db.name(""))).await?.expect("a free lock"));
    }
    assert_eq!(db.stats().in_use(), 0);
    Ok(())
}

async fn a_lock_makes_a_read_and_a_write_one_step(db: Context) -> Result<()> {
    let (t, name) = (pairs(&db, &[(1, 0)]).await?, db.name("lock"));
    let add_one = async || {
        let lock = db.lock(&name).await?;
        let n: i64 = table(&t).select(["n"]).fetch_one(&db).await?;
        tokio::time::sleep(Duration::from_millis(5)).await;
        table(&t).update().set("n", n + 1).all().execute(&db).await?;
        lock.release().await
    };
    futures_util::future::try_join_all((0..5).map(|_| add_one())).await?;
    assert_eq!(all_pairs(&db, &t).await?, [(1, 5)]);
    Ok(())
}
