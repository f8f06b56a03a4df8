//! Notifications, across lost connections.

use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;

use futures_core::Stream;
use tokio::sync::mpsc;
use tokio::task::JoinHandle;

use super::{back_off, within};
use crate::driver::{Driver, NotificationStream};
use crate::{Database, Feature, Notification, Result};

const CHECK_CLOSED_EVERY: Duration = Duration::from_millis(250);
/// A silent connection is pinged after this many checks, since a dead network says nothing.
const CHECKS_BETWEEN_PINGS: u32 = 60;

/// The notifications of one channel, from [`Database::subscribe`]. It ends when the database is closed.
#[derive(Debug)]
#[must_use = "the subscription ends when this is dropped"]
pub struct Subscription {
    events: mpsc::Receiver<Notification>,
    listener: JoinHandle<()>,
}

type Listener = (Box<dyn Driver>, NotificationStream);

impl Database {
    /// Listens on a connection of its own, outside the pool: to a `NOTIFY` channel on PostgreSQL, and on SQLite to
    /// the changes that this process commits to the table called `channel`.
    ///
    /// A lost connection is replaced, and [`Notification::Missed`] then marks the gap.
    pub async fn subscribe(&self, channel: &str) -> Result<Subscription> {
        self.require(Feature::EventNotifications, "subscribe to notifications")?;
        let first = self.listen(channel).await?;
        let (sender, events) = mpsc::channel(16);
        Ok(Subscription { events, listener: tokio::spawn(self.clone().relay(channel.to_owned(), first, sender)) })
    }

    async fn listen(&self, channel: &str) -> Result<Listener> {
        let mut driver = self.pool.dedicated().await?.driver;
        let stream = driver.subscribe_to_notification(channel).await?;
        Ok((driver, stream))
    }

    async fn relay(self, channel: String, first: Listener, sender: mpsc::Sender<Notification>) {
        let (mut listener, mut failures) = (Ok(first), 0_u32);
        while self.pool.check_open().is_ok() {
            match listener {
                Ok(listener) => {
                    if failures > 0 {
                        let _ = sender.send(Notification::Missed).await;
                    }
                    self.forward(listener, &sender).await;
                    failures = 1;
                }
                Err(_) => failures = failures.saturating_add(1),
            }
            back_off(failures, 1000).await;
            listener = self.listen(&channel).await;
        }
    }

    /// Passes events on until the connection is lost or the database closed.
    async fn forward(&self, (mut driver, mut stream): Listener, sender: &mpsc::Sender<Notification>) {
        let mut quiet = 0;
        while self.pool.check_open().is_ok() {
            match within(CHECK_CLOSED_EVERY, stream.recv()).await {
                Some(Some(event)) => drop(sender.send(event).await),
                Some(None) => return,
                None if quiet < CHECKS_BETWEEN_PINGS => quiet += 1,
                None => match within(self.backend.settings.connect_timeout, driver.ping()).await {
                    Some(Ok(())) => quiet = 0,
                    _ => return,
                },
            }
        }
    }
}

impl Subscription {
    /// Waits for the next event.
    pub async fn recv(&mut self) -> Option<Notification> {
        self.events.recv().await
    }
}

impl Stream for Subscription {
    type Item = Notification;

    fn poll_next(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Notification>> {
        self.events.poll_recv(cx)
    }
}

impl Drop for Subscription {
    fn drop(&mut self) {
        self.listener.abort();
    }
}
