//! The one SQL function that built statements need and SQLite lacks.

use crossql_core::{Decimal, ErrorKind, Field, Result, Type, Value};
use rusqlite::Connection;
use rusqlite::functions::{Context, FunctionFlags};
use rusqlite::types::Value as Owned;

use crate::decode;
use crate::encode::{Stored, encode};
use crate::error::{RANGE_MARK, TYPE_MARK};

/// `crossql_cast(value, 'type', ..)` makes the value into each portable type in turn, as a built write would.
///
/// It cannot be used in a schema, which other programs must be able to open.
pub(crate) fn register(conn: &Connection) -> rusqlite::Result<()> {
    let flags = FunctionFlags::SQLITE_UTF8 | FunctionFlags::SQLITE_DETERMINISTIC | FunctionFlags::SQLITE_DIRECTONLY;
    let function = |call: &mut Context<'_>| {
        cast(call).map_err(|error| {
            let mark = if error.kind() == ErrorKind::OutOfRange { RANGE_MARK } else { TYPE_MARK };
            rusqlite::Error::UserFunctionError(format!("{mark}{error}").into())
        })
    };
    (2..=3).try_for_each(|arguments| conn.create_scalar_function("crossql_cast", arguments, flags, function))
}

fn cast(call: &Context<'_>) -> Result<Owned> {
    let mut value = decode::cell(call.get_raw(0)).to_value();
    for argument in 1..call.len() {
        let data_type: Type = call.get_raw(argument).as_str().unwrap_or("").parse()?;
        // Float arithmetic leaves noise past the 15th digit, which must not decide how a half rounds.
        if let (Value::Float(number), Type::Decimal(..)) = (&value, &data_type) {
            value = format!("{number:.14e}").parse::<Decimal>()?.into();
        }
        value = Field::new("the result", data_type).fit(value)?;
    }
    Ok(match encode(&value)? {
        Stored::Null => Owned::Null,
        Stored::Integer(number) => Owned::Integer(number),
        Stored::Real(number) => Owned::Real(number),
        Stored::Text(text) => Owned::Text(text.into_owned()),
        Stored::Blob(bytes) => Owned::Blob(bytes.into_owned()),
    })
}
