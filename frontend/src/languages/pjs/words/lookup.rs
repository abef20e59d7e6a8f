//! Defining words, and finding at run time those whose names are not settled.

use davit_runtime::ir::{Body, Op, Test};
use davit_runtime::primitive::Intrinsic;
use davit_runtime::value::{Closure, List, Text, Variable};
use davit_runtime::{Error, Gc, Primitive, Result, Value, Vm, Vocabulary, fixed};

use super::{block, svg};
use crate::languages::pjs::dom::Element;
use crate::languages::pjs::names::Binding;
use crate::languages::pjs::{helper, selection};

pub static WORDS: Vocabulary = Vocabulary {
    title: "Word lookup",
    words: &[
        Primitive::new("(define)", "( block name -- )", "`:name`")
            .does(fixed!(|_, body: Value, name: Value| Binding::of(&name).define(block(body)?)))
            .hidden(),
        Primitive::new("(give)", "( block name -- )", "`:.name`")
            .does(fixed!(|vm, body: Value, name: Value| {
                block(body).and(selection::required(vm))?;
                selection::all(vm).try_for_each(|it| it.words.insert(&vm.heap, name, body))?
            }))
            .hidden(),
        Primitive::new("(guard)", "( guard -- flag )", "")
            .does(fixed!(|_, guard: Gc<Variable>| -> Value { guard.get() }))
            .fast(Intrinsic::Fetch)
            .hidden(),
        Primitive::new(
            "(built-in?)",
            "( name -- flag )",
            "Whether nothing hides the built-in word.",
        )
        .does(fixed!(|vm, name: Value| -> bool {
            let Binding { name, global, .. } = Binding::of(&name);
            global.get().is_none() && selection::all(vm).all(|it| word_of(vm, it, *name).is_none())
        }))
        .hidden(),
        Primitive::new("(look-up)", "( name -- block )", "")
            .does(fixed!(|vm, name: Value| -> Gc<Closure> { look_up(vm, Binding::of(&name))? }))
            .hidden(),
        Primitive::new("(unknown)", "( name -- )", "")
            .does(fixed!(|_, name: Value| return Err(unknown(&Binding::of(&name).name))))
            .diverges()
            .hidden(),
        Primitive::new(
            "(next-turn)",
            "( turns -- block flag )",
            "Selects the next element, if any is left.",
        )
        .does(fixed!(next_turn))
        .hidden(),
    ],
};

/// `(next-turn)`
fn next_turn(vm: &mut Vm, turns: Gc<List>) -> Result<(Value, bool)> {
    let (element, block) = (turns.pop().and_then(Element::of), turns.pop());
    selection::select(vm, element);
    Ok((block.unwrap_or(Value::Nil), block.is_some()))
}

fn word_of(vm: &mut Vm, element: Element, name: Gc<Text>) -> Option<Gc<Closure>> {
    match element.words.get(Value::Text(name)) {
        Some(Value::Quot(block)) => Some(block),
        _ => svg::word(vm, element, &name),
    }
}

fn look_up(vm: &mut Vm, binding: &Binding) -> Result<Gc<Closure>> {
    let found = selection::all(vm).filter_map(|it| Some((it, word_of(vm, it, binding.name)?)));
    match found.collect::<Vec<_>>()[..] {
        [] => binding.global.get().ok_or_else(|| unknown(&binding.name)),
        [(_, block)] if selection::all(vm).nth(1).is_none() => Ok(block),
        ref several => {
            let turns =
                several.iter().rev().flat_map(|&(it, block)| [Value::Quot(block), it.value()]);
            let (turns, word) = (vm.heap.list_from(turns)?, helper(vm, "(in-turn)", |_| in_turn()));
            Ok(vm.heap.closure(word, &[Value::List(turns), vm.selection]))
        }
    }
}

/// Runs each element's block. It captures the turns, last first, and the whole selection.
fn in_turn() -> Body {
    let turn =
        [Op::Local(0), WORDS.op("(next-turn)"), Op::Branch(Test::False, 5), Op::Exec, Op::Jump(0)];
    let end = [Op::DROP, Op::Local(1), selection::WORDS.op("(reselect)")];
    Body { locals: 2, captures: 2, ..Body::of(turn.into_iter().chain(end)) }
}

pub fn unknown(name: &str) -> Error {
    let error = Error::unknown_word(name);
    match svg::names().any(|it| it == name) {
        true => error.hint("some SVG elements have that word, but no such element is selected"),
        false => error,
    }
}
