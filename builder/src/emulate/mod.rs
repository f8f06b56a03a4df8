//! Writes that take several statements, with the result that one would have had.
//!
//! The steps share a transaction and hold its connection throughout. Whatever makes one impossible is found before
//! anything is written, and rows reach the caller only once the whole has succeeded.

mod delete;
mod insert;
mod key;
mod update;
mod upsert;

use std::sync::Arc;

use crossql_core::driver::{Rows, Sink};
use crossql_core::{
    Error, ErrorKind, Executor, Feature, Name, Outcome, Record, RecordKind, Result, Support, TransactionOptions,
    internal,
};

pub(crate) use self::insert::{insert, insert_selected};
pub(crate) use self::key::key_text;
use crate::unsupported;

/// How often the steps start again after a deadlock, when the transaction is their own.
const ATTEMPTS: u32 = 12;

/// What some steps did.
#[derive(Default)]
pub(crate) struct Written {
    count: u64,
    batches: Vec<Rows>,
}

impl Written {
    fn add(&mut self, more: Self) {
        self.count += more.count;
        self.batches.extend(more.batches);
    }

    fn of(outcome: Outcome, sink: Sink) -> Self {
        Self { count: outcome.rows_affected(), batches: sink.into_batches().collect() }
    }

    async fn deliver(self, sink: &mut Sink) -> Outcome {
        for rows in self.batches {
            sink.send(rows).await;
        }
        Outcome::new(self.count)
    }
}

/// A write in several steps.
pub(crate) trait Steps: Sync {
    fn attempt(&self, transaction: &Executor) -> impl Future<Output = Result<Written>> + Send;
}

/// Runs the steps, all or nothing. They hold locks for longer than one statement would, so a deadlock among them is
/// ours to retry, unless the transaction is the caller's.
pub(crate) async fn atomically(write: &impl Steps, db: &Executor, sink: &mut Sink) -> Result<Outcome> {
    let mut attempt = 1;
    loop {
        let steps = internal::steps(db, TransactionOptions::new()).await?;
        let result = Box::pin(write.attempt(&steps)).await;
        match steps.conclude(result).await {
            Err(error) if error.kind() == ErrorKind::Deadlock && !db.in_transaction() && attempt < ATTEMPTS => {}
            other => return Ok(other?.deliver(sink).await),
        }
        internal::back_off(attempt, 250).await;
        attempt += 1;
    }
}

/// The schema of a table that is about to be written, or `None` if the driver cannot tell.
pub(crate) async fn target_record(db: &Executor, table: &Name) -> Result<Option<Arc<Record>>> {
    if let Some(record) = internal::cached_record(db, table) {
        return Ok(Some(record));
    }
    match Box::pin(db.record(table)).await {
        Err(error) if error.kind() == ErrorKind::Unsupported => Ok(None),
        other => other.map(|record| Some(Arc::new(record))),
    }
}

/// What a refusal is about.
#[derive(Clone, Copy)]
struct Need<'a> {
    table: &'a Name,
    feature: Feature,
    action: &'static str,
}

impl Need<'_> {
    fn refuse(self, why: &str) -> Error {
        unsupported(format!("cannot {} `{}`: {why}", self.action, self.table)).with_table(self.table.name())
    }

    /// What `plan` makes of the table's schema. A refusal stands only if a fresh schema confirms it.
    async fn plan<T>(self, db: &Executor, plan: impl Fn(&Arc<Record>) -> Result<T>) -> Result<(Arc<Record>, T)> {
        if db.features().without(self.feature).support(self.feature) == Support::Unsupported {
            return Err(self.refuse("the database cannot do it, and the driver lacks what an emulation needs"));
        }
        let checked = |record: Arc<Record>| match record.kind() {
            RecordKind::NonTransactional => {
                Err(self.refuse("its storage engine has no transactions; convert the table to one that has"))
            }
            _ => plan(&record).map(|planned| (record, planned)),
        };
        if let Some(Ok(planned)) = internal::cached_record(db, self.table).map(checked) {
            return Ok(planned);
        }
        checked(Arc::new(db.record(self.table).await?))
    }
}
