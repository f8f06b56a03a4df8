//! Scripts: several statements on one connection.

use super::fixtures::*;

cases![
    statements_run_in_order_with_or_without_a_last_semicolon,
    strings_and_comments_hide_semicolons_and_placeholders,
    an_empty_script_does_nothing,
    an_error_gives_its_line_and_stops_the_script,
    an_unclosed_string_or_comment_is_not_quietly_dropped,
    a_script_can_commit_its_own_transaction,
    a_failure_inside_its_own_transaction_rolls_back,
    a_script_that_never_commits_is_refused_before_it_runs,
    a_script_in_a_transaction_is_part_of_it_and_cannot_end_it,
    a_script_gives_one_result_for_each_query,
];

async fn statements_run_in_order_with_or_without_a_last_semicolon(db: Context) -> Result<()> {
    let t = db.name("t");
    db.run_script(&format!(
        "\u{feff}CREATE TABLE {t} (id INT);;\r\n-- note\r\nINSERT INTO {t} VALUES (1);\r\nUPDATE {t} SET id = 2"
    ))
    .await?;
    assert_eq!(ids(&db, &t).await?, [2]);
    Ok(())
}

async fn strings_and_comments_hide_semicolons_and_placeholders(db: Context) -> Result<()> {
    let t = db.create("t", [key(), text("v")]).await?;
    db.run_script(&format!("INSERT INTO {t} VALUES (1, 'a;b -- ?'); /* ; */ INSERT INTO {t} VALUES (2, ':c'); -- ;"))
        .await?;
    assert_eq!(each::<String>(&db, &t, col("v")).await?, ["a;b -- ?", ":c"]);
    Ok(())
}

async fn an_empty_script_does_nothing(db: Context) -> Result<()> {
    assert_eq!(script(" -- nothing\n;").execute(&db).await?.rows_affected(), 0);
    Ok(())
}

async fn an_error_gives_its_line_and_stops_the_script(db: Context) -> Result<()> {
    let t = pairs(&db, &[]).await?;
    let text = format!(
        "INSERT INTO {t}\nVALUES (1, 1);\n\n-- again\nINSERT INTO {t} VALUES (1, 1);\nINSERT INTO {t} VALUES (2, 2);"
    );
    let error = fails(db.run_script(&text).await, UniqueViolation);
    assert!(error.line() == Some(5) && error.to_string().starts_with("line 5"), "{error}");
    assert_eq!(ids(&db, &t).await?, [1]);
    Ok(())
}

async fn an_unclosed_string_or_comment_is_not_quietly_dropped(db: Context) -> Result<()> {
    fails(db.run_script("SELECT 1; SELECT 'open").await, Syntax);
    Ok(())
}

async fn a_script_can_commit_its_own_transaction(db: Context) -> Result<()> {
    let t = pairs(&db, &[]).await?;
    db.run_script(&format!(
        "BEGIN; INSERT INTO {t} VALUES (1, 1); COMMIT; BEGIN; INSERT INTO {t} VALUES (2, 2); ROLLBACK"
    ))
    .await?;
    assert_eq!(ids(&db, &t).await?, [1]);
    Ok(())
}

async fn a_failure_inside_its_own_transaction_rolls_back(db: Context) -> Result<()> {
    let db = db.reconnect(|options| options.max_connections(1)).await?;
    let t = pairs(&db, &[]).await?;
    let text = format!("BEGIN; INSERT INTO {t} VALUES (1, 1); INSERT INTO {t} VALUES (1, 1); COMMIT");
    fails(db.run_script(&text).await, UniqueViolation);
    fails(db.acquire().await?.run_script(&text).await, UniqueViolation);
    put(&db, &t, 2).await?;
    assert_eq!(ids(&db, &t).await?, [2]);
    Ok(())
}

async fn a_script_that_never_commits_is_refused_before_it_runs(db: Context) -> Result<()> {
    let t = pairs(&db, &[]).await?;
    assert_eq!(
        fails(db.run_script(&format!("INSERT INTO {t} VALUES (1, 1);\nBEGIN;")).await, InvalidStatement).line(),
        Some(2)
    );
    assert_eq!(row_count(&db, &t).await?, 0);
    Ok(())
}

async fn a_script_in_a_transaction_is_part_of_it_and_cannot_end_it(db: Context) -> Result<()> {
    let t = pairs(&db, &[]).await?;
    let tx = db.begin().await?;
    tx.run_script(&format!("INSERT INTO {t} VALUES (1, 1); INSERT INTO {t} VALUES (2, 2)")).await?;
    assert_eq!(ids(&tx, &t).await?, [1, 2]);
    fails(tx.run_script("COMMIT").await, InvalidStatement);
    tx.rollback().await?;
    assert_eq!(row_count(&db, &t).await?, 0);
    Ok(())
}

async fn a_script_gives_one_result_for_each_query(db: Context) -> Result<()> {
    assert!(db.has_feature(Feature::MultipleResultSets));
    let t = pairs(&db, &[(1, 1)]).await?;
    let results =
        script(&format!("SELECT id FROM {t}; DELETE FROM {t}; SELECT id, n FROM {t}; SELECT 7")).cursors(&db).await?;
    assert_eq!(
        results.iter().map(|result| (result.columns().len(), result.size())).collect::<Vec<_>>(),
        [(1, 1), (2, 0), (1, 1)]
    );
    Ok(())
}
