//! This engine's ALTER TABLE does little, so tables are rebuilt. One with the standard statement needs none of this.

use crossql_core::driver::{Alteration, Dialect, Lexicon, Standard};
use crossql_core::{Error, ErrorKind, Result};
use rusqlite::Connection;

use crate::schema::names;
use crate::values::convert;

pub fn alter(conn: &Connection, name: &str, change: &Alteration) -> Result<bool> {
    let children = r#"SELECT t.name FROM pragma_foreign_keys, sqlite_schema t, pragma_foreign_key_list(t.name) k
                      WHERE foreign_keys AND k."table" = ?1 AND t.name <> ?1"#;
    if let Some(child) = names(conn, children, name)?.pop() {
        let message = format!("`{child}` refers to `{name}`; drop that first, or use `change_schema`");
        return Err(Error::new(ErrorKind::ForeignKeyViolation, message));
    }
    let mut rest =
        names(conn, "SELECT sql FROM sqlite_schema WHERE tbl_name = ? AND sql NOTNULL ORDER BY type <> 'table'", name)?;
    let Some(definition) = rest.first_mut().map(std::mem::take) else { return Ok(false) };
    let (mut items, mut depth) = (Vec::<String>::new(), 0);
    for token in Lexicon::standard().tokens(&definition) {
        depth += i32::from(token.is("(")) - i32::from(token.is(")"));
        match (depth, token.text, items.last_mut()) {
            (1, "(" | ",", _) => items.push(String::new()),
            (1.., text, Some(item)) => item.push_str(text),
            _ => {}
        }
    }
    let is_constraint = |item: &String| {
        ["PRIMARY", "UNIQUE", "CHECK", "FOREIGN", "CONSTRAINT"].iter().any(|word| item.trim().starts_with(word))
    };
    let mut kept = names(conn, "SELECT format('\"%w\"', name) FROM pragma_table_info(?)", name)?;
    match change {
        Alteration::AddColumn(column) => {
            items.insert(items.iter().position(is_constraint).unwrap_or(items.len()), column.clone())
        }
        Alteration::AddConstraint(constraint) => items.push(constraint.clone()),
        Alteration::DropColumn(column) => {
            let column = Standard.escape_identifier(column)?;
            let is_free = |text: &String| !text.split("REFERENCES").take(1).any(|own| own.contains(&column));
            [&mut items, &mut kept, &mut rest].into_iter().for_each(|texts| texts.retain(is_free));
        }
        _ => return Ok(false),
    }
    let (table, text, kept) =
        (Standard.escape_identifier(name)?, Standard.format_value(&name.into())?, kept.join(", "));
    let mut script = format!("CREATE TABLE rebuilt ({});", items.join(","));
    if definition.contains("AUTOINCREMENT") {
        script += &format!("UPDATE sqlite_sequence SET name = 'rebuilt' WHERE name = {text};");
    }
    script += &format!(
        "INSERT INTO rebuilt ({kept}) SELECT {kept} FROM {table}; DROP TABLE {table}; ALTER TABLE rebuilt RENAME TO {table};"
    );
    conn.execute_batch(&(script + &rest.join(";"))).map(|()| true).map_err(convert)
}
