//! Upserts: as if each row were tried in turn, against the target alone.

use super::fixtures::*;

cases![
    inserting_changing_and_leaving_equal_count_one_and_skipping_none,
    written_rows_are_returned_in_order_and_skipped_ones_are_not,
    doing_nothing_hides_no_other_error,
    a_conflict_on_another_key_is_an_error_and_touches_nothing,
    the_target_wins_when_two_keys_conflict_with_two_rows,
    one_key_twice_acts_as_two_writes,
    two_keys_that_round_to_one_are_one_key,
    a_condition_decides_row_by_row,
    assignments_see_the_old_row,
    a_column_that_was_not_given_is_proposed_as_its_default,
    a_natural_key_upsert_keeps_the_generated_key,
    a_composite_target_can_be_named_in_any_order,
    null_in_the_target_conflicts_with_nothing,
    the_update_can_move_the_key,
    a_skipped_row_needs_no_parent,
    a_failure_undoes_the_earlier_rows,
    a_conflict_does_not_harm_the_callers_transaction,
    the_rows_of_a_select_can_be_upserted,
    many_rows_of_which_some_conflict,
    a_malformed_upsert_is_refused_even_with_no_conflict,
];

fn insert(t: &str, rows: &[(i64, i64)]) -> OnConflict {
    table(t).insert(["id", "n"]).rows(rows.iter().copied()).on_conflict(["id"])
}

async fn counted(db: &Executor, upsert: Insert) -> Result<u64> {
    Ok(upsert.execute(db).await?.rows_affected())
}

async fn inserting_changing_and_leaving_equal_count_one_and_skipping_none(db: Context) -> Result<()> {
    let t = pairs(&db, &[]).await?;
    for n in [1, 2, 2] {
        assert_eq!(counted(&db, insert(&t, &[(1, n)]).do_update(["n"])).await?, 1);
    }
    assert_eq!(counted(&db, insert(&t, &[(1, 3)]).do_nothing()).await?, 0);
    assert_eq!(counted(&db, insert(&t, &[(1, 4), (2, 4), (3, 4)]).do_update(["n"])).await?, 3);
    assert_eq!(all_pairs(&db, &t).await?, [(1, 4), (2, 4), (3, 4)]);
    Ok(())
}

async fn written_rows_are_returned_in_order_and_skipped_ones_are_not(db: Context) -> Result<()> {
    let t = pairs(&db, &[(2, 0)]).await?;
    assert_eq!(insert(&t, &[(3, 1), (2, 1), (1, 1)]).do_nothing().returning_key().fetch_all::<i64>(&db).await?, [3, 1]);
    assert_eq!(
        insert(&t, &[(4, 5), (2, 6), (0, 7)]).do_update(["n"]).returning(["n"]).fetch_all::<i64>(&db).await?,
        [5, 6, 7]
    );
    Ok(())
}

async fn doing_nothing_hides_no_other_error(db: Context) -> Result<()> {
    let t = db.name("t");
    table(&t).create().field(key()).field(text("v").not_null()).check(col("v").ne("bad")).execute(&db).await?;
    let skipping =
        |value: Option<&str>| table(&t).insert(["id", "v"]).values((1, value)).on_conflict(["id"]).do_nothing();
    fails(skipping(None).execute(&db).await, NotNullViolation);
    fails(skipping(Some("bad")).execute(&db).await, CheckViolation);
    assert_eq!(row_count(&db, &t).await?, 0);
    Ok(())
}

async fn a_conflict_on_another_key_is_an_error_and_touches_nothing(db: Context) -> Result<()> {
    let t = db.create("t", [key(), int("n").unique(), text("note")]).await?;
    table(&t).insert(["id", "n", "note"]).values((1, 10, "kept")).execute(&db).await?;
    let clashing = || table(&t).insert(["id", "n", "note"]).values((2, 10, "lost")).on_conflict(["id"]);
    fails(clashing().do_update(["note"]).execute(&db).await, UniqueViolation);
    fails(clashing().do_nothing().execute(&db).await, UniqueViolation);
    assert_eq!(table(&t).select(["id", "note"]).fetch_all::<(i64, String)>(&db).await?, [(1, "kept".into())]);
    Ok(())
}

async fn the_target_wins_when_two_keys_conflict_with_two_rows(db: Context) -> Result<()> {
    let t = db.create("t", [key(), int("n").unique(), text("note")]).await?;
    table(&t).insert(["id", "n"]).rows([(1, 10), (2, 20)]).execute(&db).await?;
    table(&t)
        .insert(["id", "n", "note"])
        .values((1, 20, "hit"))
        .on_conflict(["n"])
        .do_update(["note"])
        .execute(&db)
        .await?;
    assert_eq!(each::<Option<String>>(&db, &t, col("note")).await?, [None, Some("hit".into())]);
    Ok(())
}

async fn one_key_twice_acts_as_two_writes(db: Context) -> Result<()> {
    let t = pairs(&db, &[]).await?;
    let adding = || insert(&t, &[(1, 1), (2, 5), (1, 10), (1, 100)]).do_update_with([("n", col("n") + proposed("n"))]);
    assert_eq!(adding().returning(["n"]).fetch_all::<i64>(&db).await?, [1, 5, 11, 111]);
    assert_eq!(counted(&db, adding()).await?, 4);
    assert_eq!(counted(&db, insert(&t, &[(7, 1), (7, 2)]).do_nothing()).await?, 1);
    assert_eq!(all_pairs(&db, &t).await?, [(1, 222), (2, 10), (7, 1)]);
    Ok(())
}

async fn two_keys_that_round_to_one_are_one_key(db: Context) -> Result<()> {
    let t = db.create("t", [Field::new("id", Type::Decimal(5, 2)).primary_key(), int("n")]).await?;
    let rows = [(decimal("1.005"), 1), (decimal("1.01"), 2)];
    table(&t).insert(["id", "n"]).rows(rows).on_conflict(["id"]).do_update(["n"]).execute(&db).await?;
    assert_eq!(each::<i64>(&db, &t, col("n")).await?, [2]);
    Ok(())
}

async fn a_condition_decides_row_by_row(db: Context) -> Result<()> {
    let t = pairs(&db, &[(1, 5), (2, 5)]).await?;
    let raising = insert(&t, &[(1, 9), (2, 3), (3, 1)]).do_update(["n"]).update_if(proposed("n").gt(col("n")));
    assert_eq!(raising.clone().returning_key().fetch_all::<i64>(&db).await?, [1, 3]);
    assert_eq!(counted(&db, raising).await?, 0);
    assert_eq!(all_pairs(&db, &t).await?, [(1, 9), (2, 5), (3, 1)]);
    Ok(())
}

async fn assignments_see_the_old_row(db: Context) -> Result<()> {
    let t = db.create("t", [key(), int("n"), int("before")]).await?;
    for n in [1, 2] {
        insert(&t, &[(1, n)]).do_update_with([("n", proposed("n")), ("before", col("n"))]).execute(&db).await?;
    }
    assert_eq!(table(&t).select(["n", "before"]).fetch_one::<(i64, i64)>(&db).await?, (2, 1));
    Ok(())
}

async fn a_column_that_was_not_given_is_proposed_as_its_default(db: Context) -> Result<()> {
    let t = db.create("t", [key(), int("n"), text("state").default_value("new")]).await?;
    table(&t).insert(["id", "n", "state"]).values((1, 1, "old")).execute(&db).await?;
    table(&t).insert(["id"]).values((1,)).on_conflict(["id"]).do_update(["state", "n"]).execute(&db).await?;
    assert_eq!(table(&t).select(["n", "state"]).fetch_one::<(Option<i64>, String)>(&db).await?, (None, "new".into()));
    Ok(())
}

async fn a_natural_key_upsert_keeps_the_generated_key(db: Context) -> Result<()> {
    let t = db.create("t", [counter(), text("name").unique(), int("n")]).await?;
    let save = |n: i64| table(&t).insert(["name", "n"]).values(("a", n)).on_conflict(["name"]).do_update(["n"]);
    let first: i64 = save(1).returning_key().fetch_one(&db).await?;
    assert_eq!(save(2).returning_key().fetch_one::<i64>(&db).await?, first);
    assert_eq!(save(3).execute(&db).await?.last_insert_id(), None);
    assert_eq!(all_pairs(&db, &t).await?, [(first, 3)]);
    Ok(())
}

async fn a_composite_target_can_be_named_in_any_order(db: Context) -> Result<()> {
    let t = db.name("t");
    table(&t).create().field(int("a")).field(int("b")).field(int("n")).primary_key(["a", "b"]).execute(&db).await?;
    let rows = [(1, 1, 1), (1, 2, 2), (1, 1, 3)];
    table(&t).insert(["a", "b", "n"]).rows(rows).on_conflict(["b", "a"]).do_update(["n"]).execute(&db).await?;
    assert_eq!(table(&t).select(["n"]).order_by("b").fetch_all::<i64>(&db).await?, [3, 2]);
    Ok(())
}

async fn null_in_the_target_conflicts_with_nothing(db: Context) -> Result<()> {
    let t = db.create("t", [counter(), int("n").unique()]).await?;
    assert_eq!(
        counted(&db, table(&t).insert(["n"]).rows([(None::<i64>,); 2]).on_conflict(["n"]).do_nothing()).await?,
        2
    );
    Ok(())
}

async fn the_update_can_move_the_key(db: Context) -> Result<()> {
    let t = pairs(&db, &[(1, 1)]).await?;
    let moved = insert(&t, &[(1, 5), (1, 6)]).do_update_with([("id", 100)]).returning_all();
    assert_eq!(moved.fetch_all::<(i64, i64)>(&db).await?, [(100, 1), (1, 6)]);
    Ok(())
}

async fn a_skipped_row_needs_no_parent(db: Context) -> Result<()> {
    let parent = pairs(&db, &[(1, 1)]).await?;
    let t = db
        .create("t", [counter(), Field::new("parent", Type::BigInt).references(&parent, "id"), text("name").unique()])
        .await?;
    let add = |parent: i64, name: &str| {
        table(&t).insert(["parent", "name"]).values((parent, name)).on_conflict(["name"]).do_nothing()
    };
    assert_eq!((counted(&db, add(1, "a")).await?, counted(&db, add(9, "a")).await?), (1, 0));
    fails(add(9, "b").execute(&db).await, ForeignKeyViolation);
    Ok(())
}

async fn a_failure_undoes_the_earlier_rows(db: Context) -> Result<()> {
    let t = db.create("t", [key(), int("n").unique()]).await?;
    table(&t).insert(["id", "n"]).rows([(1, 1), (2, 2)]).execute(&db).await?;
    fails(insert(&t, &[(3, 3), (1, 9), (2, 9)]).do_update(["n"]).execute(&db).await, UniqueViolation);
    assert_eq!(all_pairs(&db, &t).await?, [(1, 1), (2, 2)]);
    Ok(())
}

async fn a_conflict_does_not_harm_the_callers_transaction(db: Context) -> Result<()> {
    let t = pairs(&db, &[(1, 1)]).await?;
    db.transact(async |tx| insert(&t, &[(1, 2), (2, 2)]).do_update(["n"]).returning_key().execute(tx).await).await?;
    assert_eq!(all_pairs(&db, &t).await?, [(1, 2), (2, 2)]);
    Ok(())
}

async fn the_rows_of_a_select_can_be_upserted(db: Context) -> Result<()> {
    let (t, from) = (pairs(&db, &[(1, 1)]).await?, column_of(&db, Type::Int, [7, 8]).await?);
    assert_eq!(
        counted(
            &db,
            table(&t).insert(["id", "n"]).select(table(&from).select_all()).on_conflict(["id"]).do_update(["n"])
        )
        .await?,
        2
    );
    assert_eq!(all_pairs(&db, &t).await?, [(1, 7), (2, 8)]);
    Ok(())
}

async fn many_rows_of_which_some_conflict(db: Context) -> Result<()> {
    let t = pairs(&db, &[(5, -1), (1100, -1)]).await?;
    let rows: Vec<(i64, i64)> = (0..1200).map(|id| (id, 1)).collect();
    assert_eq!(counted(&db, insert(&t, &rows).do_nothing()).await?, 1198);
    assert_eq!(matching(&db, &t, col("n").eq(-1)).await?, [5, 1100]);
    Ok(())
}

async fn a_malformed_upsert_is_refused_even_with_no_conflict(db: Context) -> Result<()> {
    let t = pairs(&db, &[]).await?;
    fails(
        table(&t).insert(["id", "n"]).values((1, 1)).on_conflict(["n"]).do_nothing().execute(&db).await,
        InvalidStatement,
    );
    fails(insert(&t, &[(1, 1)]).do_update([""; 0]).execute(&db).await, InvalidStatement);
    fails(insert(&t, &[(1, 1)]).do_update(["nope"]).execute(&db).await, UnknownColumn);
    fails(insert(&t, &[(1, 1)]).do_update_with([("n", "abc")]).execute(&db).await, Conversion);
    fails(insert(&t, &[(1, 1)]).do_nothing().update_if(true).execute(&db).await, InvalidStatement);
    fails(table(&t).update().set("n", proposed("n")).all().execute(&db).await, InvalidStatement);
    assert_eq!(row_count(&db, &t).await?, 0);
    Ok(())
}
