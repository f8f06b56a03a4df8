//! The stored form of each type, as `docs/types.md` gives it. Databases hold these forms, so they never change.

use crossql_conformance::{Context, area, engine::stored_forms};
use crossql_core::Result;

area![each_type_has_its_column_and_its_stored_form];

/// On MariaDB: the portable type, the column's type and comment, and the sample as the server writes it.
const FORMS: &str = r#"
bool | tinyint(1) | 1
smallint | smallint(6) | -7
int | int(11) | 70000
bigint | bigint(20) | 9007199254740993
real | float | 0.1
double | double | 0.1
decimal(10,2) | decimal(10,2) | 2.50
numeric | decimal(65,30) | 1.125000000000000000000000000000
varchar(20) | varchar(20) utf8mb4_nopad_bin | é
text | longtext utf8mb4_nopad_bin | it's
bytes | longblob | \0A
date | date | 2024-02-09
time | time(6) | 03:04:05.120000
datetime | datetime(6) | 2024-02-09 03:04:05.000000
timestamp | datetime(6) crossql:timestamp | 2024-02-09 01:04:05.000006
interval | varchar(64) utf8mb4_nopad_bin crossql:interval | 14 months -3 days 00:01:30
uuid | char(36) utf8mb4_nopad_bin crossql:uuid | ab000000-0000-0000-0000-000000000001
json | longtext utf8mb4_bin crossql:json | {"a":[1.0,null]}
int[] | longtext utf8mb4_nopad_bin crossql:int[] | [1,null]
date[] | longtext utf8mb4_nopad_bin crossql:date[] | ["2024-02-09"]
"#;

async fn each_type_has_its_column_and_its_stored_form(db: Context) -> Result<()> {
    let inspect = |t: &str, c: &str| {
        format!(
            "SELECT CONCAT_WS(' ', COLUMN_TYPE, COLLATION_NAME, NULLIF(COLUMN_COMMENT, '')), CAST({c} AS CHAR) \
             FROM {t}, information_schema.COLUMNS \
             WHERE TABLE_SCHEMA = DATABASE() AND TABLE_NAME = '{t}' AND COLUMN_NAME = '{c}'"
        )
    };
    let forms = stored_forms(&db, inspect).await?.replace('\0', "\\0");
    assert!(forms == FORMS, "{forms}");
    Ok(())
}
