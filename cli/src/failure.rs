//! The ways in which a command ends early, and the exit status of each.

use std::io;
use std::process::ExitCode;

use crate::terminal::say;

pub type Result<T> = std::result::Result<T, Failure>;

#[derive(Debug)]
pub enum Failure {
    Message(String),
    /// The reader of standard output has all that it wants.
    ClosedPipe,
    Interrupted,
}

impl Failure {
    pub fn report(self) -> ExitCode {
        match self {
            Self::Message(message) => {
                say(format_args!("error: {message}"));
                ExitCode::FAILURE
            }
            Self::ClosedPipe => ExitCode::SUCCESS,
            Self::Interrupted => {
                say("interrupted");
                ExitCode::from(crate::interrupt::STATUS)
            }
        }
    }
}

impl From<String> for Failure {
    fn from(message: String) -> Self {
        Self::Message(message)
    }
}

impl From<crossql::Error> for Failure {
    fn from(error: crossql::Error) -> Self {
        // The library's advice names its own calls.
        let message =
            error.to_string().replace("`sql(..)`", "`crossql query`").replace("`run_script`", "`crossql run`");
        Self::Message(message.replace("use `begin` or `transact`", "put them in a script for `crossql run`"))
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            _ => Self::Message(format!("cannot write the output: {error}")),
        }
    }
}
