//! The statements that make the new tables, and those that take them away again.

use std::collections::HashSet;

use super::Omissions;
use super::job::{Job, find};
use crate::driver::{Effect, Query, Term, fill};
use crate::{Executor, Feature, ForeignKey, Name, Result, Statement, TableKind, table};

/// Starts the name that one engine makes up for a unique constraint, and lets nobody else use.
const MADE_UP: &str = "sqlite_autoindex_";

pub(super) struct Step {
    pub(super) table: Name,
    pub(super) query: Query,
}

#[derive(Default)]
pub(super) struct Ddl {
    pub(super) tables: Vec<Step>,
    /// Indexes, then foreign keys. Adding them last is quicker, and lets rows and tables come in any order.
    pub(super) after_rows: Vec<Step>,
}

impl Ddl {
    pub(super) async fn write(jobs: &[Job], to: &Executor, omissions: &mut Omissions) -> Result<Self> {
        let (mut ddl, mut foreign_keys) = (Self::default(), Vec::new());
        let mut names = Names::in_use(jobs, to).await?;
        for job in jobs {
            let (name, record) = (&job.name, &job.target);
            let step = |query: Result<Query>| {
                query.map(|query| Step { table: name.clone(), query }).map_err(|error| job.own(error))
            };
            let fields = job.columns.iter().map(|column| column.target.clone());
            let mut create = fields.fold(table(name).create(), |create, field| create.field(field));
            if let Some(key) = record.primary_index() {
                create = create.primary_key(key.columns());
            }
            for index in record.indexes() {
                if index.is_unique() && index.name().starts_with(MADE_UP) {
                    create = create.unique(index.columns());
                    continue;
                }
                let own = names.for_index(name, index.name(), to);
                if own != index.name() {
                    omissions
                        .add(name, format!("the index `{}` becomes `{own}`: its name cannot be used", index.name()));
                }
                let mut statement = table(name).create_index(own, index.columns()).record(record);
                if index.is_unique() {
                    (create, statement) = (create.reserve_key(index.columns()), statement.unique());
                }
                ddl.after_rows.push(step(statement.to_sql(to.dialect(), to.features()))?);
            }
            for key in record.foreign_keys() {
                let key = names.for_key(job, key, to, omissions);
                if to.has_feature(Feature::AlterTable) {
                    create = create.reserve_key(key.columns());
                    foreign_keys.push(step(table(name).add_foreign_key(key).to_sql(to.dialect(), to.features()))?);
                } else {
                    create = create.foreign_key(key);
                }
            }
            ddl.tables.push(step(create.to_sql(to.dialect(), to.features()))?);
        }
        ddl.after_rows.extend(foreign_keys);
        Ok(ddl)
    }
}

/// The names that are taken, in lower case. Some engines want them unique in the table, and others in the schema.
struct Names {
    indexes: HashSet<String>,
    keys: HashSet<String>,
}

impl Names {
    async fn in_use(jobs: &[Job], to: &Executor) -> Result<Self> {
        let indexes = jobs.iter().map(|job| job.name.name().to_lowercase()).collect();
        let mut names = Self { indexes, keys: HashSet::new() };
        for name in to.tables(TableKind::Table).await?.iter().filter(|name| name.qualifier().is_none()) {
            // A table that this user may not describe only risks a clash, which the engine will report.
            let record = to.record(name).await.unwrap_or_default();
            names.indexes.insert(name.name().to_lowercase());
            names.indexes.extend(record.indexes().iter().map(|index| index.name().to_lowercase()));
            names.keys.extend(record.foreign_keys().iter().filter_map(ForeignKey::name).map(str::to_lowercase));
        }
        Ok(names)
    }

    fn for_index(&mut self, table: &Name, wanted: &str, to: &Executor) -> String {
        if to.dialect().escape_identifier(wanted).is_ok() && self.indexes.insert(wanted.to_lowercase()) {
            return wanted.to_owned();
        }
        let long = format!("{}_{wanted}", table.name());
        let stem = &long[..long.floor_char_boundary(56)];
        let (mut name, mut number) = (stem.to_owned(), 1);
        while !self.indexes.insert(name.to_lowercase()) {
            number += 1;
            name = format!("{stem}_{number}");
        }
        name
    }

    fn for_key(&mut self, job: &Job, key: &ForeignKey, to: &Executor, omissions: &mut Omissions) -> ForeignKey {
        let Some(name) = key.name() else { return key.clone() };
        // An engine that indexes only the start of text makes a second index for the key, under the key's name.
        let is_cut = |column: &String| {
            let spelled = |field: &crate::Field| to.dialect().spell(Term::IndexColumn(field.data_type()));
            job.target.field(column).is_some_and(|field| spelled(field).is_ok_and(|text| text != "{0}"))
        };
        let clashes = self.indexes.contains(&name.to_lowercase()) && key.columns().iter().any(is_cut);
        if !clashes && to.dialect().escape_identifier(name).is_ok() && self.keys.insert(name.to_lowercase()) {
            return key.clone();
        }
        omissions.add(&job.name, format!("the foreign key `{name}` gets a new name: its own cannot be used"));
        ForeignKey::new(key.columns(), key.parent(), key.parent_columns())
            .on_delete(key.delete_action())
            .on_update(key.update_action())
    }
}

/// Drops tables that no rollback takes away. Their foreign keys go first, since they may form a cycle.
pub(super) async fn remove(to: &Executor, tables: &[Name]) -> Result<()> {
    let dialect = to.dialect();
    let template = dialect.spell(Term::DropForeignKey)?;
    for name in tables.iter().filter(|_| !template.is_empty()) {
        let record = find(to, name).await?.unwrap_or_default();
        for key in record.foreign_keys().iter().filter_map(ForeignKey::name) {
            let text = fill(&template, &[&dialect.escape_name(name)?, &dialect.escape_identifier(key)?]);
            Query::new(text, Vec::new(), Effect::Schema).execute(to).await?;
        }
    }
    for name in tables.iter().rev() {
        table(name).drop().if_exists().execute(to).await?;
    }
    Ok(())
}
