//! Portable column types.

use std::fmt;
use std::str::FromStr;

use crate::{Error, Result};

/// The type of a column, with the same range on every backend.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Type {
    /// True or false.
    Bool,
    /// A 16-bit integer.
    SmallInt,
    /// A 32-bit integer.
    Int,
    /// A 64-bit integer.
    BigInt,
    /// A 32-bit float.
    Real,
    /// A 64-bit float.
    Double,
    /// An exact number with this many digits in all, and this many of them after the point.
    Decimal(u16, u16),
    /// An exact number with no fixed scale.
    Numeric,
    /// Text of at most this many characters.
    VarChar(u32),
    /// Text of any length.
    Text,
    /// Bytes of any length.
    Bytes,
    /// A calendar date.
    Date,
    /// A time of day.
    Time,
    /// A date and time in no particular zone.
    DateTime,
    /// An instant.
    Timestamp,
    /// A length of time.
    Interval,
    /// A UUID.
    Uuid,
    /// A JSON document.
    Json,
    /// A list of values of one type.
    Array(Box<Type>),
    /// A type with no portable counterpart, by the engine's name for it.
    Other(String),
}

const PLAIN: [(Type, &str); 16] = [
    (Type::Bool, "bool"),
    (Type::SmallInt, "smallint"),
    (Type::Int, "int"),
    (Type::BigInt, "bigint"),
    (Type::Real, "real"),
    (Type::Double, "double"),
    (Type::Numeric, "numeric"),
    (Type::Text, "text"),
    (Type::Bytes, "bytes"),
    (Type::Date, "date"),
    (Type::Time, "time"),
    (Type::DateTime, "datetime"),
    (Type::Timestamp, "timestamp"),
    (Type::Interval, "interval"),
    (Type::Uuid, "uuid"),
    (Type::Json, "json"),
];

impl Type {
    /// Whether it is an integer of some width.
    pub fn is_integer(&self) -> bool {
        matches!(self, Self::SmallInt | Self::Int | Self::BigInt)
    }

    /// Whether it is a float of either width.
    pub fn is_float(&self) -> bool {
        matches!(self, Self::Real | Self::Double)
    }

    /// Whether it is an integer, a float or an exact number.
    pub fn is_number(&self) -> bool {
        self.is_integer() || self.is_float() || matches!(self, Self::Decimal(..) | Self::Numeric)
    }

    /// Whether it is text, of limited length or not.
    pub fn is_text(&self) -> bool {
        matches!(self, Self::Text | Self::VarChar(_))
    }
}

/// The portable name, such as `decimal(10,2)` or `text[]`. Drivers store it in schemas, so it never changes.
impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Decimal(precision, scale) => write!(f, "decimal({precision},{scale})"),
            Self::VarChar(length) => write!(f, "varchar({length})"),
            Self::Array(element) => write!(f, "{element}[]"),
            Self::Other(name) => f.write_str(name),
            plain => PLAIN.iter().filter(|(known, _)| known == plain).try_for_each(|(_, name)| f.write_str(name)),
        }
    }
}

/// Reads a portable name, as `Display` writes it.
impl FromStr for Type {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let scalar = |text: &str| match text.strip_suffix(')').and_then(|open| open.split_once('(')) {
            Some(("varchar", length)) => Some(Self::VarChar(length.parse().ok()?)),
            Some(("decimal", sizes)) => {
                let (precision, scale) = sizes.split_once(',')?;
                Some(Self::Decimal(precision.parse().ok()?, scale.parse().ok()?))
            }
            _ => PLAIN.into_iter().find(|(_, name)| *name == text).map(|(known, _)| known),
        };
        let parsed = match text.strip_suffix("[]") {
            Some(element) => scalar(element).map(|element| Self::Array(Box::new(element))),
            None => scalar(text),
        };
        parsed.ok_or_else(|| Error::conversion(format!("`{text}` is not the name of a portable type")))
    }
}
