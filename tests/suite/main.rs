//! The tests that span crates, in one binary so that linking stays quick.

mod backends;

use std::process::ExitCode;

use crossql_conformance::Suite;

fn main() -> ExitCode {
    let scratch = tempfile::tempdir().expect("a temporary folder");
    let contract = backends::on_all(Suite::contract(), scratch.path());
    std::env::var_os("CROSSQL_TEST_REPORT").into_iter().fold(contract, Suite::report).main_with(Vec::new())
}
