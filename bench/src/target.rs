//! The most that crossql aims to cost.

use peers::{Backend, Peer, Workload};

use crate::race::Entrant;

/// `entrant` should take no more than `limit` times as long as `against`.
pub struct Target {
    pub against: Entrant,
    pub limit: f64,
}

pub fn of(entrant: Entrant, backend: Backend, workload: Workload) -> Target {
    use Backend::*;
    use Workload::*;
    let (raw, sqlx) = (Entrant::Peer(Peer::Raw), Entrant::Peer(Peer::Sqlx));
    let (against, limit) = match (workload, backend) {
        _ if entrant == Entrant::Emulated => (Entrant::Crossql, 1.5),
        (Read | InsertManyIds, Sqlite) => (raw, 1.5),
        (ReadBuilt, Sqlite) => (raw, 2.0),
        (Scan | InsertMany, Sqlite) => (raw, 1.3),
        (InsertOne | Transfer, Sqlite) => (sqlx, 1.0 / 3.0),
        (Crowd, Sqlite) => (sqlx, 0.1),
        (Crowd, _) => (sqlx, 1.0 / 1.5),
        (Read | ReadBuilt, _) | (InsertOne, Postgres) | (Transfer, MariaDb) => (raw, 1.1),
        (Transfer, Postgres) => (raw, 0.9),
        (InsertMany, Postgres) => (raw, 1.2),
        (Scan | InsertManyIds, _) | (InsertOne | InsertMany, MariaDb) => (raw, 1.15),
    };
    Target { against, limit }
}
