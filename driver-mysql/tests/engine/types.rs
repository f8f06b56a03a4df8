//! Values in columns that raw DDL made.

use crossql_builder::{col, table};
use crossql_conformance::{Context, area, engine::through};
use crossql_core::jiff::Timestamp;
use crossql_core::jiff::civil::{Date, DateTime, Time};
use crossql_core::serde_json::{Value as Json, json};
use crossql_core::uuid::Uuid;
use crossql_core::{ErrorKind, Interval, Result, Row, Statement, Value, sql};

area![
    a_boolean_that_holds_three_reads_only_as_an_integer,
    unsigned_columns_keep_their_whole_range,
    bits_years_enums_and_sets_work_both_ways,
    zero_dates_are_text_and_never_null,
    a_time_outside_the_day_is_an_interval,
    a_timestamp_column_holds_the_instant_in_utc,
    nan_and_infinity_are_refused,
    a_uuid_is_read_from_text_and_from_bytes,
    json_keeps_its_scalars,
    text_is_exact_or_refused_in_any_character_set,
    a_geometry_keeps_its_bytes_and_can_be_written_back,
    a_number_never_matches_text_in_a_built_filter,
];

async fn a_boolean_that_holds_three_reads_only_as_an_integer(db: Context) -> Result<()> {
    let t = db.create_raw("t", "(yes BOOLEAN DEFAULT 1, three BOOLEAN DEFAULT 3)").await?;
    table(&t).insert_defaults().execute(&db).await?;
    let row: Row = sql(format!("SELECT yes, three, 1 = 1 FROM {t}")).fetch_one(&db).await?;
    assert_eq!(row.values()[..2], [true.into(), 3.into()]);
    assert_eq!(row.get::<bool>(1).unwrap_err().column(), Some("three"));
    assert!(row.get::<bool>(2)?);
    Ok(())
}

async fn unsigned_columns_keep_their_whole_range(db: Context) -> Result<()> {
    for (native, largest) in [("TINYINT", 255), ("SMALLINT", 65_535), ("INT", u32::MAX.into()), ("BIGINT", u64::MAX)] {
        let native = format!("{native} UNSIGNED");
        assert_eq!(through(&db, &native, largest).await?.get::<u64>()?, largest);
        assert_eq!(through(&db, &native, -1).await.unwrap_err().kind(), ErrorKind::OutOfRange);
    }
    assert_eq!(through(&db, "BIGINT", u64::MAX).await.unwrap_err().kind(), ErrorKind::OutOfRange);
    let t = db.create_raw("t", "(n BIGINT UNSIGNED)").await?;
    table(&t).insert(["n"]).rows([(u64::MAX,), (u64::MAX - 1,)]).execute(&db).await?;
    assert_eq!(table(&t).select_all().filter(col("n").eq(u64::MAX)).fetch_all::<u64>(&db).await?, [u64::MAX]);
    Ok(())
}

async fn bits_years_enums_and_sets_work_both_ways(db: Context) -> Result<()> {
    let cases: [(&str, Value); 6] = [
        ("BIT(1)", true.into()),
        ("BIT(1)", false.into()),
        ("BIT(12)", b"\x0f\x01".into()),
        ("YEAR", 2024.into()),
        ("ENUM('sad', 'ok')", "ok".into()),
        ("SET('a', 'b')", "a,b".into()),
    ];
    for (native, value) in cases {
        assert_eq!(through(&db, native, &value).await?, value, "{native}");
    }
    assert_eq!(through(&db, "ENUM('sad')", "glad").await.unwrap_err().kind(), ErrorKind::Conversion);
    Ok(())
}

async fn zero_dates_are_text_and_never_null(db: Context) -> Result<()> {
    let db = crate::with(&db, "SET sql_mode = ''").await?;
    let t = db.create_raw("t", "(a DATE, b DATETIME, c TIMESTAMP NULL, d DATE, n INT)").await?;
    db.run_script(&format!("INSERT INTO {t} VALUES (0, 0, 0, '2024-00-09', 7)")).await?;
    let row: Row = table(&t).select_all().fetch_one(&db).await?;
    let zero = "0000-00-00 00:00:00";
    assert_eq!(row.values(), ["0000-00-00".into(), zero.into(), zero.into(), "2024-00-09".into(), 7.into()]);
    assert!(row.get::<Option<Date>>(0).is_err() && row.get::<Option<DateTime>>(1).is_err());
    Ok(())
}

async fn a_time_outside_the_day_is_an_interval(db: Context) -> Result<()> {
    for text in ["-01:30:00", "24:00:00", "838:59:59", "-00:00:00.5"] {
        let read = through(&db, "TIME(6)", text.parse::<Interval>()?).await?;
        assert_eq!(read.get::<String>()?, text);
        assert!(read.get::<Time>().is_err());
    }
    Ok(())
}

async fn a_timestamp_column_holds_the_instant_in_utc(db: Context) -> Result<()> {
    let t = db.create_raw("t", "(at TIMESTAMP NULL)").await?;
    let instant = Timestamp::new(1_700_000_000, 900_000_000).unwrap();
    table(&t).insert(["at"]).values((instant,)).execute(&db).await?;
    let (read, seconds): (Value, i64) = sql(format!("SELECT at, UNIX_TIMESTAMP(at) FROM {t}")).fetch_one(&db).await?;
    assert_eq!((read, seconds), (Timestamp::from_second(1_700_000_000).unwrap().into(), 1_700_000_000));
    assert_eq!(sql("SELECT @@time_zone").fetch_one::<String>(&db).await?, "+00:00");
    assert!(through(&db, "TIMESTAMP NULL", Timestamp::from_second(7_000_000_000).unwrap()).await.is_err());
    Ok(())
}

async fn nan_and_infinity_are_refused(db: Context) -> Result<()> {
    for number in [f64::NAN, f64::INFINITY] {
        assert_eq!(through(&db, "DOUBLE", number).await.unwrap_err().kind(), ErrorKind::OutOfRange);
    }
    Ok(())
}

async fn a_uuid_is_read_from_text_and_from_bytes(db: Context) -> Result<()> {
    let uuid = Uuid::from_u128(0x67e5_5044_10b1_426f_9247_bb68_0e5f_e0c8);
    let own = (db.server().name() == "MariaDB").then_some("UUID");
    for native in ["CHAR(36)", "TEXT"].into_iter().chain(own) {
        assert_eq!(through(&db, native, uuid).await?.get::<Uuid>()?, uuid, "{native}");
    }
    let t = db.create_raw("t", "(id BINARY(16) PRIMARY KEY)").await?;
    table(&t).insert(["id"]).values((uuid,)).execute(&db).await?;
    assert_eq!(table(&t).select_all().filter(col("id").eq(uuid)).fetch_one::<Uuid>(&db).await?, uuid);
    Ok(())
}

async fn json_keeps_its_scalars(db: Context) -> Result<()> {
    for document in [json!(1.0), json!("x"), json!(null), json!({"a\\": ["🦀"]})] {
        assert_eq!(through(&db, "JSON", &document).await?, document.into());
    }
    assert_eq!(sql("SELECT JSON_ARRAY(1, NULL)").fetch_one::<Json>(&db).await?, json!([1, null]));
    Ok(())
}

async fn text_is_exact_or_refused_in_any_character_set(db: Context) -> Result<()> {
    for text in ["", "a ", "\\", "a\0b", "🦀"] {
        assert_eq!(through(&db, "VARCHAR(9) CHARACTER SET utf8mb4", text).await?, text.into());
    }
    assert_eq!(through(&db, "TEXT CHARACTER SET latin1", "é").await?, "é".into());
    assert_eq!(through(&db, "TEXT CHARACTER SET latin1", "🦀").await.unwrap_err().kind(), ErrorKind::Conversion);
    assert_eq!(through(&db, "TINYTEXT", "a".repeat(256)).await.unwrap_err().kind(), ErrorKind::OutOfRange);
    Ok(())
}

async fn a_geometry_keeps_its_bytes_and_can_be_written_back(db: Context) -> Result<()> {
    let point: Value = sql("SELECT POINT(1, 2)").fetch_one(&db).await?;
    assert!(matches!(&point, Value::Other(other) if other.type_name() == "geometry"), "{point:?}");
    assert_eq!(through(&db, "POINT", &point).await?, point);
    Ok(())
}

async fn a_number_never_matches_text_in_a_built_filter(db: Context) -> Result<()> {
    let t = db.create_raw("t", "(v VARCHAR(9) DEFAULT 'abc', s SET('abc') DEFAULT 'abc')").await?;
    table(&t).insert_defaults().execute(&db).await?;
    assert_eq!(table(&t).delete().filter(col("v").eq(0) | col("s").eq(0)).execute(&db).await?.rows_affected(), 0);
    Ok(())
}
