//! `#[derive(TextEnum)]`.

use proc_macro2::TokenStream;
use quote::quote;
use syn::{Data, DeriveInput, Error, Fields, Result};

use crate::naming::{ours, stored_name};

pub(crate) fn expand(input: &DeriveInput) -> Result<TokenStream> {
    let name = &input.ident;
    let Data::Enum(data) = &input.data else {
        return Err(Error::new_spanned(name, "`TextEnum` can be derived only for an enum"));
    };
    if let Some(attribute) = ours(&input.attrs).next() {
        return Err(Error::new_spanned(attribute, "`TextEnum` takes attributes on variants, not on the enum"));
    }
    let (mut variants, mut texts) = (Vec::new(), Vec::new());
    for variant in &data.variants {
        if !matches!(variant.fields, Fields::Unit) {
            return Err(Error::new_spanned(&variant.fields, "a variant that is stored as text cannot have fields"));
        }
        let text = stored_name(&variant.ident, &variant.attrs, "rename")?;
        if texts.contains(&text) {
            return Err(Error::new_spanned(
                &variant.ident,
                format!("another variant is stored as `{text}`; rename one"),
            ));
        }
        variants.push(&variant.ident);
        texts.push(text);
    }
    let known = texts.join(", ");
    Ok(quote! {
        #[automatically_derived]
        impl ::core::convert::From<&#name> for ::crossql::Value {
            fn from(variant: &#name) -> Self {
                match *variant { #(#name::#variants => Self::from(#texts),)* }
            }
        }

        #[automatically_derived]
        impl ::core::convert::From<#name> for ::crossql::Value {
            fn from(variant: #name) -> Self {
                Self::from(&variant)
            }
        }

        #[automatically_derived]
        impl ::crossql::FromValue for #name {
            fn from_value(value: ::crossql::ValueRef<'_>) -> ::crossql::Result<Self> {
                match <::std::string::String as ::crossql::FromValue>::from_value(value)?.as_str() {
                    #(#texts => ::core::result::Result::Ok(Self::#variants),)*
                    other => ::core::result::Result::Err(::crossql::Error::new(
                        ::crossql::ErrorKind::Conversion,
                        ::std::format!("{:?} is not one of {}", other, #known),
                    )),
                }
            }
        }

        #[automatically_derived]
        impl ::crossql::model::ColumnType for #name {
            fn data_type() -> ::crossql::Type {
                ::crossql::Type::Text
            }
        }
    })
}
