//! Each failure has one kind on every backend.

use super::fixtures::*;

cases![
    a_duplicate_is_a_unique_violation,
    an_orphan_is_a_foreign_key_violation_from_either_side,
    a_null_or_missing_value_is_a_not_null_violation_of_its_column,
    a_failed_check_names_its_constraint,
    a_missing_table_is_unknown_to_every_verb,
    a_missing_column_is_unknown_in_every_clause,
    bad_sql_is_a_syntax_error_with_the_engines_words,
    nul_in_a_statement_is_refused_not_cut_at,
    the_connection_is_fit_after_any_error,
];

async fn a_duplicate_is_a_unique_violation(db: Context) -> Result<()> {
    let t = pairs(&db, &[(1, 1)]).await?;
    let error = fails(put(&db, &t, 1).await, UniqueViolation);
    assert!(error.code().is_some() && !error.is_retryable() && std::error::Error::source(&error).is_some());
    Ok(())
}

async fn an_orphan_is_a_foreign_key_violation_from_either_side(db: Context) -> Result<()> {
    let parent = pairs(&db, &[(1, 1)]).await?;
    let child = db.create("child", [key(), Field::new("n", Type::BigInt).references(&parent, "id")]).await?;
    fails(put(&db, &child, 2).await, ForeignKeyViolation);
    put(&db, &child, 1).await?;
    fails(table(&parent).delete().all().execute(&db).await, ForeignKeyViolation);
    fails(table(&parent).update().set("id", 5).all().execute(&db).await, ForeignKeyViolation);
    Ok(())
}

async fn a_null_or_missing_value_is_a_not_null_violation_of_its_column(db: Context) -> Result<()> {
    let t = db.create("t", [key(), int("n").not_null()]).await?;
    put(&db, &t, 1).await?;
    let failures = [
        table(&t).insert(["id", "n"]).rows([(2, Some(2)), (3, None)]).execute(&db).await,
        table(&t).insert(["id"]).values((2,)).execute(&db).await,
        table(&t).update().set("n", None::<i64>).all().execute(&db).await,
    ];
    for failure in failures {
        assert_eq!(fails(failure, NotNullViolation).column(), Some("n"));
    }
    Ok(())
}

async fn a_failed_check_names_its_constraint(db: Context) -> Result<()> {
    let (t, name) = (db.name("t"), db.name("positive"));
    db.run_script(&format!("CREATE TABLE {t} (id INT, n INT, CONSTRAINT {name} CHECK (n > 0))")).await?;
    assert_eq!(fails(put(&db, &t, -1).await, CheckViolation).constraint(), Some(name.as_str()));
    Ok(())
}

async fn a_missing_table_is_unknown_to_every_verb(db: Context) -> Result<()> {
    let t = db.name("absent");
    fails(sql(format!("SELECT 1 FROM {t}")).execute(&db).await, UnknownTable);
    fails(sql(format!("INSERT INTO {t} (a) VALUES (1)")).execute(&db).await, UnknownTable);
    fails(table(&t).select_all().execute(&db).await, UnknownTable);
    fails(table(&t).update().set("a", 1).all().returning_all().execute(&db).await, UnknownTable);
    fails(table(&t).delete().all().execute(&db).await, UnknownTable);
    Ok(())
}

async fn a_missing_column_is_unknown_in_every_clause(db: Context) -> Result<()> {
    let t = pairs(&db, &[]).await?;
    fails(sql(format!("SELECT nope FROM {t}")).execute(&db).await, UnknownColumn);
    fails(sql(format!("INSERT INTO {t} (nope) VALUES (1)")).execute(&db).await, UnknownColumn);
    fails(table(&t).select_all().order_by("nope").execute(&db).await, UnknownColumn);
    fails(table(&t).select([("other", "id")]).execute(&db).await, UnknownColumn);
    fails(table(&t).select_all().filter(col("nope").is_in([0; 0])).execute(&db).await, UnknownColumn);
    fails(table(&t).insert(["nope"]).values((1,)).execute(&db).await, UnknownColumn);
    fails(table(&t).update().set("n", col("nope")).all().returning_all().execute(&db).await, UnknownColumn);
    Ok(())
}

async fn bad_sql_is_a_syntax_error_with_the_engines_words(db: Context) -> Result<()> {
    assert!(fails(sql("SELEKT 1").execute(&db).await, Syntax).to_string().contains("SELEKT"));
    fails(sql("SELECT (1").execute(&db).await, Syntax);
    Ok(())
}

async fn nul_in_a_statement_is_refused_not_cut_at(db: Context) -> Result<()> {
    let t = pairs(&db, &[(1, 1)]).await?;
    fails(sql(format!("DELETE FROM {t} \0 WHERE id = 2")).execute(&db).await, InvalidStatement);
    assert_eq!(ids(&db, &t).await?, [1]);
    Ok(())
}

async fn the_connection_is_fit_after_any_error(db: Context) -> Result<()> {
    let db = db.reconnect(|options| options.max_connections(1)).await?;
    let t = pairs(&db, &[(1, 1)]).await?;
    for bad in ["SELEKT".to_owned(), format!("SELECT nope FROM {t}"), format!("INSERT INTO {t} VALUES (1, 1)")] {
        assert!(sql(bad).execute(&db).await.is_err());
        assert_eq!(ids(&db, &t).await?, [1]);
    }
    assert_eq!(db.stats().opened(), 1);
    Ok(())
}
