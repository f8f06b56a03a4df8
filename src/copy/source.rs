//! Which tables the source has, and how to read their columns without loss.

use futures_util::TryStreamExt;

use super::Omissions;
use super::job::{Column, Job, Reading, has_rows};
use crate::{
    Error, ErrorKind, Executor, Feature, Field, Name, RecordKind, Result, Row, Statement, TableKind, Type, ValueRef,
    col, table,
};

/// One job for each table, whose target is so far described as the source is.
pub(super) async fn read(
    from: &Executor,
    named: &[Name],
    data_only: bool,
    omissions: &mut Omissions,
) -> Result<Vec<Job>> {
    let mut names = named.to_vec();
    if named.is_empty() {
        for name in from.tables(TableKind::Table).await? {
            match name.qualifier() {
                Some(_) => omissions.add(&name, "it is outside the default schema, and is copied only if named"),
                None => names.push(name),
            }
        }
        if !data_only {
            from.tables(TableKind::View).await?.iter().for_each(|view| omissions.add(view, "a view is not carried"));
        }
    }
    names.sort();
    names.dedup();

    let mut jobs = Vec::new();
    for name in names {
        let record = from.record(&name).await?;
        // An engine may take the snapshot only at the first read. This also keeps the table from being altered.
        has_rows(from, &name).await?;
        if record.kind() == RecordKind::View {
            let message = format!("`{name}` is a view, and only tables are copied");
            return Err(Error::new(ErrorKind::Unsupported, message).with_table(name.name()));
        }
        if record.kind() == RecordKind::NonTransactional {
            omissions.add(&name, "it has no transactions, so its rows are read as they are and not from the snapshot");
        }
        let mut columns = Vec::new();
        for field in record.fields() {
            columns.push(column(from, &name, field).await?);
        }
        jobs.push(Job::new(name, record, columns));
    }
    Ok(jobs)
}

async fn column(from: &Executor, name: &Name, field: &Field) -> Result<Column> {
    let (portable, reading) = match field.data_type() {
        Type::Other(_) => survey(from, name, field).await?,
        Type::Array(element) if matches!(**element, Type::Other(_)) => (Type::Text, Reading::AsText),
        decimal @ Type::Decimal(..) if !from.has_feature(Feature::ExactDecimals) => {
            (decimal.clone(), Reading::Unrounded)
        }
        portable => (portable.clone(), Reading::Plain),
    };
    Ok(Column { source: field.clone(), target: field.clone(), portable, reading, deferred: false })
}

/// The portable type that holds every value of a column whose own type is not portable, or that has none.
async fn survey(from: &Executor, name: &Name, field: &Field) -> Result<(Type, Reading)> {
    let mut rows = table(name).select([field.name()]).filter(!col(field.name()).is_null()).stream::<Row>(from);
    let mut found: Option<(Type, Reading)> = None;
    // The stream is read to its end: stopping it could cancel the statement, and the snapshot with it.
    while let Some(row) = rows.try_next().await? {
        let own = match row.get_ref(0)? {
            ValueRef::Int(_) => (Type::BigInt, Reading::Plain),
            ValueRef::Float(_) => (Type::Double, Reading::Plain),
            ValueRef::Bytes(_) => (Type::Bytes, Reading::Plain),
            ValueRef::Other(_) | ValueRef::Array(_) => (Type::Text, Reading::AsText),
            _ => (Type::Text, Reading::Plain),
        };
        found = Some(match found {
            None => own,
            Some(known) if known == own || known.1 == Reading::AsText => known,
            Some((known, _)) if known.is_number() && own.0.is_number() => (Type::Double, Reading::Plain),
            Some(_) => (Type::Text, own.1),
        });
    }
    Ok(found.unwrap_or((Type::Text, Reading::Plain)))
}
