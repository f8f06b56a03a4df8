//! Values, types and errors, between the engine's and crossql's.

use crossql_core::{Decimal, Error, ErrorKind, Field, Result, Type, Value, ValueRef};
use rusqlite::functions::FunctionFlags;
use rusqlite::types::{Value as Stored, ValueRef as Cell};

/// Stores a value exactly, or refuses it.
pub fn encode(value: &Value) -> Result<Stored> {
    let is_float =
        |number: &Decimal| number.to_f64().abs() < 9e15 && number.to_f64().try_into().ok().as_ref() == Some(number);
    Ok(match value {
        Value::Null => Stored::Null,
        Value::Bool(_) | Value::Int(_) | Value::Decimal(_) if value.get::<i64>().is_ok() => {
            Stored::Integer(value.get()?)
        }
        Value::Float(number) if !number.is_nan() => Stored::Real(*number),
        Value::Decimal(number) if is_float(number) => Stored::Real(number.to_f64()),
        Value::Float(_) | Value::Decimal(_) => {
            return Err(Error::new(ErrorKind::OutOfRange, "no float holds the number"));
        }
        Value::Bytes(bytes) => Stored::Blob(bytes.clone()),
        _ => Stored::Text(value.to_text()?.into_owned()),
    })
}

pub fn decode(cell: Cell<'_>) -> ValueRef<'_> {
    match cell {
        Cell::Null => ValueRef::Null,
        Cell::Integer(number) => ValueRef::Int(number),
        Cell::Real(number) => ValueRef::Float(number),
        Cell::Text(bytes) => str::from_utf8(bytes).map_or(ValueRef::Bytes(bytes), ValueRef::Text),
        Cell::Blob(bytes) => ValueRef::Bytes(bytes),
    }
}

/// The engine takes any words as a type, so columns are declared with the portable names.
pub fn portable_type(declared: &str) -> Type {
    match declared.to_lowercase().replace("numeric(", "decimal(").trim_end_matches(" text") {
        "boolean" => Type::Bool,
        "integer" => Type::BigInt,
        name => name.parse().unwrap_or_else(|_| Type::Other(declared.to_owned())),
    }
}

/// `fit(value, 'type')` converts by crossql's own rules. Casts and the columns' checks are built on it.
pub fn register_fit(conn: &rusqlite::Connection) -> rusqlite::Result<()> {
    conn.create_scalar_function("fit", 2, FunctionFlags::SQLITE_DETERMINISTIC, |call| {
        let fit = |name: &str| encode(&Field::new("a column", name.parse()?).fit(decode(call.get_raw(0)).to_value())?);
        fit(call.get_raw(1).as_str()?).map_err(|error| rusqlite::Error::UserFunctionError(format!("{error:?}").into()))
    })
}

pub fn convert(error: rusqlite::Error) -> Error {
    use ErrorKind::*;
    let kinds: [(ErrorKind, &[&str]); 13] = [
        (OutOfRange, &["OutOfRange:", "integer overflow"]),
        (Conversion, &["Conversion:", "datatype mismatch"]),
        (UniqueViolation, &["UNIQUE constraint"]),
        (ForeignKeyViolation, &["FOREIGN KEY constraint"]),
        (NotNullViolation, &["NOT NULL constraint"]),
        (CheckViolation, &["CHECK constraint"]),
        (UnknownTable, &["no such table", "no such view"]),
        (UnknownColumn, &["no such column", "no column named"]),
        (AlreadyExists, &["already", "duplicate column"]),
        (Syntax, &["syntax error", "incomplete input", "unrecognized token"]),
        (Busy, &["is locked"]),
        (ReadOnly, &["readonly"]),
        (Connection, &["unable to open"]),
    ];
    let (message, code) = match &error {
        rusqlite::Error::SqlInputError { error, msg, .. } => (msg.clone(), Some(error)),
        other => (other.to_string(), other.sqlite_error()),
    };
    let kind = kinds.iter().find(|(_, signs)| signs.iter().any(|sign| message.contains(sign)));
    let (table, column) = message.split_once("failed: ").and_then(|(_, name)| name.split_once('.')).unzip();
    let described =
        Error::new(kind.map_or(InvalidStatement, |(kind, _)| *kind), &message).with_table(table).with_column(column);
    let constraint = message.strip_prefix("CHECK constraint failed: ");
    described
        .with_constraint(constraint)
        .with_code(code.map_or(0, |code| code.code as i32).to_string())
        .with_source(error)
}
