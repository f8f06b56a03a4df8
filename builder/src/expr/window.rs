//! Sort keys and windows.

use super::{Expr, IntoColumn, Op};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Nulls {
    First,
    Last,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Direction {
    pub(crate) descending: bool,
    pub(crate) nulls: Option<Nulls>,
}

/// One sort key, from [`Expr::asc`] or [`Expr::desc`]. A bare name or expression sorts ascending.
///
/// Unless it says where NULLs go, the engine's own order stands, so that an index can serve it.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct Sort {
    pub(crate) key: Expr,
    pub(crate) direction: Direction,
}

impl Sort {
    /// NULLs come before all values.
    pub fn nulls_first(mut self) -> Self {
        self.direction.nulls = Some(Nulls::First);
        self
    }

    /// NULLs come after all values.
    pub fn nulls_last(mut self) -> Self {
        self.direction.nulls = Some(Nulls::Last);
        self
    }
}

impl<T: IntoColumn> From<T> for Sort {
    fn from(key: T) -> Self {
        key.into_column().asc()
    }
}

/// One end of a window's frame, in rows from the current one.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Frame {
    /// As far as the partition goes.
    Unbounded,
    /// So many rows before.
    Preceding(u32),
    /// The current row.
    Current,
    /// So many rows after.
    Following(u32),
}

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct WindowShape {
    pub(crate) order: Vec<Direction>,
    pub(crate) frame: Option<(Frame, Frame)>,
}

/// The rows that a window function sees, from [`window`](crate::window).
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Window {
    partitions: Vec<Expr>,
    order: Vec<Sort>,
    frame: Option<(Frame, Frame)>,
}

impl Window {
    /// Adds a column to partition by.
    pub fn partition_by(mut self, column: impl IntoColumn) -> Self {
        self.partitions.push(column.into_column());
        self
    }

    /// Adds a sort key.
    pub fn order_by(mut self, key: impl Into<Sort>) -> Self {
        self.order.push(key.into());
        self
    }

    /// Limits an aggregate to the rows from `start` to `end`.
    pub fn rows(self, start: Frame, end: Frame) -> Self {
        Self { frame: Some((start, end)), ..self }
    }
}

impl Expr {
    /// Sorts from least to greatest.
    pub fn asc(self) -> Sort {
        Sort { key: self, direction: Direction::default() }
    }

    /// Sorts from greatest to least.
    pub fn desc(self) -> Sort {
        Sort { key: self, direction: Direction { descending: true, nulls: None } }
    }

    /// Computes this aggregate or ranking over a window.
    ///
    /// ```
    /// # use crossql_builder::{col, rank, window};
    /// let place = rank().over(window().partition_by("genre").order_by(col("sales").desc()));
    /// ```
    pub fn over(self, window: Window) -> Self {
        let shape =
            WindowShape { order: window.order.iter().map(|sort| sort.direction).collect(), frame: window.frame };
        let keys = window.order.into_iter().map(|sort| sort.key);
        Self::apply(Op::Over(shape), std::iter::once(self).chain(window.partitions).chain(keys).collect::<Vec<_>>())
    }
}
