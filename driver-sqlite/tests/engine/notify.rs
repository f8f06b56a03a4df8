//! Notifications of committed changes to a table.

use crossql_builder::table;
use crossql_conformance::{Context, area};
use crossql_core::{ErrorKind, Notification, Result, Statement, Subscription};

area![
    each_kind_of_change_is_told_once_for_each_transaction,
    work_that_is_rolled_back_is_never_told,
    cascades_and_bulk_inserts_are_told,
    a_subscription_outlasts_a_rebuild_of_its_table,
    watching_changes_no_count_or_key,
    only_an_ordinary_table_can_be_subscribed_to,
];

async fn expect(events: &mut Subscription, changes: &[&str]) {
    for change in changes {
        assert_eq!(events.recv().await, Some(Notification::Message((*change).to_owned())));
    }
}

async fn each_kind_of_change_is_told_once_for_each_transaction(db: Context) -> Result<()> {
    for (suffix, options) in [("plain", ""), ("clustered", "WITHOUT ROWID")] {
        let t = db.create_raw(suffix, &format!("(n INT PRIMARY KEY) {options}")).await?;
        let mut events = db.subscribe(&t).await?;
        let text = format!(
            "BEGIN; INSERT INTO {t} VALUES (1), (2); INSERT INTO {t} VALUES (3); COMMIT;
            UPDATE {t} SET n = n + 10; DELETE FROM {t} WHERE n = 0; INSERT INTO {t} VALUES (4); DELETE FROM {t}"
        );
        db.run_script(&text).await?;
        expect(&mut events, &["insert", "update", "insert", "delete"]).await;
    }
    Ok(())
}

async fn work_that_is_rolled_back_is_never_told(db: Context) -> Result<()> {
    let t = db.create_raw("t", "(n INT UNIQUE)").await?;
    table(&t).insert(["n"]).values((1,)).execute(&db).await?;
    let mut events = db.subscribe(&t).await?;
    let undone = db.begin().await?;
    table(&t).delete().all().execute(&undone).await?;
    undone.rollback().await?;
    table(&t).insert(["n"]).rows([(2,), (1,)]).execute(&db).await.unwrap_err();
    let tx = db.begin().await?;
    let savepoint = tx.begin().await?;
    table(&t).delete().all().execute(&savepoint).await?;
    savepoint.rollback().await?;
    table(&t).update().set("n", 5).all().execute(&tx).await?;
    tx.commit().await?;
    table(&t).insert(["n"]).values((6,)).execute(&db).await?;
    expect(&mut events, &["update", "insert"]).await;
    Ok(())
}

async fn cascades_and_bulk_inserts_are_told(db: Context) -> Result<()> {
    let text = "CREATE TABLE parent (id INTEGER PRIMARY KEY); INSERT INTO parent VALUES (1);
        CREATE TABLE child (p INT REFERENCES parent ON DELETE CASCADE)";
    db.run_script(text).await?;
    let mut events = db.subscribe("child").await?;
    table("child").insert(["p"]).rows(vec![(1,); 300]).execute(&db).await?;
    table("parent").delete().all().execute(&db).await?;
    expect(&mut events, &["insert", "delete"]).await;
    Ok(())
}

async fn a_subscription_outlasts_a_rebuild_of_its_table(db: Context) -> Result<()> {
    let t = db.create_raw("t", "(n INT, gone INT UNIQUE)").await?;
    let mut events = db.subscribe(&t).await?;
    table(&t).insert(["n"]).values((1,)).execute(&db).await?;
    table(&t).drop_column("gone").execute(&db).await?;
    table(&t).update().set("n", 2).all().execute(&db).await?;
    expect(&mut events, &["insert", "update"]).await;
    Ok(())
}

async fn watching_changes_no_count_or_key(db: Context) -> Result<()> {
    let t = db.create_raw("t", "(id INTEGER PRIMARY KEY)").await?;
    let _events = db.subscribe(&t).await?;
    table(&t).insert(["id"]).values((41,)).execute(&db).await?;
    let outcome = table(&t).insert_defaults().execute(&db).await?;
    assert_eq!((outcome.rows_affected(), outcome.last_insert_id()), (1, Some(42)));
    assert_eq!(table(&t).delete().all().execute(&db).await?.rows_affected(), 2);
    Ok(())
}

async fn only_an_ordinary_table_can_be_subscribed_to(db: Context) -> Result<()> {
    assert_eq!(db.subscribe("none").await.unwrap_err().kind(), ErrorKind::UnknownTable);
    db.run_script("CREATE VIEW seen AS SELECT 1").await?;
    assert_eq!(db.subscribe("seen").await.unwrap_err().kind(), ErrorKind::Unsupported);
    Ok(())
}
