//! Notifications. What makes one is each engine's own, so their delivery is tested with each driver.

use super::fixtures::*;

cases![
    a_subscription_is_quiet_and_takes_no_pooled_connection needs EventNotifications,
    a_subscription_ends_when_the_database_closes needs EventNotifications,
];

async fn a_subscription_is_quiet_and_takes_no_pooled_connection(db: Context) -> Result<()> {
    let t = pairs(&db, &[]).await?;
    let mut subscription = db.subscribe(&t).await?;
    assert_eq!(db.stats().in_use(), 0);
    assert_eq!(row_count(&db, &t).await?, 0);
    assert!(tokio::time::timeout(Duration::from_millis(50), subscription.next()).await.is_err());
    Ok(())
}

async fn a_subscription_ends_when_the_database_closes(db: Context) -> Result<()> {
    let t = pairs(&db, &[]).await?;
    let mut subscription = db.subscribe(&t).await?;
    db.close().await;
    assert_eq!(subscription.recv().await, None);
    Ok(())
}
