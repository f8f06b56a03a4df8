//! Tables mapped to structs.

mod column_type;
#[doc(hidden)]
pub mod derived;
mod read;
mod related;
mod schema;
mod write;

use std::fmt;
use std::marker::PhantomData;

use crossql_builder::{Expr, col, tuple};
use crossql_core::{FromRow, Name, Value};

pub use self::column_type::ColumnType;
use self::derived::{Mapped, Role};

/// A struct that is a row of a table. Implement it only with [`#[derive(Table)]`](derive@crate::Table).
pub trait Table: FromRow + Send + Sync {
    /// The type of the key's field, or a tuple of them.
    type Key: Send;

    /// The table's name.
    const NAME: &'static str;

    /// This row's key.
    fn key(&self) -> Self::Key;

    #[doc(hidden)]
    fn mapped_columns() -> Vec<Mapped>;

    #[doc(hidden)]
    fn mapped_values(&self) -> Vec<Value>;

    #[doc(hidden)]
    fn mapped_key(key: Self::Key) -> Vec<Value>;
}

/// Reads and writes the rows of one table as `T`s.
///
/// It holds no connection and no rows. Each call takes an [`Executor`](crossql_core::Executor), so it works the same
/// on a database and in a transaction.
///
/// ```
/// # use crossql_core::{Executor, Result};
/// # use crossql_model::{Repository, Table};
/// async fn store<T: Table>(db: &Executor, rows: &[T]) -> Result<Vec<T>> {
///     let repository = Repository::<T>::new();
///     repository.ensure_table(db).await?;
///     repository.insert_many(db, rows).await
/// }
/// ```
pub struct Repository<T> {
    table: Name,
    columns: Vec<Mapped>,
    row: PhantomData<fn() -> T>,
}

impl<T: Table> Repository<T> {
    /// The repository of the struct's own table.
    pub fn new() -> Self {
        Self::named(T::NAME)
    }

    /// The repository of another table with the same columns, such as one with a prefix or in another schema.
    pub fn named(table: impl Into<Name>) -> Self {
        Self { table: table.into(), columns: T::mapped_columns(), row: PhantomData }
    }

    /// The table's name.
    pub fn table(&self) -> &Name {
        &self.table
    }

    fn names(&self) -> impl Iterator<Item = &str> {
        self.columns.iter().map(|column| column.field.name())
    }

    fn key_names(&self) -> impl Iterator<Item = &str> {
        self.columns.iter().filter(|column| column.field.is_primary_key()).map(|column| column.field.name())
    }

    fn name_of(&self, role: Role) -> Option<&str> {
        self.columns.iter().find(|column| column.role == role).map(|column| column.field.name())
    }

    fn qualified(&self, column: &str) -> Expr {
        col((self.table.name(), column))
    }

    fn has_key_in(&self, keys: impl IntoIterator<Item = T::Key>) -> Expr {
        tuple(self.key_names()).is_in(keys.into_iter().map(T::mapped_key))
    }
}

impl<T: Table> Default for Repository<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> Clone for Repository<T> {
    fn clone(&self) -> Self {
        Self { table: self.table.clone(), columns: self.columns.clone(), row: PhantomData }
    }
}

impl<T> fmt::Debug for Repository<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Repository").field("table", &self.table).finish_non_exhaustive()
    }
}
