//! Values as people type them.

use crossql_core::{Error, ErrorKind, Field, Result, Type, Value};

/// Reads typed text as a value for this column, or says which form is accepted.
///
/// A text column takes the text exactly. In any other, spaces around it are ignored and nothing at all is NULL.
///
/// ```
/// # use crossql_core::{Field, Type, Value};
/// # use crossql_model::parse_text;
/// assert_eq!(parse_text(&Field::new("paid", Type::Bool), " Yes ")?, Value::Bool(true));
/// let refusal = parse_text(&Field::new("due", Type::Date), "03/04/2025").unwrap_err();
/// assert!(refusal.to_string().contains("YYYY-MM-DD"));
/// # Ok::<_, crossql_core::Error>(())
/// ```
pub fn parse_text(field: &Field, text: &str) -> Result<Value> {
    let (data_type, trimmed) = (field.data_type(), text.trim());
    let value = match data_type {
        Type::Text | Type::VarChar(_) => return field.fit(text),
        _ if trimmed.is_empty() => return Ok(Value::Null),
        Type::Bool => match trimmed.to_ascii_lowercase().as_str() {
            "true" | "t" | "yes" | "y" | "on" | "1" => Some(true.into()),
            "false" | "f" | "no" | "n" | "off" | "0" => Some(false.into()),
            _ => None,
        },
        Type::Real | Type::Double => trimmed.parse().ok().filter(|number: &f64| number.is_finite()).map(Value::Float),
        Type::Bytes => hex(trimmed).map(Value::Bytes),
        // The column has no zone, so an offset would move the time that was typed.
        Type::Date | Type::DateTime if trimmed.get(10..).is_some_and(|time| time.contains(['+', '-'])) => None,
        _ => Some(trimmed.into()),
    };
    match value.map(|value| field.fit(value)) {
        Some(Err(error)) if error.kind() != ErrorKind::Conversion => Err(error),
        Some(Ok(value)) => Ok(value),
        _ => {
            let message = format!("`{}` takes {}, not {trimmed:?}", field.name(), accepted_form(data_type));
            Err(Error::new(ErrorKind::Conversion, message).with_column(field.name()))
        }
    }
}

/// The text that [`parse_text`] reads back as `value`. NULL has none.
pub(crate) fn to_text(field: &Field, value: &Value) -> String {
    match (field.data_type(), value) {
        (_, Value::Null) => String::new(),
        (Type::Real, Value::Float(number)) => format!("{:?}", *number as f32),
        _ => value.to_string(),
    }
}

fn hex(text: &str) -> Option<Vec<u8>> {
    let digit = |byte: &u8| char::from(*byte).to_digit(16);
    let pairs = text.strip_prefix("\\x").or_else(|| text.strip_prefix("0x"))?.as_bytes().chunks(2);
    pairs.map(|pair| u8::try_from(digit(pair.first()?)? * 16 + digit(pair.get(1)?)?).ok()).collect()
}

fn accepted_form(data_type: &Type) -> &'static str {
    match data_type {
        Type::Bool => "true or false, yes or no, 1 or 0",
        whole if whole.is_integer() => "a whole number with no separators, like 1234",
        number if number.is_number() => "a number with a point and no thousands separators, like 1234.5",
        Type::Bytes => "bytes in hexadecimal, like \\x00ff",
        Type::Date => "a date as YYYY-MM-DD, like 2025-04-03",
        Type::Time => "a time as HH:MM or HH:MM:SS, like 13:05",
        Type::DateTime => "a date and time as YYYY-MM-DD HH:MM:SS with no offset, like 2025-04-03 13:05",
        Type::Timestamp => {
            "a date and time as YYYY-MM-DD HH:MM:SS, in UTC or with an offset, like 2025-04-03 13:05+02:00"
        }
        Type::Interval => "a length of time, like 36:30:00",
        Type::Uuid => "a UUID, like 67e55044-10b1-426f-9247-bb680e5fe0c8",
        Type::Array(_) => "a JSON list, like [1, 2]",
        _ => "JSON, like {\"a\": 1}",
    }
}
