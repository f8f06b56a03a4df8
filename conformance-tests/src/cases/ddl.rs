//! Portable schema changes.

use super::fixtures::*;

cases![
    creating_twice_is_an_error_unless_allowed,
    dropping_twice_is_an_error_unless_allowed,
    every_type_takes_a_default,
    awkward_text_is_a_default_exactly,
    a_counter_of_each_width_never_reuses_a_key,
    a_key_that_is_no_counter_generates_nothing_and_takes_no_null,
    composite_keys_and_checks_are_enforced,
    unlimited_text_can_be_a_key_and_a_foreign_key,
    a_malformed_table_is_refused,
    a_foreign_key_can_cascade,
    a_foreign_key_can_set_null,
    set_default_works_or_is_refused,
    a_table_can_refer_to_itself_and_be_dropped,
    a_parent_cannot_be_dropped_from_under_its_children,
    an_index_is_created_enforced_and_dropped,
    unlimited_text_can_be_indexed,
    an_added_column_fills_old_rows_with_its_default,
    a_required_column_with_no_default_needs_an_empty_table,
    an_added_column_can_be_unique_and_a_foreign_key,
    a_renamed_column_keeps_its_values_and_its_range,
    a_dropped_column_takes_its_own_index_and_foreign_key,
    a_column_that_shares_a_key_cannot_be_dropped,
    an_added_foreign_key_checks_old_rows_and_new,
    changing_a_parent_keeps_its_children_indexes_and_counter,
    a_renamed_table_keeps_its_rows_and_children,
    ddl_in_a_transaction_rolls_back_with_it needs TransactionalDdl,
    ddl_never_quietly_commits_a_transaction,
    a_schema_change_scope_runs_ddl_and_data_changes_together,
];

async fn columns(db: &Executor, t: &str) -> Result<Vec<String>> {
    Ok(db.record(t).await?.fields().iter().map(|field| field.name().to_owned()).collect())
}

/// A parent from [`pairs`] with rows 1 and 2, and a child `(id, n)` whose `n` refers to it, with a row for each.
async fn family(db: &Context, action: ReferentialAction) -> Result<(String, String)> {
    let (parent, child) = (pairs(db, &[(1, 1), (2, 2)]).await?, db.name("child"));
    let refers = ForeignKey::new(["n"], &parent, ["id"]).on_delete(action).on_update(action);
    table(&child).create().field(key()).field(Field::new("n", Type::BigInt)).foreign_key(refers).execute(db).await?;
    table(&child).insert(["id", "n"]).rows([(1, 1), (2, 2)]).execute(db).await?;
    Ok((parent, child))
}

async fn creating_twice_is_an_error_unless_allowed(db: Context) -> Result<()> {
    let t = pairs(&db, &[(1, 1)]).await?;
    fails(table(&t).create().field(key()).execute(&db).await, AlreadyExists);
    table(&t).create().field(key()).if_not_exists().execute(&db).await?;
    assert_eq!(all_pairs(&db, &t).await?, [(1, 1)]);
    Ok(())
}

async fn dropping_twice_is_an_error_unless_allowed(db: Context) -> Result<()> {
    let t = pairs(&db, &[]).await?;
    assert_eq!(table(&t).drop().execute(&db).await?.rows_affected(), 0);
    fails(table(&t).drop().execute(&db).await, UnknownTable);
    table(&t).drop().if_exists().execute(&db).await?;
    fails(put(&db, &t, 1).await, UnknownTable);
    Ok(())
}

async fn every_type_takes_a_default(db: Context) -> Result<()> {
    let defaults: Vec<(Type, Value)> =
        samples().into_iter().filter_map(|(data_type, mut values)| Some((data_type, values.pop()?))).collect();
    let fields = defaults
        .iter()
        .enumerate()
        .map(|(at, (data_type, value))| Field::new(format!("c{at}"), data_type.clone()).default_value(value));
    let t = db.create("t", fields).await?;
    table(&t).insert_defaults().execute(&db).await?;
    for (read, (data_type, default)) in
        table(&t).select_all().fetch_one::<Row>(&db).await?.values().iter().zip(&defaults)
    {
        assert_eq!(read, default, "{data_type}");
    }
    Ok(())
}

async fn awkward_text_is_a_default_exactly(db: Context) -> Result<()> {
    for data_type in [Type::VarChar(40), Type::Text] {
        let fields = AWKWARD
            .iter()
            .enumerate()
            .map(|(at, text)| Field::new(format!("c{at}"), data_type.clone()).default_value(text));
        let t = db.create(&format!("t{}", data_type == Type::Text), fields).await?;
        table(&t).insert_defaults().execute(&db).await?;
        assert_eq!(
            table(&t).select_all().fetch_one::<Row>(&db).await?.values(),
            AWKWARD.iter().map(Value::from).collect::<Vec<_>>()
        );
    }
    Ok(())
}

async fn a_counter_of_each_width_never_reuses_a_key(db: Context) -> Result<()> {
    for data_type in [Type::SmallInt, Type::Int, Type::BigInt] {
        let t = db
            .create(&data_type.to_string(), [Field::new("id", data_type.clone()).auto_increment().primary_key()])
            .await?;
        let first: i64 = table(&t).insert_defaults().returning_key().fetch_one(&db).await?;
        table(&t).delete().all().execute(&db).await?;
        assert!(table(&t).insert_defaults().returning_key().fetch_one::<i64>(&db).await? > first);
        assert_eq!(db.record(&t).await?.fields()[0].data_type(), &data_type);
    }
    Ok(())
}

async fn a_key_that_is_no_counter_generates_nothing_and_takes_no_null(db: Context) -> Result<()> {
    let t = pairs(&db, &[]).await?;
    fails(table(&t).insert(["n"]).values((1,)).execute(&db).await, NotNullViolation);
    fails(table(&t).insert(["id"]).values((None::<i64>,)).execute(&db).await, NotNullViolation);
    Ok(())
}

async fn composite_keys_and_checks_are_enforced(db: Context) -> Result<()> {
    let t = db.name("t");
    let create =
        table(&t).create().field(int("a")).field(int("b")).field(text("c")).primary_key(["a", "b"]).unique(["b", "c"]);
    create.check(col("a").ge(0) & col("c").like("x%")).execute(&db).await?;
    let add = |a: i64, b: i64, c: &str| table(&t).insert(["a", "b", "c"]).values((a, b, c)).execute(&db);
    add(1, 1, "x").await?;
    add(1, 2, "x").await?;
    fails(add(1, 1, "xy").await, UniqueViolation);
    fails(add(2, 1, "x").await, UniqueViolation);
    fails(add(-1, 3, "x").await, CheckViolation);
    fails(add(3, 3, "X").await, CheckViolation);
    Ok(())
}

async fn unlimited_text_can_be_a_key_and_a_foreign_key(db: Context) -> Result<()> {
    let parent = db.create("parent", [Field::new("id", Type::Text).primary_key()]).await?;
    let child = db.create("child", [Field::new("id", Type::Text).unique().references(&parent, "id")]).await?;
    for t in [&parent, &child] {
        table(t).insert(["id"]).values(("k".repeat(700),)).execute(&db).await?;
        assert_eq!(db.record(t).await?.fields()[0].data_type(), &Type::Text);
    }
    Ok(())
}

async fn a_malformed_table_is_refused(db: Context) -> Result<()> {
    let (t, parent) = (db.name("t"), pairs(&db, &[]).await?);
    let create = || table(&t).create();
    let malformed = [
        create(),
        create().field(int("a")).field(int("A")),
        create().field(text("a").auto_increment().primary_key()),
        create().field(int("a").auto_increment()),
        create().field(counter()).field(int("b").primary_key()),
        create().field(Field::new("a", Type::Decimal(2, 5))),
        create().field(int("a").references(&parent, "n")),
    ];
    for create in malformed {
        fails(create.execute(&db).await, InvalidStatement);
    }
    fails(create().field(int("a")).unique(["b"]).execute(&db).await, UnknownColumn);
    fails(create().field(int("a").default_value("abc")).execute(&db).await, Conversion);
    fails(create().field(int("a").references(db.name("absent"), "id")).execute(&db).await, UnknownTable);
    fails(db.record(&t).await, UnknownTable);
    Ok(())
}

async fn a_foreign_key_can_cascade(db: Context) -> Result<()> {
    let (parent, child) = family(&db, ReferentialAction::Cascade).await?;
    table(&parent).update().set("id", 9).filter(col("id").eq(1)).execute(&db).await?;
    assert_eq!(table(&parent).delete().filter(col("id").eq(2)).execute(&db).await?.rows_affected(), 1);
    assert_eq!(all_pairs(&db, &child).await?, [(1, 9)]);
    Ok(())
}

async fn a_foreign_key_can_set_null(db: Context) -> Result<()> {
    let (parent, child) = family(&db, ReferentialAction::SetNull).await?;
    table(&parent).delete().filter(col("id").eq(1)).execute(&db).await?;
    assert_eq!(matching(&db, &child, col("n").is_null()).await?, [1]);
    Ok(())
}

async fn set_default_works_or_is_refused(db: Context) -> Result<()> {
    match family(&db, ReferentialAction::SetDefault).await {
        Ok((parent, child)) => {
            table(&parent).delete().filter(col("id").eq(1)).execute(&db).await?;
            assert_eq!(matching(&db, &child, col("n").is_null()).await?, [1]);
        }
        Err(error) => assert_eq!(error.kind(), Unsupported),
    }
    Ok(())
}

async fn a_table_can_refer_to_itself_and_be_dropped(db: Context) -> Result<()> {
    let t = db.name("t");
    table(&t).create().field(key()).field(Field::new("n", Type::BigInt).references(&t, "id")).execute(&db).await?;
    table(&t).insert(["id", "n"]).rows([(1, None), (2, Some(1))]).execute(&db).await?;
    fails(table(&t).insert(["id", "n"]).values((3, 9)).execute(&db).await, ForeignKeyViolation);
    table(&t).drop().execute(&db).await?;
    Ok(())
}

async fn a_parent_cannot_be_dropped_from_under_its_children(db: Context) -> Result<()> {
    let (parent, child) = family(&db, ReferentialAction::Cascade).await?;
    fails(table(&parent).drop().execute(&db).await, ForeignKeyViolation);
    assert_eq!(ids(&db, &child).await?, [1, 2]);
    Ok(())
}

async fn an_index_is_created_enforced_and_dropped(db: Context) -> Result<()> {
    let (t, index) = (pairs(&db, &[(1, 1)]).await?, db.name("ix"));
    table(&t).create_index(&index, ["n"]).unique().execute(&db).await?;
    fails(table(&t).create_index(&index, ["id"]).execute(&db).await, AlreadyExists);
    fails(table(&t).insert(["id", "n"]).values((2, 1)).execute(&db).await, UniqueViolation);
    table(&t).drop_index(&index).execute(&db).await?;
    table(&t).insert(["id", "n"]).values((2, 1)).execute(&db).await?;
    fails(table(&t).create_index(&index, ["n"]).unique().execute(&db).await, UniqueViolation);
    fails(table(&t).drop_index(&index).execute(&db).await, InvalidStatement);
    fails(table(&t).create_index(&index, ["nope"]).execute(&db).await, UnknownColumn);
    Ok(())
}

async fn unlimited_text_can_be_indexed(db: Context) -> Result<()> {
    let t = column_of(&db, Type::Text, ["a"]).await?;
    table(&t).create_index(db.name("ix"), ["v", "id"]).execute(&db).await?;
    assert_eq!(db.record(&t).await?.indexes()[0].columns(), ["v", "id"]);
    Ok(())
}

async fn an_added_column_fills_old_rows_with_its_default(db: Context) -> Result<()> {
    let t = pairs(&db, &[(1, 1)]).await?;
    table(&t).add_column(text("a").not_null().default_value("x")).execute(&db).await?;
    table(&t)
        .add_column(Field::new("b", Type::Timestamp).not_null().with_default(FieldDefault::Now))
        .execute(&db)
        .await?;
    let (a, b): (String, Timestamp) = table(&t).select(["a", "b"]).fetch_one(&db).await?;
    assert!(a == "x" && Timestamp::now().duration_since(b).abs() < SignedDuration::from_mins(10));
    fails(table(&t).add_column(int("n")).execute(&db).await, AlreadyExists);
    Ok(())
}

async fn a_required_column_with_no_default_needs_an_empty_table(db: Context) -> Result<()> {
    let t = pairs(&db, &[]).await?;
    table(&t).add_column(int("a").not_null()).execute(&db).await?;
    table(&t).insert(["id", "a"]).values((1, 1)).execute(&db).await?;
    fails(table(&t).add_column(int("b").not_null()).execute(&db).await, NotNullViolation);
    assert_eq!(columns(&db, &t).await?, ["id", "n", "a"]);
    Ok(())
}

async fn an_added_column_can_be_unique_and_a_foreign_key(db: Context) -> Result<()> {
    let (parent, t) = (pairs(&db, &[(1, 1)]).await?, column_of(&db, Type::Int, [1, 2]).await?);
    table(&t).add_column(Field::new("p", Type::BigInt).unique().references(&parent, "id")).execute(&db).await?;
    fails(table(&t).update().set("p", 1).all().execute(&db).await, UniqueViolation);
    fails(table(&t).update().set("p", 9).filter(col("id").eq(1)).execute(&db).await, ForeignKeyViolation);
    fails(table(&t).add_column(int("q").default_value(1).unique()).execute(&db).await, UniqueViolation);
    assert_eq!(columns(&db, &t).await?, ["id", "v", "p"]);
    Ok(())
}

async fn a_renamed_column_keeps_its_values_and_its_range(db: Context) -> Result<()> {
    let t = pairs(&db, &[(1, 5)]).await?;
    table(&t).rename_column("n", "new name").execute(&db).await?;
    assert_eq!(each::<i64>(&db, &t, col("new name")).await?, [5]);
    fails(table(&t).update().set("new name", col("new name") * 1_000_000_000).all().execute(&db).await, OutOfRange);
    fails(table(&t).rename_column("n", "x").execute(&db).await, UnknownColumn);
    Ok(())
}

async fn a_dropped_column_takes_its_own_index_and_foreign_key(db: Context) -> Result<()> {
    let parent = pairs(&db, &[(1, 1)]).await?;
    let t = db
        .create(
            "t",
            [
                key(),
                int("plain"),
                int("u").unique(),
                int("i"),
                Field::new("f", Type::BigInt).references(&parent, "id"),
                int("n"),
            ],
        )
        .await?;
    table(&t).create_index(db.name("ix"), ["i"]).execute(&db).await?;
    put(&db, &t, 7).await?;
    for column in ["plain", "u", "i", "f"] {
        table(&t).drop_column(column).execute(&db).await?;
    }
    let record = db.record(&t).await?;
    assert!(record.indexes().is_empty() && record.foreign_keys().is_empty());
    assert_eq!(table(&t).select_all().fetch_all::<(i64, i64)>(&db).await?, [(7, 7)]);
    Ok(())
}

async fn a_column_that_shares_a_key_cannot_be_dropped(db: Context) -> Result<()> {
    let t = db.name("t");
    table(&t).create().field(key()).field(int("a")).field(int("b")).unique(["a", "b"]).execute(&db).await?;
    fails(table(&t).drop_column("id").execute(&db).await, InvalidStatement);
    fails(table(&t).drop_column("a").execute(&db).await, InvalidStatement);
    fails(table(&t).drop_column("nope").execute(&db).await, UnknownColumn);
    Ok(())
}

async fn an_added_foreign_key_checks_old_rows_and_new(db: Context) -> Result<()> {
    let (parent, t) = (pairs(&db, &[(1, 1)]).await?, column_of(&db, Type::BigInt, [1, 9]).await?);
    let add = || table(&t).add_foreign_key(ForeignKey::new(["v"], &parent, ["id"])).execute(&db);
    fails(add().await, ForeignKeyViolation);
    assert!(db.record(&t).await?.foreign_keys().is_empty());
    table(&t).delete().filter(col("v").eq(9)).execute(&db).await?;
    add().await?;
    fails(table(&parent).delete().all().execute(&db).await, ForeignKeyViolation);
    Ok(())
}

async fn changing_a_parent_keeps_its_children_indexes_and_counter(db: Context) -> Result<()> {
    let top = column_of(&db, Type::Int, [1]).await?;
    let parent = db.create("parent", [counter(), Field::new("top", Type::BigInt)]).await?;
    let child = db.name("child");
    let refers = ForeignKey::new(["id"], &parent, ["id"]).on_delete(ReferentialAction::Cascade);
    table(&child).create().field(key()).foreign_key(refers).execute(&db).await?;
    table(&parent).create_index(db.name("ix"), ["top", "id"]).execute(&db).await?;
    let keys: Vec<i64> = table(&parent).insert(["top"]).rows([(1,), (1,)]).returning_key().fetch_all(&db).await?;
    table(&parent).delete().filter(col("id").eq(keys[1])).execute(&db).await?;
    table(&child).insert(["id"]).values((keys[0],)).execute(&db).await?;

    table(&parent).add_foreign_key(ForeignKey::new(["top"], &top, ["id"])).execute(&db).await?;
    assert_eq!(ids(&db, &child).await?, [keys[0]]);
    assert!(db.record(&parent).await?.indexes().iter().any(|index| index.name() == db.name("ix")));
    assert!(table(&parent).insert_defaults().returning_key().fetch_one::<i64>(&db).await? > keys[1]);
    fails(table(&child).insert(["id"]).values((-1,)).execute(&db).await, ForeignKeyViolation);
    Ok(())
}

async fn a_renamed_table_keeps_its_rows_and_children(db: Context) -> Result<()> {
    let renamed = db.name("renamed");
    let (parent, child) = family(&db, ReferentialAction::Restrict).await?;
    table(&parent).rename(&renamed).execute(&db).await?;
    assert_eq!(ids(&db, &renamed).await?, [1, 2]);
    assert_eq!(db.record(&child).await?.foreign_keys()[0].parent(), &Name::from(&renamed));
    fails(ids(&db, &parent).await, UnknownTable);
    Ok(())
}

async fn ddl_in_a_transaction_rolls_back_with_it(db: Context) -> Result<()> {
    let (t, made) = (pairs(&db, &[]).await?, db.name("made"));
    let tx = db.begin().await?;
    table(&made).create().field(key()).execute(&tx).await?;
    table(&t).add_column(int("extra")).execute(&tx).await?;
    table(&t).insert(["id", "extra"]).values((1, 1)).execute(&tx).await?;
    tx.rollback().await?;
    fails(db.record(&made).await, UnknownTable);
    fails(table(&t).insert(["id", "extra"]).values((1, 1)).execute(&db).await, UnknownColumn);
    Ok(())
}

async fn ddl_never_quietly_commits_a_transaction(db: Context) -> Result<()> {
    let (t, made) = (pairs(&db, &[]).await?, db.name("made"));
    let tx = db.begin().await?;
    put(&tx, &t, 1).await?;
    let created = sql(format!("CREATE TABLE {made} (id INT)")).execute(&tx).await;
    assert_eq!(
        created.err().map(|error| error.kind()),
        (!db.has_feature(Feature::TransactionalDdl)).then_some(Unsupported)
    );
    tx.rollback().await?;
    assert_eq!(row_count(&db, &t).await?, 0);
    Ok(())
}

async fn a_schema_change_scope_runs_ddl_and_data_changes_together(db: Context) -> Result<()> {
    let t = pairs(&db, &[(1, 5)]).await?;
    db.change_schema(async |scope| {
        table(&t).add_column(int("twice")).execute(scope).await?;
        table(&t).update().set("twice", col("n") * 2).all().execute(scope).await
    })
    .await?;
    assert_eq!(each::<i64>(&db, &t, col("twice")).await?, [10]);
    fails(db.begin().await?.change_schema(async |_| Ok::<_, Error>(())).await, InvalidStatement);
    Ok(())
}
