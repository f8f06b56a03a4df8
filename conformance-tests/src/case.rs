//! One behaviour, and running it on one backend.

use std::panic::AssertUnwindSafe;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use crossql_core::{ErrorKind, Feature, Result, Support};
use futures_util::FutureExt;
use futures_util::future::LocalBoxFuture;

use crate::Context;
use crate::context::MakeOptions;
use crate::report::Engine;

/// Long enough for the slowest case on a busy machine. It only turns a hang into a failure.
const TIME_LIMIT: Duration = Duration::from_secs(180);

#[derive(Clone)]
pub(crate) struct Case {
    /// `area::sentence`.
    pub(crate) name: String,
    pub(crate) needs: Option<Feature>,
    body: Arc<dyn Fn(Context) -> LocalBoxFuture<'static, Result<()>> + Send + Sync>,
}

/// What a case is run to show.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Goal {
    Works,
    /// With the feature that it needs masked, it fails with `Unsupported`.
    IsRefused,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Verdict {
    Passed,
    /// The backend lacks the feature that the case needs.
    Lacks(Feature),
    Failed(String),
}

impl Case {
    pub(crate) fn new<F>(
        name: String,
        needs: Option<Feature>,
        body: impl Fn(Context) -> F + Send + Sync + 'static,
    ) -> Self
    where
        F: Future<Output = Result<()>> + 'static,
    {
        Self { name, needs, body: Arc::new(move |context| Box::pin(body(context))) }
    }

    /// `engine` is told what answered, once the case has connected.
    pub(crate) fn run(&self, options: MakeOptions, goal: Goal, engine: &OnceLock<Engine>) -> Verdict {
        let refused = self.needs.filter(|_| goal == Goal::IsRefused);
        // A single writer stands in for row locks, so it has to go too.
        let stand_in = refused
            .filter(|feature| matches!(feature, Feature::RowLocks | Feature::SkipLocked))
            .map(|_| Feature::SingleWriter);
        let options: MakeOptions = Arc::new(move || {
            refused.into_iter().chain(stand_in).fold(options(), |options, feature| options.without(feature))
        });
        match tokio::runtime::Builder::new_multi_thread().worker_threads(2).enable_all().build() {
            Ok(runtime) => {
                let verdict = runtime.block_on(self.judge(options, goal, engine));
                runtime.shutdown_timeout(Duration::from_secs(5));
                verdict
            }
            Err(error) => Verdict::Failed(format!("cannot start a runtime: {error}")),
        }
    }

    async fn judge(&self, options: MakeOptions, goal: Goal, engine: &OnceLock<Engine>) -> Verdict {
        let context = match Context::open(options).await {
            Ok(context) => context,
            Err(error) => return Verdict::Failed(format!("{error:?}")),
        };
        engine.get_or_init(|| Engine { name: context.server().name().to_owned(), features: context.features() });
        if let Some(feature) = self
            .needs
            .filter(|feature| goal == Goal::Works && context.features().support(*feature) == Support::Unsupported)
        {
            return Verdict::Lacks(feature);
        }
        let ended =
            tokio::time::timeout(TIME_LIMIT, AssertUnwindSafe((self.body)(context.clone())).catch_unwind()).await;
        let _ = tokio::time::timeout(Duration::from_secs(30), context.clean_up()).await;
        match (ended, goal) {
            (Ok(Ok(Ok(()))), Goal::Works) => Verdict::Passed,
            (Ok(Ok(Err(error))), Goal::IsRefused) if error.kind() == ErrorKind::Unsupported => Verdict::Passed,
            (Ok(Ok(Ok(()))), Goal::IsRefused) => Verdict::Failed("it ran, though the feature is masked".to_owned()),
            (Ok(Ok(Err(error))), _) => Verdict::Failed(format!("{error:?}")),
            (Ok(Err(panic)), _) => {
                let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
                Verdict::Failed(text.unwrap_or("it panicked").to_owned())
            }
            (Err(_), _) => Verdict::Failed(format!("it did not end within {TIME_LIMIT:?}")),
        }
    }
}

/// Lists a module's cases: `cases![first, second needs Feature]`. One that is left out is dead code, which is denied.
macro_rules! cases {
    ($($case:ident $(needs $feature:ident)?),* $(,)?) => {
        pub(super) fn cases() -> Vec<$crate::case::Case> {
            let area = module_path!().rsplit("::").next().unwrap_or("");
            vec![$($crate::case::Case::new(
                format!("{area}::{}", stringify!($case)),
                None $(.or(Some(crossql_core::Feature::$feature)))?,
                $case,
            )),*]
        }
    };
}
pub(crate) use cases;
