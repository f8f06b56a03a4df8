//! UPDATE ... RETURNING: a locking read of the keys, an update by key, and a second read.
//!
//! If the key itself is assigned, or the engine would let one assignment see another, the first read also computes
//! the new values, and each row is then given its own.

use crossql_core::driver::Sink;
use crossql_core::{Executor, Feature, Field, Result, Value};

use super::key::{Found, KEYS_AT_ONCE, Key};
use super::{Need, Steps, Written};
use crate::expr::Op;
use crate::render::{self, Returning, writable};
use crate::update::{Selection, depends_on_order};
use crate::{Expr, Update};

impl Update {
    pub(super) fn need(&self) -> Result<Need<'_>> {
        let action = if self.returning.is_wanted() { "return the updated rows of" } else { "assign simultaneously in" };
        Ok(Need { table: self.table.target()?, feature: Feature::UpdateReturning, action })
    }

    /// A key that the update leaves alone if there is one, and otherwise one whose new value we can compute.
    pub(super) async fn key(&self, db: &Executor) -> Result<Key> {
        let need = self.need()?;
        let planned = need.plan(db, |record| {
            let stays =
                |column: &String| !self.assigns(column) && !record.field(column).is_some_and(Field::is_generated);
            let known = |columns: &[String]| {
                !columns.iter().any(|column| record.field(column).is_some_and(Field::is_generated))
            };
            // A row id may be another name for the key that is assigned.
            match record.keys().any(|key| key.columns().iter().all(stays)) {
                true => Key::of(need, record, |columns| columns.iter().all(stays)),
                false => Key::of(need, record, known),
            }
        });
        Ok(planned.await?.1)
    }

    fn assigns(&self, column: &str) -> bool {
        self.assignments.iter().any(|(assigned, _)| assigned == column)
    }

    /// This update, for the rows with these keys.
    fn on(&self, key: &Key, keys: &[Vec<Value>]) -> Self {
        Self {
            selection: Selection::default().and(key.is_among(keys)),
            returning: Returning::Nothing,
            ..self.clone_without_filter()
        }
    }

    fn clone_without_filter(&self) -> Self {
        Self { assignments: self.assignments.clone(), proposed: self.proposed.clone(), ..Self::new(self.table.clone()) }
    }
}

impl Steps for Update {
    async fn attempt(&self, db: &Executor) -> Result<Written> {
        let key = self.key(db).await?;
        // Whatever is wrong with the statement is wrong even if no row matches.
        render::online(&self.clone_without_filter(), db).await?;
        let row_by_row =
            key.columns.iter().any(|column| self.assigns(column)) || depends_on_order(&self.assignments, db.features());
        let mut select = key.select(&Returning::Nothing)?.for_update();
        select.filter = self.selection.filter.clone();
        for (column, expr) in self.assignments.iter().filter(|_| row_by_row) {
            let field = writable(Some(&key.record), column)?;
            select = select.column(Expr::apply(Op::Assigned(field.cloned().map(Box::new)), [expr.clone()]));
        }
        let found = Found::read(db, select, key.columns.len(), self.proposed.as_deref()).await?;

        let (mut keys, mut count) = (found.keys(), 0);
        if row_by_row {
            for (place, row_key) in found.places().zip(&mut keys) {
                let (mut update, values) = (self.on(&key, std::slice::from_ref(row_key)), found.rest(place));
                for ((column, expr), value) in update.assignments.iter_mut().zip(values) {
                    key.columns
                        .iter()
                        .zip(&mut *row_key)
                        .filter(|(part, _)| *part == column)
                        .for_each(|(_, part)| *part = value.clone());
                    *expr = value.into();
                }
                *row_key = key.stored(std::mem::take(row_key))?;
                count += render::send(&update, db, &mut Sink::default()).await?.rows_affected();
            }
        } else {
            // A later statement's subquery would see what an earlier one wrote.
            let reads_tables = self
                .assignments
                .iter()
                .any(|(_, expr)| expr.has_subquery() || expr.has_op(|op| matches!(op, Op::Raw(_))));
            // It is sent even for no rows, since some of its mistakes are the engine's to find.
            let none = keys.is_empty().then_some(&keys[..]);
            for keys in keys.chunks(if reads_tables { usize::MAX } else { KEYS_AT_ONCE }).chain(none) {
                count += render::send(&self.on(&key, keys), db, &mut Sink::default()).await?.rows_affected();
            }
        }
        if count != keys.len() as u64 {
            return Err(key.lost(db));
        }
        let batches =
            if self.returning.is_wanted() { key.read_back(db, &keys, &self.returning).await? } else { Vec::new() };
        Ok(Written { count, batches })
    }
}
