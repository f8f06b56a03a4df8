//! The table that everyone reads and writes.

use std::sync::LazyLock;

use crate::Backend;

pub const ROWS: usize = 10_000;
/// How many rows go in one multi-row INSERT.
pub(crate) const CHUNK: usize = 1000;

pub const SCAN: &str = "SELECT id, name, email, score, stock, note FROM item";
pub const INSERT_PREFIX: &str = "INSERT INTO item (name, email, score, stock, note)";

/// What a full table holds.
pub static ITEMS: LazyLock<Vec<Item>> = LazyLock::new(|| (1..=ROWS as i64).map(Item::numbered).collect());

#[derive(Debug, Clone, PartialEq)]
pub struct Item {
    pub id: i64,
    pub name: String,
    pub email: String,
    pub score: f64,
    pub stock: i32,
    pub note: Option<String>,
}

impl Item {
    pub fn numbered(id: i64) -> Self {
        Self {
            id,
            name: format!("Item number {id}"),
            email: format!("owner{id}@example.com"),
            score: id as f64 / 8.0,
            stock: (id % 1000) as i32,
            note: (id % 3 != 0).then(|| format!("A remark of middling length about item {id}")),
        }
    }
}

/// The statements of the contenders that take the engine's own SQL.
impl Backend {
    fn mark(self, number: usize) -> String {
        if self == Self::Postgres { format!("${number}") } else { "?".to_owned() }
    }

    pub(crate) fn read_sql(self) -> String {
        format!("{SCAN} WHERE id = {}", self.mark(1))
    }

    pub(crate) fn update_sql(self) -> String {
        format!("UPDATE item SET stock = stock + {} WHERE id = {}", self.mark(1), self.mark(2))
    }

    pub(crate) fn insert_sql(self, rows: usize) -> String {
        let row = |row: usize| (1..=5).map(|column| self.mark(row * 5 + column)).collect::<Vec<_>>().join(", ");
        format!("{INSERT_PREFIX} VALUES ({})", (0..rows).map(row).collect::<Vec<_>>().join("), ("))
    }
}
