//! Opening a connection: each host in turn, then the session's settings.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use crossql_core::driver::{Connector, Driver, Target, async_trait};
use crossql_core::{Error, ErrorKind, Result};
use futures_util::FutureExt;
use mysql_async::Conn;
use mysql_async::prelude::Queryable;

use crate::cancel::Kill;
use crate::config::{Config, HostOrder};
use crate::driver::MySqlDriver;
use crate::error::convert;
use crate::version::{Product, Version};

/// Modes that would change values or the meaning of built SQL.
const UNWANTED_MODES: &[&str] = &[
    "ANSI",
    "ORACLE",
    "MSSQL",
    "DB2",
    "POSTGRESQL",
    "MAXDB",
    "EMPTY_STRING_IS_NULL",
    "PAD_CHAR_TO_FULL_LENGTH",
    "HIGH_NOT_PRECEDENCE",
    "REAL_AS_FLOAT",
    "ALLOW_INVALID_DATES",
];

/// Opens `mysql:` and `mariadb:` URLs.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct MySqlConnector;

impl MySqlConnector {
    /// The connector.
    pub fn new() -> Self {
        Self
    }
}

#[async_trait]
impl Connector for MySqlConnector {
    fn schemes(&self) -> &[&str] {
        &["mysql", "mariadb"]
    }

    async fn connect(&self, target: &Target) -> Result<Box<dyn Driver>> {
        let config = target.shared(|| Config::parse(target.url()))?;
        let mut hosts = config.hosts.clone();
        if config.order == HostOrder::Random {
            fastrand::shuffle(&mut hosts);
        }
        Ok(Box::new(
            target.first_host(&hosts, config.host_timeout, |host, port| connect_host(&config, host, port)).await?,
        ))
    }
}

async fn connect_host(config: &Config, host: &str, port: u16) -> Result<MySqlDriver> {
    let options = config.base.clone();
    let mut conn = log_in(async {
        match host.starts_with('/') {
            true => Conn::new(options.socket(Some(host))).await,
            false => config.tls.connect(options.ip_or_hostname(host).tcp_port(port)).await,
        }
    })
    .await?;

    let facts = conn
        .query_first("SELECT VERSION(), @@max_allowed_packet, @@sql_mode, @@hostname, @@port")
        .await
        .map_err(convert)?;
    let facts = facts.and_then(|row| mysql_async::from_row_opt::<(String, usize, String, String, u32)>(row).ok());
    let (version, packet, modes, machine, own_port) =
        facts.ok_or_else(|| Error::new(ErrorKind::Connection, "the server gave no version"))?;
    let version = Version::parse(&version);
    if version.number < version.oldest_supported() {
        let oldest = Version { number: version.oldest_supported(), ..version };
        return Err(Error::new(
            ErrorKind::Unsupported,
            format!("the server is {}, and the oldest supported is {}", version.server(), oldest.server()),
        ));
    }
    let galera: Vec<mysql_async::Row> =
        conn.query("SHOW VARIABLES WHERE Variable_name = 'wsrep_on' AND Value = 'ON'").await.map_err(convert)?;
    let in_galera = !galera.is_empty();
    conn.query_drop(session_settings(version, &modes, in_galera)).await.map_err(convert)?;
    let kill = Arc::new(Kill::new(&conn, version, (machine, own_port)));
    Ok(MySqlDriver::new(conn, version, version.features(in_galera), packet, kill))
}

/// mysql_async panics when the server asks for a password plugin that it knows but was built without.
async fn log_in(attempt: impl Future<Output = mysql_async::Result<Conn>>) -> Result<Conn> {
    let lacking = |_| {
        let advice = "the client cannot answer this user's password plugin; for PARSEC, add mysql_async to your own \
                      dependencies with its feature `client_parsec`";
        Error::new(ErrorKind::Authentication, advice)
    };
    AssertUnwindSafe(attempt).catch_unwind().await.map_err(lacking)?.map_err(convert)
}

fn session_settings(version: Version, modes: &str, in_galera: bool) -> String {
    let is_plain =
        |mode: &&str| !mode.is_empty() && mode.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    let mut modes: Vec<&str> =
        modes.split(',').filter(is_plain).filter(|mode| !UNWANTED_MODES.contains(mode)).collect();
    modes.extend(["STRICT_ALL_TABLES", "NO_AUTO_VALUE_ON_ZERO", "NO_ENGINE_SUBSTITUTION"]);
    // Past its limit of iterations, MariaDB cuts a recursive query short with only a warning.
    let recursion =
        if version.product == Product::MariaDb { "max_recursive_iterations" } else { "cte_max_recursion_depth" };
    modes.extend((version.product == Product::MariaDb).then_some("SIMULTANEOUS_ASSIGNMENT"));
    // A node must apply what the others have committed before it answers. One that is cut off fails the SELECT.
    let galera =
        if in_galera { "; SET wsrep_sync_wait = 15; SELECT 1 FROM information_schema.SCHEMATA LIMIT 1" } else { "" };
    format!(
        "SET NAMES utf8mb4, time_zone = '+00:00', sql_mode = '{}', autocommit = 1, sql_auto_is_null = 0, {recursion} = 4294967295; \
         SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED{galera}",
        modes.join(","),
    )
}
