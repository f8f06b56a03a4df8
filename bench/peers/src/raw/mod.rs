//! The drivers that crossql is built on, each on one held connection with its statements prepared beforehand.

pub(crate) mod mariadb;
pub(crate) mod postgres;
pub(crate) mod sqlite;
