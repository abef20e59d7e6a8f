//! The built-in words. Each is made, and its source compiled, when it is first named.

use davit_runtime::ir::{Op, Word};
use davit_runtime::primitive::Behaviour;
use davit_runtime::{Error, Gc, Result, Value, Vm};

use super::definition::{Definition, Purpose, definition};
use super::entry::{self, Compilation, Kind, entry};
use super::primitives::stack::TO_FLOATS;
use super::primitives::{fetch, layout};
use super::synonyms::SYNONYMS;
use super::words::locals;
use super::{compile, search, session};
use crate::dictionary::Library;

/// The token of the built-in word that a program means by `name`, which is in lower case.
pub fn find(vm: &mut Vm, name: &str) -> Result<Option<i64>> {
    if is_float_name_spelt_in_digits(vm, name)? {
        return Ok(None);
    }
    let name = match session(vm).library.primitive(name) {
        Some(primitive) => Some(primitive.name).filter(|_| !primitive.hidden),
        None => {
            SYNONYMS.iter().find(|&&(synonym, _)| synonym == name).map(|&(_, original)| original)
        }
    };
    name.map(|name| token(vm, name)).transpose()
}

/// Gforth 0.7.3 has no names for these floats, so in a large base they are numbers.
fn is_float_name_spelt_in_digits(vm: &Vm, name: &str) -> Result<bool> {
    let letters = name.strip_prefix('-').unwrap_or(name);
    if !matches!(letters, "inf" | "infinity" | "nan") {
        return Ok(false);
    }
    let base = fetch(vm, layout::BASE)?.clamp(2, 36) as u32;
    Ok(letters.chars().all(|letter| letter.is_digit(base)))
}

pub fn word(vm: &mut Vm, name: &str) -> Result<Gc<Word>> {
    let word = Library::word(vm, |vm| &mut session(vm).library, name, compile_source)?;
    word.ok_or_else(|| Error::other(format!("the library lacks `{name}`")))
}

/// The token of a built-in word, whatever the program has redefined.
pub fn token(vm: &mut Vm, name: &str) -> Result<i64> {
    if let Some(&token) = session(vm).entries.known.get(name) {
        return Ok(token);
    }
    let word = word(vm, name)?;
    let Some(primitive) = word.primitive.get() else { return Err(search::unknown(name)) };
    // A word such as `s"` compiles by means of a hidden twin.
    let twin = format!("compile {name}");
    let compilation = match session(vm).library.primitive(&twin) {
        Some(_) => Compilation::Other(token(vm, &twin)?),
        None if primitive.immediate => Compilation::Immediate,
        None => Compilation::Append,
    };
    let token = entry::add_built_in(vm, primitive.name, word)?;
    let entry = entry(vm, token)?;
    (entry.compilation, entry.is_compile_only) = (compilation, name == "exit");
    entry.body = body_of(name);
    // `to` and `is` can change a built-in value or deferred word.
    if let [Op::Lit(Value::Int(address)), Op::Prim(fetch), Op::Return]
    | [Op::Lit(Value::Int(address)), Op::Prim(fetch), Op::Prim(_), Op::Exec, Op::Return] =
        word.body().ops[..]
        && fetch.name == "@"
    {
        (entry.kind, entry.body) = (Kind::Inline("!"), address);
    }
    Ok(token)
}

/// What `>body` gives for the few built-in words that stand for something.
fn body_of(name: &str) -> i64 {
    match name {
        "forth" => search::FORTH,
        "root" => search::ROOT,
        "environment" => search::ENVIRONMENT,
        "default-recognize" => layout::RECOGNISER_STACK,
        _ => 0,
    }
}

/// Appends uses of built-in words, and numbers, to the definition being compiled.
///
/// Nothing can run meanwhile, so the only syntax is that which is written in Rust,
/// with `postpone` and `[']`. The source of a built-in word may also declare `{ locals }`.
pub fn append(vm: &mut Vm, text: &str) -> Result<()> {
    let mut names = text.split_whitespace();
    while let Some(name) = names.next() {
        if let Some(number) = number(name) {
            definition(vm)?.builder.emit_all(number);
        } else if name == "{" {
            let declared: Vec<_> = names.by_ref().take_while(|&it| it != "}").collect();
            declared.iter().rev().try_for_each(|name| locals::declare_cell(vm, name, None))?;
        } else if is_library_source(vm) && locals::compile_use(vm, name)? {
            continue;
        } else if let Some(operand) =
            matches!(name, "postpone" | "[']").then(|| names.next()).flatten()
        {
            let token = token(vm, operand)?;
            if name == "postpone" {
                compile::postpone(vm, token)
            } else {
                compile::literal(vm, token)
            }?;
        } else if session(vm).library.primitive(name).is_some_and(|it| it.hidden && !it.immediate) {
            // It gets no token, since a program can guess one and would see what the word gives.
            let word = word(vm, name)?;
            compile::copy(&mut definition(vm)?.builder, word);
        } else {
            let token = token(vm, name)?;
            match entry(vm, token)?.word.primitive.get().map(|it| (it.immediate, it.behaviour)) {
                Some((true, Behaviour::Stack(syntax))) => syntax(vm)?,
                _ => compile::call(vm, token)?,
            }
        }
    }
    Ok(())
}

/// A program's own locals must not hide the words that are appended to its definition.
fn is_library_source(vm: &mut Vm) -> bool {
    session(vm).definitions.last().is_some_and(|it| matches!(it.purpose, Purpose::Library))
}

fn number(name: &str) -> Option<Vec<Op>> {
    let float = || name.strip_suffix('e')?.parse().ok();
    let float = || float().map(|it| vec![Op::Lit(Value::Float(it)), TO_FLOATS]);
    name.parse().ok().map(|it| vec![Op::int(it)]).or_else(float)
}

fn compile_source(vm: &mut Vm, word: Gc<Word>, text: &'static str) -> Result<()> {
    session(vm).definitions.push(Definition::new(word, 0, Purpose::Library, None));
    let outcome = append(vm, text);
    if let Some(definition) = session(vm).definitions.pop() {
        word.set_body(&vm.heap, definition.builder.finish(&[]));
    }
    outcome
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::languages::forth::{VOCABULARIES, prepare};

    #[test]
    fn every_word_and_synonym_can_be_made() {
        let mut vm = Vm::with_host(
            crate::optimize::optimize,
            std::rc::Rc::new(davit_runtime::host::Isolated),
        );
        prepare(&mut vm, 0).unwrap();
        let words: Vec<_> = VOCABULARIES.iter().flat_map(|it| it.words).collect();
        assert!(words.len() <= entry::BUILT_IN);
        for name in
            words.iter().map(|it| it.name).chain(SYNONYMS.iter().map(|&(_, original)| original))
        {
            token(&mut vm, name).unwrap_or_else(|error| panic!("{name}: {}", error.message));
            assert!(vm.stack.is_empty(), "{name} leaves a structure open");
        }
        assert!(SYNONYMS.iter().all(|&(synonym, _)| words.iter().all(|word| word.name != synonym)));
    }
}
