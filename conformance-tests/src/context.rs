//! What a case is given.

use std::ops::Deref;
use std::sync::{Arc, Mutex, PoisonError};

use crossql_builder::table;
use crossql_core::{Database, Field, Options, Result, Statement};

pub(crate) type MakeOptions = Arc<dyn Fn() -> Options + Send + Sync>;

/// One case's database, to which it derefs, and the names of its tables.
#[derive(Clone)]
pub struct Context {
    db: Database,
    options: MakeOptions,
    prefix: String,
    tables: Arc<Mutex<Vec<String>>>,
    deferred: Arc<Mutex<Vec<String>>>,
}

impl Context {
    pub(crate) async fn open(options: MakeOptions) -> Result<Self> {
        let prefix = format!("cx{:08x}_", fastrand::u32(..));
        Ok(Self { db: options().connect().await?, options, prefix, tables: Arc::default(), deferred: Arc::default() })
    }

    /// A name that no other case uses, which needs no quoting if `suffix` needs none. A table or view with this
    /// name is dropped when the case ends.
    pub fn name(&self, suffix: &str) -> String {
        let name = format!("{}{suffix}", self.prefix);
        let mut tables = self.tables.lock().unwrap_or_else(PoisonError::into_inner);
        if !tables.contains(&name) {
            tables.push(name.clone());
        }
        name
    }

    /// Creates a table with these columns, and gives its [`name`](Self::name).
    pub async fn create(&self, suffix: &str, fields: impl IntoIterator<Item = Field>) -> Result<String> {
        let name = self.name(suffix);
        fields.into_iter().fold(table(&name).create(), |create, field| create.field(field)).execute(self).await?;
        Ok(name)
    }

    /// Creates a table from the engine's own SQL, which is what follows the name: `(id INT) STRICT`.
    pub async fn create_raw(&self, suffix: &str, definition: &str) -> Result<String> {
        let name = self.name(suffix);
        self.run_script(&format!("CREATE TABLE {} {definition}", self.dialect().escape_identifier(&name)?)).await?;
        Ok(name)
    }

    /// Runs a script when the case has ended, however it ends, and its tables are dropped. The newest runs first.
    /// It is for dropping what is not a table.
    pub fn defer(&self, script: impl Into<String>) {
        self.deferred.lock().unwrap_or_else(PoisonError::into_inner).push(script.into());
    }

    /// The same case on a new `Database` with changed options. In memory that is another database, so create the
    /// tables afterwards.
    pub async fn reconnect(&self, change: impl FnOnce(Options) -> Options) -> Result<Self> {
        Ok(Self { db: change((self.options)()).connect().await?, ..self.clone() })
    }

    /// Children are usually named after their parents, so the newest goes first; the rest go on a second round.
    pub(crate) async fn clean_up(&self) {
        let mut names = std::mem::take(&mut *self.tables.lock().unwrap_or_else(PoisonError::into_inner));
        names.reverse();
        let reopened =
            if names.is_empty() || self.acquire().await.is_ok() { None } else { (self.options)().connect().await.ok() };
        let db = reopened.as_ref().unwrap_or(&self.db);
        for _ in 0..3 {
            let mut left = Vec::new();
            for name in names {
                let dropped = table(&name).drop().execute(db).await.is_ok();
                let view = db
                    .dialect()
                    .escape_identifier(&name)
                    .map(|quoted| format!("DROP VIEW {quoted}"))
                    .unwrap_or_default();
                if !dropped && db.record(&name).await.is_ok() && db.run_script(&view).await.is_err() {
                    left.push(name);
                }
            }
            names = left;
        }
        let deferred = std::mem::take(&mut *self.deferred.lock().unwrap_or_else(PoisonError::into_inner));
        for script in deferred.iter().rev() {
            let _ = db.run_script(script).await;
        }
    }
}

impl Deref for Context {
    type Target = Database;

    fn deref(&self) -> &Database {
        &self.db
    }
}

impl std::fmt::Debug for Context {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Context").field("db", &self.db).field("prefix", &self.prefix).finish_non_exhaustive()
    }
}
