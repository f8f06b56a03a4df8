//! Values in columns that raw DDL made, where SQLite stores anything.

use crossql_builder::{col, table};
use crossql_conformance::{Context, area, engine::through};
use crossql_core::jiff::Timestamp;
use crossql_core::jiff::civil::{Date, DateTime, Time, date};
use crossql_core::serde_json::json;
use crossql_core::uuid::Uuid;
use crossql_core::{ErrorKind, Interval, Result, Row, Statement, Value, sql};

area![
    a_cell_of_the_wrong_type_is_kept_as_it_is,
    the_largest_u64_is_never_made_a_float,
    a_filter_finds_what_current_timestamp_wrote,
    the_usual_spellings_of_an_instant_are_read,
    nan_is_refused_and_infinity_is_kept,
    a_uuid_is_read_from_text_and_from_bytes,
    a_column_declared_json_keeps_bare_numbers,
    text_is_exact_and_broken_text_is_bytes,
];

/// What a column of this type gives back for this literal.
async fn holding(db: &Context, declared: &str, literal: &str) -> Result<Value> {
    let t = db.name("holding");
    db.run_script(&format!(
        "DROP TABLE IF EXISTS {t}; CREATE TABLE {t} (v {declared}); INSERT INTO {t} VALUES ({literal})"
    ))
    .await?;
    let raw: Row = sql(format!("SELECT * FROM {t}")).fetch_one(db).await?;
    assert_eq!(table(&t).select_all().fetch_one::<Row>(db).await?, raw);
    raw.get(0)
}

async fn a_cell_of_the_wrong_type_is_kept_as_it_is(db: Context) -> Result<()> {
    assert_eq!(holding(&db, "BOOLEAN", "1").await?, true.into());
    assert_eq!(holding(&db, "BOOLEAN", "3").await?, 3.into());
    assert_eq!(holding(&db, "INT", "'abc'").await?, "abc".into());
    assert_eq!(holding(&db, "INT", "1.5").await?, 1.5.into());
    assert_eq!(holding(&db, "DATETIME", "1700000000").await?, 1_700_000_000.into());
    let zero = holding(&db, "DATE", "'0000-00-00'").await?;
    assert!(zero == "0000-00-00".into() && zero.get::<Option<Date>>().is_err());
    for text in ["24:00:00", "-01:30:00"] {
        let read = holding(&db, "TIME", &format!("'{text}'")).await?;
        assert!(read.get::<Interval>()?.to_string() == text && read.get::<Time>().is_err());
    }
    let last = holding(&db, "TIMESTAMPTZ", "'9999-12-31 00:00:00'").await?;
    assert!(last.get::<DateTime>()? == date(9999, 12, 31).at(0, 0, 0, 0) && last.get::<Timestamp>().is_err());
    Ok(())
}

async fn the_largest_u64_is_never_made_a_float(db: Context) -> Result<()> {
    for declared in ["INTEGER", "UNSIGNED BIG INT", "NUMERIC", ""] {
        assert_eq!(through(&db, declared, u64::MAX).await.unwrap_err().kind(), ErrorKind::OutOfRange);
    }
    Ok(())
}

async fn a_filter_finds_what_current_timestamp_wrote(db: Context) -> Result<()> {
    let t = db.create_raw("t", "(at DATETIME DEFAULT CURRENT_TIMESTAMP)").await?;
    let at: Timestamp = table(&t).insert_defaults().returning_all().fetch_one(&db).await?;
    let raw = sql(format!("SELECT at = ?, at < ?, at > ? FROM {t}")).bind_all([at; 3]);
    assert_eq!(raw.fetch_one::<(bool, bool, bool)>(&db).await?, (true, false, false));
    assert_eq!(table(&t).delete().filter(col("at").eq(at)).execute(&db).await?.rows_affected(), 1);
    Ok(())
}

async fn the_usual_spellings_of_an_instant_are_read(db: Context) -> Result<()> {
    let instant: Timestamp = "2024-02-09T01:04:00Z".parse().unwrap();
    for text in ["2024-02-09 01:04", "2024-02-09T01:04:00.000Z", "2024-02-09 03:04:00+02:00"] {
        for declared in ["TIMESTAMP", "TIMESTAMPTZ", "TEXT"] {
            assert_eq!(holding(&db, declared, &format!("'{text}'")).await?.get::<Timestamp>()?, instant, "{text}");
        }
    }
    Ok(())
}

async fn nan_is_refused_and_infinity_is_kept(db: Context) -> Result<()> {
    assert_eq!(through(&db, "REAL", f64::NAN).await.unwrap_err().kind(), ErrorKind::OutOfRange);
    assert_eq!(through(&db, "REAL", f64::NEG_INFINITY).await?, f64::NEG_INFINITY.into());
    Ok(())
}

async fn a_uuid_is_read_from_text_and_from_bytes(db: Context) -> Result<()> {
    let uuid = Uuid::from_u128(0xab << 120 | 1);
    assert_eq!(through(&db, "UUID", uuid).await?, uuid.into());
    assert_eq!(holding(&db, "UUID", &format!("X'{}'", uuid.simple())).await?, uuid.into());
    assert_eq!(holding(&db, "TEXT", &format!("'{uuid:X}'")).await?.get::<Uuid>()?, uuid);
    Ok(())
}

async fn a_column_declared_json_keeps_bare_numbers(db: Context) -> Result<()> {
    for document in
        [json!(1.0), json!(1), json!(0.1), json!(1e300), json!(u64::MAX), json!("1"), json!(null), json!(true)]
    {
        for declared in ["JSON", "JSON TEXT"] {
            assert_eq!(through(&db, declared, &document).await?, (&document).into(), "{declared}");
        }
    }
    Ok(())
}

async fn text_is_exact_and_broken_text_is_bytes(db: Context) -> Result<()> {
    for text in ["", "a ", "\\", "a\0b", "🦀", "007"] {
        assert_eq!(through(&db, "VARCHAR(9)", text).await?, text.into());
    }
    assert_eq!(through(&db, "BLOB", b"").await?, b"".into());
    assert_eq!(holding(&db, "TEXT", "CAST(X'ff' AS TEXT)").await?, b"\xff".into());
    Ok(())
}
