//! CSV with a header. NULL is an empty cell and empty text is `""`, as PostgreSQL writes them.

use std::io::{self, Write};

use crossql::ValueRef;

use super::{Writer, text};
use crate::terminal::escape;

pub struct Csv {
    pub verbatim: bool,
    pub on_terminal: bool,
}

impl Writer for Csv {
    fn start(&mut self, out: &mut dyn Write, names: &[&str]) -> io::Result<()> {
        self.row(out, &names.iter().map(|name| ValueRef::Text(name)).collect::<Vec<_>>())
    }

    fn row(&mut self, out: &mut dyn Write, cells: &[ValueRef<'_>]) -> io::Result<()> {
        for (at, cell) in cells.iter().enumerate() {
            out.write_all(if at > 0 { b"," } else { b"" })?;
            if *cell == ValueRef::Null {
                continue;
            }
            let plain = text(*cell);
            let is_text = matches!(cell, ValueRef::Text(_) | ValueRef::Json(_));
            let mark = if is_text && !self.verbatim && is_formula(&plain) { "'" } else { "" };
            let shown = if self.on_terminal { escape(&plain) } else { plain };
            // Some spreadsheets split at semicolons or tabs.
            if shown.is_empty() || shown.contains([',', '"', '\n', '\r', ';', '\t']) {
                write!(out, "\"{mark}{}\"", shown.replace('"', "\"\""))?;
            } else {
                write!(out, "{mark}{shown}")?;
            }
        }
        out.write_all(b"\n")
    }
}

fn is_formula(text: &str) -> bool {
    text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
}
