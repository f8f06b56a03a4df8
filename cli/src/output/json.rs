//! One JSON object a line. It is written here, since `serde_json` would turn a decimal into a float.

use std::io::{self, Write};

use crossql::serde_json::{self, Value as Document};
use crossql::{Value, ValueRef};

use super::{Writer, text};
use crate::terminal::is_active;

#[derive(Default)]
pub struct Json {
    keys: Vec<String>,
}

impl Writer for Json {
    /// A name that comes again gets `_2` and so on, since most readers would keep only one of the two.
    fn start(&mut self, _: &mut dyn Write, names: &[&str]) -> io::Result<()> {
        let mut keys: Vec<String> = Vec::new();
        for name in names {
            let (mut key, mut number) = ((*name).to_owned(), 1);
            while keys.contains(&key) || (number > 1 && names.contains(&key.as_str())) {
                number += 1;
                key = format!("{name}_{number}");
            }
            keys.push(key);
        }
        self.keys = keys.iter().map(|key| string(key)).collect();
        Ok(())
    }

    fn row(&mut self, out: &mut dyn Write, cells: &[ValueRef<'_>]) -> io::Result<()> {
        let members: Vec<String> =
            self.keys.iter().zip(cells).map(|(key, cell)| format!("{key}:{}", json(*cell))).collect();
        let line = members.join(",");
        if !line.contains(is_active) {
            return writeln!(out, "{{{line}}}");
        }
        // What is left can only be space between the parts of a document, or inside a string.
        let calm = |letter: char| match letter {
            '\n' | '\r' | '\t' => " ".to_owned(),
            _ if is_active(letter) => format!("\\u{:04x}", u32::from(letter)),
            _ => letter.to_string(),
        };
        writeln!(out, "{{{}}}", line.chars().map(calm).collect::<String>())
    }
}

fn json(cell: ValueRef<'_>) -> String {
    match cell {
        ValueRef::Null => "null".to_owned(),
        ValueRef::Bool(_) | ValueRef::Int(_) | ValueRef::Decimal(_) => text(cell).into_owned(),
        ValueRef::Float(number) if number.is_finite() => text(cell).into_owned(),
        ValueRef::Json(document) if serde_json::from_str::<Document>(document).is_ok() => document.to_owned(),
        ValueRef::Array(items) => format!("[{}]", items.iter().map(element).collect::<Vec<_>>().join(",")),
        _ => string(&text(cell)),
    }
}

fn element(item: &Value) -> String {
    match item {
        Value::Null => json(ValueRef::Null),
        Value::Array(items) => json(ValueRef::Array(items)),
        Value::Float(number) => json(ValueRef::Float(*number)),
        Value::Bool(_) | Value::Int(_) | Value::Decimal(_) | Value::Json(_) => item.to_string(),
        _ => string(&item.to_string()),
    }
}

fn string(text: &str) -> String {
    Document::from(text).to_string()
}
