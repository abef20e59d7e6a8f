//! Locals, and the quotations that close over them.

use davit_runtime::ir::{Flags, Op, Word};
use davit_runtime::{Error, Primitive, Result, Value, Vm, Vocabulary};

use crate::languages::davit::scope::{self, Kind};
use crate::languages::davit::{input, session};
use crate::observer::{Meaning, tell_definition};

const QUOTATION: &[(&str, &str)] = &[(": adder -> n { n + } ;  4 3 adder yield .", "7")];

pub static WORDS: Vocabulary = Vocabulary {
    title: "Locals and quotations",
    words: &[
        Primitive::new(
            "->",
            "( x \"name\" -- )",
            "Declares a local. Its name pushes the value. Both branches of an `if` may declare it.",
        )
        .examples(&[(": less -> b -> a  a b - ;  7 2 less .", "5")])
        .syntax(|vm| declare(vm, false))
        .parses(),
        Primitive::new(
            "=>",
            "( x \"name\" -- )",
            "Declares a local variable. Its name pushes its address.",
        )
        .examples(&[(": f 1 => n  n inc  n @ ;  f .", "2")])
        .syntax(|vm| declare(vm, true))
        .parses(),
        Primitive::new(
            "{",
            "( -- )",
            "Starts a quotation: code as a value, which keeps the locals it uses.",
        )
        .examples(QUOTATION)
        .syntax(|vm| {
            scope::current(vm)?;
            scope::open(vm, Kind::Quotation)
        }),
        Primitive::new("}", "( -- q )", "Ends a quotation.")
            .examples(QUOTATION)
            .syntax(end_quotation),
    ],
};

fn declare(vm: &mut Vm, is_variable: bool) -> Result<()> {
    let name = input::name(vm)?;
    scope::current(vm)?.declare(&name, is_variable)?;
    tell_definition(vm, &name, Meaning::Local(name.clone()));
    Ok(())
}

fn end_quotation(vm: &mut Vm) -> Result<()> {
    let quotation = session(vm).scopes.pop_if(|scope| matches!(scope.kind, Kind::Quotation));
    let quotation = quotation.ok_or_else(|| Error::syntax("`}` has no matching `{`"))?;
    let span = quotation.builder.span.as_ref().map(|last| quotation.opened.to(last));
    let flags = if quotation.opened.source.library { Flags::LIBRARY } else { Flags::NONE };
    let (body, captures) = quotation.finish()?;
    let word = vm.heap.word(Word::QUOTATION, flags, body);
    word.definition.replace(span);
    let make = if captures.is_empty() {
        Op::Lit(Value::Quot(word.token(&vm.heap)))
    } else {
        Op::Closure(word)
    };
    scope::current(vm)?.builder.emit_all(captures.into_iter().map(Op::Local).chain([make]));
    Ok(())
}
