//! One row in memory: what was read, and what is pending.

use std::collections::BTreeMap;

use crossql_core::Value;

/// A row as the table held it.
#[derive(Clone)]
pub(super) struct Stored {
    pub(super) values: Vec<Value>,
    /// One for each of the view's joins; `None` where there is no parent.
    pub(super) labels: Vec<Option<Value>>,
}

/// A value that a column has accepted.
#[derive(Clone)]
pub(super) struct Edit {
    pub(super) value: Value,
    pub(super) label: Option<Value>,
}

/// What the last submit found in place of the row that was read.
pub(super) enum Rival {
    Changed(Stored),
    Deleted,
}

#[derive(Default)]
pub(super) struct Entry {
    /// `None` for a pending insert.
    pub(super) stored: Option<Stored>,
    pub(super) edits: BTreeMap<usize, Edit>,
    pub(super) is_removed: bool,
    /// Whether the row is shown where the order and filter would not put it. Fetches leave it out, and its page stays.
    pub(super) is_displaced: bool,
    pub(super) rival: Option<Rival>,
}

impl Entry {
    pub(super) fn is_dirty(&self) -> bool {
        self.stored.is_none() || self.is_removed || !self.edits.is_empty()
    }

    pub(super) fn original(&self, column: usize) -> Option<&Value> {
        self.stored.as_ref()?.values.get(column)
    }

    /// `None` in a new row's column that is left to its default.
    pub(super) fn value(&self, column: usize) -> Option<&Value> {
        self.edits.get(&column).map(|edit| &edit.value).or_else(|| self.original(column))
    }

    pub(super) fn revert(&mut self) {
        self.edits.clear();
        (self.is_removed, self.rival) = (false, None);
    }
}

impl From<Stored> for Entry {
    fn from(stored: Stored) -> Self {
        Self { stored: Some(stored), ..Self::default() }
    }
}

/// Equality by which an unchanged NaN is unchanged.
pub(super) fn same(left: &Value, right: &Value) -> bool {
    match (left, right) {
        (Value::Float(left), Value::Float(right)) => left == right || (left.is_nan() && right.is_nan()),
        (Value::Array(left), Value::Array(right)) => {
            left.len() == right.len() && left.iter().zip(right).all(|(left, right)| same(left, right))
        }
        _ => left == right,
    }
}
