//! `crossql query` and `crossql run`.

use std::io::{self, IsTerminal, Read};

use crossql::driver::{Dialect, Effect, Sink};
use crossql::sqlite::SqliteDialect;
use crossql::{Executor, Features, Outcome, Row, RowStream, Sql, Statement, script, sql};
use futures_util::{FutureExt, StreamExt};

use crate::args::{Query, Script};
use crate::encoding::decode;
use crate::failure::{Failure, Result};
use crate::location::Access;
use crate::output::Printer;
use crate::terminal::{counted, say};

pub async fn query(query: Query) -> Result<()> {
    let statement = query.params.into_iter().fold(sql(&query.sql), |sql, (name, value)| sql.bind_named(&name, value));
    let effect =
        |dialect: &dyn Dialect| statement.to_sql(dialect, Features::default()).map(|query| query.effect()).ok();
    let access =
        if effect(&SqliteDialect::new()) == Some(Effect::Schema) { Access::MayCreate } else { Access::Existing };
    let work = async |db: &crossql::Database| {
        let (effect, mut outcome) = (effect(db.dialect()), Outcome::default());
        let mut printer = Printer::new(query.layout);
        let rows = Noting(statement.clone(), &mut outcome).stream(db);
        let count = print(rows, &mut printer, effect.unwrap_or(Effect::Other)).await?;
        // A stream of no rows does not tell its columns.
        if count == 0
            && effect == Some(Effect::Read)
            && let Ok(prepared) = db.prepare(&query.sql).await
        {
            printer.start(prepared.columns().iter().map(|column| column.name()))?;
            printer.finish()?;
        }
        match effect {
            Some(Effect::Write) => say(format_args!("{} affected", counted(outcome.rows_affected(), "row"))),
            Some(Effect::Read) if io::stdout().is_terminal() => say(counted(count, "row")),
            _ => {}
        }
        Ok(())
    };
    query.url.with(access, work).await
}

pub async fn run(run: Script) -> Result<()> {
    let (name, bytes) = if run.file.as_os_str() == "-" {
        let mut bytes = Vec::new();
        ("standard input".to_owned(), io::stdin().read_to_end(&mut bytes).map(|_| bytes))
    } else {
        (format!("`{}`", run.file.display()), std::fs::read(&run.file))
    };
    let text = bytes.map_err(|error| error.to_string()).and_then(|bytes| decode(&bytes, run.encoding));
    let text = text.map_err(|why| format!("cannot read {name}: {why}"))?;
    let work = async |db: &crossql::Database| match print(
        script(&text).stream(db),
        &mut Printer::new(run.layout),
        Effect::Other,
    )
    .await
    {
        Err(Failure::Message(message)) => Err(format!("{name}: {message}").into()),
        other => other.map(drop),
    };
    run.url.with(Access::MayCreate, work).await
}

/// Prints the rows as they come, and counts them. Only a read is cut short when the output fails.
async fn print(mut rows: RowStream<'_, Row>, printer: &mut Printer, effect: Effect) -> Result<u64> {
    let (mut count, mut first, mut printed) = (0, None::<Row>, Ok(()));
    let ended = loop {
        let next = match rows.next().now_or_never() {
            Some(next) => next,
            None => {
                printed = printed.and_then(|()| printer.flush());
                rows.next().await
            }
        };
        let row = match next {
            Some(Ok(row)) => row,
            Some(Err(error)) => break Err(error),
            None => break Ok(()),
        };
        count += 1;
        // The rows of one result share their list of columns.
        if !first.as_ref().is_some_and(|first| std::ptr::eq(first.columns(), row.columns())) {
            printed = printed.and_then(|()| printer.start(row.columns().iter().map(|column| column.name())));
            first = Some(row.clone());
        }
        let cells = (0..row.columns().len()).map(|at| row.get_ref(at)).collect::<crossql::Result<Vec<_>>>()?;
        printed = printed.and_then(|()| printer.row(&cells));
        if printed.is_err() && effect == Effect::Read {
            break Ok(());
        }
        // Rows that are always ready must not keep Ctrl-C from being seen.
        tokio::task::coop::consume_budget().await;
    };
    printed = printed.and_then(|()| printer.finish());
    ended?;
    printed?;
    Ok(count)
}

/// Keeps the outcome of a statement, which a stream drops.
struct Noting<'a>(Sql, &'a mut Outcome);

impl Statement for Noting<'_> {
    async fn run(self, db: &Executor, sink: &mut Sink) -> crossql::Result<Outcome> {
        *self.1 = self.0.run(db, sink).await?;
        Ok(*self.1)
    }
}
