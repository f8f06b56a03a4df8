//! Rows into Rust values.

use crate::{Error, FromValue, Result, Row};

/// A type that a whole row can be read as: a [`Row`], one value, a tuple, or a struct with `#[derive(FromRow)]`.
///
/// A single value or a tuple must have as many parts as the row has columns.
pub trait FromRow: Sized {
    /// Converts the row.
    fn from_row(row: &Row) -> Result<Self>;
}

impl FromRow for Row {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(row.clone())
    }
}

#[inline]
fn expect_width(row: &Row, wanted: usize) -> Result<()> {
    match row.columns().len() {
        found if found == wanted => Ok(()),
        found => Err(Error::conversion(format!("cannot read a row of {found} column(s) as {wanted} value(s)"))),
    }
}

impl<T: FromValue> FromRow for T {
    #[inline]
    fn from_row(row: &Row) -> Result<Self> {
        expect_width(row, 1)?;
        row.get(0)
    }
}

macro_rules! tuples {
    ([$($done:ident $at:literal)*]) => {};
    ([$($done:ident $at:literal)*] $next:ident $index:literal $($rest:tt)*) => {
        impl<$($done: FromValue,)* $next: FromValue> FromRow for ($($done,)* $next,) {
            #[inline]
            fn from_row(row: &Row) -> Result<Self> {
                expect_width(row, $index + 1)?;
                Ok(($(row.get::<$done>($at)?,)* row.get::<$next>($index)?,))
            }
        }
        tuples!([$($done $at)* $next $index] $($rest)*);
    };
}
tuples!([] A 0 B 1 C 2 D 3 E 4 F 5 G 6 H 7 I 8 J 9 K 10 L 11 M 12 N 13 O 14 P 15);
