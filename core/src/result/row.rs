//! One row of a result.

use std::fmt;
use std::sync::Arc;

use super::Rows;
use crate::{Error, ErrorKind, FromRow, FromValue, Result, Type, Value, ValueRef};

/// A column of a result.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Column {
    name: Box<str>,
    data_type: Option<Type>,
}

impl Column {
    /// A column with this name, and this type if the engine says.
    pub fn new(name: &str, data_type: Option<Type>) -> Self {
        Self { name: name.into(), data_type }
    }

    /// Its name or alias.
    #[inline]
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its type. SQLite has none for an expression in raw SQL.
    pub fn data_type(&self) -> Option<&Type> {
        self.data_type.as_ref()
    }
}

/// One row of a result. It is cheap to clone, and shares its memory with the rows fetched beside it.
#[derive(Clone)]
pub struct Row {
    rows: Arc<Rows>,
    index: usize,
}

impl Row {
    /// Reads the cell at a position, counted from 0, or with a name. A name that two columns have is an error.
    // Always inlined, so that a literal name is compared as a few integers.
    #[inline(always)]
    pub fn get<T: FromValue>(&self, column: impl ColumnIndex) -> Result<T> {
        self.read(column.position(self.columns())?)
    }

    /// Borrows a cell without converting it.
    pub fn get_ref(&self, column: impl ColumnIndex) -> Result<ValueRef<'_>> {
        Ok(self.cell(column.position(self.columns())?))
    }

    /// A copy of every cell.
    pub fn values(&self) -> Vec<Value> {
        (0..self.columns().len()).map(|position| self.cell(position).to_value()).collect()
    }

    /// The columns of the result.
    #[inline]
    pub fn columns(&self) -> &[Column] {
        self.rows.columns()
    }

    pub(crate) fn new(rows: Arc<Rows>, index: usize) -> Self {
        Self { rows, index }
    }

    /// Converts every row of a batch, moving one `Row` along it.
    pub(crate) fn read_all<T: FromRow>(rows: Rows, into: &mut Vec<T>) -> Result<()> {
        let count = rows.len();
        let mut row = Self::new(Arc::new(rows), 0);
        for index in 0..count {
            row.index = index;
            into.push(T::from_row(&row)?);
        }
        Ok(())
    }

    #[inline]
    fn read<T: FromValue>(&self, position: usize) -> Result<T> {
        T::from_value(self.cell(position)).map_err(|error| self.unreadable(error, position, std::any::type_name::<T>()))
    }

    #[inline(always)]
    fn cell(&self, position: usize) -> ValueRef<'_> {
        self.rows.get(self.index, position).unwrap_or(ValueRef::Null)
    }

    #[cold]
    fn unreadable(&self, error: Error, position: usize, wanted: &str) -> Error {
        let name = self.columns().get(position).map_or("", Column::name);
        let wanted: String =
            wanted.split_inclusive(['<', ',']).map(|path| path.rsplit("::").next().unwrap_or(path)).collect();
        let found = self.cell(position).type_name();
        error.context(format_args!("cannot read column `{name}`, which holds {found}, as `{wanted}`")).with_column(name)
    }
}

impl PartialEq for Row {
    fn eq(&self, other: &Self) -> bool {
        self.columns().iter().map(Column::name).eq(other.columns().iter().map(Column::name))
            && self.values() == other.values()
    }
}

impl fmt::Debug for Row {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.columns().iter().map(Column::name).zip(self.values())).finish()
    }
}

mod sealed {
    pub trait Sealed {}
    impl Sealed for usize {}
    impl Sealed for &str {}
    impl Sealed for &String {}
}

/// A column's position or its name. It is sealed.
pub trait ColumnIndex: sealed::Sealed {
    /// Finds the column among `columns`.
    fn position(&self, columns: &[Column]) -> Result<usize>;
}

impl ColumnIndex for usize {
    #[inline]
    fn position(&self, columns: &[Column]) -> Result<usize> {
        if *self < columns.len() { Ok(*self) } else { Err(unknown(&format!("at position {self}"), columns)) }
    }
}

impl ColumnIndex for &str {
    #[inline(always)]
    fn position(&self, columns: &[Column]) -> Result<usize> {
        let mut found = None;
        for (position, column) in columns.iter().enumerate() {
            if column.name() == *self && found.replace(position).is_some() {
                return Err(ambiguous(self));
            }
        }
        found.ok_or_else(|| unknown_name(self, columns))
    }
}

impl ColumnIndex for &String {
    fn position(&self, columns: &[Column]) -> Result<usize> {
        self.as_str().position(columns)
    }
}

#[cold]
fn unknown(column: &str, columns: &[Column]) -> Error {
    let names: Vec<&str> = columns.iter().map(Column::name).collect();
    Error::new(ErrorKind::UnknownColumn, format!("the result has no column {column}; it has {}", names.join(", ")))
}

#[cold]
fn unknown_name(name: &str, columns: &[Column]) -> Error {
    unknown(&format!("`{name}`"), columns).with_column(name)
}

#[cold]
fn ambiguous(name: &str) -> Error {
    Error::invalid(format!(
        "`{name}` is ambiguous: several columns have that name; give them aliases, or read by position"
    ))
    .with_column(name)
}
