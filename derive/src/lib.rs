//! The derive macros of crossql. Use them through the `crossql` package, with its feature `derive`.

mod from_row;

use proc_macro::TokenStream;

/// Reads a struct from a row: named fields by their column's name, and a tuple struct's by position.
///
/// | Attribute on a field | Effect |
/// |---|---|
/// | `#[crossql(rename = "column")]` | reads that column |
/// | `#[crossql(flatten)]` | reads a nested `FromRow` struct from the same row |
/// | `#[crossql(skip)]` | reads nothing, and uses `Default::default()` |
#[proc_macro_derive(FromRow, attributes(crossql))]
pub fn derive_from_row(input: TokenStream) -> TokenStream {
    from_row::expand(syn::parse_macro_input!(input)).unwrap_or_else(syn::Error::into_compile_error).into()
}
