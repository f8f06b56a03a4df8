//! Dates and times as text: one written form, and the usual spellings when reading.

use std::fmt;

use jiff::civil::{Date, DateTime, Time};
use jiff::tz::Offset;
use jiff::{SignedDuration, Timestamp};

const SECOND: u64 = 1_000_000;

/// The civil date and time of an instant in UTC.
pub fn to_utc(instant: Timestamp) -> DateTime {
    Offset::UTC.to_datetime(instant)
}

/// The instant of a civil date and time in UTC, or `None` in the last hours of the range, which jiff leaves out.
pub fn from_utc(civil: DateTime) -> Option<Timestamp> {
    Offset::UTC.to_timestamp(civil).ok()
}

/// Microseconds since midnight; nanoseconds are cut.
pub fn time_to_micros(time: Time) -> i64 {
    let seconds = i64::from(time.hour()) * 3600 + i64::from(time.minute()) * 60 + i64::from(time.second());
    seconds * 1_000_000 + i64::from(time.subsec_nanosecond() / 1000)
}

/// The time of day so many microseconds after midnight, if that is within the day.
pub fn time_from_micros(micros: i64) -> Option<Time> {
    let seconds = u32::try_from(micros.div_euclid(1_000_000)).ok().filter(|seconds| *seconds < 86_400)?;
    let nanos = (micros % 1_000_000) as i32 * 1000;
    Time::new((seconds / 3600) as i8, (seconds / 60 % 60) as i8, (seconds % 60) as i8, nanos).ok()
}

/// The time with only `digits` digits of its fraction.
pub(crate) fn cut(time: Time, digits: u32) -> Time {
    let micros = time_to_micros(time);
    time_from_micros(micros - micros % 10_i64.pow(6 - digits.min(6))).unwrap_or(time)
}

pub(super) fn write_date(f: &mut fmt::Formatter<'_>, date: Date) -> fmt::Result {
    let sign = if date.year() < 0 { "-" } else { "" };
    write!(f, "{sign}{:04}-{:02}-{:02}", date.year().abs(), date.month(), date.day())
}

/// The fraction has no trailing zeros, so that equal times have equal text and text sorts by time.
pub(super) fn write_clock(f: &mut fmt::Formatter<'_>, micros: u64) -> fmt::Result {
    let (seconds, mut fraction, mut width) = (micros / SECOND, micros % SECOND, 6);
    write!(f, "{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)?;
    if fraction == 0 {
        return Ok(());
    }
    while fraction % 10 == 0 {
        (fraction, width) = (fraction / 10, width - 1);
    }
    write!(f, ".{fraction:0width$}")
}

fn number(digits: &[u8]) -> Option<u64> {
    let fold = |sum: u64, digit: &u8| digit.is_ascii_digit().then(|| sum * 10 + u64::from(digit - b'0'));
    (1..=18).contains(&digits.len()).then(|| digits.iter().try_fold(0, fold))?
}

/// `H:MM`, `H:MM:SS` or `H:MM:SS.fraction` with any number of hours, in microseconds.
pub(super) fn parse_clock(text: &str) -> Option<u64> {
    let bytes = text.as_bytes();
    let (hours, rest) = bytes.split_at(bytes.iter().position(|byte| *byte == b':')?);
    let sixty = |digits: &[u8]| number(digits).filter(|n| *n < 60);
    let (seconds, fraction) = match rest {
        [_, _, _] => (0, 0),
        [_, _, _, b':', a, b] => (sixty(&[*a, *b])?, 0),
        [_, _, _, b':', a, b, b'.', fraction @ ..] => {
            (sixty(&[*a, *b])?, (u128::from(number(fraction)?) * 1_000_000 / 10_u128.pow(fraction.len() as u32)) as u64)
        }
        _ => return None,
    };
    number(hours)?.checked_mul(3600 * SECOND)?.checked_add((sixty(rest.get(1..3)?)? * 60 + seconds) * SECOND + fraction)
}

pub(crate) fn parse_date(text: &str) -> Option<Date> {
    let [year @ .., b'-', m1, m2, b'-', d1, d2] = text.as_bytes() else { return None };
    let year = (year.len() == 4).then(|| number(year))??;
    Date::new(year as i16, number(&[*m1, *m2])? as i8, number(&[*d1, *d2])? as i8).ok()
}

pub(crate) fn parse_time(text: &str) -> Option<Time> {
    time_from_micros(parse_clock(text)?.try_into().ok()?)
}

/// A date, then perhaps a time after a space or `T`, then perhaps `Z` or an offset, which is applied to give UTC.
pub(crate) fn parse_date_time(text: &str) -> Option<DateTime> {
    let (date, rest) = text.split_at_checked(10)?;
    let date = parse_date(date)?;
    if rest.is_empty() {
        return Some(date.to_datetime(Time::midnight()));
    }
    let rest = rest.strip_prefix([' ', 'T', 't'])?;
    let end = rest.bytes().position(|b| !matches!(b, b'0'..=b'9' | b':' | b'.')).unwrap_or(rest.len());
    let (time, zone) = rest.split_at(end);
    let civil = date.to_datetime(parse_time(time)?);
    let (sign, hours, minutes) = match zone.trim_start().as_bytes() {
        [] | b"Z" | b"z" | b"UTC" => return Some(civil),
        [sign @ (b'+' | b'-'), a, b] => (*sign, [*a, *b], *b"00"),
        [sign @ (b'+' | b'-'), a, b, b':', c, d] | [sign @ (b'+' | b'-'), a, b, c, d] => (*sign, [*a, *b], [*c, *d]),
        _ => return None,
    };
    let minutes = (number(&hours).filter(|n| *n < 26)? * 60 + number(&minutes).filter(|n| *n < 60)?) as i64;
    civil.checked_add(SignedDuration::from_mins(if sign == b'+' { -minutes } else { minutes })).ok()
}

#[cfg(test)]
mod tests {
    use jiff::civil::date;
    use proptest::prelude::*;

    use super::*;
    use crate::Interval;

    #[test]
    fn the_usual_spellings_are_one_moment() {
        let spellings = [
            "2024-02-29 10:30",
            "2024-02-29T10:30:00.000000Z",
            "2024-02-29 12:30:00+02:00",
            "2024-02-29 05:30:00 -0500",
        ];
        for text in spellings {
            assert_eq!(parse_date_time(text), Some(date(2024, 2, 29).at(10, 30, 0, 0)), "{text}");
        }
        for text in ["0000-00-00", "2023-02-29", "2024-02-29 24:00:00", "03/04/2025", "2024-02-29 10:30:60"] {
            assert_eq!(parse_date_time(text), None, "{text}");
        }
    }

    proptest! {
        #[test]
        fn no_text_panics_a_parser(text in "(2024-02-29[ T])?[-+0-9:. éZ]{0,24}") {
            prop_assert!(parse_date_time(&text).is_none() || text.len() >= 10);
            prop_assert!(parse_time(&text).is_none() || text.parse::<Interval>().is_ok());
        }

        #[test]
        fn intervals_read_back_from_their_text(months: i32, days: i32, micros: i64) {
            let interval = Interval::new(months, days, micros);
            prop_assert_eq!(interval.to_string().parse::<Interval>().unwrap(), interval);
        }
    }
}
