//! One field of a mapped struct, and what its attributes say.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::ext::IdentExt;
use syn::meta::ParseNestedMeta;
use syn::spanned::Spanned;
use syn::{Error, Expr, Field, Ident, LitStr, Result, Token, Type, parenthesized};

use crate::naming::ours;

const WORDS: [&str; 11] =
    ["key", "auto", "rename", "data_type", "unique", "default", "references", "version", "created", "updated", "skip"];
/// The repository writes these columns itself.
pub(super) const MANAGED: [&str; 3] = ["version", "created", "updated"];

pub(super) struct Column<'a> {
    pub(super) member: &'a Ident,
    pub(super) rust_type: &'a Type,
    pub(super) name: String,
    words: Vec<Ident>,
    data_type: Option<Expr>,
    /// Calls on the `Field` that defines the column.
    modifiers: TokenStream,
}

impl<'a> Column<'a> {
    pub(super) fn parse(member: &'a Ident, field: &'a Field) -> Result<Self> {
        let name = member.unraw().to_string();
        let mut column =
            Self { member, rust_type: &field.ty, name, words: Vec::new(), data_type: None, modifiers: quote!() };
        ours(&field.attrs).try_for_each(|attribute| attribute.parse_nested_meta(|meta| column.take(&meta)))?;
        match (column.word("auto"), column.word("key")) {
            (Some(auto), None) => Err(Error::new_spanned(auto, "`auto` is for the key: write `key, auto`")),
            _ => Ok(column),
        }
    }

    /// Where an attribute was given, if it was.
    pub(super) fn word(&self, word: &str) -> Option<&Ident> {
        self.words.iter().find(|given| *given == word)
    }

    fn take(&mut self, meta: &ParseNestedMeta<'_>) -> Result<()> {
        let Some(ident) = meta.path.get_ident().filter(|ident| WORDS.iter().any(|word| *ident == word)) else {
            return Err(meta.error(format!("expected one of `{}`", WORDS.join("`, `"))));
        };
        let word = ident.to_string();
        for earlier in self.words.iter().map(Ident::to_string) {
            if earlier == word {
                return Err(meta.error(format!("`{word}` is given twice")));
            }
            if excludes(&earlier, &word) || excludes(&word, &earlier) {
                return Err(meta.error(format!("`{word}` cannot go with `{earlier}`")));
            }
        }
        self.words.push(ident.clone());
        match word.as_str() {
            "rename" => self.name = meta.value()?.parse::<LitStr>()?.value(),
            "data_type" => self.data_type = Some(meta.value()?.parse()?),
            "default" => {
                let value: Expr = meta.value()?.parse()?;
                self.modifiers.extend(quote!(.default_value(#value)));
            }
            "references" => {
                let (table, column) = parent(meta)
                    .map_err(|_| Error::new_spanned(ident, "expected `references(\"table\", \"column\")`"))?;
                self.modifiers.extend(quote!(.references(#table, #column)));
            }
            _ if !meta.input.is_empty() && !meta.input.peek(Token![,]) => {
                return Err(Error::new_spanned(ident, format!("`{word}` takes no value")));
            }
            "unique" => self.modifiers.extend(quote!(.unique())),
            "key" => self.modifiers.extend(quote!(.primary_key())),
            _ => {}
        }
        Ok(())
    }

    /// An expression for the mapped column. A field of the wrong type for its role fails at that type.
    pub(super) fn definition(&self) -> TokenStream {
        let Self { rust_type, name, modifiers, .. } = self;
        let data_type = match &self.data_type {
            Some(given) => quote!(::core::option::Option::Some(#given)),
            None => quote!(::core::option::Option::None),
        };
        let role = ["auto"].iter().chain(&MANAGED).find_map(|role| self.word(role));
        let role = role.map_or_else(|| quote!(plain), |role| quote!(#role));
        quote_spanned! {rust_type.span()=>
            ::crossql::model::derived::#role::<#rust_type>(
                ::crossql::model::derived::field::<#rust_type>(#name, #data_type) #modifiers
            )
        }
    }
}

fn excludes(word: &str, other: &str) -> bool {
    word == "skip" || (MANAGED.contains(&word) && other != "rename") || (word == "auto" && other == "default")
}

fn parent(meta: &ParseNestedMeta<'_>) -> Result<(LitStr, LitStr)> {
    let inside;
    parenthesized!(inside in meta.input);
    let (table, _, column) = (inside.parse()?, inside.parse::<Token![,]>()?, inside.parse()?);
    Ok((table, column))
}
