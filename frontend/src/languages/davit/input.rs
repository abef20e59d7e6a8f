//! A source being read, and the cursor that the reader and parsing words share.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use davit_runtime::source::{Source, Span};
use davit_runtime::value::Object;
use davit_runtime::{Error, ErrorKind, Result, Trace, Value, Vm};

use super::session;

#[derive(Trace)]
#[trace(weight = Self::weight)]
pub struct Input {
    pub source: Rc<Source>,
    /// The byte to read next.
    offset: Cell<usize>,
    /// The start and end of the token being run or compiled.
    token: Cell<(usize, usize)>,
    /// How many scopes were open when it began; it must leave no more.
    pub outer_scopes: usize,
    /// The stack's depth at each `[` that is open outside any scope.
    pub marks: RefCell<Vec<(usize, Span)>>,
    /// The dictionary entry whose `match:` predicate is looking at the token.
    pub asked: Cell<Option<usize>>,
}

/// A new input, as the value that `(interpret)` takes.
pub fn open(vm: &mut Vm, source: Rc<Source>) -> Value {
    drop_abandoned_scopes(vm);
    let outer_scopes = session(vm).scopes.len();
    let shebang = source.text.lines().next().filter(|line| line.starts_with("#!"));
    let offset = Cell::new(shebang.map_or(0, str::len));
    vm.heap.charge(source.text.len());
    vm.heap.object(Input {
        source,
        offset,
        token: Cell::default(),
        outer_scopes,
        marks: RefCell::default(),
        asked: Cell::new(None),
    })
}

/// The inputs that the running task is in the middle of, innermost first. Each is a local of
/// an outer interpreter, so errors and task switches need no bookkeeping.
fn open_inputs(vm: &mut Vm) -> impl Iterator<Item = Value> {
    let reading = session(vm).reading.map(Value::Object);
    let values = reading.into_iter().chain(vm.locals.iter().rev().copied());
    values.filter(|value| value.downcast::<Input>().is_some())
}

/// Forgets what an `eval` was compiling when an error ended it.
pub fn drop_abandoned_scopes(vm: &mut Vm) {
    while let Some(source) = session(vm).scopes.last().map(|scope| scope.opened.source.clone())
        && !open_inputs(vm)
            .any(|it| it.downcast().is_some_and(|it: &Input| Rc::ptr_eq(&it.source, &source)))
    {
        session(vm).scopes.pop();
    }
}

/// Runs `read` on the input that is being interpreted.
pub fn with_input<T>(vm: &mut Vm, read: impl FnOnce(&Input) -> Result<T>) -> Result<T> {
    match open_inputs(vm).next().as_ref().and_then(Value::downcast) {
        Some(input) => read(input),
        None => Err(Error::other("there is no source left to read")),
    }
}

/// The next token, which the word being run takes as a name.
pub fn name(vm: &mut Vm) -> Result<Span> {
    with_input(vm, |input| {
        let missing = || {
            Error::new(
                ErrorKind::Unfinished,
                format!("`{}` needs a name after it", input.token().text()),
            )
        };
        input.scan().ok_or_else(missing)
    })
}

impl Input {
    /// Moves to the next token and makes it the current one.
    pub fn advance(&self) -> Option<Span> {
        let token = self.scan()?;
        self.set_token(&token);
        Some(token)
    }

    /// Reads a token and the one space after it.
    pub fn scan(&self) -> Option<Span> {
        let text = &self.source.text;
        let start = self.offset.get() + self.rest().find(|it| !is_space(it))?;
        let end = text[start..].find(is_space).map_or(text.len(), |len| start + len);
        self.offset.set(text.len().min(end + 1));
        Some(Span::new(&self.source, start..end))
    }

    /// Reads the next token if it is on the same line as the last, and is `wanted`.
    pub fn scan_on_line(&self, wanted: impl Fn(&str) -> bool) -> Option<Span> {
        let (text, offset) = (self.source.text.as_bytes(), self.offset.get());
        let token = self.scan().filter(|token| {
            !text[offset.saturating_sub(1)..token.range().start].contains(&b'\n')
                && wanted(token.text())
        });
        if token.is_none() {
            self.offset.set(offset);
        }
        token
    }

    /// The token that [`Self::scan_on_line`] would read.
    pub fn peek_on_line(&self) -> Option<Span> {
        let offset = self.offset.get();
        let token = self.scan_on_line(|_| true);
        self.offset.set(offset);
        token
    }

    pub fn next_character(&self) -> Option<char> {
        self.rest().chars().next().inspect(|it| self.offset.set(self.offset.get() + it.len_utf8()))
    }

    pub fn token(&self) -> Span {
        let (start, end) = self.token.get();
        Span::new(&self.source, start..end)
    }

    pub fn rest(&self) -> &str {
        &self.source.text[self.offset.get()..]
    }

    /// Extends the current token through the next `closer`. `None` if there is none.
    pub fn extend_through(&self, closer: char) -> Option<Span> {
        let end = self.token.get().1;
        Some(self.end_token_at(end + self.source.text[end..].find(closer)? + closer.len_utf8()))
    }

    pub fn end_token_at(&self, end: usize) -> Span {
        self.offset.set(end);
        self.token.set((self.token.get().0, end));
        self.token()
    }

    /// Reads the next `len` bytes.
    pub fn take(&self, len: usize) -> Span {
        let start = self.offset.replace(self.offset.get() + len);
        Span::new(&self.source, start..start + len)
    }

    pub fn skip_to_end(&self) {
        self.offset.set(self.source.text.len());
    }

    pub fn set_token(&self, token: &Span) {
        self.token.set((token.range().start, token.range().end));
    }

    fn weight(&self) -> usize {
        self.source.text.len()
    }
}

fn is_space(character: char) -> bool {
    character.is_ascii_whitespace() || character == '\x0B'
}

impl Object for Input {
    fn type_name(&self) -> &'static str {
        "source"
    }

    fn position(&self) -> Option<Span> {
        Some(self.token())
    }
}
