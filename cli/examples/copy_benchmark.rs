//! Times `crossql copy` on a million rows, beside reading them and bulk-loading them through the library.
//!
//! ```sh
//! cargo build --release -p crossql-cli --bins --examples
//! target/release/examples/copy_benchmark sqlite:/tmp/from.db postgres://me@localhost/scratch
//! ```
//!
//! It creates a table `copy_benchmark` in both databases, and drops it. The peak of memory is read from `/proc`.

use std::error::Error;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use crossql::jiff::{ToSpan, civil};
use crossql::prelude::*;
use crossql::{Field, Row, Type, Value};
use futures_util::TryStreamExt;

const TABLE: &str = "copy_benchmark";
const COLUMNS: [&str; 6] = ["id", "customer", "note", "total", "placed", "paid"];
const ROWS: i64 = 1_000_000;
const ROUNDS: usize = 3;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

#[tokio::main(worker_threads = 2)]
async fn main() -> Result<()> {
    let [_, from_url, to_url] = &std::env::args().collect::<Vec<_>>()[..] else {
        return Err("usage: copy_benchmark FROM_URL TO_URL".into());
    };
    let (from, to) = (crossql::connect(from_url).await?, crossql::connect(to_url).await?);
    create(&from).await?;
    table(TABLE).insert(COLUMNS).load(&from, (1..=ROWS).map(row)).await?;
    let (mut ratios, mut peak) = (Vec::new(), 0);
    for _ in 0..ROUNDS {
        let started = Instant::now();
        let mut rows = table(TABLE).select_all().stream::<Row>(&from);
        while let Some(row) = rows.try_next().await? {
            std::hint::black_box(row.values());
        }
        let read = started.elapsed().as_secs_f64();

        let ready: Vec<_> = (1..=ROWS).map(row).collect();
        create(&to).await?;
        let started = Instant::now();
        table(TABLE).insert(COLUMNS).load(&to, ready).await?;
        let load = started.elapsed().as_secs_f64();
        table(TABLE).drop().execute(&to).await?;

        let (copy, kilobytes) = copy(from_url, to_url)?;
        table(TABLE).drop().execute(&to).await?;
        println!("read {read:.2} s, load {load:.2} s, copy {copy:.2} s");
        ratios.push(copy / (read + load));
        peak = peak.max(kilobytes);
    }
    table(TABLE).drop().execute(&from).await?;
    ratios.sort_by(f64::total_cmp);
    println!("{} to {}: median ratio {:.2}, peak {} MB", from.server(), to.server(), ratios[ROUNDS / 2], peak / 1000);
    Ok(())
}

async fn create(db: &Executor) -> crossql::Result<()> {
    let types = [Type::BigInt, Type::Int, Type::VarChar(80), Type::Decimal(10, 2), Type::DateTime, Type::Bool];
    let fields = COLUMNS.into_iter().zip(types).map(|(name, data_type)| Field::new(name, data_type));
    fields
        .fold(table(TABLE).create(), |create, field| create.field(field))
        .primary_key(["id"])
        .execute(db)
        .await
        .map(drop)
}

fn row(id: i64) -> Vec<Value> {
    let total = format!("{}.{:02}", id % 5000, id % 100).parse().map_or(Value::Null, Value::Decimal);
    let placed = civil::date(2024, 1, 1).at(0, 0, 0, 0) + id.seconds();
    let note = format!("order number {id}, to be left at the door");
    vec![id.into(), (id % 9973).into(), note.into(), total, placed.into(), (id % 3 == 0).into()]
}

/// The seconds that the real command takes, and the most kilobytes that it had resident.
fn copy(from_url: &str, to_url: &str) -> Result<(f64, u64)> {
    let mut command = Command::new(std::env::current_exe()?.with_file_name("../crossql"));
    command.args(["copy", from_url, to_url, "--table", TABLE]).stdout(Stdio::null()).stderr(Stdio::piped());
    let (started, mut child, mut peak) = (Instant::now(), command.spawn()?, 0);
    while child.try_wait()?.is_none() {
        let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let mark = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next()?.parse().ok());
        peak = peak.max(mark.unwrap_or(0));
        std::thread::sleep(Duration::from_millis(10));
    }
    match child.wait_with_output()? {
        output if output.status.success() => Ok((started.elapsed().as_secs_f64(), peak)),
        output => Err(String::from_utf8_lossy(&output.stderr).into()),
    }
}
