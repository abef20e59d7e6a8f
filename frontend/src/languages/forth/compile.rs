//! Appending a word to a definition.
//!
//! Whatever is known now is used now: a constant becomes its value, and a word of varying
//! effect, such as `pick` or `?dup`, becomes static code when its neighbour allows.

use davit_runtime::ir::{Flags, Op, Shuffle, StackId, Test, Word};
use davit_runtime::{Gc, Result, Value, Vm};

use super::definition::definition;
use super::entry::{DictionaryEntry, Kind, entry};
use super::library;
use super::primitives::stack::TO_FLOATS;
use super::primitives::{fetch, layout, returns};
use super::words::closures;
use crate::builder::Builder;

/// A built-in word of up to this many ops is copied at once, where peepholes can see it.
const COPIED: usize = 32;

pub fn literal(vm: &mut Vm, cell: i64) -> Result<()> {
    definition(vm).map(|it| it.builder.emit(Op::int(cell)))
}

/// Puts the text of a literal in the dictionary, and gives it as a string.
pub fn keep_string(vm: &mut Vm, text: &[u8]) -> Result<(i64, i64)> {
    definition(vm)?;
    let address = layout::append(vm, text)?;
    layout::align(vm).map(|()| (address, text.len() as i64))
}

/// Appends what running the word does.
pub fn call(vm: &mut Vm, token: i64) -> Result<()> {
    if let Some(ops) = closures::call(token) {
        return definition(vm).map(|it| it.builder.emit_all(ops));
    }
    let xt = entry(vm, token)?.xt;
    let &mut DictionaryEntry { word, kind, body, reach, .. } = entry(vm, xt)?;
    match kind {
        Kind::Constant => literal(vm, fetch(vm, body)?),
        Kind::Created(None) => literal(vm, body),
        Kind::Created(Some(action)) if closures::is_closure(action) => {
            literal(vm, body).and_then(|()| call(vm, action))
        }
        Kind::Created(Some(action)) => {
            let &mut DictionaryEntry { word, reach, .. } = entry(vm, action)?;
            literal(vm, body).and_then(|()| call_colon(vm, word, reach))
        }
        Kind::Colon | Kind::Forward => call_colon(vm, word, reach),
        Kind::BuiltIn if fold_operand(vm, &word.name)? => Ok(()),
        Kind::BuiltIn | Kind::Inline(_) | Kind::Field(_) => {
            definition(vm).map(|it| copy(&mut it.builder, word))
        }
    }
}

/// Appends what meeting the word while compiling does.
pub fn postpone(vm: &mut Vm, token: i64) -> Result<()> {
    let found = entry(vm, token)?;
    match (found.compiler(), found.xt) {
        (Some(compiler), _) => call(vm, compiler),
        (None, xt) => literal(vm, xt).and_then(|()| library::append(vm, "compile,")),
    }
}

fn call_colon(vm: &mut Vm, word: Gc<Word>, reach: u8) -> Result<()> {
    definition(vm)?.builder.emit(Op::Call(word));
    if reach > 0 {
        // The callee may read data at its return address, so that is a place in the dictionary.
        let address = layout::allot(vm, layout::CELL)? + layout::CELL;
        let this = definition(vm)?;
        this.builder.emit_all([
            Op::int(address),
            Op::int(address),
            returns::WORDS.op("(return-point)"),
        ]);
        this.open_return_point = Some(this.builder.len() - 2);
        this.callee_reach = this.callee_reach.max(reach);
    }
    Ok(())
}

/// Appends a built-in word.
pub fn copy(builder: &mut Builder, word: Gc<Word>) {
    let body = word.body();
    let ops = &body.ops[..body.ops.len() - 1];
    if ops.len() <= COPIED && body.locals == 0 && ops.iter().all(|op| op.target().is_none()) {
        builder.emit_all(ops.iter().copied());
    } else {
        builder.emit(Op::Call(word));
    }
}

/// Joins a built-in word with the literal before it, if that gives it a fixed effect.
fn fold_operand(vm: &mut Vm, name: &str) -> Result<bool> {
    let Some(Op::Lit(Value::Int(operand))) = definition(vm)?.builder.last() else {
        return Ok(false);
    };
    let pick = |from| Op::Pick { from, depth: operand as u32 };
    let ops = match (name, operand) {
        ("pick", 0..256) => vec![pick(StackId::Data)],
        ("fpick", 0..256) => vec![pick(StackId::Float), TO_FLOATS],
        ("roll", 0..) if operand < Shuffle::MAX as i64 => {
            let order: Vec<_> = (1..=operand as u8).chain([0]).collect();
            vec![Op::shuffle(order.len() as u8, &order)]
        }
        ("execute", _) if entry(vm, operand).is_ok() => {
            definition(vm)?.builder.pop();
            return call(vm, operand).map(|()| true);
        }
        _ => return Ok(false),
    };
    let builder = &mut definition(vm)?.builder;
    builder.pop();
    builder.emit_all(ops);
    Ok(true)
}

/// Appends an open jump that is taken if the top item is zero, and gives its position.
pub fn branch_if_zero(builder: &mut Builder) -> usize {
    let mut on_zero = true;
    while let Some(negates) = take_comparison_with_zero(builder) {
        on_zero ^= negates;
    }
    let is_query_dup = |word: Gc<Word>| word.has(Flags::LIBRARY) && &*word.name == "?dup";
    if !matches!(builder.last(), Some(Op::Call(word)) if is_query_dup(word)) {
        let test = if on_zero { Test::Zero } else { Test::NonZero };
        return builder.forward(|open| Op::Branch(test, open));
    }
    // Each path then has a depth of its own: the item stays unless it is zero.
    builder.pop();
    builder.emit(Op::DUP);
    let if_kept = builder.forward(|open| Op::Branch(Test::NonZero, open));
    builder.emit(Op::DROP);
    if !on_zero {
        return if_kept;
    }
    let if_dropped = builder.forward(Op::Jump);
    builder.resolve(if_kept);
    if_dropped
}

/// Takes back a `0=` or a `0<>`, and says whether it was the first.
fn take_comparison_with_zero(builder: &mut Builder) -> Option<bool> {
    let [.., Op::Lit(Value::Int(0)), last @ Op::Prim(comparison)] = *builder.ops() else {
        return None;
    };
    matches!(comparison.name, "=" | "<>").then(|| builder.pop())??;
    if builder.pop().is_none() {
        builder.emit(last);
        return None;
    }
    Some(comparison.name == "=")
}
