//! The Chinook sample database, from the folder that `CROSSQL_TEST_CHINOOK` names.

use libtest_mimic::Trial;

use crate::on;
use crate::scratch::{ALL, Backend, Scratch, crossql};

const FOLDER: &str = "CROSSQL_TEST_CHINOOK";
const TABLES: [(&str, usize); 11] = [
    ("Album", 347),
    ("Artist", 275),
    ("Customer", 59),
    ("Employee", 8),
    ("Genre", 25),
    ("Invoice", 412),
    ("InvoiceLine", 2240),
    ("MediaType", 5),
    ("Playlist", 18),
    ("PlaylistTrack", 8715),
    ("Track", 3503),
];

pub fn trials() -> Vec<Trial> {
    let ready = std::env::var_os(FOLDER).is_some() && ALL.into_iter().all(Backend::is_available);
    on!([Backend::Sqlite] => chinook_goes_round_every_backend_unchanged)
        .map(|trial| trial.with_ignored_flag(!ready))
        .collect()
}

fn chinook_goes_round_every_backend_unchanged(first: &Scratch) {
    let script = format!("{}/Chinook_Sqlite_AutoIncrementPKs.sql", std::env::var(FOLDER).unwrap());
    crossql(["run", &first.url, &script]).ok();
    let original = cells(first);
    assert!(original.iter().map(|rows| rows.lines().count()).eq(TABLES.map(|(_, count)| count)));

    let stops = [Backend::Postgres, Backend::MySql, Backend::Sqlite].map(Scratch::new);
    for (from, to) in std::iter::once(first).chain(&stops).zip(&stops) {
        from.copy_to(to, &[]).ok();
        assert!(cells(to) == original, "a cell differs on {:?}", to.backend);
        gives_the_reference_answers(to);
    }
    for stop in &stops {
        stop.run(r#"INSERT INTO "Artist" ("Name") VALUES ('New')"#);
        assert_eq!(stop.rows(r#"SELECT "ArtistId" FROM "Artist" WHERE "Name" = 'New'"#), "276");
    }
}

fn cells(db: &Scratch) -> [String; 11] {
    TABLES.map(|(table, _)| db.query(&format!(r#"SELECT * FROM "{table}" ORDER BY 1, 2"#), &["-f", "json"]).ok())
}

fn gives_the_reference_answers(db: &Scratch) {
    let answers = [
        (r#"SELECT count(*) FROM (SELECT round(sum("Total"), 2) AS n FROM "Invoice") t WHERE n = 2328.60"#, "1"),
        (
            r#"SELECT r."Name", count(*) FROM "Artist" r JOIN "Album" a USING ("ArtistId") JOIN "Track" t USING ("AlbumId")
               GROUP BY 1 ORDER BY 2 DESC LIMIT 3"#,
            "Iron Maiden,213\nU2,135\nLed Zeppelin,114",
        ),
        (r#"SELECT min("InvoiceDate"), max("InvoiceDate") FROM "Invoice""#, "2021-01-01 00:00:00,2025-12-22 00:00:00"),
        (r#"SELECT count(*) - count("Composer"), sum("Bytes") FROM "Track""#, "977,117386255350"),
        (r#"SELECT "FirstName", "LastName" FROM "Customer" WHERE "CustomerId" = 49"#, "Stanisław,Wójcik"),
        (r#"SELECT count(*) FROM "Customer" WHERE "City" = 'Edinburgh '"#, "1"),
    ];
    for (question, answer) in answers {
        assert_eq!(db.rows(question), answer, "{question} on {:?}", db.backend);
    }
}
