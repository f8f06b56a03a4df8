//! What the editor knows. It has no terminal: it takes events, and `screen` draws it.

use std::collections::BTreeMap;

use crossql::model::{Choice, Conflict, Form, TableModel};
use crossql::{Database, Expr, Name, Result};
use ratatui::crossterm::event::{Event, KeyCode, KeyEvent, KeyModifiers};

use super::line::Line;

pub struct Editor {
    /// Its current record is the cursor's row, in the grid too.
    pub form: Form,
    pub column: usize,
    /// The first row and column on the screen.
    pub top: usize,
    pub left: usize,
    pub page: usize,
    pub view: View,
    pub prompt: Option<Prompt>,
    pub message: Option<Message>,
    /// What was typed for each filtered column, and what it means.
    pub filters: BTreeMap<usize, (String, Expr)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum View {
    Grid,
    Record,
}

/// Whatever has the keyboard in place of the grid.
pub enum Prompt {
    Cell(Line),
    Filter(Line),
    Picker(Picker),
    Conflict(usize, Conflict),
    Quit,
    Help,
}

pub struct Picker {
    pub search: Line,
    pub choices: Vec<Choice>,
    pub selected: usize,
}

pub enum Message {
    Note(String),
    Warning(String),
}

#[derive(Debug, PartialEq, Eq)]
pub enum Flow {
    Stay,
    Quit,
}

impl Editor {
    pub async fn open(db: &Database, table: Name) -> Result<Self> {
        let mut model = TableModel::open(db, table).await?;
        // A parent that this user may not read costs only its labels.
        let labelled = model.discover_relations().await.map_err(|error| error.context("keys are shown without labels"));
        let message = model.check_writable().and(labelled).err().map(|error| Message::Warning(error.to_string()));
        let mut form = Form::new(model);
        form.map_all()?;
        form.first().await?;
        let filters = BTreeMap::new();
        Ok(Self { form, column: 0, top: 0, left: 0, page: 1, view: View::Grid, prompt: None, message, filters })
    }

    pub fn model(&self) -> &TableModel {
        self.form.model()
    }

    pub fn row(&self) -> usize {
        self.form.index().unwrap_or(0)
    }

    /// The name of the cursor's column, which is also its field in the form.
    pub fn field(&self) -> String {
        self.model().fields().get(self.column).map_or("", |field| field.name()).to_owned()
    }

    pub fn note(&mut self, text: impl Into<String>) {
        self.message = Some(Message::Note(text.into()));
    }

    pub fn warn(&mut self, text: impl ToString) {
        self.message = Some(Message::Warning(text.to_string()));
    }

    /// A failure becomes the message, so that no edit is lost to it.
    pub async fn handle(&mut self, event: Event) -> Flow {
        if !matches!(event, Event::Key(_) | Event::Paste(_)) {
            return Flow::Stay;
        }
        self.message = None;
        let result = match (self.prompt.take(), event) {
            (Some(prompt), event) => self.answer(prompt, event).await,
            (None, Event::Key(key)) => self.browse(key).await,
            (None, _) => Ok(Flow::Stay),
        };
        result.unwrap_or_else(|error| {
            self.warn(error);
            Flow::Stay
        })
    }

    /// Brings the cursor's row into a screen of `page` rows, and loads them.
    pub async fn scroll(&mut self, page: usize) {
        self.page = page.max(1);
        let last_page = self.model().row_count().saturating_sub(self.page);
        self.top = self.top.min(last_page).clamp(self.row().saturating_sub(self.page - 1), self.row());
        let rows = self.top..self.top + self.page;
        if let Err(error) = async { self.form.model_mut()?.load(rows).await }.await {
            self.warn(error);
        }
    }
}

pub fn is_ctrl_c(key: KeyEvent) -> bool {
    key.code == KeyCode::Char('c') && key.modifiers == KeyModifiers::CONTROL
}
