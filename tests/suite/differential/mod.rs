//! Random tables and writes give the same answers natively and masked, on every backend.
//!
//! `CROSSQL_TEST_CASES` sets how many writes are compared, and `CROSSQL_TEST_SEED` where the tables start.

mod generate;

use std::collections::BTreeMap;
use std::path::Path;

use crossql::{Database, ErrorKind, Feature, Result, Row, Statement, Value, table};
use libtest_mimic::Trial;

use self::generate::{Key, Plan, Write};
use crate::backends::{MYSQL_URL, POSTGRES_URL, new_sqlite_file};

const WRITES_TO_A_TABLE: u64 = 25;

pub fn trials(scratch: &Path) -> Vec<Trial> {
    let servers: Option<Vec<String>> = [POSTGRES_URL, MYSQL_URL].iter().map(|name| std::env::var(name).ok()).collect();
    let sqlite = vec![new_sqlite_file(scratch)];
    let all: Vec<String> =
        std::iter::once(new_sqlite_file(scratch)).chain(servers.clone().unwrap_or_default()).collect();
    let trial = |name: &str, urls: Vec<String>| {
        Trial::test(format!("differential::{name}"), move || {
            Ok(tokio::runtime::Runtime::new()?.block_on(compare(urls))?)
        })
    };
    vec![
        trial("native_and_masked_agree_on_sqlite", sqlite),
        trial("all_three_backends_agree_natively_and_masked", all).with_ignored_flag(servers.is_none()),
    ]
}

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |value| value.parse().expect("a number"))
}

async fn compare(urls: Vec<String>) -> Result<()> {
    let mut databases = Vec::new();
    for url in urls {
        let masked =
            Feature::EMULABLE.iter().fold(crossql::options(&url), |options, feature| options.without(*feature));
        databases.extend([crossql::connect(&url).await?, masked.connect().await?]);
    }
    let (first, mut tally) = (setting("CROSSQL_TEST_SEED", 0), BTreeMap::<String, u64>::new());
    for seed in (first..).take(setting("CROSSQL_TEST_CASES", 400).div_ceil(WRITES_TO_A_TABLE) as usize) {
        let transcripts = futures_util::future::try_join_all(databases.iter().map(|db| transcript(db, seed))).await?;
        for (at, (db, theirs)) in databases.iter().zip(&transcripts).enumerate() {
            for ((write, ours), (_, theirs)) in transcripts[0].iter().zip(theirs) {
                let theirs = Step { returned: theirs.returned.clone().or(ours.returned.clone()), ..theirs.clone() };
                let mode = if at % 2 == 0 { "natively" } else { "masked" };
                assert_eq!(*ours, theirs, "seed {seed}, {} {mode}: {write}", db.server());
            }
        }
        for (_, step) in &transcripts[0] {
            let outcome = step.count.map_or_else(|kind| format!("{kind:?}"), |count| format!("{} rows", count.min(2)));
            *tally.entry(outcome).or_default() += 1;
        }
    }
    println!("writes by outcome, with 2 standing for more: {tally:?}");
    assert!(["2 rows", "0 rows", "UniqueViolation"].iter().all(|outcome| tally.contains_key(*outcome)), "{tally:?}");
    Ok(())
}

#[derive(Debug, Clone, PartialEq)]
struct Step {
    count: Result<u64, ErrorKind>,
    /// `None` after the one refusal that is allowed: RETURNING on a table with no key.
    returned: Option<Vec<String>>,
    contents: Vec<String>,
}

async fn transcript(db: &Database, seed: u64) -> Result<Vec<(String, Step)>> {
    let name = format!("differential_{:016x}", fastrand::u64(..));
    let mut plan = Plan::new(&name, seed);
    plan.create().execute(db).await?;
    let (mut steps, mut before) = (Vec::new(), Vec::new());
    for _ in 0..WRITES_TO_A_TABLE {
        let write = plan.write();
        let (count, rows) = match write.run(db, write.returns).await {
            Err(error) if error.kind() == ErrorKind::Unsupported && plan.key == Key::None && write.returns => {
                assert_eq!(
                    table(&name).select_all().fetch_all::<Row>(db).await?,
                    before,
                    "seed {seed}: it wrote, then refused"
                );
                (write.run(db, false).await.map(|(count, _)| count), None)
            }
            Ok((count, rows)) => (Ok(count), Some(rows)),
            Err(error) => (Err(error), Some(Vec::new())),
        };
        let after: Vec<Row> = table(&name).select_all().fetch_all(db).await?;
        // Counters skip values after a failure, each engine in its own way. So a generated key is compared through
        // the tag of the row that really has it.
        let show = |row: &Row| {
            let mut values = row.values();
            if plan.key == Key::Counter {
                let owner = after.iter().chain(&before).find(|stored: &&Row| stored.values()[0] == values[0]);
                values[0] = owner.map_or(Value::from("a key that no row has"), |owner| owner.values()[1].clone());
            }
            format!("{values:?}")
        };
        let sorted = |mut rows: Vec<String>| {
            rows.sort();
            rows
        };
        let returned = rows.map(|rows| rows.iter().map(show).collect::<Vec<_>>());
        let returned = if write.is_insert() { returned } else { returned.map(sorted) };
        let step = Step {
            count: count.map_err(|error| error.kind()),
            returned,
            contents: sorted(after.iter().map(show).collect()),
        };
        steps.push((Write::describe(&write, db), step));
        before = after;
    }
    table(&name).drop().execute(db).await?;
    Ok(steps)
}
