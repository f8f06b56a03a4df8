//! Cases and backends, as named tests.

use std::fmt;
use std::process::ExitCode;
use std::sync::Arc;

use crossql_core::{Feature, Options, Result};
use libtest_mimic::{Arguments, Completion, Trial};

use crate::Context;
use crate::case::{Case, Goal, Verdict};
use crate::context::MakeOptions;

/// A database to run cases on.
#[derive(Clone)]
pub struct Backend {
    name: String,
    /// `None` if it is not there to be tested.
    options: Option<MakeOptions>,
}

impl Backend {
    /// `options` is called for each case. It may give the same database each time, or a new one.
    pub fn new(name: impl Into<String>, options: impl Fn() -> Options + Send + Sync + 'static) -> Self {
        Self { name: name.into(), options: Some(Arc::new(options)) }
    }

    /// A backend whose URL is in an environment variable. Without it, the backend's tests are listed as ignored.
    pub fn from_env(
        name: impl Into<String>,
        variable: &str,
        options: impl Fn(&str) -> Options + Send + Sync + 'static,
    ) -> Self {
        match std::env::var(variable).ok().filter(|url| !url.is_empty()) {
            Some(url) => Self::new(name, move || options(&url)),
            None => Self { name: name.into(), options: None },
        }
    }

    /// The backend natively, and with every emulable feature masked.
    fn modes(&self) -> [Self; 2] {
        let mask = |options: MakeOptions| -> MakeOptions {
            Arc::new(move || Feature::EMULABLE.iter().fold(options(), |options, feature| options.without(*feature)))
        };
        [self.clone(), Self { name: format!("{}_masked", self.name), options: self.options.clone().map(mask) }]
    }
}

impl fmt::Debug for Backend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Backend").field("name", &self.name).finish_non_exhaustive()
    }
}

/// Cases, and the backends to run them on. A test is named `backend::area::case`.
#[derive(Clone, Default)]
#[must_use]
pub struct Suite {
    cases: Vec<Case>,
    backends: Vec<Backend>,
}

impl Suite {
    /// No cases: a harness for [`case`](Self::case)s of your own.
    pub fn new() -> Self {
        Self::default()
    }

    /// Every case of the contract. A later release may add cases, for behaviour that the contract already promised.
    pub fn contract() -> Self {
        Self { cases: crate::cases::all(), backends: Vec::new() }
    }

    /// Adds a backend.
    pub fn backend(mut self, backend: Backend) -> Self {
        self.backends.push(backend);
        self
    }

    /// Adds a case, such as one that needs the engine's own SQL. It fails by panicking or by returning an error.
    pub fn case<F>(mut self, name: impl Into<String>, body: impl Fn(Context) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Result<()>> + 'static,
    {
        self.cases.push(Case::new(name.into(), None, body));
        self
    }

    /// Runs the tests that the command line asks for, as `cargo test` and nextest expect.
    pub fn main(self) -> ExitCode {
        libtest_mimic::run(&Arguments::from_args(), self.trials()).exit_code()
    }

    /// The tests, for a harness that has others too. `Trial` is libtest-mimic's, and follows that crate's versions.
    #[doc(hidden)]
    pub fn trials(&self) -> Vec<Trial> {
        let mut trials = Vec::new();
        for backend in &self.backends {
            let [native, masked] = backend.modes();
            for case in &self.cases {
                trials.extend([trial(&native, case, Goal::Works), trial(&masked, case, Goal::Works)]);
                trials.extend(case.needs.map(|_| trial(&native, case, Goal::IsRefused)));
            }
        }
        trials
    }
}

fn trial(backend: &Backend, case: &Case, goal: Goal) -> Trial {
    let suffix = if goal == Goal::IsRefused { "::is_refused_without_the_feature" } else { "" };
    let (case, options) = (case.clone(), backend.options.clone());
    let test = Trial::ignorable_test(format!("{}::{}{suffix}", backend.name, case.name), move || {
        match case.run(options.ok_or("this backend's URL is not set")?, goal) {
            Verdict::Passed => Ok(Completion::Completed),
            Verdict::Lacks(feature) => Ok(Completion::ignored_with(format!("the backend lacks {feature:?}"))),
            Verdict::Failed(why) => Err(why.into()),
        }
    });
    test.with_ignored_flag(backend.options.is_none())
}

impl fmt::Debug for Suite {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Suite").field("cases", &self.cases.len()).field("backends", &self.backends).finish()
    }
}
