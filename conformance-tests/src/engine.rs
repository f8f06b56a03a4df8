//! What the built-in drivers' own tests share. It is not part of the API, and changes without notice.

use crossql_builder::table;
use crossql_core::{Field, Result, Statement, Type, Value, sql};

use crate::Context;

/// Lists a module's cases, as a function `add` that adds them to a suite under the module's name.
#[doc(hidden)]
#[macro_export]
macro_rules! area {
    ($($case:ident),* $(,)?) => {
        pub fn add(suite: $crate::Suite) -> $crate::Suite {
            let area = module_path!().rsplit("::").next().unwrap_or("");
            suite$(.case(format!("{area}::{}", stringify!($case)), $case))*
        }
    };
}

/// Writes `value` to a new column of this native type, by raw SQL and by the builder, and gives what both stored.
pub async fn through(db: &Context, native: &str, value: impl Into<Value>) -> Result<Value> {
    let (t, value) = (db.create_raw("through", &format!("(v {native})")).await?, value.into());
    let written = async {
        sql(format!("INSERT INTO {t} VALUES (?)")).bind(&value).execute(db).await?;
        table(&t).insert(["v"]).values((&value,)).execute(db).await?;
        table(&t).select_all().fetch_all::<Value>(db).await
    };
    let read = written.await;
    table(&t).drop().execute(db).await?;
    let mut read = read.map_err(|error| error.context(native))?;
    // As text, so that NaN equals itself.
    assert_eq!(format!("{:?}", read.first()), format!("{:?}", read.last()), "{native}");
    Ok(read.pop().unwrap_or_default())
}

const SAMPLES: [(&str, &str); 20] = [
    ("bool", "true"),
    ("smallint", "-7"),
    ("int", "70000"),
    ("bigint", "9007199254740993"),
    ("real", "0.1"),
    ("double", "0.1"),
    ("decimal(10,2)", "2.5"),
    ("numeric", "1.125"),
    ("varchar(20)", "é"),
    ("text", "it's"),
    ("bytes", "\0A"),
    ("date", "2024-02-09"),
    ("time", "03:04:05.120"),
    ("datetime", "2024-02-09T03:04:05"),
    ("timestamp", "2024-02-09T03:04:05.000006+02:00"),
    ("interval", "14 months -3 days 00:01:30"),
    ("uuid", "AB000000-0000-0000-0000-000000000001"),
    ("json", r#"{"a": [1.0, null]}"#),
    ("int[]", "[1, null]"),
    ("date[]", r#"["2024-02-09"]"#),
];

/// Stores a sample of each portable type, and gives a line for each: the type, then the two texts that the query from
/// `inspect(table, column)` gives.
pub async fn stored_forms(db: &Context, inspect: impl Fn(&str, &str) -> String) -> Result<String> {
    let field = |(at, (name, _)): (usize, &(&str, &str))| Ok(Field::new(format!("c{at}"), name.parse::<Type>()?));
    let fields = SAMPLES.iter().enumerate().map(field).collect::<Result<Vec<_>>>()?;
    let t = db.create("forms", fields.clone()).await?;
    table(&t).insert(fields.iter().map(Field::name)).values(SAMPLES.map(|(_, sample)| sample)).execute(db).await?;
    let mut forms = String::from("\n");
    for field in &fields {
        let (column, stored): (String, String) = sql(inspect(&t, field.name())).fetch_one(db).await?;
        forms += &format!("{} | {column} | {stored}\n", field.data_type());
    }
    Ok(forms)
}
