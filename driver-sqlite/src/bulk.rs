//! Many rows at once, in one visit to a worker.

use std::sync::Arc;

use crossql_core::driver::{BulkInsert, Dialect, Rows, Sink};
use crossql_core::{Column, Name, Outcome, Result, Type, Value, ValueRef};
use rusqlite::Connection;

use crate::engine::{Engine, read_only};
use crate::error::convert;
use crate::{SqliteDialect, decode, encode, schema};

/// Starting a statement costs about as much as storing a row. Past this many rows, compiling it costs more.
const ROWS_IN_A_STATEMENT: usize = 32;

pub(crate) struct Bulk {
    dialect: SqliteDialect,
    table: Name,
    /// The statement as far as its first row.
    head: String,
    returning: Option<String>,
    width: usize,
    values: Vec<Value>,
}

impl Bulk {
    pub(crate) fn take(insert: &mut BulkInsert, dialect: SqliteDialect) -> Result<Self> {
        let names = insert.columns().iter().map(|name| dialect.escape_identifier(name)).collect::<Result<Vec<_>>>()?;
        Ok(Self {
            dialect,
            table: insert.table().clone(),
            head: format!("INSERT INTO {} ({}) VALUES ", dialect.escape_name(insert.table())?, names.join(", ")),
            returning: insert.returning().map(str::to_owned),
            width: names.len().max(1),
            values: insert.take_values(),
        })
    }

    pub(crate) fn run(self, engine: &Engine, sink: &mut Sink) -> Result<Outcome> {
        if engine.read_only {
            return Err(read_only());
        }
        if let Some(key) = self.only_row_id_is_wanted(&engine.conn)? {
            return self.insert_for_row_ids(&engine.conn, key, sink).map(Outcome::new);
        }
        let rows = (self.dialect.max_parameters() / self.width).clamp(1, ROWS_IN_A_STATEMENT);
        let (most, rest) = self.values.split_at(self.values.len() - self.values.len() % (rows * self.width));
        Ok(Outcome::new(self.insert(&engine.conn, most, rows, sink)? + self.insert(&engine.conn, rest, 1, sink)?))
    }

    fn sql(&self, rows: usize) -> String {
        let row = format!("({})", vec!["?"; self.width].join(", "));
        format!("{}{}", self.head, vec![row; rows].join(", "))
    }

    /// Inserts `rows` rows with each statement.
    fn insert(&self, conn: &Connection, values: &[Value], rows: usize, sink: &mut Sink) -> Result<u64> {
        let returning = self.returning.as_ref().map(|list| format!(" RETURNING {list}")).unwrap_or_default();
        let mut statement = conn.prepare_cached(&(self.sql(rows) + &returning)).map_err(convert)?;
        let (mut batch, mut count) = (None::<Rows>, 0);
        for values in values.chunks(rows * self.width) {
            encode::bind(&mut statement, values)?;
            let mut returned = statement.raw_query();
            while let Some(row) = returned.next().map_err(convert)? {
                let batch = batch.get_or_insert_with(|| Rows::new(decode::columns(row.as_ref())));
                let columns = batch.columns().clone();
                decode::push_row(batch, &columns, row)?;
                if batch.is_full() {
                    sink.blocking_send(batch.take());
                }
            }
            count += conn.changes();
        }
        batch.into_iter().for_each(|rows| sink.blocking_send(rows));
        Ok(count)
    }

    /// The column, if RETURNING names just the one that holds the row id. The schema is read afresh, under the
    /// transaction's lock.
    fn only_row_id_is_wanted(&self, conn: &Connection) -> Result<Option<Column>> {
        let Some(list) = self.returning.as_ref().filter(|list| !list.contains(',')) else { return Ok(None) };
        let record = schema::record(conn, &self.table)?;
        let key = record.fields().iter().find(|field| field.is_auto_increment());
        let key = key.filter(|key| self.dialect.escape_identifier(key.name()).is_ok_and(|name| name == *list));
        Ok(key.map(|key| Column::new(key.name(), Some(Type::BigInt))))
    }

    /// RETURNING keeps its rows in a temporary table, which costs more than asking for each row's id.
    fn insert_for_row_ids(&self, conn: &Connection, key: Column, sink: &mut Sink) -> Result<u64> {
        let mut statement = conn.prepare_cached(&self.sql(1)).map_err(convert)?;
        let (mut ids, mut count) = (Rows::new(Arc::new([key])), 0);
        for values in self.values.chunks(self.width) {
            encode::bind(&mut statement, values)?;
            // A trigger or an ON CONFLICT IGNORE in the schema can skip a row.
            if statement.raw_execute().map_err(convert)? > 0 {
                ids.push(ValueRef::Int(conn.last_insert_rowid()));
                count += 1;
            }
            if ids.is_full() {
                sink.blocking_send(ids.take());
            }
        }
        sink.blocking_send(ids);
        Ok(count)
    }
}
