//! crossql, through its pool with the default options. The same code runs on every backend.

use anyhow::{Context, Result};
use crossql::prelude::*;
use crossql::{Insert, Options};
use peers::{Backend, Item, Operations, SCAN, Site};

const READ: &str = "SELECT id, name, email, score, stock, note FROM item WHERE id = ?";

#[derive(Clone)]
pub struct Ours(pub Database);

/// An [`Item`] as `#[derive(FromRow)]` reads it, which is by column name.
#[derive(FromRow)]
pub struct Stored {
    id: i64,
    name: String,
    email: String,
    score: f64,
    stock: i32,
    note: Option<String>,
}

impl From<Stored> for Item {
    fn from(Stored { id, name, email, score, stock, note }: Stored) -> Self {
        Self { id, name, email, score, stock, note }
    }
}

pub fn options(site: &Site) -> Options {
    let durability = if site.backend == Backend::Sqlite { "?synchronous=off" } else { "" };
    let options = crossql::options(format!("{}{durability}", site.url));
    site.pool.into_iter().fold(options, |options, size| options.max_connections(size as usize))
}

pub fn insert() -> Insert {
    table("item").insert(["name", "email", "score", "stock", "note"])
}

pub fn cells(new: &Item) -> (&str, &str, f64, i32, Option<&str>) {
    (&new.name, &new.email, new.score, new.stock, new.note.as_deref())
}

impl Operations for Ours {
    async fn read(&mut self, id: i64) -> Result<Item> {
        Ok(sql(READ).bind(id).fetch_one::<Stored>(&self.0).await?.into())
    }

    async fn read_built(&mut self, id: i64) -> Result<Item> {
        let select = table("item").select(["id", "name", "email", "score", "stock", "note"]).filter(col("id").eq(id));
        Ok(select.fetch_one::<Stored>(&self.0).await?.into())
    }

    async fn scan(&mut self) -> Result<Vec<Item>> {
        Ok(sql(SCAN).fetch_all::<Stored>(&self.0).await?.into_iter().map(Item::from).collect())
    }

    async fn insert_one(&mut self, new: &Item) -> Result<i64> {
        insert().values(cells(new)).execute(&self.0).await?.last_insert_id().context("no id")
    }

    async fn transfer(&mut self, changes: [(i32, i64); 2]) -> Result<u64> {
        let (transaction, mut count) = (self.0.begin().await?, 0);
        for (amount, id) in changes {
            let update = sql("UPDATE item SET stock = stock + ? WHERE id = ?").bind(amount).bind(id);
            count += update.execute(&transaction).await?.rows_affected();
        }
        transaction.commit().await?;
        Ok(count)
    }

    async fn insert_many(&mut self, items: &[Item]) -> Result<u64> {
        Ok(insert().rows(items.iter().map(cells)).execute(&self.0).await?.rows_affected())
    }

    async fn insert_many_ids(&mut self, items: &[Item]) -> Result<Vec<i64>> {
        Ok(insert().rows(items.iter().map(cells)).returning_key().fetch_all(&self.0).await?)
    }

    async fn crowd(&mut self) -> Result<()> {
        peers::crowd(self).await
    }
}
