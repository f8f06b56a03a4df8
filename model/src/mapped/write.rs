//! Writing rows, with their versions and times.

use crossql_builder::{Expr, Insert, col, column_default, now, proposed, table, val};
use crossql_core::{Error, ErrorKind, Executor, Result, Statement, Value};

use super::{Repository, Role, Table};

impl<T: Table> Repository<T> {
    /// Inserts a row, and gives it as it was stored: with its generated key, version 1 and its times.
    pub async fn insert(&self, db: &Executor, row: &T) -> Result<T> {
        self.inserting([row]).fetch_one(db).await
    }

    /// Inserts all of these rows or none, and gives them as they were stored, in the same order.
    pub async fn insert_many(&self, db: &Executor, rows: &[T]) -> Result<Vec<T>> {
        self.inserting(rows).fetch_all(db).await
    }

    /// Writes every field to the row that has this one's key, and gives the row as it was stored.
    ///
    /// With a `version` field, a row that was changed or deleted since this one was read is an
    /// [`ErrorKind::Conflict`]. Without one, a missing row is an [`ErrorKind::NoRow`].
    pub async fn update(&self, db: &Executor, row: &T) -> Result<T> {
        let assignments = self.assignments(row, &[]).into_iter();
        let update = assignments.fold(table(&self.table).update(), |update, (name, value)| update.set(name, value));
        let stored = update.filter(self.is_unchanged(row)).returning(self.names()).fetch_optional(db).await?;
        stored.ok_or_else(|| self.missed("update", row))
    }

    /// Inserts a row, or updates the one that has its key, and gives it as it was stored. With a `version` field, a
    /// row that is there with another version is an [`ErrorKind::Conflict`].
    pub async fn upsert(&self, db: &Executor, row: &T) -> Result<T> {
        let is_keyless = self.value_of(row, Role::Auto).is_some_and(|(_, key)| is_unassigned(&key));
        if is_keyless {
            return self.insert(db, row).await;
        }
        self.upsert_on(db, &self.key_names().collect::<Vec<_>>(), row).await
    }

    /// Like [`upsert`](Self::upsert), by the columns of a unique index. A row that is there keeps its key.
    pub async fn upsert_on(&self, db: &Executor, unique: &[&str], row: &T) -> Result<T> {
        let conflict = self.inserting([row]).on_conflict(unique.iter().copied());
        let upsert = conflict.do_update_with(self.assignments(row, unique));
        let upsert = self.has_version(row).into_iter().fold(upsert, Insert::update_if);
        upsert.fetch_optional(db).await?.ok_or_else(|| self.missed("upsert", row))
    }

    /// Deletes the row that has this one's key. It fails as [`update`](Self::update) does.
    pub async fn delete(&self, db: &Executor, row: &T) -> Result<()> {
        match self.delete_where(db, self.is_unchanged(row)).await? {
            0 => Err(self.missed("delete", row)),
            _ => Ok(()),
        }
    }

    /// Deletes the row with this key, whatever its version, and gives whether there was one.
    pub async fn delete_by_key(&self, db: &Executor, key: impl Into<T::Key>) -> Result<bool> {
        Ok(self.delete_where(db, self.has_key_in([key.into()])).await? > 0)
    }

    /// Deletes the rows for which the condition holds, and gives how many there were.
    pub async fn delete_where(&self, db: &Executor, condition: impl Into<Expr>) -> Result<u64> {
        Ok(table(&self.table).delete().filter(condition).execute(db).await?.rows_affected())
    }

    fn inserting<'a>(&self, rows: impl IntoIterator<Item = &'a T>) -> Insert
    where
        T: 'a,
    {
        let cell = |(column, value): (&super::Mapped, Value)| match column.role {
            Role::Auto if is_unassigned(&value) => column_default(),
            Role::Auto | Role::Plain => val(value),
            Role::Version => val(1),
            Role::Created | Role::Updated => now(),
        };
        let cells = |row: &T| self.columns.iter().zip(row.mapped_values()).map(cell).collect::<Vec<_>>();
        table(&self.table).insert(self.names()).rows(rows.into_iter().map(cells)).returning(self.names())
    }

    /// What an update assigns. In an upsert, `target` is the columns that found the row.
    fn assignments(&self, row: &T, target: &[&str]) -> Vec<(&str, Expr)> {
        let mut assignments = Vec::new();
        for (column, value) in self.columns.iter().zip(row.mapped_values()) {
            let name = column.field.name();
            assignments.push(match column.role {
                _ if column.field.is_primary_key() || target.contains(&name) => continue,
                Role::Auto | Role::Created => continue,
                Role::Plain if target.is_empty() => (name, val(value)),
                Role::Plain => (name, proposed(name)),
                Role::Version => (name, col(name) + 1),
                Role::Updated => (name, now()),
            });
        }
        // A row that is all key must still be found and returned.
        if assignments.is_empty() {
            let writable = self.columns.iter().filter(|column| column.role != Role::Auto).chain(&self.columns);
            assignments.extend(writable.take(1).map(|column| (column.field.name(), col(column.field.name()))));
        }
        assignments
    }

    fn value_of(&self, row: &T, role: Role) -> Option<(&str, Value)> {
        let name = self.name_of(role)?;
        self.names().zip(row.mapped_values()).find(|(column, _)| *column == name)
    }

    fn has_version(&self, row: &T) -> Option<Expr> {
        self.value_of(row, Role::Version).map(|(name, version)| col(name).eq(version))
    }

    fn is_unchanged(&self, row: &T) -> Expr {
        self.has_version(row).into_iter().fold(self.has_key_in([row.key()]), |key, version| key & version)
    }

    fn missed(&self, verb: &str, row: &T) -> Error {
        let key: Vec<String> = T::mapped_key(row.key()).iter().map(Value::to_string).collect();
        let (kind, why) = match self.value_of(row, Role::Version) {
            Some((_, version)) => {
                (ErrorKind::Conflict, format!("it has changed or gone since version {version}; read it again"))
            }
            None => (ErrorKind::NoRow, "there is no such row".to_owned()),
        };
        let message = format!("cannot {verb} the row ({}) of `{}`: {why}", key.join(", "), self.table);
        Error::new(kind, message).with_table(self.table.name())
    }
}

fn is_unassigned(key: &Value) -> bool {
    matches!(key, Value::Null | Value::Int(0))
}
