//! What a column's keys stand for.

use crossql_core::{ForeignKey, Name, Record, Value};

/// Says that a column holds keys of another table, whose rows are shown by a label.
///
/// ```
/// # use crossql_model::{Relation, TableModel};
/// async fn first_artist(albums: &mut TableModel) -> crossql_core::Result<String> {
///     albums.set_relation("artist_id", Relation::new("artist", "id", "name")).await?;
///     Ok(albums.cell(0, "artist_id")?.to_string())
/// }
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Relation {
    table: Name,
    key: String,
    label: String,
    mode: JoinMode,
}

/// What becomes of a row whose key is NULL or has no parent.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum JoinMode {
    /// It is shown, without a label.
    #[default]
    Left,
    /// It is left out.
    Inner,
}

/// A value that a column may take, and how to show it.
#[derive(Debug, Clone, PartialEq)]
pub struct Choice {
    pub(crate) key: Value,
    pub(crate) label: Value,
}

impl Relation {
    /// The column holds values of `table`'s unique column `key`, and is shown by its column `label`.
    pub fn new(table: impl Into<Name>, key: impl Into<String>, label: impl Into<String>) -> Self {
        Self { table: table.into(), key: key.into(), label: label.into(), mode: JoinMode::default() }
    }

    /// Sets the join mode.
    #[must_use]
    pub fn join_mode(self, mode: JoinMode) -> Self {
        Self { mode, ..self }
    }

    /// The parent table.
    pub fn table(&self) -> &Name {
        &self.table
    }

    /// The parent's key column.
    pub fn key(&self) -> &str {
        &self.key
    }

    /// The parent's label column.
    pub fn label(&self) -> &str {
        &self.label
    }

    /// The join mode.
    pub fn mode(&self) -> JoinMode {
        self.mode
    }

    /// The relation that a foreign key of one column implies.
    pub(crate) fn discover(foreign: &ForeignKey, parent: &Record) -> Option<Self> {
        let [key] = foreign.parent_columns() else { return None };
        let texts = parent.fields().iter().filter(|field| field.data_type().is_text() && field.name() != key);
        let label = texts.map(|field| field.name()).min_by_key(|name| match name.to_lowercase().as_str() {
            "name" | "title" | "label" => 0,
            other if other.ends_with("name") => 1,
            _ => 2,
        });
        Some(Self::new(foreign.parent(), key, label.unwrap_or(key)))
    }
}

impl Choice {
    /// The value `key`, shown as `label`.
    pub fn new(key: impl Into<Value>, label: impl Into<Value>) -> Self {
        Self { key: key.into(), label: label.into() }
    }

    /// The value to store.
    pub fn key(&self) -> &Value {
        &self.key
    }

    /// What to show.
    pub fn label(&self) -> &Value {
        &self.label
    }
}

/// Text that is its own label.
impl From<&str> for Choice {
    fn from(text: &str) -> Self {
        Self::new(text, text)
    }
}
