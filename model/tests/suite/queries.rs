//! The read-only grid.

use crate::fixture::*;

cases![a_query_is_fetched_a_page_at_a_time, an_empty_result_has_its_columns, a_write_is_refused];

async fn a_query_is_fetched_a_page_at_a_time(db: Context) -> Result<()> {
    let t = items(&db, "t").await?;
    let query = sql(format!("SELECT id, name FROM {t} WHERE qty = ? ORDER BY id")).bind(5);
    let mut model = QueryModel::with_page_size(&db, query, 2).await?;
    model.set_header("name", "Item")?;
    assert_eq!(
        (model.header(0)?, model.header(1)?, model.row_count(), model.can_fetch_more()),
        ("id", "Item", 2, true)
    );
    refused(model.get::<String>(2, "name"), ErrorKind::NoRow, "no row 2");
    assert_eq!((model.fetch_more().await?, model.can_fetch_more(), model.get(2, 1)?), (1, false, "c".to_owned()));
    table(&t).delete().filter(col("id").eq(1)).execute(&db).await?;
    model.refresh().await?;
    assert_eq!((model.row_count(), model.get(0, "name")?, db.stats().in_use()), (2, "b".to_owned(), 0));

    table(&t).insert(["name"]).rows((0..20_000).map(|n| (n.to_string(),))).execute(&db).await?;
    let mut large = QueryModel::open(&db, table(&t).select_all().order_by("id")).await?;
    assert_eq!((large.row_count(), large.fetch_to(300).await?, large.get(299, "name")?), (256, 44, "297".to_owned()));
    Ok(())
}

async fn an_empty_result_has_its_columns(db: Context) -> Result<()> {
    let model = QueryModel::open(&db, table(items(&db, "t").await?).select(["qty"]).filter(col("id").lt(0))).await?;
    assert_eq!((model.row_count(), model.can_fetch_more(), model.header(0)?), (0, false, "qty"));
    Ok(())
}

async fn a_write_is_refused(db: Context) -> Result<()> {
    let t = items(&db, "t").await?;
    refused(QueryModel::open(&db, table(&t).delete().all().returning_all()).await, ErrorKind::ReadOnly, "");
    assert_eq!(TableModel::open(&db, &t).await?.row_count(), 3);
    Ok(())
}
