//! Opening a connection: each host in turn, then the session's settings.

use std::future::poll_fn;
use std::sync::atomic::Ordering;
use std::sync::{Arc, OnceLock};

use crossql_core::driver::{Connector, Driver, Notifier, Target, async_trait};
use crossql_core::{Error, ErrorKind, Notification, Result};
use tokio_postgres::AsyncMessage;
use tokio_postgres::config::SslMode;

use crate::cancel::{Address, Cancel};
use crate::config::Config;
use crate::driver::PostgresDriver;
use crate::error::{convert, convert_login};
use crate::version::identify;

/// Opens `postgres:` and `postgresql:` URLs.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct PostgresConnector;

impl PostgresConnector {
    /// The connector.
    pub fn new() -> Self {
        Self
    }
}

#[async_trait]
impl Connector for PostgresConnector {
    fn schemes(&self) -> &[&str] {
        &["postgres", "postgresql"]
    }

    async fn connect(&self, target: &Target) -> Result<Box<dyn Driver>> {
        let config = target.shared(|| Config::parse(target.url()))?;
        let driver =
            target.first_host(&config.hosts, config.host_timeout, |host, port| connect_host(&config, host, port));
        Ok(Box::new(driver.await?))
    }
}

async fn connect_host(config: &Arc<Config>, host: &str, port: u16) -> Result<PostgresDriver> {
    if host.starts_with('/') {
        return log_in(config, host, port, Address::Socket(format!("{host}/.s.PGSQL.{port}")), SslMode::Disable).await;
    }
    // Looked up here, because a cancel request must go to the very address that the connection went to.
    let unknown = |error| Error::new(ErrorKind::Connection, format!("cannot look up the host: {error}"));
    let addresses = match config.address {
        Some(address) => vec![(address, port).into()],
        None => tokio::net::lookup_host((host, port)).await.map_err(unknown)?.collect(),
    };
    let mut failure: Option<Error> = None;
    for address in addresses {
        for mode in config.tls.attempts {
            match log_in(config, host, port, Address::Tcp(address), *mode).await {
                Ok(driver) => return Ok(driver),
                // A wrong password is as wrong without TLS, and must not then be sent in the clear. 28000 is a rule
                // of the server's, which another mode may satisfy.
                Err(error) if error.kind() == ErrorKind::Authentication && error.code() != Some("28000") => {
                    return Err(error);
                }
                // A server's own refusal says more than an address that does not answer.
                Err(error) if failure.as_ref().is_none_or(|first| first.code().is_none() && error.code().is_some()) => {
                    failure = Some(error);
                }
                Err(_) => {}
            }
        }
    }
    Err(failure.unwrap_or_else(|| Error::new(ErrorKind::Connection, "the host has no address")))
}

async fn log_in(
    config: &Arc<Config>,
    host: &str,
    port: u16,
    address: Address,
    mode: SslMode,
) -> Result<PostgresDriver> {
    let mut attempt = config.base.clone();
    attempt.host(host).port(port).ssl_mode(mode);
    if let Address::Tcp(address) = address {
        attempt.hostaddr(address.ip());
    }
    #[allow(clippy::clone_on_copy, reason = "it is `Copy` only without TLS")]
    let (client, mut connection) = attempt.connect(config.tls.make.clone()).await.map_err(convert_login)?;
    let version = connection.parameter("server_version").unwrap_or("");
    let (server, features) = identify(version, connection.parameter("crdb_version"), config.behind_pooler);

    let notifier = Arc::new(OnceLock::<Notifier>::new());
    let listening = Arc::downgrade(&notifier);
    let cancel = Arc::new(Cancel::new(client.cancel_token(), config.clone(), host, address));
    let warned = cancel.clone();
    let task = tokio::spawn(async move {
        while let Some(Ok(message)) = poll_fn(|cx| connection.poll_message(cx)).await {
            match (message, notifier.get()) {
                (AsyncMessage::Notification(message), Some(notifier)) => {
                    notifier.send(Notification::Message(message.payload().to_owned()));
                }
                (AsyncMessage::Notice(notice), _) if notice.routine() == Some("SyncRepWaitForLSN") => {
                    warned.unreplicated.store(true, Ordering::Release);
                }
                _ => {}
            }
        }
    });
    let driver =
        PostgresDriver::new(client, task.abort_handle(), cancel, listening, server, features, config.behind_pooler);
    // PgBouncer carries both settings from one server connection to the next.
    driver.client.batch_execute("SET TIME ZONE 'UTC'; SET standard_conforming_strings = on").await.map_err(convert)?;
    Ok(driver)
}
