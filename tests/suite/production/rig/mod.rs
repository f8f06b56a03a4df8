//! What the tests are made with: servers, a proxy, certificates, other processes and a bank.

pub mod bank;
pub mod certificates;
pub mod child;
pub mod proxy;
mod server;

use std::fmt::Debug;
use std::time::{Duration, Instant};

use crossql::prelude::*;
use crossql::{Error, ErrorKind, Result};

pub use self::server::Server;

/// How long something that should be prompt may take on a loaded machine.
pub const PATIENCE: Duration = Duration::from_secs(30);

/// Where a test runs.
pub trait Place: Copy + Send + 'static {
    fn name(self) -> &'static str;
    fn is_there(self) -> bool;
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Engine {
    Postgres,
    MariaDb,
    Sqlite,
}

pub const ALL: [Engine; 3] = [Engine::Postgres, Engine::MariaDb, Engine::Sqlite];
pub const SERVERS: [Engine; 2] = [Engine::Postgres, Engine::MariaDb];

impl Engine {
    /// The data directory that its servers start as copies of.
    fn template(self) -> Option<String> {
        server_variable(match self {
            Self::Postgres => "CROSSQL_TEST_POSTGRES_TEMPLATE",
            Self::MariaDb => "CROSSQL_TEST_MYSQL_TEMPLATE",
            Self::Sqlite => return None,
        })
    }

    /// The first for PostgreSQL, the second for any other.
    pub fn pick<T>(self, postgres: T, other: T) -> T {
        if self == Self::Postgres { postgres } else { other }
    }
}

impl Place for Engine {
    fn name(self) -> &'static str {
        match self {
            Self::Postgres => "postgres",
            Self::MariaDb => "mariadb",
            Self::Sqlite => "sqlite",
        }
    }

    fn is_there(self) -> bool {
        if self == Self::Sqlite { cfg!(feature = "sqlite") } else { self.template().is_some() }
    }
}

/// A set-up that `scripts/test --cluster` has started, by the variable that holds its URL.
#[derive(Clone, Copy)]
pub struct Cluster(pub &'static str);

impl Cluster {
    pub fn url(self) -> String {
        server_variable(self.0).expect("the cluster's URL")
    }
}

impl Place for Cluster {
    fn name(self) -> &'static str {
        "cluster"
    }

    fn is_there(self) -> bool {
        server_variable(self.0).is_some()
    }
}

fn server_variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|_| cfg!(all(feature = "postgres", feature = "mysql", feature = "tls")))
}

pub fn block_on<T>(work: impl Future<Output = T>) -> T {
    let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(2).enable_all().build().unwrap();
    let output = runtime.block_on(work);
    runtime.shutdown_timeout(Duration::from_secs(5));
    output
}

/// Waits until `holds` does.
pub async fn eventually(what: &str, mut holds: impl AsyncFnMut() -> bool) {
    let started = Instant::now();
    while !holds().await {
        assert!(started.elapsed() < PATIENCE, "it never came true that {what}");
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
}

/// The error, which must be of this kind and have these words.
#[track_caller]
pub fn refused<T: Debug>(result: Result<T>, kind: ErrorKind, words: &str) -> Error {
    let error = result.expect_err(&format!("it should fail with {kind:?} and `{words}`"));
    assert!(error.kind() == kind && error.to_string().contains(words), "wanted {kind:?} and `{words}`, got {error:?}");
    error
}

/// The one number that a query gives.
pub async fn number(db: &Executor, query: &str) -> Result<i64> {
    sql(query).fetch_one(db).await
}
