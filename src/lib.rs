//! Write database code once, and get the same answer on PostgreSQL, MySQL/MariaDB and SQLite.
//!
//! ```
//! use crossql::prelude::*;
//! use crossql::{Field, Type};
//!
//! # #[cfg(not(feature = "sqlite"))] fn main() {}
//! # #[cfg(feature = "sqlite")]
//! #[tokio::main]
//! async fn main() -> crossql::Result<()> {
//!     let db = crossql::connect("sqlite::memory:").await?;
//!     table("artist")
//!         .create()
//!         .field(Field::new("id", Type::BigInt).auto_increment().primary_key())
//!         .field(Field::new("name", Type::Text).not_null())
//!         .execute(&db)
//!         .await?;
//!     let id: i64 = table("artist").insert(["name"]).values(("Vela",)).returning_key().fetch_one(&db).await?;
//!     let name: String = sql("SELECT name FROM artist WHERE id = ?").bind(id).fetch_one(&db).await?;
//!     assert_eq!(name, "Vela");
//!     Ok(())
//! }
//! ```
//!
//! Open a [`Database`] with [`connect`] or [`options`]. Make a [`Statement`] with [`sql`] or [`table`], and run it on
//! an [`Executor`]: the database, a [`Connection`] or a [`Transaction`].
//!
//! | Cargo feature | Gives | Default |
//! |---|---|---|
//! | `sqlite` | `sqlite:` URLs, on a bundled SQLite | on |
//! | `postgres` | `postgres:` and `postgresql:` URLs | off |
//! | `mysql` | `mysql:` and `mariadb:` URLs | off |
//! | `tls` | TLS for the two servers, through rustls | on |
//! | `derive` | `#[derive(FromRow)]` | on |
//! | `model` | `crossql::model`: editable table models, forms and mapped structs | off |

pub mod copy;

pub use crossql_builder::*;
pub use crossql_core::*;
#[cfg(feature = "derive")]
pub use crossql_derive::FromRow;
#[cfg(feature = "model")]
pub use crossql_model as model;
#[cfg(feature = "mysql")]
pub use crossql_mysql as mysql;
#[cfg(feature = "postgres")]
pub use crossql_postgres as postgres;
#[cfg(feature = "sqlite")]
pub use crossql_sqlite as sqlite;

/// What nearly every file that talks to a database needs.
pub mod prelude {
    pub use crate::{Database, Executor, FromRow, Statement, col, sql, table};
}

/// Opens a database with the default [`Options`].
pub async fn connect(url: impl AsRef<str>) -> Result<Database> {
    options(url).connect().await
}

/// The default [`Options`], with the drivers that Cargo features have turned on.
pub fn options(url: impl AsRef<str>) -> Options {
    let schemes = [
        ("sqlite", "sqlite"),
        ("postgres", "postgres"),
        ("postgresql", "postgres"),
        ("mysql", "mysql"),
        ("mariadb", "mysql"),
    ];
    let options = schemes
        .into_iter()
        .fold(Options::new(url), |options, (scheme, feature)| internal::absent_driver(options, scheme, feature));
    #[cfg(feature = "sqlite")]
    let options = options.connector(sqlite::SqliteConnector::new());
    #[cfg(feature = "postgres")]
    let options = options.connector(postgres::PostgresConnector::new());
    #[cfg(feature = "mysql")]
    let options = options.connector(mysql::MySqlConnector::new());
    options
}

#[cfg(all(doctest, feature = "model", feature = "sqlite"))]
mod model_pages {
    #[doc = include_str!("../docs/models.md")]
    struct Models;
    #[doc = include_str!("../docs/structs.md")]
    struct Structs;
}

/// The examples in the README and the manual compile, and those with a `main` run.
#[cfg(all(doctest, feature = "sqlite"))]
#[doc = concat!(include_str!("../README.md"), include_str!("../docs/builder.md"))]
struct Manual;
