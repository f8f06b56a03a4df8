//! The tests that span crates, in one binary so that linking stays quick.

mod backends;
#[cfg(unix)]
mod production;

use std::process::ExitCode;

use crossql_conformance::Suite;

fn main() -> ExitCode {
    #[cfg(unix)]
    production::play_role();
    let scratch = tempfile::tempdir().expect("a temporary folder");
    let contract = backends::on_all(Suite::contract(), scratch.path());
    let mut others = Vec::new();
    #[cfg(unix)]
    others.extend(production::trials());
    std::env::var_os("CROSSQL_TEST_REPORT").into_iter().fold(contract, Suite::report).main_with(others)
}
