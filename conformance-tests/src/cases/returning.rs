//! RETURNING.
use crate::{Context, case::cases};
use crossql_builder::table;
use crossql_core::{Field, Result, Statement, Type};

cases![a_generated_key_comes_back];

async fn a_generated_key_comes_back(db: Context) -> Result<()> {
    let t = db.create("t", [Field::new("id", Type::BigInt).auto_increment().primary_key()]).await?;
    assert_eq!(table(&t).insert_defaults().returning_key().fetch_one::<i64>(&db).await?, 1);
    Ok(())
}
