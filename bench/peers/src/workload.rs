//! What is measured, written once for all contenders.

use std::hint::black_box;
use std::ops::Range;

use anyhow::{Result, bail, ensure};
use async_trait::async_trait;

use crate::{ITEMS, Item, ROWS};

const TASKS: usize = 64;
const READS_IN_A_TASK: usize = 16;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Workload {
    Read,
    ReadBuilt,
    Scan,
    InsertOne,
    Transfer,
    InsertMany,
    InsertManyIds,
    Crowd,
}

impl Workload {
    pub const ALL: [Self; 8] = [
        Self::Read,
        Self::ReadBuilt,
        Self::Scan,
        Self::InsertOne,
        Self::Transfer,
        Self::InsertMany,
        Self::InsertManyIds,
        Self::Crowd,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Read => "point read, raw SQL",
            Self::ReadBuilt => "point read, built each time",
            Self::Scan => "scan of 10,000 rows",
            Self::InsertOne => "insert one row, get its id",
            Self::Transfer => "transaction of two updates",
            Self::InsertMany => "insert 10,000 rows",
            Self::InsertManyIds => "insert 10,000 rows, get ids",
            Self::Crowd => "64 tasks on a pool of 8",
        }
    }

    /// Whether it starts from an empty table, and not from a full one.
    pub fn inserts(self) -> bool {
        matches!(self, Self::InsertOne | Self::InsertMany | Self::InsertManyIds)
    }

    /// How many operations one run of it is.
    pub fn operations(self) -> usize {
        if self == Self::Crowd { TASKS * READS_IN_A_TASK } else { 1 }
    }
}

/// How closely the answers are looked at.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Check {
    EveryCell,
    /// Only keys and counts, which costs next to nothing.
    Keys,
}

/// A library's way of doing each thing. Inserts leave the ids to the table.
pub trait Operations: Send {
    fn read(&mut self, id: i64) -> impl Future<Output = Result<Item>> + Send;

    fn read_built(&mut self, id: i64) -> impl Future<Output = Result<Item>> + Send {
        self.read(id)
    }

    fn scan(&mut self) -> impl Future<Output = Result<Vec<Item>>> + Send;

    fn insert_one(&mut self, item: &Item) -> impl Future<Output = Result<i64>> + Send;

    /// Adds each amount to the stock of the item with that id, in one transaction. Gives the rows changed.
    fn transfer(&mut self, changes: [(i32, i64); 2]) -> impl Future<Output = Result<u64>> + Send;

    /// All or nothing. Gives the rows inserted.
    fn insert_many(&mut self, items: &[Item]) -> impl Future<Output = Result<u64>> + Send;

    fn insert_many_ids(&mut self, items: &[Item]) -> impl Future<Output = Result<Vec<i64>>> + Send;

    /// Calls [`crowd`], if it has a pool.
    fn crowd(&mut self) -> impl Future<Output = Result<()>> + Send {
        async { bail!("this contender has no pool") }
    }
}

/// Point reads from many tasks at once.
pub async fn crowd(pool: &(impl Operations + Clone + 'static)) -> Result<()> {
    let mut tasks = tokio::task::JoinSet::new();
    for task in 0..TASKS {
        let (mut pool, first) = (pool.clone(), task * READS_IN_A_TASK);
        tasks.spawn(async move {
            for wanted in (first..first + READS_IN_A_TASK).map(pick) {
                Check::Keys.item(&pool.read(wanted.id).await?, wanted)?;
            }
            Ok(())
        });
    }
    tasks.join_all().await.into_iter().collect()
}

/// [`Operations`] behind a pointer. The loop is on the inside, so that no operation pays for the indirection.
#[async_trait]
pub trait Contender: Send {
    /// Runs the workload once for each of `turns`, which choose the rows.
    async fn run(&mut self, workload: Workload, turns: Range<usize>, check: Check) -> Result<()>;
}

#[async_trait]
impl<T: Operations> Contender for T {
    async fn run(&mut self, workload: Workload, turns: Range<usize>, check: Check) -> Result<()> {
        for turn in turns {
            let item = pick(turn);
            match workload {
                Workload::Read => check.item(&self.read(item.id).await?, item)?,
                Workload::ReadBuilt => check.item(&self.read_built(item.id).await?, item)?,
                Workload::Scan => {
                    let mut items = black_box(self.scan().await?);
                    if check == Check::EveryCell {
                        items.sort_by_key(|item| item.id);
                    }
                    ensure!(items.len() == ROWS && (check == Check::Keys || items == *ITEMS), "the scan is wrong");
                }
                Workload::InsertOne => {
                    let id = self.insert_one(item).await?;
                    if check == Check::EveryCell {
                        check.item(&self.read(id).await?, &Item { id, ..item.clone() })?;
                    }
                }
                Workload::Transfer => {
                    let changed = self.transfer([(-1, item.id), (1, pick(turn + 1).id)]).await?;
                    ensure!(changed == 2, "{changed} rows were updated");
                }
                Workload::InsertMany => ensure!(self.insert_many(&ITEMS).await? == ROWS as u64, "rows are missing"),
                Workload::InsertManyIds => {
                    let ids = self.insert_many_ids(&ITEMS).await?;
                    ensure!(ids.len() == ROWS, "ids are missing");
                    for (&id, item) in ids.iter().zip(&*ITEMS).step_by(499).filter(|_| check == Check::EveryCell) {
                        check.item(&self.read(id).await?, &Item { id, ..item.clone() })?;
                    }
                }
                Workload::Crowd => self.crowd().await?,
            }
        }
        Ok(())
    }
}

impl Check {
    fn item(self, found: &Item, wanted: &Item) -> Result<()> {
        let same = if self == Self::Keys { black_box(found).id == wanted.id } else { found == wanted };
        ensure!(same, "read {found:?} in place of {wanted:?}");
        Ok(())
    }
}

/// Visits every row, in a scattered order.
fn pick(turn: usize) -> &'static Item {
    &ITEMS[turn * 7919 % ROWS]
}
