//! End-to-end tests, which run the real binary on real databases.

mod chinook;
mod copy;
mod copy_failure;
mod query;
mod scratch;
mod script;

use std::process::ExitCode;

use libtest_mimic::{Arguments, Trial};

use crate::scratch::{Backend, Scratch};

fn main() -> ExitCode {
    let trials = [query::trials(), script::trials(), copy::trials(), copy_failure::trials(), chinook::trials()];
    libtest_mimic::run(&Arguments::from_args(), trials.into_iter().flatten().collect()).exit_code()
}

/// A test that gets an empty database, and is ignored if its server is not there.
fn trial(name: &str, backend: Backend, test: fn(&Scratch)) -> Trial {
    let run = move || {
        test(&Scratch::new(backend));
        Ok(())
    };
    Trial::test(format!("{}::{name}", backend.name()), run).with_ignored_flag(!backend.is_available())
}

/// One trial for each function on each backend.
#[macro_export]
macro_rules! on {
    ($backends:expr => $($test:ident),+ $(,)?) => {
        $backends.into_iter().flat_map(|backend| [$($crate::trial(stringify!($test), backend, $test)),+])
    };
}
