//! mysql_async.

use anyhow::{Context, Result};
use mysql_async::prelude::Queryable;
use mysql_async::{Conn, Opts, OptsBuilder, Statement, TxOpts, Value};

use crate::item::CHUNK;
use crate::{Item, Operations, SCAN, Site};

pub(crate) struct Raw {
    conn: Conn,
    read: Statement,
    scan: Statement,
    insert: Statement,
    update: Statement,
    chunk: Statement,
    chunk_ids: Statement,
}

impl Raw {
    pub(crate) async fn open(site: &Site) -> Result<Self> {
        // It would otherwise move to the server's Unix socket, while the others stay on TCP.
        let mut conn = Conn::new(OptsBuilder::from_opts(Opts::from_url(&site.url)?).prefer_socket(false)).await?;
        Ok(Self {
            read: conn.prep(site.backend.read_sql()).await?,
            scan: conn.prep(SCAN).await?,
            insert: conn.prep(site.backend.insert_sql(1)).await?,
            update: conn.prep(site.backend.update_sql()).await?,
            chunk: conn.prep(site.backend.insert_sql(CHUNK)).await?,
            chunk_ids: conn.prep(site.backend.insert_sql(CHUNK) + " RETURNING id").await?,
            conn,
        })
    }
}

fn item((id, name, email, score, stock, note): (i64, String, String, f64, i32, Option<String>)) -> Item {
    Item { id, name, email, score, stock, note }
}

fn values(items: &[Item]) -> Vec<Value> {
    let row = |new: &Item| {
        [(&new.name).into(), (&new.email).into(), new.score.into(), new.stock.into(), new.note.as_deref().into()]
    };
    items.iter().flat_map(row).collect()
}

impl Operations for Raw {
    async fn read(&mut self, id: i64) -> Result<Item> {
        self.conn.exec_first(&self.read, (id,)).await?.map(item).context("no such row")
    }

    async fn scan(&mut self) -> Result<Vec<Item>> {
        Ok(self.conn.exec_map(&self.scan, (), item).await?)
    }

    async fn insert_one(&mut self, new: &Item) -> Result<i64> {
        self.conn.exec_drop(&self.insert, values(std::slice::from_ref(new))).await?;
        Ok(self.conn.last_insert_id().context("no id")?.try_into()?)
    }

    async fn transfer(&mut self, changes: [(i32, i64); 2]) -> Result<u64> {
        let (mut transaction, mut count) = (self.conn.start_transaction(TxOpts::new()).await?, 0);
        for change in changes {
            transaction.exec_drop(&self.update, change).await?;
            count += transaction.affected_rows();
        }
        transaction.commit().await?;
        Ok(count)
    }

    async fn insert_many(&mut self, items: &[Item]) -> Result<u64> {
        let (mut transaction, mut count) = (self.conn.start_transaction(TxOpts::new()).await?, 0);
        for chunk in items.chunks(CHUNK) {
            transaction.exec_drop(&self.chunk, values(chunk)).await?;
            count += transaction.affected_rows();
        }
        transaction.commit().await?;
        Ok(count)
    }

    async fn insert_many_ids(&mut self, items: &[Item]) -> Result<Vec<i64>> {
        let (mut transaction, mut ids) = (self.conn.start_transaction(TxOpts::new()).await?, Vec::new());
        for chunk in items.chunks(CHUNK) {
            ids.extend(transaction.exec::<i64, _, _>(&self.chunk_ids, values(chunk)).await?);
        }
        transaction.commit().await?;
        Ok(ids)
    }
}
