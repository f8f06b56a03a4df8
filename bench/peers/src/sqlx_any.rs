//! sqlx's `Any` driver, through its pool.

use std::sync::Arc;

use anyhow::{Context, Result};
use futures_util::TryStreamExt;
use sqlx::any::{AnyArguments, AnyPoolOptions, AnyRow};
use sqlx::{Any, AnyPool, AssertSqlSafe, Row};

use crate::item::CHUNK;
use crate::{Backend, Item, Operations, Peer, SCAN, SQLITE_DURABILITY, Site};

#[derive(Clone)]
pub(crate) struct Sqlx {
    pool: AnyPool,
    backend: Backend,
    read: Arc<str>,
    insert: Arc<str>,
    update: Arc<str>,
    chunk: Arc<str>,
    chunk_ids: Arc<str>,
}

impl Sqlx {
    pub(crate) async fn open(site: &Site, peer: Peer) -> Result<Self> {
        sqlx::any::install_default_drivers();
        let backend = site.backend;
        let mut options = AnyPoolOptions::new().test_before_acquire(peer != Peer::SqlxWithoutPing);
        if let Some(size) = site.pool {
            options = options.max_connections(size);
        }
        if backend == Backend::Sqlite {
            options = options.after_connect(|conn, _| {
                Box::pin(async { sqlx::query(SQLITE_DURABILITY).execute(conn).await.map(drop) })
            });
        }
        let returning = if backend == Backend::Postgres { " RETURNING id" } else { "" };
        Ok(Self {
            pool: options.connect(&site.url).await?,
            backend,
            read: backend.read_sql().into(),
            insert: (backend.insert_sql(1) + returning).into(),
            update: backend.update_sql().into(),
            chunk: backend.insert_sql(CHUNK).into(),
            chunk_ids: (backend.insert_sql(CHUNK) + " RETURNING id").into(),
        })
    }
}

type Query = sqlx::query::Query<'static, Any, AnyArguments>;

fn query(sql: &Arc<str>) -> Query {
    sqlx::query(AssertSqlSafe(sql.clone()))
}

fn bind(query: Query, new: &Item) -> Query {
    query.bind(&new.name).bind(&new.email).bind(new.score).bind(new.stock).bind(new.note.as_deref())
}

fn item(row: AnyRow) -> Item {
    Item { id: row.get(0), name: row.get(1), email: row.get(2), score: row.get(3), stock: row.get(4), note: row.get(5) }
}

impl Operations for Sqlx {
    async fn read(&mut self, id: i64) -> Result<Item> {
        Ok(item(query(&self.read).bind(id).fetch_one(&self.pool).await?))
    }

    async fn scan(&mut self) -> Result<Vec<Item>> {
        Ok(sqlx::query(SCAN).fetch(&self.pool).map_ok(item).try_collect().await?)
    }

    async fn insert_one(&mut self, new: &Item) -> Result<i64> {
        let insert = bind(query(&self.insert), new);
        match self.backend {
            Backend::Postgres => Ok(insert.fetch_one(&self.pool).await?.get(0)),
            _ => insert.execute(&self.pool).await?.last_insert_id().context("no id"),
        }
    }

    async fn transfer(&mut self, changes: [(i32, i64); 2]) -> Result<u64> {
        let (mut transaction, mut count) = (self.pool.begin().await?, 0);
        for (amount, id) in changes {
            count += query(&self.update).bind(amount).bind(id).execute(&mut *transaction).await?.rows_affected();
        }
        transaction.commit().await?;
        Ok(count)
    }

    async fn insert_many(&mut self, items: &[Item]) -> Result<u64> {
        let (mut transaction, mut count) = (self.pool.begin().await?, 0);
        for chunk in items.chunks(CHUNK) {
            count += chunk.iter().fold(query(&self.chunk), bind).execute(&mut *transaction).await?.rows_affected();
        }
        transaction.commit().await?;
        Ok(count)
    }

    async fn insert_many_ids(&mut self, items: &[Item]) -> Result<Vec<i64>> {
        let (mut transaction, mut ids) = (self.pool.begin().await?, Vec::new());
        for chunk in items.chunks(CHUNK) {
            let rows = chunk.iter().fold(query(&self.chunk_ids), bind).fetch_all(&mut *transaction).await?;
            ids.extend(rows.iter().map(|row| row.get::<i64, _>(0)));
        }
        transaction.commit().await?;
        Ok(ids)
    }

    async fn crowd(&mut self) -> Result<()> {
        crate::crowd(self).await
    }
}
