//! Which rows a model has: paging, filter, sort and refresh.

use std::ops::Range;

use crossql_builder::Expr;
use crossql_core::{ColumnIndex, Result};

use super::entry::Entry;
use super::order::Order;
use super::view::Reread;
use super::{Event, SortOrder, TableModel, View, pending};

impl TableModel {
    /// How many rows are known so far, pending inserts and removals included. It grows as rows are loaded.
    pub fn row_count(&self) -> usize {
        self.pages.len()
    }

    /// Whether the table has rows past [`row_count`](Self::row_count).
    pub fn can_fetch_more(&self) -> bool {
        self.pages.has_unread()
    }

    /// Loads the next page, and gives how many rows that added.
    pub async fn fetch_more(&mut self) -> Result<usize> {
        let had = self.row_count();
        self.load(had..had + 1).await?;
        Ok(self.row_count().saturating_sub(had))
    }

    /// Counts the rows that have not been fetched, without loading them, and gives the complete `row_count`.
    pub async fn count_rows(&mut self) -> Result<usize> {
        let had = self.row_count();
        self.pages.count(&self.db, &self.view).await?;
        if self.row_count() > had {
            self.hooks.emit(Event::Inserted(had..self.row_count()));
        }
        Ok(self.row_count())
    }

    /// Whether a row is in memory, so that its cells can be read.
    pub fn is_loaded(&self, row: usize) -> bool {
        self.pages.get(row).is_some()
    }

    /// Makes sure that these rows are in memory, as far as they exist, and lets the pages used longest ago go.
    /// It sends no query for rows that are there already.
    pub async fn load(&mut self, rows: Range<usize>) -> Result<()> {
        self.pages.begin_round();
        self.load_too(rows).await?;
        self.pages.evict();
        Ok(())
    }

    /// Loads rows and lets none go.
    pub(super) async fn load_too(&mut self, rows: Range<usize>) -> Result<()> {
        let hooks = &self.hooks;
        self.pages.load(&self.db, &self.view, rows, &|event| hooks.emit(event)).await
    }

    pub(crate) async fn load_row(&mut self, row: usize) -> Result<()> {
        self.load(row..row.saturating_add(1)).await
    }

    /// The filter.
    pub fn filter(&self) -> Option<&Expr> {
        self.view.filter.as_ref()
    }

    /// Shows the rows for which the condition holds. It can use the table's columns, and each relation's
    /// [`label_name`](Self::label_name).
    ///
    /// Like every call that reloads, it is refused while edits are pending, and changes nothing if it fails.
    pub async fn set_filter(&mut self, condition: impl Into<Expr>) -> Result<()> {
        self.show("filter", View { filter: Some(condition.into()), ..self.view.clone() }).await
    }

    /// Shows every row.
    pub async fn clear_filter(&mut self) -> Result<()> {
        self.show("filter", View { filter: None, ..self.view.clone() }).await
    }

    /// The columns that the rows are sorted by, before their key.
    pub fn sorting(&self) -> &[(usize, SortOrder)] {
        &self.view.sort
    }

    /// Sorts by a column, or by its label if it has a relation. Equal rows are in key order.
    pub async fn sort(&mut self, column: impl ColumnIndex, order: SortOrder) -> Result<()> {
        self.sort_by([(column, order)]).await
    }

    /// Sorts by several columns. With none, the rows are in key order.
    pub async fn sort_by<C: ColumnIndex>(&mut self, columns: impl IntoIterator<Item = (C, SortOrder)>) -> Result<()> {
        let sort =
            columns.into_iter().map(|(column, order)| Ok((self.position(column)?, order))).collect::<Result<_>>()?;
        self.show("sort", View { sort, ..self.view.clone() }).await
    }

    /// Reads the table again, and loads the positions that were loaded.
    pub async fn refresh(&mut self) -> Result<()> {
        self.check_clean("refresh")?;
        let mut pages = self.pages.emptied();
        for rows in std::iter::once(0..1).chain(self.pages.recent()) {
            pages.load(&self.db, &self.view, rows, &drop).await?;
        }
        if !self.pages.has_unread() {
            pages.count(&self.db, &self.view).await?;
        }
        self.pages = pages;
        self.hooks.emit(Event::Reset);
        Ok(())
    }

    /// Reads one row again, in its place. If it has been deleted, it goes. It is refused if the row has edits.
    pub async fn refresh_row(&mut self, row: usize) -> Result<()> {
        self.load_row(row).await?;
        let entry = self.entry(row)?;
        let stored = entry.stored.as_ref().filter(|_| !entry.is_dirty()).ok_or_else(|| pending("refresh", row))?;
        let found = self.view.reread(&self.db, self.identify(stored)?).await?;
        self.settle(row, found);
        Ok(())
    }

    /// Makes a row clean, as it was just found.
    pub(super) fn settle(&mut self, row: usize, found: Option<Reread>) {
        let Some((found, entry)) = found.zip(self.pages.get_mut(row)) else { return self.forget(row) };
        let stays = entry.stored.as_ref().is_some_and(|old| Order::of(&self.view).ties(old, &found.stored));
        let is_displaced = entry.is_displaced || !stays || !found.passes_filter;
        *entry = Entry { is_displaced, ..found.stored.into() };
        self.hooks.emit(Event::Changed(row..row + 1));
    }

    pub(super) fn forget(&mut self, row: usize) {
        self.pages.remove(row);
        self.hooks.emit(Event::Removed(row..row + 1));
    }

    pub(super) async fn show(&mut self, action: &str, view: View) -> Result<()> {
        self.check_clean(action)?;
        let mut pages = self.pages.emptied();
        pages.load(&self.db, &view, 0..1, &drop).await?;
        (self.view, self.pages) = (view, pages);
        self.hooks.emit(Event::Reset);
        Ok(())
    }
}
