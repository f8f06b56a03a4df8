//! Generated keys and the emulation of RETURNING, where the server makes them hard.

use crossql_builder::{col, table};
use crossql_conformance::{Context, area};
use crossql_core::{ErrorKind, Feature, Result, Statement};
use futures_util::future::try_join_all;

area![
    keys_are_real_when_the_counter_steps_by_five,
    six_writers_at_once_each_get_their_own_keys,
    a_key_from_a_default_that_changes_is_returned,
    a_trigger_that_moves_the_key_undoes_the_write,
    emulations_refuse_a_table_without_transactions,
];

const STEP: &str = "SET auto_increment_increment = 5";
const COUNTED: &str = "(id BIGINT AUTO_INCREMENT PRIMARY KEY, n INT)";

async fn stored(db: &Context, t: &str) -> Result<Vec<(i64, i64)>> {
    table(t).select(["id", "n"]).order_by(col("n")).fetch_all(db).await
}

async fn keys_are_real_when_the_counter_steps_by_five(db: Context) -> Result<()> {
    let db = crate::with(&db, STEP).await?;
    let t = db.create_raw("t", COUNTED).await?;
    let plain = table(&t).insert(["n"]).rows([(0,), (1,), (2,), (3,)]);
    let mut keys: Vec<i64> = plain.returning_key().fetch_all(&db).await?;
    assert_eq!(keys, [1, 6, 11, 16]);
    let mixed = table(&t).insert(["id", "n"]).rows([(None, 4), (Some(1000), 5), (None, 6), (Some(2), 7), (Some(0), 8)]);
    keys.extend(mixed.returning_key().fetch_all::<i64>(&db).await?);
    assert_eq!(keys.into_iter().zip(0..).collect::<Vec<_>>(), stored(&db, &t).await?);
    Ok(())
}

async fn six_writers_at_once_each_get_their_own_keys(db: Context) -> Result<()> {
    let db = crate::with(&db, STEP).await?;
    let t = db.create_raw("t", COUNTED).await?;
    let write = async |writer: i64| {
        let mut told = Vec::new();
        for round in 0..10 {
            let numbers = (0..=round).map(|row| writer * 10_000 + round * 100 + row);
            let insert = table(&t).insert(["n"]).rows(numbers.clone().map(|n| (n,))).returning_key();
            // Half of the rounds are in the caller's transaction, where the emulation takes another way.
            let keys: Vec<i64> = match round % 2 {
                0 => insert.fetch_all(&db).await?,
                _ => db.transact(async |tx| insert.fetch_all(tx).await).await?,
            };
            told.extend(keys.into_iter().zip(numbers));
        }
        Result::<_>::Ok(told)
    };
    let told = try_join_all((0..6).map(write)).await?.concat();
    assert_eq!((told.len(), told), (330, stored(&db, &t).await?));
    Ok(())
}

async fn a_key_from_a_default_that_changes_is_returned(db: Context) -> Result<()> {
    let t = db.create_raw("t", "(id CHAR(36) PRIMARY KEY DEFAULT (UUID()), n INT)").await?;
    let returned: Vec<(String, i64)> =
        table(&t).insert(["n"]).rows([(1,), (2,), (3,)]).returning_all().fetch_all(&db).await?;
    assert_eq!((returned.len(), returned), (3, table(&t).select_all().order_by(col("n")).fetch_all(&db).await?));
    Ok(())
}

async fn a_trigger_that_moves_the_key_undoes_the_write(db: Context) -> Result<()> {
    let t = db.create_raw("t", "(id BIGINT PRIMARY KEY, n INT)").await?;
    table(&t).insert(["id", "n"]).values((1, 1)).execute(&db).await?;
    for event in ["INSERT", "UPDATE"] {
        let trigger = db.name(event);
        db.run_script(&format!(
            "CREATE TRIGGER {trigger} BEFORE {event} ON {t} FOR EACH ROW SET NEW.id = NEW.id + 100"
        ))
        .await?;
    }
    let db = db.reconnect(|options| options.without(Feature::InsertReturning)).await?;
    let insert = table(&t).insert(["id", "n"]).values((2, 2)).returning_key().fetch_all::<i64>(&db).await;
    let update = table(&t).update().set("n", 3).all().returning_key().fetch_all::<i64>(&db).await;
    for error in [insert.unwrap_err(), update.unwrap_err()] {
        assert!(error.kind() == ErrorKind::Unsupported && error.to_string().contains("trigger"), "{error:?}");
    }
    assert_eq!(stored(&db, &t).await?, [(1, 1)]);
    Ok(())
}

async fn emulations_refuse_a_table_without_transactions(db: Context) -> Result<()> {
    let db = db.reconnect(|options| options.without(Feature::InsertReturning)).await?;
    let own = (db.server().name() == "MariaDB").then_some("Aria");
    for engine in ["MyISAM", "MEMORY"].into_iter().chain(own) {
        let t = db.create_raw(&engine.to_lowercase(), &format!("{COUNTED} ENGINE={engine}")).await?;
        assert_eq!(table(&t).insert(["n"]).values((1,)).execute(&db).await?.last_insert_id(), Some(1));
        let refused = [
            table(&t).insert(["n"]).values((2,)).returning_key().execute(&db).await,
            table(&t).insert(["n"]).rows((0..5000).map(|n| (n,))).execute(&db).await,
            table(&t).insert(["id", "n"]).values((2, 2)).on_conflict(["id"]).do_nothing().execute(&db).await,
            table(&t).update().set("n", 2).all().returning_key().execute(&db).await,
        ];
        for error in refused.map(Result::unwrap_err) {
            assert!(error.kind() == ErrorKind::Unsupported && error.to_string().contains("transactions"), "{error:?}");
        }
        assert_eq!(stored(&db, &t).await?, [(1, 1)]);
    }
    Ok(())
}
