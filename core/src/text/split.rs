//! Splits a script into statements, keeping the bodies of triggers and procedures whole.

use super::lexer::{Lexicon, Rule, Token, TokenKind};
use crate::{Error, Result};

/// How deeply blocks may nest in one statement.
pub(crate) const MAX_NESTING: usize = 1000;

/// One statement of a script, without what ended it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Piece<'a> {
    pub(crate) sql: &'a str,
    pub(crate) line: usize,
}

pub(crate) fn split(script: &str, lexicon: Lexicon) -> Result<Vec<Piece<'_>>> {
    let script = script.strip_prefix('\u{feff}').unwrap_or(script);
    let mut pieces = Vec::new();
    let (mut at, mut line, mut counted, mut delimiter) = (0, 1, 0, ";");
    while let Some(first) = lexicon.tokens_from(script, at).find(Token::is_code) {
        line += script[counted..first.start].bytes().filter(|byte| *byte == b'\n').count();
        counted = first.start;
        if first.is("DELIMITER") && lexicon.has(Rule::DelimiterLines) {
            let rest = script[first.end()..].lines().next().unwrap_or("");
            let named = rest.split_whitespace().next().filter(|word| word.len() <= 16);
            delimiter = named
                .ok_or_else(|| Error::invalid("DELIMITER must be followed by up to 16 characters").at_line(line))?;
            at = first.end() + rest.len();
            continue;
        }
        let tokens = lexicon.tokens_from(script, first.start).filter(Token::is_code);
        let (end, next) = match delimiter {
            ";" => end_at_semicolon(tokens).map_err(|error| error.at_line(line))?,
            _ => end_at_delimiter(script, tokens, delimiter),
        };
        if end > first.start {
            pieces.push(Piece { sql: &script[first.start..end], line });
        }
        at = next;
    }
    Ok(pieces)
}

/// Where the statement's code ends, and where the next may start. The delimiter may be glued on, as in `END$$`.
fn end_at_delimiter<'a>(script: &str, tokens: impl Iterator<Item = Token<'a>>, delimiter: &str) -> (usize, usize) {
    let mut end = 0;
    for token in tokens {
        let starts_here = |at: &usize| script.as_bytes()[*at..].starts_with(delimiter.as_bytes());
        if let Some(at) = (token.start..token.end()).take_while(|_| token.kind != TokenKind::Quoted).find(starts_here) {
            return (if at > token.start { at } else { end }, at + delimiter.len());
        }
        end = token.end();
    }
    (end, end)
}

fn end_at_semicolon<'a>(mut tokens: impl Iterator<Item = Token<'a>> + Clone) -> Result<(usize, usize)> {
    let has_body = has_body(tokens.clone());
    let (mut parentheses, mut blocks) = (0_usize, 0_usize);
    let mut before: Option<Token<'a>> = None;
    while let Some(token) = tokens.next() {
        let follows = |wanted: &[&str]| before.is_some_and(|before| before.is_any(wanted));
        let precedes = |wanted: &[&str]| tokens.clone().next().is_some_and(|next| next.is_any(wanted));
        match token.text {
            ";" if !has_body || parentheses + blocks == 0 => {
                return Ok((before.map_or(0, |last| last.end()), token.end()));
            }
            "(" => parentheses += 1,
            ")" => parentheses = parentheses.saturating_sub(1),
            _ if !has_body || parentheses > 0 || follows(&[".", "@", ",", "END"]) => {}
            _ if token.is("BEGIN") => blocks += usize::from(!precedes(&["=", ",", ".", ";", "FROM", "ON", "AS", "IS"])),
            _ if token.is("IF")
                && follows(&[";", "BEGIN", "ATOMIC", "ROW", "THEN", "ELSE", "DO", "LOOP", "REPEAT", ")"]) =>
            {
                blocks +=
                    usize::from(blocks > 0 || follows(&["ROW", ")"])) * usize::from(is_if_statement(tokens.clone()));
            }
            // Only an END that starts a statement closes a block: the others end a CASE or name a column.
            _ if token.is("END")
                && follows(&[";", "BEGIN", "ATOMIC"])
                && !precedes(&["CASE", "LOOP", "WHILE", "REPEAT", "FOR"]) =>
            {
                blocks = blocks.saturating_sub(1);
            }
            _ => {}
        }
        if blocks > MAX_NESTING {
            return Err(Error::invalid(format!("the statement nests more than {MAX_NESTING} blocks")));
        }
        before = Some(token);
    }
    let end = before.map_or(0, |last| last.end());
    Ok((end, end))
}

fn has_body<'a>(tokens: impl Iterator<Item = Token<'a>>) -> bool {
    let mut words = tokens.take(32).take_while(|token| !token.is(";")).filter(|token| token.kind == TokenKind::Word);
    let routines = ["TRIGGER", "PROCEDURE", "FUNCTION", "EVENT", "RULE"];
    match words.next() {
        Some(first) if first.is("BEGIN") => words.next().is_some_and(|second| second.is("NOT")),
        Some(first) if first.is_any(&["CREATE", "ALTER"]) => words
            .find(|word| word.is_any(&routines) || word.is_any(&["TABLE", "VIEW", "INDEX"]))
            .is_some_and(|word| word.is_any(&routines)),
        _ => false,
    }
}

/// Tells `IF (a) THEN` from the function `IF(a, b, c)`.
fn is_if_statement<'a>(tokens: impl Iterator<Item = Token<'a>>) -> bool {
    let mut depth = 0;
    for token in tokens {
        match token.text {
            "(" => depth += 1,
            ")" => depth -= 1,
            "," if depth == 1 => return false,
            _ => {}
        }
        if depth <= 0 {
            break;
        }
    }
    true
}

/// The one statement in `sql`, without a final semicolon.
pub(crate) fn single(sql: &str, lexicon: Lexicon) -> Result<&str> {
    if !sql.contains(';') && lexicon.tokens(sql).any(|token| token.is_code()) {
        return Ok(sql);
    }
    match split(sql, lexicon)?[..] {
        [piece] => Ok(piece.sql),
        [] => Err(Error::invalid("the statement is empty")),
        _ => Err(Error::invalid("`sql(..)` takes one statement; use `run_script` for several")),
    }
}
