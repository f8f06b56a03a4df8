//! Rows that someone else changed.

use crossql::{ForeignKey, ReferentialAction};

use crate::fixture::*;

cases![
    a_changed_cell_is_a_conflict_that_carries_their_values,
    changes_that_do_not_collide_are_merged,
    a_deleted_row_is_a_conflict_for_an_edit_and_for_a_delete,
    deleting_a_changed_row_is_a_conflict,
    of_two_simultaneous_submits_one_wins,
    our_own_cascade_is_no_conflict,
    a_row_can_be_read_again,
];

async fn conflict(model: &mut TableModel, row: usize) -> Conflict {
    let error = model.submit_all().await.unwrap_err();
    let failure = RowFailure::of(&error).unwrap();
    assert_eq!((error.kind(), failure.row()), (ErrorKind::Conflict, row));
    failure.conflict().unwrap().clone()
}

async fn a_changed_cell_is_a_conflict_that_carries_their_values(db: Context) -> Result<()> {
    let mut model = open(&db, OnManualSubmit).await?;
    for row in [0, 1] {
        model.set(row, "qty", 1).await?;
        change(&db, &model, row as i64 + 1, "qty", 8).await?;
    }
    let found = conflict(&mut model, 0).await;
    assert_eq!((found.columns(), found.theirs("qty")), (&["qty".to_owned()][..], Some(&Value::Int(8))));
    model.resolve(0, Resolution::Overwrite)?;
    change(&db, &model, 1, "qty", 9).await?;
    assert_eq!(conflict(&mut model, 0).await.theirs("qty"), Some(&Value::Int(9)));
    model.resolve(0, Resolution::Overwrite)?;
    conflict(&mut model, 1).await;
    model.resolve(1, Resolution::Reload)?;
    refused(model.resolve(2, Resolution::Reload), ErrorKind::InvalidStatement, "no submit has found");
    assert_eq!((shown(&model, "qty"), stored(&db, &model, "qty").await?), ("1 8 5".into(), "9 8 5".into()));
    model.submit_all().await?;
    assert_eq!(stored(&db, &model, "qty").await?, "1 8 5");
    Ok(())
}

async fn changes_that_do_not_collide_are_merged(db: Context) -> Result<()> {
    let mut model = open(&db, OnRowChange).await?;
    model.set(0, "qty", 1).await?;
    change(&db, &model, 1, "name", "theirs").await?;
    change(&db, &model, 1, "qty", 1).await?;
    model.submit().await?;
    assert_eq!((shown(&model, "name"), shown(&model, "qty")), ("theirs b c".into(), "1 5 5".into()));
    Ok(())
}

async fn a_deleted_row_is_a_conflict_for_an_edit_and_for_a_delete(db: Context) -> Result<()> {
    let mut model = open(&db, OnManualSubmit).await?;
    model.set(0, "qty", 1).await?;
    model.remove_row(1).await?;
    delete(&db, &model, 1).await?;
    delete(&db, &model, 2).await?;
    for (row, resolution) in [(0, Resolution::Overwrite), (1, Resolution::Reload)] {
        assert!(conflict(&mut model, row).await.is_deleted());
        model.resolve(row, resolution)?;
    }
    model.submit_all().await?;
    assert_eq!((stored(&db, &model, "name").await?, shown(&model, "qty")), ("a c".into(), "1 5".into()));
    Ok(())
}

async fn deleting_a_changed_row_is_a_conflict(db: Context) -> Result<()> {
    let mut model = open(&db, OnFieldChange).await?;
    change(&db, &model, 1, "note", "keep this").await?;
    refused(model.remove_row(0).await, ErrorKind::Conflict, "changed `note`");
    model.resolve(0, Resolution::Overwrite)?;
    model.submit().await?;
    assert_eq!(stored(&db, &model, "name").await?, "b c");
    Ok(())
}

async fn of_two_simultaneous_submits_one_wins(db: Context) -> Result<()> {
    let mut first = open(&db, OnManualSubmit).await?;
    let mut second = TableModel::open(&db, first.table()).await?;
    first.set(0, "qty", 1).await?;
    second.set(0, "qty", 2).await?;
    let (winner, error) = match futures_util::future::join(first.submit_all(), second.submit_all()).await {
        (Ok(()), Err(error)) => ("1 5 5", error),
        (Err(error), Ok(())) => ("2 5 5", error),
        both => panic!("{both:?}"),
    };
    assert_eq!((stored(&db, &first, "qty").await?, error.kind()), (winner.into(), ErrorKind::Conflict));
    Ok(())
}

async fn our_own_cascade_is_no_conflict(db: Context) -> Result<()> {
    let t = db.name("t");
    let cascade = ForeignKey::new(["parent"], &t, ["id"]).on_delete(ReferentialAction::Cascade);
    table(&t).create().field(id()).field(Field::new("parent", Type::BigInt)).foreign_key(cascade).execute(&db).await?;
    table(&t).insert(["id", "parent"]).rows([(1, None), (2, Some(1)), (3, None)]).execute(&db).await?;
    let mut model = TableModel::open(&db, &t).await?;
    model.remove_rows(0, 2).await?;
    model.submit_all().await?;
    assert_eq!(shown(&model, "id"), "3");
    Ok(())
}

async fn a_row_can_be_read_again(db: Context) -> Result<()> {
    let mut model = open(&db, OnManualSubmit).await?;
    model.set(2, "name", "mine").await?;
    change(&db, &model, 1, "name", "theirs").await?;
    delete(&db, &model, 2).await?;
    model.refresh_row(0).await?;
    model.refresh_row(1).await?;
    assert_eq!((shown(&model, "name"), model.dirty_rows()), ("theirs mine".into(), vec![1]));
    Ok(())
}
