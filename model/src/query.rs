//! A read-only grid over any query.

use std::collections::BTreeMap;
use std::fmt;

use crossql_core::{
    Column, ColumnIndex, Cursor, Database, Executor, FromValue, Result, Row, RowStream, Statement, TransactionOptions,
};
use futures_util::future::BoxFuture;
use futures_util::{StreamExt, TryStreamExt};

use crate::{PAGE_SIZE, no_row};

/// A read-only grid over any query, fetched a page at a time.
///
/// It holds no connection between calls, so each fetch runs the query again and passes over the rows that it has.
/// Give the query a complete order. It runs in a read-only transaction, so a write is refused and never repeated.
///
/// ```
/// # use crossql_core::{Database, sql};
/// # use crossql_model::QueryModel;
/// async fn first_title(db: &Database) -> crossql_core::Result<String> {
///     QueryModel::open(db, sql("SELECT id, title FROM album ORDER BY id")).await?.get(0, "title")
/// }
/// ```
pub struct QueryModel {
    db: Database,
    query: Box<dyn Repeatable>,
    page_size: usize,
    columns: Vec<Column>,
    headers: BTreeMap<usize, String>,
    rows: Vec<Row>,
    has_more: bool,
}

/// A statement of any type, which can run again.
trait Repeatable: Send + Sync {
    fn rows<'a>(&self, db: &'a Executor) -> RowStream<'a, Row>;
    fn whole<'a>(&self, db: &'a Executor) -> BoxFuture<'a, Result<Cursor>>;
}

impl<S: Statement + Clone + Sync + 'static> Repeatable for S {
    fn rows<'a>(&self, db: &'a Executor) -> RowStream<'a, Row> {
        self.clone().stream(db)
    }

    fn whole<'a>(&self, db: &'a Executor) -> BoxFuture<'a, Result<Cursor>> {
        Box::pin(self.clone().cursor(db))
    }
}

impl QueryModel {
    /// Runs the query and loads its first 256 rows.
    pub async fn open(db: &Database, query: impl Statement + Clone + Sync + 'static) -> Result<Self> {
        Self::with_page_size(db, query, PAGE_SIZE).await
    }

    /// Like [`open`](Self::open), with pages of this many rows, and at least one.
    pub async fn with_page_size(
        db: &Database,
        query: impl Statement + Clone + Sync + 'static,
        rows: usize,
    ) -> Result<Self> {
        let mut model = Self {
            db: db.clone(),
            query: Box::new(query),
            page_size: rows.max(1),
            columns: Vec::new(),
            headers: BTreeMap::new(),
            rows: Vec::new(),
            has_more: false,
        };
        model.refresh().await?;
        Ok(model)
    }

    /// The columns.
    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// A column's header: its name, unless one was set.
    pub fn header(&self, column: impl ColumnIndex) -> Result<&str> {
        let at = column.position(&self.columns)?;
        Ok(self.headers.get(&at).map_or(self.columns[at].name(), String::as_str))
    }

    /// Sets a column's header.
    pub fn set_header(&mut self, column: impl ColumnIndex, header: impl Into<String>) -> Result<()> {
        self.headers.insert(column.position(&self.columns)?, header.into());
        Ok(())
    }

    /// How many rows have been fetched.
    pub fn row_count(&self) -> usize {
        self.rows.len()
    }

    /// A fetched row.
    pub fn row(&self, row: usize) -> Result<&Row> {
        self.rows.get(row).ok_or_else(|| no_row(row, self.rows.len()))
    }

    /// Reads a cell of a fetched row.
    pub fn get<T: FromValue>(&self, row: usize, column: impl ColumnIndex) -> Result<T> {
        self.row(row)?.get(column)
    }

    /// Whether the query has rows that are not fetched yet.
    pub fn can_fetch_more(&self) -> bool {
        self.has_more
    }

    /// Fetches the next page, and gives how many rows that added.
    pub async fn fetch_more(&mut self) -> Result<usize> {
        self.fetch_to(self.rows.len().saturating_add(self.page_size)).await
    }

    /// Fetches, in one run of the query, until there are `count` rows or no more. Gives how many that added.
    pub async fn fetch_to(&mut self, count: usize) -> Result<usize> {
        let had = self.rows.len();
        if self.has_more && count > had {
            self.read(had, count - had).await?;
        }
        Ok(self.rows.len() - had)
    }

    /// Runs the query afresh, and fetches as many rows as there were. After an error the old rows remain.
    pub async fn refresh(&mut self) -> Result<()> {
        self.read(0, self.rows.len().max(self.page_size)).await
    }

    async fn read(&mut self, from: usize, count: usize) -> Result<()> {
        let snapshot = self.db.begin_with(TransactionOptions::new().read_only()).await?;
        let mut passed = 0;
        let wanted = self.query.rows(&snapshot).try_skip_while(|_| {
            passed += 1;
            std::future::ready(Ok(passed <= from))
        });
        let mut rows: Vec<Row> = wanted.take(count.saturating_add(1)).try_collect().await?;
        let columns = match rows.first() {
            Some(row) => row.columns().to_vec(),
            // A stream with no rows does not tell its columns.
            None if from == 0 => self.query.whole(&snapshot).await?.columns().to_vec(),
            None => self.columns.clone(),
        };
        snapshot.rollback().await?;
        (self.columns, self.has_more) = (columns, rows.len() > count);
        rows.truncate(count);
        self.rows.truncate(from);
        self.rows.append(&mut rows);
        Ok(())
    }
}

impl fmt::Debug for QueryModel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("QueryModel")
            .field("columns", &self.columns)
            .field("rows", &self.rows.len())
            .finish_non_exhaustive()
    }
}
