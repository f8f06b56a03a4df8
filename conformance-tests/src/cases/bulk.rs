//! Many rows: past the bind and packet limits, and all or nothing.

use super::fixtures::*;

cases![
    more_rows_than_one_statement_takes_are_all_stored,
    a_failure_in_the_last_row_stores_none,
    a_value_that_does_not_fit_is_named_by_its_row,
    more_bytes_than_one_packet_takes_are_all_stored,
    one_value_past_the_size_limit_is_refused_before_sending,
    every_type_takes_the_bulk_path_unchanged,
    defaults_rounding_and_checks_apply_in_bulk,
    thousands_of_generated_keys_come_back_in_order,
    thousands_of_rows_are_updated_and_deleted_with_returning,
    a_load_takes_an_iterator_and_can_be_spawned,
    a_load_stores_nothing_if_its_stream_fails,
    a_load_can_be_an_upsert,
];

/// Where each row is a statement of its own, fewer make the same point.
fn plenty(db: &Executor) -> i64 {
    if db.has_feature(Feature::MultiRowInsert) { 100_000 } else { 1500 }
}

async fn more_rows_than_one_statement_takes_are_all_stored(db: Context) -> Result<()> {
    let (t, count) = (pairs(&db, &[]).await?, plenty(&db));
    assert_eq!(
        table(&t).insert(["id", "n"]).rows((0..count).map(|id| (id, id % 7))).execute(&db).await?.rows_affected(),
        count as u64
    );
    assert_eq!(
        table(&t).select([count_all(), sum("id")]).fetch_one::<(i64, i64)>(&db).await?,
        (count, count * (count - 1) / 2)
    );
    Ok(())
}

async fn a_failure_in_the_last_row_stores_none(db: Context) -> Result<()> {
    let t = pairs(&db, &[]).await?;
    fails(table(&t).insert(["id"]).rows((0..2500).chain([0]).map(|id| (id,))).execute(&db).await, UniqueViolation);
    assert_eq!(row_count(&db, &t).await?, 0);
    Ok(())
}

async fn a_value_that_does_not_fit_is_named_by_its_row(db: Context) -> Result<()> {
    let t = pairs(&db, &[]).await?;
    let rows = (0..500).map(|id| (id, if id == 321 { i64::MAX } else { 0 }));
    assert!(
        fails(table(&t).insert(["id", "n"]).rows(rows).execute(&db).await, OutOfRange).to_string().contains("row 322")
    );
    Ok(())
}

async fn more_bytes_than_one_packet_takes_are_all_stored(db: Context) -> Result<()> {
    let t = column_of(&db, Type::Bytes, vec![vec![7_u8; 1 << 20]; 20]).await?;
    assert_eq!(matching(&db, &t, col("v").eq(vec![7_u8; 1 << 20])).await?.len(), 20);
    Ok(())
}

async fn one_value_past_the_size_limit_is_refused_before_sending(db: Context) -> Result<()> {
    let (t, limit) = (column_of(&db, Type::Bytes, [0; 0]).await?, db.dialect().max_statement_size());
    let insert = table(&t).insert(["id", "v"]).values((1, vec![0_u8; limit.min(20 << 20) + 1])).execute(&db).await;
    assert_eq!(
        insert.map(|done| done.rows_affected()).map_err(|error| error.kind()),
        if limit <= 20 << 20 { Err(OutOfRange) } else { Ok(1) }
    );
    assert_eq!(db.stats().opened(), 1);
    Ok(())
}

async fn every_type_takes_the_bulk_path_unchanged(db: Context) -> Result<()> {
    for (data_type, values) in samples() {
        let values: Vec<Value> = values.into_iter().chain([Value::Null]).cycle().take(120).collect();
        let t = column_of(&db, data_type.clone(), &values).await?;
        assert_eq!(each::<Value>(&db, &t, col("v")).await?, values, "{data_type}");
        let again = table(&t).insert(["id", "v"]).rows((200..).zip(&values)).returning(["v"]);
        assert_eq!(again.fetch_all::<Value>(&db).await?, values, "{data_type}");
    }
    Ok(())
}

async fn defaults_rounding_and_checks_apply_in_bulk(db: Context) -> Result<()> {
    let t = db.name("t");
    table(&t)
        .create()
        .field(counter())
        .field(Field::new("v", Type::Decimal(5, 2)))
        .field(int("n").default_value(3))
        .check(col("v").gt(0))
        .execute(&db)
        .await?;
    let insert = |value: &str| table(&t).insert(["v"]).rows(vec![(decimal(value),); 150]).execute(&db);
    insert("1.005").await?;
    fails(insert("-1").await, CheckViolation);
    assert_eq!(matching(&db, &t, col("v").eq(decimal("1.01")) & col("n").eq(3)).await?.len(), 150);
    Ok(())
}

async fn thousands_of_generated_keys_come_back_in_order(db: Context) -> Result<()> {
    let t = db.create("t", [counter(), int("n")]).await?;
    let returned: Vec<(i64, i64)> =
        table(&t).insert(["n"]).rows((0..2100).map(|n| (n,))).returning_all().fetch_all(&db).await?;
    assert!(returned.iter().map(|(_, n)| *n).eq(0..2100));
    assert!(all_pairs(&db, &t).await? == returned);
    Ok(())
}

async fn thousands_of_rows_are_updated_and_deleted_with_returning(db: Context) -> Result<()> {
    let t = db.name("t");
    table(&t).create().field(int("a")).field(int("b")).field(int("n")).primary_key(["a", "b"]).execute(&db).await?;
    table(&t).insert(["a", "b"]).rows((0..110).map(|a| (a, 0))).execute(&db).await?;
    let grid = table(&t).alias("x").select([("x", "a"), ("y", "a")]).join(table(&t).alias("y"), col(("y", "a")).gt(0));
    table(&t).insert(["a", "b"]).select(grid).execute(&db).await?;
    let updated: Vec<i64> =
        table(&t).update().set("n", col("a") + 1).all().returning([col("n") - col("a")]).fetch_all(&db).await?;
    assert!(updated == vec![1; 12_100]);
    assert_eq!(table(&t).delete().all().returning_key().fetch_all::<Row>(&db).await?.len(), 12_100);
    Ok(())
}

async fn a_load_takes_an_iterator_and_can_be_spawned(db: Context) -> Result<()> {
    let (t, count) = (pairs(&db, &[]).await?, plenty(&db) / 2);
    let (spawned, name) = (Database::clone(&db), t.clone());
    let load =
        tokio::spawn(async move { table(name).insert(["id", "n"]).load(&spawned, (0..count).map(|id| (id, 1))).await });
    assert_eq!(load.await.expect("no panic")?.rows_affected(), count as u64);
    assert_eq!(row_count(&db, &t).await?, count);
    Ok(())
}

async fn a_load_stores_nothing_if_its_stream_fails(db: Context) -> Result<()> {
    let (t, count) = (pairs(&db, &[]).await?, plenty(&db) / 4);
    let rows = (0..count).map(|id| Ok((id, 1))).chain([Err(Error::new(Other, "the source broke"))]);
    fails(table(&t).insert(["id", "n"]).load_stream(&db, futures_util::stream::iter(rows)).await, Other);
    assert_eq!(row_count(&db, &t).await?, 0);
    Ok(())
}

async fn a_load_can_be_an_upsert(db: Context) -> Result<()> {
    let t = pairs(&db, &[(1, 0)]).await?;
    table(&t).insert(["id", "n"]).on_conflict(["id"]).do_update(["n"]).load(&db, [(1, 5), (2, 6)]).await?;
    assert_eq!(all_pairs(&db, &t).await?, [(1, 5), (2, 6)]);
    fails(table(&t).insert(["id"]).returning_key().load(&db, [(3,)]).await, InvalidStatement);
    Ok(())
}
