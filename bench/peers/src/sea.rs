//! SeaORM's entities, through its pool.

use anyhow::{Context, Result};
use sea_orm::sea_query::{Expr, ExprTrait};
use sea_orm::{
    ColumnTrait, ConnectOptions, Database, DatabaseConnection, EntityTrait, NotSet, QueryFilter, Set, TransactionTrait,
};

use self::entity::{ActiveModel, Column, Entity, Model};
use crate::item::CHUNK;
use crate::{Item, Operations, Site};

mod entity {
    use sea_orm::entity::prelude::*;

    #[derive(Clone, Debug, PartialEq, DeriveEntityModel)]
    #[sea_orm(table_name = "item")]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub name: String,
        pub email: String,
        pub score: f64,
        pub stock: i32,
        pub note: Option<String>,
    }

    #[derive(Copy, Clone, Debug, EnumIter, DeriveRelation)]
    pub enum Relation {}

    impl ActiveModelBehavior for ActiveModel {}
}

#[derive(Clone)]
pub(crate) struct Sea(DatabaseConnection);

impl Sea {
    pub(crate) async fn open(site: &Site) -> Result<Self> {
        let mut options = ConnectOptions::new(&site.url);
        options.map_sqlx_sqlite_opts(|options| options.pragma("synchronous", "OFF"));
        if let Some(size) = site.pool {
            options.max_connections(size);
        }
        Ok(Self(Database::connect(options).await?))
    }
}

fn item(Model { id, name, email, score, stock, note }: Model) -> Item {
    Item { id, name, email, score, stock, note }
}

fn active(new: &Item) -> ActiveModel {
    let Item { name, email, score, stock, note, .. } = new.clone();
    ActiveModel {
        id: NotSet,
        name: Set(name),
        email: Set(email),
        score: Set(score),
        stock: Set(stock),
        note: Set(note),
    }
}

impl Operations for Sea {
    async fn read(&mut self, id: i64) -> Result<Item> {
        Entity::find_by_id(id).one(&self.0).await?.map(item).context("no such row")
    }

    async fn scan(&mut self) -> Result<Vec<Item>> {
        Ok(Entity::find().all(&self.0).await?.into_iter().map(item).collect())
    }

    async fn insert_one(&mut self, new: &Item) -> Result<i64> {
        Ok(Entity::insert(active(new)).exec(&self.0).await?.last_insert_id)
    }

    async fn transfer(&mut self, changes: [(i32, i64); 2]) -> Result<u64> {
        let (transaction, mut count) = (self.0.begin().await?, 0);
        for (amount, id) in changes {
            let update = Entity::update_many().col_expr(Column::Stock, Expr::col(Column::Stock).add(amount));
            count += update.filter(ColumnTrait::eq(&Column::Id, id)).exec(&transaction).await?.rows_affected;
        }
        transaction.commit().await?;
        Ok(count)
    }

    async fn insert_many(&mut self, items: &[Item]) -> Result<u64> {
        let (transaction, mut count) = (self.0.begin().await?, 0);
        for chunk in items.chunks(CHUNK) {
            count += Entity::insert_many(chunk.iter().map(active)).exec_without_returning(&transaction).await?;
        }
        transaction.commit().await?;
        Ok(count)
    }

    async fn insert_many_ids(&mut self, items: &[Item]) -> Result<Vec<i64>> {
        let (transaction, mut ids) = (self.0.begin().await?, Vec::new());
        for chunk in items.chunks(CHUNK) {
            ids.extend(Entity::insert_many(chunk.iter().map(active)).exec_with_returning_keys(&transaction).await?);
        }
        transaction.commit().await?;
        Ok(ids)
    }

    async fn crowd(&mut self) -> Result<()> {
        crate::crowd(self).await
    }
}
