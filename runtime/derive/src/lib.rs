//! `#[derive(Trace)]`. The trait, in the runtime's `heap/trace.rs`, describes its attributes.
//!
//! Invariant: the code written here names every field, and either traces it or has the compiler
//! prove that it is `Send`, which nothing that holds a heap pointer is. That is what makes the
//! `unsafe impl` sound in crates that allow no `unsafe` of their own.

use proc_macro2::TokenStream;
use quote::{format_ident, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Attribute, Data, DeriveInput, Error, Expr, Fields, Result, parse_quote};

#[proc_macro_derive(Trace, attributes(trace))]
pub fn derive_trace(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    syn::parse(input).and_then(implement).unwrap_or_else(Error::into_compile_error).into()
}

/// What `#[trace(…)]` says about a type or a field.
#[derive(Default)]
struct Options {
    is_plain: bool,
    weight: Option<Expr>,
}

impl Options {
    fn parse(attributes: &[Attribute]) -> Result<Self> {
        let mut options = Self::default();
        for attribute in attributes.iter().filter(|it| it.path().is_ident("trace")) {
            attribute.parse_nested_meta(|option| {
                if option.path.is_ident("plain") {
                    options.is_plain = true;
                } else if option.path.is_ident("weight") {
                    options.weight = Some(option.value()?.parse()?);
                } else {
                    return Err(option.error("expected `plain` or `weight = FUNCTION`"));
                }
                Ok(())
            })?;
        }
        Ok(options)
    }

    /// Statements that weigh the value behind `reference`, and then run `trace` unless the
    /// value is plain.
    fn apply(&self, reference: &TokenStream, trace: TokenStream) -> TokenStream {
        let weigh = self.weight.as_ref().map(|weight| quote!(tracer.weigh(#weight(#reference));));
        if self.is_plain {
            quote!(#weigh ::davit_runtime::heap::assert_plain(#reference);)
        } else {
            quote!(#weigh #trace)
        }
    }
}

fn implement(mut input: DeriveInput) -> Result<TokenStream> {
    let arms = match &input.data {
        Data::Struct(data) => vec![match_arm(quote!(Self), &data.fields)?],
        Data::Enum(data) => {
            let arms = data.variants.iter().map(|variant| {
                let name = &variant.ident;
                match_arm(quote!(Self::#name), &variant.fields)
            });
            arms.collect::<Result<_>>()?
        }
        Data::Union(_) => return Err(Error::new(input.ident.span(), "a union cannot be traced")),
    };
    let body = Options::parse(&input.attrs)?.apply(&quote!(self), quote!(match self { #(#arms)* }));

    for parameter in input.generics.type_params_mut() {
        parameter.bounds.push(parse_quote!(::davit_runtime::Trace));
    }
    let name = &input.ident;
    let (parameters, arguments, bounds) = input.generics.split_for_impl();
    Ok(quote! {
        #[automatically_derived]
        unsafe impl #parameters ::davit_runtime::Trace for #name #arguments #bounds {
            #[inline]
            fn trace(&self, tracer: &mut ::davit_runtime::Tracer) {
                #body
            }
        }
    })
}

/// Binds every field of one struct or variant, and traces each.
fn match_arm(constructor: TokenStream, fields: &Fields) -> Result<TokenStream> {
    let mut bindings = Vec::new();
    let mut statements = Vec::new();
    for (index, (field, member)) in fields.iter().zip(fields.members()).enumerate() {
        // With the span of the field's type, the compiler blames that when it cannot be traced.
        let span = field.ty.span();
        let binding = format_ident!("field_{index}", span = span);
        let method = quote_spanned!(span=> ::davit_runtime::Trace::trace);
        let trace = quote!(#method(#binding, tracer););
        bindings.push(quote!(#member: #binding));
        statements.push(Options::parse(&field.attrs)?.apply(&quote!(#binding), trace));
    }
    Ok(quote!(#constructor { #(#bindings),* } => { #(#statements)* }))
}
