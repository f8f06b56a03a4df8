//! Transfers between accounts, and an audit of what callers were told against what is stored.

use std::collections::HashSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crossql::prelude::*;
use crossql::{Error, ErrorKind, Field, Result, TransactionOptions, Type};
use tokio::sync::mpsc::{self, UnboundedReceiver};
use tokio::task::JoinSet;

use super::PATIENCE;

const ACCOUNTS: i64 = 40;
const OPENING: i64 = 1000;
const TELLERS: u64 = 64;
pub const POOL: usize = 8;

/// What the caller of a transfer was told.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Fate {
    Acknowledged,
    Rejected,
    Unknown,
}

/// A transfer's ticket, and its fate.
pub type Report = (i64, Fate);

pub async fn open_accounts(db: &Executor) -> Result<()> {
    let (id, number) = (Field::new("id", Type::BigInt).primary_key(), |name| Field::new(name, Type::BigInt).not_null());
    table("account").create().field(id.clone()).field(number("cents")).execute(db).await?;
    // A ticket is not unique, so that a transfer which was sent twice is there twice.
    let ledger = table("ledger").create().field(id.auto_increment());
    let columns = ["ticket", "payer", "payee", "cents"].map(number);
    columns.into_iter().fold(ledger, |ledger, column| ledger.field(column)).execute(db).await?;
    table("account").insert(["id", "cents"]).rows((0..ACCOUNTS).map(|id| (id, OPENING))).execute(db).await.map(drop)
}

/// Tasks that make transfers until they are stopped.
pub struct Tellers {
    pub reports: UnboundedReceiver<Report>,
    heard: Vec<Report>,
    stop: Arc<AtomicBool>,
    _tasks: JoinSet<()>,
}

impl Tellers {
    /// The seed also keeps their tickets apart from those of other tellers.
    pub fn start(db: &Database, seed: u32) -> Self {
        let ((sender, reports), stop, mut tasks) =
            (mpsc::unbounded_channel(), Arc::<AtomicBool>::default(), JoinSet::new());
        for teller in 0..TELLERS {
            let (db, sender, stop) = (db.clone(), sender.clone(), stop.clone());
            let first = (u64::from(seed) * TELLERS + teller) << 24;
            tasks.spawn(async move {
                for ticket in (first..).take_while(|_| !stop.load(Ordering::Relaxed)) {
                    let fate = match transfer(&db, ticket).await {
                        Ok(()) => Fate::Acknowledged,
                        Err(error) if error.kind() == ErrorKind::CommitUnknown => Fate::Unknown,
                        Err(_) => Fate::Rejected,
                    };
                    let _ = sender.send((ticket.cast_signed(), fate));
                }
            });
        }
        Self { reports, heard: Vec::new(), stop, _tasks: tasks }
    }

    /// Waits until this many more transfers have been acknowledged, counted from now.
    pub async fn advance(&mut self, count: usize) {
        self.heard.extend(std::iter::from_fn(|| self.reports.try_recv().ok()));
        let mut left = count;
        while left > 0 {
            let report =
                tokio::time::timeout(PATIENCE * 2, self.reports.recv()).await.expect("transfers go on").unwrap();
            left -= usize::from(report.1 == Fate::Acknowledged);
            self.heard.push(report);
        }
    }

    pub async fn finish(mut self) -> Vec<Report> {
        self.stop.store(true, Ordering::Relaxed);
        while let Some(report) = self.reports.recv().await {
            self.heard.push(report);
        }
        self.heard
    }
}

async fn transfer(db: &Executor, ticket: u64) -> Result<()> {
    let mut random = fastrand::Rng::with_seed(ticket);
    let (payer, payee, cents) = (random.i64(0..ACCOUNTS), random.i64(0..ACCOUNTS), random.i64(1..100));
    let entry = move |cents: i64| {
        table("ledger").insert(["ticket", "payer", "payee", "cents"]).values((
            ticket.cast_signed(),
            payer,
            payee,
            cents,
        ))
    };
    // Some move nothing, and are one write that commits itself.
    if random.u8(..5) == 0 {
        return entry(0).execute(db).await.map(drop);
    }
    db.transact_with(TransactionOptions::new(), async move |tx| {
        for (account, change) in [(payer, -cents), (payee, cents)] {
            sql("UPDATE account SET cents = cents + ? WHERE id = ?").bind(change).bind(account).execute(tx).await?;
        }
        entry(cents).execute(tx).await?;
        Ok::<_, Error>(())
    })
    .await
}

/// Checks that the balances are those of the ledger, which has each acknowledged transfer once and no rejected one.
pub async fn audit(db: &Executor, reports: &[Report]) -> Result<()> {
    let ledger: Vec<(i64, usize, usize, i64)> =
        sql("SELECT ticket, payer, payee, cents FROM ledger").fetch_all(db).await?;
    let balances: Vec<i64> = sql("SELECT cents FROM account ORDER BY id").fetch_all(db).await?;
    assert_eq!(balances.iter().sum::<i64>(), ACCOUNTS * OPENING);
    let (mut expected, mut stored) = (vec![OPENING; balances.len()], HashSet::new());
    for (ticket, payer, payee, cents) in ledger {
        expected[payer] -= cents;
        expected[payee] += cents;
        assert!(stored.insert(ticket), "transfer {ticket} is stored twice");
    }
    assert_eq!(balances, expected);
    for (ticket, fate) in reports.iter().filter(|(_, fate)| *fate != Fate::Unknown) {
        assert_eq!(stored.contains(ticket), *fate == Fate::Acknowledged, "transfer {ticket} was {fate:?}");
    }
    Ok(())
}

/// Whether some caller noticed a fault. If none did, a test has shown nothing.
pub fn any_failed(reports: &[Report]) -> bool {
    reports.iter().any(|(_, fate)| *fate != Fate::Acknowledged)
}
