//! Throw codes: the error that each stands for, and the code of each error.

use davit_runtime::ir::StackId;
use davit_runtime::primitive::Intrinsic;
use davit_runtime::vm::{Persistence, State};
use davit_runtime::{Error, ErrorKind, Result, Trace, Value, Vm, fixed};

use super::{allocator, text};
use crate::forth_words;

/// The code of `exception`'s first message. Later ones count down.
const FIRST_NAMED: i64 = -4095;

forth_words! { "Exceptions":
    "(throw)" "( n -- )" "Throws a code that is not zero." hidden
        .does(fixed!(|vm, code: i64| return Err(vm.state::<Exceptions>().error(code))))
        .fast(Intrinsic::Throw)
        .diverges();
    "(abort\")" "( addr u -- )" "Throws -2 with a message." hidden
        .does(fixed!(|vm, address: i64, length: i64| {
            return Err(Error::thrown(Value::Int(-2), text(vm, address, length)?));
        }))
        .diverges();
    "(code)" "( error|n -- n )" "The code of what was caught." hidden
        .does(fixed!(note_caught))
        .changes_nothing();
    "exception" "( addr u -- n )" "A new throw code, which is reported with this message."
        [r#"s" too hot" exception 0< ."# => "-1"]
        .does(fixed!(name_exception));
    "(message)" "( n -- addr u )" "The message of a throw code, in allocated memory." hidden
        .does(fixed!(message_of));
    ".error" "( n -- )" "Writes the message of a throw code to standard error."
        ["-4 .error 1 ." => "1"]
        .source("(message) over >r stderr write-file r> free throw throw");
    "strerror" "( errno -- addr u )" "The system's message for an error number."
        ["2 strerror type" => "No such file or directory"]
        .does(fixed!(system_message));
}

/// `(code)`
fn note_caught(vm: &mut Vm, error: Value) -> Result<i64> {
    // Native code has thrown the code itself, and made no error.
    if let Value::Int(code) = error {
        let caught = &mut vm.state::<Exceptions>().caught;
        if caught.as_ref().is_none_or(|&(last, _)| last != code) {
            *caught = Some((code, None));
        }
        return Ok(code);
    }
    let error = error.downcast::<Error>().ok_or_else(|| Error::expected("an error", error))?;
    let code = code_of(error);
    vm.state::<Exceptions>().caught = Some((code, Some(error.message.clone())));
    Ok(code)
}

/// `(message)`
fn message_of(vm: &mut Vm, code: i64) -> Result<(i64, i64)> {
    let message = vm.state::<Exceptions>().error(code).message.clone();
    allocator::keep(vm, message.as_bytes())
}

/// `strerror`
fn system_message(vm: &mut Vm, number: i64) -> Result<(i64, i64)> {
    let described = std::io::Error::from_raw_os_error(number as i32).to_string();
    // The standard library adds the number, in brackets.
    let message = described.rsplit_once(" (").map_or(&*described, |(message, _)| message);
    allocator::keep(vm, message.as_bytes())
}

/// `exception`
fn name_exception(vm: &mut Vm, address: i64, length: i64) -> Result<i64> {
    let message = text(vm, address, length)?;
    vm.heap.charge(64 + message.len());
    let messages = &mut vm.state::<Exceptions>().messages;
    messages.push(message);
    Ok(FIRST_NAMED + 1 - messages.len() as i64)
}

#[derive(Default, Trace)]
#[trace(weight = Self::weight)]
pub(crate) struct Exceptions {
    messages: Vec<String>,
    /// The last one caught, whose message survives being thrown on. `None` is the code's usual one.
    caught: Option<(i64, Option<String>)>,
}

impl Exceptions {
    fn error(&mut self, code: i64) -> Error {
        let Some((_, message)) = self.caught.take().filter(|&(caught, _)| caught == code) else {
            return self.usual_error(code);
        };
        let message = message.unwrap_or_else(|| self.usual_error(code).message.clone());
        Error::thrown(Value::Int(code), message)
    }

    fn usual_error(&self, code: i64) -> Error {
        match self.messages.get(FIRST_NAMED.wrapping_sub(code) as usize) {
            Some(message) => Error::thrown(Value::Int(code), message.clone()),
            None => exception(code),
        }
    }

    fn weight(&self) -> usize {
        self.messages.iter().map(|it| 64 + it.len()).sum()
    }
}

davit_runtime::serializable!(Exceptions { messages, caught });

impl State for Exceptions {
    fn persistence(&self) -> Persistence {
        Persistence::Kept
    }
}

/// Gives an error the code that `catch` will answer.
pub fn coded(code: i64, mut error: Error) -> Error {
    error.payload = Value::Int(code);
    error
}

/// The I/O result of a failed system call.
pub fn result_of(cause: &std::io::Error) -> i64 {
    -512 - i64::from(cause.raw_os_error().unwrap_or(libc::EINVAL))
}

/// Throws an I/O result, unless it is zero.
pub fn check(result: i64) -> Result<()> {
    if result == 0 { Ok(()) } else { Err(exception(result)) }
}

pub fn exception(code: i64) -> Error {
    let meaning = match code {
        -1 | -2 => "aborted",
        -3 => "stack overflow",
        -4 => "stack underflow",
        -5 => "return stack overflow",
        -6 => "return stack underflow",
        -8 => "the dictionary is full",
        -9 => "invalid memory address",
        -10 => "division by zero",
        -11 => "result out of range",
        -12 => "wrong type of argument",
        -13 => "unknown word",
        -14 => "a compile-only word was interpreted",
        -15 => "a built-in word cannot be forgotten",
        -16 => "a name is missing",
        -17 => "the pictured number is too long",
        -18 => "the parsed string is too long",
        -21 => "unsupported operation",
        -22 => "control structures do not match",
        -24 => "invalid numeric argument",
        -32 => "invalid name argument",
        -35 => "invalid block number",
        -37 => "file input or output failed",
        -38 => "no such file",
        -39 => "unexpected end of file",
        -49 => "the search order is full",
        -50 => "the search order is empty",
        -2047..=-513 => {
            let cause = std::io::Error::from_raw_os_error((-512 - code) as i32);
            return coded(code, Error::io(format!("exception {code}"), &cause));
        }
        _ => return Error::thrown(Value::Int(code), format!("uncaught exception {code}")),
    };
    Error::thrown(Value::Int(code), meaning)
}

fn code_of(error: &Error) -> i64 {
    if let Value::Int(code) = error.payload {
        return code;
    }
    match error.kind {
        ErrorKind::Overflow(StackId::Data) => -3,
        ErrorKind::Underflow(StackId::Data) => -4,
        ErrorKind::Overflow(StackId::Return) | ErrorKind::TooDeep => -5,
        ErrorKind::Underflow(StackId::Return) => -6,
        ErrorKind::Overflow(StackId::Float) => -44,
        ErrorKind::Underflow(StackId::Float) => -45,
        ErrorKind::Address | ErrorKind::Index => -9,
        ErrorKind::DivisionByZero => -10,
        ErrorKind::Range => -11,
        ErrorKind::Type => -12,
        ErrorKind::UnknownWord => -13,
        ErrorKind::Syntax => -22,
        ErrorKind::Io => -37,
        ErrorKind::Unfinished => -39,
        _ => -21,
    }
}
