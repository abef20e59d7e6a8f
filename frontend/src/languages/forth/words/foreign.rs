//! Calling C, and being called from it.

use davit_runtime::foreign::{CType, Type, open_library};
use davit_runtime::ir::{Flags, Op, StackId};
use davit_runtime::primitive::FromValue;
use davit_runtime::value::Text;
use davit_runtime::vm::{Persistence, State};
use davit_runtime::{Error, ErrorKind, Gc, Result, Trace, Value, Vm, fixed, serializable};

use crate::foreign::{self, Direction};
use crate::forth_words;
use crate::languages::forth::primitives::stack::TO_FLOATS;
use crate::languages::forth::primitives::{allocator, bytes, flag, text};
use crate::languages::forth::{define, input, parse};

/// A string from C lasts until this many more have come.
const BUFFERS: usize = 32;

forth_words! { "Calling C":
    "open-library" "( addr u -- )" "Opens a shared library, in which `c-function:` then looks."
        [r#"s" libm.so.6" open-library  c-function: cbrt ( f64 -- f64 )  8e cbrt f."# => "2."]
        .does(fixed!(|vm, address: i64, length: i64| {
            open_library(vm, &text(vm, address, length)?)?
        }));
    "c-function:" "( \"name ( types -- type )\" -- )"
        "Defines a word that calls a C function. The function's own name may follow the word's."
        [r#"c-function: number atoi ( str -- i32 )  s" -12" number ."# => "-12"]
        .does(fixed!(|vm| declare(vm)?)).parses();
    "(cell>bool)" "( x -- bool )" "A flag for C." hidden
        .does(fixed!(|_, cell: i64| -> bool { cell != 0 }));
    "(cell>unsigned)" "( u -- integer )" "A cell for C, with its top bit as a digit." hidden
        .does(fixed!(|_, cell: i64| -> Value { Value::from_unsigned(cell as u64) }));
    "(string>text)" "( addr u -- text )" "A string for C." hidden
        .does(fixed!(|vm, address: i64, length: i64| -> Gc<Text> {
            text_for_c(vm, address, length)?
        }));
    "(value>cell)" "( x -- x )" "An integer or a flag from C." hidden
        .does(fixed!(value_to_cell));
    "(text>string)" "( text -- addr u )" "A string from C, or 0 0 for a null pointer." hidden
        .does(fixed!(|vm, value: Value| -> (i64, i64) {
            if let Value::Text(text) = value { receive(vm, &text)? } else { (0, 0) }
        }));
}

/// `(value>cell)`
fn value_to_cell(_: &mut Vm, value: Value) -> Result<i64> {
    Ok(match value {
        Value::Bool(truth) => flag(truth),
        Value::Unsigned(unsigned) => unsigned as i64,
        _ => i64::from_value(value)?,
    })
}

fn text_for_c(vm: &Vm, address: i64, length: i64) -> Result<Gc<Text>> {
    let text = str::from_utf8(bytes(vm, address, length)?).map_err(|_| {
        Error::new(ErrorKind::Type, "a string for C must be UTF-8").hint("`addr` passes any bytes")
    })?;
    Ok(vm.heap.text(text))
}

/// The blocks that hold the latest strings from C, oldest first.
#[derive(Default, Trace)]
pub struct Received([i64; BUFFERS]);

serializable!(Received(buffers));

impl State for Received {
    fn persistence(&self) -> Persistence {
        Persistence::Kept
    }
}

fn receive(vm: &mut Vm, text: &str) -> Result<(i64, i64)> {
    let oldest = vm.state::<Received>().0[0];
    let address = allocator::refill(vm, oldest, text.as_bytes())?;
    let buffers = &mut vm.state::<Received>().0;
    buffers[0] = address;
    buffers.rotate_left(1);
    Ok((address, text.len() as i64))
}

/// Forth's [`Convert`](foreign::Convert).
pub fn convert(c_type: CType, direction: Direction) -> Option<Op> {
    Some(match (c_type.kind(), direction) {
        (Type::Int, Direction::ToC) if c_type == CType::U64 => WORDS.op("(cell>unsigned)"),
        (Type::Int, Direction::ToC) => return None,
        (Type::Bool, Direction::ToC) => WORDS.op("(cell>bool)"),
        (Type::Int | Type::Bool, Direction::FromC) => WORDS.op("(value>cell)"),
        (Type::Float, Direction::ToC) => Op::Move { from: StackId::Float, to: StackId::Data },
        (Type::Float, Direction::FromC) => TO_FLOATS,
        (Type::Str, Direction::ToC) => WORDS.op("(string>text)"),
        (Type::Str, Direction::FromC) => WORDS.op("(text>string)"),
    })
}

fn declare(vm: &mut Vm) -> Result<()> {
    let parsed = parse::until(vm, b')', false)?;
    let declaration = text(vm, parsed.address, parsed.length + i64::from(parsed.is_closed))?;
    let (name, body) = foreign::declare(vm, &declaration, convert)?;
    let word = vm.heap.word(name, Flags::LIBRARY.with(Flags::CELLS), body);
    word.definition.replace(input::position(vm));
    define(vm, word);
    if let Some(declaration) = parsed.followed_span(vm) {
        foreign::tell_declared(vm, &declaration, word);
    }
    Ok(())
}
