//! The one error type of every language and every stage.

use std::any::Any;
use std::ops::{Deref, DerefMut};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;

use crate::heap::Trace;
use crate::source::Span;
use crate::value::{Object, Value};
use crate::vm::Frame;

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Trace)]
#[trace(plain)]
pub enum ErrorKind {
    Underflow(crate::ir::StackId),
    Overflow(crate::ir::StackId),
    /// Calls nested past the limit.
    TooDeep,
    Type,
    Index,
    DivisionByZero,
    /// A number too large or too odd for the operation.
    Range,
    Address,
    UnknownWord,
    Syntax,
    /// The source ended inside a string or structure, so more of it might help.
    Unfinished,
    Io,
    /// The host does not offer it.
    Denied,
    /// Raised by the program, with a payload.
    Thrown,
    Other,
    /// The program asked to end with this status.
    Exit(i32),
    Interrupt,
    Timeout,
    Memory,
    /// A fault in Davit itself: a primitive has panicked.
    Internal,
}

impl ErrorKind {
    /// Whether a program may handle it. Limits and exits must always stop the run.
    pub fn is_catchable(self) -> bool {
        use ErrorKind::{Exit, Internal, Interrupt, Memory, Timeout};
        !matches!(self, Exit(_) | Interrupt | Timeout | Memory | Internal)
    }
}

/// One step of a backtrace.
#[derive(Clone, Debug, PartialEq, Trace)]
pub enum Step {
    /// `word` was running at `span`. Top-level code has an empty name.
    Call { word: Rc<str>, span: Span },
    /// Frames left out of a very long chain.
    Gap,
}

/// What an error is about, for tools that act on it. They never read its message.
#[derive(Clone, Debug, PartialEq, Trace)]
pub enum Subject {
    /// The name that is unknown, which need not be the text at the error's span.
    Name(String),
    /// A file of source that could not be found or read.
    Source,
    /// Bytes outside the linear memory, which a [`Pager`](crate::vm::Pager) may yet supply.
    Memory { address: i64, len: usize },
}

crate::serializable! { enum Subject { Name(name), Source, Memory { address, len } } }

#[derive(Clone, Debug, Trace)]
pub struct Details {
    pub kind: ErrorKind,
    pub message: String,
    pub subject: Option<Subject>,
    /// What the program threw, or nil.
    pub payload: Value,
    /// Where the fault lies, when that is not the innermost step of the backtrace.
    pub span: Option<Span>,
    /// What the word that failed was given, in brief, if the error was not caught.
    pub operands: Vec<String>,
    /// Ways out.
    pub hints: Vec<String>,
    /// Innermost first; filled in when the error is first raised to where it can be seen.
    pub backtrace: Vec<Step>,
    /// The native frames that it left, outermost first, before a handler threw it again.
    pub(crate) unwound: Vec<Frame>,
    /// The message is yet to be made from the payload.
    pub(crate) lacks_message: bool,
}

/// Boxed, so that a `Result` stays small on the paths that succeed.
#[derive(Clone, Debug, Trace)]
#[trace(weight = Self::weight)]
pub struct Error(Box<Details>);

impl Error {
    /// How much of a value a message shows.
    pub const BRIEF_BYTES: usize = 2000;

    #[cold]
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            kind,
            message: message.into(),
            subject: None,
            payload: Value::Nil,
            span: None,
            operands: Vec::new(),
            hints: Vec::new(),
            backtrace: Vec::new(),
            unwound: Vec::new(),
            lacks_message: false,
        }))
    }

    pub fn other(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Other, message)
    }

    pub fn syntax(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Syntax, message)
    }

    pub fn unknown_word(name: &str) -> Self {
        Self::new(ErrorKind::UnknownWord, format!("unknown word `{name}`"))
            .about(Subject::Name(name.into()))
    }

    pub fn exit(status: i32) -> Self {
        Self::new(ErrorKind::Exit(status), "the program ended")
    }

    pub fn thrown(payload: Value, message: impl Into<String>) -> Self {
        let mut error = Self::new(ErrorKind::Thrown, message);
        error.payload = payload;
        error
    }

    /// Most thrown values are caught, so the message waits for
    /// [`Vm::complete`](crate::Vm::complete).
    pub fn thrown_value(payload: Value) -> Self {
        let mut error = Self::thrown(payload, String::new());
        error.lacks_message = true;
        error
    }

    pub(crate) fn describe_payload(&mut self) {
        if std::mem::take(&mut self.lacks_message) {
            self.message = match self.payload {
                Value::Text(text) | Value::Symbol(text) => text.as_str().into(),
                payload => payload.brief(Self::BRIEF_BYTES),
            };
        }
    }

    /// Runs `work`, and turns a panic into an error, so that it ends the run and not the host.
    #[inline(always)]
    pub(crate) fn catch_panic<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
        catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| Err(Self::panicked(panic)))
    }

    #[cold]
    fn panicked(panic: Box<dyn Any + Send>) -> Self {
        let message = panic.downcast_ref::<String>().map(String::as_str);
        let message = message.or(panic.downcast_ref::<&str>().copied()).unwrap_or("a panic");
        Self::new(ErrorKind::Internal, format!("internal error: {message}"))
            .hint("this is a fault in Davit, not in the program")
    }

    /// A wrong operand. `wanted` reads like "a list or a string".
    #[cold]
    pub fn expected(wanted: &str, found: Value) -> Self {
        Self::new(ErrorKind::Type, format!("expected {wanted}, found {}", found.describe()))
    }

    /// A failed system call. `doing` reads like "cannot read notes.txt".
    pub fn io(doing: impl std::fmt::Display, cause: &std::io::Error) -> Self {
        Self::new(ErrorKind::Io, format!("{doing}: {}", describe_cause(cause)))
    }

    /// `what` needs a Cargo feature that is off.
    pub fn left_out(what: &str, feature: &str) -> Self {
        Self::other(format!("this davit was built without {what}"))
            .hint(format!("build it with the Cargo feature `{feature}`"))
    }

    pub fn timeout() -> Self {
        Self::new(ErrorKind::Timeout, "the time limit was reached")
    }

    pub fn division_by_zero() -> Self {
        Self::new(ErrorKind::DivisionByZero, "division by zero")
    }

    #[must_use]
    pub fn at(mut self, span: Span) -> Self {
        self.span.get_or_insert(span);
        self
    }

    #[must_use]
    pub fn about(mut self, subject: Subject) -> Self {
        self.subject = Some(subject);
        self
    }

    #[must_use]
    pub fn hint(mut self, hint: impl Into<String>) -> Self {
        self.hints.push(hint.into());
        self
    }

    /// Starts the message with what was being done, such as "cannot read notes.txt". That of a
    /// limit stays as it is.
    #[must_use]
    pub fn within(mut self, context: impl std::fmt::Display) -> Self {
        if self.kind.is_catchable() {
            self.message = format!("{context}: {}", self.message);
        }
        self
    }

    /// The bytes that it owns, which count towards the limit while a program holds it.
    pub(crate) fn weight(&self) -> usize {
        size_of::<Details>() + self.message.len() + size_of_val(self.backtrace.as_slice())
    }

    /// The place to show the programmer.
    pub fn location(&self) -> Option<&Span> {
        self.span.as_ref().or(match self.backtrace.first() {
            Some(Step::Call { span, .. }) => Some(span),
            _ => None,
        })
    }
}

/// The system's words for a failure, without the number that the standard library adds.
pub fn describe_cause(cause: &std::io::Error) -> String {
    let mut text = cause.to_string();
    text.truncate(text.find(" (os error").unwrap_or(text.len()));
    text
}

impl Deref for Error {
    type Target = Details;

    fn deref(&self) -> &Details {
        &self.0
    }
}

impl DerefMut for Error {
    fn deref_mut(&mut self) -> &mut Details {
        &mut self.0
    }
}

/// A handler receives the error as a value, and may raise it again with its backtrace intact.
impl Object for Error {
    fn type_name(&self) -> &'static str {
        "error"
    }

    fn show(&self) -> String {
        self.message.clone()
    }
}
