//! One record at a time.

mod edit;
mod navigate;

use std::collections::BTreeMap;
use std::fmt;

use crossql_core::{ColumnIndex, Error, ErrorKind, Result};

pub use self::edit::{Action, Answer, SubmitPolicy};
pub use self::navigate::Boundary;
use crate::{Cell, TableModel, invalid};

/// One record of a [`TableModel`] at a time, as named fields of text.
///
/// The form holds what was typed until it is copied to the model, and never drops it unasked. It starts on no record.
///
/// ```
/// # use crossql_model::{Form, TableModel};
/// async fn postpone_first(invoices: TableModel) -> crossql_core::Result<()> {
///     let mut form = Form::new(invoices);
///     form.map("Due", "due_date")?;
///     form.first().await?;
///     form.set_text("Due", " 2025-04-03 ").await?;
///     form.model_mut()?.submit_all().await
/// }
/// ```
pub struct Form {
    model: TableModel,
    axis: Axis,
    /// Each field's name, and its column, or its row when transposed.
    fields: Vec<(String, usize)>,
    index: Option<usize>,
    /// Text that is not in the model yet, by column, or by row when transposed.
    typed: BTreeMap<usize, String>,
    policy: SubmitPolicy,
    is_read_only: bool,
    confirm: Option<Box<dyn Fn(Action) -> Answer + Send + Sync>>,
}

/// What a record is.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Axis {
    Row,
    Column,
}

impl Form {
    /// A form whose records are the model's rows. It has no fields until they are mapped.
    pub fn new(model: TableModel) -> Self {
        Self {
            model,
            axis: Axis::Row,
            fields: Vec::new(),
            index: None,
            typed: BTreeMap::new(),
            policy: SubmitPolicy::default(),
            is_read_only: false,
            confirm: None,
        }
    }

    /// A form whose records are the model's columns, and whose fields are [rows](Self::map_row).
    pub fn transposed(model: TableModel) -> Self {
        Self { axis: Axis::Column, ..Self::new(model) }
    }

    /// The model.
    pub fn model(&self) -> &TableModel {
        &self.model
    }

    /// The model, to submit, sort or filter. It is refused while there is typed text, whose record could move.
    /// The form keeps its index, so [`seek`](Self::seek) again after a call that reloads.
    pub fn model_mut(&mut self) -> Result<&mut TableModel> {
        self.check_nothing_typed("change the model")?;
        Ok(&mut self.model)
    }

    /// Gives the model back with its pending edits. Typed text goes with the form: see [`has_typed`](Self::has_typed).
    pub fn into_model(self) -> TableModel {
        self.model
    }

    /// Maps a field to a column.
    pub fn map(&mut self, field: impl Into<String>, column: impl ColumnIndex) -> Result<()> {
        self.add(Axis::Row, field.into(), self.model.position(column)?)
    }

    /// Maps a field to each column, with the column's name.
    pub fn map_all(&mut self) -> Result<()> {
        let names: Vec<String> = self.model.fields().iter().map(|field| field.name().to_owned()).collect();
        names.into_iter().enumerate().try_for_each(|(column, name)| self.add(Axis::Row, name, column))
    }

    /// Maps a field of a transposed form to a row.
    pub fn map_row(&mut self, field: impl Into<String>, row: usize) -> Result<()> {
        self.add(Axis::Column, field.into(), row)
    }

    /// The fields' names, in the order of their mapping.
    pub fn fields(&self) -> impl Iterator<Item = &str> {
        self.fields.iter().map(|(name, _)| name.as_str())
    }

    /// What a field shows: the text that was typed, or else its cell's [`text`](Cell::text).
    pub fn text(&self, field: &str) -> Result<String> {
        match self.typed.get(&self.section(field)?) {
            Some(typed) => Ok(typed.clone()),
            None => Ok(self.cell(field)?.text()),
        }
    }

    /// A field's cell in the model, with its value, label and column.
    pub fn cell(&self, field: &str) -> Result<Cell<'_>> {
        let (row, column) = self.address(self.section(field)?)?;
        self.model.cell(row, column)
    }

    /// Whether any typed text has not been copied to the model.
    pub fn has_typed(&self) -> bool {
        !self.typed.is_empty()
    }

    fn add(&mut self, axis: Axis, field: String, section: usize) -> Result<()> {
        if axis != self.axis {
            return Err(invalid("a transposed form maps fields with `map_row`, and any other with `map`"));
        }
        self.check_nothing_typed("map a field")?;
        self.fields.retain(|(name, _)| *name != field);
        self.fields.push((field, section));
        Ok(())
    }

    fn section(&self, field: &str) -> Result<usize> {
        let found = self.fields.iter().find(|(name, _)| name == field).map(|(_, section)| *section);
        found.ok_or_else(|| {
            Error::new(ErrorKind::UnknownColumn, format!("the form has no field `{field}`; map it first"))
        })
    }

    fn current(&self) -> Result<usize> {
        self.index().ok_or_else(|| Error::new(ErrorKind::NoRow, "the form is on no record; move to one first"))
    }

    /// The row and column of a section of the current record.
    fn address(&self, section: usize) -> Result<(usize, usize)> {
        let index = self.current()?;
        Ok(if self.axis == Axis::Row { (index, section) } else { (section, index) })
    }

    fn check_nothing_typed(&self, action: &str) -> Result<()> {
        match self.fields.iter().find(|(_, section)| self.typed.contains_key(section)) {
            Some((name, _)) => {
                Err(invalid(format!("cannot {action} while `{name}` has typed text; submit or revert it first")))
            }
            None => Ok(()),
        }
    }
}

impl fmt::Debug for Form {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Form").field("model", &self.model).field("index", &self.index).finish_non_exhaustive()
    }
}
