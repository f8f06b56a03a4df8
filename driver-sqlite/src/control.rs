//! Stops a running statement: when it is cancelled, or when it has used up its time on the runtime's thread.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use std::time::{Duration, Instant};

use crossql_core::Result;
use crossql_core::driver::{Canceller, async_trait};
use rusqlite::Connection;
use rusqlite::hooks::Wal;
use tokio::sync::Notify;

/// Virtual-machine steps between two looks at the flags.
const TICK: i32 = 1000;
/// How many ticks a read may run on the runtime's thread: about a quarter of a millisecond. Steps are counted,
/// since a clock would also run while the thread is preempted.
const READ_BUDGET: u32 = 8;
/// The length of the log, in pages, at which SQLite would checkpoint by itself.
const LONG_LOG: i32 = 1000;
const NO_BUDGET: u32 = u32::MAX;

/// Where a statement runs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Place {
    /// On a thread that may block.
    Worker,
    /// On the runtime's thread, giving up at a lock or past the budget.
    InlineRead,
    /// On the runtime's thread, giving up only at a lock: interrupting a write would end its transaction.
    InlineWrite,
}

#[derive(Default)]
pub(crate) struct Control {
    cancelled: AtomicBool,
    may_wait: AtomicBool,
    budget: AtomicU32,
    wake: Notify,
    never_syncs: AtomicBool,
    checkpoint_due: AtomicBool,
}

impl Control {
    pub(crate) fn install(self: &Arc<Self>, conn: &mut Connection, busy_timeout: Duration) -> rusqlite::Result<()> {
        self.place(Place::Worker);
        let control = self.clone();
        conn.progress_handler(TICK, Some(move || control.must_stop()))?;
        let (control, mut since) = (self.clone(), Instant::now());
        conn.busy_handler(Some(move |attempt| {
            if attempt == 0 {
                since = Instant::now();
            }
            let wait = control.may_wait.load(Relaxed) && !control.is_cancelled() && since.elapsed() < busy_timeout;
            if wait {
                // SQLite's own handler backs off to 100 ms, so the longest waiter is the least likely to win.
                std::thread::sleep(Duration::from_micros(fastrand::u64(100..1500)));
            }
            wait
        }))
    }

    /// For a write-ahead log that is never synced. Only a checkpoint can then make a small commit slow, so each
    /// is put off until a commit runs on a worker.
    pub(crate) fn allow_quick_commits(self: &Arc<Self>, conn: &mut Connection) -> rusqlite::Result<()> {
        self.never_syncs.store(true, Relaxed);
        let control = self.clone();
        conn.wal_hook(Some(move |log: &mut Wal, pages| {
            let (long, on_worker) = (pages >= LONG_LOG, control.may_wait.load(Relaxed));
            if long && on_worker {
                // The commit stands whatever becomes of this, and the next one tries again.
                let _ = log.checkpoint();
            }
            control.checkpoint_due.store(long && !on_worker, Relaxed);
            Ok(())
        }))
    }

    pub(crate) fn forbid_quick_commits(&self) {
        self.never_syncs.store(false, Relaxed);
    }

    /// Whether a small commit is sure not to wait for the disk.
    pub(crate) fn commits_quickly(&self) -> bool {
        self.never_syncs.load(Relaxed) && !self.checkpoint_due.load(Relaxed)
    }

    pub(crate) fn place(&self, place: Place) {
        self.may_wait.store(place == Place::Worker, Relaxed);
        self.budget.store(if place == Place::InlineRead { READ_BUDGET } else { NO_BUDGET }, Relaxed);
    }

    fn must_stop(&self) -> bool {
        match self.budget.load(Relaxed) {
            0 => return true,
            NO_BUDGET => {}
            left => self.budget.store(left - 1, Relaxed),
        }
        self.is_cancelled()
    }

    pub(crate) fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
        self.wake.notify_waiters();
    }

    pub(crate) fn reset(&self) {
        self.cancelled.store(false, Relaxed);
    }

    pub(crate) fn is_cancelled(&self) -> bool {
        self.cancelled.load(Relaxed)
    }

    pub(crate) async fn cancelled(&self) {
        self.wake.notified().await;
    }
}

#[async_trait]
impl Canceller for Control {
    async fn cancel_query(&self) -> Result<()> {
        self.cancel();
        Ok(())
    }
}
