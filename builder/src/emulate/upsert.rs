//! An upsert, row by row: insert under a savepoint and, on a duplicate, lock the row at the target and update it.
//!
//! Locking first would race, since a key that is not there yet cannot be locked.

use std::ops::Range;

use crossql_core::driver::{Sink, Term};
use crossql_core::{Error, ErrorKind, Executor, Feature, Field, Result, Value};

use super::insert::Returned;
use super::key::Found;
use super::{Steps, Written};
use crate::conflict::{Conflict, Way};
use crate::render::{self, Returning};
use crate::update::depends_on_order;
use crate::{Expr, Insert, Update, col, invalid, unsupported};

/// How often a row is tried while the row that it conflicts with keeps vanishing before we can lock it.
const TRIES: usize = 4;

pub(super) struct Upsert {
    rows: Returned,
    conflict: Conflict,
}

impl Upsert {
    pub(super) async fn plan(insert: Insert, db: &Executor) -> Result<Self> {
        let conflict = *insert.conflict.clone().ok_or_else(|| invalid("not an upsert"))?;
        let upsert = Self { rows: Returned::plan(insert, db).await?, conflict };
        if let Some(column) = upsert
            .conflict
            .target
            .iter()
            .find(|column| upsert.rows.record.field(column).is_some_and(Field::is_generated))
        {
            return Err(unsupported(format!("an emulated upsert cannot conflict on the generated column `{column}`")));
        }
        // Whatever is wrong with the update is wrong even if no row conflicts.
        if let Some(update) = upsert.update(0) {
            render::online(&update, db).await?;
            if (update.returning.is_wanted() && !db.has_feature(Feature::UpdateReturning))
                || depends_on_order(&update.assignments, db.features())
            {
                update.key(db).await?;
            }
        }
        Ok(upsert)
    }

    /// The update to make if this row conflicts, still without its key.
    fn update(&self, row: usize) -> Option<Update> {
        let insert = &self.rows.insert;
        let cell = |field: &Field| {
            let cell = insert.rows.given(row, field.name()).cloned().or_else(|| Expr::default_of(field))?;
            let stored = cell.as_value().and_then(|value| field.fit(value).ok());
            Some((field.name().to_owned(), stored.map_or(cell, Expr::from)))
        };
        let mut update = Update::new(insert.table.clone());
        update.assignments = self.conflict.assignments.clone()?;
        update.selection.filter = self.conflict.condition.clone();
        update.returning = insert.returning.clone();
        update.proposed = Some(self.rows.record.fields().iter().filter_map(cell).collect());
        Some(update)
    }

    /// Matches the row that this one would conflict with, or is `None` if there can be none.
    fn at_target(&self, row: usize) -> Result<Option<Expr>> {
        let mut condition = None;
        for column in &self.conflict.target {
            let value =
                self.rows.insert.rows.given(row, column).and_then(Expr::as_value).filter(|value| !value.is_null());
            let Some((value, field)) = value.zip(self.rows.record.field(column)) else { return Ok(None) };
            condition = Expr::and_also(condition, col(column).eq(field.fit(value)?));
        }
        Ok(condition)
    }

    /// Inserts under a savepoint. The inner error is one that a conflict may have caused, and has been undone.
    async fn try_insert(&self, rows: Range<usize>, way: Way, db: &Executor) -> Result<Result<Written, Error>> {
        let savepoint = db.begin().await?;
        match Box::pin(self.rows.write_rows(rows, way, &savepoint)).await {
            Ok(written) => savepoint.commit().await.map(|()| Ok(written)),
            // Some engines check a foreign key before they reach the index that has the duplicate.
            Err(error) if matches!(error.kind(), ErrorKind::UniqueViolation | ErrorKind::ForeignKeyViolation) => {
                savepoint.rollback().await.map(|()| Err(error))
            }
            Err(error) => Err(error),
        }
    }

    async fn write_row(&self, row: usize, claim: Way, db: &Executor) -> Result<Written> {
        let (target, mut tries) = (self.at_target(row)?, 0);
        loop {
            tries += 1;
            // The last try is a plain insert, whose error names the key that is really in the way.
            let failure =
                match self.try_insert(row..row + 1, if tries < TRIES { claim } else { Way::Plain }, db).await? {
                    Ok(written) => return Ok(written),
                    Err(failure) => failure,
                };
            if let Some(target) = &target {
                let lookup = self.rows.insert.table.clone().select(&self.conflict.target).filter(target.clone());
                let update = self.update(row);
                let locked = if update.is_some() { lookup.for_update() } else { lookup.for_share() };
                match (Found::read(db, locked, 0, None).await?.len(), update) {
                    (0, _) => {}
                    (_, None) => return Ok(Written::default()),
                    (_, Some(update)) => {
                        let mut sink = Sink::collecting();
                        let outcome = Box::pin(update.filter(target.clone()).perform(db, &mut sink)).await?;
                        return Ok(Written::of(outcome, sink));
                    }
                }
            }
            if tries >= TRIES {
                return Err(failure);
            }
        }
    }
}

impl Steps for Upsert {
    async fn attempt(&self, db: &Executor) -> Result<Written> {
        // A plain insert that fails leaves a shared lock on such an engine, and two that then update would deadlock.
        let claims = self.conflict.assignments.is_some() && !db.dialect().spell(Term::RaiseDuplicate)?.is_empty();
        let way = if claims { Way::Claim } else { Way::Plain };
        let mut written = Written::default();
        for rows in self.rows.batches() {
            if rows.len() > 8
                && let Ok(all_new) = self.try_insert(rows.clone(), way, db).await?
            {
                written.add(all_new);
                continue;
            }
            for row in rows {
                written.add(self.write_row(row, way, db).await?);
            }
        }
        // With every row skipped, the result still has its columns.
        let returning = &self.rows.insert.returning;
        if written.batches.is_empty() && *returning != Returning::Nothing {
            let nothing =
                crate::Select::new(Some(self.rows.insert.table.clone()), returning.columns(Some(&self.rows.record))?);
            written
                .batches
                .push(Found::read(db, nothing.filter(Expr::from(Value::Bool(false))), 0, None).await?.without_keys());
        }
        Ok(written)
    }
}
