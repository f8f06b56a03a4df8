//! Loading the related rows of a whole list, in one query.

use std::collections::HashMap;
use std::hash::Hash;

use crossql_builder::{Expr, Select, col, table};
use crossql_core::{Executor, FromValue, Name, Result, Row, Statement, Value};

use super::{Repository, Table};
use crate::invalid;

const OWNER: &str = "crossql_owner";
const LINK: &str = "crossql_link";

impl<T: Table> Repository<T> {
    /// Belongs-to: for each child, the row of this table whose key `key_of` gives. It takes one query.
    pub async fn parents_of<C, K>(
        &self,
        db: &Executor,
        children: &[C],
        key_of: impl Fn(&C) -> K,
    ) -> Result<Vec<Option<T>>>
    where
        K: Into<Option<T::Key>>,
        T::Key: Clone + Eq + Hash,
    {
        let keys: Vec<Option<T::Key>> = children.iter().map(|child| key_of(child).into()).collect();
        let select = self.select().filter(self.has_key_in(keys.iter().flatten().cloned()));
        let rows = select.fetch_all::<Row>(db).await?.into_iter().map(|row| Ok((T::from_row(&row)?.key(), row)));
        let found = rows.collect::<Result<HashMap<_, _>>>()?;
        keys.iter().map(|key| key.as_ref().and_then(|key| found.get(key)).map(T::from_row).transpose()).collect()
    }

    /// Has-many: for each parent, the rows of this table whose `column` holds its key, in key order. It takes one query.
    pub async fn children_of<P>(&self, db: &Executor, parents: &[P], column: &str) -> Result<Vec<Vec<T>>>
    where
        P: Table<Key: FromValue + Into<Value> + Eq + Hash>,
    {
        self.grouped(db, self.select(), self.qualified(column), parents).await
    }

    /// Many-to-many: for each owner, the rows of this table that the table `link` pairs it with, in key order. There,
    /// `owner_column` holds the owner's key and `own_column` this table's. It takes one query.
    pub async fn linked_to<P>(
        &self,
        db: &Executor,
        owners: &[P],
        link: impl Into<Name>,
        owner_column: &str,
        own_column: &str,
    ) -> Result<Vec<Vec<T>>>
    where
        P: Table<Key: FromValue + Into<Value> + Eq + Hash>,
    {
        let [key] = self.key_names().collect::<Vec<_>>()[..] else {
            return Err(invalid(format!("`{}` needs a key of one column to be linked to", self.table)));
        };
        let linked = self.select().join(table(link).alias(LINK), col((LINK, own_column)).eq(self.qualified(key)));
        self.grouped(db, linked, col((LINK, owner_column)), owners).await
    }

    /// The rows of `select` for each owner, whose key `owner` gives.
    async fn grouped<P>(&self, db: &Executor, select: Select, owner: Expr, owners: &[P]) -> Result<Vec<Vec<T>>>
    where
        P: Table<Key: FromValue + Into<Value> + Eq + Hash>,
    {
        let keys: Vec<Value> = owners.iter().map(|owner| owner.key().into()).collect();
        let select = select.column(owner.clone().alias(OWNER)).filter(owner.is_in(keys));
        let mut groups: HashMap<P::Key, Vec<Row>> = HashMap::new();
        for row in self.in_key_order(select).fetch_all::<Row>(db).await? {
            groups.entry(row.get(OWNER)?).or_default().push(row);
        }
        owners.iter().map(|owner| groups.get(&owner.key()).into_iter().flatten().map(T::from_row).collect()).collect()
    }
}
