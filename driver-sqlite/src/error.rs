//! SQLite's result codes and messages as portable kinds.

use crossql_core::{Error, ErrorKind};
use rusqlite::ffi;

/// These start the names of the CHECK constraints that stand in for types, and the errors of `crossql_cast`.
pub(crate) const TYPE_MARK: &str = "crossql:type:";
pub(crate) const RANGE_MARK: &str = "crossql:range:";

#[cold]
pub(crate) fn convert(error: rusqlite::Error) -> Error {
    let (code, message) = match &error {
        rusqlite::Error::SqliteFailure(failure, message) => {
            (failure.extended_code, message.clone().unwrap_or_else(|| failure.to_string()))
        }
        rusqlite::Error::SqlInputError { error, msg, .. } => (error.extended_code, msg.clone()),
        rusqlite::Error::MultipleStatement | rusqlite::Error::Empty => {
            return Error::new(ErrorKind::InvalidStatement, error.to_string());
        }
        other => return Error::new(ErrorKind::Other, other.to_string()).with_source(error),
    };
    #[allow(clippy::useless_conversion, reason = "rusqlite 0.43 has a plain integer here")]
    let code = i32::from(code);
    // The source of an input error would repeat the whole statement, with any literals in it.
    let source = rusqlite::Error::SqliteFailure(ffi::Error::new(code), Some(message.clone()));
    describe(code, &message).with_code(code.to_string()).with_source(source)
}

fn describe(code: i32, message: &str) -> Error {
    let subject = message.split_once(": ").map_or("", |(_, subject)| subject);
    for (mark, kind, verdict) in
        [(TYPE_MARK, ErrorKind::Conversion, "is not of"), (RANGE_MARK, ErrorKind::OutOfRange, "does not fit")]
    {
        if let Some(reason) = message.strip_prefix(mark) {
            return Error::new(kind, reason);
        }
        if let Some(data_type) = subject.strip_prefix(mark) {
            return Error::new(kind, format!("a value {verdict} its column's type, {data_type}"));
        }
    }
    let error = Error::new(kind(code, message), message);
    match error.kind() {
        ErrorKind::UniqueViolation | ErrorKind::NotNullViolation => match subject.split_once('.') {
            Some((table, column)) => {
                error.with_table(table).with_column(Some(column).filter(|_| !subject.contains(", ")))
            }
            None => error,
        },
        ErrorKind::CheckViolation => error.with_constraint(subject),
        ErrorKind::UnknownTable => error.with_table(subject),
        _ => error,
    }
}

fn kind(code: i32, message: &str) -> ErrorKind {
    use ErrorKind::*;
    let says = |parts: &[&str]| parts.iter().any(|part| message.contains(part));
    match code {
        ffi::SQLITE_CONSTRAINT_UNIQUE | ffi::SQLITE_CONSTRAINT_PRIMARYKEY | ffi::SQLITE_CONSTRAINT_ROWID => {
            return UniqueViolation;
        }
        ffi::SQLITE_CONSTRAINT_FOREIGNKEY => return ForeignKeyViolation,
        ffi::SQLITE_CONSTRAINT_TRIGGER if says(&["FOREIGN KEY"]) => return ForeignKeyViolation,
        ffi::SQLITE_CONSTRAINT_NOTNULL => return NotNullViolation,
        ffi::SQLITE_CONSTRAINT_CHECK => return CheckViolation,
        ffi::SQLITE_CONSTRAINT_DATATYPE => return Conversion,
        _ => {}
    }
    match code & 0xff {
        ffi::SQLITE_BUSY | ffi::SQLITE_LOCKED => Busy,
        ffi::SQLITE_INTERRUPT => Cancelled,
        ffi::SQLITE_READONLY => ReadOnly,
        ffi::SQLITE_PERM | ffi::SQLITE_AUTH => PermissionDenied,
        ffi::SQLITE_TOOBIG => OutOfRange,
        ffi::SQLITE_MISMATCH => Conversion,
        ffi::SQLITE_ERROR | ffi::SQLITE_SCHEMA => match message {
            _ if message.starts_with("no such table") || message.starts_with("no such view") => UnknownTable,
            _ if message.starts_with("no such column") || says(&["has no column named", "unknown column"]) => {
                UnknownColumn
            }
            _ if says(&["syntax error", "unrecognized token", "incomplete input"]) => Syntax,
            _ if says(&["already exists", "duplicate column name", "there is already"]) => AlreadyExists,
            _ if says(&["integer overflow"]) => OutOfRange,
            _ if says(&["malformed JSON"]) => Conversion,
            _ => InvalidStatement,
        },
        _ => Other,
    }
}
