//! Columns whose values come from another table, or from a fixed list.

use crossql_builder::{col, table};
use crossql_core::{ColumnIndex, Error, ErrorKind, Record, RecordKind, Result, Statement, Type, Value};

use super::view::Join;
use super::{Event, TableModel, View};
use crate::{Choice, Relation, invalid};

/// Leaves room for a number within every engine's limit on a name.
const LONGEST_STEM: usize = 56;

impl TableModel {
    /// Gives a column a relation, in place of any that it had, and reloads.
    pub async fn set_relation(&mut self, column: impl ColumnIndex, relation: Relation) -> Result<()> {
        let (column, mut view) = (self.position(column)?, self.view.clone());
        let parent = self.db.record(relation.table()).await?;
        view.relate(column, relation, &parent)?;
        self.show("set a relation", view).await
    }

    /// Gives a relation to each column that has none and is a foreign key by itself, and reloads.
    ///
    /// The label is the parent's text column `name`, `title` or `label`; else one whose name ends in `name`; else its
    /// first text column; else the key.
    pub async fn discover_relations(&mut self) -> Result<()> {
        let mut view = self.view.clone();
        for foreign in self.view.record.foreign_keys() {
            let [name] = foreign.columns() else { continue };
            let column = self.position(name)?;
            if view.join(column).is_none() {
                let parent = self.db.record(foreign.parent()).await?;
                if let Some(relation) =
                    Relation::discover(foreign, &parent).filter(|found| is_unique(&parent, found.key()))
                {
                    view.relate(column, relation, &parent)?;
                }
            }
        }
        self.show("discover relations", view).await
    }

    /// A column's relation.
    pub fn relation(&self, column: impl ColumnIndex) -> Result<Option<&Relation>> {
        Ok(self.view.join(self.position(column)?).map(|(_, join)| &join.relation))
    }

    /// The name by which a filter reaches a relation's label: the label column's own if that is free, else
    /// `<parent>_<label>`, else that with `_2`, `_3` and so on. A later relation never changes it.
    pub fn label_name(&self, column: impl ColumnIndex) -> Result<Option<&str>> {
        Ok(self.view.join(self.position(column)?).map(|(_, join)| join.name.as_str()))
    }

    /// Limits a column to these values, and NULL if it allows that. An empty list lifts the limit.
    pub fn set_choices(
        &mut self,
        column: impl ColumnIndex,
        choices: impl IntoIterator<Item: Into<Choice>>,
    ) -> Result<()> {
        let column = self.position(column)?;
        let fit = |choice: Choice| Ok(Choice { key: self.view.field(column).fit(choice.key)?, label: choice.label });
        let choices = choices.into_iter().map(Into::into).map(fit).collect::<Result<Vec<_>>>()?;
        self.choices.insert(column, choices);
        self.choices.retain(|_, choices| !choices.is_empty());
        self.hooks.emit(Event::Changed(0..self.row_count()));
        Ok(())
    }

    /// At most `limit` of a column's choices whose label contains `search`, in any case. A fixed list keeps its order;
    /// a relation's choices are read from the parent now, and sorted by label.
    pub async fn choices(&self, column: impl ColumnIndex, search: &str, limit: usize) -> Result<Vec<Choice>> {
        let column = self.position(column)?;
        if let Some(fixed) = self.choices.get(&column) {
            let search = search.to_lowercase();
            let found = fixed.iter().filter(|choice| choice.label.to_string().to_lowercase().contains(&search));
            return Ok(found.take(limit).cloned().collect());
        }
        let Some((_, join)) = self.view.join(column) else {
            return Err(invalid(format!(
                "`{}` has no relation and no list of choices",
                self.view.field(column).name()
            )));
        };
        let (key, label) = (col(join.relation.key()), col(join.relation.label()));
        let mut select = table(join.relation.table())
            .select([key.clone(), label.clone().alias("crossql_label")])
            .filter(!key.clone().is_null())
            .order_by(label.clone().asc().nulls_first())
            .order_by(key)
            .limit(limit as u64);
        if !search.is_empty() {
            let text = if join.label.data_type().is_text() { label } else { label.cast(Type::Text) };
            let literal = search.replace('\\', "\\\\").replace('%', "\\%").replace('_', "\\_");
            select = select.filter(text.ilike(&format!("%{literal}%")));
        }
        let found: Vec<(Value, Value)> = select.fetch_all(&self.db).await?;
        Ok(found.into_iter().map(|(key, label)| Choice { key, label }).collect())
    }

    /// The label of a value's parent row, if the column has a relation. It refuses a value that is not a choice.
    pub(super) async fn look_up(&self, column: usize, value: &Value) -> Result<Option<Value>> {
        let name = self.view.field(column).name();
        let refuse = |kind, why: &str| Error::new(kind, format!("`{name}` cannot be {value}: {why}")).with_column(name);
        if self.choices.get(&column).is_some_and(|fixed| !fixed.iter().any(|choice| choice.key == *value)) {
            return Err(refuse(ErrorKind::CheckViolation, "pick one of its choices"));
        }
        let Some((_, Join { relation, .. })) = self.view.join(column) else { return Ok(None) };
        let parent = table(relation.table()).select([relation.label()]).filter(col(relation.key()).eq(value));
        match parent.fetch_optional(&self.db).await? {
            Some(label) => Ok(Some(label)),
            None => {
                let why =
                    format!("no row of `{}` has that `{}`; pick one of its choices", relation.table(), relation.key());
                Err(refuse(ErrorKind::ForeignKeyViolation, &why))
            }
        }
    }
}

/// A view has no indexes to go by, so there it is the caller's word.
fn is_unique(parent: &Record, key: &str) -> bool {
    let mut indexes = parent.primary_index().into_iter().chain(parent.indexes());
    parent.kind() == RecordKind::View
        || indexes.any(|index| index.is_unique() && !index.is_partial() && index.columns() == [key])
}

impl View {
    fn relate(&mut self, column: usize, relation: Relation, parent: &Record) -> Result<()> {
        let field = |name: &str| {
            let message = format!("`{}` has no column `{name}`", relation.table());
            parent.field(name).ok_or_else(|| Error::new(ErrorKind::UnknownColumn, message).with_column(name))
        };
        let (key, label) = (field(relation.key())?.name(), field(relation.label())?.clone());
        if !is_unique(parent, key) {
            let parent = relation.table();
            return Err(invalid(format!(
                "`{key}` is not unique in `{parent}`, so rows would repeat; give it a unique index"
            )));
        }
        self.joins.retain(|join| join.column != column);
        let is_free = |name: &String| {
            let own = self.record.fields().iter().map(|field| field.name());
            !own.chain(self.joins.iter().map(|join| join.name.as_str()))
                .any(|taken| taken.to_lowercase() == name.to_lowercase())
        };
        let mut stem = format!("{}_{}", relation.table().name(), label.name());
        stem.truncate(stem.floor_char_boundary(LONGEST_STEM));
        let numbered = (2_usize..).map(|number| format!("{stem}_{number}"));
        let name =
            [label.name().to_owned(), stem.clone()].into_iter().chain(numbered).find(is_free).unwrap_or_default();
        self.joins.push(Join { column, relation, label, name });
        Ok(())
    }
}
