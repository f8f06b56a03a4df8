//! The connection that a script holds, and the clean-up after one that fails.

use std::ops::Deref;

use tokio::sync::MutexGuard;

use super::Risk;
use super::executor::Scope;
use super::session::{Leftover, Seat};
use crate::driver::{Effect, Sink};
use crate::text::classify::Class;
use crate::{Error, Executor, Result};

pub(crate) struct ScriptScope<'a> {
    executor: Executor,
    /// Held if the connection is the caller's own, and not borrowed from the pool.
    turn: Option<MutexGuard<'a, ()>>,
    changed_settings: bool,
    finished: bool,
}

impl Executor {
    pub(crate) async fn script_scope(&self, sink: &Sink) -> Result<ScriptScope<'_>> {
        let (mut seat, turn) = match &self.scope {
            Scope::Pool(pool) => (Seat::new(pool.get().await?), None),
            Scope::Seat(_) if sink.is_streaming() => {
                return Err(Error::invalid("a script can be streamed only from the database; here, use `cursors`"));
            }
            Scope::Seat(seat) => {
                seat.check_vacant()?;
                let turn = self.take_turn(seat).await?;
                seat.check_usable()?;
                (seat.at(seat.level), Some(turn))
            }
        };
        seat.scripted = true;
        Ok(ScriptScope { executor: self.seated(seat), turn, changed_settings: false, finished: false })
    }
}

impl ScriptScope<'_> {
    /// Notes a statement that is about to run.
    pub(crate) fn note(&mut self, class: Class) {
        self.changed_settings |= class.effect() == Effect::Other;
    }

    /// Rolls back the script's own transaction, and passes on the error.
    pub(crate) async fn fail(mut self, error: Error) -> Error {
        if let Some(seat) = self.abandon() {
            let _ = self.executor.unwind(&seat).await;
        }
        error
    }

    /// Checks that the script has left no transaction open, as `SET autocommit = 0` can.
    pub(crate) async fn finish(mut self) -> Result<()> {
        let open = !self.in_transaction()
            && self
                .call(Risk::End, (), |conn, ()| Box::pin(std::future::ready(Ok(conn.driver.in_transaction()))))
                .await?
                .1
                == Some(true);
        if open {
            return Err(self.fail(Error::invalid("the script left a transaction open, which is rolled back")).await);
        }
        self.finished = true;
        Ok(())
    }

    /// Leaves the clean-up to whoever next has the connection. In a transaction there is none: it is doomed.
    fn abandon(&mut self) -> Option<Seat> {
        let unfinished = !std::mem::replace(&mut self.finished, true) && !self.in_transaction();
        let seat = self.executor.seat().filter(|_| unfinished)?;
        // A script that stops early has not put back the settings it changed, so the pool must not reuse that one.
        let close = self.changed_settings && self.turn.is_none();
        seat.state().leftover = Some(if close { Leftover::Settings } else { Leftover::Transaction });
        Some(seat.at(None))
    }
}

impl Drop for ScriptScope<'_> {
    fn drop(&mut self) {
        if let Some(seat) = self.abandon() {
            self.executor.unwind_later(&seat);
        }
    }
}

impl Deref for ScriptScope<'_> {
    type Target = Executor;

    fn deref(&self) -> &Executor {
        &self.executor
    }
}
