//! The words on both sides of the border with C, for any language.
//!
//! At the border, each argument or result is one value on the data stack. A language that holds
//! things otherwise, as Forth does floats and strings, says how to [`Convert`] them.

use davit_runtime::foreign::{self, CFunction, CType};
use davit_runtime::ir::{Body, Op, Word};
use davit_runtime::source::Span;
use davit_runtime::{Error, Gc, Result, Vm};

use crate::builder::Builder;
use crate::observer::{Meaning, tell_definition};

#[derive(Clone, Copy, PartialEq)]
pub enum Direction {
    FromC,
    ToC,
}

/// The op, if any, that turns the top value into the language's own form of it, or back.
pub type Convert = fn(CType, Direction) -> Option<Op>;

/// Emits the conversion of the top items, of which `types` has the deepest first.
pub(crate) fn convert_all(
    builder: &mut Builder,
    convert: Convert,
    types: &[CType],
    direction: Direction,
) {
    let slots: Vec<_> = types.iter().map(|&kind| (kind, builder.new_local())).collect();
    for &(kind, slot) in slots.iter().rev() {
        if direction == Direction::ToC {
            builder.emit_all(convert(kind, direction));
        }
        builder.emit(Op::SetLocal(slot));
    }
    for (kind, slot) in slots {
        builder.emit(Op::Local(slot));
        if direction == Direction::FromC {
            builder.emit_all(convert(kind, direction));
        }
    }
}

/// The three groups of tokens in `names ( inputs -- outputs )`.
pub(crate) fn split_signature(text: &str) -> Option<(Vec<&str>, Vec<&str>, Vec<&str>)> {
    let (names, types) = text.trim_end().strip_suffix(')')?.rsplit_once('(')?;
    let (inputs, outputs) = types.split_once("--")?;
    Some([names, inputs, outputs].map(|it| it.split_whitespace().collect()).into())
}

/// How much of `rest` a declaration of a C function takes: through its `)`, or else the line.
pub fn declaration_len(rest: &str) -> usize {
    let effect = rest.find("--").and_then(|at| Some(at + rest[at..].find(')')? + 1));
    let line = rest.find('\n').unwrap_or(rest.len());
    effect.filter(|_| rest[..line].contains('(')).unwrap_or(line)
}

/// The name and the body of the word that `declaration` makes of a C function. It reads
/// `name ( types -- type )`, with the function's own name after the word's if they differ.
pub fn declare(vm: &mut Vm, declaration: &str, convert: Convert) -> Result<(String, Body)> {
    let malformed = || {
        Error::syntax("expected the name of a C function, then its types")
            .hint("for example, `c-function: pow ( f64 f64 -- f64 )`")
    };
    let (names, inputs, outputs) = split_signature(declaration).ok_or_else(malformed)?;
    let ([name @ symbol] | [name, symbol]) = names[..] else { return Err(malformed()) };
    let types =
        |names: &[&str]| names.iter().map(|it| CType::named(it)).collect::<Result<Vec<_>>>();
    let (inputs, outputs) = (types(&inputs)?, types(&outputs)?);
    if outputs.len() > 1 {
        return Err(Error::syntax("a C function has at most one result"));
    }
    let function = CFunction::new(symbol, inputs.clone(), outputs.first().copied())?;
    let hint = "is its library open? `open-library` opens one";
    let function = function.locate(vm).map_err(|error| error.hint(hint))?;

    let mut builder = Builder::default();
    convert_all(&mut builder, convert, &inputs, Direction::ToC);
    emit_call(vm, &mut builder, function);
    convert_all(&mut builder, convert, &outputs, Direction::FromC);
    Ok((name.into(), builder.finish(&[])))
}

/// Emits a call of the function, which takes its arguments and leaves its result in C's form.
pub(crate) fn emit_call(vm: &Vm, builder: &mut Builder, function: CFunction) {
    let has_output = function.has_output();
    builder.emit(Op::List(function.input_count() as u32));
    builder.emit_all([Op::Lit(vm.heap.object(function)), foreign::WORDS.op("(call-c)")]);
    builder.emit_all((!has_output).then_some(Op::DROP));
}

/// Tells the observer of the word that `declaration` has made, whose name comes first in it.
pub fn tell_declared(vm: &mut Vm, declaration: &Span, word: Gc<Word>) {
    let name = declaration.text().trim_start().get(..word.name.len());
    if let Some(name) = name.and_then(|name| Span::of_slice(&declaration.source, name)) {
        tell_definition(vm, &name, Meaning::Word(word));
    }
}
