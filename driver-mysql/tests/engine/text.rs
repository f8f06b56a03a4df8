//! Placeholders, literals and scripts, by MySQL's rules for quotes and comments.

use crossql_conformance::{Context, area};
use crossql_core::{ErrorKind, Result, Row, Statement, Value, script, sql};

area![
    quotes_and_comments_hide_placeholders,
    the_clients_own_scanner_never_rewrites_a_string,
    a_backslash_is_plain_under_no_backslash_escapes,
    literals_read_the_same_in_every_mode,
    a_script_keeps_routines_whole_with_or_without_a_delimiter,
    a_procedure_gives_each_of_its_results,
    a_procedure_cannot_leak_a_transaction,
];

const PLAIN_BACKSLASHES: &str = "SET sql_mode = CONCAT(@@sql_mode, ',NO_BACKSLASH_ESCAPES')";

/// Each statement gives its text, and then the number that was bound.
async fn check(db: &Context, cases: &[(&str, &str)]) -> Result<()> {
    for (text, first) in cases {
        let row = sql(*text).bind(7).fetch_one::<(String, i64)>(db).await.map_err(|error| error.context(text))?;
        assert_eq!(row, ((*first).to_owned(), 7), "{text}");
    }
    Ok(())
}

async fn quotes_and_comments_hide_placeholders(db: Context) -> Result<()> {
    let cases = [
        ("SELECT 'why? :x', ? AS `ok? :y`", "why? :x"),
        (r"SELECT 'a\'?', ?", "a'?"),
        (r#"SELECT "a\"? :x", ?"#, "a\"? :x"),
        (r"SELECT 'a\\', ?", r"a\"),
        ("SELECT 'a', ? -- it's :x ?", "a"),
        ("SELECT 'a', ? # ? it's", "a"),
        ("SELECT 'a' /* a /* b ? */, ?", "a"),
        ("SELECT 'a', 0--?", "a"),
        ("SELECT 'a' /*! , ? */", "a"),
        ("SELECT 'a' AS $q$, ? AS $q$", "a"),
    ];
    check(&db, &cases).await
}

async fn the_clients_own_scanner_never_rewrites_a_string(db: Context) -> Result<()> {
    let cases = [
        ("SELECT /**/ ':a', ?", ":a"),
        ("SELECT /**/ '*/ :a', ?", "*/ :a"),
        ("SELECT CONCAT(1-'0', ' :a'), ?", "1 :a"),
        ("SELECT CONCAT(1-'0', ' :a'), ? /* x */", "1 :a"),
        ("SELECT CONCAT(2/'1', ' :a */'), ?", "2 :a */"),
        ("SELECT /* it's **/ ':a', ?", ":a"),
        ("SELECT ':a' AS `it's`, ? AS `:b */`", ":a"),
        ("SELECT ':a' AS `b\\`, ? AS `:b */`", ":a"),
        ("SELECT 'x' # it's */\n ':a', ?", "x:a"),
        ("SELECT ':a */', @v:=?", ":a */"),
    ];
    check(&db, &cases).await
}

async fn a_backslash_is_plain_under_no_backslash_escapes(db: Context) -> Result<()> {
    let db = crate::with(&db, PLAIN_BACKSLASHES).await?;
    check(&db, &[(r"SELECT 'a\', ?", r"a\"), (r"SELECT CONCAT('a\', ':b'), ?", r"a\:b")]).await
}

async fn literals_read_the_same_in_every_mode(db: Context) -> Result<()> {
    let values: [Value; 6] =
        [r"O'B\x".into(), r"\".into(), r"\'; --".into(), "a\0\"🦀".into(), b"\0A\xff\\".into(), 1_234_567.891.into()];
    for setting in ["SET sql_mode = ''", "SET sql_mode = 'ANSI_QUOTES'", PLAIN_BACKSLASHES] {
        // The literal is written for the default modes, and the session then changes under it.
        let connection = db.acquire().await?;
        connection.run_script(setting).await?;
        for value in &values {
            let text = format!("SELECT {}", db.dialect().format_value(value)?);
            assert_eq!(&sql(&text).fetch_one::<Value>(&connection).await?, value, "{text}");
        }
        connection.discard().await;
    }
    Ok(())
}

async fn a_script_keeps_routines_whole_with_or_without_a_delimiter(db: Context) -> Result<()> {
    let (t, p, trigger) = (db.name("t"), db.name("p"), db.name("trigger"));
    db.defer(format!("DROP PROCEDURE {p}"));
    let text = format!(
        "CREATE TABLE {t} (n INT);
        CREATE TRIGGER {trigger} BEFORE INSERT ON {t} FOR EACH ROW BEGIN
            IF NEW.n > 1 THEN SET NEW.n = IF(NEW.n = 2, 20, 30); END IF;
        END;
        DELIMITER $$
        CREATE PROCEDURE {p}(top INT) BEGIN
            DECLARE i INT DEFAULT 0;
            again:loop
                SET i = i + 1; INSERT INTO {t} VALUES (i); # not $$ yet
                IF i = top THEN LEAVE again; END IF;
            END LOOP;
        END$$
        DELIMITER ;
        CALL {p}(3); SELECT SUM(n) FROM {t};"
    );
    assert_eq!(script(&text).fetch_all::<i64>(&db).await?, [51]);
    let error = db.run_script("DELIMITER //\nSELECT 1//\n\nSELEC 2//").await.unwrap_err();
    assert_eq!((error.kind(), error.line()), (ErrorKind::Syntax, Some(4)));
    Ok(())
}

async fn a_procedure_gives_each_of_its_results(db: Context) -> Result<()> {
    let (db, p) = (db.reconnect(|options| options.max_connections(1)).await?, db.name("p"));
    db.defer(format!("DROP PROCEDURE {p}"));
    let body =
        "SELECT n AS a; SELECT 1 AS b FROM DUAL WHERE FALSE; SELECT 'x' AS c, 2; IF n = 0 THEN SELECT nope; END IF;";
    db.run_script(&format!("CREATE PROCEDURE {p}(n INT) BEGIN {body} END")).await?;
    let call = |n: i32| sql(format!("CALL {p}(?)")).bind(n);
    for _ in 0..2 {
        let results = call(5).cursors(&db).await?;
        assert_eq!(results.iter().map(|result| result.columns()[0].name()).collect::<Vec<_>>(), ["a", "b", "c"]);
        let rows: Vec<Vec<_>> = results.iter().map(|result| result.rows().iter().map(Row::values).collect()).collect();
        assert_eq!(rows, [vec![vec![5.into()]], vec![], vec![vec!["x".into(), 2.into()]]]);
    }
    assert_eq!(call(0).cursors(&db).await.unwrap_err().kind(), ErrorKind::UnknownColumn);
    assert_eq!(call(6).fetch_one::<i64>(&db).await?, 6);
    Ok(())
}

async fn a_procedure_cannot_leak_a_transaction(db: Context) -> Result<()> {
    let (t, p) = (db.create_raw("t", "(n INT)").await?, db.name("p"));
    let db = db.reconnect(|options| options.max_connections(1)).await?;
    db.defer(format!("DROP PROCEDURE {p}"));
    let body = format!("START TRANSACTION; INSERT INTO {t} VALUES (1); IF fail THEN SELECT nope; END IF;");
    db.run_script(&format!("CREATE PROCEDURE {p}(fail BOOL) BEGIN {body} END")).await?;
    for fail in [false, true] {
        assert!(sql(format!("CALL {p}(?)")).bind(fail).execute(&db).await.is_err());
        assert_eq!(sql(format!("SELECT COUNT(*) FROM {t}")).fetch_one::<i64>(&db).await?, 0);
    }
    Ok(())
}
