//! Reads a column's default as a catalog spells it.

use super::lexer::{Lexicon, Rule, Token, TokenKind};
use crate::{Decimal, FieldDefault, Value};

const NOW: &[&str] =
    &["CURRENT_TIMESTAMP", "CURRENT_DATE", "CURRENT_TIME", "LOCALTIMESTAMP", "LOCALTIME", "NOW", "CURDATE", "CURTIME"];

impl Lexicon {
    /// What a default means, if it is a literal or the current time. Parentheses and `::type` casts are looked
    /// through. Give the answer to [`Field::with_native_default`](crate::Field::with_native_default).
    pub fn read_default(self, sql: &str) -> Option<FieldDefault> {
        let code: Vec<Token<'_>> =
            self.tokens(sql).filter(|token| token.is_code() && !token.is_any(&["(", ")"])).collect();
        let (literal, cast) = code.split_at(code.iter().position(|token| token.is(":")).unwrap_or(code.len()));
        if cast.iter().any(|token| token.kind == TokenKind::Symbol && !token.is_any(&[":", ",", ".", "[", "]"])) {
            return None;
        }
        Some(FieldDefault::Value(match literal {
            [now] if now.is_any(NOW) => return Some(FieldDefault::Now),
            [now, digits] if now.is_any(NOW) && digits.text.parse::<u8>().is_ok() => return Some(FieldDefault::Now),
            [word] if word.is("NULL") => Value::Null,
            [word] if word.is_any(&["TRUE", "FALSE"]) => word.is("TRUE").into(),
            [text] if text.kind == TokenKind::Quoted => self.unquote_text(text.text)?.into(),
            [x, digits] if x.is("X") => {
                let pairs = digits.text.trim_matches('\'').as_bytes().chunks(2);
                pairs
                    .map(|pair| u8::from_str_radix(str::from_utf8(pair).ok()?, 16).ok())
                    .collect::<Option<Vec<u8>>>()?
                    .into()
            }
            number => number.iter().map(|token| token.text).collect::<String>().parse::<Decimal>().ok()?.into(),
        }))
    }

    fn unquote_text(self, literal: &str) -> Option<String> {
        let mut letters = literal.strip_prefix('\'')?.strip_suffix('\'')?.chars();
        let mut text = String::new();
        while let Some(letter) = letters.next() {
            text.push(match letter {
                '\'' => letters.next()?,
                '\\' if self.has(Rule::BackslashEscapes) => match letters.next()? {
                    '0' => '\0',
                    'n' => '\n',
                    'r' => '\r',
                    't' => '\t',
                    'Z' => '\x1a',
                    other => other,
                },
                other => other,
            });
        }
        Some(text)
    }
}
