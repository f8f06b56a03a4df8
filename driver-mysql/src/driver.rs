//! One connection.

use std::any::Any;
use std::sync::Arc;

use crossql_core::driver::{Begin, Canceller, Dialect, Driver, Effect, Query, Rows, Rule, Server, Sink, async_trait};
use crossql_core::{Column, Error, ErrorKind, Feature, Features, Isolation, Name, Outcome, Record, Result, TableKind};
use hashlink::LruCache;
use mysql_async::consts::StatusFlags;
use mysql_async::prelude::{Protocol, Queryable};
use mysql_async::{Conn, Params, QueryResult, Statement};

use crate::cancel::Kill;
use crate::dialect::LEXICON;
use crate::encode::encode;
use crate::error::convert;
use crate::version::Version;
use crate::{MySqlDialect, decode, prepare, schema};

/// The server allows 16,382 in all by default, which is this many for each of 128 connections.
const CACHED_STATEMENTS: usize = 127;

struct Prepared {
    statement: Statement,
    columns: KnownColumns,
}

/// The columns last seen, as the server described them and as we do.
#[derive(Default)]
struct KnownColumns(Option<(Described, Arc<[Column]>)>);

type Described = Arc<[mysql_async::Column]>;

impl KnownColumns {
    fn of(&mut self, described: Described) -> Arc<[Column]> {
        self.0.take_if(|(known, _)| !Arc::ptr_eq(known, &described) && *known != described);
        self.0.get_or_insert_with(|| (described.clone(), decode::columns(&described))).1.clone()
    }
}

pub(crate) struct MySqlDriver {
    /// Absent once it has been closed.
    conn: Option<Conn>,
    version: Version,
    features: Features,
    max_packet: usize,
    kill: Arc<Kill>,
    cache: LruCache<String, Prepared>,
    /// Whether we have begun a transaction and not ended it.
    begun: bool,
    /// Whether the connection should be replaced once its transaction is over.
    retired: bool,
    /// Whether a statement has started and not ended.
    running: bool,
}

impl MySqlDriver {
    pub(crate) fn new(conn: Conn, version: Version, features: Features, max_packet: usize, kill: Arc<Kill>) -> Self {
        Self {
            conn: Some(conn),
            version,
            features,
            max_packet,
            kill,
            cache: LruCache::new_unbounded(),
            begun: false,
            retired: false,
            running: false,
        }
    }

    /// The server's status after the last statement. An error comes without one.
    fn status(&self, flag: StatusFlags) -> Option<bool> {
        self.conn.as_ref()?.last_ok_packet().map(|packet| packet.status_flags().contains(flag))
    }

    fn own_dialect(&self) -> MySqlDialect {
        let plain_backslashes = self.status(StatusFlags::SERVER_STATUS_NO_BACKSLASH_ESCAPES) == Some(true);
        let lexicon = if plain_backslashes { LEXICON } else { LEXICON.with(Rule::BackslashEscapes) };
        MySqlDialect { version: self.version, lexicon, max_packet: self.max_packet }
    }

    async fn command(&mut self, sql: &str) -> Result<()> {
        open(&mut self.conn)?.query_drop(sql).await.map_err(convert)
    }

    async fn describe(&mut self, sql: &str) -> Result<Statement> {
        let sql = prepare::shield(sql, self.own_dialect().lexicon)?;
        let unsent = |error: Error| if error.kind() == ErrorKind::Connection { error.unsent() } else { error };
        open(&mut self.conn)?.prep(&*sql).await.map_err(convert).map_err(unsent)
    }

    async fn run(&mut self, query: &Query, sink: &mut Sink) -> Result<Outcome> {
        let params = query.params().iter().map(encode).collect::<Result<Vec<_>>>()?;
        if let Some(prepared) = self.cache.get_mut(query.sql()) {
            return fetch(open(&mut self.conn)?, prepared, params, query, sink).await;
        }
        // A prepared statement stays with the database that was current when it was prepared.
        if query.effect() == Effect::Other && starts_with(query, "USE") {
            while let Some((_, stale)) = self.cache.remove_lru() {
                open(&mut self.conn)?.close(stale.statement).await.map_err(convert)?;
            }
        }
        // The server runs every statement of a text query, so only one with no semicolon may skip being prepared.
        let is_text = params.is_empty() && query.is_one_off() && sink.wanted() == Some(0) && !query.sql().contains(';');
        let described = if is_text { None } else { Some(self.describe(query.sql()).await) };
        let mut prepared = match described {
            Some(Ok(statement)) => Prepared { statement, columns: KnownColumns::default() },
            Some(Err(error)) if error.code() != Some("1295") || !params.is_empty() => return Err(error),
            // It has parsed as one statement, but is of a kind that cannot be prepared.
            _ => {
                return read(
                    open(&mut self.conn)?.query_iter(query.sql()).await.map_err(convert)?,
                    &mut KnownColumns::default(),
                    query,
                    sink,
                )
                .await;
            }
        };
        let result = fetch(open(&mut self.conn)?, &mut prepared, params, query, sink).await;
        let spare = if query.is_one_off() || query.effect() == Effect::Other {
            Some(prepared)
        } else {
            self.cache.insert(query.sql().to_owned(), prepared);
            (self.cache.len() > CACHED_STATEMENTS).then(|| self.cache.remove_lru()).flatten().map(|(_, oldest)| oldest)
        };
        if let Some(spare) = spare {
            // The statement has had its effect, whatever becomes of this.
            self.retired |= open(&mut self.conn)?.close(spare.statement).await.is_err();
        }
        result
    }

    async fn named_lock(&mut self, call: &str, name: &str) -> Result<bool> {
        // Lock names are short, shared by all databases and blind to case, so the name is a hash. It never changes.
        let sql = format!(
            "SELECT {}",
            call.replace("{}", "SHA2(CONCAT(CAST(COALESCE(DATABASE(), '') AS BINARY), 0x00, CAST(? AS BINARY)), 256)")
        );
        let mut sink = Sink::collecting();
        self.run(&Query::new(sql, vec![name.into()], Effect::Read), &mut sink).await?;
        Ok(sink
            .into_batches()
            .any(|rows| rows.get(0, 0).is_some_and(|answer| answer.to_value().get().unwrap_or(false))))
    }
}

fn starts_with(query: &Query, word: &str) -> bool {
    LEXICON.tokens(query.sql()).find(|token| token.is_code()).is_some_and(|first| first.is(word))
}

fn open(conn: &mut Option<Conn>) -> Result<&mut Conn> {
    conn.as_mut().ok_or_else(|| Error::new(ErrorKind::Connection, "the connection has been closed").unsent())
}

async fn fetch(
    conn: &mut Conn,
    prepared: &mut Prepared,
    params: Vec<mysql_async::Value>,
    query: &Query,
    sink: &mut Sink,
) -> Result<Outcome> {
    // mysql_async closes the connection over a wrong count.
    if usize::from(prepared.statement.num_params()) != params.len() {
        let message = format!(
            "the statement takes {} parameter(s), but {} were bound",
            prepared.statement.num_params(),
            params.len()
        );
        return Err(Error::new(ErrorKind::InvalidStatement, message));
    }
    let params = if params.is_empty() { Params::Empty } else { Params::Positional(params) };
    read(conn.exec_iter(&prepared.statement, params).await.map_err(convert)?, &mut prepared.columns, query, sink).await
}

async fn read<P: Protocol>(
    mut result: QueryResult<'_, 'static, P>,
    known: &mut KnownColumns,
    query: &Query,
    sink: &mut Sink,
) -> Result<Outcome> {
    let mut outcome = Outcome::new(result.affected_rows())
        .with_last_insert_id(result.last_insert_id().and_then(|key| key.try_into().ok()));
    let mut sets = 0;
    while let Some(described) = result.columns().filter(|described| !described.is_empty()) {
        if sets > 0 {
            sink.next_result();
        }
        let columns = known.of(described);
        let (mut rows, mut left, mut count) = (Rows::new(columns.clone()), sink.wanted().unwrap_or(u64::MAX), 0);
        while let Some(row) = result.next().await.map_err(convert)? {
            count += 1;
            if left > 0 {
                decode::push_row(&mut rows, &columns, &row);
                left -= 1;
            } else {
                // Megabytes of unwanted rows may be buffered, and whoever waits to give up on them needs a turn.
                tokio::task::coop::consume_budget().await;
            }
            if rows.is_full() {
                sink.send(rows.take()).await;
                left = sink.wanted().unwrap_or(left);
            }
        }
        sink.send(rows).await;
        // With RETURNING the server gives rows in place of a count. A procedure's rows are not what it wrote.
        outcome = Outcome::new(if query.effect() == Effect::Write && !starts_with(query, "CALL") { count } else { 0 });
        sets += 1;
    }
    result.drop_result().await.map_err(convert)?;
    Ok(outcome)
}

#[async_trait]
impl Driver for MySqlDriver {
    fn dialect(&self) -> Arc<dyn Dialect> {
        Arc::new(self.own_dialect())
    }

    fn has_feature(&self, feature: Feature) -> bool {
        self.features.contains(feature)
    }

    fn server(&self) -> Server {
        self.version.server()
    }

    async fn execute(&mut self, query: &Query, sink: &mut Sink) -> Result<Outcome> {
        self.running = true;
        let result = self.run(query, sink).await;
        self.running = false;
        if let Some(error) = result.as_ref().err().filter(|error| !self.begun && error.code().is_some()) {
            // A procedure may have failed inside its own transaction, and only the status would show it.
            // A primary that has become a replica is left for a connection that finds the new one.
            self.retired |= error.kind() == ErrorKind::ReadOnly || self.ping().await.is_err();
        }
        result
    }

    async fn prepare(&mut self, sql: &str) -> Result<Arc<[Column]>> {
        let statement = self.describe(sql).await?;
        let columns = decode::columns(&statement.columns());
        open(&mut self.conn)?.close(statement).await.map_err(convert)?;
        Ok(columns)
    }

    async fn begin_transaction(&mut self, begin: &Begin) -> Result<()> {
        let isolation = match begin.isolation() {
            None => "",
            Some(Isolation::ReadCommitted) => "SET TRANSACTION ISOLATION LEVEL READ COMMITTED; ",
            Some(Isolation::RepeatableRead) => "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ; ",
            Some(_) => "SET TRANSACTION ISOLATION LEVEL SERIALIZABLE; ",
        };
        let begun = self
            .command(&format!("{isolation}START TRANSACTION{}", if begin.is_read_only() { " READ ONLY" } else { "" }))
            .await;
        // An isolation that was set and not used would go to the next transaction.
        (self.begun, self.retired) = (begun.is_ok(), self.retired || begun.is_err());
        begun
    }

    async fn commit_transaction(&mut self) -> Result<()> {
        self.command("COMMIT AND NO CHAIN NO RELEASE").await?;
        self.begun = false;
        Ok(())
    }

    async fn rollback_transaction(&mut self) -> Result<()> {
        self.begun = false;
        self.command("ROLLBACK AND NO CHAIN NO RELEASE").await
    }

    async fn rollback_to_savepoint(&mut self, name: &str) -> Result<()> {
        self.command(&format!("ROLLBACK TO SAVEPOINT {name}; RELEASE SAVEPOINT {name}")).await
    }

    fn in_transaction(&self) -> Option<bool> {
        self.status(StatusFlags::SERVER_STATUS_IN_TRANS)
    }

    async fn tables(&mut self, kind: TableKind) -> Result<Vec<Name>> {
        schema::tables(self, kind).await
    }

    async fn triggers(&mut self, table: &Name) -> Result<Vec<String>> {
        schema::triggers(self, table).await
    }

    async fn record(&mut self, table: &Name) -> Result<Record> {
        let dialect = self.own_dialect();
        schema::record(self, dialect, table).await
    }

    fn canceller(&self) -> Option<Arc<dyn Canceller>> {
        Some(self.kill.clone())
    }

    async fn try_lock(&mut self, name: &str) -> Result<bool> {
        let taken = self.named_lock("GET_LOCK({}, 0)", name).await?;
        if taken {
            // The server closes a connection that has been silent for eight hours, and the lock would go with it.
            self.command("SET wait_timeout = 2147483").await?;
        }
        Ok(taken)
    }

    async fn unlock(&mut self, name: &str) -> Result<()> {
        let held = self.named_lock("RELEASE_LOCK({})", name).await?;
        held.then_some(()).ok_or_else(|| Error::new(ErrorKind::Connection, "the lock had been lost"))
    }

    async fn ping(&mut self) -> Result<()> {
        open(&mut self.conn)?.ping().await.map_err(convert)
    }

    fn is_open(&self) -> bool {
        let fit = !self.retired && self.status(StatusFlags::SERVER_STATUS_AUTOCOMMIT) != Some(false);
        self.conn.as_ref().is_some_and(|conn| !conn.is_disconnected()) && (fit || self.begun)
    }

    async fn close(&mut self) {
        // Dropping it says no goodbye, and the server would log an aborted connection.
        if let Some(conn) = self.conn.take() {
            let _ = conn.disconnect().await;
        }
    }

    fn native(&mut self) -> Option<&mut dyn Any> {
        Some(self.conn.as_mut()?)
    }
}

impl Drop for MySqlDriver {
    fn drop(&mut self) {
        // Dropped inside a runtime, a `Conn` first reads the rest of its result, however long or late that is.
        // On any other thread it closes its socket, which ends the statement and its locks.
        if let Some(conn) = self.conn.take().filter(|_| self.running) {
            let _ = std::thread::Builder::new().spawn(move || drop(conn));
        }
    }
}
