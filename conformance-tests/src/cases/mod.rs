//! The cases, by area. They use only the public API and name no backend.

mod bulk;
mod cancellation;
mod concurrency;
mod cursors;
mod ddl;
mod errors;
mod expressions;
mod filters;
mod fixtures;
mod identifiers;
mod introspection;
mod literals;
mod locks;
mod notifications;
mod placeholders;
mod pool;
mod reading;
mod returning;
mod savepoints;
mod scripts;
mod selects;
mod transactions;
mod upsert;
mod values;
mod writes;

use crate::case::Case;

pub(crate) fn all() -> Vec<Case> {
    [
        values::cases(),
        reading::cases(),
        literals::cases(),
        identifiers::cases(),
        placeholders::cases(),
        scripts::cases(),
        expressions::cases(),
        filters::cases(),
        selects::cases(),
        writes::cases(),
        returning::cases(),
        upsert::cases(),
        bulk::cases(),
        ddl::cases(),
        introspection::cases(),
        errors::cases(),
        transactions::cases(),
        savepoints::cases(),
        concurrency::cases(),
        cancellation::cases(),
        pool::cases(),
        cursors::cases(),
        notifications::cases(),
        locks::cases(),
    ]
    .concat()
}
