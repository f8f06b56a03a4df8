//! A column's filter, as people type it.

use std::collections::BTreeMap;

use crossql::model::parse_text;
use crossql::{Expr, Field, Result, Type, Value, col};

use super::editor::Editor;

type Comparison = fn(Expr, Value) -> Expr;

const COMPARISONS: [(&str, Comparison); 6] = [
    (">=", |column, value| column.ge(value)),
    ("<=", |column, value| column.le(value)),
    ("!=", |column, value| column.ne(value)),
    (">", |column, value| column.gt(value)),
    ("<", |column, value| column.lt(value)),
    ("=", |column, value| column.eq(value)),
];

impl Editor {
    /// Sets the filter of the cursor's column, or with no text removes it.
    pub async fn filter(&mut self, typed: &str) -> Result<()> {
        let mut filters = self.filters.clone();
        filters.remove(&self.column);
        if let Some(field) = self.model().fields().get(self.column).filter(|_| !typed.is_empty()) {
            let condition = condition(field, self.model().label_name(self.column)?, typed)?;
            filters.insert(self.column, (typed.to_owned(), condition));
        }
        self.apply(filters).await
    }

    pub async fn apply(&mut self, filters: BTreeMap<usize, (String, Expr)>) -> Result<()> {
        let model = self.form.model_mut()?;
        match filters.values().map(|(_, condition)| condition.clone()).reduce(|all, next| all & next) {
            Some(condition) => model.set_filter(condition).await?,
            None => model.clear_filter().await?,
        }
        self.filters = filters;
        self.go_to(0).await
    }
}

/// A comparison is with the stored value. Anything else is looked for in the text or the label, or must be equal.
fn condition(field: &Field, label: Option<&str>, typed: &str) -> Result<Expr> {
    let column = col(field.name());
    if let Some((value, compare)) =
        COMPARISONS.iter().find_map(|(sign, how)| Some((typed.strip_prefix(sign)?.trim(), how)))
    {
        return Ok(compare(column, if value == "NULL" { Value::Null } else { parse_text(field, value)? }));
    }
    let text = match label {
        Some(label) => col(label).cast(Type::Text),
        None if field.data_type().is_text() => column,
        None if field.data_type().is_number() || *field.data_type() == Type::Bool => {
            return Ok(column.eq(parse_text(field, typed)?));
        }
        None => column.cast(Type::Text),
    };
    Ok(text.ilike(&format!("%{}%", typed.replace('\\', "\\\\").replace('%', "\\%").replace('_', "\\_"))))
}
