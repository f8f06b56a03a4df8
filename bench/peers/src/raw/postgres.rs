//! tokio-postgres.

use std::pin::pin;

use anyhow::Result;
use futures_util::TryStreamExt;
use tokio_postgres::binary_copy::BinaryCopyInWriter;
use tokio_postgres::types::Type;
use tokio_postgres::{Client, NoTls, Row, Statement};

use crate::{INSERT_PREFIX, Item, Operations, SCAN, Site};

pub(crate) struct Raw {
    client: Client,
    read: Statement,
    scan: Statement,
    insert: Statement,
    update: Statement,
    copy: Statement,
    unnest: Statement,
}

impl Raw {
    pub(crate) async fn open(site: &Site) -> Result<Self> {
        let (client, connection) = tokio_postgres::connect(&site.url, NoTls).await?;
        tokio::spawn(connection);
        let arrays = "$1::text[], $2::text[], $3::float8[], $4::int4[], $5::text[]";
        Ok(Self {
            read: client.prepare(&site.backend.read_sql()).await?,
            scan: client.prepare(SCAN).await?,
            insert: client.prepare(&(site.backend.insert_sql(1) + " RETURNING id")).await?,
            update: client.prepare(&site.backend.update_sql()).await?,
            copy: client.prepare("COPY item (name, email, score, stock, note) FROM STDIN BINARY").await?,
            unnest: client.prepare(&format!("{INSERT_PREFIX} SELECT * FROM unnest({arrays}) RETURNING id")).await?,
            client,
        })
    }
}

fn item(row: Row) -> Item {
    Item { id: row.get(0), name: row.get(1), email: row.get(2), score: row.get(3), stock: row.get(4), note: row.get(5) }
}

impl Operations for Raw {
    async fn read(&mut self, id: i64) -> Result<Item> {
        Ok(item(self.client.query_one(&self.read, &[&id]).await?))
    }

    async fn scan(&mut self) -> Result<Vec<Item>> {
        Ok(self.client.query_raw(&self.scan, [0_i32; 0]).await?.map_ok(item).try_collect().await?)
    }

    async fn insert_one(&mut self, new: &Item) -> Result<i64> {
        let row =
            self.client.query_one(&self.insert, &[&new.name, &new.email, &new.score, &new.stock, &new.note]).await;
        Ok(row?.get(0))
    }

    async fn transfer(&mut self, changes: [(i32, i64); 2]) -> Result<u64> {
        let (transaction, mut count) = (self.client.transaction().await?, 0);
        for (amount, id) in changes {
            count += transaction.execute(&self.update, &[&amount, &id]).await?;
        }
        transaction.commit().await?;
        Ok(count)
    }

    async fn insert_many(&mut self, items: &[Item]) -> Result<u64> {
        let types = [Type::VARCHAR, Type::VARCHAR, Type::FLOAT8, Type::INT4, Type::VARCHAR];
        let mut writer = pin!(BinaryCopyInWriter::new(self.client.copy_in(&self.copy).await?, &types));
        for new in items {
            writer.as_mut().write(&[&new.name, &new.email, &new.score, &new.stock, &new.note]).await?;
        }
        Ok(writer.finish().await?)
    }

    async fn insert_many_ids(&mut self, items: &[Item]) -> Result<Vec<i64>> {
        let (names, emails, scores, stocks, notes): (Vec<_>, Vec<_>, Vec<_>, Vec<_>, Vec<_>) =
            items.iter().map(|new| (&new.name, &new.email, new.score, new.stock, &new.note)).collect();
        let rows = self.client.query(&self.unnest, &[&names, &emails, &scores, &stocks, &notes]).await?;
        Ok(rows.iter().map(|row| row.get(0)).collect())
    }
}
