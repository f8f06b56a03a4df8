//! Which row a submit failed on, and what someone else had done to it.

use std::error::Error as StdError;
use std::fmt;

use crossql_core::{Error, ErrorKind, Value};

/// The row on which a submit failed. The [`Error`] that carries it has the cause's kind, code and column.
///
/// ```
/// # use crossql_model::{Resolution, RowFailure, TableModel};
/// async fn submit_over_others(model: &mut TableModel) -> crossql_core::Result<()> {
///     while let Err(error) = model.submit_all().await {
///         match RowFailure::of(&error).filter(|failure| failure.conflict().is_some()) {
///             Some(failure) => model.resolve(failure.row(), Resolution::Overwrite)?,
///             None => return Err(error),
///         }
///     }
///     Ok(())
/// }
/// ```
#[derive(Debug)]
pub struct RowFailure {
    row: usize,
    conflict: Option<Conflict>,
    cause: Error,
}

/// What someone else did to a row after the model read it.
#[derive(Debug, Clone, PartialEq)]
pub struct Conflict {
    pub(crate) columns: Vec<String>,
    pub(crate) theirs: Option<Vec<(String, Value)>>,
}

/// How [`TableModel::resolve`](crate::TableModel::resolve) settles a [`Conflict`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Resolution {
    /// Keeps the edits, for the next submit to write over theirs. An edited row that they deleted becomes an insert.
    Overwrite,
    /// Drops the row's edits and shows their values. A row that they deleted goes.
    Reload,
}

impl RowFailure {
    /// The failure that an error from a submit carries, if it was one row's.
    pub fn of(error: &Error) -> Option<&Self> {
        error.source()?.downcast_ref()
    }

    /// The row's position in the model.
    pub fn row(&self) -> usize {
        self.row
    }

    /// The conflict, if that was the cause.
    pub fn conflict(&self) -> Option<&Conflict> {
        self.conflict.as_ref()
    }

    pub(crate) fn wrap(row: usize, cause: Error) -> Error {
        Self { row, conflict: None, cause }.into_error()
    }

    fn into_error(self) -> Error {
        let cause = &self.cause;
        let error = Error::new(cause.kind(), self.to_string())
            .with_constraint(cause.constraint())
            .with_table(cause.table())
            .with_column(cause.column());
        cause.code().into_iter().fold(error, Error::with_code).with_source(self)
    }
}

impl fmt::Display for RowFailure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "cannot write row {}: {}", self.row, self.cause)
    }
}

impl StdError for RowFailure {
    fn source(&self) -> Option<&(dyn StdError + 'static)> {
        Some(&self.cause)
    }
}

impl Conflict {
    /// Whether they deleted the row, or changed its key.
    pub fn is_deleted(&self) -> bool {
        self.theirs.is_none()
    }

    /// The columns in which their change and ours collide.
    pub fn columns(&self) -> &[String] {
        &self.columns
    }

    /// What any column of the row holds now, unless the row is gone.
    pub fn theirs(&self, column: &str) -> Option<&Value> {
        self.theirs.iter().flatten().find(|(name, _)| name == column).map(|(_, value)| value)
    }

    pub(crate) fn at(self, row: usize) -> Error {
        let deed =
            if self.is_deleted() { "deleted it".into() } else { format!("changed `{}`", self.columns.join("`, `")) };
        let cause =
            Error::new(ErrorKind::Conflict, format!("someone else {deed} after it was read; overwrite or reload it"))
                .with_column(self.columns.first().map(String::as_str));
        RowFailure { row, conflict: Some(self), cause }.into_error()
    }
}
