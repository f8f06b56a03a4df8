//! How to open a database.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use futures_core::future::BoxFuture;

use crate::driver::{Connector, Target, Url};
use crate::{Connection, Database, Error, ErrorKind, Feature, Features, Result};

pub(super) type Hook = Arc<dyn Fn(Connection) -> BoxFuture<'static, Result<()>> + Send + Sync>;

#[derive(Debug, Clone, Copy)]
pub(super) struct Settings {
    pub(super) max_connections: usize,
    pub(super) connect_timeout: Duration,
    pub(super) acquire_timeout: Duration,
    pub(super) statement_timeout: Option<Duration>,
    pub(super) idle_timeout: Option<Duration>,
    pub(super) max_lifetime: Option<Duration>,
    pub(super) trace_values: bool,
    pub(super) masked: Features,
}

/// The settings of a [`Database`] that is yet to be opened.
#[derive(Clone)]
#[must_use = "options do nothing until `connect` is called"]
pub struct Options {
    url: String,
    connectors: Vec<Arc<dyn Connector>>,
    absent: Vec<(&'static str, &'static str)>,
    on_connect: Vec<Hook>,
    settings: Settings,
}

impl Options {
    /// Default settings and no drivers. `crossql::options` starts with the drivers that are compiled in.
    pub fn new(url: impl AsRef<str>) -> Self {
        let settings = Settings {
            max_connections: 10,
            connect_timeout: Duration::from_secs(10),
            acquire_timeout: Duration::from_secs(30),
            statement_timeout: None,
            idle_timeout: Some(Duration::from_secs(600)),
            max_lifetime: Some(Duration::from_secs(1800)),
            trace_values: false,
            masked: Features::default(),
        };
        Self { url: url.as_ref().into(), connectors: Vec::new(), absent: Vec::new(), on_connect: Vec::new(), settings }
    }

    /// Adds a driver. Of those that claim the URL's scheme, the last one added is used.
    pub fn connector(mut self, connector: impl Connector) -> Self {
        self.connectors.push(Arc::new(connector));
        self
    }

    /// The most connections that the pool opens. The default is 10.
    pub fn max_connections(mut self, count: usize) -> Self {
        self.settings.max_connections = count;
        self
    }

    /// How long opening one connection may take. The default is 10 seconds.
    pub fn connect_timeout(mut self, limit: Duration) -> Self {
        self.settings.connect_timeout = limit;
        self
    }

    /// How long a call may wait for a connection. The default is 30 seconds.
    pub fn acquire_timeout(mut self, limit: Duration) -> Self {
        self.settings.acquire_timeout = limit;
        self
    }

    /// How long one statement may run, or one stream stay open, before it is stopped on the server. The default is
    /// no limit. For a single call, wrap it in `tokio::time::timeout`, which stops it too.
    ///
    /// A commit is never stopped. It gets ten seconds more, and then gives [`ErrorKind::CommitUnknown`].
    pub fn statement_timeout(mut self, limit: impl Into<Option<Duration>>) -> Self {
        self.settings.statement_timeout = limit.into();
        self
    }

    /// How long an unused connection stays open. The default is 10 minutes.
    pub fn idle_timeout(mut self, limit: impl Into<Option<Duration>>) -> Self {
        self.settings.idle_timeout = limit.into();
        self
    }

    /// The age at which a connection is replaced, once it is not in use. The default is 30 minutes.
    pub fn max_lifetime(mut self, limit: impl Into<Option<Duration>>) -> Self {
        self.settings.max_lifetime = limit.into();
        self
    }

    /// Puts each statement's values in its `tracing` span. They may be secret, so by default they are left out.
    pub fn trace_values(mut self) -> Self {
        self.settings.trace_values = true;
        self
    }

    /// Acts as if the backend lacked `feature`, so that it is emulated or refused.
    pub fn without(mut self, feature: Feature) -> Self {
        self.settings.masked = self.settings.masked.with(feature);
        self
    }

    /// Runs `hook` on each new connection before it is used, after any hooks added earlier. This is the place for
    /// session settings. If the hook fails, so does the connection.
    ///
    /// ```
    /// # use crossql_core::Options;
    /// let options = Options::new("postgres://localhost/shop")
    ///     .on_connect(async |connection| connection.run_script("SET search_path = shop").await);
    /// ```
    pub fn on_connect<F>(mut self, hook: impl Fn(Connection) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Result<()>> + Send + 'static,
    {
        self.on_connect.push(Arc::new(move |connection| Box::pin(hook(connection))));
        self
    }

    /// Opens the pool and its first connection, so that a wrong URL or a dead server is reported here.
    pub async fn connect(self) -> Result<Database> {
        let refuse = |message: String| Error::new(ErrorKind::Configuration, message);
        if !(1..=100_000).contains(&self.settings.max_connections) {
            return Err(refuse("`max_connections` must be from 1 to 100,000".to_owned()));
        }
        let url: Url = self.url.parse()?;
        let scheme = url.scheme();
        let Some(connector) = self.connectors.iter().rfind(|connector| connector.schemes().contains(&scheme)) else {
            let known: Vec<&str> = self.connectors.iter().flat_map(|connector| connector.schemes()).copied().collect();
            return Err(refuse(match self.absent.iter().find(|(absent, _)| *absent == scheme) {
                Some((_, feature)) => format!("`{scheme}:` URLs need crossql's Cargo feature `{feature}`; turn it on"),
                None => format!("no driver takes `{scheme}:` URLs; the schemes here are: {}", known.join(", ")),
            }));
        };
        let target = Target::new(url, self.settings.connect_timeout);
        Database::open(connector.clone(), target, self.on_connect, self.settings).await
    }

    pub(crate) fn absent(mut self, scheme: &'static str, cargo_feature: &'static str) -> Self {
        self.absent.push((scheme, cargo_feature));
        self
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Options").field("settings", &self.settings).finish_non_exhaustive()
    }
}
