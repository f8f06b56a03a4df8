//! What errors, `Debug` output and traces show, and what they never do.

use std::fmt::{Debug, Write};
use std::sync::{Arc, Mutex};

use crossql::prelude::*;
use crossql::{Error, Result};
use tracing::field::{Field, Visit};
use tracing::span::{Attributes, Id, Record};
use tracing::{Dispatch, Event, Metadata, Subscriber};

use super::rig::{ALL, Engine, SERVERS, Server};

tests![
    no_error_or_debug_output_or_trace_has_the_password on SERVERS,
    a_password_that_a_statement_sets_is_not_traced on SERVERS,
    a_span_has_the_text_and_the_duration_and_values_only_on_request on ALL,
];

const PASSWORD: &str = "hunter2";

/// Every field of every span and event on this thread, as `name=value` lines.
#[derive(Clone, Default)]
struct Trace(Arc<Mutex<String>>);

impl Trace {
    async fn of<T>(work: impl Future<Output = Result<T>>) -> Result<String> {
        // With one subscriber alone, tracing asks whichever thread first reaches a span whether anyone wants it.
        let (trace, _second) = (Self::default(), Dispatch::new(Self::default()));
        let _listening = tracing::subscriber::set_default(trace.clone());
        work.await?;
        Ok(trace.0.lock().unwrap().clone())
    }
}

impl Visit for Trace {
    fn record_debug(&mut self, field: &Field, value: &dyn Debug) {
        writeln!(self.0.lock().unwrap(), "{field}={value:?}").unwrap();
    }
}

impl Subscriber for Trace {
    fn enabled(&self, _: &Metadata<'_>) -> bool {
        true
    }

    fn new_span(&self, span: &Attributes<'_>) -> Id {
        span.record(&mut self.clone());
        Id::from_u64(1)
    }

    fn record(&self, _: &Id, values: &Record<'_>) {
        values.record(&mut self.clone());
    }

    fn event(&self, event: &Event<'_>) {
        event.record(&mut self.clone());
    }

    fn record_follows_from(&self, _: &Id, _: &Id) {}
    fn enter(&self, _: &Id) {}
    fn exit(&self, _: &Id) {}
}

fn with_causes(error: &Error) -> String {
    let causes = std::iter::successors(Some(error as &dyn std::error::Error), |cause| cause.source());
    causes.map(|cause| format!("{cause} {cause:#?}\n")).collect()
}

async fn no_error_or_debug_output_or_trace_has_the_password(engine: Engine) -> Result<()> {
    let mut server = Server::started(engine).await;
    server.add_user("keeper", PASSWORD).await?;
    let url = server.url_as(&format!("keeper:{PASSWORD}"));
    let (scheme, rest) = url.split_once("://").unwrap();
    let as_parameter = server.url_as("keeper") + "?password=";
    let failing = [
        server.url_as(&format!("crossql:{PASSWORD}")),
        server.url_as(&format!("keeper:{PASSWORD}/{PASSWORD}")),
        server.url_as(&format!("keeper:{PASSWORD}%{PASSWORD}")),
        format!("{url}_absent"),
        format!("{url}?colour=red"),
        format!("{as_parameter}{PASSWORD}&{PASSWORD}"),
        format!("{as_parameter}{PASSWORD}&{PASSWORD}={PASSWORD}"),
        format!("{as_parameter}{PASSWORD}%"),
        format!("{scheme}://keeper:{PASSWORD}"),
        format!("{scheme}:{rest}"),
        format!("other://{rest}"),
        format!("user=keeper password={PASSWORD}"),
        rest.to_owned(),
    ];
    let mut shown = String::new();
    let traced = Trace::of(async {
        for url in failing {
            shown += &with_causes(&crossql::connect(url).await.unwrap_err());
        }
        let options = crossql::options(&url).trace_values();
        let db = options.clone().connect().await?;
        let (held, tx, lock) = (db.acquire().await?, db.begin().await?, db.lock("x").await?);
        shown += &format!("{options:#?} {db:#?} {held:#?} {tx:#?} {lock:#?}");
        server.kill();
        shown += &with_causes(&sql("SELECT 1").execute(&held).await.unwrap_err());
        shown += &with_causes(&options.connect().await.unwrap_err());
        Ok(())
    })
    .await?;
    assert!(traced.contains("SELECT 1") && shown.contains("refused"));
    assert!(!(traced.clone() + &shown).contains(PASSWORD), "{traced}{shown}");
    Ok(())
}

/// Such a statement takes no parameters, so the password has to be in its text.
async fn a_password_that_a_statement_sets_is_not_traced(engine: Engine) -> Result<()> {
    let server = Server::started(engine).await;
    let db = crossql::connect(server.url()).await?;
    let statements = engine.pick(
        ["CREATE USER a PASSWORD 'hunter2'", "ALTER USER a PASSWORD $x$hunter2$x$", "ALTER USER a PASSWORD E'hunter2'"],
        [
            "CREATE USER a IDENTIFIED BY 'hunter2'",
            "ALTER USER a IDENTIFIED BY \"hunter2\"",
            "SET PASSWORD FOR a = PASSWORD('hunter2')",
        ],
    );
    let traced = Trace::of(async {
        for statement in statements {
            sql(statement).execute(&db).await?;
        }
        db.run_script(statements[1]).await
    })
    .await?;
    assert!(traced.contains("CREATE USER a") && !traced.contains(PASSWORD), "{traced}");
    Ok(())
}

async fn a_span_has_the_text_and_the_duration_and_values_only_on_request(engine: Engine) -> Result<()> {
    let server = Server::started(engine).await;
    let (quiet, telling) =
        (crossql::connect(server.url()).await?, crossql::options(server.url()).trace_values().connect().await?);
    for (db, has_values) in [(quiet, false), (telling, true)] {
        let traced = Trace::of(sql("SELECT ? AS secret").bind(PASSWORD).execute(&db)).await?;
        assert!(traced.contains("sql=\"SELECT ") && traced.contains("duration="), "{traced}");
        assert_eq!(traced.contains(PASSWORD), has_values, "{traced}");
        let traced = Trace::of(db.run_script(&format!("SELECT '{PASSWORD}'"))).await?;
        assert_eq!(traced.contains(PASSWORD), has_values, "{traced}");
    }
    Ok(())
}
