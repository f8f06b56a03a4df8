//! Aligned columns for people. The first rows set the widths, so that the rest can stream.

use std::io::{self, Write};

use crossql::ValueRef;
use unicode_width::UnicodeWidthStr;

use super::{Writer, text};
use crate::terminal::escape;

const HELD_ROWS: usize = 1000;
const HELD_BYTES: usize = 1 << 20;
/// A longer cell is printed whole and pushes its own row along, without widening the others.
const WIDEST: usize = 60;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Header,
    Null,
    Number,
    Text,
}

type Line = Vec<(Kind, String)>;

#[derive(Default)]
pub struct Table {
    color: bool,
    /// The header and the first rows, until the widths are known.
    held: Vec<Line>,
    held_bytes: usize,
    widths: Vec<usize>,
    has_printed: bool,
}

impl Table {
    pub fn new(color: bool) -> Self {
        Self { color, ..Self::default() }
    }

    fn write(&self, out: &mut dyn Write, line: &Line) -> io::Result<()> {
        // Padding is put off until something follows it, so that no line ends in spaces.
        let mut owed = 0;
        for ((kind, text), width) in line.iter().zip(&self.widths) {
            let spare = width.saturating_sub(text.width());
            let (before, after) = if *kind == Kind::Number { (spare, 0) } else { (0, spare) };
            let (on, off) = match kind {
                Kind::Header if self.color => ("\x1b[1m", "\x1b[0m"),
                Kind::Null if self.color => ("\x1b[2m", "\x1b[0m"),
                _ => ("", ""),
            };
            owed += before;
            if !text.is_empty() {
                write!(out, "{}{on}{text}{off}", " ".repeat(std::mem::take(&mut owed)))?;
            }
            owed += after + 2;
        }
        writeln!(out)
    }
}

impl Writer for Table {
    fn start(&mut self, _: &mut dyn Write, names: &[&str]) -> io::Result<()> {
        self.held = vec![names.iter().map(|name| (Kind::Header, escape(name).into_owned())).collect()];
        self.held_bytes = 0;
        Ok(())
    }

    fn row(&mut self, out: &mut dyn Write, cells: &[ValueRef<'_>]) -> io::Result<()> {
        let kind = |cell: &ValueRef<'_>| match cell {
            ValueRef::Null => Kind::Null,
            ValueRef::Int(_) | ValueRef::Float(_) | ValueRef::Decimal(_) => Kind::Number,
            _ => Kind::Text,
        };
        let line: Line = cells.iter().map(|cell| (kind(cell), escape(&text(*cell)).into_owned())).collect();
        if self.held.is_empty() {
            return self.write(out, &line);
        }
        self.held_bytes += line.iter().map(|(_, text)| text.len()).sum::<usize>();
        self.held.push(line);
        if self.held.len() > HELD_ROWS || self.held_bytes > HELD_BYTES { self.finish(out) } else { Ok(()) }
    }

    fn finish(&mut self, out: &mut dyn Write) -> io::Result<()> {
        let held = std::mem::take(&mut self.held);
        let Some((header, rows)) = held.split_first() else { return Ok(()) };
        let widest = |at: usize| held.iter().filter_map(|line| line.get(at)).map(|(_, text)| text.width()).max();
        self.widths = (0..header.len()).map(|at| widest(at).unwrap_or(0).min(WIDEST)).collect();
        if std::mem::replace(&mut self.has_printed, true) {
            writeln!(out)?;
        }
        self.write(out, header)?;
        self.write(out, &self.widths.iter().map(|width| (Kind::Text, "-".repeat(*width))).collect())?;
        rows.iter().try_for_each(|line| self.write(out, line))
    }
}
