//! The pool.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use super::fixtures::*;

cases![
    many_tasks_share_one_database_and_few_connections,
    an_exhausted_pool_times_out_and_says_why,
    statistics_follow_the_connections,
    the_data_outlives_every_connection,
    idle_and_old_connections_are_closed,
    closing_waits_for_work_in_hand_and_refuses_more,
    the_hook_runs_once_on_each_new_connection,
    a_failing_hook_fails_the_connection,
    a_pool_of_none_is_refused,
    more_statements_than_the_cache_holds_all_stay_right,
    a_cached_statement_follows_a_changed_table,
    a_native_handle_of_the_wrong_type_is_refused,
];

async fn many_tasks_share_one_database_and_few_connections(db: Context) -> Result<()> {
    let db = db.reconnect(|options| options.max_connections(3)).await?;
    let t = pairs(&db, &[]).await?;
    let tasks = (0..30).map(|id| {
        let (db, t) = (Database::clone(&db), t.clone());
        tokio::spawn(async move { put(&db, &t, id).await.and(matching(&db, &t, col("id").eq(id)).await) })
    });
    for (id, found) in (0..).zip(futures_util::future::join_all(tasks).await) {
        assert_eq!(found.expect("no panic")?, [id]);
    }
    assert!(db.stats().opened() <= 3);
    Ok(())
}

async fn an_exhausted_pool_times_out_and_says_why(db: Context) -> Result<()> {
    let db = db.reconnect(|options| options.max_connections(1).acquire_timeout(Duration::from_millis(300))).await?;
    let held = db.acquire().await?;
    assert!(fails(sql("SELECT 1").execute(&db).await, Timeout).to_string().contains("exhausted"));
    drop(held);
    assert_eq!(db.stats().idle(), 1);
    Ok(())
}

async fn statistics_follow_the_connections(db: Context) -> Result<()> {
    let (first, second) = (db.acquire().await?, db.acquire().await?);
    assert_eq!((db.stats().in_use(), db.stats().idle()), (2, 0));
    drop(first);
    second.discard().await;
    assert_eq!((db.stats().in_use(), db.stats().idle(), db.stats().waiting(), db.stats().opened()), (0, 1, 0, 2));
    Ok(())
}

async fn the_data_outlives_every_connection(db: Context) -> Result<()> {
    let t = pairs(&db, &[(1, 1)]).await?;
    while db.stats().idle() > 0 {
        db.acquire().await?.discard().await;
    }
    assert_eq!(ids(&db, &t).await?, [1]);
    Ok(())
}

async fn idle_and_old_connections_are_closed(db: Context) -> Result<()> {
    let short = Duration::from_millis(50);
    for limited in [
        db.reconnect(|options| options.idle_timeout(short)).await?,
        db.reconnect(|options| options.max_lifetime(short)).await?,
    ] {
        while limited.stats().idle() > 0 {
            tokio::time::sleep(short).await;
        }
        sql("SELECT 1").execute(&limited).await?;
        assert_eq!(limited.stats().opened(), 2);
    }
    Ok(())
}

async fn closing_waits_for_work_in_hand_and_refuses_more(db: Context) -> Result<()> {
    let t = pairs(&db, &[]).await?;
    let tx = db.begin().await?;
    let finish = async {
        tokio::time::sleep(Duration::from_millis(30)).await;
        assert!(fails(ids(&db, &t).await, ErrorKind::Connection).to_string().contains("closed"));
        put(&tx, &t, 1).await?;
        tx.commit().await
    };
    futures_util::future::join(db.close(), finish).await.1?;
    assert_eq!((db.stats().idle(), db.stats().in_use()), (0, 0));
    Ok(())
}

async fn the_hook_runs_once_on_each_new_connection(db: Context) -> Result<()> {
    let runs = Arc::new(AtomicU32::new(0));
    let counted = runs.clone();
    let hook = move |connection: crossql_core::Connection| {
        let counted = counted.clone();
        async move { sql("SELECT 1").fetch_one(&connection).await.map(|one| _ = counted.fetch_add(one, Ordering::Relaxed)) }
    };
    let db = db.reconnect(|options| options.on_connect(hook)).await?;
    drop((db.acquire().await?, db.acquire().await?));
    sql("SELECT 1").execute(&db).await?;
    assert_eq!(runs.load(Ordering::Relaxed), 2);
    Ok(())
}

async fn a_failing_hook_fails_the_connection(db: Context) -> Result<()> {
    let failing =
        db.reconnect(|options| options.on_connect(async |connection| connection.run_script("SELEKT").await)).await;
    assert!(fails(failing, Syntax).to_string().contains("hook"));
    Ok(())
}

async fn a_pool_of_none_is_refused(db: Context) -> Result<()> {
    fails(db.reconnect(|options| options.max_connections(0)).await, Configuration);
    Ok(())
}

async fn more_statements_than_the_cache_holds_all_stay_right(db: Context) -> Result<()> {
    let connection = db.acquire().await?;
    for n in (0..300).chain(0..300) {
        assert_eq!(sql(format!("SELECT {n} + ?")).bind(1).fetch_one::<i64>(&connection).await?, n + 1);
    }
    Ok(())
}

async fn a_cached_statement_follows_a_changed_table(db: Context) -> Result<()> {
    let t = pairs(&db, &[(1, 1)]).await?;
    let (connection, all) = (db.acquire().await?, sql(format!("SELECT * FROM {t}")));
    for _ in 0..3 {
        all.clone().execute(&connection).await?;
    }
    table(&t).add_column(text("extra").default_value("x")).execute(&db).await?;
    let row: Row = connection.transact(async |tx| all.fetch_one(tx).await).await?;
    assert_eq!(row.get::<String>("extra")?, "x");
    Ok(())
}

async fn a_native_handle_of_the_wrong_type_is_refused(db: Context) -> Result<()> {
    let connection = db.acquire().await?;
    fails(connection.native::<String>().await, Unsupported);
    sql("SELECT 1").execute(&connection).await?;
    Ok(())
}
