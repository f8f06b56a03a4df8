//! The derive macros of crossql. Use them through the `crossql` package, with its features `derive` and `model`.

mod from_row;
mod naming;
mod table;
mod text_enum;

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

/// Maps a struct to a table, for a `Repository`. It also implements `FromRow`.
///
/// The table has the struct's name in snake case, unless the struct has `#[crossql(table = "name")]`. A field's type
/// gives its column's, through `ColumnType`; only an `Option` can be NULL.
///
/// | In `#[crossql(..)]` on a field | Effect |
/// |---|---|
/// | `key` | is the primary key, or the next part of it; at least one field must be |
/// | `auto` | with the only `key`, an integer: 0 or `None` is replaced from a counter |
/// | `rename = "column"` | names the column |
/// | `data_type = Type::VarChar(80)` | sets the column's type |
/// | `unique` | gives the column a unique index |
/// | `default = 5` | gives the column a default, which rows that are there get when it is added |
/// | `references("table", "column")` | makes the column a foreign key |
/// | `version` | an integer that each update checks and raises |
/// | `created`, `updated` | a `Timestamp` that is set on insert, or on each write |
/// | `skip` | has no column, and is read as `Default::default()` |
#[proc_macro_derive(Table, attributes(crossql))]
pub fn derive_table(input: TokenStream) -> TokenStream {
    table::expand(&syn::parse_macro_input!(input)).unwrap_or_else(syn::Error::into_compile_error).into()
}

/// Stores an enum without fields as text: each variant's name in snake case, or its `#[crossql(rename = "text")]`.
///
/// The enum can then be bound, read, and be a field of a mapped struct. Reading any other text is an error.
#[proc_macro_derive(TextEnum, attributes(crossql))]
pub fn derive_text_enum(input: TokenStream) -> TokenStream {
    text_enum::expand(&syn::parse_macro_input!(input)).unwrap_or_else(syn::Error::into_compile_error).into()
}
