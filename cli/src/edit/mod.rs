//! `crossql edit`: the terminal, and the loop that joins it to the editor.

mod browse;
mod editor;
mod filter;
mod grid;
mod line;
mod prompt;
mod screen;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::io::{self, IsTerminal};
use std::pin::pin;
use std::time::Duration;

use crossql::Database;
use ratatui::DefaultTerminal;
use ratatui::crossterm::event::{self, DisableBracketedPaste, EnableBracketedPaste, Event, KeyEventKind};
use ratatui::crossterm::execute;
use tokio::sync::mpsc;

use self::editor::{Editor, Flow, is_ctrl_c};
use crate::failure::{Failure, Result};
use crate::location::table_named;
use crate::terminal::wants_color;

/// How long a key may take before the screen says that it is being worked on.
const PATIENCE: Duration = Duration::from_millis(300);

pub async fn edit(db: &Database, typed: &str) -> Result<()> {
    let table = table_named(db, typed).await?;
    if !io::stdout().is_terminal() || !io::stdin().is_terminal() {
        return Err("the editor needs a terminal; to print rows, use `crossql query`".to_owned().into());
    }
    let mut editor = Editor::open(db, table).await?;
    tokio::select! {
        biased;
        () = hang_up() => Err(Failure::Interrupted),
        result = run(&mut editor) => result,
    }
}

async fn run(editor: &mut Editor) -> Result<()> {
    let _restore = Restore;
    let mut terminal: DefaultTerminal = ratatui::try_init()?;
    // Otherwise the lines of a pasted text after the first would be taken for commands.
    let _ = execute!(io::stdout(), EnableBracketedPaste);
    let (mut events, mut typed_ahead, color) = (events(), VecDeque::new(), wants_color());
    loop {
        editor.scroll(screen::rows_in(terminal.size()?.height)).await;
        let shown = terminal.draw(|frame| screen::draw(frame, editor, color))?.buffer.clone();
        let event = match typed_ahead.pop_front() {
            Some(event) => event,
            None => events.recv().await.ok_or_else(|| "the terminal is gone".to_owned())?,
        };
        let flow = {
            let (mut handling, mut is_slow) = (pin!(editor.handle(event)), false);
            loop {
                tokio::select! {
                    biased;
                    flow = &mut handling => break Some(flow),
                    Some(event) = events.recv() => match event {
                        Event::Key(key) if is_slow && is_ctrl_c(key) => break None,
                        other => typed_ahead.push_back(other),
                    },
                    () = tokio::time::sleep(PATIENCE), if !is_slow => {
                        is_slow = true;
                        terminal.draw(|frame| screen::draw_busy(frame, &shown))?;
                    }
                }
            }
        };
        match flow {
            Some(Flow::Quit) => return Ok(()),
            Some(Flow::Stay) => {}
            None => {
                typed_ahead.clear();
                editor.warn("Stopped. A submit that was already committing may have been stored.");
            }
        }
    }
}

/// Puts the terminal back on a return, a panic, or a signal that drops the editor.
struct Restore;

impl Drop for Restore {
    fn drop(&mut self) {
        let _ = execute!(io::stdout(), DisableBracketedPaste);
        let _ = ratatui::try_restore();
    }
}

fn events() -> mpsc::UnboundedReceiver<Event> {
    let (sender, receiver) = mpsc::unbounded_channel();
    std::thread::spawn(move || {
        while let Ok(event) = event::read() {
            let is_release = matches!(event, Event::Key(key) if key.kind == KeyEventKind::Release);
            if !is_release && sender.send(event).is_err() {
                break;
            }
        }
    });
    receiver
}

/// Starts listening at its first poll, and completes on a signal that would otherwise leave the terminal raw.
async fn hang_up() {
    #[cfg(unix)]
    {
        use tokio::signal::unix::{SignalKind, signal};
        if let (Ok(mut hang_up), Ok(mut quit)) = (signal(SignalKind::hangup()), signal(SignalKind::quit())) {
            tokio::select! {
                _ = hang_up.recv() => return,
                _ = quit.recv() => return,
            }
        }
    }
    std::future::pending().await
}
