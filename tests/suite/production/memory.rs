//! Memory that stays flat. Each is measured in a process of its own, from what Linux reports.

use crossql::Result;
use crossql::prelude::*;
use futures_util::TryStreamExt;

use super::rig::child::Child;
use super::rig::{ALL, Engine, Place, Server, number};

tests![
    a_long_stream_takes_under_50_mb on ALL.map(OnLinux),
    distinct_statements_leave_memory_and_the_server_flat on ALL.map(OnLinux),
];

/// The count, or a twentieth of it unless `CROSSQL_TEST_FULL_SIZE` is set: in full, the tests take minutes.
fn scaled(count: i64) -> i64 {
    if std::env::var_os("CROSSQL_TEST_FULL_SIZE").is_some() { count } else { count / 20 }
}

const ROWS: i64 = 4_000_000;
const STATEMENTS: i64 = 100_000;

#[derive(Clone, Copy)]
struct OnLinux(Engine);

impl Place for OnLinux {
    fn name(self) -> &'static str {
        self.0.name()
    }

    fn is_there(self) -> bool {
        cfg!(target_os = "linux") && self.0.is_there()
    }
}

/// The most memory that this process has had resident.
fn peak_kilobytes() -> i64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    status.split_once("VmHWM:").unwrap().1.split_whitespace().next().unwrap().parse().unwrap()
}

async fn figures(child: &mut Child) -> Vec<i64> {
    let line = child.line().await;
    if scaled(ROWS) == ROWS {
        println!("measured: {line}");
    }
    line.split(' ').map(|figure| figure.parse().unwrap()).collect()
}

/// A child's role: prints the sum of the keys, and its memory. The rows hold 128 MB of text, however many they are.
pub async fn read_long_stream(url: &str) -> Result<()> {
    let db = crossql::connect(url).await?;
    let count = scaled(ROWS);
    let text = "x".repeat((128_000_000 / count) as usize);
    let query = match url.split(':').next() {
        Some("postgres") => format!("SELECT generate_series(1, {count}), '{text}'"),
        Some("mysql") => format!("SELECT seq, '{text}' FROM seq_1_to_{count}"),
        _ => format!(
            "WITH RECURSIVE c(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM c LIMIT {count}) SELECT n, '{text}' FROM c"
        ),
    };
    let (mut rows, mut sum) = (sql(query).stream::<(i64, String)>(&db), 0);
    while let Some((n, _)) = rows.try_next().await? {
        sum += n;
        if n == 1 {
            // A reader that falls behind must hold the sender back.
            tokio::time::sleep(std::time::Duration::from_secs(1)).await;
        }
    }
    println!("{sum} {}", peak_kilobytes());
    Ok(())
}

async fn a_long_stream_takes_under_50_mb(OnLinux(engine): OnLinux) -> Result<()> {
    let server = Server::started(engine).await;
    let figures = figures(&mut Child::spawn("long stream", &server.url())).await;
    assert_eq!(figures[0], (1..=scaled(ROWS)).sum::<i64>());
    assert!(figures[1] < 50_000, "{} kB", figures[1]);
    Ok(())
}

/// A child's role: prints its memory and the count of prepared statements after a tenth of them, and after all.
pub async fn run_many_statements(url: &str) -> Result<()> {
    let db = crossql::options(url).max_connections(1).connect().await?;
    let prepared = match url.split(':').next() {
        Some("postgres") => "SELECT count(*) FROM pg_prepared_statements",
        Some("mysql") => {
            "SELECT CAST(variable_value AS INT) FROM information_schema.GLOBAL_STATUS WHERE variable_name = 'PREPARED_STMT_COUNT'"
        }
        // SQLite's are in this process, and so in its memory.
        _ => "SELECT 0",
    };
    let count = scaled(STATEMENTS);
    for n in 1..=count {
        assert_eq!(sql(format!("SELECT {n} + ?")).bind(1).fetch_one::<i64>(&db).await?, n + 1);
        if n == count / 10 || n == count {
            println!("{} {}", peak_kilobytes(), number(&db, prepared).await?);
        }
    }
    Ok(())
}

async fn distinct_statements_leave_memory_and_the_server_flat(OnLinux(engine): OnLinux) -> Result<()> {
    let server = Server::started(engine).await;
    let mut child = Child::spawn("many statements", &server.url());
    let (early, late) = (figures(&mut child).await, figures(&mut child).await);
    assert!(late[0] - early[0] < 1500, "from {} kB to {} kB", early[0], late[0]);
    assert!(late[1] == early[1] && late[1] < 300, "from {} statements to {}", early[1], late[1]);
    Ok(())
}
