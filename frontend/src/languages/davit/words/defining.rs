//! Words that make, find and run other words.

use davit_runtime::ir::{Body, Flags, Op, Word};
use davit_runtime::source::{Source, Span};
use davit_runtime::value::{Closure, Text};
use davit_runtime::{Error, Gc, Primitive, Result, Value, Vm, Vocabulary, fixed};

use super::{errors, variables};
use crate::languages::davit::input::{self, with_input};
use crate::languages::davit::scope::{self, Kind};
use crate::languages::davit::{reader, session};
use crate::observer::{Meaning, tell_definition, tell_reference, tell_skipped_definition};
use crate::outer;

const SQUARE: &[(&str, &str)] = &[(": square dup * ;  7 square .", "49")];
const DEFER: &[(&str, &str)] = &[("defer: step  ` 1+ is: step  4 step .", "5")];

pub static WORDS: Vocabulary = Vocabulary {
    title: "Definitions",
    words: &[
        Primitive::new(
            ":",
            "( \"name\" -- )",
            "Starts a definition. A word may call itself by name.",
        )
        .examples(SQUARE)
        .syntax(begin_definition)
        .parses(),
        Primitive::new(";", "( -- )", "Ends a definition. Only now does the dictionary change.")
            .examples(SQUARE)
            .syntax(end_definition),
        Primitive::new(
            "immediate",
            "( -- )",
            "Makes the open or the latest definition run while others are compiled.",
        )
        .examples(&[(": note immediate 'compiling' . ;  : f note ;", "compiling")])
        .syntax(|vm| {
            let word = open_definition(vm).or(session(vm).latest);
            word.map(|it| it.add_flags(Flags::IMMEDIATE))
                .ok_or_else(|| Error::syntax("there is no definition yet"))
        }),
        Primitive::new(
            "override",
            "( -- )",
            "From here on, the definition's name means the earlier word of that name.",
        )
        .examples(&[(": abs override abs 1+ ;  -4 abs .", "5")])
        .syntax(|vm| {
            let outermost = session(vm).scopes.first_mut();
            outermost
                .map(|it| it.overrides = true)
                .ok_or_else(|| Error::syntax("`override` is not inside a definition"))
        }),
        Primitive::new(
            "var:",
            "( \"name\" -- )",
            "Defines a variable holding 0. Its name pushes its address.",
        )
        .examples(&[("var: n  5 n !  n @ .", "5")])
        .does(fixed!(|vm| {
            let address = variables::allot(vm, 1)?;
            define_next(vm, [Op::int(address)])?;
        }))
        .parses(),
        Primitive::new("val:", "( x \"name\" -- )", "Defines a constant.")
            .examples(&[("6 7 * val: answer  answer .", "42")])
            .does(fixed!(|vm, value: Value| define_next(vm, [Op::Lit(value)])?))
            .parses(),
        Primitive::new(
            "defer:",
            "( \"name\" -- )",
            "Defines a word whose meaning `is:` gives later.",
        )
        .examples(DEFER)
        .does(fixed!(define_deferred))
        .parses(),
        Primitive::new("is:", "( token \"name\" -- )", "Gives a deferred word its meaning.")
            .examples(DEFER)
            .does(fixed!(assign_deferred))
            .parses(),
        Primitive::new(
            "`",
            "( \"name\" -- token )",
            "Reads a name when it runs, and pushes that word's token, or `nil`.",
        )
        .examples(&[("-3 ` abs exec .", "3")])
        .does(fixed!(token_of_next))
        .parses(),
        Primitive::new("[']", "( \"name\" -- token )", "Compiles the token of the next word.")
            .examples(&[(": f ['] abs exec ;  -3 f .", "3")])
            .syntax(|vm| {
                let token = next_defined(vm)?.0.token(&vm.heap);
                scope::current(vm).map(|scope| scope.builder.emit(Op::Lit(Value::Quot(token))))
            })
            .parses(),
        Primitive::new("eval", "( s -- ? )", "Runs text, on the same stack and dictionary.")
            .examples(&[("2 '3 +' eval .", "5")])
            .source("(open) (interpret)"),
        Primitive::new("words", "( -- )", "Prints the names of all words, newest first.").does(
            fixed!(|vm| {
                let names = crate::languages::davit::names(vm);
                vm.output.write(names.join(" ") + "\n")?;
            }),
        ),
        Primitive::new("(open)", "( s -- source )", "Text as something to interpret.")
            .does(fixed!(|vm, text: Gc<Text>| -> Value {
                input::open(vm, Source::inline("<eval>", text.as_str()))
            }))
            .hidden(),
        Primitive::new("(interpret)", "( source -- ? )", "The outer interpreter.")
            .ops(|vm| vec![Op::TailCall(outer::interpreter(&vm.heap, WORDS.op("(next)")))])
            .hidden(),
        Primitive::new(
            "(next)",
            "( source -- token true | false )",
            "Reads until a word must run.",
        )
        .on_stack(|vm| match vm.pop()? {
            Value::Object(source) => {
                reader::next_word(vm, source).and_then(|word| outer::answer(vm, word))
            }
            other => Err(Error::expected("a source", other)),
        })
        .hidden(),
    ],
};

/// `:`
fn begin_definition(vm: &mut Vm) -> Result<()> {
    if let Some(open) = session(vm).scopes.last() {
        let hint = format!("the code that starts at {} is still open", open.opened);
        if let Some(name) = with_input(vm, |input| Ok(input.peek_on_line()))? {
            tell_skipped_definition(vm, &name);
        }
        return Err(Error::syntax("a definition cannot start inside other code").hint(hint));
    }
    let word = named_by_next(vm, Flags::NONE, [])?;
    scope::open(vm, Kind::Definition(word))
}

/// `` ` ``
fn token_of_next(vm: &mut Vm) -> Result<Value> {
    let name = input::name(vm)?;
    let word = reader::find(vm, name.text())?;
    tell_reference(vm, &name, Meaning::of(word));
    Ok(word.map_or(Value::Nil, |word| Value::Quot(word.token(&vm.heap))))
}

/// `defer:`
fn define_deferred(vm: &mut Vm) -> Result<()> {
    let target = vm.heap.variable(Value::Nil);
    define_next(vm, [Op::Lit(Value::Ref(target)), variables::WORDS.op("@"), Op::Exec])?;
    let name = session(vm).latest.map(|it| it.name.clone()).unwrap_or_default();
    let complaint = vm.text(&format!("the deferred word `{name}` has not been set with `is:`"));
    let unset = Body::of([Op::Lit(complaint), errors::WORDS.op("abort")]);
    target.set(&vm.heap, Value::Quot(vm.heap.word(name, Flags::LIBRARY, unset).token(&vm.heap)));
    Ok(())
}

/// `is:`
fn assign_deferred(vm: &mut Vm, token: Gc<Closure>) -> Result<()> {
    let (word, name) = next_defined(vm)?;
    match word.body().ops[..] {
        [Op::Lit(Value::Ref(target)), _, Op::Exec, _] if word.has(Flags::LIBRARY) => {
            target.set(&vm.heap, Value::Quot(token))
        }
        _ => {
            return Err(Error::other(format!("`{}` is not a deferred word", name.text())).at(name));
        }
    }
    Ok(())
}

/// A word named by the next token, not yet in the dictionary.
fn named_by_next(vm: &mut Vm, flags: Flags, ops: impl IntoIterator<Item = Op>) -> Result<Gc<Word>> {
    let definer = with_input(vm, |input| Ok(input.token()))?;
    let name = input::name(vm)?;
    let word = vm.heap.word(name.text(), flags, Body::of(ops));
    word.definition.replace(Some(definer.to(&name)));
    tell_definition(vm, &name, Meaning::Word(word));
    Ok(word)
}

/// Defines the next token as a constant or the like, which has no code of the program's own.
pub fn define_next(vm: &mut Vm, ops: impl IntoIterator<Item = Op>) -> Result<()> {
    named_by_next(vm, Flags::LIBRARY, ops).map(|word| define(vm, word))
}

pub fn define(vm: &mut Vm, word: Gc<Word>) {
    let session = session(vm);
    session.dictionary.define(word.name.clone(), word);
    session.latest = Some(word);
}

pub fn open_definition(vm: &mut Vm) -> Option<Gc<Word>> {
    match session(vm).scopes.first()?.kind {
        Kind::Definition(word) => Some(word),
        _ => None,
    }
}

/// The word that the next token names.
pub fn next_defined(vm: &mut Vm) -> Result<(Gc<Word>, Span)> {
    let name = input::name(vm)?;
    let own = scope::own_word_named(&session(vm).scopes, name.text());
    let found = own.or(reader::find(vm, name.text())?);
    tell_reference(vm, &name, Meaning::of(found));
    match found {
        Some(word) => Ok((word, name)),
        None => Err(reader::unknown(vm, name.text()).at(name)),
    }
}

fn end_definition(vm: &mut Vm) -> Result<()> {
    let scope = session(vm).scopes.pop().ok_or_else(|| Error::syntax("`;` has no matching `:`"))?;
    let (kind, opened, last) = (scope.kind, scope.opened.clone(), scope.builder.span.clone());
    let (body, _) = scope.finish()?;
    let Kind::Definition(word) = kind else {
        return Err(Error::syntax("this `{` is never closed").at(opened));
    };
    word.set_body(&vm.heap, body);
    if word.primitive.get().is_none() {
        word.definition.replace(last.map(|last| opened.to(&last)));
        define(vm, word);
    }
    Ok(())
}
