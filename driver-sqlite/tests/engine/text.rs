//! Placeholders and scripts, by SQLite's rules for quotes and comments.

use crossql_conformance::{Context, area};
use crossql_core::{ErrorKind, Result, Statement, script, sql};

area![
    quotes_and_comments_hide_placeholders,
    sqlites_own_placeholders_are_never_left_as_null,
    a_double_quoted_name_is_never_a_string,
    a_script_keeps_triggers_whole,
];

async fn quotes_and_comments_hide_placeholders(db: Context) -> Result<()> {
    for (text, first) in [
        (r#"SELECT 'why? :x' AS [it's?], ? AS "ok?""#, "why? :x"),
        (r"SELECT 'a\' AS `:y?`, ?", r"a\"),
        ("SELECT 'a', ? -- it's :x ?", "a"),
        ("SELECT 'a' /* a /* b ? */, ?", "a"),
        ("SELECT 5--?\n|| '', ?", "5"),
    ] {
        assert_eq!(sql(text).bind(7).fetch_one::<(String, i64)>(&db).await?, (first.to_owned(), 7), "{text}");
    }
    Ok(())
}

async fn sqlites_own_placeholders_are_never_left_as_null(db: Context) -> Result<()> {
    for text in ["SELECT @a", "SELECT $a", "SELECT ??"] {
        assert_eq!(sql(text).execute(&db).await.unwrap_err().kind(), ErrorKind::InvalidStatement, "{text}");
        assert!(db.run_script(text).await.is_err(), "{text}");
    }
    Ok(())
}

async fn a_double_quoted_name_is_never_a_string(db: Context) -> Result<()> {
    let t = db.create_raw("t", "AS SELECT 1 AS n").await?;
    let error = sql(format!(r#"DELETE FROM {t} WHERE "m" <> 0"#)).execute(&db).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::UnknownColumn);
    Ok(())
}

async fn a_script_keeps_triggers_whole(db: Context) -> Result<()> {
    let text = "CREATE TABLE t (n INT); CREATE TABLE log (what TEXT);
        CREATE TRIGGER noted AFTER INSERT ON t WHEN NEW.n > 0 BEGIN
            INSERT INTO log VALUES (CASE NEW.n WHEN 1 THEN 'one; END;' END);
            SELECT RAISE(ABORT, 'too many') WHERE NEW.n > 1;
        END;
        BEGIN; INSERT INTO t VALUES (0), (1); END;
        SELECT what FROM log";
    assert_eq!(script(text).fetch_all::<String>(&db).await?, ["one; END;"]);
    let error = db.run_script("SELECT 1;\n\nINSERT INTO t VALUES (2)").await.unwrap_err();
    assert!(error.line() == Some(3) && error.to_string().contains("too many"), "{error:?}");
    Ok(())
}
