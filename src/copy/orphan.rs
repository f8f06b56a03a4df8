//! Finding the row that keeps a foreign key from being added.

use super::job::Job;
use super::listed;
use crate::{Error, ErrorKind, Executor, Row, Statement, col, exists, table, val};

const PARENT: &str = "crossql_parent";

/// A better error than `refusal`, if the source has a row without its parent. Engines name at most the table.
pub(super) async fn explain(refusal: Error, jobs: &[Job], from: &Executor) -> Error {
    for job in jobs {
        for key in job.target.foreign_keys() {
            let Ok(mut orphans) = job.select_source(from) else { continue };
            let mut parents = table(key.parent()).alias(PARENT).select([val(1)]);
            for (own, theirs) in key.columns().iter().zip(key.parent_columns()) {
                parents = parents.filter(col((PARENT, theirs)).eq(col((job.name.name(), own))));
                orphans = orphans.filter(!col(own).is_null());
            }
            if let Ok(Some(row)) = orphans.filter(!exists(parents)).limit(1).fetch_optional::<Row>(from).await {
                let (columns, parent) = (listed(key.columns()), key.parent());
                let message = format!("{columns} refers to no row of `{parent}`; mend or delete the row in the source");
                let error = Error::new(ErrorKind::ForeignKeyViolation, message).with_source(refusal);
                return job.blame(error, &row, key.columns().first().map(String::as_str));
            }
        }
    }
    refusal
}
