//! What a statement does, judged by its first words.

use super::lexer::{Lexicon, Rule, Token, TokenKind};
use crate::Name;
use crate::driver::Effect;

/// A statement's [`Effect`], with the transaction statements told apart.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Class {
    Plain(Effect),
    /// Creates or drops a temporary table, which commits nothing even where other DDL does.
    Temporary,
    /// Upkeep such as ANALYZE or LOCK TABLES, which commits wherever DDL does.
    Upkeep,
    Begin,
    End,
    Savepoint,
}

impl Class {
    pub(crate) fn effect(self) -> Effect {
        match self {
            Self::Plain(effect) => effect,
            Self::Temporary => Effect::Schema,
            Self::Upkeep => Effect::Other,
            Self::Begin | Self::End | Self::Savepoint => Effect::Control,
        }
    }

    /// Whether an engine without transactional DDL commits before running it.
    pub(crate) fn commits_implicitly(self) -> bool {
        matches!(self, Self::Plain(Effect::Schema) | Self::Upkeep)
    }
}

pub(crate) fn classify(sql: &str, lexicon: Lexicon) -> Class {
    let mut words = lexicon.tokens(sql).filter(|token| token.kind == TokenKind::Word);
    let Some(first) = words.next() else { return Class::Plain(Effect::Other) };
    let soon = |wanted: &[&str]| words.clone().take(3).any(|word| word.is_any(wanted));
    let next = |wanted: &[&str]| words.clone().next().is_some_and(|word| word.is_any(wanted));
    let effect = match first {
        word if word.is_any(&["SELECT", "VALUES", "TABLE", "SHOW", "DESCRIBE", "DESC"]) => Effect::Read,
        word if word.is_any(&["INSERT", "UPDATE", "DELETE", "REPLACE", "MERGE", "CALL", "COPY", "LOAD"]) => {
            Effect::Write
        }
        word if word.is_any(&["DO", "EXECUTE"]) || (word.is("BEGIN") && next(&["NOT"])) => Effect::Write,
        word if word.is("EXPLAIN") && !soon(&["ANALYZE"]) => Effect::Read,
        word if word.is_any(&["WITH", "EXPLAIN"]) => {
            if has_write(words) {
                Effect::Write
            } else {
                Effect::Read
            }
        }
        word if word.is_any(&["CREATE", "DROP"]) && next(&["TEMP", "TEMPORARY"]) => return Class::Temporary,
        word if word.is_any(&["CREATE", "DROP", "ALTER", "RENAME", "TRUNCATE", "GRANT", "REVOKE"]) => Effect::Schema,
        word if word.is_any(&["LOCK", "UNLOCK", "ANALYZE", "OPTIMIZE", "REPAIR", "CHECK", "FLUSH"]) => {
            return Class::Upkeep;
        }
        word if word.is_any(&["BEGIN", "XA"]) || (word.is("START") && next(&["TRANSACTION"])) => return Class::Begin,
        word if word.is_any(&["SAVEPOINT", "RELEASE"]) || (word.is("ROLLBACK") && soon(&["TO"])) => {
            return Class::Savepoint;
        }
        word if word.is_any(&["COMMIT", "END", "ROLLBACK", "ABORT"]) => return Class::End,
        word if word.is("PREPARE") && next(&["TRANSACTION"]) => return Class::End,
        _ => Effect::Other,
    };
    Class::Plain(effect)
}

/// Whether a setting makes bare names mean other tables, so that what is remembered of them no longer holds.
pub(crate) fn changes_default_schema(sql: &str, lexicon: Lexicon) -> bool {
    let mut words = lexicon.tokens(sql).filter(|token| token.kind == TokenKind::Word).take(3);
    words.any(|word| word.is_any(&["USE", "search_path", "SCHEMA", "ATTACH", "DETACH"]))
}

fn has_write<'a>(mut words: impl Iterator<Item = Token<'a>>) -> bool {
    let mut before: Option<Token<'a>> = None;
    words.any(|word| {
        let before = before.replace(word);
        let after = |wanted: &[&str]| before.is_some_and(|before| before.is_any(wanted));
        word.is_any(&["INTO", "DELETE"]) || (word.is("UPDATE") && !after(&["FOR", "KEY"]))
    })
}

/// The table of a plain INSERT with no upsert or RETURNING, and what it says of its columns.
pub(crate) struct PlainInsert {
    pub(crate) table: Name,
    columns: Option<Vec<String>>,
    starts_with_default: bool,
}

impl PlainInsert {
    pub(crate) fn parse(sql: &str, lexicon: Lexicon) -> Option<Self> {
        let mut code = lexicon.tokens(sql).filter(Token::is_code).peekable();
        if !(code.next()?.is("INSERT") && code.next()?.is("INTO")) {
            return None;
        }
        let first = unquote(code.next()?, lexicon)?;
        let table = match code.next_if(|token| token.is(".")) {
            Some(_) => (first, unquote(code.next()?, lexicon)?).into(),
            None => first.into(),
        };
        let columns = code.next_if(|token| token.is("(")).map(|_| {
            code.by_ref().take_while(|token| !token.is(")")).filter_map(|token| unquote(token, lexicon)).collect()
        });
        let starts_with_default = code.clone().take(3).any(|token| token.is_any(&["DEFAULT", "NULL"]));
        let plain = !code.any(|token| token.is_any(&["RETURNING", "CONFLICT", "DUPLICATE"]));
        plain.then_some(Self { table, columns, starts_with_default })
    }

    /// Whether the column at `position` of the table is left to its default.
    pub(crate) fn omits(&self, position: usize, name: &str) -> bool {
        match &self.columns {
            Some(columns) => !columns.iter().any(|column| column.eq_ignore_ascii_case(name)),
            None => position == 0 && self.starts_with_default,
        }
    }
}

fn unquote(token: Token<'_>, lexicon: Lexicon) -> Option<String> {
    match token.kind {
        TokenKind::Word if lexicon.has(Rule::LowerCaseNames) => Some(token.text.to_ascii_lowercase()),
        TokenKind::Word => Some(token.text.to_owned()),
        TokenKind::Quoted => {
            let (inside, close) = token.text.get(1..)?.split_at_checked(token.text.len().checked_sub(2)?)?;
            Some(inside.replace(&close.repeat(2), close))
        }
        _ => None,
    }
}
