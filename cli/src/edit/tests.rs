//! Keys go in, and the screen and the table are checked.

use crossql::{Database, Statement, sql};
use ratatui::Terminal;
use ratatui::backend::TestBackend;
use ratatui::buffer::Buffer;
use ratatui::crossterm::event::{Event, KeyCode, KeyEvent, KeyModifiers};
use ratatui::style::Color;

use super::editor::{Editor, Flow};
use super::screen;

const SHOP: &str = "
    CREATE TABLE artist (id INTEGER PRIMARY KEY, name TEXT);
    CREATE TABLE album (id INTEGER PRIMARY KEY, title TEXT NOT NULL UNIQUE, artist INTEGER REFERENCES artist, price DECIMAL(5,2));
    INSERT INTO artist VALUES (1, 'Vela'), (2, 'Orr');
    INSERT INTO album VALUES (1, 'Tides', 1, 9.5), (2, 'Embers', 2, NULL), (3, 'Salt', 1, 12);
    CREATE VIEW wide AS WITH RECURSIVE c(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM c LIMIT 700)
        SELECT n, hex(zeroblob(30)) AS a, hex(zeroblob(30)) AS b, 'end' || char(27) AS z FROM c";

struct Session {
    db: Database,
    editor: Editor,
}

impl Session {
    async fn on(table: &str) -> Self {
        let db = crossql::connect("sqlite::memory:").await.unwrap();
        db.run_script(SHOP).await.unwrap();
        Self { editor: Editor::open(&db, table.into()).await.unwrap(), db }
    }

    /// `\n` is Enter, `\x1b` is Esc and `\x15` is Ctrl-U.
    async fn press(&mut self, keys: &str) -> Flow {
        let mut flow = Flow::Stay;
        for letter in keys.chars() {
            let key = match letter {
                '\n' => KeyCode::Enter.into(),
                '\x1b' => KeyCode::Esc.into(),
                '\x15' => KeyEvent::new(KeyCode::Char('u'), KeyModifiers::CONTROL),
                _ => KeyCode::Char(letter).into(),
            };
            flow = self.editor.handle(Event::Key(key)).await;
        }
        flow
    }

    async fn buffer(&mut self, width: u16, height: u16, color: bool) -> Buffer {
        self.editor.scroll(screen::rows_in(height)).await;
        let mut terminal = Terminal::new(TestBackend::new(width, height)).unwrap();
        terminal.draw(|frame| screen::draw(frame, &mut self.editor, color)).unwrap().buffer.clone()
    }

    async fn screen(&mut self) -> String {
        let buffer = self.buffer(76, 12, true).await;
        let line = |cells: &[ratatui::buffer::Cell]| cells.iter().map(|cell| cell.symbol()).collect::<String>();
        buffer.content.chunks(76).map(|cells| line(cells).trim_end().to_owned() + "\n").collect()
    }

    /// Presses the keys, and checks that the screen then has each part.
    async fn see(&mut self, keys: &str, parts: &[&str]) {
        self.press(keys).await;
        let screen = self.screen().await;
        parts.iter().for_each(|part| assert!(screen.contains(part), "no {part:?} in:\n{screen}"));
    }

    async fn stored(&self) -> Vec<String> {
        let row = "SELECT concat_ws(' ', id, title, artist, price) FROM album ORDER BY id";
        sql(row).fetch_all(&self.db).await.unwrap()
    }
}

#[tokio::test]
async fn pending_changes_are_marked_and_written_only_on_submit() {
    let mut session = Session::on("album").await;
    session.press("l\n II\njdjlln").await;
    session.press("hhi\nNew\n").await;
    let screen = [
        " album · row 4 of 4 · 4 pending",
        "      id  title     artist  price",
        "*      1  Tides II  Vela     9.50",
        "-      2  Embers    Orr      NULL",
        "*      3  Salt      Vela     NULL",
        "+ (auto)  New       NULL     NULL",
        "",
        "",
        " title text: New",
        "",
        " Enter edit  n null  i insert  d delete  u undo row  s submit  r revert",
        " o sort  / filter  f form  ? help  q quit\n",
    ];
    assert_eq!(session.screen().await, screen.join("\n"));
    assert_eq!(session.stored().await, ["1 Tides 1 9.5", "2 Embers 2", "3 Salt 1 12"]);
    session.see("s", &["Wrote 4 rows.", "     4  New"]).await;
    assert_eq!(session.stored().await, ["1 Tides II 1 9.5", "3 Salt 1", "4 New"]);
}

#[tokio::test]
async fn undo_and_revert_take_changes_back() {
    let mut session = Session::on("album").await;
    session.see("djdu", &["1 pending", "-    1  Tides", "     2  Embers"]).await;
    session.see("ir", &["Reverted 2 rows.", "of 3\n"]).await;
}

#[tokio::test]
async fn refused_text_stays_to_be_corrected() {
    let mut session = Session::on("album").await;
    session.see("lll\n\x151,5\n", &["price> 1,5", "`price` takes a number"]).await;
    session.see("\x151.5\n", &["1.50, was 9.50"]).await;
}

#[tokio::test]
async fn a_failed_submit_goes_to_the_row_and_keeps_the_edits() {
    let mut session = Session::on("album").await;
    session.see("jjl\n\x15Tides\ngs", &["row 3 of 3 · 1 pending", "Nothing was written"]).await;
}

#[tokio::test]
async fn the_picker_shows_labels_and_stores_the_key() {
    let mut session = Session::on("album").await;
    session.see("ll\n", &["Orr (2)", "Vela (1)"]).await;
    session.see("or\ns", &["Tides   Orr"]).await;
    assert_eq!(session.stored().await[0], "1 Tides 2 9.5");
}

#[tokio::test]
async fn sorting_and_filtering_go_by_what_is_shown() {
    let mut session = Session::on("album").await;
    session.see("llo", &["artist ↑  price\n     2  Embers"]).await;
    session.see("/vel\n", &["of 2 · artist: vel"]).await;
    session.see("l/>10\n", &["of 1 ·", "Salt"]).await;
    session.see("/\x15=NULL\n", &["No rows match"]).await;
    session.see("c/=NULL\n", &["row 1 of 1", "Embers"]).await;
    session.see("do", &["Submit (s) or revert (r)"]).await;
}

#[tokio::test]
async fn the_form_shows_and_edits_one_record() {
    let mut session = Session::on("album").await;
    session.see("flj\n!\n", &["* title   text          Embers!\n* artist  bigint        Orr\n"]).await;
}

#[tokio::test]
async fn a_conflict_shows_both_values_and_either_can_win() {
    for (answer, kept) in [("o", "1 Tides! 1 9.5"), ("t", "1 Theirs 1 9.5")] {
        let mut session = Session::on("album").await;
        session.db.run_script("UPDATE album SET title = 'Theirs' WHERE id = 1").await.unwrap();
        session.see("l\n!\ns", &["theirs: Theirs", "mine:   Tides!", "o overwrite"]).await;
        session.see(answer, &["row 1 of 3\n"]).await;
        assert_eq!(session.stored().await[0], kept);
    }
}

#[tokio::test]
async fn quitting_with_edits_asks_first() {
    let mut session = Session::on("album").await;
    session.see("dq", &["Changes to 1 row are not submitted."]).await;
    assert_eq!(session.press("q\x1b").await, Flow::Stay);
    assert_eq!((session.press("qd").await, session.stored().await.len()), (Flow::Quit, 3));
    assert_eq!((session.press("qs").await, session.stored().await.len()), (Flow::Quit, 2));
}

#[tokio::test]
async fn the_grid_scrolls_both_ways_and_escapes_control_characters() {
    let mut session = Session::on("wide").await;
    session.see("\n", &["read-only", "it is a view"]).await;
    session.see("G", &["row 700 of 700", " 695 ", " 700 "]).await;
    session.see("lll", &["‹ ", "end\\u{1b}"]).await;
}

#[tokio::test]
async fn a_pasted_text_is_never_taken_for_keys() {
    let mut session = Session::on("album").await;
    session.editor.handle(Event::Paste("ds".into())).await;
    session.press("l\n").await;
    session.editor.handle(Event::Paste("é\rds".into())).await;
    session.see("\n", &["Tidesé\\nds", "1 pending"]).await;
}

#[tokio::test]
async fn every_prompt_draws_on_a_tiny_screen_and_without_color() {
    let mut session = Session::on("album").await;
    for keys in ["?", "\x1b/", "\x1bl\n", "\x1bl\n", "\x1bdq", "\x1bf"] {
        session.press(keys).await;
        for (width, height) in [(0, 0), (1, 1), (9, 4), (80, 24)] {
            assert!(session.buffer(width, height, false).await.content.iter().all(|cell| cell.fg == Color::Reset));
        }
    }
}
