//! Asking the database about its tables, and remembering the answers for the builder.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use futures_core::future::BoxFuture;

use super::{Risk, compiled_once, locked};
use crate::driver::Alteration;
use crate::{ErrorKind, Executor, Feature, Index, Name, Record, Result, TableKind};

/// How long a change made by another program can go unseen, if no statement trips over it sooner.
const FRESH_FOR: Duration = Duration::from_secs(10);
const MOST_TABLES: usize = 4096;

#[derive(Default)]
pub(super) struct SchemaCache {
    records: Mutex<BTreeMap<Name, (Instant, Arc<Record>)>>,
    generation: AtomicU64,
}

impl SchemaCache {
    /// Counts the schema changes made through this `Database`.
    pub(super) fn generation(&self) -> u64 {
        self.generation.load(Ordering::Acquire)
    }

    pub(super) fn invalidate(&self) {
        let mut records = locked(&self.records);
        self.generation.fetch_add(1, Ordering::AcqRel);
        records.clear();
    }

    pub(super) fn forget_records(&self) {
        locked(&self.records).clear();
    }

    fn get(&self, table: &Name) -> Option<Arc<Record>> {
        locked(&self.records)
            .get(table)
            .filter(|(read, _)| read.elapsed() < FRESH_FOR)
            .map(|(_, record)| record.clone())
    }

    /// Keeps a record, unless the schema has changed since `generation`, when it was asked for.
    fn put(&self, table: Name, record: Arc<Record>, generation: u64) {
        let mut records = locked(&self.records);
        if records.len() >= MOST_TABLES {
            records.clear();
        }
        if generation == self.generation() {
            records.insert(table, (Instant::now(), record));
        }
    }
}

/// Empties the caches when a schema change ends, however it ends.
pub(super) struct ChangingSchema<'a>(&'a Executor);

impl Drop for ChangingSchema<'_> {
    fn drop(&mut self) {
        if let Some(seat) = self.0.seat() {
            seat.state().own_schemas.get_or_insert_default().invalidate();
        }
        self.0.backend.schemas.invalidate();
    }
}

impl Executor {
    /// The tables of one kind, sorted. Those outside the default schema are qualified.
    pub async fn tables(&self, kind: TableKind) -> Result<Vec<Name>> {
        self.require(Feature::Introspection, "list tables")?;
        let (_, mut names) = self.call(Risk::Read, kind, |conn, kind| conn.driver.tables(*kind)).await?;
        names.sort();
        Ok(names)
    }

    /// Describes a table or view as it is now: its columns, indexes and foreign keys.
    pub async fn record(&self, table: impl Into<Name>) -> Result<Record> {
        self.fresh_record(&table.into()).await.map(Arc::unwrap_or_clone)
    }

    /// The names of the table's triggers, sorted.
    pub async fn triggers(&self, table: impl Into<Name>) -> Result<Vec<String>> {
        self.require(Feature::Introspection, "list triggers")?;
        let (_, mut names) = self.call(Risk::Read, table.into(), |conn, table| conn.driver.triggers(table)).await?;
        names.sort();
        Ok(names)
    }

    /// The table's primary key, with its columns in the key's order.
    pub async fn primary_index(&self, table: impl Into<Name>) -> Result<Option<Index>> {
        self.require(Feature::Introspection, "describe a table")?;
        Ok(self.call(Risk::Read, table.into(), |conn, table| conn.driver.primary_index(table)).await?.1)
    }

    /// Moves the counter of the table's auto-increment column past its largest key, so that inserts can generate
    /// keys again after some were given explicitly. It never moves a counter back.
    pub async fn sync_counter(&self, table: impl Into<Name>) -> Result<()> {
        let table = table.into();
        let record = self.fresh_record(&table).await?;
        for field in record.fields().iter().filter(|field| field.is_auto_increment()) {
            let counter = (table.clone(), field.name().to_owned());
            self.call(Risk::Write, counter, |conn, (table, column)| conn.driver.sync_counter(table, column)).await?;
        }
        Ok(())
    }

    pub(crate) fn fresh_record<'a>(&'a self, table: &'a Name) -> BoxFuture<'a, Result<Arc<Record>>> {
        compiled_once(async move {
            self.require(Feature::Introspection, "describe a table")?;
            self.dialect().escape_name(table)?;
            let cache = self.schemas();
            let generation = cache.generation();
            let (table, record) = self.call(Risk::Read, table.clone(), |conn, table| conn.driver.record(table)).await?;
            let record = Arc::new(record);
            cache.put(table, record.clone(), generation);
            Ok(record)
        })
    }

    /// The table's description, perhaps a few seconds old, or `None` if there is no such table or no way to ask.
    pub(crate) async fn known_record(&self, table: &Name) -> Result<Option<Arc<Record>>> {
        if let Some(record) = self.cached_record(table) {
            return Ok(Some(record));
        }
        match self.fresh_record(table).await {
            Err(error)
                if error.code().is_none()
                    && matches!(error.kind(), ErrorKind::UnknownTable | ErrorKind::Unsupported) =>
            {
                Ok(None)
            }
            other => other.map(Some),
        }
    }

    pub(crate) fn cached_record(&self, table: &Name) -> Option<Arc<Record>> {
        self.schemas().get(table)
    }

    pub(crate) fn forget_record(&self, table: &Name) {
        locked(&self.schemas().records).remove(table);
    }

    pub(crate) async fn alter_table(&self, table: Name, change: Alteration) -> Result<bool> {
        let _changing = self.changing_schema();
        Ok(self
            .call(Risk::Write, (table, change), |conn, (table, change)| conn.driver.alter_table(table, change))
            .await?
            .1)
    }

    pub(super) fn schemas(&self) -> Arc<SchemaCache> {
        self.seat().and_then(|seat| seat.state().own_schemas.clone()).unwrap_or_else(|| self.backend.schemas.clone())
    }

    pub(super) fn changing_schema(&self) -> ChangingSchema<'_> {
        ChangingSchema(self)
    }
}
