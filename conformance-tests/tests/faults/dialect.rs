//! SQLite's dialect, with a fault or with none.

use std::borrow::Cow;
use std::sync::Arc;

use crossql_core::driver::{ColumnDefinition, Dialect, Lexicon, Term};
use crossql_core::{Result, Type, Value};

use crate::Fault::{self, *};

pub struct FaultyDialect(pub Arc<dyn Dialect>, pub Option<Fault>);

impl Dialect for FaultyDialect {
    fn format_value(&self, value: &Value) -> Result<String> {
        match (self.1, value) {
            (Some(DoesNotDoubleAQuote), Value::Text(text)) if text.contains('\'') => Ok(format!("'{text}'")),
            _ => self.0.format_value(value),
        }
    }

    fn write_identifier(&self, out: &mut String, name: &str) -> Result<()> {
        if self.1 != Some(DoesNotDoubleAQuoteInAName) || !name.contains('"') {
            return self.0.write_identifier(out, name);
        }
        out.extend(["\"", name, "\""]);
        Ok(())
    }

    fn spell(&self, term: Term<'_>) -> Result<Cow<'static, str>> {
        match (self.1, term) {
            (Some(IgnoresTheOffset), Term::Offset) => Ok("".into()),
            (Some(MatchesLikeInAnyCase), Term::Like) => Ok("(lower({0}) GLOB lower({1}))".into()),
            _ => self.0.spell(term),
        }
    }

    fn lexicon(&self) -> Lexicon {
        self.0.lexicon()
    }

    fn max_parameters(&self) -> usize {
        self.0.max_parameters()
    }

    fn like_pattern(&self, pattern: &str) -> String {
        self.0.like_pattern(pattern)
    }

    fn type_name(&self, data_type: &Type) -> Result<String> {
        self.0.type_name(data_type)
    }

    fn column_definition(&self, column: &ColumnDefinition<'_>) -> Result<String> {
        self.0.column_definition(column)
    }
}
