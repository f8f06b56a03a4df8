//! A call in progress. It owns its connection, so that a caller who stops waiting leaves nothing half done.

use std::sync::Arc;
use std::time::Duration;

use futures_core::future::BoxFuture;
use tokio::sync::OwnedMutexGuard;
use tokio::time::{Instant, timeout, timeout_at};

use super::pool::{Conn, Handle, Health};
use super::{detach, within};
use crate::Result;
use crate::driver::Canceller;

/// Most abandoned statements end by themselves sooner than a cancel could reach them.
const GRACE: Duration = Duration::from_millis(25);
const CANCEL_EVERY: Duration = Duration::from_millis(100);
/// How long to wait for a cancel to work. The pool can open another connection; a session has only this one.
const POOLED_PATIENCE: Duration = Duration::from_millis(400);
const HELD_PATIENCE: Duration = Duration::from_secs(10);

/// The use of a connection for one call.
pub(super) enum Lease {
    Pooled(Handle),
    Held(OwnedMutexGuard<Handle>),
}

impl Lease {
    pub(super) fn conn(&mut self) -> Result<&mut Conn> {
        match self {
            Self::Pooled(handle) => handle.conn(),
            Self::Held(handle) => handle.conn(),
        }
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        if let Self::Held(handle) = self
            && handle.conn().is_ok_and(|conn| conn.health != Health::Ready)
        {
            handle.take();
        }
    }
}

/// How an unwanted call is brought to an end.
#[derive(Clone)]
pub(super) enum Stop {
    /// Cancel it, if the driver can, and close the connection if that does not work soon.
    Cancel { canceller: Option<Arc<dyn Canceller>>, held: bool },
    /// Let it finish: cancelling a COMMIT or a ROLLBACK gains nothing.
    Wait,
}

pub(super) struct Flight<T: Send + 'static> {
    work: Option<BoxFuture<'static, (Lease, T)>>,
    stop: Stop,
}

pub(super) enum Landing<T> {
    Finished(T),
    /// The limit ran out and the call was asked to stop. It may have ended either way, or not at all.
    TimedOut(Option<T>),
}

impl<T: Send + 'static> Flight<T> {
    pub(super) fn new(work: BoxFuture<'static, (Lease, T)>, stop: Stop) -> Self {
        Self { work: Some(work), stop }
    }

    pub(super) async fn wait(mut self, limit: Option<Duration>) -> Landing<T> {
        let finished = match (&mut self.work, limit) {
            (Some(work), None) => Some(work.await),
            (Some(work), Some(limit)) => within(limit, work).await,
            (None, _) => None,
        };
        match (finished, self.work.take()) {
            (Some((_, output)), _) => Landing::Finished(output),
            (None, Some(work)) => Landing::TimedOut(tokio::spawn(land(work, self.stop.clone())).await.ok().flatten()),
            (None, None) => Landing::TimedOut(None),
        }
    }
}

impl<T: Send + 'static> Drop for Flight<T> {
    fn drop(&mut self) {
        // A future that has panicked must not be polled again; dropping it closes its connection.
        if let Some(mut work) = self.work.take().filter(|_| !std::thread::panicking()) {
            let stop = self.stop.clone();
            detach(async move {
                if timeout(GRACE, &mut work).await.is_err() {
                    land(work, stop).await;
                }
            });
        }
    }
}

/// Brings the call to an end. If it will not end, it is dropped, and so is its connection.
async fn land<T>(mut work: BoxFuture<'static, (Lease, T)>, stop: Stop) -> Option<T> {
    let (canceller, patience) = match stop {
        Stop::Cancel { canceller, held } => (canceller, if held { HELD_PATIENCE } else { POOLED_PATIENCE }),
        Stop::Wait => (None, HELD_PATIENCE),
    };
    let deadline = Instant::now() + patience;
    let Some(canceller) = canceller else { return timeout_at(deadline, work).await.ok().map(|(_, output)| output) };
    let mut spent = true;
    let (mut lease, output) = loop {
        // A task of its own, so that a slow cancel still arrives after we have given up on the connection.
        let canceller = canceller.clone();
        let cancel = tokio::spawn(async move { timeout(HELD_PATIENCE, canceller.cancel_query()).await });
        let finished = timeout(CANCEL_EVERY, &mut work).await;
        spent &= matches!(timeout_at(deadline, cancel).await, Ok(Ok(Ok(Ok(())))));
        match finished {
            Ok(finished) => break finished,
            Err(_) if Instant::now() >= deadline => return None,
            Err(_) => {}
        }
    };
    if let Ok(conn) = lease.conn() {
        let health = std::mem::replace(&mut conn.health, Health::Broken);
        // The ping soaks up a cancel that found nothing to stop.
        if spent && matches!(timeout_at(deadline, conn.driver.ping()).await, Ok(Ok(()))) {
            conn.health = health;
        }
    }
    Some(output)
}
