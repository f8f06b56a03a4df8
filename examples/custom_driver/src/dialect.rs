//! Where the engine's SQL differs from the standard.

use std::borrow::Cow;

use crossql_core::driver::{ColumnDefinition, Dialect, Standard, Term};
use crossql_core::{Result, Type, Value};
use rusqlite::types::Value as Stored;

pub const NOW: &str = "(rtrim(rtrim(strftime('%Y-%m-%d %H:%M:%f'), '0'), '.'))";

pub struct TinyDialect;

impl Dialect for TinyDialect {
    fn format_value(&self, value: &Value) -> Result<String> {
        match crate::values::encode(value)? {
            Stored::Real(number) if number.is_infinite() => Ok(format!("({}e999)", number.signum())),
            Stored::Text(text) if text.contains('\0') => {
                Ok(format!("CAST({} AS TEXT)", self.format_value(&text.as_bytes().into())?))
            }
            stored => Standard.format_value(&crate::values::decode((&stored).into()).to_value()),
        }
    }

    fn spell(&self, term: Term<'_>) -> Result<Cow<'static, str>> {
        Ok(Cow::Borrowed(match term {
            Term::Remainder => "({0} % {1})",
            Term::CharLength => "length({0})",
            Term::Substring => "substr({0}, {1}, {2})",
            Term::Now(Type::Date) => "CURRENT_DATE",
            Term::Now(Type::Time) => "CURRENT_TIME",
            Term::Now(_) => NOW,
            Term::JsonText => "iif(json_type({0}, {1}) IN ('text', 'null'), {0} ->> {1}, {0} -> {1})",
            Term::Cast(_, to) if to.is_integer() => "CAST({0} AS INTEGER)",
            Term::Cast(_, Type::Date) => "date({0})",
            Term::Cast(Some(Type::Bool), Type::Text) => "(CASE {0} WHEN 1 THEN 'true' WHEN 0 THEN 'false' END)",
            Term::Cast(Some(Type::Decimal(_, scale)), Type::Text) => {
                return Ok(format!("iif({{0}} IS NULL, NULL, format('%.{scale}f', {{0}}))").into());
            }
            Term::Cast(_, to) | Term::Store(to @ (Type::Decimal(..) | Type::Real)) => {
                return Ok(format!("fit({{0}}, '{to}')").into());
            }
            Term::Limit => " LIMIT {0}",
            Term::Offset => " LIMIT -1 OFFSET {1}",
            Term::LimitOffset => " LIMIT {0} OFFSET {1}",
            Term::DefaultLiteral(_) => "({0})",
            _ => return term.standard(self),
        }))
    }

    /// The word `text` keeps the engine from reading a JSON number as a number.
    fn type_name(&self, data_type: &Type) -> Result<String> {
        self.escape_identifier(&format!("{data_type}{}", if *data_type == Type::Json { " text" } else { "" }))
    }

    fn column_definition(&self, column: &ColumnDefinition<'_>) -> Result<String> {
        let (field, clauses) = (column.field(), column.clauses());
        let (name, data_type) = (self.escape_identifier(field.name())?, field.data_type());
        let declared = if field.is_auto_increment() {
            "INTEGER PRIMARY KEY AUTOINCREMENT".into()
        } else {
            self.type_name(data_type)?
        };
        // The engine stores anything anywhere, but `fit` fails on what is not of the type.
        let portable = self.format_value(&data_type.to_string().into())?;
        Ok(format!("{name} {declared}{clauses} CHECK (typeof(fit({name}, {portable})) <> '')"))
    }
}
