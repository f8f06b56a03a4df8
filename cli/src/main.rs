//! The `crossql` command: a thin program over the library's public API. `docs/cli.md` is its manual.

mod args;
mod copy;
mod edit;
mod encoding;
mod failure;
mod inspect;
mod interrupt;
mod location;
mod output;
mod query;
mod terminal;

use std::process::ExitCode;

use clap::Parser;

use crate::args::{Arguments, Command};
use crate::failure::{Failure, Result};
use crate::location::Access;

#[tokio::main(worker_threads = 2)]
async fn main() -> ExitCode {
    run(Arguments::parse().command).await.map_or_else(Failure::report, |()| ExitCode::SUCCESS)
}

async fn run(command: Command) -> Result<()> {
    match command {
        Command::Query(query) => query::query(query).await,
        Command::Run(script) => query::run(script).await,
        Command::Tables { url, layout } => {
            url.with(Access::Existing, async |db| inspect::tables(db, layout).await).await
        }
        Command::Describe { url, table } => {
            url.with(Access::Existing, async |db| inspect::describe(db, &table).await).await
        }
        Command::Features { url, layout } => url.with(Access::Existing, async |db| inspect::features(db, layout)).await,
        Command::Edit { url, table } => url.with(Access::Existing, async |db| edit::edit(db, &table).await).await,
        Command::Copy(copy) => copy::copy(copy).await,
    }
}
