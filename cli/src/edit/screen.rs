//! The whole screen: a title, the rows, a status line, the keys, and any dialog over them.

use crossql::Value;
use crossql::model::{Choice, Conflict};
use ratatui::Frame;
use ratatui::buffer::Buffer;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::{Color, Style, Stylize};
use ratatui::text::{Line, Span};
use ratatui::widgets::{Block, Clear, Padding, Paragraph, Wrap};

use super::editor::{Editor, Message, Picker, Prompt, View};
use super::prompt::CHOICES;
use super::{grid, line};
use crate::terminal::{counted, escape};

const HELP: [(&str, &str); 17] = [
    ("arrows, Tab", "move; also h j k l"),
    ("PgUp PgDn", "a screen up or down"),
    ("Home End", "the first or last row; also g G"),
    ("Enter", "edit the cell, or pick its parent row"),
    ("e", "edit the cell as text"),
    ("n", "set the cell to NULL"),
    ("i", "insert a row"),
    ("d", "delete the row"),
    ("u", "undo the row's pending changes"),
    ("s", "submit all changes, in one transaction"),
    ("r", "revert all changes"),
    ("o", "sort by this column: up, down, off"),
    ("/ c", "filter this column; clear all filters"),
    ("f", "switch between the grid and the form"),
    ("F5", "read the table again; also R"),
    ("q", "quit"),
    ("* + -", "marks a row to update, insert or delete"),
];

/// How many rows of the table fit on a screen of this height.
pub fn rows_in(height: u16) -> usize {
    usize::from(height.saturating_sub(6))
}

pub fn draw(frame: &mut Frame<'_>, editor: &mut Editor, color: bool) {
    let heights = [Constraint::Length(1), Constraint::Fill(1), Constraint::Length(2), Constraint::Length(2)];
    let [top, body, status, bottom] = Layout::vertical(heights).areas(frame.area());
    frame.render_widget(title(editor).reversed(), top);
    let rows = match editor.view {
        View::Grid => grid::grid(editor, body.width.into()),
        View::Record => grid::record(editor),
    };
    frame.render_widget(Paragraph::new(rows), body);
    frame.render_widget(Paragraph::new(status_line(editor)).wrap(Wrap { trim: false }), status);

    let [input, last] = Layout::vertical([Constraint::Length(1); 2]).areas(bottom);
    let browsing = "Enter edit|n null|i insert|d delete|u undo row|s submit|r revert";
    let keys = match &editor.prompt {
        None => {
            frame.render_widget(keys(browsing), input);
            match editor.view {
                View::Grid => "o sort|/ filter|f form|? help|q quit",
                View::Record => "←→ record|↑↓ field|f grid|? help|q quit",
            }
        }
        Some(Prompt::Cell(line)) => {
            typing(frame, input, &editor.field(), line);
            "Enter set|Esc cancel|Ctrl-U clear|Ctrl-J new line"
        }
        Some(Prompt::Filter(line)) => {
            typing(frame, input, &format!("filter {}", editor.field()), line);
            "Enter apply|Esc cancel|like text, =5, >=5, !=5, =NULL, or nothing for all"
        }
        Some(Prompt::Picker(picker)) => {
            typing(frame, input, "search", &picker.search);
            dialog(frame, body, &editor.field(), choices(picker, body.height.saturating_sub(3).into()));
            "↑↓ move|Enter pick|Esc cancel"
        }
        Some(Prompt::Conflict(row, conflict)) => {
            dialog(frame, body, "Conflict", collision(editor, *row, conflict));
            "o overwrite with mine|t take theirs|Esc decide later"
        }
        Some(Prompt::Quit) => {
            let pending = counted(editor.model().dirty_rows().len() as u64, "row");
            dialog(frame, body, "Quit?", vec![Line::raw(format!("Changes to {pending} are not submitted."))]);
            "s submit and quit|d discard and quit|Esc stay"
        }
        Some(Prompt::Help) => {
            let entry = |(key, what): (&str, &'static str)| Line::from(vec![format!("{key:13}").bold(), what.into()]);
            dialog(frame, top.union(status), "Keys", HELP.map(entry).into());
            "Esc close"
        }
    };
    frame.render_widget(self::keys(keys), last);
    if !color {
        frame.buffer_mut().content.iter_mut().for_each(|cell| _ = cell.set_fg(Color::Reset));
    }
}

/// The screen as it was, with a last line that says how to stop waiting.
pub fn draw_busy(frame: &mut Frame<'_>, shown: &Buffer) {
    if frame.area() == shown.area {
        frame.buffer_mut().clone_from(shown);
    }
    let [_, last] = Layout::vertical([Constraint::Fill(1), Constraint::Length(1)]).areas(frame.area());
    frame.render_widget(Clear, last);
    frame.render_widget(Line::raw(" Working… Ctrl-C stops it.").reversed(), last);
}

fn title(editor: &Editor) -> Line<'static> {
    let model = editor.model();
    let (row, more) = (editor.form.index().map_or(0, |row| row + 1), if model.can_fetch_more() { "+" } else { "" });
    let mut parts = vec![model.table().to_string(), format!("row {row} of {}{more}", model.row_count())];
    parts.extend(model.is_dirty().then(|| format!("{} pending", model.dirty_rows().len())));
    parts.extend(editor.form.is_read_only().then(|| "read-only".to_owned()));
    let filters = editor.filters.iter().filter_map(|(at, (typed, _))| Some((model.fields().get(*at)?.name(), typed)));
    parts.extend(filters.map(|(name, typed)| format!("{name}: {typed}")));
    Line::raw(format!(" {}", escape(&parts.join(" · "))))
}

/// The last message, or else the cursor's cell in full.
fn status_line(editor: &Editor) -> Line<'static> {
    match (&editor.message, editor.form.cell(&editor.field())) {
        (Some(Message::Warning(text)), _) => Line::raw(escape(text).into_owned()).red().bold(),
        (Some(Message::Note(text)), _) => Line::raw(escape(text).into_owned()).green(),
        (None, Ok(cell)) => {
            let key = cell.label().map(|_| format!(" ({})", cell.value())).unwrap_or_default();
            let was = cell.original().filter(|old| *old != cell.value()).map(|old| format!(", was {old}"));
            let name = format!(" {} {}: ", cell.field().name(), cell.field().data_type());
            let rest = escape(&(key + &was.unwrap_or_default())).into_owned();
            Line::from(vec![escape(&name).into_owned().dim(), grid::shown(&cell).into(), rest.dim()])
        }
        (None, Err(_)) => Line::default(),
    }
}

/// `list` is keys with what they do, between bars.
fn keys(list: &'static str) -> Line<'static> {
    let entry = |entry: &'static str| {
        let (key, what) = entry.split_once(' ').unwrap_or((entry, ""));
        [format!(" {key}").bold().cyan(), format!(" {what} ").into()]
    };
    list.split('|').flat_map(entry).collect::<Vec<Span<'_>>>().into()
}

fn typing(frame: &mut Frame<'_>, area: Rect, label: &str, line: &line::Line) {
    let label = format!(" {}> ", escape(label)).bold();
    let indent = label.width();
    let (text, cursor) = line.window(usize::from(area.width).saturating_sub(indent));
    frame.render_widget(Line::from(vec![label, text.into()]), area);
    frame.set_cursor_position((u16::try_from(indent + cursor).unwrap_or(area.width).min(area.width), area.y));
}

fn dialog(frame: &mut Frame<'_>, within: Rect, title: &str, lines: Vec<Line<'static>>) {
    let size = |size: usize| Constraint::Length(u16::try_from(size).unwrap_or(u16::MAX));
    let area =
        within.centered(size(lines.iter().map(Line::width).max().unwrap_or(0).max(30) + 4), size(lines.len() + 2));
    let block = Block::bordered().title(format!(" {} ", escape(title))).padding(Padding::horizontal(1));
    frame.render_widget(Clear, area);
    frame.render_widget(Paragraph::new(lines).block(block), area);
}

fn choices(picker: &Picker, room: usize) -> Vec<Line<'static>> {
    let line = |(at, choice): (usize, &Choice)| {
        let style = if at == picker.selected { Style::new().reversed() } else { Style::new() };
        let text = format!("{} ({})", brief(choice.label()), brief(choice.key()));
        Line::styled(text, style)
    };
    let skipped = (picker.selected + 1).saturating_sub(room.max(1));
    let mut lines: Vec<_> = picker.choices.iter().enumerate().skip(skipped).take(room.max(1)).map(line).collect();
    match picker.choices.len() {
        0 => lines.push("Nothing matches.".dim().into()),
        count if count >= CHOICES || count > room => lines.push("There are more; type to search.".dim().into()),
        _ => {}
    }
    lines
}

fn collision(editor: &Editor, row: usize, conflict: &Conflict) -> Vec<Line<'static>> {
    let deed = if conflict.is_deleted() { "deleted" } else { "changed" };
    let mut lines = vec![Line::raw(format!("Someone else {deed} this row. Nothing was written."))];
    let is_removed = matches!(editor.model().row_state(row), Ok(crossql::model::RowState::Removed));
    for name in conflict.columns() {
        let mine = editor.model().cell(row, name).ok().filter(|_| !is_removed).map(|cell| brief(cell.value()));
        lines.push(escape(name).into_owned().bold().into());
        lines.push(Line::raw(format!("  theirs: {}", conflict.theirs(name).map(brief).unwrap_or_default())));
        lines.push(Line::raw(format!("  mine:   {}", mine.as_deref().unwrap_or("(delete the row)"))));
    }
    lines
}

fn brief(value: &Value) -> String {
    let text = value.to_string();
    let kept: String = text.chars().take(60).collect();
    format!("{}{}", escape(&kept), if kept.len() < text.len() { "…" } else { "" })
}
