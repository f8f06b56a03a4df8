//! Many tasks at once.

use std::collections::BTreeSet;

use super::fixtures::*;

cases![
    six_writers_each_get_their_own_keys_in_order,
    six_workers_claim_each_of_200_jobs_once,
    workers_that_skip_locked_jobs_claim_each_once needs SkipLocked,
    racing_deletes_return_each_row_once,
    racing_upserts_of_a_new_key_all_succeed_and_leave_one_row,
    racing_skips_of_a_new_key_insert_it_once,
    reading_then_writing_beside_other_writers_loses_no_update,
    a_deadlock_inside_a_savepoint_kills_every_level,
    deadlocks_are_retried_whatever_the_closure_makes_of_them,
];

/// Runs six tasks, each with its number, and gathers what they give.
async fn six<T: Send + 'static, F>(db: &Database, t: &str, task: impl Fn(Database, String, i64) -> F) -> Result<Vec<T>>
where
    F: Future<Output = Result<T>> + Send + 'static,
{
    let tasks = (0..6).map(|number| tokio::spawn(task(db.clone(), t.to_owned(), number)));
    futures_util::future::join_all(tasks).await.into_iter().map(|ended| ended.expect("no panic")).collect()
}

/// Runs a statement again after a conflict that only a cluster, which checks at commit, would report.
async fn patiently<T: FromRow + Send>(db: &Executor, statement: impl Statement + Clone) -> Result<Vec<T>> {
    loop {
        match statement.clone().fetch_all(db).await {
            Err(error)
                if error.is_retryable()
                    && db.has_feature(Feature::RowLocks)
                    && !db.has_feature(Feature::AdvisoryLocks) => {}
            other => return other,
        }
    }
}

async fn six_writers_each_get_their_own_keys_in_order(db: Context) -> Result<()> {
    let t = db.create("t", [counter(), int("n")]).await?;
    let returned = six(&db, &t, async |db, t, writer| {
        let mut mine = Vec::new();
        for round in 0..10 {
            let numbers = (0..7).map(|at| writer * 1000 + round * 10 + at);
            let rows: Vec<(i64, i64)> =
                patiently(&db, table(&t).insert(["n"]).rows(numbers.clone().map(|n| (n,))).returning_all()).await?;
            assert!(rows.iter().map(|(_, n)| *n).eq(numbers));
            mine.extend(rows);
        }
        Ok(mine)
    });
    let returned: BTreeSet<(i64, i64)> = returned.await?.into_iter().flatten().collect();
    assert_eq!((returned.len(), returned), (420, all_pairs(&db, &t).await?.into_iter().collect()));
    Ok(())
}

async fn six_workers_claim_each_of_200_jobs_once(db: Context) -> Result<()> {
    let t = pairs(&db, &(0..200).map(|id| (id, -1)).collect::<Vec<_>>()).await?;
    let claimed = six(&db, &t, async |db, t, worker| {
        let mut mine = Vec::new();
        while table(&t).select(["id"]).filter(col("n").eq(-1)).limit(1).fetch_optional::<i64>(&db).await?.is_some() {
            let next = table(&t).select(["id"]).filter(col("n").eq(-1)).order_by("id").limit(3);
            let claim = table(&t).update().set("n", worker).filter(col("id").is_in_select(next) & col("n").eq(-1));
            mine.extend(patiently::<(i64, i64)>(&db, claim.returning_all()).await?);
        }
        Ok(mine)
    });
    let mut claimed: Vec<(i64, i64)> = claimed.await?.into_iter().flatten().collect();
    claimed.sort_unstable();
    assert_eq!(claimed, all_pairs(&db, &t).await?);
    Ok(())
}

async fn workers_that_skip_locked_jobs_claim_each_once(db: Context) -> Result<()> {
    let t = pairs(&db, &(0..60).map(|id| (id, -1)).collect::<Vec<_>>()).await?;
    let claimed = six(&db, &t, async |db, t, worker| {
        let next = table(&t).select(["id"]).filter(col("n").eq(-1)).order_by("id").limit(1).for_update().skip_locked();
        let (claim, mut mine) =
            (table(&t).update().set("n", worker).filter(col("id").is_in_select(next)).returning_key(), Vec::new());
        while let [job] = patiently::<i64>(&db, claim.clone()).await?[..] {
            mine.push(job);
        }
        Ok(mine)
    });
    let mut claimed: Vec<i64> = claimed.await?.into_iter().flatten().collect();
    claimed.sort_unstable();
    assert_eq!(claimed, (0..60).collect::<Vec<_>>());
    Ok(())
}

async fn racing_deletes_return_each_row_once(db: Context) -> Result<()> {
    let t = pairs(&db, &(0..50).map(|id| (id, 0)).collect::<Vec<_>>()).await?;
    let deleted =
        six(&db, &t, async |db, t, _| patiently::<i64>(&db, table(t).delete().all().returning_key()).await).await?;
    assert_eq!(deleted.iter().map(Vec::len).sum::<usize>(), 50);
    Ok(())
}

async fn racing_upserts_of_a_new_key_all_succeed_and_leave_one_row(db: Context) -> Result<()> {
    let t = db.create("t", [counter(), int("k").not_null().unique(), int("n")]).await?;
    let seen = six(&db, &t, async |db, t, _| {
        let mut seen = Vec::new();
        for key in 0..15 {
            let add =
                table(&t).insert(["k", "n"]).values((key, 1)).on_conflict(["k"]).do_update_with([("n", col("n") + 1)]);
            seen.extend(patiently::<(i64, i64)>(&db, add.returning(["k", "n"])).await?);
        }
        Ok(seen)
    });
    assert_eq!(seen.await?.into_iter().flatten().collect::<BTreeSet<_>>().len(), 90);
    assert_eq!(each::<i64>(&db, &t, col("n")).await?, [6; 15]);
    Ok(())
}

async fn racing_skips_of_a_new_key_insert_it_once(db: Context) -> Result<()> {
    let t = pairs(&db, &[]).await?;
    let inserted = six(&db, &t, async |db, t, _| {
        let mut mine = Vec::new();
        for id in 0..15 {
            mine.extend(
                patiently::<i64>(
                    &db,
                    table(&t).insert(["id"]).values((id,)).on_conflict(["id"]).do_nothing().returning_key(),
                )
                .await?,
            );
        }
        Ok(mine.len())
    });
    assert_eq!(inserted.await?.into_iter().sum::<usize>(), 15);
    Ok(())
}

async fn reading_then_writing_beside_other_writers_loses_no_update(db: Context) -> Result<()> {
    let t = pairs(&db, &[(1, 0)]).await?;
    six(&db, &t, async |db, t, _| {
        for _ in 0..10 {
            let options = TransactionOptions::new().isolation(Isolation::Serializable).attempts(200);
            let add_one = db.transact_with(options, async |tx| {
                let n: i64 = table(&t).select(["n"]).fetch_one(tx).await?;
                table(&t).update().set("n", n + 1).all().execute(tx).await
            });
            add_one.await?;
        }
        Ok(())
    })
    .await?;
    assert_eq!(all_pairs(&db, &t).await?, [(1, 60)]);
    Ok(())
}

async fn a_deadlock_inside_a_savepoint_kills_every_level(db: Context) -> Result<()> {
    let t = pairs(&db, &[(1, 0), (2, 0)]).await?;
    // A single writer's transactions take turns, and so cannot meet.
    let parties = if db.has_feature(Feature::SingleWriter) { 1 } else { 2 };
    let both_hold_one = tokio::sync::Barrier::new(parties);
    let add = |id: i64| table(&t).update().set("n", col("n") + 1).filter(col("id").eq(id));
    let cross = async |first: i64| {
        let tx = db.begin().await?;
        add(first).execute(&tx).await?;
        both_hold_one.wait().await;
        if let Err(error) = tx.transact(async |inner| add(3 - first).execute(inner).await).await {
            assert!(error.kind() == Deadlock && error.is_retryable(), "{error:?}");
            fails(add(first).execute(&tx).await, TransactionAborted);
        }
        tx.commit().await
    };
    let (a, b) = futures_util::future::join(cross(1), cross(2)).await;
    let committed = i64::from(a.is_ok()) + i64::from(b.is_ok());
    assert_eq!((committed, all_pairs(&db, &t).await?), (3 - parties as i64, vec![(1, committed), (2, committed)]));
    Ok(())
}

async fn deadlocks_are_retried_whatever_the_closure_makes_of_them(db: Context) -> Result<()> {
    let t = pairs(&db, &[(1, 0), (2, 0)]).await?;
    six(&db, &t, async |db, t, task| {
        let transfer = db.transact_with(TransactionOptions::new().attempts(100), async |tx| {
            for id in [1 + task % 2, 2 - task % 2] {
                let add = table(&t).update().set("n", col("n") + 1).filter(col("id").eq(id));
                add.execute(tx).await.map_err(|_| Error::new(Other, "the application's own error"))?;
                tokio::time::sleep(Duration::from_millis(5)).await;
            }
            Ok(())
        });
        transfer.await
    })
    .await?;
    assert_eq!(all_pairs(&db, &t).await?, [(1, 6), (2, 6)]);
    Ok(())
}
