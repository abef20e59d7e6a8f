//! Stand-ins for the parts of JavaScript and node that FJS programs use.
//!
//! A host function is a hidden primitive named after its class, such as `String.slice`.

pub mod arrays;
pub mod basics;
pub mod console;
mod encodings;
mod file_options;
pub mod files;
pub mod http;
pub mod modules;
pub mod properties;
pub mod strings;
pub mod timers;

use davit_runtime::error::Subject;
use davit_runtime::ir::Op;
use davit_runtime::value::{Closure, Map};
use davit_runtime::{Error, ErrorKind, Gc, Result, Value, Vm};

use super::words::Call;
use super::{VOCABULARIES, function, intern, new_cell, session};
use crate::js::{self, HOLE, Instance};

pub const GLOBALS: [&str; 11] = [
    "Array",
    "Error",
    "Function",
    "JSON",
    "Math",
    "Object",
    "clearInterval",
    "clearTimeout",
    "console",
    "setInterval",
    "setTimeout",
];

/// Globals that a JavaScript programmer may well reach for.
const NOT_OFFERED: &str = "BigInt Boolean Buffer Date Map Number Promise RangeError Reflect \
    RegExp Set String Symbol TypeError URL __dirname __filename decodeURIComponent document \
    encodeURIComponent eval fetch global globalThis isFinite isNaN parseFloat parseInt process \
    queueMicrotask setImmediate this window";

/// How much of a value a message shows.
const BRIEF: usize = 60;

/// Declares a host function. It uses up all that it is passed, and gives one value.
macro_rules! host {
    ($name:literal, $doc:literal, $body:expr) => {
        davit_runtime::Primitive::new($name, "( arguments… -- results… )", $doc)
            .on_stack(|vm| $crate::languages::fjs::host::run(vm, $body))
            .hidden()
    };
}
use host;

/// Undefined is no result at all, and an array is spread.
fn run(vm: &mut Vm, body: impl FnOnce(&mut Vm, &Call) -> Result<Value>) -> Result<()> {
    let call = Call::take_all(vm)?;
    match js::fill_hole(body(vm, &call)?) {
        Value::Undefined => call.leave(vm, &[]),
        Value::List(list) => call.leave(vm, &list.iter().map(js::fill_hole).collect::<Vec<_>>()),
        result => call.leave(vm, &[result]),
    }
}

/// The cell of a global. It holds a hole until something assigns it.
pub fn global(vm: &mut Vm, name: &str) -> Result<Value> {
    if let Some(&cell) = session(vm).globals.get(name) {
        return Ok(cell);
    }
    let value = match name {
        "Math" => Value::Map(basics::math(vm)?),
        "JSON" => Value::Map(class(vm, name)?),
        "console" => instance(vm, "console", Value::Nil)?,
        _ if GLOBALS.contains(&name) => function(vm, name)?,
        _ => HOLE,
    };
    let cell = new_cell(vm, value);
    session(vm).globals.insert(name.into(), cell);
    Ok(cell)
}

pub fn is_unset(cell: Value) -> bool {
    matches!(cell, Value::Ref(cell) if js::is_hole(cell.get()))
}

/// Hands over a global that earlier code names and nothing has assigned, so that in the REPL
/// a function can use a variable which a later entry defines.
pub fn claim_global(vm: &mut Vm, name: &str) -> Option<Value> {
    let globals = &mut session(vm).globals;
    globals.get(name).filter(|&&cell| is_unset(cell))?;
    let Value::Ref(cell) = globals.remove(name)? else { return None };
    cell.set(&vm.heap, Value::Undefined);
    Some(Value::Ref(cell))
}

/// An object of the functions that are named after a class.
fn class(vm: &mut Vm, class: &str) -> Result<Gc<Map>> {
    if let Some(&Value::Map(members)) = session(vm).classes.get(class) {
        return Ok(members);
    }
    let members = vm.heap.map();
    for primitive in VOCABULARIES.iter().flat_map(|it| it.words) {
        if let Some((_, name)) = primitive.name.split_once('.').filter(|&(owner, _)| owner == class)
        {
            let member = match primitive.known_effect() {
                Some(effect) => {
                    basics::of_fixed_arity(vm, primitive.name, Op::Prim(primitive), effect)
                }
                None => function(vm, primitive.name)?,
            };
            let key = intern(vm, name);
            members.insert(&vm.heap, key, member)?;
        }
    }
    session(vm).classes.insert(class.into(), Value::Map(members));
    Ok(members)
}

/// A new object that has the functions of a class.
fn instance(vm: &mut Vm, name: &'static str, state: Value) -> Result<Value> {
    let inherited = class(vm, name)?;
    Ok(vm.heap.object(Instance { class: name, own: vm.heap.map(), inherited, state }))
}

/// The receiver of a call, which must be of this class.
fn receiver<'a>(vm: &Vm, call: &'a Call, class: &str) -> Result<&'a Instance> {
    (call.this.downcast::<Instance>().filter(|it| it.class == class))
        .ok_or_else(|| wrong_receiver(vm, &format!("a {class}"), call))
}

fn wrong_receiver(vm: &Vm, wanted: &str, call: &Call) -> Error {
    let found = if let Value::Bool(_) = call.this { Value::Undefined } else { call.this };
    expected(vm, &format!("{wanted} as the receiver"), found)
}

pub fn callable(vm: &Vm, value: Value) -> Result<Gc<Closure>> {
    match value {
        Value::Quot(function) => Ok(function),
        _ => Err(expected(vm, "a function", value)),
    }
}

/// A wrong operand, shown as JavaScript would show it.
pub fn expected(vm: &Vm, wanted: &str, found: Value) -> Error {
    let shown = js::brief(&vm.heap, found, BRIEF);
    Error::new(ErrorKind::Type, format!("expected {wanted}, found {shown}"))
}

pub fn unknown_name(name: &str) -> Error {
    if NOT_OFFERED.split(' ').any(|it| it == name) {
        return unsupported(&format!("`{name}`"));
    }
    Error::new(ErrorKind::UnknownWord, format!("unknown name `{name}`"))
        .about(Subject::Name(name.into()))
}

fn unsupported(what: &str) -> Error {
    Error::other(format!("unsupported JavaScript: {what}"))
        .hint("Davit has no JavaScript engine, only stand-ins for a part of its library")
}

/// An argument as a whole number, cut towards zero. NaN is zero.
fn integer(value: Value) -> i64 {
    js::to_number(value) as i64
}

/// A position among `length` items. A negative one counts from the end.
fn position(given: Option<Value>, default: usize, length: usize) -> usize {
    let from_start = |at: i64| if at < 0 { at + length as i64 } else { at };
    given.map_or(default, |it| from_start(integer(it)).clamp(0, length as i64) as usize)
}

fn number(count: usize) -> Value {
    Value::Float(count as f64)
}

/// A position that was found, or -1.
fn index(found: Option<usize>) -> Value {
    found.map_or(Value::Float(-1.0), number)
}

fn out_of_range(message: &str) -> Error {
    Error::new(ErrorKind::Range, message)
}
