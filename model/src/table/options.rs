//! How a model is opened.

use std::collections::BTreeMap;

use crossql_builder::Expr;
use crossql_core::{Column, Database, Name, Result};

use super::{Hooks, Pages, TableModel, View};
use crate::PAGE_SIZE;

/// When a [`TableModel`] writes its edits.
///
/// Under the two automatic strategies only one row has pending edits at a time, a removed row is deleted at once,
/// and a new row waits for [`submit`](TableModel::submit) or [`move_to`](TableModel::move_to).
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum EditStrategy {
    /// As each cell is set.
    OnFieldChange,
    /// When the view moves to another row, or on [`submit`](TableModel::submit).
    OnRowChange,
    /// On [`submit_all`](TableModel::submit_all).
    #[default]
    OnManualSubmit,
}

/// How to open a [`TableModel`], from [`TableModel::options`].
#[derive(Debug, Clone)]
#[must_use]
pub struct TableOptions {
    strategy: EditStrategy,
    page_size: usize,
    pages_kept: usize,
    filter: Option<Expr>,
}

impl Default for TableOptions {
    fn default() -> Self {
        Self { strategy: EditStrategy::default(), page_size: PAGE_SIZE, pages_kept: 16, filter: None }
    }
}

impl TableOptions {
    /// Sets when edits are written.
    pub fn strategy(self, strategy: EditStrategy) -> Self {
        Self { strategy, ..self }
    }

    /// Sets how many rows are fetched at a time: 256 by default, and at least one.
    pub fn page_size(self, rows: usize) -> Self {
        Self { page_size: rows.clamp(1, usize::MAX / 2), ..self }
    }

    /// Sets how many pages stay in memory, beside those with edits: 16 by default, and at least one.
    pub fn pages_kept(self, pages: usize) -> Self {
        Self { pages_kept: pages.max(1), ..self }
    }

    /// Starts with this filter.
    pub fn filter(self, condition: impl Into<Expr>) -> Self {
        Self { filter: Some(condition.into()), ..self }
    }

    /// Opens a table or view, and loads its first page.
    pub async fn open(self, db: &Database, table: impl Into<Name>) -> Result<TableModel> {
        let table = table.into();
        let record = db.record(&table).await?;
        let columns =
            record.fields().iter().map(|field| Column::new(field.name(), Some(field.data_type().clone()))).collect();
        let mut model = TableModel {
            db: db.clone(),
            view: View::new(table, record, self.filter),
            pages: Pages::new(self.page_size, self.pages_kept),
            columns,
            headers: BTreeMap::new(),
            choices: BTreeMap::new(),
            strategy: self.strategy,
            hooks: Hooks::default(),
        };
        model.load(0..1).await?;
        Ok(model)
    }
}
