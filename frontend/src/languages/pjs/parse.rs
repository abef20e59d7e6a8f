//! The tree of a script: blocks of terms.

use std::rc::Rc;

use davit_runtime::ir::{Body, Flags, Word};
use davit_runtime::source::Span;
use davit_runtime::{Error, ErrorKind, Gc, Heap, Result, Trace, serializable};

use super::token::{self, Script};

/// Lowering recurses over brackets, so they may nest only this deep.
const DEEPEST: usize = 500;

/// A `(: ... )`, or a whole script.
#[derive(Trace)]
pub struct Block {
    pub word: Gc<Word>,
    pub terms: Vec<Term>,
}

#[derive(Trace)]
pub struct Term {
    pub kind: Kind,
    pub span: Span,
}

#[derive(Trace)]
pub enum Kind {
    Number(f64),
    Text(Rc<str>),
    Block(Gc<Word>),
    Group(Vec<Term>),
    Array(Vec<Term>),
    Name(Rc<str>),
    Form(Form, Rc<str>),
}

/// The tokens that carry a name inside them.
#[derive(Clone, Copy, PartialEq, Trace)]
pub enum Form {
    Define,
    Give,
    Attribute,
    SetAttribute,
    Property,
    SetProperty,
    Handler,
    OpenTag,
    CloseTag,
    EmptyTag,
}

serializable!(Block { word, terms });
serializable!(Term { kind, span });
serializable! { enum Kind {
    Number(it), Text(it), Block(it), Group(it), Array(it), Name(it), Form(form, name),
} }
serializable! { enum Form {
    Define, Give, Attribute, SetAttribute, Property, SetProperty, Handler, OpenTag, CloseTag,
    EmptyTag,
} }

/// Each form's prefix and suffix, the longer prefixes first.
const FORMS: [(&str, &str, Form); 10] = [
    (":.", "", Form::Give),
    (":", "", Form::Define),
    ("@=", "", Form::SetAttribute),
    ("@", "", Form::Attribute),
    (".=", "", Form::SetProperty),
    (".", "", Form::Property),
    ("~on", "", Form::Handler),
    ("</", ">", Form::CloseTag),
    ("<", "/>", Form::EmptyTag),
    ("<", ">", Form::OpenTag),
];

/// Gives every block, inner ones first and the script itself last. Their words have no body yet.
pub fn parse(heap: &Heap, script: &Script) -> Result<Vec<Block>> {
    let (mut blocks, mut terms, mut open) = (Vec::new(), Vec::new(), Vec::new());
    let mut block = |name: &str, terms, definition| {
        let word = heap.word(name, Flags::NONE, Body::of([]));
        word.definition.replace(Some(definition));
        blocks.push(Block { word, terms });
        word
    };
    let mut tokens = token::tokens(script.text).into_iter().peekable();
    while let Some(place) = tokens.next() {
        let (text, mut span) = (&script.text[place.clone()], script.span(place));
        let kind = match text {
            "(" | "(:" | "[" if open.len() == DEEPEST => {
                return Err(
                    Error::syntax(format!("brackets may nest at most {DEEPEST} deep")).at(span)
                );
            }
            "(" | "(:" | "[" => {
                open.push((text, span, std::mem::take(&mut terms)));
                continue;
            }
            ")" | "]" | "}" => {
                let closes = |(opener, ..): &mut (&str, _, _)| {
                    text == if *opener == "[" { "]" } else { ")" }
                };
                let Some((opener, start, outer)) = open.pop_if(closes) else {
                    let error = Error::syntax(format!("this `{text}` closes nothing")).at(span);
                    return Err(match open.last() {
                        Some((opener, start, _)) => {
                            error.hint(format!("the `{opener}` at {start} is still open"))
                        }
                        None => error,
                    });
                };
                let inner = std::mem::replace(&mut terms, outer);
                span = start.to(&span);
                let next = tokens.peek().cloned().unwrap_or_default();
                match (opener, form(&script.text[next.clone()])) {
                    ("(", _) => Kind::Group(inner),
                    ("[", _) => Kind::Array(inner),
                    (_, Some((Form::Define | Form::Give, name))) => {
                        Kind::Block(block(name, inner, span.to(&script.span(next))))
                    }
                    _ => Kind::Block(block(Word::QUOTATION, inner, span.clone())),
                }
            }
            _ => atom(text),
        };
        terms.push(Term { kind, span });
    }
    if let Some((opener, span, _)) = open.pop() {
        return Err(
            Error::new(ErrorKind::Unfinished, format!("this `{opener}` is never closed")).at(span)
        );
    }
    block(Word::TOP_LEVEL, terms, script.span(0..script.text.len()));
    Ok(blocks)
}

fn atom(text: &str) -> Kind {
    match (token::number(text), form(text)) {
        _ if text.starts_with('{') => Kind::Text(token::contents(text).into()),
        (Some(number), _) => Kind::Number(number),
        (_, Some((form, name))) => Kind::Form(form, name.into()),
        _ => Kind::Name(text.into()),
    }
}

fn form(text: &str) -> Option<(Form, &str)> {
    FORMS.iter().find_map(|&(prefix, suffix, form)| {
        let name = text.strip_prefix(prefix)?.strip_suffix(suffix)?;
        (if suffix.is_empty() { !name.is_empty() } else { token::is_tag_name(name) })
            .then_some((form, name))
    })
}
