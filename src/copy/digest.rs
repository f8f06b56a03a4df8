//! A fingerprint of a table's content that does not depend on the order of its rows or on the backend.

use std::hash::{DefaultHasher, Hash, Hasher};

use super::job::{Column, Job};
use super::listed;
use crate::serde_json::{self, Value as Json};
use crate::{Decimal, Error, ErrorKind, Result, Type, Value};

#[derive(PartialEq, Eq)]
pub(super) struct Digest {
    pub(super) rows: u64,
    /// The sum of the rows' hashes, which tells whether cells stayed together.
    whole: u64,
    /// The sum of each column's hashes, which tells where a difference is.
    columns: Vec<u64>,
}

impl Digest {
    pub(super) fn new(job: &Job) -> Self {
        Self { rows: 0, whole: 0, columns: vec![0; job.columns.len()] }
    }

    /// Adds a row whose values have the types of the target's columns.
    pub(super) fn add(&mut self, columns: &[Column], values: &[Value]) {
        let mut row = DefaultHasher::new();
        for ((column, value), sum) in columns.iter().zip(values).zip(&mut self.columns) {
            let mut cell = DefaultHasher::new();
            hash(column.target.data_type(), value, &mut cell);
            let cell = cell.finish();
            *sum = sum.wrapping_add(cell);
            row.write_u64(cell);
        }
        self.rows += 1;
        self.whole = self.whole.wrapping_add(row.finish());
    }

    /// Refuses a table that does not hold what was sent.
    pub(super) fn check(&self, stored: &Self, job: &Job) -> Result<()> {
        if self == stored {
            return Ok(());
        }
        let sums = job.columns.iter().zip(self.columns.iter().zip(&stored.columns));
        let names: Vec<String> =
            sums.filter(|(_, (a, b))| a != b).map(|(column, _)| column.name().to_owned()).collect();
        let what = match &names[..] {
            _ if self.rows != stored.rows => {
                format!("{} rows were sent, and the target has {}", self.rows, stored.rows)
            }
            [] => "the target has the values that were sent, but in other rows".to_owned(),
            _ => format!("the target does not hold what was sent in {}", listed(&names)),
        };
        let message =
            format!("verification failed: {what}; a trigger, the column's type or another writer can do that");
        Err(Error::new(ErrorKind::Other, message))
    }
}

fn hash(data_type: &Type, value: &Value, state: &mut DefaultHasher) {
    match (data_type, value) {
        (_, Value::Null) => {}
        (Type::Other(_), _) => value.to_string().hash(state),
        (Type::Json, Value::Text(text)) => match serde_json::from_str(text) {
            Ok(json) => hash_json(&json, state),
            Err(_) => text.hash(state),
        },
        (_, Value::Json(json)) => hash_json(json, state),
        (_, Value::Int(number)) => number.hash(state),
        // Adding zero makes the two zeros one, as some engines do.
        (_, Value::Float(number)) => (!number.is_nan()).then(|| (number + 0.0).to_bits()).hash(state),
        (_, Value::Decimal(number)) => number.hash(state),
        (_, Value::Bool(flag)) => flag.hash(state),
        (_, Value::Text(text)) => text.hash(state),
        (_, Value::Bytes(bytes)) => bytes.hash(state),
        (_, Value::Date(date)) => date.hash(state),
        (_, Value::DateTime(civil)) => civil.hash(state),
        (_, Value::Timestamp(instant)) => instant.hash(state),
        (_, Value::Uuid(uuid)) => uuid.hash(state),
        (_, Value::Array(items)) => {
            items.len().hash(state);
            for item in items {
                item.is_null().hash(state);
                hash(data_type, item, state);
            }
        }
        _ => value.to_string().hash(state),
    }
}

/// An engine may sort an object's keys and respell its numbers.
fn hash_json(json: &Json, state: &mut DefaultHasher) {
    std::mem::discriminant(json).hash(state);
    match json {
        Json::Number(number) => number.to_string().parse::<Decimal>().ok().hash(state),
        Json::Array(items) => {
            items.len().hash(state);
            items.iter().for_each(|item| hash_json(item, state));
        }
        Json::Object(members) => {
            let mut members: Vec<_> = members.iter().collect();
            members.sort_by_key(|(key, _)| *key);
            members.len().hash(state);
            for (key, member) in members {
                key.hash(state);
                hash_json(member, state);
            }
        }
        other => other.hash(state),
    }
}
