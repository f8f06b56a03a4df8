//! The suite catches bad drivers: it fails on the SQLite driver with any one fault seeded into it.

mod dialect;
mod driver;

use std::path::Path;
use std::sync::atomic::{AtomicU32, Ordering};

use crossql_conformance::{Backend, Suite};
use crossql_core::Options;
use libtest_mimic::{Arguments, Failed, Trial};

macro_rules! faults {
    ($($fault:ident: $hint:literal,)*) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        enum Fault {
            $($fault,)*
        }

        /// Each fault, with a word in the names of the cases to try first.
        const FAULTS: &[(Fault, &str)] = &[$((Fault::$fault, $hint),)*];
    };
}

faults! {
    DropsMicroseconds: "values::",
    TrimsText: "values::",
    StoresEmptyTextAsNull: "values::",
    NarrowsFloats: "values::",
    DoesNotDoubleAQuote: "literals::",
    DoesNotDoubleAQuoteInAName: "identifiers::",
    IgnoresTheOffset: "offset",
    MatchesLikeInAnyCase: "like",
    IgnoresRollback: "transactions::",
    IgnoresRollbackToASavepoint: "savepoint",
    LosesCommits: "transactions::",
    IgnoresReadOnly: "read_only",
    ReversesKeyOrder: "introspection::",
    ListsNoTables: "introspection::",
    ReversesRows: "selects::",
    SendsNoColumnsForNoRows: "empty_result",
    MiscountsRows: "writes::",
    ReportsTheWrongKey: "writes::",
    MisnamesUniqueViolations: "errors::",
    DropsTheLastRowOfABulkInsert: "bulk::",
    ClaimsExactDecimals: "decimal",
    GrantsEveryLock: "locks::",
}

fn suite(fault: Option<Fault>, scratch: &Path) -> Suite {
    static FILES: AtomicU32 = AtomicU32::new(0);
    let folder = scratch.display().to_string();
    let url = move || format!("sqlite:{folder}/{}.db?synchronous=off", FILES.fetch_add(1, Ordering::Relaxed));
    Suite::contract().backend(Backend::new("faulty", move || Options::new(url()).connector(driver::Seeder(fault))))
}

fn is_caught(fault: Fault, hint: &str) -> Result<(), Failed> {
    let scratch = tempfile::tempdir()?;
    let faulty = suite(Some(fault), scratch.path());
    let likely = |name: &str| name.starts_with("faulty::") && name.contains(hint);
    let failure = faulty.first_failure(likely).or_else(|| faulty.first_failure(|name| !likely(name)));
    let (caught_by, _) = failure.ok_or("every case passed")?;
    match suite(None, scratch.path()).first_failure(|name| name == caught_by) {
        Some((name, why)) => Err(format!("{name} fails without the fault too: {why}").into()),
        None => Ok(()),
    }
}

fn main() -> std::process::ExitCode {
    // The cases are meant to panic here.
    std::panic::set_hook(Box::new(|_| {}));
    let trial = |&(fault, hint): &(Fault, &'static str)| {
        Trial::test(format!("the_suite_fails_a_driver_that::{fault:?}"), move || is_caught(fault, hint))
    };
    libtest_mimic::run(&Arguments::from_args(), FAULTS.iter().map(trial).collect()).exit_code()
}
