//! TLS, cancellation, faults and clusters, on servers that each test starts for itself.
//!
//! A test is named `production::area::sentence::where`. One that needs a server is ignored unless `scripts/test` has
//! prepared for it.

/// Lists a module's tests, each with the places where it runs.
macro_rules! tests {
    ($($test:ident on $places:expr),* $(,)?) => {
        pub(super) fn trials() -> Vec<libtest_mimic::Trial> {
            let area = module_path!().rsplit("::").next().unwrap_or("");
            let mut trials = Vec::new();
            $(trials.extend($places.map(|place| super::trial(area, stringify!($test), place, $test)));)*
            trials
        }
    };
}

mod cancel;
mod commit;
mod failover;
mod galera;
mod login;
mod memory;
mod notifications;
mod outage;
mod pgbouncer;
mod rig;
mod secrets;
mod sqlite;
mod tls;
mod transfers;
mod urls;

use std::time::Duration;

use libtest_mimic::Trial;

use self::rig::Place;
pub use self::rig::child::play_role;

/// It only turns a hang into a failure.
const TIME_LIMIT: Duration = Duration::from_secs(600);

pub fn trials() -> Vec<Trial> {
    let areas = [
        cancel::trials,
        commit::trials,
        failover::trials,
        galera::trials,
        login::trials,
        memory::trials,
        notifications::trials,
        outage::trials,
        pgbouncer::trials,
        secrets::trials,
        sqlite::trials,
        tls::trials,
        transfers::trials,
        urls::trials,
    ];
    areas.into_iter().flat_map(|trials| trials()).collect()
}

fn trial<P: Place>(
    area: &str,
    name: &str,
    place: P,
    test: impl AsyncFn(P) -> crossql::Result<()> + Send + 'static,
) -> Trial {
    let run = move || {
        if !place.is_there() {
            return Err("it needs servers; run it through scripts/test".into());
        }
        let ended = rig::block_on(async { tokio::time::timeout(TIME_LIMIT, test(place)).await });
        Ok(ended.map_err(|_| "it did not end")?.map_err(|error| format!("{error:?}"))?)
    };
    Trial::test(format!("production::{area}::{name}::{}", place.name()), run).with_ignored_flag(!place.is_there())
}
