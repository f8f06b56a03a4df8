//! The statements that a case sends, taken from their spans.

use std::cell::RefCell;
use std::fmt::Debug;

use tracing::field::Field;
use tracing::span::{Attributes, Id, Record};
use tracing::{Event, Metadata, Subscriber};

thread_local!(static SENT: RefCell<Vec<String>> = const { RefCell::new(Vec::new()) });

struct Recorder;

pub fn install() {
    tracing::subscriber::set_global_default(Recorder).unwrap();
}

/// The statements that this thread has sent since the last call.
pub fn sent() -> Vec<String> {
    SENT.take()
}

impl Subscriber for Recorder {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        metadata.target() == "crossql" && metadata.name() == "statement"
    }

    fn new_span(&self, _: &Attributes<'_>) -> Id {
        Id::from_u64(1)
    }

    fn record(&self, _: &Id, values: &Record<'_>) {
        values.record(&mut |field: &Field, value: &dyn Debug| {
            if field.name() == "sql" {
                SENT.with_borrow_mut(|sent| sent.push(format!("{value:?}")));
            }
        });
    }

    fn record_follows_from(&self, _: &Id, _: &Id) {}
    fn event(&self, _: &Event<'_>) {}
    fn enter(&self, _: &Id) {}
    fn exit(&self, _: &Id) {}
}
