//! A table: its columns, indexes and foreign keys.

use crate::{Field, Name};

/// Which tables [`Executor::tables`](crate::Executor::tables) lists.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum TableKind {
    /// The user's own permanent tables.
    Table,
    /// Views, materialized ones too.
    View,
    /// The engine's catalog.
    System,
}

/// How a table takes writes, which decides what can be emulated or sped up on it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum RecordKind {
    /// An ordinary table.
    #[default]
    Table,
    /// A table whose rules, row security or privileges let only a plain INSERT stand for an insert.
    Guarded,
    /// A table whose writes cannot be rolled back, such as a MyISAM table.
    NonTransactional,
    /// A view.
    View,
}

/// The description of a table or view.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Record {
    fields: Vec<Field>,
    primary_index: Option<Index>,
    indexes: Vec<Index>,
    foreign_keys: Vec<ForeignKey>,
    row_id: Option<String>,
    kind: RecordKind,
}

impl Record {
    /// A table with these columns and no keys.
    pub fn new(fields: impl IntoIterator<Item = Field>) -> Self {
        Self { fields: fields.into_iter().collect(), ..Self::default() }
    }

    /// Sets the primary key.
    #[must_use]
    pub fn with_primary_index(mut self, index: Index) -> Self {
        let parts = self.fields.iter_mut().filter(|field| index.columns.iter().any(|name| name == field.name()));
        parts.for_each(Field::mark_primary_key);
        Self { primary_index: Some(index.unique()), ..self }
    }

    /// Adds an index other than the primary key.
    #[must_use]
    pub fn with_index(mut self, index: Index) -> Self {
        if index.unique && !index.partial {
            self.fields.iter_mut().filter(|field| index.columns == [field.name()]).for_each(Field::mark_unique);
        }
        self.indexes.push(index);
        self
    }

    /// Adds a foreign key.
    #[must_use]
    pub fn with_foreign_key(mut self, key: ForeignKey) -> Self {
        self.foreign_keys.push(key);
        self
    }

    /// For drivers: names a hidden integer column that identifies a row for the length of a transaction, and that an
    /// insert reports as its generated key.
    #[must_use]
    pub fn with_row_id(self, column: impl Into<String>) -> Self {
        Self { row_id: Some(column.into()), ..self }
    }

    /// For drivers: says how the table takes writes.
    #[must_use]
    pub fn with_kind(self, kind: RecordKind) -> Self {
        Self { kind, ..self }
    }

    /// The columns, in the table's order.
    pub fn fields(&self) -> &[Field] {
        &self.fields
    }

    /// The column with exactly this name.
    pub fn field(&self, name: &str) -> Option<&Field> {
        self.fields.iter().find(|field| field.name() == name)
    }

    /// The primary key.
    pub fn primary_index(&self) -> Option<&Index> {
        self.primary_index.as_ref()
    }

    /// The indexes other than the primary key, unique constraints included.
    pub fn indexes(&self) -> &[Index] {
        &self.indexes
    }

    /// The foreign keys that point out of this table.
    pub fn foreign_keys(&self) -> &[ForeignKey] {
        &self.foreign_keys
    }

    /// Each index whose columns identify a row: unique, whole and never NULL. The primary key comes first.
    pub fn keys(&self) -> impl Iterator<Item = &Index> {
        let never_null = |name: &String| self.field(name).is_some_and(|field| !field.is_nullable());
        let usable = move |index: &&Index| index.unique && !index.partial && index.columns.iter().all(never_null);
        self.primary_index.iter().chain(&self.indexes).filter(usable)
    }

    /// The engine's hidden row id, if the table has one.
    pub fn row_id(&self) -> Option<&str> {
        self.row_id.as_deref()
    }

    /// How the table takes writes.
    pub fn kind(&self) -> RecordKind {
        self.kind
    }
}

/// An index, or the primary key.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Index {
    name: String,
    columns: Vec<String>,
    unique: bool,
    partial: bool,
}

impl Index {
    /// A plain index on these columns, in this order.
    pub fn new(name: impl Into<String>, columns: impl IntoIterator<Item: Into<String>>) -> Self {
        Self {
            name: name.into(),
            columns: columns.into_iter().map(Into::into).collect(),
            unique: false,
            partial: false,
        }
    }

    /// Makes it unique.
    #[must_use]
    pub fn unique(self) -> Self {
        Self { unique: true, ..self }
    }

    /// For drivers: records that the index has a condition, an expression or a prefix that its columns do not show.
    #[must_use]
    pub fn partial(self) -> Self {
        Self { partial: true, ..self }
    }

    /// Its name. The engines choose differently for an index that was given none.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its columns, in the index's order.
    pub fn columns(&self) -> &[String] {
        &self.columns
    }

    /// Whether it is unique.
    pub fn is_unique(&self) -> bool {
        self.unique
    }

    /// Whether it has a condition, an expression or a prefix, so that its columns do not describe it fully.
    pub fn is_partial(&self) -> bool {
        self.partial
    }
}

/// What happens to child rows when their parent is deleted or its key changes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ReferentialAction {
    /// The change is refused. SQL's NO ACTION and RESTRICT are both read as this.
    #[default]
    Restrict,
    /// The children follow.
    Cascade,
    /// The children's key becomes NULL.
    SetNull,
    /// The children's key becomes its default.
    SetDefault,
}

impl ReferentialAction {
    /// For drivers: the action that a catalog names with SQL's words, such as `SET NULL`.
    pub fn from_sql(words: &str) -> Self {
        match words {
            "CASCADE" => Self::Cascade,
            "SET NULL" => Self::SetNull,
            "SET DEFAULT" => Self::SetDefault,
            _ => Self::Restrict,
        }
    }
}

/// A foreign key.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ForeignKey {
    name: Option<String>,
    columns: Vec<String>,
    parent: Name,
    parent_columns: Vec<String>,
    on_delete: ReferentialAction,
    on_update: ReferentialAction,
}

impl ForeignKey {
    /// `columns` must match `parent_columns` in some row of `parent`.
    pub fn new(
        columns: impl IntoIterator<Item: Into<String>>,
        parent: impl Into<Name>,
        parent_columns: impl IntoIterator<Item: Into<String>>,
    ) -> Self {
        Self {
            name: None,
            columns: columns.into_iter().map(Into::into).collect(),
            parent: parent.into(),
            parent_columns: parent_columns.into_iter().map(Into::into).collect(),
            on_delete: ReferentialAction::Restrict,
            on_update: ReferentialAction::Restrict,
        }
    }

    /// Names the constraint.
    #[must_use]
    pub fn named(self, name: impl Into<String>) -> Self {
        Self { name: Some(name.into()), ..self }
    }

    /// Sets what happens when the parent is deleted.
    #[must_use]
    pub fn on_delete(self, action: ReferentialAction) -> Self {
        Self { on_delete: action, ..self }
    }

    /// Sets what happens when the parent's key changes.
    #[must_use]
    pub fn on_update(self, action: ReferentialAction) -> Self {
        Self { on_update: action, ..self }
    }

    /// The constraint's name, where the engine keeps one.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// The child's columns.
    pub fn columns(&self) -> &[String] {
        &self.columns
    }

    /// The parent table.
    pub fn parent(&self) -> &Name {
        &self.parent
    }

    /// The parent's columns, in the order of [`columns`](Self::columns).
    pub fn parent_columns(&self) -> &[String] {
        &self.parent_columns
    }

    /// What happens when the parent is deleted.
    pub fn delete_action(&self) -> ReferentialAction {
        self.on_delete
    }

    /// What happens when the parent's key changes.
    pub fn update_action(&self) -> ReferentialAction {
        self.on_update
    }
}
