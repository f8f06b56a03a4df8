//! What only MySQL's and MariaDB's own SQL can show.

mod keys;
mod schema;
mod stored;
mod text;
mod types;

use crossql_conformance::{Backend, Context, Suite};
use crossql_core::{Options, Result};
use crossql_mysql::MySqlConnector;

fn main() -> std::process::ExitCode {
    let options = |url: &str| Options::new(url).connector(MySqlConnector::new());
    let areas = [keys::add, schema::add, stored::add, text::add, types::add];
    let suite = Suite::new().backend(Backend::from_env("mysql", "CROSSQL_TEST_MYSQL_URL", options));
    areas.iter().fold(suite, |suite, add| add(suite)).main()
}

/// The same database, with this setting on every connection.
async fn with(db: &Context, setting: &'static str) -> Result<Context> {
    db.reconnect(|options| options.on_connect(move |connection| async move { connection.run_script(setting).await }))
        .await
}
