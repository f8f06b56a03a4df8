//! Tables and checks that many cases share, with the names that they all use.

use std::fmt::Debug;
pub(super) use std::time::Duration;

pub(super) use crossql_builder::*;
pub(super) use crossql_core::ErrorKind::*;
pub(super) use crossql_core::jiff::civil::{Date, DateTime, Time, date, time};
pub(super) use crossql_core::jiff::{SignedDuration, Timestamp};
pub(super) use crossql_core::serde_json::json;
pub(super) use crossql_core::uuid::Uuid;
pub(super) use crossql_core::*;
pub(super) use futures_util::{StreamExt, TryStreamExt};

pub(super) use crate::Context;
pub(super) use crate::case::cases;

/// Checks the kind of an error, and gives it.
#[track_caller]
pub(super) fn fails<T: Debug>(result: Result<T>, kind: ErrorKind) -> Error {
    let error = result.expect_err(&format!("expected {kind:?}"));
    assert_eq!(error.kind(), kind, "{error}");
    error
}

pub(super) fn decimal(text: &str) -> Decimal {
    text.parse().expect("a decimal")
}

pub(super) fn counter() -> Field {
    Field::new("id", Type::BigInt).auto_increment().primary_key()
}

pub(super) fn key() -> Field {
    Field::new("id", Type::BigInt).primary_key()
}

pub(super) fn int(name: &str) -> Field {
    Field::new(name, Type::Int)
}

pub(super) fn text(name: &str) -> Field {
    Field::new(name, Type::VarChar(40))
}

/// A table `(id, n)` with these rows.
pub(super) async fn pairs(db: &Context, rows: &[(i64, i64)]) -> Result<String> {
    let t = db.create("pairs", [key(), int("n")]).await?;
    table(&t).insert(["id", "n"]).rows(rows.iter().copied()).execute(db).await?;
    Ok(t)
}

/// Inserts one row into a table from [`pairs`].
pub(super) async fn put(db: &Executor, t: &str, id: i64) -> Result<Outcome> {
    table(t).insert(["id", "n"]).values((id, id)).execute(db).await
}

pub(super) async fn all_pairs(db: &Executor, t: &str) -> Result<Vec<(i64, i64)>> {
    table(t).select(["id", "n"]).order_by("id").fetch_all(db).await
}

pub(super) async fn ids(db: &Executor, t: &str) -> Result<Vec<i64>> {
    table(t).select(["id"]).order_by("id").fetch_all(db).await
}

pub(super) async fn row_count(db: &Executor, t: &str) -> Result<i64> {
    table(t).select([count_all()]).fetch_one(db).await
}

/// A table `(id, v)` with one row for each value, numbered from 1.
pub(super) async fn column_of(
    db: &Context,
    data_type: Type,
    values: impl IntoIterator<Item: Into<Value>>,
) -> Result<String> {
    let t = db.create(&format!("v{}", fastrand::u32(..)), [key(), Field::new("v", data_type)]).await?;
    table(&t).insert(["id", "v"]).rows((1..).zip(values.into_iter().map(Into::<Value>::into))).execute(db).await?;
    Ok(t)
}

/// The expression for each row, in the order of `id`.
pub(super) async fn each<T: FromValue + Send>(db: &Executor, t: &str, expr: Expr) -> Result<Vec<T>> {
    table(t).select([expr]).order_by("id").fetch_all(db).await
}

/// The ids of the rows that the filter keeps.
pub(super) async fn matching(db: &Executor, t: &str, filter: Expr) -> Result<Vec<i64>> {
    table(t).select(["id"]).filter(filter).order_by("id").fetch_all(db).await
}

pub(super) async fn evaluate<T: FromValue>(db: &Executor, expr: Expr) -> Result<T> {
    select([expr]).fetch_one(db).await
}

/// Artists `(id, name)` and their albums `(id, artist, name, year)`. Artist 3 has none, and album 4 has no artist.
pub(super) async fn music(db: &Context) -> Result<(String, String)> {
    let artist = db.create("artist", [key(), text("name")]).await?;
    let album = db.create("album", [key(), Field::new("artist", Type::BigInt), text("name"), int("year")]).await?;
    table(&artist).insert(["id", "name"]).rows([(1, "Ash"), (2, "Bay"), (3, "Cox")]).execute(db).await?;
    let albums = [
        (1, Some(1), "Dawn", Some(1990)),
        (2, Some(1), "Noon", Some(1995)),
        (3, Some(2), "Dusk", Some(1990)),
        (4, None, "Void", None),
    ];
    table(&album).insert(["id", "artist", "name", "year"]).rows(albums).execute(db).await?;
    Ok((artist, album))
}

/// A read that would run for hours, on any engine.
pub(super) async fn endless(db: &Context) -> Result<Select> {
    let t = column_of(db, Type::Int, 0..400).await?;
    let product = ["b", "c", "d", "e"]
        .into_iter()
        .fold(table(&t).alias("a").select([count_all()]), |select, name| select.cross_join(table(&t).alias(name)));
    Ok(product.filter(["b", "c", "d", "e"].into_iter().fold(col(("a", "v")), |sum, name| sum + col((name, "v"))).lt(0)))
}

/// Text that has tripped quoting somewhere.
pub(super) const AWKWARD: &[&str] = &[
    "",
    " ",
    "trailing  ",
    "  leading",
    "it's",
    "''",
    "\"",
    "`",
    "\\",
    "\\\\",
    "a\\'b",
    "\\n",
    "line\nbreak\r\n",
    "tab\t",
    "why?",
    ":name",
    "$1",
    "$$",
    "--",
    "/* */",
    "#",
    ";",
    "%_!",
    "😀 żółć 漢",
    "NULL",
    "007",
    "1e3",
    "\u{1a}",
    "{0}",
];

/// A few values of each type, at its edges.
pub(super) fn samples() -> Vec<(Type, Vec<Value>)> {
    fn all(values: impl IntoIterator<Item: Into<Value>>) -> Vec<Value> {
        values.into_iter().map(Into::into).collect()
    }
    let instant = |text: &str| text.parse::<Timestamp>().expect("an instant");
    vec![
        (Type::Bool, all([true, false])),
        (Type::SmallInt, all([i16::MIN, 0, i16::MAX])),
        (Type::Int, all([i32::MIN, -1, i32::MAX])),
        (Type::BigInt, all([i64::MIN, (1 << 53) + 1, i64::MAX])),
        (Type::Real, all([0.1_f32, -1.5, 3e38, 1.2e-37, 16_777_216.0])),
        (Type::Double, all([0.1, -1_234_567.891, f64::MAX, f64::MIN_POSITIVE, 1.0, 1e15, 0.300_000_000_000_000_04])),
        (Type::Decimal(15, 4), all(["99999999999.9999", "-0.0001", "0.0000", "2.5000"].map(decimal))),
        (Type::Numeric, all(["123456.789", "-5", "0.000001"].map(decimal))),
        (Type::VarChar(40), all(AWKWARD)),
        (Type::Text, all(AWKWARD)),
        (Type::Bytes, all([vec![], vec![0_u8], vec![0, 0x41, 0xff, b'\\', b'\''], (0..=255).collect()])),
        (Type::Date, all([date(1, 1, 1), date(1969, 12, 31), date(2024, 2, 29), date(9999, 12, 31)])),
        (Type::Time, all([time(0, 0, 0, 0), time(3, 4, 5, 678_000_000), time(23, 59, 59, 999_999_000)])),
        (
            Type::DateTime,
            all([
                date(1000, 1, 1).at(0, 0, 0, 0),
                date(1969, 12, 31).at(23, 59, 59, 1000),
                date(9999, 12, 31).at(23, 59, 59, 999_999_000),
            ]),
        ),
        (
            Type::Timestamp,
            all([
                "1900-01-01T00:00:00Z",
                "1969-12-31T23:59:59.5Z",
                "2024-03-31T02:30:00+02:00",
                "2100-06-01T12:00:00.000001Z",
            ]
            .map(instant)),
        ),
        (
            Type::Interval,
            all([
                Interval::default(),
                Interval::new(14, -3, 1),
                Interval::new(0, 0, -5_400_000_000),
                Interval::new(-1, 400, 86_400_000_000_000),
            ]),
        ),
        (Type::Uuid, all([Uuid::nil(), Uuid::max(), Uuid::from_u128(0x1234_5678_9012_4456_8890_1234_5678_e012)])),
        (
            Type::Json,
            all([
                json!(null),
                json!(1.0),
                json!(7),
                json!("x"),
                json!(true),
                json!([]),
                json!({"a": [1, 2.5, "é\\\"'"], "b": null}),
            ]),
        ),
        (Type::Array(Box::new(Type::BigInt)), all([vec![], vec![Some(1), None, Some(i64::MAX)]])),
        (Type::Array(Box::new(Type::Text)), all([AWKWARD.to_vec()])),
        (Type::Array(Box::new(Type::Date)), all([vec![date(2024, 2, 29)]])),
    ]
}
