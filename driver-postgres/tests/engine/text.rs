//! Placeholders, literals and scripts, by PostgreSQL's rules for quotes and comments.

use crossql_conformance::{Context, area};
use crossql_core::{ErrorKind, Result, Statement, Value, script, sql};

area![
    quotes_and_comments_hide_placeholders,
    a_doubled_question_mark_reaches_the_server_as_an_operator,
    a_cast_is_not_a_named_placeholder,
    literals_read_the_same_without_standard_strings,
    a_script_keeps_functions_triggers_and_rules_whole,
    a_procedure_returns_its_out_parameters,
    copy_through_the_client_is_refused,
];

async fn quotes_and_comments_hide_placeholders(db: Context) -> Result<()> {
    for (text, first) in [
        (r#"SELECT 'why? :x $1', ? AS "ok?""#, "why? :x $1"),
        (r"SELECT 'a\', ?", r"a\"),
        (r"SELECT E'a\'?', ?", "a'?"),
        ("SELECT $q$ ? :x $$ ' $q$, ?", " ? :x $$ ' "),
        ("SELECT $$?$$ AS a$b$, ?", "?"),
        ("SELECT 'a', ? -- it's :x ?", "a"),
        ("SELECT 'a' /* a /* b */ ? */, ?", "a"),
        ("SELECT 5--?\n|| '', ?", "5"),
    ] {
        assert_eq!(sql(text).bind(7).fetch_one::<(String, i64)>(&db).await?, (first.to_owned(), 7), "{text}");
    }
    assert_eq!(sql("SELECT ? # ?").bind(6).bind(3).fetch_one::<i64>(&db).await?, 5);
    Ok(())
}

async fn a_doubled_question_mark_reaches_the_server_as_an_operator(db: Context) -> Result<()> {
    let text = r#"SELECT d ?? ?, d ??| ?, d ??& ? FROM (SELECT '{"a": 1}'::jsonb) t(d)"#;
    let found = sql(text).bind("a").bind(vec!["a", "b"]).bind(vec!["a", "b"]).fetch_one::<(bool, bool, bool)>(&db);
    assert_eq!(found.await?, (true, true, false));
    Ok(())
}

async fn a_cast_is_not_a_named_placeholder(db: Context) -> Result<()> {
    let text = "SELECT :n::text, (ARRAY[1, 2, 3])[1:2], make_interval(days := :n)::text";
    let row: (String, Vec<i32>, String) = sql(text).bind_named("n", 2).fetch_one(&db).await?;
    assert_eq!(row, ("2".to_owned(), vec![1, 2], "2 days".to_owned()));
    Ok(())
}

async fn literals_read_the_same_without_standard_strings(db: Context) -> Result<()> {
    let values: [Value; 7] = [
        r"O'B\x".into(),
        r"\".into(),
        r"\'; SELECT 1 --".into(),
        b"\0A\xff\\".into(),
        vec![r#"a\"b"#, "'"].into(),
        crossql_core::serde_json::json!({"a\"": "\\\n"}).into(),
        crossql_core::Interval::new(-1, 2, -3).into(),
    ];
    let settings = ["standard_conforming_strings = off; SET backslash_quote = off", "IntervalStyle = sql_standard"];
    for setting in settings {
        let connection = db.acquire().await?;
        connection.run_script(&format!("SET {setting}")).await?;
        for value in &values {
            let text = format!("SELECT {}", db.dialect().format_value(value)?);
            assert_eq!(&sql(&text).fetch_one::<Value>(&connection).await?, value, "{text}");
        }
        connection.discard().await;
    }
    Ok(())
}

async fn a_script_keeps_functions_triggers_and_rules_whole(db: Context) -> Result<()> {
    let (t, log, f, g) = (db.name("t"), db.name("log"), db.name("f"), db.name("g"));
    db.defer(format!("DROP FUNCTION {f}; DROP FUNCTION {g}"));
    let text = format!(
        "CREATE TABLE {t} (n int); CREATE TABLE {log} (n int);
        CREATE FUNCTION {f}() RETURNS trigger AS $body$
            BEGIN NEW.n := NEW.n * 2; RETURN NEW; END;
        $body$ LANGUAGE plpgsql;
        CREATE TRIGGER twice BEFORE INSERT ON {t} FOR EACH ROW EXECUTE FUNCTION {f}();
        CREATE FUNCTION {g}(n int) RETURNS int BEGIN ATOMIC SELECT 0; SELECT CASE WHEN n > 0 THEN n END; END;
        CREATE RULE noted AS ON DELETE TO {t} DO ALSO (INSERT INTO {log} VALUES (1); INSERT INTO {log} VALUES (2));
        DO $$ BEGIN INSERT INTO {t} VALUES ({g}(4)); END $$;
        SELECT n FROM {t}; DELETE FROM {t}; SELECT sum(n) FROM {log};"
    );
    let results = script(&text).cursors(&db).await?;
    let numbers: Vec<i64> = results.iter().map(|result| result.rows()[0].get(0)).collect::<Result<_>>()?;
    assert_eq!(numbers, [8, 3]);
    let error = db.run_script("DO $$ BEGIN\nNULL;\nEND $$;\nSELEC 1").await.unwrap_err();
    assert_eq!((error.kind(), error.line()), (ErrorKind::Syntax, Some(4)));
    Ok(())
}

async fn a_procedure_returns_its_out_parameters(db: Context) -> Result<()> {
    let p = db.name("p");
    db.defer(format!("DROP PROCEDURE {p}"));
    db.run_script(&format!("CREATE PROCEDURE {p}(INOUT n int) LANGUAGE plpgsql AS 'BEGIN n := n + 1; END'")).await?;
    assert_eq!(sql(format!("CALL {p}(?)")).bind(1).fetch_one::<i64>(&db).await?, 2);
    Ok(())
}

async fn copy_through_the_client_is_refused(db: Context) -> Result<()> {
    let t = db.create_raw("t", "(n int)").await?;
    assert_eq!(sql(format!("COPY {t} FROM STDIN")).execute(&db).await.unwrap_err().kind(), ErrorKind::Unsupported);
    assert_eq!(db.run_script(&format!("COPY {t} TO STDOUT")).await.unwrap_err().kind(), ErrorKind::Unsupported);
    Ok(())
}
