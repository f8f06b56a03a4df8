//! One named test: a case, on a backend, in one mode.

use std::sync::{Arc, OnceLock};

use crossql_core::{Feature, Features, Support};

use crate::Backend;
use crate::case::{Case, Goal, Verdict};
use crate::context::MakeOptions;
use crate::report::Engine;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Mode {
    Native,
    /// With every emulable feature masked.
    Masked,
    /// With the feature that the case needs masked, to see it refused.
    Refused,
}

pub(crate) struct Run {
    pub(crate) backend: Backend,
    pub(crate) case: Case,
    pub(crate) mode: Mode,
    pub(crate) engine: OnceLock<Engine>,
    pub(crate) verdict: OnceLock<Verdict>,
}

impl Run {
    pub(crate) fn new(backend: Backend, case: Case, mode: Mode) -> Self {
        Self { backend, case, mode, engine: OnceLock::new(), verdict: OnceLock::new() }
    }

    pub(crate) fn name(&self) -> String {
        let (backend, case) = (&self.backend.name, &self.case.name);
        match self.mode {
            Mode::Native => format!("{backend}::{case}"),
            Mode::Masked => format!("{backend}_masked::{case}"),
            Mode::Refused => format!("{backend}::{case}::is_refused_without_the_feature"),
        }
    }

    /// Whether a backend with these features cannot run it.
    pub(crate) fn lacks(&self, features: Features) -> bool {
        self.mode != Mode::Refused
            && self.case.needs.is_some_and(|needed| features.support(needed) == Support::Unsupported)
    }

    /// Gives `None` if the backend is not there to be tested.
    pub(crate) fn perform(&self) -> Option<&Verdict> {
        let native = self.backend.options.clone()?;
        let masked = if self.mode == Mode::Masked { Feature::EMULABLE } else { &[] };
        let options: MakeOptions =
            Arc::new(move || masked.iter().fold(native(), |options, feature| options.without(*feature)));
        let goal = if self.mode == Mode::Refused { Goal::IsRefused } else { Goal::Works };
        Some(self.verdict.get_or_init(|| self.case.run(options, goal, &self.engine)))
    }
}
