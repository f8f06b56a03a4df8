//! The application's part in a model's work: events for views, and hooks around writes.

use std::collections::BTreeMap;
use std::ops::Range;

use crossql_core::{Column, ColumnIndex, Field, FromValue, Result, Value};

use super::TableModel;
use super::entry::Entry;

/// A change that a view should show. Positions are those that hold when the event is sent.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Event {
    /// Any row may have changed, and so may their number.
    Reset,
    /// The values or the state of these rows changed, or some of them were loaded again.
    Changed(Range<usize>),
    /// These rows were inserted or fetched.
    Inserted(Range<usize>),
    /// The rows that had these positions are gone.
    Removed(Range<usize>),
    /// This column's header changed.
    Header(usize),
}

/// A row as a hook sees it: new, or about to be written.
#[derive(Debug)]
pub struct Draft<'a> {
    columns: &'a [Column],
    fields: &'a [Field],
    original: Option<&'a [Value]>,
    pub(super) changes: BTreeMap<usize, Value>,
}

impl Draft<'_> {
    /// Reads a column as it will be written. One that a new row leaves to its default reads as NULL.
    pub fn get<T: FromValue>(&self, column: impl ColumnIndex) -> Result<T> {
        let at = column.position(self.columns)?;
        self.changes.get(&at).map_or_else(|| self.original(at), Value::get)
    }

    /// Reads a column as it was before the edits. In a new row that is NULL.
    pub fn original<T: FromValue>(&self, column: impl ColumnIndex) -> Result<T> {
        let at = column.position(self.columns)?;
        self.original.and_then(|values| values.get(at)).unwrap_or(&Value::Null).get()
    }

    /// Whether the write will name this column.
    pub fn is_set(&self, column: impl ColumnIndex) -> Result<bool> {
        Ok(self.changes.contains_key(&column.position(self.columns)?))
    }

    /// Sets a column.
    pub fn set(&mut self, column: impl ColumnIndex, value: impl Into<Value>) -> Result<()> {
        let at = column.position(self.columns)?;
        self.changes.insert(at, self.fields[at].fit(value)?);
        Ok(())
    }

    /// Leaves a column out of the write.
    pub fn unset(&mut self, column: impl ColumnIndex) -> Result<()> {
        self.changes.remove(&column.position(self.columns)?);
        Ok(())
    }
}

pub(super) type Hook = Box<dyn Fn(&mut Draft<'_>) -> Result<()> + Send + Sync>;
type Listener = Box<dyn Fn(&Event) + Send + Sync>;

#[derive(Default)]
pub(super) struct Hooks {
    listeners: Vec<Listener>,
    pub(super) prime: Vec<Hook>,
    pub(super) insert: Vec<Hook>,
    pub(super) update: Vec<Hook>,
    pub(super) delete: Vec<Hook>,
}

impl Hooks {
    pub(super) fn emit(&self, event: Event) {
        self.listeners.iter().for_each(|listener| listener(&event));
    }
}

impl TableModel {
    /// Adds a listener for changes. It is called in the middle of the model's own calls, so send the event on.
    pub fn on_event(&mut self, listener: impl Fn(&Event) + Send + Sync + 'static) {
        self.hooks.listeners.push(Box::new(listener));
    }

    /// Adds a hook that fills in each new row, before anyone edits it.
    pub fn prime_insert(&mut self, hook: impl Fn(&mut Draft<'_>) -> Result<()> + Send + Sync + 'static) {
        self.hooks.prime.push(Box::new(hook));
    }

    /// Adds a hook that can change a row that is about to be inserted, or veto the submit with an error.
    ///
    /// Hooks run at each attempt, before anything is sent. What they change is written, but is not kept as an edit.
    pub fn before_insert(&mut self, hook: impl Fn(&mut Draft<'_>) -> Result<()> + Send + Sync + 'static) {
        self.hooks.insert.push(Box::new(hook));
    }

    /// Like [`before_insert`](Self::before_insert), for a row that is about to be updated.
    pub fn before_update(&mut self, hook: impl Fn(&mut Draft<'_>) -> Result<()> + Send + Sync + 'static) {
        self.hooks.update.push(Box::new(hook));
    }

    /// Like [`before_insert`](Self::before_insert), for a row that is about to be deleted. If the hook sets any
    /// column, the row is updated instead, which makes a soft delete.
    pub fn before_delete(&mut self, hook: impl Fn(&mut Draft<'_>) -> Result<()> + Send + Sync + 'static) {
        self.hooks.delete.push(Box::new(hook));
    }

    /// The columns to write for a row, once the hooks have had their say.
    pub(super) fn consult(&self, hooks: &[Hook], entry: &Entry) -> Result<BTreeMap<usize, Value>> {
        let edits = entry.edits.iter().filter(|_| !entry.is_removed);
        let mut draft = Draft {
            columns: &self.columns,
            fields: self.fields(),
            original: entry.stored.as_ref().map(|stored| &stored.values[..]),
            changes: edits.map(|(column, edit)| (*column, edit.value.clone())).collect(),
        };
        hooks.iter().try_for_each(|hook| hook(&mut draft))?;
        Ok(draft.changes)
    }
}
