//! The binary form of `numeric`: a sign, a scale, and digits in base 10,000 with the weight of the first.

use std::fmt::Write;

use bytes::{BufMut, BytesMut};
use crossql_core::{Decimal, ValueRef};

const NEGATIVE: u16 = 0x4000;

/// `None` if the number has more digits than `numeric` takes.
pub(crate) fn write(number: &Decimal, out: &mut BytesMut) -> Option<()> {
    let plain = number.as_str().trim_start_matches('-');
    let (whole, fraction) = plain.split_once('.').unwrap_or((plain, ""));
    let group = |digits: &[u8]| digits.iter().fold(0, |sum, digit| sum * 10 + u16::from(digit - b'0'));
    let before = whole.as_bytes().rchunks(4).rev().map(group);
    let after = fraction.as_bytes().chunks(4).map(|digits| group(digits) * 10_u16.pow(4 - digits.len() as u32));
    out.put_u16((before.len() + after.len()).try_into().ok()?);
    out.put_i16((before.len() - 1).try_into().ok()?);
    out.put_u16(if number.as_str().starts_with('-') { NEGATIVE } else { 0 });
    out.put_u16(u16::try_from(fraction.len()).ok().filter(|scale| *scale < 0x4000)?);
    before.chain(after).for_each(|digit| out.put_u16(digit));
    Some(())
}

/// NaN and the infinities, which no decimal is, come as floats.
pub(crate) fn read<'a>(raw: &[u8], text: &'a mut String) -> Option<ValueRef<'a>> {
    let word = |index: usize| Some(u16::from_be_bytes(raw.get(2 * index..2 * index + 2)?.try_into().ok()?));
    let (count, weight, sign, scale) =
        (usize::from(word(0)?), i32::from(word(1)? as i16), word(2)?, usize::from(word(3)?));
    match sign {
        0xC000 => return Some(ValueRef::Float(f64::NAN)),
        0xD000 => return Some(ValueRef::Float(f64::INFINITY)),
        0xF000 => return Some(ValueRef::Float(f64::NEG_INFINITY)),
        0 | NEGATIVE if raw.len() == 8 + 2 * count => {}
        _ => return None,
    }
    let digit = |at: i32| usize::try_from(at).ok().and_then(|at| word(4 + at)).unwrap_or(0);
    text.clear();
    write!(text, "{}{}", if sign == NEGATIVE { "-" } else { "" }, if weight < 0 { 0 } else { digit(0) }).ok()?;
    (1..=weight).try_for_each(|at| write!(text, "{:04}", digit(at))).ok()?;
    if scale > 0 {
        let end = text.len() + 1 + scale;
        text.push('.');
        (1..=scale.div_ceil(4) as i32).try_for_each(|at| write!(text, "{:04}", digit(weight + at))).ok()?;
        text.truncate(end);
    }
    Some(ValueRef::Decimal(text))
}
