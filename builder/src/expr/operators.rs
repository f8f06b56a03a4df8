//! Rust's operators on expressions.

use std::ops;

use super::{Arithmetic, Expr, Op};

macro_rules! arithmetic {
    ($($(#[$doc:meta])* $operator:ident $method:ident $op:ident;)*) => {$(
        $(#[$doc])*
        impl<T: Into<Expr>> ops::$operator<T> for Expr {
            type Output = Self;

            fn $method(self, other: T) -> Self {
                Self::apply(Op::Arithmetic(Arithmetic::$op), [self, other.into()])
            }
        }
    )*};
}

arithmetic! {
    /// Integers are added in 64 bits.
    Add add Add;
    /// Integers are subtracted in 64 bits.
    Sub sub Subtract;
    /// Integers are multiplied in 64 bits.
    Mul mul Multiply;
    /// Real division, as `f64`: `7 / 2` is 3.5, and a zero divisor gives NULL. See also [`Expr::div_int`].
    Div div Divide;
    /// The remainder of integer division, with the sign of the left side. A zero divisor gives NULL.
    Rem rem Remainder;
}

impl ops::Neg for Expr {
    type Output = Self;

    fn neg(self) -> Self {
        Self::from(0) - self
    }
}

/// AND.
impl<T: Into<Expr>> ops::BitAnd<T> for Expr {
    type Output = Self;

    fn bitand(self, other: T) -> Self {
        self.chain(Op::And, other.into())
    }
}

/// OR.
impl<T: Into<Expr>> ops::BitOr<T> for Expr {
    type Output = Self;

    fn bitor(self, other: T) -> Self {
        self.chain(Op::Or, other.into())
    }
}

/// NOT.
impl ops::Not for Expr {
    type Output = Self;

    fn not(self) -> Self {
        Self::apply(Op::Not, [self])
    }
}
