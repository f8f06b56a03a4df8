//! A message from the database.

use tokio::sync::broadcast::{self, error::RecvError};

/// How many events wait for a subscriber before the oldest give way to [`Notification::Missed`].
const BACKLOG: usize = 1024;

/// A driver's end of a channel of notifications. Dropping it ends its streams.
#[derive(Debug)]
pub struct Notifier(broadcast::Sender<Notification>);

impl Default for Notifier {
    fn default() -> Self {
        Self(broadcast::Sender::new(BACKLOG))
    }
}

impl Notifier {
    /// A stream of everything that is sent from now on.
    pub fn subscribe(&self) -> NotificationStream {
        NotificationStream(self.0.subscribe())
    }

    /// Sends to every stream without waiting, and says whether there was any.
    pub fn send(&self, event: Notification) -> bool {
        self.0.send(event).is_ok()
    }
}

/// What [`Driver::subscribe_to_notification`](super::Driver::subscribe_to_notification) gives, from a [`Notifier`].
#[derive(Debug)]
pub struct NotificationStream(broadcast::Receiver<Notification>);

impl NotificationStream {
    pub(crate) async fn recv(&mut self) -> Option<Notification> {
        match self.0.recv().await {
            Ok(event) => Some(event),
            Err(RecvError::Lagged(_)) => Some(Notification::Missed),
            Err(RecvError::Closed) => None,
        }
    }
}

/// An event on a subscribed channel.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Notification {
    /// A message, with its payload. On SQLite the channel is a table, and the payload is `insert`, `update` or
    /// `delete`, once for each kind of change in a committed transaction.
    Message(String),
    /// Some messages may have been lost, because the connection was replaced or the reader fell behind.
    /// Read again whatever they would have told you about.
    Missed,
}
