//! `crossql copy`.

use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::time::Duration;

use crossql::copy::{Plan, Progress, Stage, Transfer};
use crossql::{Database, ErrorKind};
use indicatif::{ProgressBar, ProgressStyle};

use crate::args::{Copy, Layout};
use crate::failure::{Failure, Result};
use crate::interrupt;
use crate::location::{Access, table_named};
use crate::output::Printer;
use crate::terminal::{counted, escape, say};

pub async fn copy(copy: Copy) -> Result<()> {
    let from = copy.from_url.clone().password_from("CROSSQL_FROM_PASSWORD").open(Access::Existing).await?;
    let target = copy.to_url.clone().password_from("CROSSQL_TO_PASSWORD");
    let new_file = target.missing_file();
    let to = match &new_file {
        _ if copy.data_only => target.open(Access::Existing).await?,
        Some(_) if copy.dry_run => crossql::connect("sqlite::memory:").await?,
        _ => target.open(Access::MayCreate).await?,
    };
    let result = transfer(&copy, &from, &to).await;
    tokio::join!(from.close(), to.close());
    if let Some(path) = new_file.filter(|_| result.is_err() && !copy.dry_run) {
        remove_database(&path);
    }
    match result? {
        Some(rows) => Ok(Printer::new(Layout::default()).counts(["table", "rows"], &rows)?),
        None => Ok(()),
    }
}

/// Each table with its number of rows, unless this is a dry run.
async fn transfer(copy: &Copy, from: &Database, to: &Database) -> Result<Option<Vec<(String, u64)>>> {
    let mut interrupted = Box::pin(interrupt::signal());
    let plan = tokio::select! {
        () = &mut interrupted => return Err(Failure::Interrupted),
        plan = plan(copy, from, to) => plan?,
    };
    plan.omissions().iter().for_each(|omission| say(format_args!("note: {omission}")));
    if !copy.data_only {
        say("note: CHECK constraints, collations, comments, routines and privileges are never carried");
    }
    if copy.dry_run {
        plan.tables().filter(|_| copy.data_only).for_each(|table| say(format_args!("would fill `{table}`")));
        let mut out = io::stdout();
        for statement in plan.statements() {
            writeln!(out, "{};", if out.is_terminal() { escape(statement) } else { statement.into() })?;
        }
        return Ok(None);
    }
    let (mut plan, bar) = (plan.stop_on(interrupted), ProgressBar::no_length());
    if !bar.is_hidden() {
        plan = plan.on_progress(show_on(bar.clone()));
    }
    let result = plan.run().await;
    bar.finish_and_clear();
    let report = match result {
        Err(error) if error.kind() == ErrorKind::Cancelled && error.code().is_none() => {
            say(error);
            return Err(Failure::Interrupted);
        }
        other => other?,
    };
    let tables: Vec<_> = report.tables().map(|(name, rows)| (name.to_string(), rows)).collect();
    say(format_args!(
        "copied and verified {} in {}",
        counted(report.rows(), "row"),
        counted(tables.len() as u64, "table")
    ));
    Ok(Some(tables))
}

async fn plan(copy: &Copy, from: &Database, to: &Database) -> Result<Plan> {
    let mut transfer = Transfer::new(from, to);
    for typed in &copy.tables {
        transfer = transfer.table(table_named(from, typed).await?);
    }
    let plan = if copy.data_only { transfer.data_only() } else { transfer }.plan().await?;
    if plan.tables().next().is_none() {
        return Err("the source has no tables in its default schema".to_owned().into());
    }
    Ok(plan)
}

fn show_on(bar: ProgressBar) -> impl FnMut(Progress<'_>) + Send {
    let style = ProgressStyle::with_template("{msg:32!} {wide_bar} {human_pos}/{human_len} rows {elapsed}");
    bar.set_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    bar.enable_steady_tick(Duration::from_millis(250));
    move |progress| {
        let doing = match progress.stage() {
            Stage::Loading => "copying",
            Stage::Verifying => "verifying",
            _ => "indexing",
        };
        bar.set_length(progress.total());
        bar.set_position(progress.done());
        bar.set_message(format!("{doing} {}", escape(&progress.table().to_string())));
    }
}

fn remove_database(path: &Path) {
    for suffix in ["", "-wal", "-shm", "-journal"] {
        let mut file = path.as_os_str().to_owned();
        file.push(suffix);
        let _ = std::fs::remove_file(file);
    }
}
