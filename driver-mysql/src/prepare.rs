//! Gets SQL past mysql_async's own scanner unchanged.
//!
//! Before preparing, it rewrites whatever it takes for a `:name`. It loses track of quotes after `-` or `/`, assumes
//! backslash escapes and misreads `/**/`, so it can rewrite the inside of a string.

use std::borrow::Cow;

use crossql_core::driver::{Lexicon, Rule, TokenKind};
use crossql_core::{Error, ErrorKind, Result};

pub(crate) fn shield(sql: &str, lexicon: Lexicon) -> Result<Cow<'_, str>> {
    if !sql.as_bytes().windows(2).any(|pair| matches!(pair, [b':', b'a'..=b'z' | b'_'])) {
        return Ok(sql.into());
    }
    // To the scanner this opens a comment, and nothing here closes it.
    if !sql.contains("*/") {
        return Ok(format!("/**/{sql}").into());
    }
    if sql.contains('\\') && !lexicon.has(Rule::BackslashEscapes) {
        let message =
            "under NO_BACKSLASH_ESCAPES, a statement cannot hold all of `\\`, `*/` and `:name`; bind the text instead";
        return Err(Error::new(ErrorKind::Unsupported, message));
    }
    // Otherwise spell it so that the scanner cannot slip: no comments, and a space where it would skip a character.
    let mut plain = String::with_capacity(sql.len() + 16);
    for token in lexicon.tokens(sql) {
        let skips = (plain.ends_with(['-', '/']) && !token.is(">")) || (plain.ends_with(':') && !token.is("="));
        plain.extend((skips && token.is_code()).then_some(' '));
        plain.push_str(if token.kind == TokenKind::Comment && !token.text.starts_with("/*+") {
            " "
        } else {
            token.text
        });
    }
    Ok(plain.into())
}
