//! What only PostgreSQL's own SQL can show.

mod bulk;
mod schema;
mod session;
mod stored;
mod text;
mod types;

use crossql_conformance::{Backend, Suite};
use crossql_core::Options;
use crossql_postgres::PostgresConnector;

fn main() -> std::process::ExitCode {
    let options = |url: &str| Options::new(url).connector(PostgresConnector::new());
    let areas = [bulk::add, schema::add, session::add, stored::add, text::add, types::add];
    let suite = Suite::new().backend(Backend::from_env("postgres", "CROSSQL_TEST_POSTGRES_URL", options));
    areas.iter().fold(suite, |suite, add| add(suite)).main()
}
