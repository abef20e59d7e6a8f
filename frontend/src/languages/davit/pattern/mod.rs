//! Regular expressions in the dialect of `java.util.regex`, which FCL programs use.
//!
//! The engine is Davit's own because the crates that have look-around and back-references can
//! neither be interrupted nor be taught Java's line ends. A pattern goes through [`parse`] and
//! [`program`] once, and [`matcher`] runs the result, with help from [`starts`] on a long text.
//! Plain text needs none of them.

mod assertion;
mod classes;
mod matcher;
mod parse;
mod program;
mod replacement;
mod sets;
mod starts;
#[cfg(test)]
mod tests;
mod tree;

use std::ops::Range;
use std::rc::Rc;

use foldhash::HashMap;

use matcher::Matcher;
use program::Program;
pub use replacement::Replacement;
use sets::CharSet;

use davit_runtime::value::Text;
use davit_runtime::vm::{Persistence, State};
use davit_runtime::{Error, Heap, Result, Trace, Value, Vm};

/// The most instructions, and ranges in classes, that one pattern may need.
const LARGEST: usize = 500_000;
/// The cache starts afresh when it holds this many patterns, or `LARGEST` in all.
const CACHED: usize = 128;

pub enum Pattern<'a> {
    Literal(&'a str),
    Regex(Rc<Program>),
}

#[derive(Default, Trace)]
struct Cache {
    programs: HashMap<Box<str>, Rc<Program>>,
    size: usize,
}

impl State for Cache {
    fn persistence(&self) -> Persistence {
        Persistence::Transient
    }
}

impl<'a> Pattern<'a> {
    #[inline(always)]
    pub fn new(vm: &mut Vm, pattern: &'a str) -> Result<Self> {
        match pattern.as_bytes() {
            [b'\\', escaped] if escaped.is_ascii_punctuation() => Ok(Self::Literal(&pattern[1..])),
            &[only] if !is_special(only) => Ok(Self::Literal(pattern)),
            bytes if !bytes.iter().any(|&byte| is_special(byte)) => Ok(Self::Literal(pattern)),
            _ => compiled(vm, pattern).map(Self::Regex),
        }
    }

    #[inline(always)]
    pub fn search(&'a self, heap: &'a Heap, text: &'a Text) -> Search<'a> {
        let engine = match self {
            Self::Literal(literal) => Engine::Literal(literal),
            Self::Regex(program) if let Some(set) = program.only_run() => Engine::Run(program, set),
            Self::Regex(program) => Engine::Regex(Matcher::new(heap, program, text)),
        };
        Search { heap, text, engine, from: 0, found: 0..0 }
    }

    /// A quick test, which spares most searches for plain text the making of a [`Search`].
    #[inline(always)]
    pub fn may_match(&self, text: &Text) -> bool {
        match self {
            Self::Literal(literal) => text.find_from(0, literal).is_some(),
            Self::Regex(_) => true,
        }
    }

    /// The number of groups, counting the whole match, which is group 0.
    pub fn groups(&self) -> usize {
        match self {
            Self::Literal(_) => 1,
            Self::Regex(program) => program.groups,
        }
    }

    fn group_named(&self, name: &str) -> Option<usize> {
        match self {
            Self::Literal(_) => None,
            Self::Regex(program) => program.names.get(name).copied(),
        }
    }
}

/// The matches of a pattern in one text, in order.
pub struct Search<'a> {
    heap: &'a Heap,
    text: &'a Text,
    engine: Engine<'a>,
    /// The earliest start of the next match.
    from: usize,
    found: Range<usize>,
}

enum Engine<'a> {
    Literal(&'a str),
    /// For [`Program::only_run`], which has no choices to keep.
    Run(&'a Program, &'a CharSet),
    Regex(Matcher<'a>),
}

impl<'a> Search<'a> {
    /// The bytes of the next match. An empty one may follow straight after another.
    #[inline(always)]
    pub fn next_match(&mut self) -> Result<Option<Range<usize>>> {
        let (text, from) = (self.text, self.from);
        if from > text.len() {
            return Ok(None);
        }
        let found = match &mut self.engine {
            Engine::Literal(literal) => {
                text.find_from(from, literal).map(|at| at..at + literal.len())
            }
            Engine::Run(program, set) => next_run(program, set, text, from),
            Engine::Regex(matcher) => matcher.find(from)?,
        };
        let Some(found) = found else { return Ok(None) };
        self.from = found.end;
        if found.is_empty() {
            self.from += text[found.end..].chars().next().map_or(1, char::len_utf8);
        }
        self.found = found.clone();
        Ok(Some(found))
    }

    /// The bytes of a group of the latest match, if it took part.
    #[inline]
    pub fn group(&self, number: usize) -> Option<Range<usize>> {
        match &self.engine {
            _ if number == 0 => Some(self.found.clone()),
            Engine::Literal(_) | Engine::Run(..) => None,
            Engine::Regex(matcher) => matcher.group(number),
        }
    }
}

#[inline]
fn next_run(program: &Program, set: &CharSet, text: &str, mut from: usize) -> Option<Range<usize>> {
    loop {
        let start = program.next_lead(text, from)?;
        match set.end_of_run(text, start) {
            end if end > start => return Some(start..end),
            _ => from = start + 1,
        }
    }
}

#[inline]
fn is_special(byte: u8) -> bool {
    matches!(
        byte,
        b'\\' | b'^' | b'$' | b'.' | b'|' | b'?' | b'*' | b'+' | b'(' | b')' | b'[' | b'{'
    )
}

fn compiled(vm: &mut Vm, pattern: &str) -> Result<Rc<Program>> {
    if let Some(program) = vm.state::<Cache>().programs.get(pattern) {
        return Ok(program.clone());
    }
    let program = parse::parse(&vm.heap, pattern).and_then(|tree| Program::new(&vm.heap, tree));
    let program = Rc::new(program.map_err(|mut error| {
        if error.kind.is_catchable() {
            let shown = Value::Text(vm.heap.text(pattern));
            error.message =
                format!("{shown:?} is not a valid regular expression: {}", error.message);
        }
        error
    })?);
    let cache = vm.state::<Cache>();
    if cache.programs.len() >= CACHED || cache.size >= LARGEST {
        *cache = Cache::default();
    }
    cache.size += pattern.len() + program.size();
    cache.programs.insert(pattern.into(), program.clone());
    Ok(program)
}

fn too_large() -> Error {
    Error::other("it is too large")
}
