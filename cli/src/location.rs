//! Where a database is: a URL or a file, and a password from the environment.

use std::path::{Path, PathBuf};

use crossql::driver::{FileUrl, Url};
use crossql::{Database, Executor, Name, TableKind};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use crate::failure::{Failure, Result};
use crate::interrupt;

const PASSWORD: &str = "CROSSQL_PASSWORD";

/// As typed. It is parsed later, because the argument parser would repeat a password in its message.
#[derive(Clone)]
pub struct Location {
    text: String,
    password_variable: &'static str,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    Existing,
    MayCreate,
}

impl From<String> for Location {
    fn from(text: String) -> Self {
        Self { text, password_variable: PASSWORD }
    }
}

impl Location {
    /// Prefers this variable to the general one.
    pub fn password_from(self, password_variable: &'static str) -> Self {
        Self { password_variable, ..self }
    }

    pub async fn open(&self, access: Access) -> Result<Database> {
        let (mut text, url) = self.url()?;
        let mut add = |parameter: &str| text.extend([if text.contains('?') { "&" } else { "?" }, parameter]);
        if let Some(mut file) = as_file(&url) {
            if access == Access::Existing && file.parameters.take("mode").is_none() {
                if let Some(path) = self.missing_file() {
                    return Err(format!("there is no database at `{}`", path.display()).into());
                }
                add("mode=rw");
            }
        } else if url.server().is_ok_and(|server| server.password.is_none())
            && let Ok(password) = std::env::var(self.password_variable).or_else(|_| std::env::var(PASSWORD))
        {
            add(&format!("password={}", utf8_percent_encode(&password, NON_ALPHANUMERIC)));
        }
        Ok(crossql::connect(text).await?)
    }

    /// Opens the database for `work`. Ctrl-C drops the work, which stops its statement on the server.
    pub async fn with(&self, access: Access, work: impl AsyncFnOnce(&Database) -> Result<()>) -> Result<()> {
        let db = self.open(access).await?;
        let result = tokio::select! {
            biased;
            () = interrupt::signal() => Err(Failure::Interrupted),
            result = work(&db) => result,
        };
        // This waits until a dropped statement has been cancelled.
        db.close().await;
        result
    }

    /// The SQLite file that opening this would have to create.
    pub fn missing_file(&self) -> Option<PathBuf> {
        let mut file = as_file(&self.url().ok()?.1)?;
        let in_memory = file.path == ":memory:" || file.parameters.take("mode").is_some_and(|mode| mode == "memory");
        std::path::absolute(file.path).ok().filter(|path| !in_memory && !path.exists())
    }

    fn url(&self) -> Result<(String, Url)> {
        let text = match Path::new(&self.text).exists() {
            true => {
                let path = std::path::absolute(&self.text).unwrap_or_else(|_| (&self.text).into());
                format!("sqlite:{}", utf8_percent_encode(&path.to_string_lossy(), NON_ALPHANUMERIC))
            }
            false => self.text.trim().to_owned(),
        };
        match text.parse() {
            Ok(url) => Ok((text, url)),
            // It may hold a password, and is not repeated.
            Err(error) if text.contains(['@', '=', ':']) => Err(Failure::from(error)),
            Err(_) => {
                Err(format!("there is no file `{text}`; for a new SQLite database, write `sqlite:{text}`").into())
            }
        }
    }
}

fn as_file(url: &Url) -> Option<FileUrl> {
    url.file().ok().filter(|_| url.scheme().starts_with("sqlite"))
}

/// The table that `typed` stands for, where a dot may be part of its name or follow its schema.
pub async fn table_named(db: &Executor, typed: &str) -> Result<Name> {
    let mut known = db.tables(TableKind::Table).await?;
    known.extend(db.tables(TableKind::View).await?);
    if let Some(name) = known.iter().find(|name| name.to_string() == typed) {
        return Ok(name.clone());
    }
    if let Some(name) = typed.split_once('.').map(Name::from)
        && db.record(&name).await.is_ok()
    {
        return Ok(name);
    }
    let advice = match known.iter().find(|name| name.to_string().to_lowercase() == typed.to_lowercase()) {
        Some(name) => format!("names are exact, and there is a `{name}`"),
        None => "`crossql tables` lists them".to_owned(),
    };
    Err(format!("there is no table `{typed}`; {advice}").into())
}
