//! Closures: quotations that carry copies of some values.
//!
//! The values lie in the data space, and a closure is only a token: the low half is the token of
//! its code, and the high half says where its values are. So making one is a few stores, and it
//! lasts as long as its memory does. A call leaves the whole token in [`CALLED_CLOSURE`], and the
//! first thing that the code does is to copy its values from there.

use davit_runtime::ir::Op;
use davit_runtime::primitive::Float;
use davit_runtime::vm::LinearMemory;
use davit_runtime::{Error, Result, Trace, Vm};

use super::defining::begin_quotation;
use super::locals::{self, Type};
use crate::forth_words;
use crate::languages::forth::definition::definition;
use crate::languages::forth::entry::entry;
use crate::languages::forth::primitives::layout::{self, CALLED_CLOSURE, CELL};
use crate::languages::forth::primitives::{Examples, allocator, memory, store};
use crate::languages::forth::{compile, library};

/// An aligned address has 35 bits, of which the lowest 3 are zero. This puts it in the high half.
const ADDRESS_SHIFT: u32 = 29;

const CELL_CAPTURES: Examples = &[(
    ": f 2 [n:l * ;] execute ;  3 f .  3 4 [n:d * ;] execute .  3 5 [n:h * ;] execute .",
    "6 12 15",
)];
const DOUBLE_CAPTURES: Examples =
    &[(": f 1. [d:l d. ;] execute ;  f  2. [d:d d. ;] execute  3. [d:h d. ;] execute", "1 2 3")];
const FLOAT_CAPTURES: Examples =
    &[(": f 1e [f:l f. ;] execute ;  f  2e [f:d f. ;] execute  3e [f:h f. ;] execute", "1. 2. 3.")];
const FREEING: Examples = &[("1 [n:h ;] >addr free .  2 [n:h ;] free-closure", "0")];

forth_words! { "Closures":
    "[{:" "( .. \"names :}h\" -- )"
        "Starts a quotation, up to `;]`, that has copies of these items as its locals. They are \
         kept on the heap; with `:}d` in the dictionary, with `:}l` until the word ends, and with \
         `:}h1` until the first call."
        [": adder [{: n :}h n + ;] ;  5 adder  7 adder  1 swap execute swap execute ." => "13"]
        .syntax(begin_with_locals).parses();
    "[n:l" "( x -- )"
        "Starts a quotation that is given this cell each time it runs, until the word ends."
        CELL_CAPTURES
        .syntax(|vm| begin_with_item(vm, Type::Cell, Storage::Locals));
    "[n:d" "( x -- )" "Likewise, kept in the dictionary." CELL_CAPTURES
        .syntax(|vm| begin_with_item(vm, Type::Cell, Storage::Dictionary));
    "[n:h" "( x -- )" "Likewise, kept on the heap." CELL_CAPTURES
        .syntax(|vm| begin_with_item(vm, Type::Cell, Storage::Heap));
    "[d:l" "( d -- )" "`[n:l` for a pair." DOUBLE_CAPTURES
        .syntax(|vm| begin_with_item(vm, Type::Double, Storage::Locals));
    "[d:d" "( d -- )" "`[n:d` for a pair." DOUBLE_CAPTURES
        .syntax(|vm| begin_with_item(vm, Type::Double, Storage::Dictionary));
    "[d:h" "( d -- )" "`[n:h` for a pair." DOUBLE_CAPTURES
        .syntax(|vm| begin_with_item(vm, Type::Double, Storage::Heap));
    "[f:l" "( F: r -- )" "`[n:l` for a float." FLOAT_CAPTURES
        .syntax(|vm| begin_with_item(vm, Type::Float, Storage::Locals));
    "[f:d" "( F: r -- )" "`[n:d` for a float." FLOAT_CAPTURES
        .syntax(|vm| begin_with_item(vm, Type::Float, Storage::Dictionary));
    "[f:h" "( F: r -- )" "`[n:h` for a float." FLOAT_CAPTURES
        .syntax(|vm| begin_with_item(vm, Type::Float, Storage::Heap));
    ">addr" "( xt -- addr )" "The memory of a closure, which `free` takes if it is on the heap."
        FREEING
        .source("32 rshift cells");
    "free-closure" "( xt -- )" "Frees a closure that is on the heap." FREEING
        .source(">addr free throw");
    "(closure)" "( -- addr )" "The memory of the closure that has just been called." hidden
        .source("(called-closure) @ >addr");
    "(called-closure)" "( -- addr )" "The variable that holds its token." hidden
        .ops(super::constant!(CALLED_CLOSURE));
}

#[derive(Clone, Copy, PartialEq, Trace)]
enum Storage {
    Locals,
    Dictionary,
    Heap,
    /// It frees itself when it is called.
    HeapUntilCalled,
}

/// What the closures of one piece of code carry, and where.
#[derive(Trace)]
pub struct Captures {
    /// As they lie on the stacks and in memory.
    types: Vec<Type>,
    storage: Storage,
}

pub fn is_closure(token: i64) -> bool {
    let (data, code) = (token as u64 >> 32, i64::from(token as u32));
    data != 0 && (memory::TOKEN_ORIGIN..LinearMemory::ORIGIN).contains(&code)
}

/// The code that calls a token, if it is that of a closure.
pub fn call(token: i64) -> Option<Vec<Op>> {
    is_closure(token).then(|| vec![Op::int(token), memory::WORDS.op("(token)"), Op::Exec])
}

/// `>body`
pub fn body_of(vm: &mut Vm, token: i64) -> Result<i64> {
    if is_closure(token) {
        return Ok((token as u64 >> 32) as i64 * CELL);
    }
    Ok(entry(vm, token)?.body)
}

/// `[{:`
fn begin_with_locals(vm: &mut Vm) -> Result<()> {
    begin_quotation(vm)?;
    let (taken, storage) = locals::parse_declarations(vm, ":}h", |name| match name {
        ":}l" => Some(Some(Storage::Locals)),
        ":}d" => Some(Some(Storage::Dictionary)),
        ":}h" => Some(Some(Storage::Heap)),
        ":}h1" => Some(Some(Storage::HeapUntilCalled)),
        ":}" | "}" | ":}xt" => Some(None),
        _ => None,
    })?;
    let storage = storage.ok_or_else(|| {
        Error::syntax("the locals of a closure end with `:}l`, `:}d`, `:}h` or `:}h1`")
    })?;
    Captures { types: taken.iter().map(|local| local.kind).collect(), storage }.unpack(vm)?;
    locals::assign_all(vm, &taken)
}

/// `[n:d` and its kin.
fn begin_with_item(vm: &mut Vm, kind: Type, storage: Storage) -> Result<()> {
    begin_quotation(vm)?;
    Captures { types: vec![kind], storage }.unpack(vm)
}

impl Captures {
    /// The type and the offset of each value.
    fn fields(&self) -> Vec<(Type, i64)> {
        let mut end = 0;
        let field = |&kind: &Type| {
            end += kind.size();
            (kind, end - kind.size())
        };
        self.types.iter().map(field).collect()
    }

    fn size(&self) -> i64 {
        self.types.iter().map(|kind| kind.size()).sum::<i64>().max(CELL)
    }

    /// Starts the code of a closure, by putting its values on the stacks.
    fn unpack(self, vm: &mut Vm) -> Result<()> {
        for (kind, offset) in self.fields() {
            library::append(vm, &format!("(closure) {offset} + {}", kind.fetch_word()))?;
        }
        if self.storage == Storage::HeapUntilCalled {
            library::append(vm, "(closure) free throw")?;
        }
        definition(vm).map(|it| it.captures = Some(self))
    }

    /// Compiles code that makes a closure of the token `code`.
    pub fn compile(&self, vm: &mut Vm, code: i64) -> Result<()> {
        let size = self.size();
        match self.storage {
            Storage::Locals => {
                locals::reserve(vm, size).and_then(|offset| locals::compile_address(vm, offset))
            }
            Storage::Dictionary => library::append(vm, &format!("align here {size} allot")),
            Storage::Heap | Storage::HeapUntilCalled => {
                library::append(vm, &format!("{size} allocate throw"))
            }
        }?;
        library::append(vm, ">r")?;
        for (kind, offset) in self.fields().into_iter().rev() {
            library::append(vm, &format!("r@ {offset} + {}", kind.store_word()))?;
        }
        library::append(vm, &format!("r> {ADDRESS_SHIFT} lshift"))?;
        compile::literal(vm, code).and_then(|()| library::append(vm, "or"))
    }

    /// Makes one now, outside any definition.
    pub fn make(&self, vm: &mut Vm, code: i64) -> Result<()> {
        let address = match self.storage {
            Storage::Dictionary => {
                layout::align(vm).and_then(|()| layout::allot(vm, self.size()))?
            }
            _ => allocator::allocate(vm, self.size()).ok_or_else(|| vm.heap.exhausted())?,
        };
        for (kind, offset) in self.fields().into_iter().rev() {
            for at in (offset..offset + kind.size()).step_by(CELL as usize) {
                let cell = match kind {
                    Type::Float => vm.pop::<Float>()?.0.to_bits() as i64,
                    _ => vm.pop()?,
                };
                store(vm, address + at, cell)?;
            }
        }
        vm.push(address << ADDRESS_SHIFT | code)
    }
}
