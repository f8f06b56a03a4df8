//! The native handle, user functions and loadable extensions.

use std::process::Command;

use crossql_conformance::{Context, area};
use crossql_core::{ErrorKind, Result, Statement, sql};
use crossql_sqlite::SqliteConnector;
use crossql_sqlite::rusqlite::{Connection, functions::FunctionFlags};

area![
    the_native_handle_is_the_same_connection,
    user_functions_are_on_every_pooled_connection,
    an_extension_is_on_every_pooled_connection,
];

async fn answers_on_three_connections(db: &Context, text: &str) -> Result<()> {
    for connection in [db.acquire().await?, db.acquire().await?, db.acquire().await?] {
        assert_eq!(sql(text).fetch_one::<i64>(&connection).await?, 42);
    }
    Ok(())
}

async fn the_native_handle_is_the_same_connection(db: Context) -> Result<()> {
    let connection = db.acquire().await?;
    connection.native::<Connection>().await?.execute_batch("CREATE TEMP TABLE mine AS SELECT 7").unwrap();
    assert_eq!(sql("SELECT * FROM mine").fetch_one::<i64>(&connection).await?, 7);
    Ok(())
}

async fn user_functions_are_on_every_pooled_connection(db: Context) -> Result<()> {
    let connector = SqliteConnector::new().setup(|connection| {
        connection.create_scalar_function("twice", 1, FunctionFlags::SQLITE_UTF8, |call| Ok(call.get::<i64>(0)? * 2))
    });
    let db = db.reconnect(|options| options.connector(connector)).await?;
    sql("SELECT twice('a')").execute(&db).await.unwrap_err();
    answers_on_three_connections(&db, "SELECT twice(21)").await
}

#[expect(unsafe_code, reason = "the extension is the test's own")]
async fn an_extension_is_on_every_pooled_connection(db: Context) -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let library = folder.path().join("answer.so");
    // SAFETY: the library is built from `answer.c`.
    let connector = unsafe { SqliteConnector::new().extension(&library) };
    let missing = db.reconnect(|options| options.connector(connector.clone())).await.unwrap_err();
    assert!(missing.to_string().contains("answer.so"), "{missing:?}");

    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/engine/answer.c");
    assert!(Command::new("cc").args(["-shared", "-fPIC", source, "-o"]).arg(&library).status().unwrap().success());
    let db = db.reconnect(|options| options.connector(connector)).await?;
    let from_sql = sql("SELECT load_extension(?)").bind(library.to_str()).execute(&db).await.unwrap_err();
    assert!(from_sql.kind() == ErrorKind::InvalidStatement && from_sql.to_string().contains("not authorized"));
    answers_on_three_connections(&db, "SELECT answer()").await
}
