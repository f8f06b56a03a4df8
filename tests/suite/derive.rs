//! `#[derive(FromRow)]`.

use crossql::prelude::*;
use crossql::{ErrorKind, Result};
use crossql_conformance::{Context, Suite};

pub fn suite() -> Suite {
    Suite::new()
        .case("derive::named_fields_are_read_by_name_in_any_order", named_fields)
        .case("derive::a_tuple_struct_is_read_by_position", tuple_struct)
}

#[derive(Debug, PartialEq, FromRow)]
struct Album<Id> {
    r#type: String,
    #[crossql(rename = "album id")]
    id: Id,
    #[crossql(flatten)]
    stock: Stock,
    #[crossql(skip)]
    note: String,
}

#[derive(Debug, PartialEq, FromRow)]
struct Stock {
    copies: Option<u8>,
}

#[derive(Debug, PartialEq, FromRow)]
struct Pair(i64, String);

async fn named_fields(db: Context) -> Result<()> {
    let columns =
        [crossql::val(3).alias("copies"), crossql::val(7).alias("album id"), crossql::val("LP").alias("type")];
    let album: Album<i32> = crossql::select(columns).fetch_one(&db).await?;
    assert_eq!(album, Album { r#type: "LP".into(), id: 7, stock: Stock { copies: Some(3) }, note: String::new() });
    let missing = sql("SELECT 1 AS other").fetch_one::<Stock>(&db).await.expect_err("no such column");
    assert_eq!((missing.kind(), missing.column()), (ErrorKind::UnknownColumn, Some("copies")));
    Ok(())
}

async fn tuple_struct(db: Context) -> Result<()> {
    assert_eq!(sql("SELECT 1, 'a'").fetch_one::<Pair>(&db).await?, Pair(1, "a".into()));
    Ok(())
}
