//! A length of time in months, days and microseconds.

use std::fmt;
use std::str::FromStr;

use jiff::SignedDuration;

use super::temporal::{parse_clock, write_clock};
use crate::{Error, Result};

/// A length of time. Months, days and microseconds are kept apart, since none is a fixed multiple of another.
///
/// ```
/// # use crossql_core::Interval;
/// assert_eq!(Interval::new(14, 3, 90_000_000).to_string(), "14 months 3 days 00:01:30");
/// assert_eq!("-01:30:00".parse::<Interval>()?, Interval::new(0, 0, -5_400_000_000));
/// # Ok::<_, crossql_core::Error>(())
/// ```
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Interval {
    months: i32,
    days: i32,
    microseconds: i64,
}

impl Interval {
    /// An interval from its three parts, each with its own sign.
    pub const fn new(months: i32, days: i32, microseconds: i64) -> Self {
        Self { months, days, microseconds }
    }

    /// The months.
    pub const fn months(self) -> i32 {
        self.months
    }

    /// The days.
    pub const fn days(self) -> i32 {
        self.days
    }

    /// The time beside the months and days.
    pub const fn microseconds(self) -> i64 {
        self.microseconds
    }

    fn parse(text: &str) -> Option<Self> {
        let mut interval = Self::default();
        let mut words = text.split_ascii_whitespace().peekable();
        words.peek()?;
        while let Some(word) = words.next() {
            if word.contains(':') {
                let clock = i128::from(parse_clock(word.strip_prefix(['-', '+']).unwrap_or(word))?);
                interval.microseconds = i64::try_from(if word.starts_with('-') { -clock } else { clock }).ok()?;
                return words.next().is_none().then_some(interval);
            }
            let count: i32 = word.parse().ok()?;
            match words.next()?.trim_end_matches('s') {
                "year" => interval.months = interval.months.checked_add(count.checked_mul(12)?)?,
                "mon" | "month" => interval.months = interval.months.checked_add(count)?,
                "day" => interval.days = interval.days.checked_add(count)?,
                _ => return None,
            }
        }
        Some(interval)
    }
}

impl fmt::Display for Interval {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.months != 0 {
            write!(f, "{} months ", self.months)?;
        }
        if self.days != 0 {
            write!(f, "{} days ", self.days)?;
        }
        if self.microseconds < 0 {
            f.write_str("-")?;
        }
        write_clock(f, self.microseconds.unsigned_abs())
    }
}

impl FromStr for Interval {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::parse(text)
            .ok_or_else(|| Error::conversion("the text is not an interval; write it like `1 months 2 days 03:04:05`"))
    }
}

/// Cuts the duration to microseconds.
impl TryFrom<SignedDuration> for Interval {
    type Error = Error;

    fn try_from(duration: SignedDuration) -> Result<Self> {
        let microseconds = duration.as_micros().try_into();
        Ok(Self::new(0, 0, microseconds.map_err(|_| Error::out_of_range("the duration is too long for an interval"))?))
    }
}

/// Refuses months and days, which have no fixed length.
impl TryFrom<Interval> for SignedDuration {
    type Error = Error;

    fn try_from(interval: Interval) -> Result<Self> {
        if interval.months != 0 || interval.days != 0 {
            return Err(Error::conversion("an interval with months or days has no fixed duration"));
        }
        Ok(Self::from_micros(interval.microseconds))
    }
}
