//! A database that one test has to itself: a server to configure, kill and restart, or a SQLite file.

use std::fs;
use std::net::TcpListener;
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicU32, Ordering};

use crossql::Result;
use crossql::prelude::*;
use tempfile::TempDir;

use super::{Engine, eventually};

const POSTGRES_OPTIONS: &[&str] =
    &["--listen_addresses=127.0.0.1", "--fsync=off", "--shared_buffers=16MB", "--deadlock_timeout=20ms"];
/// The log is written at each commit, so that killing the process loses nothing, and never synced.
const MARIADB_OPTIONS: &[&str] = &[
    "--bind-address=127.0.0.1",
    "--skip-name-resolve",
    "--innodb-log-file-size=32M",
    "--innodb-buffer-pool-size=32M",
    "--innodb-flush-log-at-trx-commit=2",
    "--debug-no-sync",
];

pub struct Server {
    pub engine: Engine,
    pub port: u16,
    dir: TempDir,
    options: Vec<String>,
    process: Option<Child>,
}

impl Server {
    /// One that has its data, and has not been started.
    pub fn new(engine: Engine) -> Self {
        let template = engine.template().map(PathBuf::from);
        // Beside the templates, where the script that made them stops whatever a killed test leaves running.
        let dir = match template.as_ref().and_then(|data| data.ancestors().nth(2)) {
            Some(servers) => tempfile::tempdir_in(servers),
            None => tempfile::tempdir(),
        };
        let server = Self { engine, port: free_port(), dir: dir.unwrap(), options: Vec::new(), process: None };
        if let Some(template) = template {
            let owner = fs::metadata(&template).unwrap();
            chown(server.dir(), Some(owner.uid()), Some(owner.gid())).unwrap();
            server.run(Command::new("cp").arg("-Rp").arg(template).arg("data"));
        }
        server
    }

    pub async fn started(engine: Engine) -> Self {
        let mut server = Self::new(engine);
        server.start().await;
        server
    }

    pub fn dir(&self) -> &Path {
        self.dir.path()
    }

    /// Writes a file that only the server's user can read, and gives its path.
    pub fn write(&self, name: &str, text: &str) -> String {
        let (path, owner) = (self.dir().join(name), fs::metadata(self.dir()).unwrap());
        fs::write(&path, text).unwrap();
        fs::set_permissions(&path, fs::Permissions::from_mode(0o600)).unwrap();
        chown(&path, Some(owner.uid()), Some(owner.gid())).unwrap();
        path.display().to_string()
    }

    /// Runs a program to its end, as the server's user and in its directory.
    pub fn run(&self, command: &mut Command) {
        let output = self.as_owner(command).output().unwrap();
        assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    }

    fn as_owner<'a>(&self, command: &'a mut Command) -> &'a mut Command {
        let owner = fs::metadata(self.dir()).unwrap();
        command.uid(owner.uid()).gid(owner.gid()).current_dir(self.dir()).stdin(Stdio::null())
    }

    /// Sets one of the server's own options, from its next start.
    pub fn set(&mut self, name: &str, value: &str) {
        self.options.push(format!("--{name}={value}"));
    }

    /// Starts it, and waits until it takes logins.
    pub async fn start(&mut self) {
        let dir = self.dir().display();
        let (program, own, fixed) = match self.engine {
            Engine::Sqlite => return,
            Engine::Postgres => ("postgres", [format!("-D{dir}/data"), format!("-k{dir}")].to_vec(), POSTGRES_OPTIONS),
            Engine::MariaDb => {
                let paths = [("datadir", "data"), ("socket", "socket"), ("pid-file", "mariadb.pid"), ("tmpdir", "")];
                let paths = paths.map(|(option, name)| format!("--{option}={dir}/{name}"));
                ("mariadbd", [&["--no-defaults".to_owned()][..], &paths].concat(), MARIADB_OPTIONS)
            }
        };
        let log = self.dir().join("log");
        let mut command = Command::new(program);
        command.args(own).args(fixed).arg(format!("--port={}", self.port)).args(&self.options);
        command.stdout(Stdio::null()).stderr(fs::File::create(&log).unwrap());
        let (socket, spawned) = (self.socket_url(), self.as_owner(&mut command).spawn());
        let process = self.process.insert(spawned.expect("the server's program is on the PATH"));
        eventually("the server takes logins", async || {
            assert!(process.try_wait().unwrap().is_none(), "the server ended: {}", fs::read_to_string(&log).unwrap());
            let Ok(db) = crossql::connect(&socket).await else { return false };
            db.close().await;
            true
        })
        .await;
    }

    /// Ends it as a crash would: the next start has to recover from its log.
    pub fn kill(&mut self) {
        let Some(mut process) = self.process.take() else { return };
        match self.engine {
            // QUIT is PostgreSQL's crash, which takes its children with it.
            Engine::Postgres => drop(Command::new("sh").arg("-c").arg(format!("kill -QUIT {}", process.id())).status()),
            _ => drop(process.kill()),
        }
        let _ = process.wait();
        let _ = fs::remove_file(self.dir().join("mariadb.pid"));
    }

    pub async fn restart(&mut self) {
        self.kill();
        self.start().await;
    }

    pub fn address(&self) -> String {
        format!("127.0.0.1:{}", self.port)
    }

    pub fn url(&self) -> String {
        self.url_at(&self.address())
    }

    /// Its URL, with other text for the hosts.
    pub fn url_at(&self, hosts: &str) -> String {
        match self.engine {
            Engine::Postgres => format!("postgres://crossql:crossql@{hosts}/postgres"),
            Engine::MariaDb => format!("mysql://crossql:crossql@{hosts}/crossql"),
            Engine::Sqlite => format!("sqlite:{}/data.db", self.dir().display()),
        }
    }

    /// Its URL, for another user. The login is put in as it is.
    pub fn url_as(&self, login: &str) -> String {
        self.url().replace("crossql:crossql", login)
    }

    pub fn socket_url(&self) -> String {
        let (url, dir) = (self.url_at(""), self.dir().display());
        self.engine.pick(format!("{url}?host={dir}&port={}", self.port), format!("{url}?socket={dir}/socket"))
    }

    /// Adds a user who can log in over TCP.
    pub async fn add_user(&self, name: &str, password: &str) -> Result<()> {
        let db = crossql::connect(self.socket_url()).await?;
        let password = db.dialect().format_value(&password.into())?;
        db.run_script(&self.engine.pick(
            format!("CREATE USER {name} PASSWORD {password}"),
            format!("GRANT ALL ON crossql.* TO {name}@'127.0.0.1' IDENTIFIED BY {password}"),
        ))
        .await
    }

    /// Has the server end every session that came over TCP, and says how many there were.
    pub async fn kill_connections(&self) -> Result<usize> {
        let db = crossql::connect(self.socket_url()).await?;
        let list = self.engine.pick(
            "SELECT pid FROM pg_stat_activity WHERE client_addr IS NOT NULL",
            "SELECT id FROM information_schema.PROCESSLIST WHERE host LIKE '127.0.0.1:%'",
        );
        let sessions: Vec<i64> = sql(list).fetch_all(&db).await?;
        for id in &sessions {
            // It may have ended by itself meanwhile.
            let _ = db
                .run_script(&self.engine.pick(format!("SELECT pg_terminate_backend({id})"), format!("KILL {id}")))
                .await;
        }
        let are_gone =
            async || sql(list).fetch_all::<i64>(&db).await.unwrap().iter().all(|session| !sessions.contains(session));
        eventually("the sessions are gone", are_gone).await;
        Ok(sessions.len())
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.kill();
    }
}

/// A port that is never given twice, below those of the scripts and of clients, so that it is still free at a restart.
fn free_port() -> u16 {
    static NEXT: AtomicU32 = AtomicU32::new(0);
    let next = || 12_000 + (std::process::id() % 40 * 200 + NEXT.fetch_add(1, Ordering::Relaxed)) % 8000;
    std::iter::repeat_with(|| next() as u16).find(|port| TcpListener::bind(("127.0.0.1", *port)).is_ok()).unwrap()
}
