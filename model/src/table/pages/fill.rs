//! Fetching a page out of a gap.

use std::ops::Range;

use crossql_builder::{Expr, Select, count_all};
use crossql_core::{Executor, Result, Row, Statement};

use super::{Pages, Rows, Span};
use crate::Event;
use crate::table::View;
use crate::table::entry::{Entry, Stored};
use crate::table::order::{Heading, Order};

/// A page cut out of a span, and what is left on either side.
struct Cut {
    /// The length of the gap before the page, and its last row.
    before: Option<(usize, Stored)>,
    page: Vec<Stored>,
    after: Option<Rows>,
}

impl Pages {
    /// Loads these rows, as far as they exist, and tells `emit` what that changed.
    pub(in crate::table) async fn load(
        &mut self,
        db: &Executor,
        view: &View,
        wanted: Range<usize>,
        emit: &(dyn Fn(Event) + Sync),
    ) -> Result<()> {
        let mut row = wanted.start;
        while let Some((at, rows)) = self.locate(row).filter(|_| row < wanted.end) {
            if let Rows::Loaded { used, .. } = &mut self.spans[at].rows {
                (*used, row) = (self.clock, rows.end);
                continue;
            }
            let (had, was_unread) = (self.len(), matches!(self.spans[at].rows, Rows::Unread));
            match self.cut(db, view, at, row - rows.start).await? {
                Some(cut) => self.splice(db, view, at, cut).await?,
                None => self.measure(db, view, at).await?,
            }
            match self.len() {
                len if len == had && was_unread => {}
                len if len == had => emit(Event::Changed(rows)),
                len if was_unread => emit(Event::Inserted(had..len)),
                _ => emit(Event::Reset),
            }
        }
        Ok(())
    }

    /// Counts the rows that have not been read.
    pub(in crate::table) async fn count(&mut self, db: &Executor, view: &View) -> Result<()> {
        if self.has_unread() { self.measure(db, view, self.spans.len() - 1).await } else { Ok(()) }
    }

    /// A query for a span, and how many of its rows come before the span.
    fn select(&self, view: &View, at: usize, columns: Vec<Expr>) -> (Select, usize) {
        let displaced = self.loaded().filter(|(_, entry)| entry.is_displaced);
        let keys: Vec<_> = displaced.filter_map(|(_, entry)| Some(view.key_of(entry.stored.as_ref()?))).collect();
        let mut select = view.select(columns);
        if !keys.is_empty() {
            // Unlike NOT, this keeps a row whose own key is NULL.
            select = select.filter(crossql_builder::case_when(view.has_key_in(keys), 1).otherwise(0).eq(0));
        }
        let earlier = &self.spans[..at];
        if !self.is_marked {
            let is_extra = |entry: &&Entry| entry.is_displaced || entry.stored.is_none();
            let fetched = |span: &Span| span.len() - span.entries().iter().filter(is_extra).count();
            return (select, earlier.iter().map(fetched).sum());
        }
        let order = Order::of(view);
        let lower = earlier.last().and_then(|span| span.end.as_ref()).map(|end| order.after(end));
        let upper = self.spans[at].end.as_ref().map(|end| order.up_to(end));
        (lower.into_iter().chain(upper).fold(select, Select::filter), 0)
    }

    async fn measure(&mut self, db: &Executor, view: &View, at: usize) -> Result<()> {
        let (select, earlier) = self.select(view, at, vec![count_all()]);
        let found = select.fetch_one::<usize>(db).await?.saturating_sub(earlier);
        let span = &mut self.spans[at];
        span.rows = Rows::Gap(match span.rows {
            Rows::Gap(len) if !self.is_marked => len.min(found),
            _ => found,
        });
        Ok(())
    }

    /// Reads the page around a span's row `wanted`, from the nearer end. Gives `None` if the span is not that long.
    async fn cut(&self, db: &Executor, view: &View, at: usize, wanted: usize) -> Result<Option<Cut>> {
        let (select, earlier) = self.select(view, at, view.outputs());
        let fetch = |heading, offset: usize, limit: usize| {
            let page = Order::of(view).sort(select.clone(), heading).limit(limit as u64);
            let page = if offset == 0 { page } else { page.offset(offset as u64) };
            async move {
                Result::<Vec<_>>::Ok(page.fetch_all::<Row>(db).await?.iter().map(|row| view.decode(row)).collect())
            }
        };
        let known = if let Rows::Gap(len) = self.spans[at].rows { Some(len) } else { None };
        // A gap that has grown is taken to have one row more, so that it is visited.
        let rest = |len: usize, taken: usize| len.saturating_sub(taken).max(1);

        if let Some(len) = known.filter(|len| self.is_marked && *len > self.size && wanted > len / 2) {
            let skipped = (len - 1 - wanted) / self.size * self.size;
            let mut page = fetch(Heading::Backward, skipped, self.size + 1).await?;
            let before = (page.len() > self.size).then(|| page.pop()).flatten();
            page.reverse();
            let before = before.map(|last| (rest(len, skipped + page.len()), last));
            let after = (skipped > 0).then_some(Rows::Gap(skipped));
            return Ok((!page.is_empty()).then_some(Cut { before, page, after }));
        }

        let skipped = wanted / self.size * self.size;
        let lead = usize::from(skipped > 0);
        // With no bookmark to stop at, a gap ends where its length says.
        let room = known.filter(|_| !self.is_marked).map_or(usize::MAX, |len| len - skipped);
        let limit = lead + room.min(self.size + 1);
        let mut page = fetch(Heading::Forward, earlier.saturating_add(skipped - lead), limit).await?;
        if skipped > 0 && page.len() <= lead {
            return Ok(None);
        }
        let before = (skipped > 0).then(|| (skipped, page.remove(0)));
        let after = (page.len() > self.size)
            .then(|| known.map_or(Rows::Unread, |len| Rows::Gap(rest(len, skipped + self.size))));
        page.truncate(self.size);
        Ok(Some(Cut { before, page, after }))
    }

    async fn splice(&mut self, db: &Executor, view: &View, at: usize, cut: Cut) -> Result<()> {
        let order = Order::of(view);
        let last = cut.page.last().filter(|_| cut.after.is_some());
        for row in [cut.before.as_ref().map(|(_, row)| row), last].into_iter().flatten() {
            self.is_marked = self.is_marked && order.can_mark(db, row).await?;
        }
        let end = self.spans[at].end.take();
        let page_end = last.map(|row| order.bookmark(row)).or_else(|| end.clone());
        let entries = cut.page.into_iter().map(Entry::from).collect();
        let spans = [
            cut.before.map(|(len, last)| Span { end: Some(order.bookmark(&last)), rows: Rows::Gap(len) }),
            Some(Span { end: page_end, rows: Rows::Loaded { entries, used: self.clock } }),
            cut.after.map(|rows| Span { end, rows }),
        ];
        self.spans.splice(at..=at, spans.into_iter().flatten());
        Ok(())
    }
}
