//! The reader: what each token means, while interpreting and while compiling.

use davit_runtime::ir::{Body, Flags, Op, Word};
use davit_runtime::primitive::Behaviour;
use davit_runtime::source::{Source, Span};
use davit_runtime::value::Handle;
use davit_runtime::{Error, Gc, Primitive, Result, Value, Vm};

use super::input::{self, Input};
use super::library::library;
use super::matching::{self, Offer};
use super::scope::{self, Kind, Scope};
use super::{absent, bundled, literal, session};
use crate::dictionary::Library;
use crate::observer::{Meaning, Observer, observer, tell_reference};

/// Reads `source` until some word must run, or to its end.
pub fn next_word(vm: &mut Vm, source: Gc<Handle>) -> Result<Option<Gc<Word>>> {
    let input = source
        .downcast::<Input>()
        .ok_or_else(|| Error::expected("a source", Value::Object(source)))?;
    let outer = session(vm).reading.replace(source);
    input::drop_abandoned_scopes(vm);
    let word = read_tokens(vm, input);
    session(vm).reading = outer;
    word
}

fn read_tokens(vm: &mut Vm, input: &Input) -> Result<Option<Gc<Word>>> {
    let observer = observer(vm);
    loop {
        if session(vm).scopes.len() > input.outer_scopes
            && let Some(word) = scope::close_top_level(vm)?
        {
            return Ok(Some(word));
        }
        let is_offered = input.asked.get().is_some();
        let Some(token) = (if is_offered { Some(input.token()) } else { input.advance() }) else {
            return scope::expect_closed(vm, input).map(|()| None);
        };
        if let Some(word) = read_token(vm, observer, input, &token)? {
            if let Some(name) = observer.seeks_faults().then(|| input.peek_on_line()).flatten() {
                observer.lies_ahead(vm, name);
            }
            return Ok(Some(word));
        }
    }
}

/// Compiles or pushes one token, or returns the word to run for it.
fn read_token(
    vm: &mut Vm,
    observer: &dyn Observer,
    input: &Input,
    token: &Span,
) -> Result<Option<Gc<Word>>> {
    let name = token.text();
    let compiling = scope::note_position(vm, token);
    let tell = |vm: &mut Vm, word| {
        if observer.follows_names() {
            tell_reference(vm, token, Meaning::of(word));
        }
    };
    if compiling && scope::compile_name(vm, name) {
        if observer.follows_names() {
            let meaning = scope::meaning_of(vm, name);
            tell_reference(vm, token, meaning);
        }
        return Ok(None);
    }
    if !compiling {
        observer.reached(vm, token)?;
    }
    let word = if token.source.library {
        library_lookup(vm, name)?
    } else {
        match matching::offer(vm, input, name)? {
            Offer::Ask(predicate) => return Ok(Some(predicate)),
            Offer::Taken(word) => {
                tell(vm, Some(word));
                return use_with_text(vm, word, name, token);
            }
            Offer::Declined => find(vm, name)?,
        }
    };
    if let Some(word) = word {
        tell(vm, Some(word));
        return use_word(vm, word, token);
    }
    if let Some(value) = literal::read(vm, input, token)? {
        return use_value(vm, value, compiling).map(|()| None);
    }
    match name.strip_prefix('$').filter(|entry| entry.starts_with(char::is_alphabetic)) {
        Some(entry) => library_word(vm, "($)").and_then(|it| use_with_text(vm, it, entry, token)),
        None => {
            tell(vm, None);
            Err(unknown(vm, name))
        }
    }
}

fn is_compiled(vm: &mut Vm, word: Gc<Word>) -> bool {
    scope::is_compiling(vm) && !word.has(Flags::IMMEDIATE)
}

fn use_word(vm: &mut Vm, word: Gc<Word>, token: &Span) -> Result<Option<Gc<Word>>> {
    match word.primitive.get().map(|it| (it.immediate, it.behaviour)) {
        _ if is_compiled(vm, word) => scope::current(vm)?.builder.call(word),
        Some((true, Behaviour::Stack(syntax))) => syntax(vm)?,
        _ => return specialised(vm, word, token).map(Some),
    }
    Ok(None)
}

fn use_value(vm: &mut Vm, value: Value, is_compiled: bool) -> Result<()> {
    if is_compiled {
        scope::current(vm).map(|it| it.builder.emit(Op::Lit(value)))
    } else {
        vm.push(value)
    }
}

/// Uses a word that takes some of the token's text as its argument.
fn use_with_text(
    vm: &mut Vm,
    word: Gc<Word>,
    text: &str,
    token: &Span,
) -> Result<Option<Gc<Word>>> {
    let (text, is_compiled) = (vm.heap.shared_text(text), is_compiled(vm, word));
    use_value(vm, Value::Text(text), is_compiled)?;
    use_word(vm, word, token)
}

pub fn unknown(vm: &mut Vm, name: &str) -> Error {
    let explained = session(vm).modules.explain(name).or_else(|| bundled::explain(name));
    explained.or_else(|| absent::explain(name)).unwrap_or_else(|| Error::unknown_word(name))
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
    let is_public = |it: &Primitive| !it.hidden && bundled::module_of(name).is_none();
    let session = session(vm);
    match session.dictionary.get(name) {
        Some(word) => Ok(Some(word)),
        None if session.forgotten.contains(&name) => Ok(None),
        None if library(vm).primitive(name).is_some_and(is_public) => library_lookup(vm, name),
        None => Ok(None),
    }
}

/// A built-in word, whatever the program has redefined.
pub fn library_word(vm: &mut Vm, name: &str) -> Result<Gc<Word>> {
    library_lookup(vm, name)?.ok_or_else(|| Error::other(format!("the library lacks `{name}`")))
}

fn library_lookup(vm: &mut Vm, name: &str) -> Result<Option<Gc<Word>>> {
    Library::word(vm, library, name, compile_library_word)
}

/// Library source uses only built-in syntax, so it compiles without running anything.
fn compile_library_word(vm: &mut Vm, word: Gc<Word>, text: &'static str) -> Result<()> {
    let scopes = std::mem::take(&mut session(vm).scopes);
    let source = Source::library(format!("{text} ;"));
    let opened = Span::new(&source, 0..0);
    let outcome = match input::open(vm, source) {
        Value::Object(source) => {
            session(vm).scopes.push(Scope::new(Kind::Definition(word), opened));
            next_word(vm, source).map(|to_run| debug_assert!(to_run.is_none()))
        }
        _ => Ok(()),
    };
    session(vm).scopes = scopes;
    outcome
}
