//! What Forth knows about each word, found by its token.
//!
//! One number is both a word's name token and, unless it is a synonym, its execution token.
//! The built-in words have the lowest, so that a marker never takes theirs away.

use std::rc::Rc;

use davit_runtime::ir::{Body, Flags, Op, Word};
use davit_runtime::source::Span;
use davit_runtime::{Error, Gc, Result, Trace, Value, Vm, serializable};

use super::primitives::exceptions::exception;
use super::primitives::layout::{self, CELL, HERE};
use super::primitives::memory::{TOKEN_ORIGIN, not_a_token};
use super::primitives::{bytes, fetch, store};
use super::{parse, search, session};
use crate::observer::{Meaning, tell_definition};

/// Room for the tokens of all built-in words.
pub const BUILT_IN: usize = 1280;

#[derive(Clone, Trace)]
pub struct DictionaryEntry {
    /// Empty if it has none.
    pub name: Rc<str>,
    pub word: Gc<Word>,
    /// Its execution token.
    pub xt: i64,
    pub kind: Kind,
    pub compilation: Compilation,
    pub is_compile_only: bool,
    /// The token that the text interpreter runs, given `xt`, in place of appending the word.
    pub optimiser: Option<i64>,
    /// The data of the `to-class:` word that says what `to` and its kin do with it.
    pub to_class: Option<i64>,
    /// How many return addresses it may take from the return stack.
    pub reach: u8,
    /// Where its part of the dictionary starts. A copy of its name lies at the next whole cell.
    pub header: i64,
    /// What `>body` gives; zero for most built-in words.
    pub body: i64,
}

#[derive(Clone, Copy, PartialEq, Trace)]
pub enum Kind {
    BuiltIn,
    Colon,
    /// Made by `create`, with the token of its `does>` code if it has any.
    Created(Option<i64>),
    /// Each use compiles what its body holds at the time.
    Constant,
    /// Each use compiles a copy of its code; `to` changes its body with this word.
    Inline(&'static str),
    /// Likewise, but its body holds an offset, and `to` stores that far beyond a given address.
    Field(&'static str),
    /// Declared by `forward`, and not yet defined.
    Forward,
}

/// What meeting the word does while compiling.
#[derive(Clone, Copy, PartialEq, Trace)]
pub enum Compilation {
    Append,
    Immediate,
    /// Runs this other token.
    Other(i64),
}

impl DictionaryEntry {
    pub fn new(name: Rc<str>, word: Gc<Word>, xt: i64, kind: Kind) -> Self {
        let compilation = Compilation::Append;
        Self {
            name,
            word,
            xt,
            kind,
            compilation,
            is_compile_only: false,
            optimiser: None,
            to_class: None,
            reach: 0,
            header: 0,
            body: 0,
        }
    }

    /// The token to run on meeting it while compiling, unless it is simply appended.
    pub fn compiler(&self) -> Option<i64> {
        match self.compilation {
            Compilation::Append => None,
            Compilation::Immediate => Some(self.xt),
            Compilation::Other(token) => Some(token),
        }
    }
}

#[derive(Default, Trace)]
pub struct EntryTable {
    /// The built-in words that have been named, by name.
    pub known: foldhash::HashMap<&'static str, i64>,
    built_in: Vec<DictionaryEntry>,
    pub defined: Vec<DictionaryEntry>,
}

serializable!(EntryTable { known, built_in, defined });
serializable!(DictionaryEntry {
    name,
    word,
    xt,
    kind,
    compilation,
    is_compile_only,
    optimiser,
    to_class,
    reach,
    header,
    body
});
serializable! {
    enum Kind { BuiltIn, Colon, Created(action), Constant, Inline(store), Field(store), Forward }
}
serializable! { enum Compilation { Append, Immediate, Other(token) } }

const FIRST_BUILT_IN: i64 = TOKEN_ORIGIN + 1;
const FIRST_DEFINED: i64 = FIRST_BUILT_IN + BUILT_IN as i64;

impl EntryTable {
    /// The token that the next definition will have.
    pub fn next_token(&self) -> i64 {
        FIRST_DEFINED + self.defined.len() as i64
    }
}

pub fn entry(vm: &mut Vm, token: i64) -> Result<&mut DictionaryEntry> {
    let EntryTable { built_in, defined, .. } = &mut session(vm).entries;
    let index = |first: i64| token.wrapping_sub(first) as usize;
    let found = defined.get_mut(index(FIRST_DEFINED)).or(built_in.get_mut(index(FIRST_BUILT_IN)));
    found.ok_or_else(|| not_a_token(token))
}

pub fn latest(vm: &mut Vm) -> Result<&mut DictionaryEntry> {
    match session(vm).latest {
        0 => Err(Error::syntax("nothing has been defined yet")),
        token => entry(vm, token),
    }
}

pub fn reserve_built_in_tokens(vm: &mut Vm) -> Result<()> {
    vm.functions = vm.heap.filled_list((FIRST_DEFINED - TOKEN_ORIGIN) as usize, Value::Nil)?;
    Ok(())
}

pub fn add_built_in(vm: &mut Vm, name: &'static str, word: Gc<Word>) -> Result<i64> {
    let entries = &mut session(vm).entries;
    let token = FIRST_BUILT_IN + entries.built_in.len() as i64;
    entries.built_in.push(DictionaryEntry::new(word.name.clone(), word, token, Kind::BuiltIn));
    entries.known.insert(name, token);
    let code = Value::Quot(word.token(&vm.heap));
    vm.functions.set(&vm.heap, (token - TOKEN_ORIGIN) as usize, code).map(|()| token)
}

/// The name for a new definition.
pub struct NewName {
    pub bytes: Vec<u8>,
    /// If it was in the input, and the observer wants to hear of it.
    span: Option<Span>,
}

impl NewName {
    /// One that lies in no source.
    pub fn given(name: &str) -> Self {
        Self { bytes: name.into(), span: None }
    }

    /// Tells the observer that it names `token`.
    pub fn tell(&self, vm: &mut Vm, token: i64) -> Result<()> {
        if let Some(span) = &self.span {
            let word = entry(vm, token)?.word;
            tell_definition(vm, span, Meaning::of(Some(word)));
        }
        Ok(())
    }
}

/// The name that `nextname` gave, or else the next in the input.
pub fn new_name(vm: &mut Vm) -> Result<NewName> {
    if let Some(bytes) = session(vm).next_name.take() {
        return Ok(NewName { bytes, span: None });
    }
    let name = parse::required_name(vm)?;
    let span = name.followed_span(vm);
    Ok(NewName { bytes: bytes(vm, name.address, name.length)?.to_vec(), span })
}

/// Lays down a header: the name, then the token. `word` is given the address that follows.
/// The entry is not yet in any word list.
pub fn add(
    vm: &mut Vm,
    name: &[u8],
    kind: Kind,
    word: impl FnOnce(&mut Vm, Rc<str>, i64) -> Result<Gc<Word>>,
) -> Result<i64> {
    let token = session(vm).entries.next_token();
    let header = fetch(vm, HERE)?;
    layout::align(vm)?;
    layout::append(vm, name)?;
    layout::align(vm)?;
    let body = layout::append(vm, &token.to_le_bytes())? + CELL;
    let name: Rc<str> = search::spelling(name).into();
    let word = word(vm, name.clone(), body)?;
    vm.functions.push(&vm.heap, Value::Quot(word.token(&vm.heap)))?;
    session(vm).entries.defined.push(DictionaryEntry {
        header,
        body,
        ..DictionaryEntry::new(name, word, token, kind)
    });
    Ok(token)
}

/// Defines a word that stands for data. `code` is given the address of its body.
pub fn define(vm: &mut Vm, kind: Kind, code: impl FnOnce(i64) -> Body) -> Result<i64> {
    let name = new_name(vm)?;
    let place = super::input::position(vm);
    let token = add(vm, &name.bytes, kind, |vm, name, body| {
        vm.linear_memory.start_segment(body);
        // Such a word is inlined wherever it is compiled, and never worth compiling alone.
        let word = vm.heap.word(name, Flags::CELLS.with(Flags::LIBRARY), code(body));
        word.definition.replace(place);
        Ok(word)
    })?;
    name.tell(vm, token)?;
    session(vm).latest = token;
    search::reveal(vm, token, search::current(vm)?).map(|()| token)
}

/// Defines a word whose body starts out as `cells`.
pub fn define_holder(
    vm: &mut Vm,
    kind: Kind,
    cells: &[i64],
    code: impl FnOnce(i64) -> Vec<Op>,
) -> Result<()> {
    define(vm, kind, |body| Body::of(code(body)))?;
    cells.iter().try_for_each(|cell| layout::append(vm, &cell.to_le_bytes()).map(drop))
}

/// Defines another name for whatever `original` is.
pub fn define_synonym(vm: &mut Vm, name: &NewName, original: i64) -> Result<i64> {
    let original = entry(vm, original)?.clone();
    let token = add(vm, &name.bytes, original.kind, |_, _, _| Ok(original.word))?;
    name.tell(vm, token)?;
    let new = entry(vm, token)?;
    *new = DictionaryEntry { name: new.name.clone(), header: new.header, ..original };
    session(vm).latest = token;
    search::reveal(vm, token, search::current(vm)?).map(|()| token)
}

/// Removes a definition and all that came after it.
pub fn forget(vm: &mut Vm, token: i64) -> Result<()> {
    let header = entry(vm, token)?.header;
    let kept = usize::try_from(token - FIRST_DEFINED).map_err(|_| exception(-15))?;
    let session = session(vm);
    session.entries.defined.truncate(kept);
    session.latest = if kept == 0 { 0 } else { token - 1 };
    session.included.forget(token);
    search::forget(&mut session.lists, token);
    vm.functions.truncate((token - TOKEN_ORIGIN) as usize);
    store(vm, HERE, header.min(fetch(vm, HERE)?))
}
