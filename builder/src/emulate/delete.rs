//! DELETE ... RETURNING: a locking read of the keys and the wanted columns, then a delete by key.

use crossql_core::driver::Sink;
use crossql_core::{Executor, Feature, Result};

use super::key::{Found, KEYS_AT_ONCE, Key};
use super::{Need, Steps, Written};
use crate::render;
use crate::{Delete, table};

impl Steps for Delete {
    async fn attempt(&self, db: &Executor) -> Result<Written> {
        let need = Need {
            table: self.table.target()?,
            feature: Feature::DeleteReturning,
            action: "return the deleted rows of",
        };
        let (_, key) = need.plan(db, |record| Key::of(need, record, |_| true)).await?;
        let mut select = key.select(&self.returning)?.for_update();
        select.filter = self.selection.filter.clone();
        let found = Found::read(db, select, key.columns.len(), None).await?;
        for keys in found.keys().chunks(KEYS_AT_ONCE) {
            let deleted =
                render::send(&table(need.table).delete().filter(key.is_among(keys)), db, &mut Sink::default()).await?;
            // Fewer is right if a cascade from one of these rows got to another first.
            let remaining =
                || Found::read(db, table(need.table).select(&key.columns).filter(key.is_among(keys)), 0, None);
            let count = usize::try_from(deleted.rows_affected()).unwrap_or(usize::MAX);
            if count > keys.len()
                || (count < keys.len() && (count == 0 && found.len() <= KEYS_AT_ONCE || remaining().await?.len() > 0))
            {
                return Err(key.lost(db));
            }
        }
        let batches = vec![found.without_keys()];
        Ok(Written { count: found.len() as u64, batches })
    }
}
