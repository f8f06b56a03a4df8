//! Named advisory locks.

use std::fmt;

use super::back_off;
use crate::driver::Driver;
use crate::{Database, Feature, Result};

/// A named lock that excludes every other holder of that name on the same database, in any process.
///
/// It has a connection of its own, outside the pool. Dropping it, or the death of the process, releases it.
#[must_use = "the lock is released when this is dropped"]
pub struct Lock {
    // Never locked: it only makes the guard `Sync`.
    driver: tokio::sync::Mutex<Box<dyn Driver>>,
    name: String,
}

impl Database {
    /// Waits for the lock called `name`. To limit the wait, wrap the call in `tokio::time::timeout`.
    ///
    /// The lock is not re-entrant, and waiters are not served in order.
    pub async fn lock(&self, name: &str) -> Result<Lock> {
        let mut lock = self.unheld_lock(name).await?;
        let mut attempt = 0;
        while !lock.driver.get_mut().try_lock(name).await? {
            self.pool.check_open()?;
            back_off(attempt, 50).await;
            attempt = attempt.saturating_add(1);
        }
        Ok(lock)
    }

    /// Takes the lock called `name` if nobody holds it.
    pub async fn try_lock(&self, name: &str) -> Result<Option<Lock>> {
        let mut lock = self.unheld_lock(name).await?;
        Ok(lock.driver.get_mut().try_lock(name).await?.then_some(lock))
    }

    async fn unheld_lock(&self, name: &str) -> Result<Lock> {
        self.require(Feature::AdvisoryLocks, "take an advisory lock")?;
        Ok(Lock { driver: self.pool.dedicated().await?.driver.into(), name: name.to_owned() })
    }
}

impl Lock {
    /// Releases the lock and waits until that is done. An error means that it had been lost with its connection,
    /// so someone else may have held it meanwhile.
    pub async fn release(self) -> Result<()> {
        let mut driver = self.driver.into_inner();
        driver.unlock(&self.name).await?;
        driver.close().await;
        Ok(())
    }
}

impl fmt::Debug for Lock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Lock").field(&self.name).finish()
    }
}
