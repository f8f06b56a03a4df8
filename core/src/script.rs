//! Several statements, run in order on one connection.

use futures_core::future::BoxFuture;

use crate::driver::{Query, Sink};
use crate::text::classify::{Class, classify};
use crate::text::split::{Piece, split};
use crate::{Error, Executor, Feature, Outcome, Result, Statement};

/// A script as a [`Statement`], for when its rows are wanted. Otherwise see [`Executor::run_script`].
///
/// [`cursors`](Statement::cursors) gives one result for each statement that has columns.
pub fn script(text: &str) -> Script<'_> {
    Script(text)
}

/// Several statements with no parameters, from [`script`].
#[derive(Debug, Clone, Copy)]
#[must_use = "a script does nothing until it is run"]
pub struct Script<'a>(&'a str);

impl Executor {
    /// Runs the statements of a script in order, on one connection, and stops at the first error, which has the
    /// [`line`](Error::line). The text is sent as it is: it has no placeholders.
    ///
    /// Statements before the error stay done, unless the script runs in a transaction or has its own `BEGIN`,
    /// which is then rolled back.
    pub async fn run_script(&self, text: &str) -> Result<()> {
        script(text).execute(self).await.map(drop)
    }
}

impl Statement for Script<'_> {
    async fn run(self, db: &Executor, sink: &mut Sink) -> Result<Outcome> {
        let guard = db.guard();
        guard.settle(run(self.0, db, sink).await)
    }
}

fn run<'a>(text: &'a str, db: &'a Executor, sink: &'a mut Sink) -> BoxFuture<'a, Result<Outcome>> {
    crate::exec::compiled_once(async move {
        let statements = plan(text, db)?;
        let mut held = db.script_scope(sink).await?;
        let mut total = 0;
        for (piece, class) in statements {
            held.note(class);
            let done = held.send(Query::new(piece.sql, Vec::new(), class.effect()).one_off(), sink).await;
            match done {
                Ok(done) => total += done.rows_affected(),
                Err(error) => return Err(held.fail(error.at_line(piece.line)).await),
            }
            sink.next_result();
        }
        held.finish().await?;
        Ok(Outcome::new(total))
    })
}

/// Splits the script and refuses, before anything runs, what would leak or quietly commit a transaction.
fn plan<'a>(text: &'a str, db: &Executor) -> Result<Vec<(Piece<'a>, Class)>> {
    let lexicon = db.dialect().lexicon();
    let statements: Vec<_> =
        split(text, lexicon)?.into_iter().map(|piece| (piece, classify(piece.sql, lexicon))).collect();
    let mut begun = None;
    for (piece, class) in &statements {
        let allowed = match (class, begun) {
            _ if db.in_transaction() => db.admit(*class),
            (Class::Begin, Some(_)) => Err(Error::invalid("the script's own transaction is already open")),
            (Class::Savepoint, None) => Err(Error::invalid("a savepoint needs a BEGIN before it")),
            (_, Some(_)) if class.commits_implicitly() && !db.has_feature(Feature::TransactionalDdl) => {
                Err(Error::unsupported("this would commit the script's transaction halfway; move it before the BEGIN"))
            }
            _ => Ok(()),
        };
        allowed.map_err(|error| error.at_line(piece.line))?;
        match class {
            Class::Begin => begun = Some(piece.line),
            Class::End => begun = None,
            _ => {}
        }
    }
    match begun {
        Some(line) => Err(Error::invalid("the script begins a transaction and never commits it").at_line(line)),
        None => Ok(statements),
    }
}
