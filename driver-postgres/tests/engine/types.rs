//! Values in columns that raw DDL made.

use crossql_builder::{col, table};
use crossql_conformance::{Context, area, engine::through};
use crossql_core::jiff::Timestamp;
use crossql_core::jiff::civil::{Date, DateTime, Time, date};
use crossql_core::serde_json::json;
use crossql_core::uuid::Uuid;
use crossql_core::{Decimal, ErrorKind, Interval, Result, Row, Statement, Value, sql};

area![
    text_reaches_the_types_that_are_written_as_text,
    enums_and_domains_work_both_ways,
    citext_is_text_that_ignores_case,
    a_number_or_null_reaches_any_column_that_holds_it,
    the_largest_u64_is_exact_or_out_of_range,
    money_is_a_decimal,
    an_unknown_type_keeps_its_bytes_and_can_be_written_back,
    arrays_keep_nulls_quotes_and_dimensions,
    infinity_and_the_end_of_the_day_are_never_clamped,
    an_instant_is_the_same_in_any_session_zone,
    nan_and_infinity_round_trip,
    a_uuid_is_read_from_text_and_from_bytes,
    json_keeps_its_scalars_in_both_types,
    text_is_exact_and_nul_is_refused,
];

async fn text_reaches_the_types_that_are_written_as_text(db: Context) -> Result<()> {
    for (native, text) in [
        ("inet", "192.0.2.1"),
        ("inet", "2001:db8::1/64"),
        ("cidr", "192.0.2.0/24"),
        ("macaddr", "08:00:2b:01:02:03"),
        ("bit(10)", "1000000011"),
        ("varbit", ""),
        ("timetz", "03:04:05.5+05:30"),
        ("xml", "<a>é</a>"),
        ("name", "n"),
    ] {
        assert_eq!(through(&db, native, text).await?, text.into(), "{native}");
    }
    Ok(())
}

async fn enums_and_domains_work_both_ways(db: Context) -> Result<()> {
    let (mood, size) = (db.name("mood"), db.name("size"));
    db.defer(format!("DROP TYPE {mood}; DROP DOMAIN {size}"));
    db.run_script(&format!(
        "CREATE TYPE {mood} AS ENUM ('sad', 'it''s ok'); CREATE DOMAIN {size} int2 CHECK (VALUE > 0)"
    ))
    .await?;
    assert_eq!(through(&db, &mood, "it's ok").await?, "it's ok".into());
    assert_eq!(through(&db, &format!("{mood}[]"), vec!["sad", "it's ok"]).await?, vec!["sad", "it's ok"].into());
    assert_eq!(through(&db, &size, 7).await?, 7.into());
    assert_eq!(through(&db, &format!("{size}[]"), vec![1, 2]).await?, vec![1, 2].into());
    assert_eq!(through(&db, &mood, "glad").await.unwrap_err().kind(), ErrorKind::Conversion);
    assert_eq!(through(&db, &size, 0).await.unwrap_err().kind(), ErrorKind::CheckViolation);

    let t = db.create_raw("t", &format!("(m {mood} PRIMARY KEY, s {size})")).await?;
    let written: (String, i16) = table(&t).insert(["m", "s"]).values(("sad", 1)).returning_all().fetch_one(&db).await?;
    assert_eq!(written, ("sad".to_owned(), 1));
    assert_eq!(
        table(&t).delete().filter(col("m").is_in(["sad"]) & col("s").eq(1)).execute(&db).await?.rows_affected(),
        1
    );
    Ok(())
}

async fn citext_is_text_that_ignores_case(db: Context) -> Result<()> {
    // The extension is the whole database's, so it is made in a transaction that never commits.
    let (tx, t) = (db.begin().await?, db.name("t"));
    tx.run_script(&format!("CREATE EXTENSION IF NOT EXISTS citext; CREATE TABLE {t} (v citext)")).await?;
    table(&t).insert(["v"]).values(("Vela",)).execute(&tx).await?;
    assert_eq!(table(&t).select_all().filter(col("v").eq("VELA")).fetch_one::<String>(&tx).await?, "Vela");
    tx.rollback().await
}

async fn a_number_or_null_reaches_any_column_that_holds_it(db: Context) -> Result<()> {
    assert_eq!(through(&db, "int2", 7_i64).await?, 7.into());
    assert_eq!(through(&db, "oid", u32::MAX).await?, u32::MAX.into());
    assert_eq!(through(&db, "float4", 2).await?, 2.0.into());
    assert_eq!(through(&db, "boolean", 1).await?, true.into());
    assert_eq!(through(&db, "int2", 40_000).await.unwrap_err().kind(), ErrorKind::OutOfRange);
    for native in ["date", "int4range", "inet", "jsonb", "int[]"] {
        assert_eq!(through(&db, native, Value::Null).await?, Value::Null, "{native}");
    }
    Ok(())
}

async fn the_largest_u64_is_exact_or_out_of_range(db: Context) -> Result<()> {
    assert_eq!(through(&db, "numeric(20)", u64::MAX).await?.get::<u64>()?, u64::MAX);
    assert_eq!(through(&db, "bigint", u64::MAX).await.unwrap_err().kind(), ErrorKind::OutOfRange);
    Ok(())
}

async fn money_is_a_decimal(db: Context) -> Result<()> {
    for text in ["12.34", "-0.05", "92233720368547758.07"] {
        assert_eq!(through(&db, "money", text.parse::<Decimal>()?).await?.to_string(), text);
    }
    Ok(())
}

async fn an_unknown_type_keeps_its_bytes_and_can_be_written_back(db: Context) -> Result<()> {
    for (native, text) in
        [("int4range", "[1,5)"), ("point", "(1,2)"), ("tsvector", "'a' 'b'"), ("_int4", "[0:1]={1,2}")]
    {
        let kept: Value = sql(format!("SELECT CAST(? AS {native})")).bind(text).fetch_one(&db).await?;
        assert!(matches!(&kept, Value::Other(other) if other.type_name() == native), "{kept:?}");
        let (shown, beside): (String, i32) =
            sql(format!("SELECT CAST(? AS {native})::text, 7")).bind(&kept).fetch_one(&db).await?;
        assert_eq!((shown.as_str(), beside), (text, 7));
        assert_eq!(through(&db, native, &kept).await?, kept);
    }
    Ok(())
}

async fn arrays_keep_nulls_quotes_and_dimensions(db: Context) -> Result<()> {
    let cases: [(&str, Value); 6] = [
        ("text[]", vec![Some("a,\"b\\"), None, Some("NULL"), Some("")].into()),
        ("varchar(3)[]", vec!["{}"].into()),
        ("int2[]", vec![1, -2].into()),
        ("int[][]", vec![vec![1, 2], vec![3, 4]].into()),
        ("date[]", vec![date(2024, 2, 29)].into()),
        ("uuid[]", Vec::<Uuid>::new().into()),
    ];
    for (native, value) in cases {
        assert_eq!(through(&db, native, &value).await?, value, "{native}");
    }
    assert!(sql("SELECT 2 = ANY(?)").bind(vec![1, 2]).fetch_one::<bool>(&db).await?);
    Ok(())
}

async fn infinity_and_the_end_of_the_day_are_never_clamped(db: Context) -> Result<()> {
    let text = "SELECT 'infinity'::date, '-infinity'::timestamptz, '24:00:00'::time, '9999-12-31 00:00+00'::timestamptz, \
                '20000-01-01'::date, 7";
    let row: Row = sql(text).fetch_one(&db).await?;
    assert_eq!((row.get::<String>(0)?, row.get::<String>(1)?), ("infinity".to_owned(), "-infinity".to_owned()));
    assert_eq!(row.get::<Interval>(2)?, Interval::new(0, 0, 86_400_000_000));
    assert_eq!(row.get::<DateTime>(3)?, date(9999, 12, 31).at(0, 0, 0, 0));
    assert!(row.get::<Option<Date>>(0).is_err() && row.get::<Timestamp>(1).is_err() && row.get::<Time>(2).is_err());
    assert!(row.get::<Timestamp>(3).is_err() && row.get::<Option<Date>>(4).is_err());
    assert_eq!(row.get::<i32>(5)?, 7);
    Ok(())
}

async fn an_instant_is_the_same_in_any_session_zone(db: Context) -> Result<()> {
    assert_eq!(sql("SHOW TimeZone").fetch_one::<String>(&db).await?, "UTC");
    let db =
        db.reconnect(|options| options.on_connect(async |c| c.run_script("SET TIME ZONE 'Asia/Tokyo'").await)).await?;
    let instant = Timestamp::from_second(4_102_444_800).unwrap();
    assert_eq!(through(&db, "timestamptz", instant).await?, instant.into());
    let literal = db.dialect().format_value(&instant.into())?;
    assert_eq!(sql(format!("SELECT extract(epoch FROM {literal})")).fetch_one::<i64>(&db).await?, 4_102_444_800);
    Ok(())
}

async fn nan_and_infinity_round_trip(db: Context) -> Result<()> {
    for native in ["float4", "float8", "numeric"] {
        assert!(through(&db, native, f64::NAN).await?.get::<f64>()?.is_nan(), "{native}");
        assert_eq!(through(&db, native, f64::NEG_INFINITY).await?.get::<f64>()?, f64::NEG_INFINITY, "{native}");
    }
    Ok(())
}

async fn a_uuid_is_read_from_text_and_from_bytes(db: Context) -> Result<()> {
    let uuid = Uuid::from_u128(0xab << 120 | 1);
    for native in ["uuid", "text", "char(36)"] {
        assert_eq!(through(&db, native, uuid).await?.get::<Uuid>()?, uuid, "{native}");
    }
    assert_eq!(through(&db, "bytea", uuid.as_bytes()).await?.get::<Uuid>()?, uuid);
    assert_eq!(through(&db, "uuid", uuid.to_string().to_uppercase()).await?, uuid.into());
    Ok(())
}

async fn json_keeps_its_scalars_in_both_types(db: Context) -> Result<()> {
    for native in ["json", "jsonb"] {
        for document in [json!(1.0), json!("x"), json!(null), json!(u64::MAX), json!({"a": [1, 0.1]})] {
            assert_eq!(through(&db, native, &document).await?, document.into(), "{native}");
        }
    }
    Ok(())
}

async fn text_is_exact_and_nul_is_refused(db: Context) -> Result<()> {
    for text in ["", "a ", "\\x41", "🦀"] {
        assert_eq!(through(&db, "varchar(9)", text).await?, text.into());
    }
    assert_eq!(through(&db, "text", "a\0b").await.unwrap_err().kind(), ErrorKind::Conversion);
    Ok(())
}
