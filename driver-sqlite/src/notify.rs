//! Tells subscribers of committed changes.
//!
//! Temporary triggers note each change in a temporary table, which is read after the commit. Unlike SQLite's update
//! hook, that follows savepoints, and sees WITHOUT ROWID tables and a DELETE with no filter.

use std::collections::HashMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};

use crossql_core::driver::{Dialect, NotificationStream, Notifier};
use crossql_core::{Error, ErrorKind, Notification, Result};
use rusqlite::Connection;

use crate::SqliteDialect;
use crate::error::convert;
use crate::schema::{Located, all};
use crate::store::locked;

/// The tables that can have the triggers.
const WATCHABLE: &str =
    "SELECT name FROM sqlite_schema WHERE type = 'table' AND rootpage > 0 AND name NOT GLOB 'sqlite_*'";

/// Refuses what would never be told of.
pub(crate) fn check_watchable(conn: &Connection, table: &str) -> Result<()> {
    Located::find(conn, &table.into())?;
    if all(conn, WATCHABLE, [], |row| row.get::<_, String>(0)).map_err(convert)?.iter().any(|name| name == table) {
        return Ok(());
    }
    let message = format!("cannot watch `{table}`: it is not an ordinary table of the main database");
    Err(Error::new(ErrorKind::Unsupported, message).with_table(table))
}

#[derive(Default)]
pub(crate) struct Hub {
    tables: Mutex<HashMap<String, Notifier>>,
    /// Counts the changes to `tables`.
    version: AtomicU64,
}

impl Hub {
    pub(crate) fn subscribe(&self, table: &str) -> NotificationStream {
        let events = locked(&self.tables).entry(table.to_owned()).or_default().subscribe();
        self.version.fetch_add(1, Ordering::AcqRel);
        events
    }

    fn send(&self, table: &str, event: Notification) {
        let mut tables = locked(&self.tables);
        if tables.get(table).is_some_and(|subscribers| !subscribers.send(event)) {
            tables.remove(table);
            self.version.fetch_add(1, Ordering::AcqRel);
        }
    }
}

/// The triggers that one connection has.
#[derive(Default)]
pub(crate) struct Watch {
    version: u64,
    tables: Vec<String>,
}

impl Watch {
    pub(crate) fn is_behind(&self, hub: &Hub) -> bool {
        self.version != hub.version.load(Ordering::Acquire)
    }

    /// After a schema change the triggers may be gone with their table.
    pub(crate) fn forget(&mut self) {
        self.version = 0;
    }

    pub(crate) fn install(conn: &Connection, hub: &Hub) -> Result<Self> {
        let (dialect, version) = (SqliteDialect::new(), hub.version.load(Ordering::Acquire));
        let names = |sql: &str| all(conn, sql, [], |row| row.get::<_, String>(0)).map_err(convert);
        let mut tables = names(WATCHABLE)?;
        tables.retain(|table| locked(&hub.tables).contains_key(table));
        let mut sql = "CREATE TEMP TABLE IF NOT EXISTS crossql_changes (subject INT, change TEXT);".to_owned();
        for stale in
            names("SELECT name FROM sqlite_temp_schema WHERE type = 'trigger' AND name GLOB 'crossql_watch_*'")?
        {
            sql += &format!("DROP TRIGGER IF EXISTS temp.{};", dialect.escape_identifier(&stale)?);
        }
        for (number, table) in tables.iter().enumerate() {
            let table = dialect.escape_identifier(table)?;
            for change in ["insert", "update", "delete"] {
                sql += &format!(
                    "CREATE TEMP TRIGGER crossql_watch_{version}_{number}_{change} AFTER {change} ON main.{table} BEGIN \
                     INSERT INTO crossql_changes SELECT {number}, '{change}' \
                     WHERE NOT EXISTS (SELECT 1 FROM crossql_changes WHERE subject = {number} AND change = '{change}'); END;"
                );
            }
        }
        conn.execute_batch(&sql).map_err(convert)?;
        Ok(Self { version, tables })
    }

    /// Sends what the transaction that has just ended changed, which is nothing if it rolled back.
    pub(crate) fn publish(&self, conn: &Connection, hub: &Hub) {
        if self.tables.is_empty() {
            return;
        }
        match all(conn, "DELETE FROM temp.crossql_changes RETURNING subject, change", [], |row| {
            <(u32, String)>::try_from(row)
        }) {
            Ok(changes) => {
                for (number, change) in changes {
                    self.tables.get(number as usize).inspect(|table| hub.send(table, Notification::Message(change)));
                }
            }
            Err(_) => self.tables.iter().for_each(|table| hub.send(table, Notification::Missed)),
        }
    }
}
