//! The text interpreter: what each name means, while interpreting and while compiling.

use std::rc::Rc;

use davit_runtime::ir::{Op, StackId, Word};
use davit_runtime::primitive::Behaviour;
use davit_runtime::{Error, ErrorKind, Gc, Result, Value, Vm};

use super::definition::definition;
use super::entry::entry;
use super::input::{self, Input, Origin};
use super::parse::{self, Parsed};
use super::prefixes::Prefixed;
use super::primitives::exceptions::coded;
use super::primitives::layout::{STATE, TO_IN};
use super::primitives::stack::TO_FLOATS;
use super::primitives::{allocator, bytes, fetch, float_text, numerals, split, store};
use super::words::{locals, recognisers};
use super::{compile, library, search, session};
use crate::observer::{Observer, observer, tell_skipped_definition};
use crate::pitfalls;

pub fn is_compiling(vm: &Vm) -> Result<bool> {
    Ok(fetch(vm, STATE)? != 0)
}

/// Reads `input` until some word must run, or to its end.
pub fn next_word(vm: &mut Vm, input: &Rc<Input>) -> Result<Option<Gc<Word>>> {
    let Some(depth) = session(vm).inputs.iter().rposition(|it| Rc::ptr_eq(it, input)) else {
        return Ok(None);
    };
    input::close_above(vm, depth + 1);
    let observer = observer(vm);
    loop {
        let name = parse::name(vm)?;
        if name.length > 0 {
            input.mark_token(name.columns.clone());
            if observer.follows_tokens() && !is_compiling(vm)? {
                observer.reached(vm, &input.position())?;
            }
            if let Some(word) = read_name(vm, observer, &name)? {
                if observer.seeks_faults()
                    && let Ok(Some(next)) = parse::peek_name(vm)
                {
                    observer.lies_ahead(vm, next);
                }
                return Ok(Some(word));
            }
        } else if input.origin == Origin::Block || !input::refill(vm)? {
            if depth == 0 {
                expect_closed(vm)?;
            }
            input::close_above(vm, depth);
            return Ok(None);
        }
    }
}

fn expect_closed(vm: &mut Vm) -> Result<()> {
    let Some(open) = is_compiling(vm)?.then(|| session(vm).definitions.last()).flatten() else {
        return Ok(());
    };
    let message = format!("the source ends inside the definition of `{}`", open.word.name);
    let error = Error::new(ErrorKind::Unfinished, message).hint("`;` ends a definition");
    Err(open.opened.clone().into_iter().fold(error, Error::at))
}

/// Compiles or pushes what one name means, or gives the word to run for it.
fn read_name(vm: &mut Vm, observer: &dyn Observer, name: &Parsed) -> Result<Option<Gc<Word>>> {
    let (text, compiling) = (parse::spelling(vm, name.address, name.length)?, is_compiling(vm)?);
    if compiling && locals::compile_use(vm, &text)? {
        if observer.follows_names() {
            locals::tell_use(vm, &text, name);
        }
        return Ok(None);
    }
    if recognisers::are_changed(vm)? {
        return hand_over(vm, name, "(recognize)");
    }
    let Some(token) = search::find_in_order_or_scope(vm, &text)? else {
        return read_other_name(vm, observer, name, &text, compiling);
    };
    if observer.follows_names() {
        name.tell_lookup(vm, Some(token));
    }
    let found = entry(vm, token)?;
    let to_run = match found.compiler() {
        None if compiling => return append(vm, token),
        Some(compiler) if compiling => compiler,
        _ if found.is_compile_only => return Err(compile_only(&text)),
        _ => found.xt,
    };
    let word = entry(vm, to_run)?.word;
    match word.primitive.get().map(|it| (it.immediate, it.behaviour)) {
        Some((true, Behaviour::Stack(syntax))) => syntax(vm).map(|()| None),
        _ => Ok(Some(word)),
    }
}

/// Compiles a word that is not immediate, or gives the word to run for that.
fn append(vm: &mut Vm, token: i64) -> Result<Option<Gc<Word>>> {
    let found = entry(vm, token)?;
    let (xt, Some(optimiser)) = (found.xt, found.optimiser) else {
        return compile::call(vm, token).map(|()| None);
    };
    vm.stack.extend([xt, optimiser].map(Value::Int))?;
    library::word(vm, "execute").map(Some)
}

/// [`read_name`] for one that is no word.
fn read_other_name(
    vm: &mut Vm,
    observer: &dyn Observer,
    name: &Parsed,
    text: &str,
    compiling: bool,
) -> Result<Option<Gc<Word>>> {
    if let Some(ops) = literal(vm, name, compiling)? {
        if compiling {
            definition(vm)?.builder.emit_all(ops);
        } else {
            push(vm, &ops)?;
        }
        return Ok(None);
    }
    if let Some(prefixed) = Prefixed::recognise(vm, name)? {
        let to_run = prefixed.read(vm, compiling)?;
        return to_run.map(|name| library::word(vm, name)).transpose();
    }
    if recognisers::has_own_fallback(vm, compiling)? {
        return hand_over(vm, name, "(not-found)");
    }
    tell_unknown(vm, name, compiling);
    let unknown = parse::unknown(vm, text, name);
    observer.found_fault(vm, unknown).map(|()| None)
}

/// Leaves a name to a built-in word, which takes it as a string.
fn hand_over(vm: &mut Vm, name: &Parsed, reader: &str) -> Result<Option<Gc<Word>>> {
    vm.stack.extend([name.address, name.length].map(Value::Int))?;
    library::word(vm, reader).map(Some)
}

/// After a `:` that has been compiled, it is likely the name of a definition that could not start,
/// because the one before it lacks its `;`.
fn tell_unknown(vm: &mut Vm, name: &Parsed, compiling: bool) {
    let last = session(vm).definitions.last().and_then(|open| open.builder.last());
    let follows_colon = compiling && matches!(last, Some(Op::Prim(it)) if it.name == ":");
    match name.followed_span(vm) {
        Some(span) if follows_colon => tell_skipped_definition(vm, &span),
        _ => name.tell_lookup(vm, None),
    }
}

pub fn compile_only(name: &str) -> Error {
    coded(-14, Error::syntax(format!("`{name}` only works inside a definition")))
}

/// The code that gives a number or a string, if the name is one.
pub fn literal(vm: &mut Vm, name: &Parsed, compiling: bool) -> Result<Option<Vec<Op>>> {
    if let Some(number) = numerals::read(vm, name.address, name.length)? {
        if number.decimals.is_some() {
            note_if_like_float(vm, name);
        }
        let (low, high) = split(number.value);
        return Ok(Some(
            [low].into_iter().chain(number.decimals.and(Some(high))).map(Op::int).collect(),
        ));
    }
    let text = bytes(vm, name.address, name.length)?;
    if text.starts_with(b"\"") {
        store(vm, TO_IN, name.columns.start as i64 + 1)?;
        let text = parse::escaped(vm)?;
        let (address, length) =
            if compiling { compile::keep_string(vm, &text) } else { allocator::keep(vm, &text) }?;
        return Ok(Some(vec![Op::int(address), Op::int(length)]));
    }
    let has_exponent = text.iter().any(|it| it.eq_ignore_ascii_case(&b'e'));
    let float = has_exponent.then(|| float_text::parse(text)).flatten();
    Ok(float.map(|it| vec![Op::Lit(Value::Float(it)), TO_FLOATS]))
}

/// `1.5` is a double-cell integer, which surprises everyone once.
fn note_if_like_float(vm: &mut Vm, name: &Parsed) {
    let Some(span) = name.span(vm) else { return };
    let number = span.text();
    if !number.contains(['e', 'E']) && number.parse::<f64>().is_ok() {
        let hint =
            format!("`{number}` is a double-cell integer; a float needs an `e`, as in `{number}e`");
        pitfalls::note(vm, &span, ErrorKind::Underflow(StackId::Float), hint);
    }
}

fn push(vm: &mut Vm, literal: &[Op]) -> Result<()> {
    literal.iter().try_for_each(|op| match *op {
        Op::Lit(float @ Value::Float(_)) => vm.floats.push(float),
        Op::Lit(cell) => vm.stack.push(cell),
        _ => Ok(()),
    })
}
