//! Tables and readings that several areas use.

pub use crossql::model::EditStrategy::{OnFieldChange, OnManualSubmit, OnRowChange};
pub use crossql::model::*;
pub use crossql::{ErrorKind, Field, Result, Statement, Type, Value, col, sql, table};
pub use crossql_conformance::Context;

pub const STRATEGIES: [EditStrategy; 3] = [OnFieldChange, OnRowChange, OnManualSubmit];

pub fn id() -> Field {
    Field::new("id", Type::BigInt).auto_increment().primary_key()
}

pub fn name() -> Field {
    Field::new("name", Type::VarChar(20)).not_null().unique()
}

/// Rows 1 to 3 are `a`, `b` and `c`, with a `qty` of 5, which is the default, and a NULL `note`.
pub async fn items(db: &Context, suffix: &str) -> Result<String> {
    let fields = [id(), name(), Field::new("qty", Type::Int).default_value(5), Field::new("note", Type::Text)];
    let t = db.create(suffix, fields).await?;
    table(&t).insert(["name"]).rows([("a",), ("b",), ("c",)]).execute(db).await?;
    Ok(t)
}

/// A model on new [`items`].
pub async fn open(db: &Context, strategy: EditStrategy) -> Result<TableModel> {
    TableModel::options().strategy(strategy).open(db, items(db, &format!("{strategy:?}").to_lowercase()).await?).await
}

/// A column as the table holds it, in key order.
pub async fn stored(db: &Context, model: &TableModel, column: &str) -> Result<String> {
    let values: Vec<Value> = table(model.table()).select([column]).order_by("id").fetch_all(db).await?;
    Ok(values.iter().map(Value::to_string).collect::<Vec<_>>().join(" "))
}

/// A column as the model shows it.
pub fn shown(model: &TableModel, column: &str) -> String {
    (0..model.row_count()).map(|row| model.cell(row, column).unwrap().to_string()).collect::<Vec<_>>().join(" ")
}

/// Someone else's change.
pub async fn change(db: &Context, model: &TableModel, id: i64, column: &str, value: impl Into<Value>) -> Result<()> {
    table(model.table()).update().set(column, value.into()).filter(col("id").eq(id)).execute(db).await.map(drop)
}

/// Someone else's delete.
pub async fn delete(db: &Context, model: &TableModel, id: i64) -> Result<()> {
    table(model.table()).delete().filter(col("id").eq(id)).execute(db).await.map(drop)
}

#[track_caller]
pub fn refused<T: std::fmt::Debug>(result: Result<T>, kind: ErrorKind, words: &str) {
    let error = result.unwrap_err();
    assert!(error.kind() == kind && error.to_string().contains(words), "{error:?} is not {kind:?} with {words:?}");
}
