//! Diesel's `MultiConnection`: one held connection, blocking the thread that calls it.

use anyhow::Result;
use diesel::connection::SimpleConnection;
use diesel::prelude::*;

use crate::item::CHUNK;
use crate::{Backend, Item, Operations, SQLITE_DURABILITY, Site};

diesel::table! {
    item {
        id -> BigInt,
        name -> Text,
        email -> Text,
        score -> Double,
        stock -> Integer,
        note -> Nullable<Text>,
    }
}

#[derive(diesel::MultiConnection)]
pub enum Multi {
    Postgres(PgConnection),
    Mariadb(diesel::MariadbConnection),
    Sqlite(SqliteConnection),
}

#[derive(Insertable)]
#[diesel(table_name = item, treat_none_as_default_value = false)]
struct New<'a> {
    name: &'a str,
    email: &'a str,
    score: f64,
    stock: i32,
    note: Option<&'a str>,
}

impl<'a> From<&'a Item> for New<'a> {
    fn from(Item { name, email, score, stock, note, .. }: &'a Item) -> Self {
        Self { name, email, score: *score, stock: *stock, note: note.as_deref() }
    }
}

/// Batches and RETURNING differ among the backends, so those run on the connection inside.
macro_rules! on_inner {
    ($multi:expr, $conn:ident => $body:expr) => {
        match $multi {
            Multi::Postgres($conn) => $body,
            Multi::Mariadb($conn) => $body,
            Multi::Sqlite($conn) => $body,
        }
    };
}

impl Multi {
    pub(crate) fn open(site: &Site) -> Result<Self> {
        Ok(match site.backend {
            Backend::Postgres => Self::Postgres(Connection::establish(&site.url)?),
            Backend::MariaDb => Self::Mariadb(Connection::establish(&site.url.replacen("mysql:", "mariadb:", 1))?),
            Backend::Sqlite => {
                let mut conn = SqliteConnection::establish(site.path())?;
                conn.batch_execute(SQLITE_DURABILITY)?;
                Self::Sqlite(conn)
            }
        })
    }
}

fn owned((id, name, email, score, stock, note): (i64, String, String, f64, i32, Option<String>)) -> Item {
    Item { id, name, email, score, stock, note }
}

impl Operations for Multi {
    async fn read(&mut self, id: i64) -> Result<Item> {
        Ok(owned(item::table.find(id).get_result(self)?))
    }

    async fn scan(&mut self) -> Result<Vec<Item>> {
        Ok(item::table.load(self)?.into_iter().map(owned).collect())
    }

    async fn insert_one(&mut self, new: &Item) -> Result<i64> {
        let insert = diesel::insert_into(item::table).values(New::from(new));
        Ok(on_inner!(self, conn => insert.returning(item::id).get_result(conn)?))
    }

    async fn transfer(&mut self, changes: [(i32, i64); 2]) -> Result<u64> {
        self.transaction(|conn| {
            let mut count = 0;
            for (amount, id) in changes {
                count +=
                    diesel::update(item::table.find(id)).set(item::stock.eq(item::stock + amount)).execute(conn)?;
            }
            Ok(count as u64)
        })
    }

    async fn insert_many(&mut self, items: &[Item]) -> Result<u64> {
        self.transaction(|multi| {
            let mut count = 0;
            for chunk in items.chunks(CHUNK) {
                let insert = diesel::insert_into(item::table).values(chunk.iter().map(New::from).collect::<Vec<_>>());
                count += on_inner!(multi, conn => insert.execute(conn)?);
            }
            Ok(count as u64)
        })
    }

    async fn insert_many_ids(&mut self, items: &[Item]) -> Result<Vec<i64>> {
        self.transaction(|multi| {
            let mut ids = Vec::new();
            for chunk in items.chunks(CHUNK) {
                let insert = diesel::insert_into(item::table).values(chunk.iter().map(New::from).collect::<Vec<_>>());
                ids.extend(on_inner!(multi, conn => insert.returning(item::id).get_results::<i64>(conn)?));
            }
            Ok(ids)
        })
    }
}
