//! Reading SQL text just far enough to find its placeholders, its statements and what they do.

pub(crate) mod classify;
mod default;
pub(crate) mod lexer;
pub(crate) mod placeholder;
pub(crate) mod split;

#[cfg(test)]
mod tests;
