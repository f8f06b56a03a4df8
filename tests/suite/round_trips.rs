//! How many times the common calls wait for the server.

use std::error::Error;

use crossql::prelude::*;
use crossql::{Field, Type};
use libtest_mimic::Trial;

use crate::backends::{MYSQL_URL, POSTGRES_URL};
use crate::counting_proxy::CountingProxy;

#[derive(Clone, Copy)]
enum Call {
    RawRead,
    BuiltRead,
    Scan,
    InsertWithKey,
    InsertReturning,
    Transaction,
    ManyRows,
    ManyRowsReturning,
}

/// Each call, with its round trips on PostgreSQL and on MariaDB.
const CASES: [(&str, Call, [usize; 2]); 8] = [
    ("a_raw_read", Call::RawRead, [1, 1]),
    ("a_built_read", Call::BuiltRead, [1, 1]),
    ("a_scan", Call::Scan, [1, 1]),
    ("an_insert_with_its_key", Call::InsertWithKey, [1, 1]),
    ("an_insert_with_returning", Call::InsertReturning, [1, 1]),
    ("a_transaction_of_two_updates", Call::Transaction, [3, 4]),
    ("an_insert_of_2000_rows", Call::ManyRows, [6, 4]),
    ("an_insert_of_2000_rows_with_returning", Call::ManyRowsReturning, [4, 4]),
];

pub fn trials() -> Vec<Trial> {
    let mut trials = Vec::new();
    for (at, (backend, variable)) in [("postgres", POSTGRES_URL), ("mysql", MYSQL_URL)].into_iter().enumerate() {
        let url = std::env::var(variable).ok().filter(|url| !url.is_empty());
        for (name, call, trips) in CASES {
            let (wanted, absent, url) = (trips[at], url.is_none(), url.clone());
            let trial = Trial::test(format!("{backend}::round_trips::{name}_takes_{wanted}"), move || {
                let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
                runtime.block_on(check(&url.ok_or("this backend's URL is not set")?, call, wanted)).map_err(Into::into)
            });
            trials.push(trial.with_ignored_flag(absent));
        }
    }
    trials
}

async fn check(url: &str, call: Call, wanted: usize) -> Result<(), Box<dyn Error>> {
    let proxy = CountingProxy::start(url)?;
    let db = crossql::connect(&proxy.url).await?;
    let name = format!("trips_{:08x}", fastrand::u32(..));
    let key = Field::new("id", Type::BigInt).auto_increment().primary_key();
    table(&name).create().field(key).field(Field::new("n", Type::Int)).execute(&db).await?;
    let counts = async {
        table(&name).insert(["n"]).rows((0..2000).map(|n| (n,))).execute(&db).await?;
        // The first run prepares its statements, and one that follows a pause pings, so the fewest is the measure.
        let mut counts = Vec::new();
        while counts.len() < 20 && counts.iter().all(|count| *count > wanted) {
            proxy.take();
            run(call, &db, &name).await?;
            counts.push(proxy.take());
        }
        Ok::<_, crossql::Error>(counts)
    };
    let counts = counts.await;
    table(&name).drop().execute(&db).await?;
    match counts? {
        counts if counts.last() == Some(&wanted) => Ok(()),
        counts => Err(format!("wanted {wanted} round trip(s), and counted {counts:?}").into()),
    }
}

async fn run(call: Call, db: &Executor, name: &str) -> crossql::Result<()> {
    let insert = |rows: i32| table(name).insert(["n"]).rows((0..rows).map(|n| (n,)));
    let update = |id: i64| table(name).update().set("n", col("n") + 1).filter(col("id").eq(id));
    match call {
        Call::RawRead => {
            assert_eq!(sql(format!("SELECT n FROM {name} WHERE id = ?")).bind(1).fetch_one::<i32>(db).await?, 0);
        }
        Call::BuiltRead => assert_eq!(table(name).select(["n"]).filter(col("id").eq(1)).fetch_one::<i32>(db).await?, 0),
        Call::Scan => assert_eq!(table(name).select(["n"]).fetch_all::<i32>(db).await?.len(), 2000),
        Call::InsertWithKey => assert!(insert(1).execute(db).await?.last_insert_id().is_some()),
        Call::InsertReturning => assert!(insert(1).returning_key().fetch_one::<i64>(db).await? > 2000),
        Call::Transaction => {
            let transaction = db.begin().await?;
            update(1).execute(&transaction).await?;
            update(2).execute(&transaction).await?;
            transaction.commit().await?;
        }
        Call::ManyRows => assert_eq!(insert(2000).execute(db).await?.rows_affected(), 2000),
        Call::ManyRowsReturning => assert_eq!(insert(2000).returning_key().fetch_all::<i64>(db).await?.len(), 2000),
    }
    Ok(())
}
