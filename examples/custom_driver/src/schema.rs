//! Introspection, which the emulations need to find a table's keys.

use crossql_core::driver::Lexicon;
use crossql_core::{
    Error, ErrorKind, Field, FieldDefault, ForeignKey, Index, Name, Record, RecordKind, ReferentialAction, Result,
    TableKind,
};
use rusqlite::{Connection, Params, Row};

use crate::values::{convert, portable_type};

fn all<T>(conn: &Connection, sql: &str, params: impl Params) -> Result<Vec<T>>
where
    T: for<'a> TryFrom<&'a Row<'a>, Error = rusqlite::Error>,
{
    conn.prepare(sql).and_then(|mut query| query.query_map(params, |row| row.try_into())?.collect()).map_err(convert)
}

pub fn names(conn: &Connection, sql: &str, of: &str) -> Result<Vec<String>> {
    Ok(all(conn, sql, [of])?.into_iter().map(|(name,)| name).collect())
}

pub fn tables(conn: &Connection, kind: TableKind) -> Result<Vec<Name>> {
    let sql = "SELECT name FROM sqlite_schema WHERE type = ? AND name NOT GLOB 'sqlite_*'";
    Ok(match kind {
        TableKind::System => vec!["sqlite_schema".into()],
        _ => names(conn, sql, if kind == TableKind::View { "view" } else { "table" })?.iter().map(Name::from).collect(),
    })
}

pub fn record(conn: &Connection, table: &Name) -> Result<Record> {
    let name = table.name();
    let sql = "SELECT l.type, coalesce(sql, '') FROM pragma_table_list l LEFT JOIN sqlite_schema USING (name)
                WHERE l.name = ? AND schema = coalesce(?, schema)";
    let Some((kind, definition)) = all::<(String, String)>(conn, sql, (name, table.qualifier()))?.pop() else {
        return Err(Error::new(ErrorKind::UnknownTable, format!("there is no table `{table}`")).with_table(name));
    };
    let key = names(conn, "SELECT name FROM pragma_table_info(?) WHERE pk ORDER BY pk", name)?;
    let sql = "SELECT name, type, \"notnull\", dflt_value, hidden FROM pragma_table_xinfo(?)";
    let field = |(name, declared, not_null, default, generated): (String, String, bool, Option<String>, bool)| {
        let counted = key == [name.as_str()] && declared == "INTEGER";
        let checked = ["int", "smallint"]
            .into_iter()
            .find(|narrow| counted && definition.contains(&format!("{name}\", '{narrow}')")));
        let field = Field::new(name, portable_type(checked.unwrap_or(&declared))).with_native_type(declared);
        let field = if counted {
            field.auto_increment()
        } else if not_null {
            field.not_null()
        } else {
            field
        };
        match default {
            Some(sql) if format!("({sql})") == crate::dialect::NOW => {
                field.with_native_default(&sql, Some(FieldDefault::Now))
            }
            Some(sql) => field.with_native_default(&sql, Lexicon::standard().read_default(&sql)),
            None if generated => field.generated(),
            None => field,
        }
    };
    let mut record = Record::new(all(conn, sql, [name])?.into_iter().map(field));
    record = if key.is_empty() { record } else { record.with_primary_index(Index::new("", key)) };
    let sql = "SELECT name, \"unique\", partial FROM pragma_index_list(?) WHERE origin <> 'pk' ORDER BY name";
    for (index, unique, partial) in all::<(String, bool, bool)>(conn, sql, [name])? {
        let columns = names(conn, "SELECT coalesce(name, '') FROM pragma_index_info(?)", &index)?;
        let index = if unique { Index::new(index, columns).unique() } else { Index::new(index, columns) };
        record = record.with_index(if partial { index.partial() } else { index });
    }
    let sql = r#"SELECT id, "table", "from", coalesce("to", ''), on_delete, on_update FROM pragma_foreign_key_list(?) ORDER BY id DESC, seq"#;
    for parts in all::<(i64, String, String, String, String, String)>(conn, sql, [name])?.chunk_by(|a, b| a.0 == b.0) {
        let [(_, parent, _, _, delete, update), ..] = parts else { continue };
        let key = ForeignKey::new(parts.iter().map(|part| &part.2), parent, parts.iter().map(|part| &part.3));
        record = record.with_foreign_key(
            key.on_delete(ReferentialAction::from_sql(delete)).on_update(ReferentialAction::from_sql(update)),
        );
    }
    Ok(record.with_kind(if kind == "view" { RecordKind::View } else { RecordKind::Table }))
}
