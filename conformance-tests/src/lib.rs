//! crossql's contract as tests that any driver can run.
//!
//! Add this crate as a dev-dependency, and a test target with `harness = false`:
//!
//! ```no_run
//! use crossql_conformance::{Backend, Suite};
//! use crossql_core::Options;
//! # use crossql_core::{Result, driver::{Connector, Driver, Target, async_trait}};
//! # struct MyConnector;
//! # #[async_trait]
//! # impl Connector for MyConnector {
//! #     fn schemes(&self) -> &[&str] { &["mine"] }
//! #     async fn connect(&self, _: &Target) -> Result<Box<dyn Driver>> { unreachable!() }
//! # }
//!
//! fn main() -> std::process::ExitCode {
//!     let backend = Backend::new("mine", || Options::new("mine://localhost/test").connector(MyConnector));
//!     Suite::contract().backend(backend).report("conformance.md").main()
//! }
//! ```
//!
//! Each case becomes one named test, natively and again with every emulable feature masked. Cases create tables under
//! names of their own and drop them afterwards, so they can share a database that is in use.

mod case;
mod cases;
mod context;
#[doc(hidden)]
pub mod engine;
mod report;
mod run;
mod suite;

pub use self::context::Context;
pub use self::suite::{Backend, Suite};
