//! Empty databases, and running the command on them.

use std::io::Write;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use tempfile::TempDir;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Backend {
    Sqlite,
    Postgres,
    MySql,
}

pub const ALL: [Backend; 3] = [Backend::Sqlite, Backend::Postgres, Backend::MySql];
pub const SERVERS: [Backend; 2] = [Backend::Postgres, Backend::MySql];

impl Backend {
    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    fn server(self) -> Option<String> {
        std::env::var(format!("CROSSQL_TEST_{}_URL", self.name().to_uppercase())).ok().filter(|url| !url.is_empty())
    }

    pub fn is_available(self) -> bool {
        self == Self::Sqlite || self.server().is_some()
    }
}

/// A database of this test's own, which is dropped with it. A SQLite file is not there until something creates it.
pub struct Scratch {
    pub backend: Backend,
    pub url: String,
    pub folder: TempDir,
    name: String,
}

impl Scratch {
    pub fn new(backend: Backend) -> Self {
        let (folder, name) = (tempfile::tempdir().unwrap(), format!("crossql_cli_{:016x}", fastrand::u64(..)));
        let url = match backend.server() {
            None => format!("sqlite:{}/test.db?synchronous=off", folder.path().display()),
            Some(server) => {
                let unicode = if backend == Backend::MySql { "CHARACTER SET utf8mb4" } else { "" };
                crossql(["query", &server, &format!("CREATE DATABASE {name} {unicode}")]).ok();
                let (address, parameters) = server.split_once('?').unwrap_or((&server, ""));
                let (scheme, rest) = address.split_once("://").unwrap();
                format!("{scheme}://{}/{name}?{parameters}", rest.split('/').next().unwrap())
            }
        };
        Self { backend, url, folder, name }
    }

    /// A SQLite database that holds what `script` makes.
    pub fn sqlite(script: &str) -> Self {
        let db = Self::new(Backend::Sqlite);
        db.run(script);
        db
    }

    /// `"name"` stands for a quoted name on every backend.
    fn quoted(&self, sql: &str) -> String {
        if self.backend == Backend::MySql { sql.replace('"', "`") } else { sql.to_owned() }
    }

    pub fn run(&self, script: &str) {
        feed(command(["run", &self.url, "-"]), self.quoted(script).as_bytes()).ok();
    }

    pub fn query(&self, sql: &str, options: &[&str]) -> Ran {
        crossql(["query", &self.url, &self.quoted(sql)].iter().chain(options))
    }

    /// The rows as lines of CSV, without the header.
    pub fn rows(&self, sql: &str) -> String {
        let csv = self.query(sql, &["--format", "csv", "--verbatim"]).ok();
        csv.split_once('\n').unwrap().1.trim_end_matches('\n').to_owned()
    }

    /// What `describe` prints, with single spaces.
    pub fn describe(&self, table: &str) -> String {
        let words = |line: &str| line.split_whitespace().collect::<Vec<_>>().join(" ") + "\n";
        crossql(["describe", &self.url, table]).ok().lines().map(words).collect()
    }

    pub fn copy_to(&self, target: &Self, options: &[&str]) -> Ran {
        crossql(["copy", &self.url, &target.url].iter().chain(options))
    }

    /// Whether it is as [`new`](Self::new) left it.
    pub fn is_untouched(&self) -> bool {
        match self.backend {
            Backend::Sqlite => self.folder.path().read_dir().unwrap().next().is_none(),
            _ => crossql(["tables", &self.url, "--format", "json"]).ok().is_empty(),
        }
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        if let Some(server) = self.backend.server() {
            crossql(["query", &server, &format!("DROP DATABASE {}", self.name)]);
        }
    }
}

#[derive(Debug)]
pub struct Ran {
    pub status: Option<i32>,
    pub out: String,
    pub err: String,
}

impl From<std::process::Output> for Ran {
    fn from(output: std::process::Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self { status: output.status.code(), out: text(output.stdout), err: text(output.stderr) }
    }
}

impl Ran {
    /// The standard output of a command that must have worked.
    #[track_caller]
    pub fn ok(self) -> String {
        assert_eq!(self.status, Some(0), "{}", self.err);
        self.out
    }

    /// Checks that the command failed with a message that has each of these parts.
    #[track_caller]
    pub fn fails(self, parts: &[&str]) {
        assert_eq!(self.status, Some(1), "{self:?}");
        has(&self.err, parts);
    }
}

#[track_caller]
pub fn has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "no {part:?} in:\n{text}");
    }
}

pub fn command(arguments: impl IntoIterator<Item: AsRef<std::ffi::OsStr>>) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_crossql"));
    command.args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

pub fn feed(mut command: Command, input: &[u8]) -> Ran {
    let mut child = command.spawn().unwrap();
    child.stdin.take().unwrap().write_all(input).unwrap();
    child.wait_with_output().unwrap().into()
}

pub fn crossql(arguments: impl IntoIterator<Item: AsRef<std::ffi::OsStr>>) -> Ran {
    feed(command(arguments), b"")
}

#[track_caller]
pub fn wait_until(mut condition: impl FnMut() -> bool) {
    let started = Instant::now();
    while !condition() {
        assert!(started.elapsed() < Duration::from_secs(60), "it never happened");
        std::thread::sleep(Duration::from_millis(25));
    }
}

/// Sends Ctrl-C's signal, and waits for the end.
pub fn interrupt(child: std::process::Child) -> Ran {
    assert!(Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap().success());
    child.wait_with_output().unwrap().into()
}
