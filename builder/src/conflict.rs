//! Upserts: what to do when a row is already there, and whether the engine's own way means the same.

use std::sync::Arc;

use crossql_core::driver::{Dialect, Term};
use crossql_core::{Feature, Features, Index, Record, Result};

use crate::render::{Proposal, Renderer, writable};
use crate::update::depends_on_order;
use crate::{Expr, Insert, check_distinct, col, invalid, names, proposed};

#[derive(Debug, Clone)]
pub(crate) struct Conflict {
    pub(crate) target: Vec<String>,
    /// `None` skips the row.
    pub(crate) assignments: Option<Vec<(String, Expr)>>,
    pub(crate) condition: Option<Expr>,
}

/// How an insert is sent.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Way {
    Plain,
    /// With the engine's own upsert.
    Upsert,
    /// A plain insert that, on failing, leaves the conflicting row locked for writing.
    Claim,
    Emulated,
}

/// An upsert that has its target and needs its action, from [`Insert::on_conflict`].
#[derive(Debug, Clone)]
#[must_use = "say what to do with a conflicting row"]
pub struct OnConflict(Insert, Vec<String>);

impl Insert {
    /// Makes it an upsert on the primary key or unique index that has exactly these columns.
    ///
    /// Rows act as if written one after another. The count is the rows inserted or updated, and only those are
    /// returned. A conflict on any other unique key is still an error.
    ///
    /// ```
    /// # use crossql_builder::{col, proposed, table};
    /// let visit = table("page").insert(["url", "hits"]).values(("/", 1))
    ///     .on_conflict(["url"])
    ///     .do_update_with([("hits", col("hits") + proposed("hits"))]);
    /// ```
    pub fn on_conflict(self, target: impl IntoIterator<Item: Into<String>>) -> OnConflict {
        OnConflict(self, names(target))
    }

    /// After `do_update`: updates only if the condition holds, and otherwise skips the row.
    /// It can use [`col`] for the row that is there and [`proposed`] for the new one.
    pub fn update_if(mut self, condition: impl Into<Expr>) -> Self {
        match self.conflict.as_mut().filter(|conflict| conflict.assignments.is_some()) {
            Some(conflict) => conflict.condition = Expr::and_also(conflict.condition.take(), condition),
            None => self.mistake = Some("`update_if` must follow `on_conflict(..).do_update(..)`".to_owned()),
        }
        self
    }

    pub(crate) fn way(&self, dialect: &dyn Dialect, features: Features, record: Option<&Arc<Record>>) -> Result<Way> {
        let native = self.returns_natively(features);
        let Some(conflict) = &self.conflict else { return Ok(if native { Way::Plain } else { Way::Emulated }) };
        let assignments = conflict.assignments.as_deref().unwrap_or_default();
        let mut same = native
            && features.contains(Feature::Upsert)
            && !depends_on_order(assignments, features)
            && !self.rows.has_row_of_defaults();
        if !dialect.spell(Term::RaiseDuplicate)?.is_empty() {
            // This engine's upsert fires on any unique key, counts its own way and returns skipped rows. It means
            // the same only when every row is written, nothing is returned and no other key can conflict.
            let can_conflict = |index: &&Index| {
                index.is_unique() && !conflict.is_on(index) && !self.rows.leaves_to_counter(index, record)
            };
            let alone = record.is_none_or(|record| {
                !record.primary_index().into_iter().chain(record.indexes()).any(|index| can_conflict(&index))
            });
            same &= alone && !assignments.is_empty() && conflict.condition.is_none() && !self.returning.is_wanted();
            same &= !depends_on_order(assignments, Features::default());
        }
        Ok(if same { Way::Upsert } else { Way::Emulated })
    }
}

impl OnConflict {
    /// Skips the row.
    pub fn do_nothing(self) -> Insert {
        self.with(None)
    }

    /// Overwrites these columns with the proposed row's.
    pub fn do_update(self, columns: impl IntoIterator<Item: Into<String>>) -> Insert {
        self.do_update_with(names(columns).into_iter().map(|column| (column.clone(), proposed(column))))
    }

    /// Makes these assignments. They can use [`col`] for the row that is there and [`proposed`] for the new one.
    pub fn do_update_with<C: Into<String>, E: Into<Expr>>(
        self,
        assignments: impl IntoIterator<Item = (C, E)>,
    ) -> Insert {
        self.with(Some(assignments.into_iter().map(|(column, value)| (column.into(), value.into())).collect()))
    }

    fn with(self, assignments: Option<Vec<(String, Expr)>>) -> Insert {
        let Self(mut insert, target) = self;
        if insert.conflict.replace(Box::new(Conflict { target, assignments, condition: None })).is_some() {
            insert.mistake = Some("an insert takes one `on_conflict`".to_owned());
        }
        insert
    }
}

impl Conflict {
    pub(crate) fn check(&self) -> Result<()> {
        if self.target.is_empty() || self.assignments.as_ref().is_some_and(Vec::is_empty) {
            return Err(invalid("an upsert needs at least one column to conflict on, and `do_update` one to assign"));
        }
        check_distinct(self.target.iter().map(String::as_str))?;
        check_distinct(self.assignments.iter().flatten().map(|(column, _)| column.as_str()))
    }

    pub(crate) fn check_against(&self, record: &Arc<Record>) -> Result<()> {
        for column in self
            .target
            .iter()
            .filter(|column| record.field(column).is_none())
            .chain(self.assignments.iter().flatten().map(|(column, _)| column))
        {
            writable(Some(record), column)?;
        }
        if !record.primary_index().into_iter().chain(record.indexes()).any(|index| self.is_on(index)) {
            return Err(invalid(format!(
                "no primary key or unique index has exactly the columns `{}`",
                self.target.join("`, `")
            )));
        }
        Ok(())
    }

    fn is_on(&self, index: &Index) -> bool {
        let columns = index.columns();
        index.is_unique()
            && !index.is_partial()
            && columns.len() == self.target.len()
            && self.target.iter().all(|column| columns.contains(column))
    }

    /// The clause that follows the rows.
    pub(crate) fn render(&self, renderer: &mut Renderer<'_>, way: Way, record: Option<&Arc<Record>>) -> Result<()> {
        let (Some(first), Way::Upsert | Way::Claim) = (self.target.first(), way) else { return Ok(()) };
        let Some(assignments) = &self.assignments else {
            renderer.push(" ON CONFLICT (");
            renderer.identifiers(&self.target)?;
            renderer.push(") DO NOTHING");
            return Ok(());
        };
        renderer.term(Term::OnConflictUpdate, |renderer, _| renderer.identifiers(&self.target))?;
        renderer.proposal = Proposal::Native;
        renderer.qualify_columns(true);
        if !renderer.dialect.spell(Term::RaiseDuplicate)?.is_empty() {
            // Even then, a key that we do not know of may be the one that fired. This fails unless it was the target.
            renderer.identifier(first)?;
            renderer.push(" = ");
            if way == Way::Upsert {
                renderer.push("CASE WHEN ");
                renderer.each(&self.target, " AND ", |renderer, column| {
                    renderer.condition(&col(column).eq(proposed(column)))
                })?;
                renderer.push(" THEN ");
                renderer.identifier(first)?;
                renderer.push(" ELSE ");
            }
            renderer.term(Term::RaiseDuplicate, |renderer, _| renderer.identifier(first))?;
            renderer.push(if way == Way::Upsert { " END, " } else { "" });
        }
        if way == Way::Upsert {
            renderer.assignments(record, assignments)?;
            renderer.clause(" WHERE ", self.condition.as_ref())?;
        }
        renderer.proposal = Proposal::Nothing;
        renderer.qualify_columns(false);
        Ok(())
    }
}
