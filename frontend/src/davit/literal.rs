//! Tokens that stand for values: strings, symbols and numbers.

use davit_runtime::source::Span;
use davit_runtime::value::{Text, number};
use davit_runtime::{Error, ErrorKind, Gc, Result, Value, Vm};

use super::input::Input;
use super::session;

/// The table of shared literals starts afresh at this size, so that `eval` cannot fill memory.
const SHARED_LITERALS: usize = 4096;

pub fn read(vm: &mut Vm, input: &Input, token: &Span) -> Result<Option<Value>> {
    let text = token.text();
    if text.starts_with('\'') {
        let complete = text.len() > 1 && text.ends_with('\'');
        let whole = if complete { Some(token.clone()) } else { input.extend_through('\'') };
        let whole = whole
            .ok_or_else(|| Error::new(ErrorKind::Unfinished, "this string is never closed"))?;
        return Ok(Some(Value::Text(shared(vm, &whole.text()[1..whole.text().len() - 1]))));
    }
    match text.strip_prefix(':') {
        Some(name) if !name.is_empty() => Ok(Some(Value::Symbol(shared(vm, name)))),
        _ => number::parse(&vm.heap, text),
    }
}

fn shared(vm: &mut Vm, text: &str) -> Gc<Text> {
    let heap = vm.heap.clone();
    let literals = &mut session(vm).literals;
    if literals.len() >= SHARED_LITERALS {
        literals.clear();
    }
    *literals.entry(text.into()).or_insert_with(|| heap.text(text))
}
