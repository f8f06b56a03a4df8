//! Copies tables from one database to another, on the same backend or not.
//!
//! ```
//! use crossql::copy::Transfer;
//! use crossql::prelude::*;
//!
//! # #[cfg(not(feature = "sqlite"))] fn main() {}
//! # #[cfg(feature = "sqlite")]
//! #[tokio::main]
//! async fn main() -> crossql::Result<()> {
//!     let (old, new) = (crossql::connect("sqlite::memory:").await?, crossql::connect("sqlite::memory:").await?);
//!     old.run_script("CREATE TABLE artist (id INTEGER PRIMARY KEY, name TEXT); INSERT INTO artist VALUES (7, 'Vela')")
//!         .await?;
//!
//!     let plan = Transfer::new(&old, &new).plan().await?;
//!     assert!(plan.omissions().is_empty());
//!     assert_eq!(plan.run().await?.rows(), 1);
//!
//!     let name: String = table("artist").select(["name"]).fetch_one(&new).await?;
//!     assert_eq!(name, "Vela");
//!     Ok(())
//! }
//! ```
//!
//! The rows come from one snapshot of the source and stream in bounded memory. Each table is then read back, and its
//! count and content compared with what was sent. A copy that fails leaves the target as it found it.
//!
//! It carries types, nullability, literal and current-time defaults, primary keys, indexes, foreign keys and names,
//! and moves counters past the largest key. It never carries CHECK constraints, collations, comments or privileges.
//! [`Plan::omissions`] lists everything else that is left behind.

mod cell;
mod ddl;
mod digest;
mod existing;
mod job;
mod load;
mod orphan;
mod run;
mod shape;
mod source;

use std::fmt;

use futures_util::future::BoxFuture;

use self::ddl::Ddl;
use self::job::Job;
use crate::{Database, Isolation, Name, Result, Transaction, TransactionOptions};

/// What to copy, from where and to where.
#[derive(Debug, Clone)]
#[must_use = "a transfer does nothing until it is planned and run"]
pub struct Transfer {
    from: Database,
    to: Database,
    tables: Vec<Name>,
    data_only: bool,
}

impl Transfer {
    /// Every table in the default schema of `from`, to be created in `to`, where none of them may exist.
    pub fn new(from: &Database, to: &Database) -> Self {
        Self { from: from.clone(), to: to.clone(), tables: Vec::new(), data_only: false }
    }

    /// Copies this table, and only those that are named in this way.
    pub fn table(mut self, name: impl Into<Name>) -> Self {
        self.tables.push(name.into());
        self
    }

    /// Creates nothing, and fills the empty tables of the same names that the target has, parents first.
    pub fn data_only(self) -> Self {
        Self { data_only: true, ..self }
    }

    /// Takes the snapshot and works out what to do. It writes nothing.
    pub async fn plan(self) -> Result<Plan> {
        let snapshot = TransactionOptions::new().isolation(Isolation::RepeatableRead).read_only();
        let snapshot = self.from.begin_with(snapshot).await?;
        let mut omissions = Omissions::default();
        let sources = source::read(&snapshot, &self.tables, self.data_only, &mut omissions).await?;
        let (jobs, ddl) = if self.data_only {
            (existing::plan(sources, &self.to).await?, Ddl::default())
        } else {
            let jobs = shape::plan(sources, &snapshot, &self.to, &mut omissions).await?;
            let ddl = Ddl::write(&jobs, &self.to, &mut omissions).await?;
            (jobs, ddl)
        };
        Ok(Plan { snapshot, to: self.to, jobs, ddl, omissions: omissions.0, watcher: None, stop: None })
    }
}

type Watcher = Box<dyn FnMut(Progress<'_>) + Send>;

/// A copy that is ready to run. It holds the source's snapshot, and so one connection, until it is run or dropped.
#[must_use = "a plan does nothing until it is run"]
pub struct Plan {
    snapshot: Transaction,
    to: Database,
    jobs: Vec<Job>,
    ddl: Ddl,
    omissions: Vec<Omission>,
    watcher: Option<Watcher>,
    stop: Option<BoxFuture<'static, ()>>,
}

impl Plan {
    /// The tables, in the order in which they will be filled.
    pub fn tables(&self) -> impl Iterator<Item = &Name> {
        self.jobs.iter().map(|job| &job.name)
    }

    /// The DDL that will run on the target, in order. The rows are loaded after the last CREATE TABLE.
    pub fn statements(&self) -> impl Iterator<Item = &str> {
        self.ddl.tables.iter().chain(&self.ddl.after_rows).map(|step| step.query.sql())
    }

    /// What will not be carried as it is.
    pub fn omissions(&self) -> &[Omission] {
        &self.omissions
    }

    /// Calls `watcher` as the copy goes on. Each table is then counted first.
    pub fn on_progress(self, watcher: impl FnMut(Progress<'_>) + Send + 'static) -> Self {
        Self { watcher: Some(Box::new(watcher)), ..self }
    }

    /// Ends the copy with [`Cancelled`](crate::ErrorKind::Cancelled), and removes what it created, once `signal`
    /// completes. Prefer this to dropping [`run`](Self::run): where DDL is not transactional, that leaves tables behind.
    pub fn stop_on(self, signal: impl Future<Output = ()> + Send + 'static) -> Self {
        Self { stop: Some(Box::pin(signal)), ..self }
    }

    /// Copies and verifies. A value that does not fit stops it, with an error that names the table, key and column.
    pub async fn run(self) -> Result<Report> {
        run::run(self).await
    }
}

impl fmt::Debug for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Plan").field("tables", &self.tables().collect::<Vec<_>>()).finish_non_exhaustive()
    }
}

/// Something that a copy leaves behind or changes, such as a view, a trigger or a default. `Display` says what.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Omission {
    table: Name,
    what: String,
}

impl Omission {
    /// The table or view concerned.
    pub fn table(&self) -> &Name {
        &self.table
    }
}

impl fmt::Display for Omission {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{}`: {}", self.table, self.what)
    }
}

#[derive(Default)]
struct Omissions(Vec<Omission>);

impl Omissions {
    fn add(&mut self, table: &Name, what: impl Into<String>) {
        self.0.push(Omission { table: table.clone(), what: what.into() });
    }
}

/// What a copy is doing to a table.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Stage {
    /// Sending its rows.
    Loading,
    /// Reading them back.
    Verifying,
    /// Adding its indexes and foreign keys.
    Indexing,
}

/// How far a copy has come, for [`Plan::on_progress`].
#[derive(Debug, Clone, Copy)]
pub struct Progress<'a> {
    table: &'a Name,
    stage: Stage,
    done: u64,
    total: u64,
}

impl Progress<'_> {
    /// The table being worked on.
    pub fn table(&self) -> &Name {
        self.table
    }

    /// What is being done to it.
    pub fn stage(&self) -> Stage {
        self.stage
    }

    /// How many of its rows this stage has dealt with.
    pub fn done(&self) -> u64 {
        self.done
    }

    /// How many rows it has.
    pub fn total(&self) -> u64 {
        self.total
    }
}

/// What a copy has stored and verified.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Report {
    tables: Vec<(Name, u64)>,
}

impl Report {
    /// Each table, with its number of rows.
    pub fn tables(&self) -> impl Iterator<Item = (&Name, u64)> {
        self.tables.iter().map(|(name, rows)| (name, *rows))
    }

    /// The number of rows in all.
    pub fn rows(&self) -> u64 {
        self.tables().map(|(_, rows)| rows).sum()
    }
}

/// Names for a message.
fn listed(names: &[String]) -> String {
    format!("`{}`", names.join("`, `"))
}
