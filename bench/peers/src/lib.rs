//! The workloads, and every contender but crossql.

#[cfg(feature = "diesel")]
mod diesel_multi;
mod item;
mod raw;
#[cfg(feature = "sea-orm")]
mod sea;
#[cfg(feature = "sqlx")]
mod sqlx_any;
mod workload;

use futures_util::future::BoxFuture;

pub use item::{INSERT_PREFIX, ITEMS, Item, ROWS, SCAN};
pub use workload::{Check, Contender, Operations, Workload, crowd};

/// The engines.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Backend {
    Postgres,
    MariaDb,
    Sqlite,
}

impl Backend {
    pub const ALL: [Self; 3] = [Self::Postgres, Self::MariaDb, Self::Sqlite];

    pub fn name(self) -> &'static str {
        match self {
            Self::Postgres => "PostgreSQL",
            Self::MariaDb => "MariaDB",
            Self::Sqlite => "SQLite",
        }
    }
}

/// A database to connect to.
#[derive(Clone)]
pub struct Site {
    pub backend: Backend,
    pub url: String,
    /// The size of a contender's pool, if it is not to be that contender's default.
    pub pool: Option<u32>,
}

impl Site {
    /// The file of a SQLite database.
    pub fn path(&self) -> &str {
        self.url.trim_start_matches("sqlite:")
    }
}

/// What every contender runs on each new SQLite connection. The write-ahead log is a setting of the file.
const SQLITE_DURABILITY: &str = "PRAGMA synchronous = OFF";

/// What crossql is compared with.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Peer {
    Raw,
    /// The raw driver on a second connection. Its distance from 1 is the noise.
    Control,
    Sqlx,
    SqlxWithoutPing,
    SeaOrm,
    Diesel,
}

impl Peer {
    pub const ALL: [Self; 6] =
        [Self::Raw, Self::Control, Self::Sqlx, Self::SqlxWithoutPing, Self::SeaOrm, Self::Diesel];

    pub fn name(self) -> &'static str {
        match self {
            Self::Raw => "raw driver",
            Self::Control => "raw driver again",
            Self::Sqlx => "sqlx Any",
            Self::SqlxWithoutPing => "sqlx Any, no ping",
            Self::SeaOrm => "SeaORM",
            Self::Diesel => "Diesel",
        }
    }

    /// Whether it is compiled in, and has a usual way to do this.
    pub fn runs(self, backend: Backend, workload: Workload) -> bool {
        match self {
            Self::Raw | Self::Control => workload != Workload::Crowd,
            Self::Sqlx | Self::SqlxWithoutPing => cfg!(feature = "sqlx") && workload != Workload::ReadBuilt,
            // It writes no RETURNING for MariaDB.
            Self::SeaOrm if (backend, workload) == (Backend::MariaDb, Workload::InsertManyIds) => false,
            Self::SeaOrm => cfg!(feature = "sea-orm") && workload != Workload::Read,
            Self::Diesel => cfg!(feature = "diesel") && !matches!(workload, Workload::Read | Workload::Crowd),
        }
    }

    /// Boxed, so that the contenders are compiled in this crate and not in its caller's.
    pub fn open(self, site: &Site) -> BoxFuture<'_, anyhow::Result<Box<dyn Contender>>> {
        Box::pin(self.connect(site))
    }

    async fn connect(self, site: &Site) -> anyhow::Result<Box<dyn Contender>> {
        Ok(match (self, site.backend) {
            (Self::Raw | Self::Control, Backend::Postgres) => Box::new(raw::postgres::Raw::open(site).await?),
            (Self::Raw | Self::Control, Backend::MariaDb) => Box::new(raw::mariadb::Raw::open(site).await?),
            (Self::Raw | Self::Control, Backend::Sqlite) => Box::new(raw::sqlite::Raw::open(site)?),
            #[cfg(feature = "sqlx")]
            (Self::Sqlx | Self::SqlxWithoutPing, _) => Box::new(sqlx_any::Sqlx::open(site, self).await?),
            #[cfg(feature = "sea-orm")]
            (Self::SeaOrm, _) => Box::new(sea::Sea::open(site).await?),
            #[cfg(feature = "diesel")]
            (Self::Diesel, _) => Box::new(diesel_multi::Multi::open(site)?),
            #[allow(unreachable_patterns, reason = "reached only when a feature is off")]
            _ => anyhow::bail!("{} is not compiled in", self.name()),
        })
    }
}
