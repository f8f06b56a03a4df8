//! Writing edits, all or none, and settling conflicts.

use std::collections::BTreeMap;

use crossql_builder::{col, table};
use crossql_core::{Error, ErrorKind, Executor, Result, Row, Statement, Value};

use super::entry::{Edit, Entry, Rival, Stored, same};
use super::view::Reread;
use super::{EditStrategy, Event, TableModel};
use crate::{Conflict, Resolution, RowFailure, invalid};

/// In the order of writing, so that a unique value is free before it is taken.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Verb {
    Delete,
    Update,
    Insert,
}

struct Write {
    row: usize,
    verb: Verb,
    /// The key that finds the row: empty before an insert, and the new one after a write.
    key: Vec<Value>,
    values: BTreeMap<usize, Value>,
}

impl TableModel {
    /// Writes every pending edit in one transaction: deletes, then updates, then inserts.
    ///
    /// After an error nothing is written and every edit is still pending; [`RowFailure::of`] gives the row and any
    /// conflict. The exception is [`ErrorKind::CommitUnknown`], after which the edits may also be stored.
    ///
    /// After success the rows show what was stored. Under manual submit the table is also read again, so rows may
    /// move; under an automatic strategy they keep their places until a [`refresh`](Self::refresh).
    pub async fn submit_all(&mut self) -> Result<()> {
        let planned = self.pages.dirty().map(|(row, entry)| self.plan(row, entry).map_err(failed(row)));
        let mut writes = planned.collect::<Result<Vec<_>>>()?;
        if writes.is_empty() {
            return Ok(());
        }
        let transaction = self.db.begin().await?;
        let found = match self.send(&transaction, &mut writes).await {
            Ok(found) => found,
            Err(error) => {
                // The first error is the one to report, and a failed rollback discards the connection.
                let _ = transaction.rollback().await;
                return Err(error);
            }
        };
        transaction.commit().await?;
        found.into_iter().rev().for_each(|(row, found)| self.settle(row, found));
        if self.strategy == EditStrategy::OnManualSubmit {
            // The edits are stored and shown, so failing to put the rows in order must not look like a failed submit.
            let _ = self.refresh().await;
        }
        Ok(())
    }

    /// Writes the pending row under an automatic strategy, and does nothing under manual submit.
    pub async fn submit(&mut self) -> Result<()> {
        if self.strategy == EditStrategy::OnManualSubmit { Ok(()) } else { self.submit_all().await }
    }

    /// Tells the model that the view is moving to this row. An automatic strategy then writes any other that is
    /// pending; after an error the view should stay where it was.
    pub async fn move_to(&mut self, row: usize) -> Result<()> {
        let leaves_edits = self.pages.dirty().any(|(dirty, _)| dirty != row);
        if leaves_edits { self.submit().await } else { Ok(()) }
    }

    /// Settles the conflict that the last submit found in this row. It writes nothing.
    ///
    /// Overwriting covers only what that conflict showed: if they change the row again, so does the next submit fail.
    pub fn resolve(&mut self, row: usize, resolution: Resolution) -> Result<()> {
        let unknown = || invalid(format!("no submit has found a conflict in row {row}"));
        let entry = self.pages.get_mut(row).ok_or_else(unknown)?;
        match (entry.rival.take().ok_or_else(unknown)?, resolution) {
            (Rival::Changed(theirs), _) => {
                // Their change may have moved the row, or taken it out of the filter.
                (entry.stored, entry.is_displaced) = (Some(theirs), true);
                if resolution == Resolution::Reload {
                    entry.revert();
                }
            }
            (Rival::Deleted, Resolution::Overwrite) if !entry.is_removed => {
                let Stored { values, labels } = entry.stored.take().ok_or_else(unknown)?;
                for (column, value) in
                    values.into_iter().enumerate().filter(|(at, _)| !self.view.field(*at).is_generated())
                {
                    let label = self.view.join(column).and_then(|(at, _)| labels.get(at)?.clone());
                    entry.edits.entry(column).or_insert(Edit { value, label });
                }
            }
            (Rival::Deleted, _) => {
                self.forget(row);
                return Ok(());
            }
        }
        self.hooks.emit(Event::Changed(row..row + 1));
        Ok(())
    }

    fn plan(&self, row: usize, entry: &Entry) -> Result<Write> {
        let Some(stored) = &entry.stored else {
            let values = self.consult(&self.hooks.insert, entry)?;
            if values.is_empty() {
                return Err(invalid("nothing is set in this new row; set a cell, or remove the row"));
            }
            return Ok(Write { row, verb: Verb::Insert, key: Vec::new(), values });
        };
        let values = self.consult(if entry.is_removed { &self.hooks.delete } else { &self.hooks.update }, entry)?;
        let verb = if entry.is_removed && values.is_empty() { Verb::Delete } else { Verb::Update };
        Ok(Write { row, verb, key: self.identify(stored)?, values })
    }

    /// Gives what each written row now is.
    async fn send(&mut self, db: &Executor, writes: &mut [Write]) -> Result<BTreeMap<usize, Option<Reread>>> {
        // Every row is checked before any is written, or our own cascades would look like someone else's changes.
        for write in writes.iter().filter(|write| write.verb != Verb::Insert) {
            if let Some((rival, conflict)) = self.find_rival(db, write).await.map_err(failed(write.row))? {
                self.pages
                    .get_mut(write.row)
                    .into_iter()
                    .zip([rival])
                    .for_each(|(entry, rival)| entry.rival = Some(rival));
                return Err(conflict.at(write.row));
            }
        }
        writes.sort_by_key(|write| write.verb);
        for write in writes.iter_mut() {
            self.write(db, write).await.map_err(failed(write.row))?;
        }
        let mut found = BTreeMap::new();
        for write in writes.iter() {
            let now = match write.verb {
                Verb::Delete => None,
                _ => self.view.reread(db, write.key.clone()).await.map_err(failed(write.row))?,
            };
            found.insert(write.row, now);
        }
        Ok(found)
    }

    /// Locks the row, and compares it with what was read: the edited cells, or before a delete all of them.
    async fn find_rival(&self, db: &Executor, write: &Write) -> Result<Option<(Rival, Conflict)>> {
        let (entry, names) = (self.entry(write.row)?, self.fields().iter().map(|field| field.name().to_owned()));
        let columns: Vec<_> = names.clone().map(col).collect();
        let lock = table(self.table()).select(columns).filter(self.view.has_key_in([write.key.clone()])).for_update();
        let deleted = || Some((Rival::Deleted, Conflict { columns: Vec::new(), theirs: None }));
        let Some(now) = lock.fetch_optional::<Row>(db).await?.map(|row| row.values()) else { return Ok(deleted()) };
        let collides = |column: usize, theirs: &Value| {
            let is_contested =
                entry.is_removed || entry.edits.get(&column).is_some_and(|ours| !same(&ours.value, theirs));
            is_contested && entry.original(column).is_some_and(|read| !same(read, theirs))
        };
        let theirs: Vec<(String, Value)> = names.zip(now).collect();
        let colliding = theirs.iter().enumerate().filter(|(column, (_, value))| collides(*column, value));
        let columns: Vec<String> = colliding.map(|(_, (name, _))| name.clone()).collect();
        if columns.is_empty() {
            return Ok(None);
        }
        Ok(match self.view.reread(db, write.key.clone()).await? {
            Some(found) => Some((Rival::Changed(found.stored), Conflict { columns, theirs: Some(theirs) })),
            None => deleted(),
        })
    }

    async fn write(&self, db: &Executor, write: &mut Write) -> Result<()> {
        let name = |column: &usize| self.view.field(*column).name();
        let (target, key) = (table(self.table()), self.view.key.iter().map(name));
        let stored: Option<Row> = match write.verb {
            // The row is locked, so if it is gone, one of our own deletes took it along.
            Verb::Delete => {
                return target.delete().filter(self.view.has_key_in([write.key.clone()])).execute(db).await.map(drop);
            }
            Verb::Update if write.values.is_empty() => return Ok(()),
            Verb::Update => {
                let update =
                    write.values.iter().fold(target.update(), |update, (at, value)| update.set(name(at), value));
                update.filter(self.view.has_key_in([write.key.clone()])).returning(key).fetch_optional(db).await?
            }
            Verb::Insert => {
                let values: Vec<&Value> = write.values.values().collect();
                target.insert(write.values.keys().map(name)).values(values).returning(key).fetch_optional(db).await?
            }
        };
        let skipped = "the table did not take it: a trigger, a policy or another edit in this submit is in the way";
        write.key = stored.ok_or_else(|| Error::new(ErrorKind::NoRow, skipped))?.values();
        if write.key.iter().any(Value::is_null) {
            return Err(Error::new(ErrorKind::NotNullViolation, "its key would be NULL; give it a value"));
        }
        Ok(())
    }
}

fn failed(row: usize) -> impl Fn(Error) -> Error {
    move |cause| RowFailure::wrap(row, cause)
}
