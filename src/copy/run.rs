//! Carrying out a plan, all or nothing.

use std::future::pending;
use std::pin::pin;

use futures_util::future::{BoxFuture, Either, select};

use super::ddl::{Ddl, Step, remove};
use super::job::{Job, in_table};
use super::{Plan, Progress, Report, Stage, Watcher, orphan};
use crate::{Error, ErrorKind, Executor, Feature, Name, Result, Statement, count_all, table};

struct Run<'a> {
    from: &'a Executor,
    jobs: &'a mut [Job],
    ddl: &'a Ddl,
    watcher: Option<Watcher>,
    created: Vec<Name>,
}

pub(super) async fn run(plan: Plan) -> Result<Report> {
    let Plan { snapshot, to, mut jobs, ddl, watcher, stop, .. } = plan;
    let stop = stop.unwrap_or_else(|| Box::pin(pending()));
    let mut run = Run { from: &snapshot, jobs: &mut jobs, ddl: &ddl, watcher, created: Vec::new() };
    let mut result = to.change_schema(async |scope| run.until(stop, scope).await).await;
    let created = run.created;
    if result.is_err() && !to.has_feature(Feature::TransactionalDdl) {
        // A statement that was cut short may still be adding a key the first time.
        if remove(&to, &created).await.is_err()
            && let Err(stuck) = remove(&to, &created).await
        {
            let names: Vec<String> = created.iter().map(Name::to_string).collect();
            let context =
                format!("the copy failed, and its tables {} could not be removed ({stuck})", super::listed(&names));
            result = result.map_err(|error| error.context(context));
        }
    }
    let result = match result {
        Err(error) if error.kind() == ErrorKind::ForeignKeyViolation && error.column().is_none() => {
            Err(orphan::explain(error, &jobs, &snapshot).await)
        }
        other => other,
    };
    let _ = snapshot.rollback().await;
    result
}

impl Run<'_> {
    async fn until(&mut self, stop: BoxFuture<'static, ()>, to: &Executor) -> Result<Report> {
        // These are not cut short, so that we know which tables are ours.
        for step in &self.ddl.tables {
            send(step, to).await?;
            self.created.push(step.table.clone());
        }
        match select(stop, pin!(self.fill(to))).await {
            Either::Left(_) => Err(Error::new(ErrorKind::Cancelled, "the copy was stopped")),
            Either::Right((result, _)) => result,
        }
    }

    async fn fill(&mut self, to: &Executor) -> Result<Report> {
        for job in self.jobs.iter_mut() {
            job.adopt(&to.record(&job.name).await?);
        }
        let transaction = to.begin().await?;
        let report = self.load(&transaction).await?;
        transaction.commit().await?;
        for step in &self.ddl.after_rows {
            let rows = report.tables().find(|(name, _)| **name == step.table).map_or(0, |(_, rows)| rows);
            ticker(&mut self.watcher, &step.table, Stage::Indexing, rows)(rows);
            send(step, to).await?;
        }
        Ok(report)
    }

    async fn load(&mut self, to: &Executor) -> Result<Report> {
        let mut digests = Vec::new();
        for job in self.jobs.iter() {
            let total = match self.watcher {
                Some(_) => table(&job.name).select([count_all()]).fetch_one(self.from).await?,
                None => 0,
            };
            let mut tick = ticker(&mut self.watcher, &job.name, Stage::Loading, total);
            tick(0);
            digests.push(job.load(self.from, to, &mut tick).await.map_err(|error| job.own(error))?);
        }
        for job in self.jobs.iter() {
            job.link(self.from, to).await.map_err(|error| job.own(error))?;
        }
        let mut tables = Vec::new();
        for (job, sent) in self.jobs.iter().zip(&digests) {
            let mut tick = ticker(&mut self.watcher, &job.name, Stage::Verifying, sent.rows);
            job.verify(to, sent, &mut tick).await.map_err(|error| job.own(error))?;
            to.sync_counter(&job.name).await.map_err(|error| job.own(error))?;
            tables.push((job.name.clone(), sent.rows));
        }
        Ok(Report { tables })
    }
}

fn ticker(watcher: &mut Option<Watcher>, table: &Name, stage: Stage, total: u64) -> impl FnMut(u64) + Send {
    move |done| watcher.iter_mut().for_each(|watcher| watcher(Progress { table, stage, done, total }))
}

async fn send(step: &Step, to: &Executor) -> Result<()> {
    step.query.clone().execute(to).await.map(drop).map_err(|error| in_table(&step.table, error))
}
