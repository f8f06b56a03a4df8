//! The names that a type or a variant has in the database.

use syn::ext::IdentExt;
use syn::{Attribute, Ident, LitStr, Result};

/// The item's `#[crossql(..)]` attributes.
pub(crate) fn ours(attributes: &[Attribute]) -> impl Iterator<Item = &Attribute> {
    attributes.iter().filter(|attribute| attribute.path().is_ident("crossql"))
}

/// The name that the item's only allowed attribute, `word = ".."`, gives; else its own in snake case.
pub(crate) fn stored_name(own: &Ident, attributes: &[Attribute], word: &str) -> Result<String> {
    let mut given = None;
    for attribute in ours(attributes) {
        attribute.parse_nested_meta(|meta| {
            if !meta.path.is_ident(word) || given.is_some() {
                return Err(meta.error(format!("expected just `{word} = \"..\"` here")));
            }
            given = Some(meta.value()?.parse::<LitStr>()?.value());
            Ok(())
        })?;
    }
    Ok(given.unwrap_or_else(|| snake_case(&own.unraw().to_string())))
}

fn snake_case(name: &str) -> String {
    let letters: Vec<char> = name.chars().collect();
    let mut snake = String::new();
    for (at, letter) in letters.iter().enumerate() {
        let ends_acronym = letters.get(at + 1).is_some_and(|next| next.is_lowercase());
        let follows_word = |before: &char| *before != '_' && (!before.is_uppercase() || ends_acronym);
        if letter.is_uppercase() && letters[..at].last().is_some_and(follows_word) {
            snake.push('_');
        }
        snake.extend(letter.to_lowercase());
    }
    snake
}

#[test]
fn words_and_acronyms_are_parted_by_one_underscore() {
    let names = ["Album", "InvoiceLine", "HTTPLog", "Mp3File", "Odd_Name"].map(snake_case);
    assert_eq!(names, ["album", "invoice_line", "http_log", "mp3_file", "odd_name"]);
}
