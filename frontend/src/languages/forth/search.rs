//! Word lists, and the order in which they are searched.

use std::borrow::Cow;
use std::rc::Rc;

use davit_runtime::ir::{Body, Op};
use davit_runtime::{Error, ErrorKind, Result, Trace, Vm};

use super::entry::{Kind, entry};
use super::primitives::exceptions::{coded, exception};
use super::primitives::layout::{CELL, CURRENT, MOST_WORD_LISTS, ORDER, ORDER_DEPTH, WARNINGS};
use super::primitives::{fetch, store, write};
use super::synonyms::SYNONYMS;
use super::{absent, library, session};
use crate::dictionary::Dictionary;

/// Identifiers of word lists. The built-in words lie at the bottom of the first.
pub const FORTH: i64 = 0x2E00_0000;
pub const ROOT: i64 = FORTH + 1;
pub const ENVIRONMENT: i64 = FORTH + 2;
const ROOT_WORDS: [&str; 5] = ["order", "set-order", "forth-wordlist", "forth", "words"];

#[derive(Trace)]
pub struct WordList {
    /// What `order` calls it.
    pub name: Rc<str>,
    tokens: Dictionary<i64>,
    heeds_case: bool,
    /// The token that the next definition would have had when it was made.
    made_at: i64,
}

davit_runtime::serializable!(WordList { name, tokens, heeds_case, made_at });

impl WordList {
    fn key<'a>(&self, name: &'a str) -> Cow<'a, str> {
        if self.heeds_case { name.into() } else { folded(name) }
    }

    /// Name tokens, oldest first.
    pub fn tokens(&self) -> impl DoubleEndedIterator<Item = i64> + ExactSizeIterator {
        self.tokens.entries().iter().map(|&(_, token)| token)
    }
}

/// A name as text. Different bytes stay different, since word lists serve as tables of any keys.
pub fn spelling(name: &[u8]) -> Cow<'_, str> {
    str::from_utf8(name).map_or_else(|_| name.iter().copied().map(char::from).collect(), Cow::from)
}

pub fn folded(name: &str) -> Cow<'_, str> {
    let has_capitals = name.bytes().any(|it| it.is_ascii_uppercase());
    if has_capitals { name.to_ascii_lowercase().into() } else { name.into() }
}

pub fn prepare(vm: &mut Vm) -> Result<()> {
    new_list(vm, "Forth".into(), false)?;
    new_list(vm, "Root".into(), false)?;
    new_list(vm, "environment-wordlist".into(), false)?;
    let cells = [FORTH, 3, ROOT, FORTH, FORTH];
    write(vm, CURRENT, cells.map(i64::to_le_bytes).as_flattened())
}

pub fn new_list(vm: &mut Vm, name: Rc<str>, heeds_case: bool) -> Result<i64> {
    let count = session(vm).lists.len();
    vm.heap.admit(2 * count * size_of::<WordList>())?;
    let session = session(vm);
    let made_at = session.entries.next_token();
    session.lists.push(WordList { name, tokens: Dictionary::default(), heeds_case, made_at });
    Ok(FORTH + count as i64)
}

pub fn list(vm: &mut Vm, id: i64) -> Result<&mut WordList> {
    let found = session(vm).lists.get_mut(id.wrapping_sub(FORTH) as usize);
    found.ok_or_else(|| Error::new(ErrorKind::Address, format!("{id} is not a word list")))
}

pub fn current(vm: &Vm) -> Result<i64> {
    fetch(vm, CURRENT)
}

fn depth(vm: &Vm) -> Result<i64> {
    Ok(fetch(vm, ORDER_DEPTH)?.clamp(0, MOST_WORD_LISTS))
}

/// The one searched first comes first.
pub fn order(vm: &Vm) -> Result<Vec<i64>> {
    (0..depth(vm)?).rev().map(|at| fetch(vm, ORDER + at * CELL)).collect()
}

/// The one searched first comes last.
pub fn set_order(vm: &mut Vm, lists: &[i64]) -> Result<()> {
    if lists.len() as i64 > MOST_WORD_LISTS {
        return Err(exception(-49));
    }
    store(vm, ORDER_DEPTH, lists.len() as i64)?;
    (0..).zip(lists).try_for_each(|(at, &id)| store(vm, ORDER + at * CELL, id))
}

/// The name token of what `name` means in the search order.
pub fn find(vm: &mut Vm, name: &str) -> Result<Option<i64>> {
    let mut searched = None;
    for at in (0..depth(vm)?).rev() {
        let id = fetch(vm, ORDER + at * CELL)?;
        // `forget` can leave a list in the order that is no more.
        if searched.replace(id) != Some(id)
            && list(vm, id).is_ok()
            && let Some(token) = find_in(vm, id, name)?
        {
            return Ok(Some(token));
        }
    }
    Ok(None)
}

/// The name token of what a name in the source means.
pub fn find_in_order_or_scope(vm: &mut Vm, name: &str) -> Result<Option<i64>> {
    find(vm, name)?.map_or_else(|| find_scoped(vm, name), |token| Ok(Some(token)))
}

/// The name token of what `vocabulary:name` means. Vocabularies may nest.
fn find_scoped(vm: &mut Vm, path: &str) -> Result<Option<i64>> {
    let Some((outermost, mut rest)) = path.split_once(':') else { return Ok(None) };
    let mut vocabulary = find(vm, outermost)?;
    while let Some(token) = vocabulary {
        let id = entry(vm, token)?.body;
        if list(vm, id).is_err() {
            break;
        }
        match (find_in(vm, id, rest)?, rest.split_once(':')) {
            (None, Some((inner, name))) => (vocabulary, rest) = (find_in(vm, id, inner)?, name),
            (found, _) => return Ok(found),
        }
    }
    Ok(None)
}

pub fn find_in(vm: &mut Vm, id: i64, name: &str) -> Result<Option<i64>> {
    let list = list(vm, id)?;
    let key = list.key(name);
    match list.tokens.get(&key) {
        None if id == FORTH || (id == ROOT && ROOT_WORDS.contains(&&*key)) => {
            library::find(vm, &key)
        }
        found => Ok(found),
    }
}

pub fn unknown(name: &str) -> Error {
    let error = coded(-13, Error::unknown_word(name));
    absent::why_absent(&folded(name)).into_iter().fold(error, Error::hint)
}

/// Puts a definition in a word list, unless it has no name.
pub fn reveal(vm: &mut Vm, token: i64, id: i64) -> Result<()> {
    let name = entry(vm, token)?.name.clone();
    if name.is_empty() {
        return Ok(());
    }
    let list = list(vm, id)?;
    let key = list.key(&name);
    let hidden = list.tokens.get(&key);
    list.tokens.define(if key == *name { name.clone() } else { key.as_ref().into() }, token);
    // Programs for older systems define many words that are built in here, so that is no news.
    let Some(hidden) = hidden else { return Ok(()) };
    if entry(vm, hidden)?.kind == Kind::Forward {
        resolve_forward(vm, hidden, token)
    } else if fetch(vm, WARNINGS)? != 0 {
        vm.warn(&format!("redefined {name}\n"))
    } else {
        Ok(())
    }
}

fn resolve_forward(vm: &mut Vm, declared: i64, defined: i64) -> Result<()> {
    let call = Op::Call(entry(vm, defined)?.word);
    let declared = entry(vm, declared)?;
    declared.kind = Kind::Colon;
    let word = declared.word;
    word.set_body(&vm.heap, Body::of([call]));
    Ok(())
}

/// The names in a word list, newest first.
pub fn names(vm: &mut Vm, id: i64) -> Vec<String> {
    let own: Vec<_> = list(vm, id).map(|it| it.tokens().rev().collect()).unwrap_or_default();
    let own = own.into_iter().filter_map(|token| Some(entry(vm, token).ok()?.name.to_string()));
    let own: Vec<_> = own.collect();
    let mut built_in = built_in_names(vm, id);
    if id == FORTH {
        built_in.extend(SYNONYMS.iter().map(|(name, _)| name));
        built_in.sort_unstable();
    }
    own.into_iter().chain(built_in.into_iter().map(String::from)).collect()
}

/// Those that have a name token of their own, which a built-in synonym does not.
pub fn built_in_names(vm: &mut Vm, id: i64) -> Vec<&'static str> {
    match id {
        FORTH => session(vm).library.names(),
        ROOT => ROOT_WORDS.into(),
        _ => Vec::new(),
    }
}

/// Removes the lists and the names that came with `token` or after it.
pub fn forget(lists: &mut Vec<WordList>, token: i64) {
    lists.retain(|list| list.made_at <= token);
    for list in lists {
        let newer = list.tokens().rev().take_while(|&it| it >= token).count();
        list.tokens.truncate(list.tokens.entries().len() - newer);
    }
}
