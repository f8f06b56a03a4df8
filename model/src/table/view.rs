//! The query behind a model: its table, joins and filter.

use crossql_builder::{Expr, Select, case_when, col, table, tuple};
use crossql_core::{Executor, Field, Name, Record, Result, Row, Statement, Value};

use super::SortOrder;
use super::entry::Stored;
use crate::{JoinMode, Relation};

#[derive(Clone)]
pub(super) struct View {
    pub(super) table: Name,
    pub(super) record: Record,
    /// The columns that identify a row, if any do.
    pub(super) key: Vec<usize>,
    pub(super) joins: Vec<Join>,
    pub(super) filter: Option<Expr>,
    pub(super) sort: Vec<(usize, SortOrder)>,
}

#[derive(Clone)]
pub(super) struct Join {
    pub(super) column: usize,
    pub(super) relation: Relation,
    /// The parent's label column.
    pub(super) label: Field,
    /// The label's name in the query, which nothing else there has.
    pub(super) name: String,
}

/// A row read by its key.
pub(super) struct Reread {
    pub(super) stored: Stored,
    pub(super) passes_filter: bool,
}

impl Join {
    fn key_name(&self) -> String {
        format!("crossql_key_{}", self.column)
    }
}

impl View {
    pub(super) fn new(table: Name, record: Record, filter: Option<Expr>) -> Self {
        // A primary key that can hold NULL still identifies the rows in which it does not.
        let names = record.keys().next().or(record.primary_index()).map_or(&[][..], |index| index.columns());
        let position = |name: &String| record.fields().iter().position(|field| field.name() == name);
        let key = names.iter().map(position).collect::<Option<_>>().unwrap_or_default();
        Self { table, record, key, joins: Vec::new(), filter, sort: Vec::new() }
    }

    /// `column` is a position that was checked.
    pub(super) fn field(&self, column: usize) -> &Field {
        &self.record.fields()[column]
    }

    pub(super) fn column(&self, column: usize) -> Expr {
        col((self.table.name(), self.field(column).name()))
    }

    /// A column's join, and the place of its label in a stored row.
    pub(super) fn join(&self, column: usize) -> Option<(usize, &Join)> {
        self.joins.iter().enumerate().find(|(_, join)| join.column == column)
    }

    pub(super) fn key_of(&self, stored: &Stored) -> Vec<Value> {
        self.key.iter().filter_map(|column| stored.values.get(*column).cloned()).collect()
    }

    pub(super) fn has_key_in(&self, keys: impl IntoIterator<Item = Vec<Value>>) -> Expr {
        tuple(self.key.iter().map(|column| col(self.field(*column).name()))).is_in(keys)
    }

    /// Each parent is joined as a subquery of two renamed columns, so that no name in a filter becomes ambiguous.
    fn joined(&self, columns: impl IntoIterator<Item = Expr>) -> Select {
        self.joins.iter().fold(table(&self.table).select(columns), |select, join| {
            let relation = &join.relation;
            let parent = table(relation.table())
                .select([col(relation.key()).alias(join.key_name()), col(relation.label()).alias(&join.name)])
                .alias(format!("crossql_parent_{}", join.column));
            select.left_join(parent, col(join.key_name()).eq(self.column(join.column)))
        })
    }

    fn condition(&self) -> Option<Expr> {
        let inner = self.joins.iter().filter(|join| join.relation.mode() == JoinMode::Inner);
        inner.map(|join| !col(join.key_name()).is_null()).chain(self.filter.clone()).reduce(|all, next| all & next)
    }

    /// These expressions, of the rows that the model shows.
    pub(super) fn select(&self, columns: impl IntoIterator<Item = Expr>) -> Select {
        self.condition().into_iter().fold(self.joined(columns), Select::filter)
    }

    /// What [`decode`](Self::decode) reads.
    pub(super) fn outputs(&self) -> Vec<Expr> {
        let own = (0..self.record.fields().len()).map(|column| self.column(column));
        own.chain(self.joins.iter().flat_map(|join| [col(join.key_name()), col(&join.name)])).collect()
    }

    pub(super) fn decode(&self, row: &Row) -> Stored {
        let mut values = row.values();
        let joined = values.split_off(self.record.fields().len().min(values.len()));
        let labels = joined.as_chunks().0.iter().map(|[key, label]| (!key.is_null()).then(|| label.clone())).collect();
        Stored { values, labels }
    }

    /// The row with this key, whatever the filter says.
    pub(super) async fn reread(&self, db: &Executor, key: Vec<Value>) -> Result<Option<Reread>> {
        let verdict = self.condition().map(|condition| case_when(condition, 1).otherwise(0));
        let (outputs, is_filtered) = (self.outputs(), verdict.is_some());
        let width = outputs.len();
        let select = self.joined(outputs.into_iter().chain(verdict)).filter(self.has_key_in([key]));
        let Some(row) = select.fetch_optional::<Row>(db).await? else { return Ok(None) };
        Ok(Some(Reread { stored: self.decode(&row), passes_filter: !is_filtered || row.get(width)? }))
    }
}
