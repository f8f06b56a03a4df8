//! Descriptions of tables: what introspection returns and what DDL is built from.

mod data_type;
mod field;
mod name;
mod record;

pub use data_type::Type;
pub use field::{Field, FieldDefault};
pub use name::Name;
pub use record::{ForeignKey, Index, Record, RecordKind, ReferentialAction, TableKind};
