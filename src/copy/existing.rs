//! Filling tables that the target has already: their columns, and an order that their foreign keys allow.

use super::job::{Job, check_empty, find};
use crate::{Error, ErrorKind, Executor, ForeignKey, RecordKind, Result};

pub(super) async fn plan(mut jobs: Vec<Job>, to: &Executor) -> Result<Vec<Job>> {
    for job in &mut jobs {
        let name = &job.name;
        let refuse = |kind, message: String| Error::new(kind, message).with_table(name.name());
        let record = find(to, name).await?.ok_or_else(|| {
            refuse(ErrorKind::UnknownTable, format!("the target has no table `{name}`; create it, or leave it out"))
        })?;
        if matches!(record.kind(), RecordKind::View | RecordKind::NonTransactional) {
            let message =
                format!("the target's `{name}` is a view or has no transactions, so a copy could not be undone");
            return Err(refuse(ErrorKind::Unsupported, message));
        }
        check_empty(to, name).await?;
        if let Some(column) = job.columns.iter().find(|column| record.field(column.name()).is_none()) {
            let message =
                format!("the target's `{name}` has no column `{}`, whose values would be lost", column.name());
            return Err(refuse(ErrorKind::UnknownColumn, message).with_column(column.name()));
        }
        job.columns.retain(|column| record.field(column.name()).is_some_and(|field| !field.is_generated()));
        job.target = record;
    }
    Ok(parents_first(jobs))
}

/// A key to the table itself or to a later one is deferred, where its columns allow that.
fn parents_first(mut waiting: Vec<Job>) -> Vec<Job> {
    let mut ordered = Vec::new();
    while !waiting.is_empty() {
        let open = |job: &Job| -> Vec<ForeignKey> {
            let is_open = |key: &&ForeignKey| waiting.iter().any(|other| other.name == *key.parent());
            job.target.foreign_keys().iter().filter(is_open).cloned().collect()
        };
        let is_free = |job: &Job| open(job).iter().all(|key| *key.parent() == job.name);
        let can_wait =
            |job: &Job| open(job).iter().all(|key| *key.parent() == job.name || deferrable(job, key).next().is_some());
        // With neither, only the engine's own deferred constraints can let the rows in.
        let next = waiting.iter().position(is_free).or_else(|| waiting.iter().position(can_wait)).unwrap_or(0);
        let keys = waiting.get(next).map(open).unwrap_or_default();
        let mut job = waiting.remove(next);
        let deferred: Vec<&String> = keys.iter().flat_map(|key| deferrable(&job, key).collect::<Vec<_>>()).collect();
        for column in &mut job.columns {
            column.deferred = deferred.iter().any(|name| *name == column.name());
        }
        ordered.push(job);
    }
    ordered
}

/// The columns of the key that can be NULL for a while, in a table whose rows can be found again.
fn deferrable<'k>(job: &Job, key: &'k ForeignKey) -> impl Iterator<Item = &'k String> {
    let has_key = job.target_key().is_some();
    key.columns().iter().filter(move |name| has_key && job.target.field(name).is_some_and(|field| field.is_nullable()))
}
