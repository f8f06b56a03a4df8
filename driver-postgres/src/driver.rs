//! One connection.

use std::any::Any;
use std::pin::pin;
use std::sync::atomic::Ordering;
use std::sync::{Arc, OnceLock, Weak};

use crossql_core::driver::{
    Begin, BulkInsert, Canceller, Dialect, Driver, Effect, NotificationStream, Notifier, Query, Rows, Server, Sink,
    TokenKind, async_trait,
};
use crossql_core::{Column, Error, ErrorKind, Feature, Features, Isolation, Name, Outcome, Record, Result, TableKind};
use futures_util::TryStreamExt;
use futures_util::future::join;
use tokio::task::AbortHandle;
use tokio_postgres::Client;
use tokio_postgres::types::Type as Native;

use crate::cancel::Cancel;
use crate::dialect::LEXICON;
use crate::encode::Param;
use crate::error::convert;
use crate::prepare::{self, Cache, Form, Prepared};
use crate::{PostgresDialect, bulk, decode, pooler, schema};

const BEGIN: &str = "BEGIN ISOLATION LEVEL READ COMMITTED";

#[derive(Clone, Copy, PartialEq, Eq)]
enum Transaction {
    None,
    /// Begun as far as the caller knows; the BEGIN will ride with the first statement.
    Pending,
    Open,
    /// Open, and perhaps aborted: the server would then answer a COMMIT with success.
    Suspect,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Link {
    Idle,
    Running,
    /// It works, but should be replaced once its transaction is over.
    Retired,
    Closed,
}

pub(crate) struct PostgresDriver {
    pub(crate) client: Client,
    task: AbortHandle,
    cancel: Arc<Cancel>,
    notifier: Weak<OnceLock<Notifier>>,
    server: Server,
    features: Features,
    behind_pooler: bool,
    knows_all_types: bool,
    cache: Cache,
    transaction: Transaction,
    link: Link,
}

impl PostgresDriver {
    pub(crate) fn new(
        client: Client,
        task: AbortHandle,
        cancel: Arc<Cancel>,
        notifier: Weak<OnceLock<Notifier>>,
        server: Server,
        features: Features,
        behind_pooler: bool,
    ) -> Self {
        let (cache, transaction, link) = (Cache::new(), Transaction::None, Link::Idle);
        Self {
            client,
            task,
            cancel,
            notifier,
            server,
            features,
            behind_pooler,
            knows_all_types: false,
            cache,
            transaction,
            link,
        }
    }

    /// The client, with any pending BEGIN sent.
    async fn ready(&mut self) -> Result<&Client> {
        if self.transaction == Transaction::Pending {
            self.transaction = Transaction::Suspect;
            self.client.batch_execute(BEGIN).await.map_err(convert)?;
            self.transaction = Transaction::Open;
        }
        Ok(&self.client)
    }

    async fn command(&mut self, sql: &str) -> Result<()> {
        let result = self.ready().await?.batch_execute(sql).await.map_err(convert);
        self.note(result)
    }

    fn note<T>(&mut self, result: Result<T>) -> Result<T> {
        if result.is_err() && self.transaction == Transaction::Open {
            self.transaction = Transaction::Suspect;
        }
        result
    }

    async fn describe(&mut self, query: &Query) -> Result<Prepared> {
        let sql = match query.generated_key() {
            Some(column) => format!("{}\nRETURNING {}", query.sql(), PostgresDialect.escape_identifier(column)?),
            None => query.sql().to_owned(),
        };
        let in_transaction = self.transaction != Transaction::None;
        self.ready().await?;
        if !self.behind_pooler {
            let statement = prepare::prepare(&self.client, &sql, query.params(), in_transaction).await?;
            return Ok(Prepared::new(Form::Named(statement.clone()), &statement, query));
        }
        // Only a transaction keeps us on one server connection for as long as the statement has its name.
        if !in_transaction {
            self.command("BEGIN").await?;
        }
        let mut described = match prepare::prepare(&self.client, &sql, query.params(), true).await {
            Ok(statement) => {
                Ok((prepare::has_custom_type(&statement), Prepared::new(Form::Text(sql), &statement, query)))
            }
            Err(error) => Err(error),
        };
        if matches!(described, Ok((true, _))) && !std::mem::replace(&mut self.knows_all_types, true) {
            described = prepare::learn_all_types(&self.client).await.and(described);
        }
        if !in_transaction {
            self.command("ROLLBACK").await?;
        }
        if described.as_ref().is_err_and(|error| error.code() == Some("26000")) {
            let message = "a type is newer than this pooled connection; try again";
            self.link = Link::Retired;
            return Err(match in_transaction {
                true => Error::new(ErrorKind::Serialization, message),
                false => Error::new(ErrorKind::Connection, message).unsent(),
            });
        }
        described.map(|(_, prepared)| prepared)
    }

    async fn run(&mut self, query: &Query, sink: &mut Sink) -> Result<Outcome> {
        if query.is_one_off()
            && query.params().is_empty()
            && query.generated_key().is_none()
            && sink.wanted() == Some(0)
        {
            refuse_copy(query)?;
            return self.ready().await?.execute_typed(query.sql(), &[]).await.map(Outcome::new).map_err(convert);
        }
        if let Some(prepared) = self.cache.get(query) {
            match self.run_prepared(&prepared, query, sink).await {
                // The statement no longer fits the schema, or was deallocated. It has not run.
                Err(error) if is_stale(&error) => {
                    self.cache.clear();
                    if self.transaction != Transaction::None {
                        return Err(Error::new(
                            ErrorKind::Serialization,
                            "a table changed under a prepared statement; run the transaction again",
                        )
                        .with_source(error));
                    }
                }
                other => return other,
            }
        }
        refuse_copy(query)?;
        let unsent = |error: Error| if error.kind() == ErrorKind::Connection { error.unsent() } else { error };
        let prepared = Arc::new(Box::pin(self.describe(query)).await.map_err(unsent)?);
        if prepared.params.len() != query.params().len() {
            let message = format!(
                "the statement takes {} parameter(s), but {} were bound",
                prepared.params.len(),
                query.params().len()
            );
            return Err(Error::new(ErrorKind::InvalidStatement, message));
        }
        if !query.is_one_off() {
            self.cache.put(query, prepared.clone());
        }
        self.run_prepared(&prepared, query, sink).await
    }

    async fn run_prepared(&mut self, prepared: &Prepared, query: &Query, sink: &mut Sink) -> Result<Outcome> {
        if self.transaction != Transaction::Pending {
            return fetch(&self.client, prepared, query, sink).await;
        }
        self.transaction = Transaction::Open;
        self.cancel.beginning.store(true, Ordering::Release);
        let begin = async {
            let begun = self.client.batch_execute(BEGIN).await;
            self.cancel.beginning.store(false, Ordering::Release);
            begun
        };
        match join(begin, fetch(&self.client, prepared, query, sink)).await {
            // Someone else cancelled the BEGIN, so the statement may have committed itself.
            (Err(error), Ok(_)) => {
                Err(Error::new(ErrorKind::CommitUnknown, "BEGIN failed, and the statement sent with it ran alone")
                    .with_source(error))
            }
            (_, result) => result,
        }
    }

    /// Follows a script's own BEGIN and COMMIT.
    fn follow(&mut self, sql: &str) {
        let words: Vec<_> = LEXICON.tokens(sql).filter(|token| token.kind == TokenKind::Word).collect();
        let says = |word: &str| words.iter().any(|token| token.is(word));
        let ends = words.first().is_some_and(|first| first.is_any(&["COMMIT", "END", "ROLLBACK", "ABORT", "PREPARE"]));
        let goes_on = says("TO") || (says("CHAIN") && !says("NO"));
        self.transaction = if ends && !goes_on { Transaction::None } else { Transaction::Suspect };
    }

    async fn advisory(&mut self, function: &str, name: &str) -> Result<bool> {
        // The first 64 bits of the name's SHA-256. Every release must compute it alike.
        let sql = format!("SELECT {function}(('x' || left(encode(sha256($1), 'hex'), 16))::bit(64)::bigint)");
        let row = self.client.query_typed_one(&sql, &[(&name.as_bytes(), Native::BYTEA)]).await.map_err(convert)?;
        row.try_get(0).map_err(convert)
    }
}

/// Whether preparing again could help: these codes also come from a statement that did run, inside a function.
fn is_stale(error: &Error) -> bool {
    let source = std::error::Error::source(error).and_then(|source| source.downcast_ref::<tokio_postgres::Error>());
    source.and_then(tokio_postgres::Error::as_db_error).is_some_and(|server| match server.code().code() {
        "0A000" => server.routine() == Some("RevalidateCachedQuery"),
        "26000" | "42804" | "42883" => server.where_().is_none(),
        _ => false,
    })
}

/// The client has no way to answer a COPY that it did not start.
fn refuse_copy(query: &Query) -> Result<()> {
    let mut words = LEXICON.tokens(query.sql()).filter(|token| token.kind == TokenKind::Word);
    if words.next().is_some_and(|first| first.is("COPY")) && words.any(|word| word.is_any(&["STDIN", "STDOUT"])) {
        return Err(Error::new(
            ErrorKind::Unsupported,
            "COPY through the client cannot run as raw SQL; use a built insert, or the native handle",
        ));
    }
    Ok(())
}

async fn fetch(client: &Client, prepared: &Prepared, query: &Query, sink: &mut Sink) -> Result<Outcome> {
    let params = query.params().iter().map(Param);
    let stream = match &prepared.form {
        Form::Named(statement) => client.query_raw(statement, params).await,
        Form::Text(sql) => {
            Box::pin(client.query_typed_raw(sql, params.zip(prepared.params.clone()).collect::<Vec<_>>())).await
        }
    };
    let mut stream = pin!(stream.map_err(convert)?);
    let (mut rows, mut scratch) = (Rows::new(prepared.columns.clone()), String::new());
    let mut left = if query.generated_key().is_some() { 1 } else { sink.wanted().unwrap_or(u64::MAX) };
    let mut described = matches!(prepared.form, Form::Named(_));
    while let Some(row) = stream.try_next().await.map_err(convert)? {
        if !std::mem::replace(&mut described, true) {
            // The text was planned afresh, so its columns may have changed since it was described.
            rows = Rows::new(prepare::columns(row.columns()));
        }
        if left > 0 {
            decode::push_row(&mut rows, &row, &mut scratch);
            left -= 1;
        }
        if rows.is_full() {
            sink.send(rows.take()).await;
            left = sink.wanted().unwrap_or(left);
        }
    }
    let outcome = Outcome::new(stream.rows_affected().unwrap_or(0));
    if query.generated_key().is_some() {
        return Ok(outcome.with_last_insert_id(rows.get(0, 0).and_then(|key| key.to_value().get().ok())));
    }
    if !rows.columns().is_empty() {
        sink.send(rows).await;
    }
    Ok(outcome)
}

#[async_trait]
impl Driver for PostgresDriver {
    fn dialect(&self) -> Arc<dyn Dialect> {
        Arc::new(PostgresDialect)
    }

    fn has_feature(&self, feature: Feature) -> bool {
        self.features.contains(feature)
    }

    fn server(&self) -> Server {
        self.server.clone()
    }

    async fn execute(&mut self, query: &Query, sink: &mut Sink) -> Result<Outcome> {
        if self.client.is_closed() {
            return Err(Error::new(ErrorKind::Connection, "the server has closed the connection").unsent());
        }
        if self.behind_pooler && matches!(query.effect(), Effect::Other | Effect::Schema) {
            pooler::refuse_session_state(query.sql())?;
        }
        let before = std::mem::replace(&mut self.link, Link::Running);
        let result = self.run(query, sink).await;
        let result = self.cancel.check_replicated().and(result);
        // A primary that has become a standby: a new connection will find the new primary.
        let demoted = self.transaction == Transaction::None
            && result.as_ref().is_err_and(|error| error.kind() == ErrorKind::ReadOnly);
        self.link = if demoted || self.link == Link::Retired { Link::Retired } else { before };
        if query.effect() == Effect::Control {
            self.follow(query.sql());
        }
        self.note(result)
    }

    async fn prepare(&mut self, sql: &str) -> Result<Arc<[Column]>> {
        let described = self.describe(&Query::new(sql, Vec::new(), Effect::Read)).await;
        Ok(self.note(described)?.columns)
    }

    async fn bulk_insert(&mut self, insert: &mut BulkInsert, sink: &mut Sink) -> Result<Option<Outcome>> {
        self.ready().await?;
        let result = bulk::insert(self, insert, sink).await;
        self.note(result)
    }

    async fn begin_transaction(&mut self, begin: &Begin) -> Result<()> {
        let isolation = match begin.isolation() {
            None | Some(Isolation::ReadCommitted) if !begin.is_read_only() => {
                self.transaction = Transaction::Pending;
                return Ok(());
            }
            None | Some(Isolation::ReadCommitted) => "READ COMMITTED",
            Some(Isolation::RepeatableRead) => "REPEATABLE READ",
            Some(_) => "SERIALIZABLE",
        };
        // These can fail, as on a standby, so nothing may ride behind them.
        let begun = self
            .command(&format!(
                "BEGIN ISOLATION LEVEL {isolation}{}",
                if begin.is_read_only() { " READ ONLY" } else { "" }
            ))
            .await;
        match begun {
            Ok(()) => self.transaction = Transaction::Open,
            Err(_) => self.command("ROLLBACK").await?,
        }
        begun
    }

    async fn commit_transaction(&mut self) -> Result<()> {
        match self.transaction {
            Transaction::Pending => {}
            Transaction::Suspect => self.command("SELECT 1; COMMIT").await?,
            _ => self.command("COMMIT").await?,
        }
        self.transaction = Transaction::None;
        self.cancel.check_replicated()
    }

    async fn rollback_transaction(&mut self) -> Result<()> {
        if self.transaction != Transaction::Pending {
            self.command("ROLLBACK").await?;
        }
        self.transaction = Transaction::None;
        Ok(())
    }

    async fn savepoint(&mut self, name: &str) -> Result<()> {
        self.command(&format!("SAVEPOINT {name}")).await
    }

    async fn release_savepoint(&mut self, name: &str) -> Result<()> {
        self.command(&format!("RELEASE {name}")).await
    }

    async fn rollback_to_savepoint(&mut self, name: &str) -> Result<()> {
        self.command(&format!("ROLLBACK TO {name}; RELEASE {name}")).await
    }

    fn in_transaction(&self) -> Option<bool> {
        Some(self.transaction != Transaction::None)
    }

    async fn tables(&mut self, kind: TableKind) -> Result<Vec<Name>> {
        let result = schema::tables(self.ready().await?, kind).await;
        self.note(result)
    }

    async fn triggers(&mut self, table: &Name) -> Result<Vec<String>> {
        let result = schema::triggers(self.ready().await?, table).await;
        self.note(result)
    }

    async fn record(&mut self, table: &Name) -> Result<Record> {
        let result = schema::record(self.ready().await?, table).await;
        self.note(result)
    }

    async fn sync_counter(&mut self, table: &Name, column: &str) -> Result<()> {
        let result = schema::sync_counter(self.ready().await?, table, column).await;
        self.note(result)
    }

    fn forget_statements(&mut self) {
        self.cache.clear();
    }

    fn canceller(&self) -> Option<Arc<dyn Canceller>> {
        Some(self.cancel.clone())
    }

    async fn subscribe_to_notification(&mut self, channel: &str) -> Result<NotificationStream> {
        let notifier =
            self.notifier.upgrade().ok_or_else(|| Error::new(ErrorKind::Connection, "the connection is closed"))?;
        let stream = notifier.get_or_init(Notifier::default).subscribe();
        self.command(&format!("LISTEN {}", PostgresDialect.escape_identifier(channel)?)).await?;
        Ok(stream)
    }

    async fn try_lock(&mut self, name: &str) -> Result<bool> {
        self.advisory("pg_try_advisory_lock", name).await
    }

    async fn unlock(&mut self, name: &str) -> Result<()> {
        let held = self.advisory("pg_advisory_unlock", name).await?;
        held.then_some(()).ok_or_else(|| Error::new(ErrorKind::Connection, "the lock had been lost"))
    }

    async fn ping(&mut self) -> Result<()> {
        self.client.check_connection().await.map_err(convert)
    }

    fn is_open(&self) -> bool {
        let usable = self.link == Link::Idle || (self.link == Link::Retired && self.transaction != Transaction::None);
        usable && !self.client.is_closed()
    }

    async fn close(&mut self) {
        // Dropping the client sends the goodbye; this waits for what is still on its way.
        let _ = self.ping().await;
        self.link = Link::Closed;
    }

    fn native(&mut self) -> Option<&mut dyn Any> {
        Some(&mut self.client)
    }
}

impl Drop for PostgresDriver {
    fn drop(&mut self) {
        // The connection's task would otherwise keep the socket open until the statement ends.
        if self.link == Link::Running {
            self.task.abort();
        }
    }
}
