//! KILL QUERY, from a second connection.

use crossql_core::driver::{Canceller, async_trait};
use crossql_core::{Error, ErrorKind, Result};
use mysql_async::prelude::Queryable;
use mysql_async::{Conn, Opts};

use crate::error::convert;
use crate::version::{Product, Version};

pub(crate) struct Kill {
    options: Opts,
    statement: String,
    /// The server's own host name and port. Behind a load balancer, the same number is another session elsewhere.
    server: (String, u32),
}

impl Kill {
    pub(crate) fn new(conn: &Conn, version: Version, server: (String, u32)) -> Self {
        let keyword = if version.product == Product::TiDb { "KILL TIDB QUERY" } else { "KILL QUERY" };
        Self { options: conn.opts().clone(), statement: format!("{keyword} {}", conn.id()), server }
    }
}

#[async_trait]
impl Canceller for Kill {
    async fn cancel_query(&self) -> Result<()> {
        let mut conn = Conn::new(self.options.clone()).await.map_err(convert)?;
        let reached = conn.query_first("SELECT @@hostname, @@port").await.map_err(convert)?;
        if reached.and_then(|row| mysql_async::from_row_opt(row).ok()).as_ref() != Some(&self.server) {
            return Err(Error::new(ErrorKind::Connection, "cannot cancel: a new connection reaches another server"));
        }
        conn.query_drop(&self.statement).await.map_err(convert)?;
        let _ = conn.disconnect().await;
        Ok(())
    }
}
