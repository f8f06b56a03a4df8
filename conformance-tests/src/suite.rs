//! Cases and backends, as named tests.

use std::fmt;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;

use crossql_core::{Features, Options, Result};
use libtest_mimic::{Arguments, Completion, Trial};

use crate::Context;
use crate::case::{Case, Verdict};
use crate::context::MakeOptions;
use crate::report::markdown;
use crate::run::{Mode, Run};

/// A database to run cases on.
#[derive(Clone)]
pub struct Backend {
    pub(crate) name: String,
    /// `None` if it is not there to be tested.
    pub(crate) options: Option<MakeOptions>,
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

    /// What the backend does natively, if it can be reached.
    fn features(&self) -> Option<Features> {
        let probe = Run::new(self.clone(), Case::new(String::new(), None, async |_| Ok(())), Mode::Native);
        probe.perform()?;
        probe.engine.get().map(|engine| engine.features)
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
    report: Option<PathBuf>,
}

impl Suite {
    /// No cases: a harness for [`case`](Self::case)s of your own.
    pub fn new() -> Self {
        Self::default()
    }

    /// Every case of the contract. A later release may add cases, for behaviour that the contract already promised.
    pub fn contract() -> Self {
        Self { cases: crate::cases::all(), ..Self::default() }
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

    /// Writes a Markdown report to `path` after a run of every test: the results by area, and each feature as native,
    /// emulated or unsupported. A filtered run writes none, and so neither does nextest.
    pub fn report(self, path: impl Into<PathBuf>) -> Self {
        Self { report: Some(path.into()), ..self }
    }

    /// Runs the tests that the command line asks for, as `cargo test` and nextest expect.
    pub fn main(self) -> ExitCode {
        self.main_with(Vec::new())
    }

    /// The same, with other tests after these. `Trial` is libtest-mimic's, and follows that crate's versions.
    #[doc(hidden)]
    pub fn main_with(self, others: Vec<Trial>) -> ExitCode {
        let (arguments, runs) = (Arguments::from_args(), self.runs());
        // nextest learns what is ignored only from the list, and would count a case that lacks its feature as passed.
        let listed = self.backends.iter().filter(|_| arguments.list);
        let known: Vec<_> = listed.filter_map(|backend| Some((&backend.name, backend.features()?))).collect();
        let lacks = |run: &Run| known.iter().any(|(name, features)| **name == run.backend.name && run.lacks(*features));
        let flagged = |run: &Arc<Run>| if lacks(run) { trial(run).with_ignored_flag(true) } else { trial(run) };
        let conclusion = libtest_mimic::run(&arguments, runs.iter().map(flagged).chain(others).collect());
        if let Some((path, report)) = self.report.zip(markdown(&runs))
            && let Err(error) = std::fs::write(&path, report)
        {
            eprintln!("cannot write the report to `{}`: {error}", path.display());
            return ExitCode::FAILURE;
        }
        conclusion.exit_code()
    }

    /// The tests, for a harness that has others too.
    #[doc(hidden)]
    pub fn trials(&self) -> Vec<Trial> {
        self.runs().iter().map(trial).collect()
    }

    /// Runs the tests whose names `wanted` accepts, one by one, and gives the name and reason of the first to fail.
    #[doc(hidden)]
    pub fn first_failure(&self, wanted: impl Fn(&str) -> bool) -> Option<(String, String)> {
        self.runs().iter().filter(|run| wanted(&run.name())).find_map(|run| match run.perform()? {
            Verdict::Failed(why) => Some((run.name(), why.clone())),
            _ => None,
        })
    }

    fn runs(&self) -> Vec<Arc<Run>> {
        let mut runs = Vec::new();
        for backend in &self.backends {
            for case in &self.cases {
                let modes = [Mode::Native, Mode::Masked].into_iter().chain(case.needs.map(|_| Mode::Refused));
                runs.extend(modes.map(|mode| Arc::new(Run::new(backend.clone(), case.clone(), mode))));
            }
        }
        runs
    }
}

fn trial(run: &Arc<Run>) -> Trial {
    let own = run.clone();
    let test =
        Trial::ignorable_test(run.name(), move || match own.perform().ok_or("this backend's URL is not set")? {
            Verdict::Passed => Ok(Completion::Completed),
            Verdict::Lacks(feature) => Ok(Completion::ignored_with(format!("the backend lacks {feature:?}"))),
            Verdict::Failed(why) => Err(why.into()),
        });
    test.with_ignored_flag(run.backend.options.is_none())
}

impl fmt::Debug for Suite {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Suite").field("cases", &self.cases.len()).field("backends", &self.backends).finish()
    }
}
