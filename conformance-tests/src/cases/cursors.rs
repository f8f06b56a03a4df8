//! Scrollable cursors and forward-only streams.

use super::fixtures::*;

cases![
    a_cursor_walks_off_either_end_and_back,
    a_cursor_seeks_to_a_row,
    a_cursor_seeks_from_where_it_stands,
    an_empty_cursor_has_no_row_anywhere,
    a_long_result_is_the_same_by_stream_cursor_and_list,
    a_stream_gives_its_error_and_then_ends,
    a_failed_stream_dooms_its_transaction,
    a_query_beside_an_unfinished_stream_is_refused_at_once,
    the_pool_serves_other_queries_beside_a_stream,
];

async fn three(db: &Context) -> Result<Cursor> {
    let t = pairs(db, &[(0, 0), (1, 1), (2, 2)]).await?;
    table(t).select(["id"]).order_by("id").cursor(db).await
}

fn id(row: Option<&Row>) -> Option<i64> {
    row.map(|row| row.get(0).expect("an id"))
}

async fn a_cursor_walks_off_either_end_and_back(db: Context) -> Result<()> {
    let mut cursor = three(&db).await?;
    assert!(db.has_feature(Feature::QuerySize));
    assert_eq!((cursor.size(), cursor.position(), id(cursor.row())), (3, Position::BeforeFirst, None));
    assert_eq!([(); 5].map(|()| id(cursor.next())), [Some(0), Some(1), Some(2), None, None]);
    assert_eq!(cursor.position(), Position::AfterLast);
    assert_eq!([(); 4].map(|()| id(cursor.previous())), [Some(2), Some(1), Some(0), None]);
    assert_eq!(cursor.position(), Position::BeforeFirst);
    Ok(())
}

async fn a_cursor_seeks_to_a_row(db: Context) -> Result<()> {
    let mut cursor = three(&db).await?;
    assert_eq!(
        [id(cursor.last()), id(cursor.first()), id(cursor.seek(1)), id(cursor.row())],
        [Some(2), Some(0), Some(1), Some(1)]
    );
    assert_eq!(cursor.position(), Position::At(1));
    assert_eq!((id(cursor.seek(usize::MAX)), cursor.position()), (None, Position::AfterLast));
    Ok(())
}

async fn a_cursor_seeks_from_where_it_stands(db: Context) -> Result<()> {
    let mut cursor = three(&db).await?;
    let moves = [0, 2, 0, isize::MAX, 1, -2, isize::MIN, 1].map(|offset| id(cursor.seek_relative(offset)));
    assert_eq!(moves, [None, Some(1), Some(1), None, None, Some(1), None, Some(0)]);
    Ok(())
}

async fn an_empty_cursor_has_no_row_anywhere(db: Context) -> Result<()> {
    let t = pairs(&db, &[]).await?;
    let mut cursor = table(t).select_all().cursor(&db).await?;
    assert_eq!([id(cursor.first()), id(cursor.last()), id(cursor.next())], [None; 3]);
    assert_eq!((cursor.size(), cursor.columns().len(), db.stats().in_use()), (0, 2, 0));
    Ok(())
}

async fn a_long_result_is_the_same_by_stream_cursor_and_list(db: Context) -> Result<()> {
    let t = column_of(&db, Type::Int, 0..120).await?;
    let grid = table(&t)
        .alias("a")
        .select([(col(("a", "v")) * 120 + col(("b", "v"))).alias("n")])
        .cross_join(table(&t).alias("b"))
        .order_by("n");
    let expected: Vec<i64> = (0..14_400).collect();
    assert!(grid.clone().fetch_all::<i64>(&db).await? == expected);
    assert!(grid.clone().stream::<i64>(&db).try_collect::<Vec<_>>().await? == expected);
    assert_eq!(id(grid.cursor(&db).await?.seek(14_399)), Some(14_399));
    Ok(())
}

async fn a_stream_gives_its_error_and_then_ends(db: Context) -> Result<()> {
    let mut stream = sql("SELEKT").stream::<Row>(&db);
    fails(stream.try_next().await, Syntax);
    assert!(stream.next().await.is_none());
    Ok(())
}

async fn a_failed_stream_dooms_its_transaction(db: Context) -> Result<()> {
    let tx = db.begin().await?;
    fails(sql("SELEKT").stream::<Row>(&tx).try_next().await, Syntax);
    fails(tx.commit().await, TransactionAborted);
    Ok(())
}

async fn a_query_beside_an_unfinished_stream_is_refused_at_once(db: Context) -> Result<()> {
    let t = pairs(&db, &[(1, 1), (2, 2)]).await?;
    let tx = db.begin().await?;
    let mut stream = table(&t).select(["id"]).stream::<i64>(&tx);
    stream.try_next().await?;
    assert!(fails(ids(&tx, &t).await, InvalidStatement).to_string().contains("stream"));
    while stream.try_next().await?.is_some() {}
    assert_eq!(ids(&tx, &t).await?, [1, 2]);
    Ok(())
}

async fn the_pool_serves_other_queries_beside_a_stream(db: Context) -> Result<()> {
    let t = pairs(&db, &[(1, 10), (2, 20)]).await?;
    let mut stream = table(&t).select(["id"]).stream::<i64>(&db);
    while let Some(id) = stream.try_next().await? {
        assert_eq!(table(&t).select(["n"]).filter(col("id").eq(id)).fetch_one::<i64>(&db).await?, id * 10);
    }
    Ok(())
}
