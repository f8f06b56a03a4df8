//! When `copy` stops, and what it leaves.

use std::io::{BufRead, BufReader};

use libtest_mimic::Trial;

use crate::copy::CYCLE;
use crate::on;
use crate::scratch::{ALL, Backend, SERVERS, Scratch, command, interrupt};

pub fn trials() -> Vec<Trial> {
    let everywhere = on!(ALL =>
        a_table_that_is_there_is_never_overwritten,
        a_value_that_does_not_fit_is_named_and_nothing_is_left,
        an_orphan_is_named_and_nothing_is_left,
        a_row_that_the_target_refuses_is_named_and_nothing_is_stored,
        ctrl_c_removes_what_was_created,
    );
    let servers = on!(SERVERS => a_narrower_target_never_rounds, a_decimal_that_sqlite_would_change_is_named);
    everywhere.chain(servers).chain(on!([Backend::Sqlite] => verification_catches_a_changed_value)).collect()
}

fn numbers(count: u32) -> String {
    format!(
        "CREATE TABLE t (id INTEGER PRIMARY KEY, n INT);
         WITH RECURSIVE c(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM c LIMIT {count}) INSERT INTO t SELECT n, n FROM c;"
    )
}

fn a_table_that_is_there_is_never_overwritten(target: &Scratch) {
    let source = Scratch::sqlite(&numbers(2));
    target.run("CREATE TABLE t (id INT)");
    source.copy_to(target, &[]).fails(&["empty table `t` already", "data-only"]);
    source.copy_to(target, &["--data-only"]).fails(&["no column `n`"]);
    target.run("INSERT INTO t VALUES (9)");
    source.copy_to(target, &[]).fails(&["`t` has rows"]);
    source.copy_to(target, &["--data-only"]).fails(&["`t` has rows"]);
    assert_eq!(target.rows("SELECT * FROM t"), "9");
}

fn a_value_that_does_not_fit_is_named_and_nothing_is_left(target: &Scratch) {
    for (declared, value) in [("VARCHAR(2)", "'abc'"), ("INT", "'abc'"), ("DATE", "'soon'"), ("DECIMAL(5,2)", "1.005")]
    {
        let table = format!("CREATE TABLE z (id INTEGER PRIMARY KEY, v {declared}); INSERT INTO z VALUES (7, {value})");
        let source = Scratch::sqlite(&format!("{CYCLE} {table}"));
        source.copy_to(target, &[]).fails(&["table `z`, row `id` = 7, column `v`"]);
        assert!(target.is_untouched());
    }
}

fn an_orphan_is_named_and_nothing_is_left(target: &Scratch) {
    let orphan =
        "CREATE TABLE z (id INTEGER PRIMARY KEY, p INTEGER REFERENCES a_person); INSERT INTO z VALUES (6, 1), (7, 9)";
    let source = Scratch::sqlite(&format!("{CYCLE} {orphan}"));
    source.copy_to(target, &[]).fails(&["table `z`, row `id` = 7, column `p`", "no row of `a_person`"]);
    assert!(target.is_untouched());
}

fn a_row_that_the_target_refuses_is_named_and_nothing_is_stored(target: &Scratch) {
    target.run("CREATE TABLE t (id INT PRIMARY KEY, n INT CHECK (n <> 5123))");
    Scratch::sqlite(&numbers(5400)).copy_to(target, &["--data-only"]).fails(&["table `t`, row `id` = 5123"]);
    assert_eq!(target.rows("SELECT count(*) FROM t"), "0");
}

fn ctrl_c_removes_what_was_created(target: &Scratch) {
    let source = Scratch::sqlite(&numbers(500_000));
    let mut child = command(["copy", &source.url, &target.url]).spawn().unwrap();
    // The last note comes just before the tables are created.
    let mut notes = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(notes.next().unwrap().unwrap().contains("never carried"));
    assert_eq!(interrupt(child).status, Some(130));
    assert!(target.is_untouched());
}

fn a_narrower_target_never_rounds(target: &Scratch) {
    let whole_seconds = if target.backend == Backend::MySql { "DATETIME" } else { "TIMESTAMP(0)" };
    target.run(&format!("CREATE TABLE t (id INT PRIMARY KEY, price DECIMAL(5,1), at {whole_seconds})"));
    let source = Scratch::sqlite(
        "CREATE TABLE t (id INTEGER PRIMARY KEY, price DECIMAL(5,2), at DATETIME);
         INSERT INTO t VALUES (1, 1.25, '2024-01-01 00:00:00.5')",
    );
    source.copy_to(target, &["--data-only"]).fails(&["column `price`", "1.25 into 1.3"]);
    source.run("UPDATE t SET price = 1.2");
    source.copy_to(target, &["--data-only"]).fails(&["column `at`", "00:00:00.5 into"]);
}

fn a_decimal_that_sqlite_would_change_is_named(source: &Scratch) {
    source.run(
        "CREATE TABLE t (id INT PRIMARY KEY, m DECIMAL(22,2)); INSERT INTO t VALUES (1, 1), (2, 12345678901234567.89)",
    );
    source.copy_to(&Scratch::new(Backend::Sqlite), &[]).fails(&["table `t`, row `id` = 2, column `m`"]);
}

fn verification_catches_a_changed_value(target: &Scratch) {
    target.run(
        "CREATE TABLE t (id INTEGER PRIMARY KEY, n INT);
         CREATE TRIGGER meddle AFTER INSERT ON t WHEN NEW.id = 2 BEGIN UPDATE t SET n = 0 WHERE id = 2; END",
    );
    Scratch::sqlite(&numbers(3)).copy_to(target, &["--data-only"]).fails(&[
        "table `t`",
        "verification failed",
        "in `n`",
    ]);
    assert_eq!(target.rows("SELECT count(*) FROM t"), "0");
}
