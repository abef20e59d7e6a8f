//! The words with which a program extends the compiler: reading source, and compiling by hand.

use davit_runtime::ir::{Body, Flags, Op, Word};
use davit_runtime::primitive::Behaviour;
use davit_runtime::value::Text;
use davit_runtime::{Error, Gc, Primitive, Result, Trace, Value, Vm, Vocabulary, fixed};

use super::defining::{define, next_defined, open_definition};
use crate::builder::Builder;
use crate::languages::davit::input::with_input;
use crate::languages::davit::library::library;
use crate::languages::davit::{scope, session};

/// Syntax here, but ordinary words in FCL: compiling their token means writing them.
const ORDINARY_IN_FCL: [&str; 9] = ["exit", "i", "j", "unloop", "leave", "[", "]", "#[", "]#"];

const CREATE: &[(&str, &str)] =
    &[("'double' create  ` lit , 2 ,  ` * ,  ` exit ,  4 double .", "8")];

pub static WORDS: Vocabulary = Vocabulary {
    title: "Extending the compiler",
    words: &[
        Primitive::new(
            ",",
            "( x -- )",
            "In an immediate word or after `create`, compiles a call to a token. Otherwise \
             stores x in the next cell.",
        )
        .examples(&[
            (": twice immediate ['] dup , ['] + , ;  : f twice ;  4 f .", "8"),
            ("here 7 , @ .", "7"),
        ])
        .does(fixed!(|vm, value: Value| comma(vm, value)?)),
        Primitive::new(
            "lit",
            "( -- )",
            "Given to `,` as a token, makes the next `,` compile its value as a literal.",
        )
        .examples(CREATE)
        .does(fixed!(|_| return Err(Error::other("`lit` cannot be run; give its token to `,`")))),
        Primitive::new(
            "create",
            "( name -- )",
            "Starts a word that `,` fills, until it is given the token of `exit`.",
        )
        .examples(CREATE)
        .does(fixed!(create_word)),
        Primitive::new(
            "postpone:",
            "( \"name\" -- )",
            "Compiles a call to the next word, even if it is immediate.",
        )
        .examples(&[(
            ": unless immediate ['] not , postpone: if ;  : f unless 'no' . then ;  false f",
            "no",
        )])
        .syntax(|vm| next_defined(vm).and_then(|(word, _)| compile_call(vm, word)))
        .parses(),
        Primitive::new("interpret?", "( -- flag )", "False while a definition is being compiled.")
            .examples(&[(": mode immediate interpret? . ;  mode : f mode ;", "true\nfalse")])
            .does(fixed!(|vm| -> bool { !scope::is_compiling(vm) })),
        Primitive::new(
            "word",
            "( \"token\" -- s )",
            "Reads the next token of the source. It is empty at the end.",
        )
        .examples(&[(": shout word upper . ;  shout hey", "HEY")])
        .does(fixed!(|vm| -> Gc<Text> {
            let token = with_input(vm, |input| Ok(input.scan()))?;
            vm.heap.text(token.as_ref().map_or("", |it| it.text()))
        }))
        .parses(),
        Primitive::new(
            "key",
            "( \"c\" -- code )",
            "Reads the next character of the source, or gives -1 at its end.",
        )
        .examples(&[("key A .", "65")])
        .does(fixed!(|vm| -> i64 {
            with_input(vm, |input| Ok(input.next_character()))?
                .map_or(-1, |it| u32::from(it).into())
        }))
        .parses(),
        Primitive::new("crlf?", "( code -- flag )", "Whether the code is that of a line break.")
            .examples(&[("10 crlf? .", "true")])
            .source("-> code  code 10 = code 13 = or"),
        Primitive::new(
            "match:",
            "( \"predicate\" -- )",
            "Makes the open definition stand for each later token that the predicate accepts, \
             with the token's text pushed.",
        )
        .examples(&[(": tag? '#' starts-with? ;  : tag match: tag? upper . ;  #new", "#NEW")])
        .syntax(|vm| {
            let word = open_definition(vm)
                .ok_or_else(|| Error::syntax("`match:` is not inside a definition"))?;
            let (predicate, _) = next_defined(vm)?;
            session(vm).matchers.push([word, predicate]);
            Ok(())
        })
        .parses(),
        Primitive::new(
            "delword",
            "( name -- )",
            "Forgets the newest word of that name. Code that uses it is not affected.",
        )
        .examples(&[(": f 1 ;  : f 2 ;  'f' delword  f .", "1")])
        .does(fixed!(delete_word)),
    ],
};

/// `create`
fn create_word(vm: &mut Vm, name: Gc<Text>) -> Result<()> {
    let word = vm.heap.word(name.as_str(), Flags::NONE, Body::of([]));
    let mut builder = Builder::default();
    builder.span = with_input(vm, |input| Ok(input.token())).ok();
    word.definition.replace(builder.span.clone());
    session(vm).by_hand = ByHand { created: Some((word, builder)), expects_literal: false };
    Ok(())
}

/// `delword`
fn delete_word(vm: &mut Vm, name: Gc<Text>) -> Result<()> {
    if !session(vm).dictionary.forget(&name) {
        let built_in = library(vm).primitive(&name).map(|it| it.name);
        session(vm).forgotten.extend(built_in);
    }
    Ok(())
}

/// What `,` is in the middle of.
#[derive(Default, Trace)]
pub struct ByHand {
    created: Option<(Gc<Word>, Builder)>,
    expects_literal: bool,
}

impl ByHand {
    pub fn is_creating(&self) -> bool {
        self.created.is_some()
    }
}

fn built_in_name(word: Gc<Word>) -> &'static str {
    word.primitive.get().map_or("", |it| it.name)
}

fn comma(vm: &mut Vm, value: Value) -> Result<()> {
    let is_compiling = scope::is_compiling(vm);
    let state = &mut session(vm).by_hand;
    let is_created = state.created.is_some();
    let ops = match value {
        _ if !is_created && !is_compiling => return vm.globals.push(&vm.heap, value),
        _ if std::mem::take(&mut state.expects_literal) => vec![Op::Lit(value)],
        Value::Quot(closure) if closure.word.is_anonymous() => vec![Op::Lit(value), Op::Exec],
        Value::Quot(token) => return comma_word(vm, token.word),
        _ if is_created => {
            return Err(Error::expected("the token of a word", value)
                .hint("`lit` must come before a value"));
        }
        _ => return vm.globals.push(&vm.heap, value),
    };
    match &mut state.created {
        Some((_, builder)) => builder.emit_all(ops),
        None => scope::current(vm)?.builder.emit_all(ops),
    }
    Ok(())
}

fn comma_word(vm: &mut Vm, callee: Gc<Word>) -> Result<()> {
    let state = &mut session(vm).by_hand;
    match (built_in_name(callee), state.created.take()) {
        ("lit", created) => *state = ByHand { created, expects_literal: true },
        ("exit", Some((word, builder))) => {
            word.set_body(&vm.heap, builder.finish(&[]));
            define(vm, word);
        }
        (_, Some((word, mut builder))) => {
            builder.call(callee);
            state.created = Some((word, builder));
        }
        (_, None) => compile_call(vm, callee)?,
    }
    Ok(())
}

fn compile_call(vm: &mut Vm, word: Gc<Word>) -> Result<()> {
    match word.primitive.get().map(|it| it.behaviour) {
        Some(Behaviour::Stack(syntax)) if ORDINARY_IN_FCL.contains(&built_in_name(word)) => {
            syntax(vm)
        }
        _ => scope::current(vm).map(|scope| scope.builder.call(word)),
    }
}
