//! Finding rows again by their keys.

use std::collections::HashMap;
use std::sync::Arc;

use crossql_core::driver::{Effect, Rows, Sink};
use crossql_core::{Error, ErrorKind, Executor, Field, Name, Record, Result, Value, ValueRef, internal};

use super::Need;
use crate::render::{self, Proposal, Render, Renderer, Returning, output_name};
use crate::{Expr, Select, all_of, col, table, tuple};

/// How many keys go in one statement.
pub(super) const KEYS_AT_ONCE: usize = 10_000;

/// The columns that identify a row of one table.
#[derive(Clone)]
pub(super) struct Key {
    pub(super) table: Name,
    pub(super) record: Arc<Record>,
    pub(super) columns: Vec<String>,
}

pub(super) const NO_KEY: &str = "it has no primary key or unique NOT NULL index; add one";

impl Key {
    /// The first of the table's keys that `usable` accepts, or else its row id.
    pub(super) fn of(need: Need<'_>, record: &Arc<Record>, usable: impl Fn(&[String]) -> bool) -> Result<Self> {
        let columns = record.keys().map(|key| key.columns().to_vec()).find(|columns| usable(columns));
        let columns = columns.or_else(|| record.row_id().map(|row_id| vec![row_id.to_owned()]));
        let columns = columns.ok_or_else(|| need.refuse(&format!("{NO_KEY}, or drop `.returning(..)`")))?;
        Ok(Self { table: need.table.clone(), record: record.clone(), columns })
    }

    pub(super) fn is_among(&self, keys: &[Vec<Value>]) -> Expr {
        tuple(&self.columns).is_in(keys.iter().map(|key| key.iter().collect::<Vec<_>>()))
    }

    /// Selects the key, then what is to be returned.
    pub(super) fn select(&self, returning: &Returning) -> Result<Select> {
        let key = self.columns.iter().enumerate().map(|(at, column)| col(column).alias(format!("crossql_key{at}")));
        let named = |(position, column): (usize, Expr)| column.output().0.clone().alias(output_name(&column, position));
        let wanted = match returning.columns(Some(&self.record))? {
            Some(columns) => columns.into_iter().enumerate().map(named).collect(),
            None => vec![all_of(self.table.name())],
        };
        Ok(table(&self.table).select(key.chain(wanted)))
    }

    /// Reads the rows that were just written, in the order of `keys`.
    pub(super) async fn read_back(
        &self,
        db: &Executor,
        keys: &[Vec<Value>],
        returning: &Returning,
    ) -> Result<Vec<Rows>> {
        // A plain read could see an old snapshot of a row that the update left unchanged.
        let select = self.select(returning)?.for_update();
        let mut batches = Vec::new();
        for keys in keys.chunks(KEYS_AT_ONCE).chain(keys.is_empty().then_some(keys)) {
            let found = Found::read(db, select.clone().filter(self.is_among(keys)), self.columns.len(), None).await?;
            let places: HashMap<String, (usize, usize)> =
                found.places().map(|place| (self.text(&found.key(place)), place)).collect();
            let mut rows = found.empty();
            for key in keys {
                match places.get(&self.text(key)).filter(|_| found.len() == keys.len()) {
                    Some(place) => found.copy(*place, &mut rows),
                    // The engine may have stored the key in another spelling, which only it can match.
                    None => {
                        let alone = Found::read(
                            db,
                            select.clone().filter(self.is_among(std::slice::from_ref(key))),
                            self.columns.len(),
                            None,
                        )
                        .await?;
                        let place = alone.places().next().filter(|_| alone.len() == 1).ok_or_else(|| self.lost(db))?;
                        alone.copy(place, &mut rows);
                    }
                }
            }
            batches.push(rows);
        }
        Ok(batches)
    }

    fn text(&self, key: &[Value]) -> String {
        self.columns
            .iter()
            .zip(key)
            .map(|(column, value)| key_text(self.record.field(column), value))
            .collect::<Vec<_>>()
            .join("\0")
    }

    /// The key as the engine stores it: a decimal, for one, is rounded.
    pub(super) fn stored(&self, key: Vec<Value>) -> Result<Vec<Value>> {
        let fit = |(column, value): (&String, Value)| {
            self.record.field(column).map_or(Ok(value.clone()), |field| field.fit(value))
        };
        self.columns.iter().zip(key).map(fit).collect()
    }

    pub(super) fn lost(&self, db: &Executor) -> Error {
        internal::forget_record(db, &self.table);
        let message = format!(
            "the write to `{}` is undone: its rows could not be found again by `{}`; a trigger may have moved or skipped one, or the key has changed",
            self.table,
            self.columns.join("`, `"),
        );
        Error::new(ErrorKind::Unsupported, message).with_table(self.table.name())
    }
}

/// Text that is the same for two values that the column holds as one.
pub(crate) fn key_text(field: Option<&Field>, value: &Value) -> String {
    match field.and_then(|field| field.fit(value).ok()).as_ref().unwrap_or(value) {
        Value::Decimal(number) if number.scale() > 0 => {
            number.as_str().trim_end_matches('0').trim_end_matches('.').to_owned()
        }
        Value::Float(number) => (number + 0.0).to_string(),
        other => other.to_string(),
    }
}

/// A select that may use `proposed(..)`, on the table that is being written.
struct Reading<'a>(Select, Option<&'a [(String, Expr)]>);

impl Render for Reading<'_> {
    const EFFECT: Effect = Effect::Read;

    fn render(&self, renderer: &mut Renderer<'_>) -> Result<()> {
        renderer.proposal = self.1.map_or(Proposal::Nothing, |cells| Proposal::Row(cells.to_vec()));
        renderer.top_select(&self.0)
    }
}

/// Rows whose first columns are a key.
pub(super) struct Found {
    batches: Vec<Rows>,
    key_width: usize,
}

impl Found {
    pub(super) async fn read(
        db: &Executor,
        select: Select,
        key_width: usize,
        proposed: Option<&[(String, Expr)]>,
    ) -> Result<Self> {
        let mut sink = Sink::collecting();
        Box::pin(render::send(&Reading(select, proposed), db, &mut sink)).await?;
        Ok(Self { batches: sink.into_batches().collect(), key_width })
    }

    pub(super) fn len(&self) -> usize {
        self.batches.iter().map(Rows::len).sum()
    }

    pub(super) fn places(&self) -> impl Iterator<Item = (usize, usize)> {
        self.batches.iter().enumerate().flat_map(|(batch, rows)| (0..rows.len()).map(move |row| (batch, row)))
    }

    fn cells(&self, (batch, row): (usize, usize)) -> impl Iterator<Item = ValueRef<'_>> {
        self.batches
            .get(batch)
            .into_iter()
            .flat_map(move |rows| (0..rows.columns().len()).filter_map(move |column| rows.get(row, column)))
    }

    pub(super) fn key(&self, place: (usize, usize)) -> Vec<Value> {
        self.cells(place).take(self.key_width).map(ValueRef::to_value).collect()
    }

    pub(super) fn keys(&self) -> Vec<Vec<Value>> {
        self.places().map(|place| self.key(place)).collect()
    }

    /// The row's cells after its key.
    pub(super) fn rest(&self, place: (usize, usize)) -> Vec<Value> {
        self.cells(place).skip(self.key_width).map(ValueRef::to_value).collect()
    }

    /// A batch with the columns after the key, and no rows.
    fn empty(&self) -> Rows {
        Rows::new(
            self.batches
                .first()
                .into_iter()
                .flat_map(|rows| rows.columns().iter().skip(self.key_width))
                .cloned()
                .collect(),
        )
    }

    fn copy(&self, place: (usize, usize), into: &mut Rows) {
        self.cells(place).skip(self.key_width).for_each(|cell| into.push(cell));
    }

    /// Every row, without its key.
    pub(super) fn without_keys(&self) -> Rows {
        let mut rows = self.empty();
        self.places().for_each(|place| self.copy(place, &mut rows));
        rows
    }
}
