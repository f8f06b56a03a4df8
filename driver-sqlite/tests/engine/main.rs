//! What only SQLite's own SQL can show.

mod native;
mod notify;
mod schema;
mod stored;
mod text;
mod types;

use std::sync::atomic::{AtomicU32, Ordering};

use crossql_conformance::{Backend, Suite};
use crossql_core::Options;
use crossql_sqlite::SqliteConnector;

fn open(url: impl AsRef<str>) -> Options {
    Options::new(url).connector(SqliteConnector::new())
}

fn main() -> std::process::ExitCode {
    let (scratch, files) = (tempfile::tempdir().expect("a temporary folder"), AtomicU32::new(0));
    let folder = scratch.path().display().to_string();
    let file = move || open(format!("sqlite:{folder}/{}.db?synchronous=off", files.fetch_add(1, Ordering::Relaxed)));
    let suite = Suite::new()
        .backend(Backend::new("sqlite", file))
        .backend(Backend::new("sqlite_memory", || open("sqlite::memory:")));
    let areas = [native::add, notify::add, schema::add, stored::add, text::add, types::add];
    areas.iter().fold(suite, |suite, add| add(suite)).main()
}
