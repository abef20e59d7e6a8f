//! The text interpreter: what each name means, while interpreting and while compiling.

use std::rc::Rc;

use davit_runtime::ir::{Op, StackId, Word};
use davit_runtime::primitive::Behaviour;
use davit_runtime::{Error, ErrorKind, Gc, Result, Value, Vm};

use super::definition::definition;
use super::entry::entry;
use super::input::{self, Input, Origin};
use super::parse::{self, Parsed};
use super::primitives::exceptions::coded;
use super::primitives::layout::{STATE, TO_IN};
use super::primitives::stack::TO_FLOATS;
use super::primitives::{allocator, bytes, fetch, float_text, numerals, split, store};
use super::words::locals;
use super::{compile, search, session};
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
    let Some(token) = search::find(vm, &text)? else {
        match literal(vm, name, compiling)? {
            Some(ops) if compiling => definition(vm)?.builder.emit_all(ops),
            Some(ops) => push(vm, &ops)?,
            None => {
                tell_unknown(vm, name, compiling);
                let unknown = parse::unknown(vm, &text, name);
                observer.found_fault(vm, unknown)?;
            }
        }
        return Ok(None);
    };
    if observer.follows_names() {
        name.tell_lookup(vm, Some(token));
    }
    let found = entry(vm, token)?;
    let to_run = match found.compiler() {
        None if compiling => return compile::call(vm, token).map(|()| None),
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
