//! One line of text being typed.

use ratatui::crossterm::event::{Event, KeyCode, KeyModifiers};
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use crate::terminal::escape;

#[derive(Default)]
pub struct Line {
    text: String,
    /// In bytes, and always between two characters.
    cursor: usize,
}

impl Line {
    pub fn new(text: String) -> Self {
        Self { cursor: text.len(), text }
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn edit(mut self, event: &Event) -> Self {
        let before = self.text.floor_char_boundary(self.cursor.saturating_sub(1));
        let after = self.text.ceil_char_boundary(self.cursor + 1);
        let here = self.cursor..self.cursor;
        let (range, new) = match event {
            // Terminals send a pasted line end as CR.
            Event::Paste(text) => (here, text.replace("\r\n", "\n").replace('\r', "\n")),
            Event::Key(key) => match (key.code, key.modifiers == KeyModifiers::CONTROL) {
                (KeyCode::Left, _) => (before..before, String::new()),
                (KeyCode::Right, _) => (after..after, String::new()),
                (KeyCode::Home, _) | (KeyCode::Char('a'), true) => (0..0, String::new()),
                (KeyCode::End, _) | (KeyCode::Char('e'), true) => (self.text.len()..self.text.len(), String::new()),
                (KeyCode::Backspace, _) | (KeyCode::Char('h'), true) => (before..self.cursor, String::new()),
                (KeyCode::Delete, _) => (self.cursor..after, String::new()),
                (KeyCode::Char('u'), true) => (0..self.text.len(), String::new()),
                (KeyCode::Char('j'), true) => (here, "\n".to_owned()),
                (KeyCode::Char(letter), false) => (here, letter.to_string()),
                _ => return self,
            },
            _ => return self,
        };
        self.cursor = range.start + new.len();
        self.text.replace_range(range, &new);
        self
    }

    /// What to show in `width` columns so that the cursor is in view, and the cursor's column there.
    pub fn window(&self, width: usize) -> (String, usize) {
        let (before, after) = self.text.split_at(self.cursor);
        let (before, mut room) = (escape(before), width.saturating_sub(1));
        let fits = |(_, letter): &(usize, char)| {
            room.checked_sub(letter.width().unwrap_or(0)).map(|left| room = left).is_some()
        };
        let start = before.char_indices().rev().take_while(fits).last().map_or(before.len(), |(at, _)| at);
        let shown = &before[start..];
        (format!("{shown}{}", escape(after)), shown.width())
    }
}
