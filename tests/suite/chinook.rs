//! The Chinook sample database loads from its own scripts and gives its known answers.
//!
//! `CROSSQL_TEST_CHINOOK` names the folder that has the scripts, from github.com/lerocha/chinook-database.

use std::path::{Path, PathBuf};

use crossql::jiff::civil::{DateTime, date};
use crossql::prelude::*;
use crossql::{Decimal, Result, count_all, max, min, sum};
use libtest_mimic::Trial;

use crate::backends::{MYSQL_URL, POSTGRES_URL, new_sqlite_file};

struct Edition {
    name: &'static str,
    url: Option<String>,
    script: &'static str,
    /// The servers' scripts start by dropping, creating and selecting a database of their own.
    skipped_lines: usize,
    spelling: fn(&str) -> String,
}

pub fn trials(scratch: &Path) -> Vec<Trial> {
    let folder = std::env::var_os("CROSSQL_TEST_CHINOOK").map(PathBuf::from);
    let editions = [
        Edition {
            name: "sqlite",
            url: Some(new_sqlite_file(scratch)),
            script: "Chinook_Sqlite_AutoIncrementPKs.sql",
            skipped_lines: 0,
            spelling: pascal_case,
        },
        Edition {
            name: "postgres",
            url: std::env::var(POSTGRES_URL).ok(),
            script: "Chinook_PostgreSql_SerialPKs.sql",
            skipped_lines: 28,
            spelling: str::to_owned,
        },
        Edition {
            name: "mysql",
            url: std::env::var(MYSQL_URL).ok(),
            script: "Chinook_MySql_AutoIncrementPKs.sql",
            skipped_lines: 28,
            spelling: pascal_case,
        },
    ];
    let trial = |edition: Edition| {
        let (absent, folder) = (folder.is_none() || edition.url.is_none(), folder.clone().unwrap_or_default());
        let test = Trial::test(format!("{}::chinook::loads_and_gives_its_known_answers", edition.name), move || {
            let script = std::fs::read_to_string(folder.join(edition.script))?;
            let script: String = script.split_inclusive('\n').skip(edition.skipped_lines).collect();
            Ok(tokio::runtime::Runtime::new()?.block_on(in_own_database(edition, script))?)
        });
        test.with_ignored_flag(absent)
    };
    editions.into_iter().map(trial).collect()
}

fn pascal_case(snake: &str) -> String {
    snake.split('_').flat_map(|word| [word[..1].to_uppercase(), word[1..].to_owned()]).collect()
}

/// The scripts' tables have common names, so on a server they go in a schema of their own.
async fn in_own_database(edition: Edition, script: String) -> Result<()> {
    let (url, schema) = (edition.url.unwrap_or_default(), format!("chinook_{:08x}", fastrand::u32(..)));
    let (enter, remove) = match edition.name {
        "postgres" => {
            (format!("CREATE SCHEMA {schema}; SET search_path = {schema}"), format!("DROP SCHEMA {schema} CASCADE"))
        }
        "mysql" => (format!("CREATE DATABASE {schema}; USE {schema}"), format!("DROP DATABASE {schema}")),
        _ => Default::default(),
    };
    let db = crossql::connect(url).await?;
    let connection = db.acquire().await?;
    connection.run_script(&enter).await?;
    let checks = tokio::spawn(async move {
        connection.run_script(&script).await?;
        check_answers(&connection, edition.spelling).await
    });
    let checked = checks.await;
    db.run_script(&remove).await?;
    checked.expect("the answers to be right")
}

async fn check_answers(db: &Executor, name: fn(&str) -> String) -> Result<()> {
    let sizes = [
        ("album", 347),
        ("artist", 275),
        ("customer", 59),
        ("employee", 8),
        ("genre", 25),
        ("invoice", 412),
        ("invoice_line", 2240),
        ("media_type", 5),
        ("playlist", 18),
        ("playlist_track", 8715),
        ("track", 3503),
    ];
    for (counted, size) in sizes {
        assert_eq!(table(name(counted)).select([count_all()]).fetch_one::<i64>(db).await?, size, "{counted}");
    }

    let invoices =
        table(name("invoice")).select([sum(name("total")), min(name("invoice_date")), max(name("invoice_date"))]);
    let (total, first, last): (Decimal, DateTime, DateTime) = invoices.fetch_one(db).await?;
    assert_eq!(
        (total.as_str(), first, last),
        ("2328.60", date(2021, 1, 1).at(0, 0, 0, 0), date(2025, 12, 22).at(0, 0, 0, 0))
    );
    let raw_total: Decimal =
        sql(format!("SELECT SUM({}) FROM {}", name("total"), name("invoice"))).fetch_one(db).await?;
    assert_eq!(raw_total.round(2), total);

    let same =
        |column: &str, left: &str, right: &str| col((name(left), name(column))).eq(col((name(right), name(column))));
    let busiest = table(name("artist"))
        .select([col(name("name")), count_all().alias("tracks")])
        .join(name("album"), same("artist_id", "album", "artist"))
        .join(name("track"), same("album_id", "track", "album"))
        .prefer(name("artist"))
        .group_by(name("name"))
        .order_by(col("tracks").desc())
        .limit(3);
    let expected =
        [("Iron Maiden", 213), ("U2", 135), ("Led Zeppelin", 114)].map(|(artist, tracks)| (artist.to_owned(), tracks));
    assert_eq!(busiest.fetch_all::<(String, i64)>(db).await?, expected);

    let tracks = || table(name("track"));
    assert_eq!(tracks().select([count_all()]).filter(col(name("composer")).is_null()).fetch_one::<i64>(db).await?, 977);
    assert_eq!(tracks().select([sum(name("bytes"))]).fetch_one::<i64>(db).await?, 117_386_255_350);
    let full_name = col(name("first_name")).concat(" ").concat(col(name("last_name")));
    let customer = table(name("customer")).select([full_name]).filter(col(name("customer_id")).eq(49));
    assert_eq!(customer.fetch_one::<String>(db).await?, "Stanisław Wójcik");
    Ok(())
}
