//! The stored form of each type, as `docs/types.md` gives it. Databases hold these forms, so they never change.

use crossql_conformance::{Context, area, engine::stored_forms};
use crossql_core::serde_json::json;
use crossql_core::{Decimal, Result, Statement, Value, sql};

area![each_type_has_its_column_and_its_stored_form, whole_numbers_have_forms_of_their_own];

/// The portable type, the declared type, and the sample as a literal of its storage class.
const FORMS: &str = r#"
bool | BOOLEAN | 1
smallint | SMALLINT | -7
int | INT | 70000
bigint | BIGINT | 9007199254740993
real | FLOAT4 | 0.10000000149011612
double | DOUBLE | 0.1
decimal(10,2) | DECIMAL(10,2) | 2.5
numeric | NUMERIC | 1.125
varchar(20) | VARCHAR(20) | 'é'
text | TEXT | 'it''s'
bytes | BLOB | X'0041'
date | DATE | '2024-02-09'
time | TIME | '03:04:05.12'
datetime | DATETIME | '2024-02-09 03:04:05'
timestamp | TIMESTAMPTZ | '2024-02-09 01:04:05.000006'
interval | INTERVAL | '14 months -3 days 00:01:30'
uuid | UUID TEXT | 'ab000000-0000-0000-0000-000000000001'
json | JSON TEXT | '{"a":[1.0,null]}'
int[] | INT_ARRAY | '[1,null]'
date[] | DATE_ARRAY | '["2024-02-09"]'
"#;

async fn each_type_has_its_column_and_its_stored_form(db: Context) -> Result<()> {
    let inspect =
        |t: &str, c: &str| format!("SELECT type, quote({c}) FROM {t}, pragma_table_info('{t}') WHERE name = '{c}'");
    let forms = stored_forms(&db, inspect).await?;
    assert!(forms == FORMS, "{forms}");
    Ok(())
}

async fn whole_numbers_have_forms_of_their_own(db: Context) -> Result<()> {
    let values: [Value; 3] = ["2.00".parse::<Decimal>()?.into(), json!(1.0).into(), json!(1).into()];
    let stored = sql("SELECT quote(?) || ' ' || quote(?) || ' ' || quote(?)").bind_all(values);
    assert_eq!(stored.fetch_one::<String>(&db).await?, "2 X'312E30' '1'");
    Ok(())
}
