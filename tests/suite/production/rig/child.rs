//! Other processes: this same program, playing one role.

use std::io::{BufRead, BufReader, Read};
use std::process::{Command, Stdio};

use tokio::sync::mpsc::{self, UnboundedReceiver};

use crate::production::{memory, sqlite, transfers};

const ROLE: &str = "CROSSQL_TEST_ROLE";
const URL: &str = "CROSSQL_TEST_ROLE_URL";

/// If this process is a test's child, plays its role and exits.
pub fn play_role() {
    let (Ok(role), Ok(url)) = (std::env::var(ROLE), std::env::var(URL)) else { return };
    // Standard input closes when the parent ends, however it ends.
    std::thread::spawn(|| {
        let _ = std::io::stdin().read_to_end(&mut Vec::new());
        std::process::exit(1);
    });
    let played = super::block_on(async {
        match role.as_str() {
            "tellers" => transfers::report_transfers(&url).await,
            "counter" => sqlite::count_up(&url).await,
            "lock holder" => sqlite::hold_lock(&url).await,
            "long stream" => memory::read_long_stream(&url).await,
            "many statements" => memory::run_many_statements(&url).await,
            other => panic!("there is no role `{other}`"),
        }
    });
    played.unwrap();
    std::process::exit(0);
}

/// A process that is killed when this is dropped.
pub struct Child {
    process: std::process::Child,
    pub lines: UnboundedReceiver<String>,
}

impl Child {
    pub fn spawn(role: &str, url: &str) -> Self {
        let mut command = Command::new(std::env::current_exe().unwrap());
        command.env(ROLE, role).env(URL, url).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut process = command.spawn().unwrap();
        let (output, (sender, lines)) = (BufReader::new(process.stdout.take().unwrap()), mpsc::unbounded_channel());
        std::thread::spawn(move || output.lines().map_while(Result::ok).try_for_each(|line| sender.send(line)));
        Self { process, lines }
    }

    pub async fn line(&mut self) -> String {
        self.lines.recv().await.expect("the child says something before it ends")
    }

    pub fn kill(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        self.kill();
    }
}
