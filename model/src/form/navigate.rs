//! Moving between records.

use crossql_core::Result;

use super::{Axis, Form, SubmitPolicy};

/// Where a [`Form`] stands, for enabling its buttons.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Boundary {
    /// On no record.
    Nowhere,
    /// On the only record.
    Only,
    /// On the first of several.
    First,
    /// With records on both sides.
    Between,
    /// On the last of several.
    Last,
}

impl Form {
    /// The current record's position.
    pub fn index(&self) -> Option<usize> {
        self.index.filter(|index| *index < self.known_records())
    }

    /// Where the form stands.
    pub fn boundary(&self) -> Boundary {
        let Some(index) = self.index() else { return Boundary::Nowhere };
        let has_next = index + 1 < self.known_records() || (self.axis == Axis::Row && self.model.can_fetch_more());
        match (index > 0, has_next) {
            (false, false) => Boundary::Only,
            (false, true) => Boundary::First,
            (true, true) => Boundary::Between,
            (true, false) => Boundary::Last,
        }
    }

    /// Moves to the first record, as [`seek`](Self::seek) does.
    pub async fn first(&mut self) -> Result<bool> {
        self.seek(0).await
    }

    /// Moves one record back.
    pub async fn previous(&mut self) -> Result<bool> {
        self.go(self.index().and_then(|index| index.checked_sub(1))).await
    }

    /// Moves one record on, or from no record to the first.
    pub async fn next(&mut self) -> Result<bool> {
        self.go(Some(self.index().map_or(0, |index| index + 1))).await
    }

    /// Moves to the last record, which counts the rows.
    pub async fn last(&mut self) -> Result<bool> {
        if self.axis == Axis::Row {
            self.model.count_rows().await?;
        }
        self.go(self.known_records().checked_sub(1)).await
    }

    /// Moves to a record. Gives `false`, and stays, if there is none there or the confirmation hook cancels.
    ///
    /// The record that it leaves is [submitted](Self::submit) first, and an error there also makes it stay. Under
    /// [`SubmitPolicy::Manual`] with no hook to ask, typed text is an error instead.
    pub async fn seek(&mut self, index: usize) -> Result<bool> {
        self.go(Some(index)).await
    }

    /// Leaving can discard a new row, which moves the records after it.
    async fn go(&mut self, target: Option<usize>) -> Result<bool> {
        let (from, had) = (self.index(), self.known_records());
        let Some(mut index) = target else { return Ok(false) };
        if !self.leave().await? {
            return Ok(false);
        }
        if self.known_records() < had && from.is_some_and(|from| from < index) {
            index -= 1;
        }
        if self.axis == Axis::Row {
            self.model.load_row(index).await?;
        }
        let exists = index < self.known_records();
        if exists {
            self.index = Some(index);
        }
        self.load_current().await?;
        Ok(exists)
    }

    /// Whether the current record may be left.
    pub(super) async fn leave(&mut self) -> Result<bool> {
        if self.policy == SubmitPolicy::Manual && self.confirm.is_none() {
            self.check_nothing_typed("leave the record")?;
        }
        self.submit().await
    }

    /// Loads what the fields show. If the current record was the last and is gone, the one before becomes current.
    pub(super) async fn load_current(&mut self) -> Result<()> {
        let Some(index) = self.index else { return Ok(()) };
        if self.axis == Axis::Column {
            let rows = self.fields.iter().map(|(_, row)| *row);
            let Some((first, last)) = rows.clone().min().zip(rows.max()) else { return Ok(()) };
            return self.model.load(first..last.saturating_add(1)).await;
        }
        // Only its own page: reading an earlier one again could shift the record under the typed text.
        let mut index = Some(index);
        while let Some(row) = index {
            self.model.load_row(row).await?;
            if self.model.is_loaded(row) {
                break;
            }
            index = self.known_records().min(row).checked_sub(1);
        }
        self.index = index;
        Ok(())
    }

    fn known_records(&self) -> usize {
        if self.axis == Axis::Row { self.model.row_count() } else { self.model.fields().len() }
    }
}
