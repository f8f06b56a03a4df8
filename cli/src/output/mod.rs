//! Rows on standard output.

mod csv;
mod json;
mod table;

use std::borrow::Cow;
use std::io::{self, BufWriter, IsTerminal, Stdout, Write};

use crossql::ValueRef;

use crate::args::{Format, Layout};
use crate::terminal::wants_color;

trait Writer {
    /// Begins a result.
    fn start(&mut self, out: &mut dyn Write, names: &[&str]) -> io::Result<()>;

    fn row(&mut self, out: &mut dyn Write, cells: &[ValueRef<'_>]) -> io::Result<()>;

    /// Writes whatever of the result has been held back.
    fn finish(&mut self, _out: &mut dyn Write) -> io::Result<()> {
        Ok(())
    }
}

pub struct Printer {
    out: BufWriter<Stdout>,
    writer: Box<dyn Writer>,
}

impl Printer {
    pub fn new(layout: Layout) -> Self {
        let on_terminal = io::stdout().is_terminal();
        let writer: Box<dyn Writer> = match layout.format {
            Format::Table => Box::new(table::Table::new(on_terminal && wants_color())),
            Format::Json => Box::new(json::Json::default()),
            Format::Csv => Box::new(csv::Csv { verbatim: layout.verbatim, on_terminal }),
        };
        Self { out: BufWriter::with_capacity(1 << 16, io::stdout()), writer }
    }

    pub fn start<'a>(&mut self, names: impl IntoIterator<Item = &'a str>) -> io::Result<()> {
        self.writer.finish(&mut self.out)?;
        self.writer.start(&mut self.out, &names.into_iter().collect::<Vec<_>>())
    }

    pub fn row(&mut self, cells: &[ValueRef<'_>]) -> io::Result<()> {
        self.writer.row(&mut self.out, cells)
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }

    pub fn finish(&mut self) -> io::Result<()> {
        self.writer.finish(&mut self.out)?;
        self.flush()
    }

    /// A whole result of names and numbers.
    pub fn counts(&mut self, names: [&str; 2], rows: &[(String, u64)]) -> io::Result<()> {
        self.start(names)?;
        for (name, count) in rows {
            self.row(&[ValueRef::Text(name), ValueRef::Decimal(&count.to_string())])?;
        }
        self.finish()
    }

    /// A whole result whose cells are all text.
    pub fn texts<const N: usize>(&mut self, names: [&str; N], rows: &[[String; N]]) -> io::Result<()> {
        self.start(names)?;
        rows.iter().try_for_each(|row| self.row(&row.each_ref().map(|cell| ValueRef::Text(cell))))?;
        self.finish()
    }
}

fn text(cell: ValueRef<'_>) -> Cow<'_, str> {
    match cell {
        ValueRef::Text(text) | ValueRef::Decimal(text) | ValueRef::Json(text) => text.into(),
        other => other.to_value().to_string().into(),
    }
}
