//! The reader: what each token means, while interpreting and while compiling.

use davit_runtime::ir::{Body, Flags, Op, Word};
use davit_runtime::primitive::Behaviour;
use davit_runtime::source::{Source, Span};
use davit_runtime::value::Handle;
use davit_runtime::{Error, ErrorKind, Gc, Result, Value, Vm};

use super::input::{self, Input};
use super::scope::{self, Kind, Scope};
use super::{literal, session};
use crate::dictionary::Library;

/// Reads `source` until some word must run, or to its end.
pub fn next_word(vm: &mut Vm, source: Gc<Handle>) -> Result<Option<Gc<Word>>> {
    let input = source
        .downcast::<Input>()
        .ok_or_else(|| Error::expected("a source", Value::Object(source)))?;
    switch_to(vm, source);
    loop {
        if session(vm).scopes.len() > input.outer_scopes
            && let Some(word) = scope::close_top_level(vm)?
        {
            return Ok(Some(word));
        }
        let Some(token) = input.advance() else {
            input.finished.set(true);
            return scope::expect_closed(vm, input).map(|()| None);
        };
        if let Some(word) = read_token(vm, input, &token)? {
            return Ok(Some(word));
        }
    }
}

/// Makes `source` current. If an error abandoned an `eval`, what it was compiling goes too.
fn switch_to(vm: &mut Vm, source: Gc<Handle>) {
    let session = session(vm);
    let previous = session.input.replace(source).filter(|previous| !previous.is(source));
    if let Some(previous) = previous.as_ref().and_then(|it| it.downcast::<Input>())
        && source.downcast::<Input>().is_some_and(|it| !it.token().text().is_empty())
        && !previous.finished.get()
    {
        session.scopes.truncate(previous.outer_scopes);
    }
}

/// Compiles or pushes one token, or returns the word to run for it.
fn read_token(vm: &mut Vm, input: &Input, token: &Span) -> Result<Option<Gc<Word>>> {
    let name = token.text();
    let compiling = scope::note_position(vm, token);
    if compiling && scope::compile_name(vm, name) {
        return Ok(None);
    }
    if !compiling {
        crate::step::reach(vm, token)?;
    }
    let word = if token.source.library { library_lookup(vm, name)? } else { find(vm, name)? };
    match word {
        Some(word) if compiling && !word.has(Flags::IMMEDIATE) => {
            scope::current(vm)?.builder.call(word)
        }
        Some(word) => match word.primitive.get().map(|it| (it.immediate, it.behaviour)) {
            Some((true, Behaviour::Stack(syntax))) => syntax(vm)?,
            _ => return specialised(vm, word, token).map(Some),
        },
        None => match literal::read(vm, input, token)? {
            Some(value) if compiling => scope::current(vm)?.builder.emit(Op::Lit(value)),
            Some(value) => vm.push(value)?,
            None => {
                return Err(Error::new(ErrorKind::UnknownWord, format!("unknown word `{name}`")));
            }
        },
    }
    Ok(None)
}

/// A looping combinator at top level is compiled with its quotation, as it would be in a word.
fn specialised(vm: &mut Vm, word: Gc<Word>, token: &Span) -> Result<Gc<Word>> {
    let is_quotation = |depth| matches!(vm.stack.peek(depth), Ok(Value::Quot(_)));
    let Some(depth) = (0..vm.stack.len().min(2)).find(|&depth| is_quotation(depth)) else {
        return Ok(word);
    };
    let code = vm.code_of(word);
    let calls_code = code.instructions.iter().any(|it| matches!(it.op, Op::Exec));
    if word.primitive.get().is_none() || code.loops.is_empty() || !calls_code {
        return Ok(word);
    }
    let arguments = vm.stack.split_off(vm.stack.len() - depth - 1);
    let mut body = Body::of(arguments.into_iter().map(Op::Lit).chain([Op::Call(word)]));
    body.sites.fill(Some(token.clone()).into());
    let top_level = vm.heap.word(Word::TOP_LEVEL, Flags::NONE, body);
    top_level.definition.replace(Some(token.clone()));
    Ok(top_level)
}

/// The word that a program means by `name`.
pub fn find(vm: &mut Vm, name: &str) -> Result<Option<Gc<Word>>> {
    let session = session(vm);
    match session.dictionary.get(name) {
        Some(word) => Ok(Some(word)),
        None if session.library.primitive(name).is_some_and(|it| !it.hidden) => {
            library_lookup(vm, name)
        }
        None => Ok(None),
    }
}

/// A built-in word, whatever the program has redefined.
pub fn library_word(vm: &mut Vm, name: &str) -> Result<Gc<Word>> {
    library_lookup(vm, name)?.ok_or_else(|| Error::other(format!("the library lacks `{name}`")))
}

fn library_lookup(vm: &mut Vm, name: &str) -> Result<Option<Gc<Word>>> {
    Library::word(vm, |vm| &mut session(vm).library, name, compile_library_word)
}

/// Library source uses only built-in syntax, so it compiles without running anything.
fn compile_library_word(vm: &mut Vm, word: Gc<Word>, text: &'static str) -> Result<()> {
    let scopes = std::mem::take(&mut session(vm).scopes);
    let (source, resumed) = (Source::library(format!("{text} ;")), session(vm).input.take());
    let opened = Span::new(&source, 0..0);
    let outcome = match input::open(vm, source) {
        Value::Object(source) => {
            session(vm).scopes.push(Scope::new(Kind::Definition(word), opened));
            next_word(vm, source).map(|to_run| debug_assert!(to_run.is_none()))
        }
        _ => Ok(()),
    };
    (session(vm).scopes, session(vm).input) = (scopes, resumed);
    outcome
}
