//! Models, forms and mapped structs, on every backend, natively and masked.

/// Lists a module's cases. One that is left out is dead code.
macro_rules! cases {
    ($($case:ident),* $(,)?) => {
        pub fn cases(suite: crossql_conformance::Suite) -> crossql_conformance::Suite {
            let area = module_path!().rsplit("::").next().unwrap();
            suite$(.case(format!("{area}::{}", stringify!($case)), $case))*
        }
    };
}

#[path = "../../../tests/suite/backends.rs"]
#[allow(dead_code, reason = "it is shared with the root package's tests")]
mod backends;
mod conflicts;
mod editing;
mod fixture;
mod forms;
mod oracle;
mod paging;
mod queries;
mod relations;
mod statements;
mod structs;
mod submitting;

use std::process::ExitCode;

use crossql_conformance::Suite;

fn main() -> ExitCode {
    statements::install();
    let areas = [
        conflicts::cases,
        editing::cases,
        forms::cases,
        oracle::cases,
        paging::cases,
        queries::cases,
        relations::cases,
        structs::cases,
        submitting::cases,
    ];
    let scratch = tempfile::tempdir().expect("a temporary folder");
    backends::on_all(areas.into_iter().fold(Suite::new(), |suite, add| add(suite)), scratch.path()).main()
}
