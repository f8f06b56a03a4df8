//! One connection, held.

use std::any::{Any, type_name};
use std::ops::{Deref, DerefMut};

use tokio::sync::{OwnedMappedMutexGuard, OwnedMutexGuard};

use super::executor::{Backend, Scope};
use super::options::{Hook, Settings};
use super::pool::{Conn, Handle};
use super::session::{Occupied, Seat};
use crate::{Error, ErrorKind, Executor, Result};

/// One connection, from [`Database::acquire`](crate::Database::acquire). Dropping it gives it back to the pool.
///
/// Settings and temporary tables stay on the connection, and **its next borrower inherits them**. Put settings in
/// [`Options::on_connect`](crate::Options::on_connect), or [`discard`](Self::discard) the connection afterwards.
#[derive(Debug)]
pub struct Connection(pub(super) Executor);

impl Connection {
    /// Closes the connection instead of giving it back.
    pub async fn discard(self) {
        let Some(seat) = self.0.seat() else { return };
        if let Some(mut conn) = self.0.take_link(seat).await.ok().and_then(|mut link| link.take()) {
            super::within(self.0.backend.settings.connect_timeout, conn.driver.close()).await;
        }
    }

    /// The underlying crate's connection, such as a `rusqlite::Connection`, a `tokio_postgres::Client` or a
    /// `mysql_async::Conn`. Name the type through the driver's re-export of that crate.
    ///
    /// Native handles follow their own crates' versions, and are the one part of the API that a later release may
    /// change. Finish what you start on one: crossql cannot cancel it or roll it back.
    pub async fn native<T: Any>(&self) -> Result<Native<T>> {
        let wrong = || Error::unsupported(format!("this connection's native handle is not a `{}`", type_name::<T>()));
        let seat = self.0.seat().ok_or_else(wrong)?;
        let occupied = seat.occupy("its native handle")?;
        self.0.unwind(seat).await?;
        let mut link = self.0.take_link(seat).await?;
        link.conn()?;
        let handle = OwnedMutexGuard::try_map(link, |link| link.conn().ok()?.driver.native()?.downcast_mut());
        Ok(Native { handle: handle.map_err(|_| wrong())?, _occupied: occupied })
    }

    /// Lends a new connection to an on-connect hook.
    pub(super) async fn lend(conn: Conn, settings: Settings, hook: &Hook) -> Result<Conn> {
        let backend = Backend::new(&*conn.driver, settings);
        let executor = Executor { backend, scope: Scope::Seat(Seat::new(Handle::own(conn))) };
        let Some(seat) = executor.seat() else { return Err(Error::invalid("the hook has no connection")) };
        hook(Self(executor.seated(seat.at(None)))).await?;
        executor.unwind(seat).await?;
        let conn = executor.take_link(seat).await?.take().filter(|conn| conn.open.is_empty());
        conn.ok_or_else(|| Error::new(ErrorKind::Configuration, "it closed the connection or kept a transaction open"))
    }
}

impl Deref for Connection {
    type Target = Executor;

    fn deref(&self) -> &Executor {
        &self.0
    }
}

/// The native handle of a [`Connection`]. Statements on that connection are refused until it is dropped.
pub struct Native<T> {
    handle: OwnedMappedMutexGuard<Handle, T>,
    _occupied: Occupied,
}

impl<T> Deref for Native<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.handle
    }
}

impl<T> DerefMut for Native<T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.handle
    }
}

impl<T> std::fmt::Debug for Native<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Native<{}>", type_name::<T>())
    }
}
