//! Splits SQL into tokens, by each dialect's rules for quotes and comments.

/// A way in which an engine reads SQL text differently from the standard.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Rule {
    /// A backslash escapes the next character in `'..'` and `".."`.
    BackslashEscapes,
    /// A backslash escapes the next character in `E'..'`.
    EscapeStrings,
    /// `$tag$..$tag$` quotes text.
    DollarQuotes,
    /// Backticks quote a name.
    BacktickNames,
    /// `[..]` quotes a name.
    BracketNames,
    /// Block comments nest.
    NestedComments,
    /// `#` starts a comment.
    HashComments,
    /// `--` starts a comment only before whitespace.
    DashCommentsNeedSpace,
    /// What is inside `/*! .. */` and `/*M! .. */` is run.
    ExecutableComments,
    /// In a script, a `DELIMITER` line changes what ends a statement.
    DelimiterLines,
    /// An unquoted name means its lower-case form.
    LowerCaseNames,
    /// Placeholders carry their number, so one parameter can stand in several places.
    NumberedPlaceholders,
}

/// The [`Rule`]s that an engine follows.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Lexicon(u64);

/// What a [`Token`] is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum TokenKind {
    /// Whitespace.
    Space,
    /// A comment that the engine ignores.
    Comment,
    /// A keyword, an unquoted name or a run of digits.
    Word,
    /// A string or a quoted name, with its quotes. One that is never closed runs to the end.
    Quoted,
    /// One other character, or the opening of an executable comment.
    Symbol,
}

/// A piece of SQL text.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Token<'a> {
    /// What it is.
    pub kind: TokenKind,
    /// Its text.
    pub text: &'a str,
    /// Its offset in bytes.
    pub start: usize,
}

impl Token<'_> {
    /// Whether it is this symbol, or this word in any case.
    #[inline]
    pub fn is(&self, text: &str) -> bool {
        self.text.eq_ignore_ascii_case(text)
    }

    /// Whether it is any of these symbols or words.
    pub fn is_any(&self, texts: &[&str]) -> bool {
        texts.iter().any(|text| self.is(text))
    }

    /// Whether it means anything to the engine: neither whitespace nor a comment.
    #[inline]
    pub fn is_code(&self) -> bool {
        !matches!(self.kind, TokenKind::Space | TokenKind::Comment)
    }

    /// The offset just past it.
    pub fn end(&self) -> usize {
        self.start + self.text.len()
    }
}

#[inline]
pub(super) fn is_word_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'$' || byte >= 0x80
}

impl Lexicon {
    /// Standard SQL, with none of the rules.
    pub const fn standard() -> Self {
        Self(0)
    }

    /// The lexicon with `rule` added.
    #[must_use]
    pub const fn with(self, rule: Rule) -> Self {
        Self(self.0 | 1 << rule as u32)
    }

    /// Whether it has `rule`.
    #[inline]
    pub const fn has(self, rule: Rule) -> bool {
        self.0 & 1 << rule as u32 != 0
    }

    /// Every token of `sql`. Joined again, they are exactly `sql`.
    pub fn tokens(self, sql: &str) -> impl Iterator<Item = Token<'_>> + Clone {
        self.tokens_from(sql, 0)
    }

    /// The tokens, less most of those that can be no placeholder and can open no quote or comment.
    pub(super) fn landmarks(self, sql: &str) -> impl Iterator<Item = Token<'_>> {
        const NOTABLE: [bool; 256] = {
            let (mut table, mut bytes) = ([false; 256], b"?$:'\"`[#-/".as_slice());
            while let [byte, rest @ ..] = bytes {
                (table[*byte as usize], bytes) = (true, rest);
            }
            table
        };
        let mut at = 0;
        std::iter::from_fn(move || {
            let rest = sql.as_bytes().get(at..)?;
            let before = &rest[..rest.iter().position(|byte| NOTABLE[usize::from(*byte)])?];
            // It may belong to the word before it, as in `a$b` and `E'..'`.
            let start = before.iter().rposition(|byte| !is_word_byte(*byte)).map_or(0, |last| last + 1);
            self.tokens_from(sql, at + start).next().inspect(|token| at = token.end())
        })
    }

    pub(super) fn tokens_from(self, sql: &str, mut start: usize) -> impl Iterator<Item = Token<'_>> + Clone {
        std::iter::from_fn(move || {
            let (kind, length) = self.measure(sql.as_bytes().get(start..)?)?;
            let token = Token { kind, text: sql.get(start..start + length)?, start };
            start += length;
            Some(token)
        })
    }

    #[inline]
    fn measure(self, rest: &[u8]) -> Option<(TokenKind, usize)> {
        use TokenKind::*;
        let run = |belongs: fn(u8) -> bool| rest.iter().position(|byte| !belongs(*byte)).unwrap_or(rest.len());
        Some(match rest {
            [] => return None,
            [b'E' | b'e', b'\'', ..] if self.has(Rule::EscapeStrings) => (Quoted, 1 + quoted(&rest[1..], b'\'', true)),
            [b'$', ..] => self.dollar_quoted(rest).map_or((Symbol, 1), |length| (Quoted, length)),
            [first, ..] if is_word_byte(*first) => (Word, run(is_word_byte)),
            [first, ..] if first.is_ascii_whitespace() => (Space, run(|byte| byte.is_ascii_whitespace())),
            [quote @ (b'\'' | b'"'), ..] => (Quoted, quoted(rest, *quote, self.has(Rule::BackslashEscapes))),
            [b'`', ..] if self.has(Rule::BacktickNames) => (Quoted, quoted(rest, b'`', false)),
            [b'[', ..] if self.has(Rule::BracketNames) => (Quoted, quoted(rest, b']', false)),
            [b'#', ..] if self.has(Rule::HashComments) => (Comment, run(|byte| byte != b'\n')),
            [b'-', b'-', after @ ..]
                if !self.has(Rule::DashCommentsNeedSpace) || after.first().is_none_or(|b| *b <= b' ') =>
            {
                (Comment, run(|byte| byte != b'\n'))
            }
            [b'/', b'*', b'!', ..] | [b'/', b'*', b'M', b'!', ..] if self.has(Rule::ExecutableComments) => {
                let opening = run(|byte| byte != b'!') + 1;
                (Symbol, opening + rest[opening..].iter().take_while(|byte| byte.is_ascii_digit()).count())
            }
            [b'/', b'*', ..] => self.block_comment(rest),
            _ => (Symbol, 1),
        })
    }

    /// A comment that is never closed is left for the engine to refuse: dropping it would drop what it swallowed.
    fn block_comment(self, rest: &[u8]) -> (TokenKind, usize) {
        let (mut at, mut depth) = (2, 1_usize);
        while depth > 0 {
            match rest.get(at..at + 2) {
                None => return (TokenKind::Quoted, rest.len()),
                Some(b"*/") => (at, depth) = (at + 2, depth - 1),
                Some(b"/*") if self.has(Rule::NestedComments) => (at, depth) = (at + 2, depth + 1),
                Some(_) => at += 1,
            }
        }
        (TokenKind::Comment, at)
    }

    fn dollar_quoted(self, rest: &[u8]) -> Option<usize> {
        if !self.has(Rule::DollarQuotes) || rest.get(1)?.is_ascii_digit() {
            return None;
        }
        let close = 1 + rest[1..].iter().position(|byte| *byte == b'$' || !is_word_byte(*byte))?;
        let (tag, body) = (rest[close] == b'$').then(|| rest.split_at(close + 1))?;
        let end = body.windows(tag.len()).position(|window| window[0] == b'$' && window == tag);
        Some(end.map_or(rest.len(), |end| end + 2 * tag.len()))
    }
}

fn quoted(rest: &[u8], close: u8, backslashes: bool) -> usize {
    let mut at = 1;
    while let Some(byte) = rest.get(at) {
        if *byte == close && rest.get(at + 1) != Some(&close) {
            return at + 1;
        }
        at += if *byte == close || (backslashes && *byte == b'\\') { 2 } else { 1 };
    }
    rest.len()
}
