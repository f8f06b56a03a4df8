//! Decides which statements run on the runtime's own thread.
//!
//! A hop to a worker costs about ten point reads, but a slow statement must never stall the runtime. So a statement
//! runs on a worker first, and in place only once it has proved quick there.

use std::time::Duration;

use rusqlite::Connection;

const QUICK_STEPS: i32 = 4000;
const QUICK_TIME: Duration = Duration::from_micros(500);
/// In place, a single long step or a user's function is caught only afterwards, by this.
pub(crate) const STALL: Duration = Duration::from_millis(2);

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Pace {
    /// Not known to be quick.
    #[default]
    Slow,
    /// A read, which can be given up and started again on a worker.
    QuickRead,
    /// A write that was quick once; its program has not been looked at yet.
    QuickOnce,
    /// A write whose program has no loop, so that no parameters can make it slow.
    BoundedWrite,
    /// A write whose program loops.
    Unbounded,
}

impl Pace {
    /// The pace after a run on a worker.
    pub(crate) fn after(self, read_only: bool, steps: i32, took: Duration, is_bounded: impl FnOnce() -> bool) -> Self {
        match self {
            Self::Unbounded | Self::BoundedWrite => self,
            _ if !(0..QUICK_STEPS).contains(&steps) || took > QUICK_TIME => Self::Slow,
            _ if read_only => Self::QuickRead,
            Self::QuickOnce if is_bounded() => Self::BoundedWrite,
            Self::QuickOnce => Self::Unbounded,
            _ => Self::QuickOnce,
        }
    }
}

/// Whether the statement's program visits no more than a fixed number of rows.
pub(crate) fn is_bounded(conn: &Connection, sql: &str) -> bool {
    let scan = || {
        let mut explain = conn.prepare(&format!("EXPLAIN {sql}"))?;
        let mut steps = explain.raw_query();
        // Only the counters may be walked, and rows that the statement has just made, such as those for RETURNING.
        // A cursor for the latter is opened at the program's end, so it is matched up afterwards.
        let (mut small, mut temporary, mut walked) = (Vec::new(), Vec::new(), Vec::new());
        let counters: Option<i64> =
            conn.query_row("SELECT max(rootpage) FROM sqlite_schema WHERE name = 'sqlite_sequence'", [], |row| {
                row.get(0)
            })?;
        while let Some(step) = steps.next()? {
            let (cursor, page): (i64, i64) = (step.get(2)?, step.get(3)?);
            match step.get_ref(1)?.as_str().unwrap_or("") {
                "OpenEphemeral" => temporary.push(cursor),
                "OpenRead" | "OpenWrite" if Some(page) == counters => small.push(cursor),
                "OpenRead" | "OpenWrite" | "ReopenIdx" => small.retain(|known| *known != cursor),
                "Next" if small.contains(&cursor) => {}
                "Next" => walked.push(cursor),
                "Prev" | "SorterNext" | "Program" | "Clear" | "Count" | "Yield" | "OpenPseudo" | "ZeroBlob" => {
                    return Ok(false);
                }
                "VOpen" | "VUpdate" | "SetCookie" | "Vacuum" => return Ok(false),
                _ => {}
            }
        }
        Ok::<_, rusqlite::Error>(walked.iter().all(|cursor| temporary.contains(cursor)))
    };
    scan().unwrap_or(false)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_writes_without_loops_are_bounded() {
        let conn = Connection::open_in_memory().unwrap();
        conn.execute_batch("CREATE TABLE t (id INTEGER PRIMARY KEY AUTOINCREMENT, n INT)").unwrap();
        let cases = [
            ("INSERT INTO t (n) VALUES (?) RETURNING id", true),
            ("UPDATE t SET n = n + 1 WHERE id = ?", true),
            ("UPDATE t SET n = 1 WHERE n = ?", false),
            ("DELETE FROM t", false),
            (
                "INSERT INTO t (n) WITH RECURSIVE c(x) AS (SELECT 1 UNION ALL SELECT x + 1 FROM c WHERE x < ?) SELECT x FROM c",
                false,
            ),
            (
                "INSERT INTO t (n) VALUES ((WITH RECURSIVE c(x) AS (SELECT 1 UNION ALL SELECT x + 1 FROM c WHERE x < ?) SELECT max(x) FROM c))",
                false,
            ),
        ];
        for (sql, bounded) in cases {
            assert_eq!(is_bounded(&conn, sql), bounded, "{sql}");
        }
    }
}
