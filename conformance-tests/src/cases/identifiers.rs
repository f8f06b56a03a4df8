//! Names: each is one identifier, kept exactly or refused.

use super::fixtures::*;

cases![
    odd_column_names_work_in_every_clause,
    odd_table_names_are_created_described_and_dropped,
    a_long_name_is_exact_or_refused,
    an_empty_name_and_one_with_nul_are_refused,
    quoting_and_unquoting_are_exact_inverses_on_the_engine,
    text_that_only_looks_quoted_is_not_taken_for_quoted,
    a_misspelt_column_in_a_delete_deletes_nothing,
    a_column_in_the_wrong_case_is_unknown,
    a_functions_name_cannot_carry_sql,
];

const ODD: &[&str] = &[
    "a\"b", "a`b", "a'b", "a.b", "a b", "why?", ":x", "$1", "MiXed", "select", "order", "a;--", "[a]", "a]b", "ż漢",
    "a\\", "\"q\"", "{0}", "1",
];

async fn odd_column_names_work_in_every_clause(db: Context) -> Result<()> {
    let t = db.create("t", std::iter::once(counter()).chain(ODD.iter().map(|name| int(name)))).await?;
    let inserted: Row =
        table(&t).insert(ODD.iter().copied()).values(vec![1; ODD.len()]).returning_all().fetch_one(&db).await?;
    assert!(inserted.columns().iter().skip(1).map(Column::name).eq(ODD.iter().copied()));
    for name in ODD {
        let updated: Row = table(&t)
            .update()
            .set(*name, col(*name) + 1)
            .filter(col(*name).eq(1))
            .returning([*name])
            .fetch_one(&db)
            .await?;
        assert_eq!(updated.get::<i64>(*name)?, 2);
        assert_eq!(table(&t).select([*name]).group_by(*name).order_by(*name).fetch_all::<i64>(&db).await?, [2]);
    }
    Ok(())
}

async fn odd_table_names_are_created_described_and_dropped(db: Context) -> Result<()> {
    for suffix in ["a\"b", "a`b", "a.b", "a b?", "MiXed", "ż;--"] {
        let t = db.create(suffix, [counter(), text("name").unique()]).await?;
        let id: i64 = table(&t)
            .insert(["name"])
            .values(("x",))
            .on_conflict(["name"])
            .do_update(["name"])
            .returning_key()
            .fetch_one(&db)
            .await?;
        assert_eq!(table(&t).select([(t.as_str(), "id")]).fetch_one::<i64>(&db).await?, id);
        assert!(db.tables(TableKind::Table).await?.contains(&Name::from(&t)));
        table(&t).drop().execute(&db).await?;
    }
    Ok(())
}

async fn a_long_name_is_exact_or_refused(db: Context) -> Result<()> {
    for name in
        ["n".repeat(63), "n".repeat(64), "n".repeat(65), "é".repeat(40), "😀".into(), "pad ".into(), " pad".into()]
    {
        match select([val(1).alias(&name)]).fetch_one::<Row>(&db).await {
            Ok(row) => assert_eq!(row.columns()[0].name(), name),
            Err(error) => assert!(error.kind() == InvalidStatement && name.len() != 63, "{error:?}"),
        }
    }
    Ok(())
}

async fn an_empty_name_and_one_with_nul_are_refused(db: Context) -> Result<()> {
    fails(db.dialect().escape_identifier(""), InvalidStatement);
    fails(table("a\0b").select_all().execute(&db).await, InvalidStatement);
    Ok(())
}

async fn quoting_and_unquoting_are_exact_inverses_on_the_engine(db: Context) -> Result<()> {
    let (dialect, mut random) = (db.dialect(), fastrand::Rng::with_seed(3));
    for _ in 0..150 {
        let name: String = (0..random.usize(1..4)).filter_map(|_| random.choice(ODD).copied()).collect();
        let quoted = dialect.escape_identifier(&name)?;
        assert!(dialect.is_identifier_escaped(&quoted));
        assert_eq!(dialect.strip_delimiters(&quoted), name);
        assert_eq!(sql(format!("SELECT ? AS {quoted}")).bind(1).fetch_one::<Row>(&db).await?.columns()[0].name(), name);
    }
    Ok(())
}

async fn text_that_only_looks_quoted_is_not_taken_for_quoted(db: Context) -> Result<()> {
    let (dialect, (open, close)) = (db.dialect(), db.dialect().identifier_quotes());
    for text in [
        format!("{open}a"),
        format!("a{close}"),
        format!("{open}{close}"),
        format!("{open}a{close} x {open}b{close}"),
        "a".into(),
    ] {
        assert!(!dialect.is_identifier_escaped(&text), "{text}");
        assert_eq!(dialect.strip_delimiters(&text), text);
        assert_eq!(dialect.strip_delimiters(&dialect.escape_identifier(&text)?), text);
    }
    Ok(())
}

async fn a_misspelt_column_in_a_delete_deletes_nothing(db: Context) -> Result<()> {
    let t = pairs(&db, &[(1, 1)]).await?;
    fails(table(&t).delete().filter(col("nmae").ne("x")).execute(&db).await, UnknownColumn);
    fails(table(&t).delete().filter(col("nmae").ne("x")).returning_all().execute(&db).await, UnknownColumn);
    fails(
        sql(format!("DELETE FROM {t} WHERE {} <> 'x'", db.dialect().escape_identifier("nmae")?)).execute(&db).await,
        UnknownColumn,
    );
    assert_eq!(ids(&db, &t).await?, [1]);
    Ok(())
}

async fn a_column_in_the_wrong_case_is_unknown(db: Context) -> Result<()> {
    let t = pairs(&db, &[(1, 1)]).await?;
    fails(table(&t).select(["N"]).execute(&db).await, UnknownColumn);
    fails(table(&t).update().set("N", 2).all().execute(&db).await, UnknownColumn);
    Ok(())
}

async fn a_functions_name_cannot_carry_sql(db: Context) -> Result<()> {
    fails(evaluate::<Value>(&db, func("abs(1); --", [])).await, InvalidStatement);
    Ok(())
}
