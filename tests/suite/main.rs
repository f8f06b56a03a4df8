//! The tests that span crates, in one binary so that linking stays quick.

mod backends;

use std::process::ExitCode;

use crossql_conformance::Suite;

fn main() -> ExitCode {
    let scratch = tempfile::tempdir().expect("a temporary folder");
    let trials = backends::on_all(Suite::contract(), scratch.path()).trials();
    libtest_mimic::run(&libtest_mimic::Arguments::from_args(), trials).exit_code()
}
