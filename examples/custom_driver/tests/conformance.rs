//! The whole conformance suite, on a new file for each case.

use std::sync::atomic::{AtomicU32, Ordering};

use crossql_conformance::{Backend, Suite};
use crossql_core::Options;
use custom_driver::TinyConnector;

fn main() -> std::process::ExitCode {
    let (scratch, files) = (tempfile::tempdir().expect("a temporary folder"), AtomicU32::new(0));
    let folder = scratch.path().display().to_string();
    let url = move || format!("tiny:{folder}/{}.db?durable=false", files.fetch_add(1, Ordering::Relaxed));
    let backend = Backend::new("tiny", move || Options::new(url()).connector(TinyConnector));
    Suite::contract().backend(backend).report(concat!(env!("CARGO_TARGET_TMPDIR"), "/tiny.md")).main()
}
