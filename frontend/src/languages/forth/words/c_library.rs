//! Declaring C's functions and variables as Gforth does, but without running a C compiler.
//!
//! The `\c` lines are only read for their [`Prototypes`], and a function is called where it lies
//! in its shared library.

use std::path::PathBuf;

use davit_runtime::foreign::{self, CFunction, CType};
use davit_runtime::ir::{Flags, Op};
use davit_runtime::vm::{Persistence, State};
use davit_runtime::{Error, ErrorKind, Result, Trace, Vm, fixed};

use super::foreign::convert;
use crate::builder::Builder;
use crate::foreign::{Direction, emit_call};
use crate::forth_words;
use crate::languages::forth::entry::{self, Kind, NewName};
use crate::languages::forth::primitives::stack_pointers::stack_at;
use crate::languages::forth::primitives::{Examples, allocator, text};
use crate::languages::forth::prototypes::{Declaration, Prototypes, Shape};
use crate::languages::forth::{input, library, parse, search, session};

/// `libNAME.so` comes only with a library's headers, so versions up to this are tried too.
const LAST_VERSION: u32 = 20;

const LIBRARY: Examples = &[(
    "c-library maths  s\" m\" add-lib\n\\c #include <math.h>\nc-function root sqrt r -- r\n\
     end-c-library  9e root f.",
    "3.",
)];
const VARIABLE: Examples = &[(
    "\\c extern int opterr;\nc-variable opterr opterr\nc-value opterr@ opterr -- n\n\
     -2 opterr l!  opterr@ .",
    "-2",
)];
const SYMBOLS: Examples = &[(
    r#"s" cos" s" libm.so.6" open-lib lib-sym 0<> .  s" none" open-lib .  lib-error nip 0> ."#,
    "-1 0 -1",
)];

forth_words! { "C libraries":
    "c-library" "( \"name\" -- )" "Starts the declarations of a library." LIBRARY
        .source("parse-name c-library-name");
    "c-library-name" "( addr u -- )" "Likewise. The name is only for readers."
        [r#"s" maths" c-library-name  end-c-library  1 ."# => "1"]
        .source("2drop clear-libs");
    "end-c-library" "( -- )" "Ends them." LIBRARY .source("clear-libs");
    "clear-libs" "( -- )" "Forgets the `\\c` lines and the folders that have been given."
        ["clear-libs 1 ." => "1"]
        .does(fixed!(|vm| interface(vm).library = CLibrary::default()));
    "add-lib" "( addr u -- )" "Opens the shared library that a C compiler's `-l` would name."
        LIBRARY
        .does(fixed!(add_library));
    "add-libpath" "( addr u -- )" "Adds a folder in which `add-lib` looks."
        [r#"s" /no/such" add-libpath  s" m" add-lib  1 ."# => "1"]
        .does(fixed!(add_library_folder));
    "add-incdir" "( addr u -- )" "Adds a folder in which headers are looked for."
        [r#"s" /no/such" add-incdir  1 ."# => "1"]
        .does(fixed!(add_header_folder));
    "\\c" "( \"line\" -- )" "A line of C, which may declare functions or include their header."
        LIBRARY
        .does(fixed!(add_line)).parses();
    "c-function" "( \"name function types -- type\" -- )"
        "Defines a word that calls a C function. The types are `n u a d ud r s func` and `void`."
        LIBRARY
        .does(fixed!(define_function)).parses();
    "c-value" "( \"name variable -- type\" -- )" "Defines a word that reads a variable of C's."
        VARIABLE
        .does(fixed!(define_value)).parses();
    "c-variable" "( \"name variable\" -- )" "Defines a word that gives its address." VARIABLE
        .does(fixed!(define_variable)).parses();
    "open-lib" "( addr u -- library | 0 )" "Opens a shared library by the name of its file." SYMBOLS
        .does(fixed!(open_by_file_name));
    "lib-sym" "( addr u library -- addr | 0 )" "The address of a symbol in it." SYMBOLS
        .does(fixed!(find_symbol));
    "lib-error" "( -- addr u )" "Why one of those two last failed." SYMBOLS
        .does(fixed!(last_failure));
    "(signed-byte)" "( c -- n )" "A byte with its sign." hidden .source("56 lshift 56 arshift");
    "(address>pointer)" "( addr -- pointer )" "An address for C." hidden
        .does(fixed!(pointer_for_c));
    "(pointer>address)" "( pointer -- addr )" "A pointer from C." hidden
        .does(fixed!(|vm, pointer: i64| -> i64 { foreign::memory::receive_pointer(vm, pointer)? }));
}

/// What has been said since `c-library`.
#[derive(Default)]
struct CLibrary {
    prototypes: Prototypes,
    /// The `\c` lines that `prototypes` has yet to read.
    unread: String,
    library_folders: Vec<PathBuf>,
}

#[derive(Default, Trace)]
#[trace(plain)]
struct Interface {
    library: CLibrary,
    /// The names given to `open-lib`, which answers with a place here, counted from 1.
    opened: Vec<String>,
    failure: String,
}

impl State for Interface {
    /// The words that have been declared hold all that they need.
    fn persistence(&self) -> Persistence {
        Persistence::Transient
    }
}

fn interface(vm: &mut Vm) -> &mut Interface {
    vm.state()
}

/// `add-lib`
fn add_library(vm: &mut Vm, address: i64, length: i64) -> Result<()> {
    let file = format!("lib{}.so", text(vm, address, length)?);
    // As with declaring, the sandbox has only the call to refuse.
    if vm.host.linker().is_err() {
        return Ok(());
    }
    let folders = interface(vm).library.library_folders.clone();
    let places =
        folders.iter().map(|it| it.join(&file).display().to_string()).chain([file.clone()]);
    for place in places {
        let versions = (0..=LAST_VERSION).rev().map(|version| format!("{place}.{version}"));
        let mut names = [place.clone()].into_iter().chain(versions);
        if names.any(|name| foreign::open_library(vm, &name).is_ok()) {
            return Ok(());
        }
    }
    foreign::open_library(vm, &file)
}

/// `add-libpath`
fn add_library_folder(vm: &mut Vm, address: i64, length: i64) -> Result<()> {
    let folder = text(vm, address, length)?;
    interface(vm).library.library_folders.push(folder.into());
    Ok(())
}

/// `add-incdir`
fn add_header_folder(vm: &mut Vm, address: i64, length: i64) -> Result<()> {
    let folder = text(vm, address, length)?;
    interface(vm).library.prototypes.header_folders.push(folder.into());
    Ok(())
}

/// `\c`
fn add_line(vm: &mut Vm) -> Result<()> {
    let line = parse::until(vm, b'\n', false)?;
    let line = text(vm, line.address, line.length)?;
    let size = interface(vm).library.unread.len() + line.len();
    vm.heap.admit(4 * size)?;
    interface(vm).library.unread.extend([&line, "\n"]);
    Ok(())
}

/// `open-lib`
fn open_by_file_name(vm: &mut Vm, address: i64, length: i64) -> Result<i64> {
    vm.host.linker()?;
    let name = text(vm, address, length)?;
    let outcome = foreign::open_library(vm, &name);
    let Interface { opened, failure, .. } = interface(vm);
    if let Err(error) = outcome {
        *failure = error.message.clone();
        return Ok(0);
    }
    let known = opened.iter().position(|it| *it == name);
    opened.extend(known.is_none().then_some(name));
    Ok(known.map_or(opened.len(), |at| at + 1) as i64)
}

/// `lib-sym`
fn find_symbol(vm: &mut Vm, address: i64, length: i64, library: i64) -> Result<i64> {
    let symbol = text(vm, address, length)?;
    let Some(name) = interface(vm).opened.get((library as usize).wrapping_sub(1)).cloned() else {
        return Err(Error::new(ErrorKind::Address, format!("{library} is not an open library")));
    };
    let Some(pointer) = foreign::symbol_address(vm, &name, &symbol)? else {
        interface(vm).failure = format!("there is no symbol `{symbol}` in {name}");
        return Ok(0);
    };
    foreign::memory::receive_pointer(vm, pointer as i64)
}

/// `lib-error`
fn last_failure(vm: &mut Vm) -> Result<(i64, i64)> {
    let failure = interface(vm).failure.clone();
    allocator::keep(vm, failure.as_bytes())
}

/// `(address>pointer)`. One outside the data space is taken to have come from C.
fn pointer_for_c(vm: &mut Vm, address: i64) -> Result<i64> {
    if stack_at(address).is_some() {
        return Err(Error::new(
            ErrorKind::Address,
            "C cannot be given the address of a stack item",
        )
        .hint("copy the item to a variable"));
    }
    Ok(vm.linear_memory.pointer_to(address).map_or(address, |pointer| pointer as i64))
}

/// A type as a declaration spells it.
#[derive(Clone, Copy, PartialEq)]
enum ForthType {
    Cell,
    Address,
    Double { signed: bool },
    Float,
    String,
    Void,
}

impl ForthType {
    fn named(name: &str) -> Result<Self> {
        Ok(match &*search::folded(name) {
            "n" | "u" | "func" => Self::Cell,
            "a" => Self::Address,
            "d" => Self::Double { signed: true },
            "ud" => Self::Double { signed: false },
            "r" => Self::Float,
            "s" => Self::String,
            "void" => Self::Void,
            _ if name.contains('{') => {
                return Err(needs_compiler(&format!("the cast in `{name}`")));
            }
            _ => {
                return Err(Error::syntax(format!(
                    "`{name}` is not a type that Davit passes to C"
                ))
                .hint("the types are n, u, a, d, ud, r, s, func and void"));
            }
        })
    }
}

fn needs_compiler(what: &str) -> Error {
    Error::other(format!("{what} needs a C compiler, which Davit does not run"))
        .hint("build it into a function of a shared library, and name that with `add-lib`")
}

/// How one argument or result crosses the border.
struct Crossing {
    c_type: CType,
    /// The built-in words that turn the top item from one side's form to the other's.
    words: &'static [&'static str],
    direction: Direction,
}

impl Crossing {
    /// `shape` is what C declares, if that is known.
    fn new(kind: ForthType, shape: Option<Shape>, direction: Direction, of: &str) -> Result<Self> {
        const WHOLE: CType = CType::Integer { bits: 64, signed: true };
        let is_argument = direction == Direction::ToC;
        // A function ignores the bits of an argument's register that it has no use for.
        let integer = match shape {
            Some(Shape::Integer { bits, signed }) if !is_argument => {
                CType::Integer { bits, signed }
            }
            _ => WHOLE,
        };
        let (c_type, words): (_, &[_]) = match (kind, shape) {
            (_, Some(Shape::Compound)) => {
                return Err(needs_compiler(&format!("the structure that `{of}` takes or gives")));
            }
            (ForthType::Float, Some(Shape::Float)) => (CType::F32, &[]),
            (ForthType::Float, Some(Shape::Double) | None) => (CType::F64, &[]),
            (ForthType::Float | ForthType::Void, _)
            | (_, Some(Shape::Float | Shape::Double | Shape::Void)) => {
                return Err(Error::syntax(format!("these are not the types that C gives `{of}`"))
                    .hint("`r` is for a `float` or a `double`, and `void` for no result"));
            }
            (ForthType::String, _) => (CType::Str, &[]),
            (ForthType::Address, _) | (ForthType::Cell, Some(Shape::Pointer)) => {
                (WHOLE, if is_argument { &["(address>pointer)"] } else { &["(pointer>address)"] })
            }
            (ForthType::Cell, _) => (integer, &[]),
            (ForthType::Double { .. }, _) if is_argument => (integer, &["d>s"]),
            (ForthType::Double { signed: true }, _) => (integer, &["s>d"]),
            (ForthType::Double { signed: false }, _) => (integer, &["false"]),
        };
        Ok(Self { c_type, words, direction })
    }

    fn ops(&self, vm: &mut Vm) -> Result<Vec<Op>> {
        let (own, shared) = (calls(vm, self.words)?, convert(self.c_type, self.direction));
        Ok(match self.direction {
            Direction::ToC => own.into_iter().chain(shared).collect(),
            Direction::FromC => shared.into_iter().chain(own).collect(),
        })
    }
}

fn calls(vm: &mut Vm, words: &[&str]) -> Result<Vec<Op>> {
    words.iter().map(|name| library::word(vm, name).map(Op::Call)).collect()
}

/// The start of each kind of declaration: the name for Forth, and the symbol.
struct Head {
    name: NewName,
    symbol: String,
    declaration: Option<Declaration>,
}

fn next_text(vm: &mut Vm) -> Result<String> {
    let name = parse::required_name(vm)?;
    text(vm, name.address, name.length)
}

fn read_head(vm: &mut Vm) -> Result<Head> {
    let (name, symbol) = (entry::new_name(vm)?, next_text(vm)?);
    let sources = vm.host.sources().ok();
    let CLibrary { prototypes, unread, .. } = &mut interface(vm).library;
    prototypes.read(&std::mem::take(unread), sources.as_deref());
    match prototypes.get(&symbol).cloned() {
        Some(Declaration::Code) => Err(needs_compiler(&format!("`{symbol}`, defined by `\\c`,"))),
        declaration => Ok(Head { name, symbol, declaration }),
    }
}

/// Reads `types -- type`.
fn read_types(vm: &mut Vm) -> Result<(Vec<ForthType>, ForthType)> {
    let mut inputs = Vec::new();
    loop {
        match next_text(vm)?.as_str() {
            "--" => return Ok((inputs, ForthType::named(&next_text(vm)?)?)),
            name => {
                inputs.extend(Some(ForthType::named(name)?).filter(|&it| it != ForthType::Void))
            }
        }
    }
}

fn find(vm: &mut Vm, symbol: &str, inputs: Vec<CType>, output: Option<CType>) -> Result<CFunction> {
    let hint = "`add-lib` opens a library; a macro or an inline function would need a C compiler";
    CFunction::new(symbol, inputs, output)?.locate(vm).map_err(|error| error.hint(hint))
}

/// The C library declares its mathematics through macros. There, `sinf` is `sin` for floats.
fn undeclared_shape(vm: &mut Vm, symbol: &str, kind: ForthType) -> Option<Shape> {
    let for_doubles = symbol.strip_suffix('f').filter(|_| kind == ForthType::Float)?;
    find(vm, for_doubles, Vec::new(), None).is_ok().then_some(Shape::Float)
}

/// `c-function`
fn define_function(vm: &mut Vm) -> Result<()> {
    let (Head { name, symbol, declaration }, (inputs, output)) = (read_head(vm)?, read_types(vm)?);
    let mut crossing = |kind, parameter: Option<usize>| {
        let shape = match (&declaration, parameter) {
            (Some(Declaration::Function { parameters, .. }), Some(at)) => {
                parameters.get(at).copied()
            }
            (Some(Declaration::Function { result, .. }), None) => Some(*result),
            _ => undeclared_shape(vm, &symbol, kind),
        };
        let direction = if parameter.is_some() { Direction::ToC } else { Direction::FromC };
        Crossing::new(kind, shape, direction, &symbol)
    };
    let inputs = inputs.iter().enumerate().map(|(at, &kind)| crossing(kind, Some(at)));
    let inputs = inputs.collect::<Result<Vec<_>>>()?;
    let output = (output != ForthType::Void).then(|| crossing(output, None)).transpose()?;
    let c_types = inputs.iter().map(|input| input.c_type).collect();
    let function = find(vm, &symbol, c_types, output.as_ref().map(|output| output.c_type))?;

    let mut builder = Builder::default();
    let slots: Vec<_> = inputs.iter().map(|_| builder.new_local()).collect();
    for (input, &slot) in inputs.iter().zip(&slots).rev() {
        builder.emit_all(input.ops(vm)?.into_iter().chain([Op::SetLocal(slot)]));
    }
    builder.emit_all(slots.into_iter().map(Op::Local));
    emit_call(vm, &mut builder, function);
    if let Some(output) = output {
        builder.emit_all(output.ops(vm)?);
    }
    define(vm, &name, builder)
}

/// Code that gives the address of a variable of C's.
fn address_of(vm: &mut Vm, symbol: &str) -> Result<Builder> {
    let variable = find(vm, symbol, Vec::new(), None)?;
    let variable = vm.heap.object(variable);
    let mut builder = Builder::default();
    builder.emit_all([Op::Lit(variable), foreign::WORDS.op("(c-address)")]);
    builder.emit(WORDS.op("(pointer>address)"));
    Ok(builder)
}

/// `c-variable`
fn define_variable(vm: &mut Vm) -> Result<()> {
    let Head { name, symbol, .. } = read_head(vm)?;
    address_of(vm, &symbol).and_then(|builder| define(vm, &name, builder))
}

/// `c-value`
fn define_value(vm: &mut Vm) -> Result<()> {
    let (Head { name, symbol, declaration }, (inputs, output)) = (read_head(vm)?, read_types(vm)?);
    if !inputs.is_empty() {
        return Err(needs_compiler("a `c-value` that takes arguments"));
    }
    let shape = match declaration {
        Some(Declaration::Variable(shape)) => Some(shape),
        Some(_) => return Err(needs_compiler(&format!("the function `{symbol}` as a value"))),
        None => None,
    };
    let crossing = Crossing::new(output, shape, Direction::FromC, &symbol)?;
    let fetch: &[_] = match crossing.c_type {
        CType::Integer { bits: 8, signed: true } => &["c@", "(signed-byte)"],
        CType::Integer { bits: 8, signed: false } => &["c@"],
        CType::Integer { bits: 16, signed } => {
            if signed {
                &["sw@"]
            } else {
                &["uw@"]
            }
        }
        CType::Integer { bits: 32, signed } => {
            if signed {
                &["sl@"]
            } else {
                &["ul@"]
            }
        }
        CType::F32 => &["sf@"],
        CType::F64 => &["f@"],
        CType::Str => &["@", "cstring>sstring"],
        _ => &["@"],
    };
    let mut builder = address_of(vm, &symbol)?;
    builder.emit_all(calls(vm, &[fetch, crossing.words].concat())?);
    define(vm, &name, builder)
}

fn define(vm: &mut Vm, name: &NewName, builder: Builder) -> Result<()> {
    let place = input::position(vm);
    let token = entry::add(vm, &name.bytes, Kind::Colon, |vm, name, _| {
        let word = vm.heap.word(name, Flags::LIBRARY.with(Flags::CELLS), builder.finish(&[]));
        word.definition.replace(place);
        Ok(word)
    })?;
    name.tell(vm, token)?;
    session(vm).latest = token;
    search::reveal(vm, token, search::current(vm)?)
}
