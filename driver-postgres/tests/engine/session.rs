//! Notifications, the statement cache and the native handle.

use crossql_builder::{col, table};
use crossql_conformance::{Context, area};
use crossql_core::{ErrorKind, Executor, Notification, Result, Row, Statement, sql};
use crossql_postgres::tokio_postgres::Client;

area![
    only_committed_notifications_arrive_and_in_order,
    a_lost_listener_is_replaced_and_says_what_it_may_have_missed,
    a_cached_statement_follows_a_change_by_someone_else,
    a_stale_statement_in_a_transaction_is_retryable,
    names_follow_a_change_of_the_default_schema,
    the_native_handle_is_the_same_session,
    a_deferred_constraint_fails_the_commit,
];

async fn notify(db: &Executor, channel: &str, payload: &str) -> Result<()> {
    sql("SELECT pg_notify(?, ?)").bind(channel).bind(payload).execute(db).await.map(drop)
}

fn message(payload: &str) -> Option<Notification> {
    Some(Notification::Message(payload.to_owned()))
}

async fn only_committed_notifications_arrive_and_in_order(db: Context) -> Result<()> {
    let channel = db.name("Odd \"channel\"");
    let mut events = db.subscribe(&channel).await?;
    notify(&db, &channel.to_lowercase(), "another channel").await?;
    let undone = db.begin().await?;
    notify(&undone, &channel, "rolled back").await?;
    undone.rollback().await?;
    let late = db.begin().await?;
    notify(&late, &channel, "").await?;
    notify(&db, &channel, "it's 🦀").await?;
    late.commit().await?;
    assert_eq!([events.recv().await, events.recv().await], [message("it's 🦀"), message("")]);
    Ok(())
}

async fn a_lost_listener_is_replaced_and_says_what_it_may_have_missed(db: Context) -> Result<()> {
    let channel = db.name("channel");
    let mut events = db.subscribe(&channel).await?;
    let end = sql("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE query = ?");
    assert_eq!(end.bind(format!("LISTEN \"{channel}\"")).fetch_all::<bool>(&db).await?, [true]);
    assert_eq!(events.recv().await, Some(Notification::Missed));
    notify(&db, &channel, "again").await?;
    assert_eq!(events.recv().await, message("again"));
    Ok(())
}

async fn a_cached_statement_follows_a_change_by_someone_else(other: Context) -> Result<()> {
    let db = other.reconnect(|options| options.max_connections(1)).await?;
    let t = db.create_raw("t", "(a int)").await?;
    table(&t).insert(["a"]).values((1,)).execute(&db).await?;
    let read = async || sql(format!("SELECT * FROM {t}")).fetch_one::<Row>(&db).await.map(|row| row.values());
    assert_eq!(read().await?, [1.into()]);
    other.run_script(&format!("ALTER TABLE {t} ALTER a TYPE text, ADD b int DEFAULT 2")).await?;
    assert_eq!(read().await?, ["1".into(), 2.into()]);
    assert_eq!(table(&t).update().set("b", 3).filter(col("a").eq("1")).execute(&db).await?.rows_affected(), 1);
    Ok(())
}

async fn a_stale_statement_in_a_transaction_is_retryable(other: Context) -> Result<()> {
    let db = other.reconnect(|options| options.max_connections(1)).await?;
    let t = db.create_raw("t", "(a int)").await?;
    let read = async |tx: &Executor| sql(format!("SELECT * FROM {t}")).cursor(tx).await;
    db.transact(read).await?;
    other.run_script(&format!("ALTER TABLE {t} ADD b int")).await?;
    assert!(db.transact(read).await.unwrap_err().is_retryable());
    assert_eq!(db.transact(read).await?.columns().len(), 2);
    Ok(())
}

async fn the_native_handle_is_the_same_session(db: Context) -> Result<()> {
    let connection = db.acquire().await?;
    let client = connection.native::<Client>().await?;
    let own: i32 = client.query_one("SELECT pg_backend_pid()", &[]).await.unwrap().get(0);
    assert_eq!(sql("SELECT 1").execute(&connection).await.unwrap_err().kind(), ErrorKind::InvalidStatement);
    drop(client);
    assert_eq!(sql("SELECT pg_backend_pid()").fetch_one::<i32>(&connection).await?, own);
    assert_eq!(connection.native::<String>().await.unwrap_err().kind(), ErrorKind::Unsupported);
    Ok(())
}

async fn a_deferred_constraint_fails_the_commit(db: Context) -> Result<()> {
    let t = db.create_raw("t", "(n int UNIQUE DEFERRABLE INITIALLY DEFERRED)").await?;
    let tx = db.begin().await?;
    table(&t).insert(["n"]).rows([(1,), (1,)]).execute(&tx).await?;
    assert_eq!(tx.commit().await.unwrap_err().kind(), ErrorKind::UniqueViolation);
    assert_eq!(table(&t).select_all().fetch_optional::<i64>(&db).await?, None);
    Ok(())
}

async fn names_follow_a_change_of_the_default_schema(db: Context) -> Result<()> {
    let (t, other) = (db.create_raw("t", "(v INT)").await?, db.name("other"));
    db.defer(format!("DROP SCHEMA {other} CASCADE"));
    db.run_script(&format!("CREATE SCHEMA {other}; CREATE TABLE {other}.{t} (v VARCHAR(9))")).await?;
    let connection = db.acquire().await?;
    let (insert, read) = (table(&t).insert(["v"]), sql(format!("SELECT v FROM {t}")));
    insert.clone().values((1.0,)).execute(&connection).await?;
    assert_eq!(read.clone().fetch_all::<i64>(&connection).await?, [1]);
    connection.run_script(&format!("SET search_path = {other}")).await?;
    insert.values((2.0,)).execute(&connection).await?;
    assert_eq!(read.fetch_all::<String>(&connection).await?, ["2.0"]);
    connection.discard().await;
    Ok(())
}
