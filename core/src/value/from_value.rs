//! Cells into Rust values, whenever nothing is lost.

use jiff::civil::{Date, DateTime, Time};
use jiff::{SignedDuration, Timestamp};
use uuid::Uuid;

use super::{json, temporal};
use crate::{ArrayElement, Decimal, Error, Interval, Result, Value, ValueRef};

/// A type that one cell can be read as.
///
/// The built-in implementations convert whenever nothing is lost, so the same code reads every backend's rows.
/// Build your own on one of them:
///
/// ```
/// # use crossql_core::{FromValue, Result, Value, ValueRef};
/// struct UserId(i64);
///
/// impl FromValue for UserId {
///     fn from_value(value: ValueRef<'_>) -> Result<Self> {
///         i64::from_value(value).map(UserId)
///     }
/// }
/// # assert_eq!(Value::Int(7).get::<UserId>().unwrap().0, 7);
/// ```
pub trait FromValue: Sized {
    /// Converts the cell. The caller adds the column's name and both types to an error.
    fn from_value(value: ValueRef<'_>) -> Result<Self>;
}

#[cold]
fn mismatch(value: ValueRef<'_>, wanted: &str) -> Error {
    Error::conversion(match value {
        ValueRef::Null => "the value is NULL; read it as an `Option`".to_owned(),
        _ => format!("the value is not {wanted}"),
    })
}

impl FromValue for Value {
    #[inline]
    fn from_value(value: ValueRef<'_>) -> Result<Self> {
        Ok(value.to_value())
    }
}

impl<T: FromValue> FromValue for Option<T> {
    #[inline]
    fn from_value(value: ValueRef<'_>) -> Result<Self> {
        match value {
            ValueRef::Null => Ok(None),
            _ => T::from_value(value).map(Some),
        }
    }
}

impl FromValue for i128 {
    fn from_value(value: ValueRef<'_>) -> Result<Self> {
        let too_large = || Error::out_of_range("the number is too large");
        match value {
            ValueRef::Int(number) => Ok(number.into()),
            ValueRef::Bool(flag) => Ok(flag.into()),
            ValueRef::Float(number) if number.fract() == 0.0 => {
                (number.abs() < 2_f64.powi(127)).then_some(number as i128).ok_or_else(too_large)
            }
            ValueRef::Decimal(text) => match text.split_once('.').unwrap_or((text, "")) {
                (whole, zeros) if zeros.bytes().all(|digit| digit == b'0') => whole.parse().map_err(|_| too_large()),
                _ => Err(mismatch(value, "a whole number")),
            },
            _ => Err(mismatch(value, "a whole number")),
        }
    }
}

macro_rules! integers {
    ($($int:ty)*) => {$(
        impl FromValue for $int {
            #[inline]
            fn from_value(value: ValueRef<'_>) -> Result<Self> {
                let wide = match value {
                    ValueRef::Int(number) => number.into(),
                    _ => i128::from_value(value)?,
                };
                wide.try_into().map_err(|_| {
                    Error::out_of_range(format!("the number is outside {} to {}", <$int>::MIN, <$int>::MAX))
                })
            }
        }
    )*};
}
integers!(i8 i16 i32 i64 isize u8 u16 u32 u64 usize);

impl FromValue for bool {
    #[inline]
    fn from_value(value: ValueRef<'_>) -> Result<Self> {
        match value {
            ValueRef::Bool(flag) => Ok(flag),
            _ => match i128::from_value(value) {
                Ok(number @ (0 | 1)) => Ok(number == 1),
                _ => Err(mismatch(value, "true, false, 0 or 1")),
            },
        }
    }
}

impl FromValue for f64 {
    #[inline]
    fn from_value(value: ValueRef<'_>) -> Result<Self> {
        let number = match value {
            ValueRef::Float(number) => return Ok(number),
            ValueRef::Int(number) => Some(number as f64).filter(|float| *float as i128 == i128::from(number)),
            // A sum is an integer on one engine and a decimal on another, so both must be exact.
            ValueRef::Decimal(text) => text.parse().ok().filter(|float: &f64| match text.parse::<i64>() {
                Ok(whole) => *float as i128 == i128::from(whole),
                Err(_) => float.is_finite(),
            }),
            _ => return Err(mismatch(value, "a number")),
        };
        number.ok_or_else(|| Error::out_of_range("a float cannot hold the number; read it as a `Decimal`"))
    }
}

impl FromValue for f32 {
    fn from_value(value: ValueRef<'_>) -> Result<Self> {
        let wide = f64::from_value(value)?;
        let narrow = wide as f32;
        let same = wide.is_nan() || f64::from(narrow) == wide || narrow.to_string().parse() == Ok(wide);
        same.then_some(narrow).ok_or_else(|| Error::out_of_range("an `f32` cannot hold the number; read it as `f64`"))
    }
}

impl FromValue for Decimal {
    fn from_value(value: ValueRef<'_>) -> Result<Self> {
        match value {
            ValueRef::Decimal(text) | ValueRef::Text(text) => text.parse(),
            ValueRef::Int(number) => Ok(number.into()),
            ValueRef::Float(number) => number.try_into(),
            _ => Err(mismatch(value, "a number")),
        }
    }
}

impl FromValue for String {
    #[inline]
    fn from_value(value: ValueRef<'_>) -> Result<Self> {
        use ValueRef::*;
        match value {
            Text(text) | Json(text) => Ok(text.to_owned()),
            Bytes(bytes) => Self::from_utf8(bytes.to_vec()).map_err(|_| mismatch(value, "UTF-8 text")),
            // Some backend stores each of these as text, so all of them read as it.
            Date(_) | Time(_) | DateTime(_) | Timestamp(_) | Interval(_) | Uuid(_) | Array(_) => {
                Ok(value.to_value().to_string())
            }
            _ => Err(mismatch(value, "text")),
        }
    }
}

impl FromValue for Vec<u8> {
    fn from_value(value: ValueRef<'_>) -> Result<Self> {
        match value {
            ValueRef::Bytes(bytes) => Ok(bytes.to_vec()),
            ValueRef::Text(text) => Ok(text.into()),
            ValueRef::Other(other) => Ok(other.bytes().to_vec()),
            _ => Err(mismatch(value, "bytes")),
        }
    }
}

impl FromValue for DateTime {
    #[inline]
    fn from_value(value: ValueRef<'_>) -> Result<Self> {
        let civil = match value {
            ValueRef::DateTime(civil) => Some(civil),
            ValueRef::Timestamp(instant) => Some(temporal::to_utc(instant)),
            ValueRef::Date(date) => Some(date.to_datetime(Time::midnight())),
            ValueRef::Text(text) => temporal::parse_date_time(text),
            _ => None,
        };
        civil.ok_or_else(|| mismatch(value, "a date and time like `2024-02-29 13:05:00`"))
    }
}

impl FromValue for Timestamp {
    #[inline]
    fn from_value(value: ValueRef<'_>) -> Result<Self> {
        match value {
            ValueRef::Timestamp(instant) => Ok(instant),
            _ => temporal::from_utc(DateTime::from_value(value)?)
                .ok_or_else(|| Error::out_of_range("the instant is beyond `Timestamp`; read it as a civil `DateTime`")),
        }
    }
}

impl FromValue for Date {
    #[inline]
    fn from_value(value: ValueRef<'_>) -> Result<Self> {
        if let ValueRef::Date(date) = value {
            return Ok(date);
        }
        match DateTime::from_value(value) {
            Ok(civil) if civil.time() == Time::midnight() => Ok(civil.date()),
            Ok(_) => Err(Error::conversion("the value has a time of day, which a date would lose")),
            Err(_) => Err(mismatch(value, "a date like `2024-02-29`")),
        }
    }
}

impl FromValue for Time {
    fn from_value(value: ValueRef<'_>) -> Result<Self> {
        let time = match value {
            ValueRef::Time(time) => Some(time),
            ValueRef::Text(text) => temporal::parse_time(text),
            ValueRef::Interval(span) if (span.months(), span.days()) == (0, 0) => {
                temporal::time_from_micros(span.microseconds())
            }
            _ => None,
        };
        time.ok_or_else(|| mismatch(value, "a time of day like `13:05:00`"))
    }
}

impl FromValue for Interval {
    fn from_value(value: ValueRef<'_>) -> Result<Self> {
        match value {
            ValueRef::Interval(interval) => Ok(interval),
            ValueRef::Time(time) => Ok(Self::new(0, 0, temporal::time_to_micros(time))),
            ValueRef::Text(text) => text.parse(),
            _ => Err(mismatch(value, "an interval")),
        }
    }
}

impl FromValue for SignedDuration {
    fn from_value(value: ValueRef<'_>) -> Result<Self> {
        Interval::from_value(value)?.try_into()
    }
}

impl FromValue for Uuid {
    fn from_value(value: ValueRef<'_>) -> Result<Self> {
        let uuid = match value {
            ValueRef::Uuid(uuid) => Some(uuid),
            ValueRef::Text(text) => Self::try_parse(text).ok(),
            ValueRef::Bytes(bytes) => Self::from_slice(bytes).or_else(|_| Self::try_parse_ascii(bytes)).ok(),
            _ => None,
        };
        uuid.ok_or_else(|| mismatch(value, "a UUID"))
    }
}

impl FromValue for serde_json::Value {
    fn from_value(value: ValueRef<'_>) -> Result<Self> {
        match value {
            ValueRef::Json(text) | ValueRef::Text(text) | ValueRef::Decimal(text) => json::parse(text),
            ValueRef::Bytes(_) => json::parse(&String::from_value(value)?),
            ValueRef::Bool(flag) => Ok(flag.into()),
            ValueRef::Int(number) => Ok(number.into()),
            ValueRef::Float(number) if number.is_finite() => Ok(number.into()),
            ValueRef::Array(items) => json::from_array(items),
            _ => Err(mismatch(value, "JSON")),
        }
    }
}

impl<T: ArrayElement + FromValue> FromValue for Vec<T> {
    fn from_value(value: ValueRef<'_>) -> Result<Self> {
        match value {
            ValueRef::Array(items) => items.iter().map(Value::get).collect(),
            ValueRef::Json(text) | ValueRef::Text(text) => json::to_array(text)?.iter().map(Value::get).collect(),
            _ => Err(mismatch(value, "an array")),
        }
    }
}
