//! A model's rows as a chain of spans: pages in memory, and gaps of which only the length and the end are known.

mod fill;

use std::ops::Range;

use super::entry::Entry;
use super::order::Bookmark;

pub(super) struct Pages {
    spans: Vec<Span>,
    size: usize,
    kept: usize,
    /// Whether spans are found by their bookmarks. Once a row could not be marked, they are found by offset.
    is_marked: bool,
    clock: u64,
}

/// The rows after the end of the span before, up to this one's end.
struct Span {
    end: Option<Bookmark>,
    rows: Rows,
}

enum Rows {
    Loaded {
        entries: Vec<Entry>,
        used: u64,
    },
    Gap(usize),
    /// The rest of the table, which nobody has counted.
    Unread,
}

impl Span {
    fn len(&self) -> usize {
        match &self.rows {
            Rows::Loaded { entries, .. } => entries.len(),
            Rows::Gap(len) => *len,
            Rows::Unread => 0,
        }
    }

    fn entries(&self) -> &[Entry] {
        if let Rows::Loaded { entries, .. } = &self.rows { entries } else { &[] }
    }
}

impl Pages {
    pub(super) fn new(size: usize, kept: usize) -> Self {
        Self { spans: vec![Span { end: None, rows: Rows::Unread }], size, kept, is_marked: true, clock: 0 }
    }

    pub(super) fn emptied(&self) -> Self {
        Self::new(self.size, self.kept)
    }

    pub(super) fn len(&self) -> usize {
        self.spans.iter().map(Span::len).sum()
    }

    pub(super) fn has_unread(&self) -> bool {
        self.spans.last().is_some_and(|span| matches!(span.rows, Rows::Unread))
    }

    /// Each span, with its rows' positions.
    fn placed(&self) -> impl Iterator<Item = (Range<usize>, &Span)> {
        self.spans.iter().scan(0, |next, span| {
            let start = std::mem::replace(next, *next + span.len());
            Some((start..*next, span))
        })
    }

    /// The span that has a row, or might have, and that span's positions.
    fn locate(&self, row: usize) -> Option<(usize, Range<usize>)> {
        let mut spans = self.placed().enumerate();
        let found = spans.find(|(_, (rows, span))| rows.contains(&row) || matches!(span.rows, Rows::Unread));
        found.map(|(at, (rows, _))| (at, rows))
    }

    pub(super) fn get(&self, row: usize) -> Option<&Entry> {
        let (at, rows) = self.locate(row)?;
        self.spans.get(at)?.entries().get(row - rows.start)
    }

    /// The page that has a row, and the row's place in it.
    fn page_mut(&mut self, row: usize) -> Option<(&mut Vec<Entry>, usize)> {
        let (at, rows) = self.locate(row)?;
        let Rows::Loaded { entries, .. } = &mut self.spans.get_mut(at)?.rows else { return None };
        Some((entries, row - rows.start))
    }

    pub(super) fn get_mut(&mut self, row: usize) -> Option<&mut Entry> {
        self.page_mut(row).and_then(|(entries, at)| entries.get_mut(at))
    }

    pub(super) fn remove(&mut self, row: usize) {
        if let Some((entries, at)) = self.page_mut(row) {
            entries.remove(at);
        }
    }

    /// Inserts in or beside a page. Gives `None` if there is none at that position.
    pub(super) fn insert(&mut self, row: usize, new: Vec<Entry>) -> Option<()> {
        let (at, (rows, _)) = self.placed().enumerate().find(|(_, (rows, span))| {
            matches!(span.rows, Rows::Loaded { .. }) && (rows.start..=rows.end).contains(&row)
        })?;
        let Rows::Loaded { entries, .. } = &mut self.spans.get_mut(at)?.rows else { return None };
        entries.splice(row - rows.start..row - rows.start, new);
        Some(())
    }

    pub(super) fn loaded(&self) -> impl Iterator<Item = (usize, &Entry)> {
        self.placed().flat_map(|(rows, span)| rows.zip(span.entries()))
    }

    pub(super) fn dirty(&self) -> impl Iterator<Item = (usize, &Entry)> {
        self.loaded().filter(|(_, entry)| entry.is_dirty())
    }

    /// The positions of the pages that were used last, in the table's order.
    pub(super) fn recent(&self) -> Vec<Range<usize>> {
        let mut pages: Vec<_> = self
            .placed()
            .filter_map(
                |(rows, span)| if let Rows::Loaded { used, .. } = span.rows { Some((used, rows)) } else { None },
            )
            .collect();
        pages.sort_by_key(|(used, _)| std::cmp::Reverse(*used));
        let keep = |(at, (used, _)): &(usize, (u64, _))| *at < self.kept || *used == self.clock;
        let mut recent: Vec<_> = pages.into_iter().enumerate().filter(keep).map(|(_, (_, rows))| rows).collect();
        recent.sort_by_key(|rows| rows.start);
        recent
    }

    /// Starts a round of loading. No page that is used in it is evicted at its end.
    pub(super) fn begin_round(&mut self) {
        self.clock += 1;
    }

    /// Turns the pages that were used longest ago into gaps, and joins neighbouring gaps.
    pub(super) fn evict(&mut self) {
        if self.spans.len() <= self.kept {
            return;
        }
        let is_free = |entries: &[Entry]| !entries.iter().any(|entry| entry.is_dirty() || entry.is_displaced);
        let mut free: Vec<(u64, &mut Span)> = Vec::new();
        for span in &mut self.spans {
            match &span.rows {
                Rows::Loaded { entries, used } if *used == self.clock || is_free(entries) => free.push((*used, span)),
                _ => {}
            }
        }
        free.sort_by_key(|(used, _)| std::cmp::Reverse(*used));
        for (_, span) in free.into_iter().skip(self.kept).filter(|(used, _)| *used != self.clock) {
            span.rows = Rows::Gap(span.len());
        }
        self.spans.dedup_by(|next, first| match (&mut first.rows, &next.rows) {
            (Rows::Gap(len), Rows::Gap(more)) => {
                *len += more;
                first.end = next.end.take();
                true
            }
            _ => false,
        });
    }
}
