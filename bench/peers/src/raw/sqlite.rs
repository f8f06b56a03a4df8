//! rusqlite, blocking the thread that calls it.

use anyhow::Result;
use rusqlite::{Connection, Row, TransactionBehavior};

use crate::{Item, Operations, SCAN, SQLITE_DURABILITY, Site};

pub(crate) struct Raw {
    conn: Connection,
    read: String,
    insert: String,
    update: String,
}

impl Raw {
    pub(crate) fn open(site: &Site) -> Result<Self> {
        let mut conn = Connection::open(site.path())?;
        conn.execute_batch(SQLITE_DURABILITY)?;
        conn.set_transaction_behavior(TransactionBehavior::Immediate);
        let backend = site.backend;
        Ok(Self { conn, read: backend.read_sql(), insert: backend.insert_sql(1), update: backend.update_sql() })
    }

    /// One statement for all the rows, and the connection's last row id in place of RETURNING, which is slower.
    fn insert_all(&mut self, items: &[Item]) -> Result<Vec<i64>> {
        let transaction = self.conn.transaction()?;
        let mut insert = transaction.prepare_cached(&self.insert)?;
        let ids = items.iter().map(|new| insert.insert(values(new))).collect::<Result<_, _>>()?;
        drop(insert);
        transaction.commit()?;
        Ok(ids)
    }
}

fn item(row: &Row<'_>) -> rusqlite::Result<Item> {
    let (id, name, email, score, stock, note) = row.try_into()?;
    Ok(Item { id, name, email, score, stock, note })
}

fn values(new: &Item) -> impl rusqlite::Params {
    (&new.name, &new.email, new.score, new.stock, &new.note)
}

impl Operations for Raw {
    async fn read(&mut self, id: i64) -> Result<Item> {
        Ok(self.conn.prepare_cached(&self.read)?.query_row([id], item)?)
    }

    async fn scan(&mut self) -> Result<Vec<Item>> {
        Ok(self.conn.prepare_cached(SCAN)?.query_map([], item)?.collect::<Result<_, _>>()?)
    }

    async fn insert_one(&mut self, new: &Item) -> Result<i64> {
        Ok(self.conn.prepare_cached(&self.insert)?.insert(values(new))?)
    }

    async fn transfer(&mut self, changes: [(i32, i64); 2]) -> Result<u64> {
        let (transaction, mut count) = (self.conn.transaction()?, 0);
        for change in changes {
            count += transaction.prepare_cached(&self.update)?.execute(change)?;
        }
        transaction.commit()?;
        Ok(count as u64)
    }

    async fn insert_many(&mut self, items: &[Item]) -> Result<u64> {
        Ok(self.insert_all(items)?.len() as u64)
    }

    async fn insert_many_ids(&mut self, items: &[Item]) -> Result<Vec<i64>> {
        self.insert_all(items)
    }
}
