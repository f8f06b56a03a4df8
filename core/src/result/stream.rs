//! Rows as they arrive.

use std::fmt;
use std::marker::PhantomData;
use std::ops::Range;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use futures_core::Stream;
use futures_core::future::BoxFuture;
use tokio::sync::mpsc;

use super::sink::Held;
use super::{Rows, Sink};
use crate::exec::locked;
use crate::{Error, Executor, FromRow, Outcome, Result, Row, Statement};

/// The rows of [`Statement::stream`], in bounded memory.
///
/// A row that cannot be converted gives an error, and the stream goes on. Dropping the stream stops the statement.
#[must_use = "a stream does nothing until it is polled"]
pub struct RowStream<'a, T> {
    // Declared before `running`, so that the statement finds its reader gone when it is dropped.
    batches: mpsc::Receiver<Rows>,
    running: Option<BoxFuture<'a, Result<Outcome>>>,
    failure: Option<Error>,
    current: Option<(Arc<Rows>, Range<usize>)>,
    held: Held,
    item: PhantomData<fn() -> T>,
}

impl<'a, T> RowStream<'a, T> {
    pub(crate) fn new(statement: impl Statement + 'a, db: &'a Executor) -> Self {
        let (sender, batches) = mpsc::channel(1);
        let held = Held::default();
        let mut sink = Sink::streaming(sender, held.clone());
        let running = Box::pin(async move { statement.run(db, &mut sink).await });
        Self { batches, running: Some(running), failure: None, current: None, held, item: PhantomData }
    }
}

impl<T: FromRow> Stream for RowStream<'_, T> {
    type Item = Result<T>;

    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let this = self.get_mut();
        loop {
            if let Some((rows, unread)) = &mut this.current
                && let Some(index) = unread.next()
            {
                return Poll::Ready(Some(T::from_row(&Row::new(rows.clone(), index))));
            }
            if let Some(running) = &mut this.running
                && let Poll::Ready(result) = running.as_mut().poll(cx)
            {
                this.failure = result.err();
                this.running = None;
                this.batches.close();
            }
            match ready!(this.batches.poll_recv(cx)) {
                Some(rows) => {
                    let unread = 0..rows.len();
                    this.current = Some((Arc::new(rows), unread));
                }
                None if this.running.is_some() => return Poll::Pending,
                None => {
                    *locked(&this.held) = None;
                    return Poll::Ready(this.failure.take().map(Err));
                }
            }
        }
    }
}

impl<T> Drop for RowStream<'_, T> {
    fn drop(&mut self) {
        *locked(&self.held) = None;
    }
}

impl<T> fmt::Debug for RowStream<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RowStream").finish_non_exhaustive()
    }
}
