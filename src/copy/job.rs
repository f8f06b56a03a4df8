//! One table to copy.

use crate::{
    Error, ErrorKind, Executor, Expr, Field, Name, Record, Result, Row, Select, Statement, Type, Value, col, sql,
    table, val,
};

pub(super) struct Job {
    pub(super) name: Name,
    pub(super) source: Record,
    pub(super) target: Record,
    pub(super) columns: Vec<Column>,
}

pub(super) struct Column {
    pub(super) source: Field,
    pub(super) target: Field,
    /// The type that holds the source's values on any backend.
    pub(super) portable: Type,
    pub(super) reading: Reading,
    /// Whether it refers to rows that may not be there yet, and so is NULL until every table is filled.
    pub(super) deferred: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Reading {
    Plain,
    /// As the engine's own text, since the driver does not decode it.
    AsText,
    /// As the float that stands for a decimal. A plain read would round it to the column's scale, unseen.
    Unrounded,
}

impl Column {
    pub(super) fn name(&self) -> &str {
        self.source.name()
    }
}

impl Job {
    pub(super) fn new(name: Name, source: Record, columns: Vec<Column>) -> Self {
        Self { name, target: source.clone(), source, columns }
    }

    pub(super) fn select_source(&self, from: &Executor) -> Result<Select> {
        let read = |column: &Column| {
            Ok(match column.reading {
                Reading::Plain => col(column.name()),
                Reading::AsText => col(column.name()).cast(Type::Text),
                Reading::Unrounded => {
                    sql(format!("COALESCE({}, NULL)", from.dialect().escape_identifier(column.name())?)).into()
                }
            })
        };
        Ok(table(&self.name).select(self.columns.iter().map(read).collect::<Result<Vec<Expr>>>()?))
    }

    pub(super) fn select_target(&self) -> Select {
        table(&self.name).select(self.columns.iter().map(|column| match (column.reading, column.target.data_type()) {
            (Reading::AsText, Type::Other(_) | Type::Array(_)) => col(column.name()).cast(Type::Text),
            _ => col(column.name()),
        }))
    }

    /// The columns by which people know a row.
    pub(super) fn key(&self) -> &[String] {
        self.source.primary_index().or_else(|| self.source.keys().next()).map_or(&[], |index| index.columns())
    }

    /// Columns that are copied and that identify a row of the target.
    pub(super) fn target_key(&self) -> Option<&[String]> {
        let is_copied = |name: &String| self.columns.iter().any(|column| column.name() == name);
        self.target.keys().map(|index| index.columns()).find(|columns| columns.iter().all(is_copied))
    }

    /// Takes the target's columns as the engine made them, which may be narrower than their portable types.
    pub(super) fn adopt(&mut self, made: &Record) {
        for column in &mut self.columns {
            made.field(column.name()).into_iter().for_each(|field| column.target = field.clone());
        }
    }

    /// Names a row of [`select_source`](Self::select_source) by its key, or else by its first few cells.
    pub(super) fn identify(&self, row: &Row) -> String {
        let cells = self.columns.iter().zip(row.values());
        let shown =
            cells.filter(|(column, _)| self.key().is_empty() || self.key().iter().any(|key| key == column.name()));
        let cell = |(column, value): (&Column, Value)| format!("`{}` = {value}", column.name());
        let mut text = shown.take(self.key().len().max(3)).map(cell).collect::<Vec<_>>().join(", ");
        if text.len() > 200 {
            text.truncate(text.floor_char_boundary(200));
            text.push('…');
        }
        text
    }

    /// Says which row, and if it is known which column, an error is about.
    pub(super) fn blame(&self, error: Error, row: &Row, column: Option<&str>) -> Error {
        let column = column.or(error.column()).map(str::to_owned);
        let at = column.as_ref().map(|column| format!(", column `{column}`")).unwrap_or_default();
        let context = format!("cannot copy table `{}`, row {}{at}", self.name, self.identify(row));
        error.context(context).with_table(self.name.name()).with_column(column.as_deref())
    }

    /// Says which table an error is about, unless [`blame`](Self::blame) has.
    pub(super) fn own(&self, error: Error) -> Error {
        in_table(&self.name, error)
    }
}

pub(super) fn in_table(name: &Name, error: Error) -> Error {
    let context = format!("cannot copy table `{name}`");
    if error.to_string().starts_with(&context) { error } else { error.context(context).with_table(name.name()) }
}

/// The table's description, or `None` if there is no such table.
pub(super) async fn find(db: &Executor, name: &Name) -> Result<Option<Record>> {
    match db.record(name).await {
        Err(error) if error.kind() == ErrorKind::UnknownTable => Ok(None),
        other => other.map(Some),
    }
}

pub(super) async fn has_rows(db: &Executor, name: &Name) -> Result<bool> {
    Ok(table(name).select([val(1)]).limit(1).fetch_optional::<i64>(db).await?.is_some())
}

/// Refuses a table that has rows.
pub(super) async fn check_empty(to: &Executor, name: &Name) -> Result<()> {
    if !has_rows(to, name).await? {
        return Ok(());
    }
    let message =
        format!("the target's table `{name}` has rows, and a copy never overwrites; empty it, or leave it out");
    Err(Error::new(ErrorKind::AlreadyExists, message).with_table(name.name()))
}
