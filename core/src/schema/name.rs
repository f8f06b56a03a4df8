//! The name of a table or column.

use std::fmt;

/// One identifier, with at most one qualifier: `"album"`, or `("audit", "log")`.
///
/// A name is always quoted. It is never split at dots and never read as SQL.
#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Name {
    qualifier: Option<Box<str>>,
    name: Box<str>,
}

impl Name {
    /// The identifier itself.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// A table's schema, or a column's table.
    pub fn qualifier(&self) -> Option<&str> {
        self.qualifier.as_deref()
    }
}

impl From<&str> for Name {
    fn from(name: &str) -> Self {
        Self { qualifier: None, name: name.into() }
    }
}

impl From<String> for Name {
    fn from(name: String) -> Self {
        Self { qualifier: None, name: name.into() }
    }
}

impl From<&String> for Name {
    fn from(name: &String) -> Self {
        name.as_str().into()
    }
}

impl From<&Name> for Name {
    fn from(name: &Name) -> Self {
        name.clone()
    }
}

impl<Q: AsRef<str>, N: AsRef<str>> From<(Q, N)> for Name {
    fn from((qualifier, name): (Q, N)) -> Self {
        Self { qualifier: Some(qualifier.as_ref().into()), name: name.as_ref().into() }
    }
}

/// For messages only: it is not quoted.
impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.qualifier.iter().try_for_each(|qualifier| write!(f, "{qualifier}."))?;
        f.write_str(&self.name)
    }
}
