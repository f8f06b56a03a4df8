//! The databases that the tests run on.

use std::path::Path;
use std::sync::atomic::{AtomicU32, Ordering};

use crossql_conformance::{Backend, Suite};

pub const POSTGRES_URL: &str = "CROSSQL_TEST_POSTGRES_URL";
pub const MYSQL_URL: &str = "CROSSQL_TEST_MYSQL_URL";

/// The URL of a SQLite file that does not exist yet.
pub fn new_sqlite_file(scratch: &Path) -> String {
    static FILES: AtomicU32 = AtomicU32::new(0);
    format!("sqlite:{}/{}.db?synchronous=off", scratch.display(), FILES.fetch_add(1, Ordering::Relaxed))
}

/// The suite on SQLite in a file and in memory, and on each server whose URL is set.
pub fn on_all(suite: Suite, scratch: &Path) -> Suite {
    let scratch = scratch.to_owned();
    suite
        .backend(Backend::new("sqlite", move || crossql::options(new_sqlite_file(&scratch))))
        .backend(Backend::new("sqlite_memory", || crossql::options("sqlite::memory:")))
        .backend(Backend::from_env("postgres", POSTGRES_URL, |url| crossql::options(url)))
        .backend(Backend::from_env("mysql", MYSQL_URL, |url| crossql::options(url)))
}
