//! The stored form of each type, as `docs/types.md` gives it. Databases hold these forms, so they never change.

use crossql_conformance::{Context, area, engine::stored_forms};
use crossql_core::Result;

area![each_type_has_its_column_and_its_stored_form];

/// The portable type, the column's type, and the sample as the server writes it.
const FORMS: &str = r#"
bool | boolean | true
smallint | smallint | -7
int | integer | 70000
bigint | bigint | 9007199254740993
real | real | 0.1
double | double precision | 0.1
decimal(10,2) | numeric(10,2) | 2.50
numeric | numeric | 1.125
varchar(20) | character varying(20) COLLATE "C" | é
text | text COLLATE "C" | it's
bytes | bytea | \x0041
date | date | 2024-02-09
time | time without time zone | 03:04:05.12
datetime | timestamp without time zone | 2024-02-09 03:04:05
timestamp | timestamp with time zone | 2024-02-09 01:04:05.000006+00
interval | interval | 1 year 2 mons -3 days +00:01:30
uuid | uuid | ab000000-0000-0000-0000-000000000001
json | jsonb | {"a": [1.0, null]}
int[] | integer[] | {1,NULL}
date[] | date[] | {2024-02-09}
"#;

async fn each_type_has_its_column_and_its_stored_form(db: Context) -> Result<()> {
    let inspect = |t: &str, c: &str| {
        format!(
            "SELECT format_type(atttypid, atttypmod) || CASE attcollation WHEN 950 THEN ' COLLATE \"C\"' ELSE '' END, \
             {c}::text FROM {t}, pg_attribute WHERE attrelid = '{t}'::regclass AND attname = '{c}'"
        )
    };
    let forms = stored_forms(&db, inspect).await?;
    assert!(forms == FORMS, "{forms}");
    Ok(())
}
