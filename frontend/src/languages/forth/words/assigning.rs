//! Values and deferred words, and the words that change them by name: `to` and its kin.

use davit_runtime::error::Step;
use davit_runtime::ir::Op;
use davit_runtime::primitive::Float;
use davit_runtime::{Error, Result, Vm, fixed};

use super::defining::{built_in, fetch_cell};
use super::{locals, perform};
use crate::forth_words;
use crate::languages::forth::entry::{DictionaryEntry, Kind, define_holder, entry, latest};
use crate::languages::forth::parse::{self, Parsed};
use crate::languages::forth::primitives::exceptions::coded;
use crate::languages::forth::primitives::layout::CELL;
use crate::languages::forth::primitives::{Examples, arithmetic, fetch, floats};
use crate::languages::forth::{compile, library};

const VALUE: Examples = &[("1 value v  : f 2 to v ;  f v .  3 to v  v .", "2 3")];
const DEFER: Examples = &[("defer d  ' 1+ is d  4 d .  action-of d ' 1+ = .", "5 -1")];
const DEFER_TOKEN: Examples = &[("defer d  ' 1+ ' d defer!  4 ' d defer@ execute .", "5")];
const UNSIGNED: Examples = &[(
    "0 cvalue: b  wvalue: w  lvalue: l  value: n  .  -1 pad to b  -1 pad to w  -1 pad to l  \
     -1 pad to n  2 pad +to b  pad b . pad w . pad l . pad n .",
    "16 1 65535 4294967295 -1",
)];
const SIGNED: Examples = &[(
    "0 scvalue: b  swvalue: w  slvalue: l  .  -1 pad to b  -2 pad to w  -3 pad to l  \
     -1 pad +to w  -1 pad +to l  pad b . pad w . pad l .",
    "8 -1 -3 -4",
)];
const WIDE: Examples = &[(
    "0 2value: d  fvalue: f  sfvalue: s  .  1. pad to d  2e pad to f  3e pad to s  \
     1e pad +to s  pad d d. pad f f. pad s f.",
    "28 1 2. 4.",
)];
const CLASS: Examples = &[(
    "to-table: bytes c! c+!\n' >body bytes to-class: byte-to  \
     create b 1 c,  ' c@ set-does>  ' byte-to set-to  \
     5 to b  : f 255 +to b ;  f b .  s\" addr b\" ' evaluate catch .",
    "4 -21",
)];

forth_words! { "Values and deferred words":
    "value" "( x \"name\" -- )" "Defines a word that gives x, until `to` changes that." VALUE
        .does(fixed!(|vm, cell: i64| define_holder(vm, Kind::Inline("!"), &[cell], fetch_cell)?))
        .parses();
    "2value" "( a b \"name\" -- )" "Likewise for a pair." ["1. 2value v  2. to v  v d." => "2"]
        .does(fixed!(define_double_value)).parses();
    "fvalue" "( \"name\" -- ) ( F: r -- )" "Likewise for a float."
        ["1e fvalue v  2e to v  v f." => "2."]
        .does(fixed!(define_float_value)).parses();
    "to" "( x \"name\" -- )" "Changes a value, a deferred word or a local. `is` is the same." VALUE
        .source("(to)");
    "(to)" "( x \"name\" -- )" "`to`, even while compiling." hidden
        .source("0 (accessor) (access)");
    "compile to" "( \"name\" -- )" "Compiles `to`." hidden
        .syntax(|vm| compile_access(vm, Access::Store)).parses();
    "+to" "( n \"name\" -- )" "Adds to a value or a local."
        ["1 value v  : f 2 +to v ;  f  4 +to v  v ." => "7",
         "1e fvalue v  2e +to v  v f.  -1 0 2value w  1. +to w  w . ." => "3. 1 0"]
        .source("1 (accessor) (access)");
    "compile +to" "( \"name\" -- )" "Compiles `+to`." hidden
        .syntax(|vm| compile_access(vm, Access::Add)).parses();
    "addr" "( \"name\" -- addr )" "The address at which a value or a local is kept."
        ["1 value v  2 addr v +!  v .  : f { n } 5 addr n +! n ;  1 f ." => "3 6"]
        .source("2 (accessor) (access)");
    "compile addr" "( \"name\" -- )" "Compiles `addr`." hidden
        .syntax(|vm| compile_access(vm, Access::Address)).parses();
    "(accessor)" "( access \"name\" -- x xt1 xt2 )"
        "An operand, the word that makes an address of it, and the word that acts there." hidden
        .does(fixed!(parse_accessor)).parses();
    "(access)" "( x xt1 xt2 -- ? )" "Runs those two." hidden .source(">r execute r> execute");

    "defer" "( \"name\" -- )" "Defines a word that runs whatever `is` last gave it." DEFER
        .does(fixed!(define_deferred)).parses();
    "(unset)" "( -- )" "What a deferred word does at first." hidden .control(None, warn_unset);
    "action-of" "( \"name\" -- xt )" "The token that a deferred word or an `xt:` local runs." DEFER
        .source("3 (accessor) (access)");
    "compile action-of" "( \"name\" -- )" "Compiles `action-of`." hidden
        .syntax(|vm| compile_access(vm, Access::Fetch)).parses();
    "defer!" "( xt deferred -- )" "`is`, given a token." DEFER_TOKEN .source(">body !");
    "defer@" "( deferred -- xt )" "`action-of`, given a token." DEFER_TOKEN .source(">body @");
    "defers" "( \"name\" -- )" "Compiles what a deferred word runs now."
        ["defer d  ' 1+ is d  :noname defers d 2* ; is d  4 d ." => "10"]
        .source("' defer@ compile,").immediate();
    "preserve" "( \"name\" -- )" "Compiles code that gives a deferred word what it runs now."
        ["defer d  ' 1+ is d  : back preserve d ;  ' 2* is d  back 4 d ." => "5"]
        .source("' dup defer@ swap postpone 2literal postpone defer!").immediate();
    "wrap-xt" "( xt1 deferred xt2 -- ? )" "Runs xt2 while the deferred word runs xt1."
        ["defer d  ' 1+ is d  4 ' 2* ' d ' d wrap-xt d ." => "9"]
        .source("{ action hook xt } hook defer@ >r action hook defer! xt catch r> hook defer! \
                 throw");

    "value:" "( offset \"name\" -- offset' )"
        "A field of one cell that gives its contents, and that `to` changes." UNSIGNED
        .does(fixed!(|vm, offset: i64| -> i64 { define_field(vm, offset, 8, "@", "!")? })).parses();
    "cvalue:" "( offset \"name\" -- offset' )" "Likewise of one byte." UNSIGNED
        .does(fixed!(|vm, offset: i64| -> i64 { define_field(vm, offset, 1, "c@", "c!")? }))
        .parses();
    "wvalue:" "( offset \"name\" -- offset' )" "Likewise of 16 bits." UNSIGNED
        .does(fixed!(|vm, offset: i64| -> i64 { define_field(vm, offset, 2, "uw@", "w!")? }))
        .parses();
    "lvalue:" "( offset \"name\" -- offset' )" "Likewise of 32 bits." UNSIGNED
        .does(fixed!(|vm, offset: i64| -> i64 { define_field(vm, offset, 4, "ul@", "l!")? }))
        .parses();
    "scvalue:" "( offset \"name\" -- offset' )" "Likewise of one byte with a sign." SIGNED
        .does(fixed!(|vm, offset: i64| -> i64 { define_field(vm, offset, 1, "sc@", "c!")? }))
        .parses();
    "swvalue:" "( offset \"name\" -- offset' )" "Likewise of 16 bits with a sign." SIGNED
        .does(fixed!(|vm, offset: i64| -> i64 { define_field(vm, offset, 2, "sw@", "w!")? }))
        .parses();
    "slvalue:" "( offset \"name\" -- offset' )" "Likewise of 32 bits with a sign." SIGNED
        .does(fixed!(|vm, offset: i64| -> i64 { define_field(vm, offset, 4, "sl@", "l!")? }))
        .parses();
    "2value:" "( offset \"name\" -- offset' )" "Likewise of two cells." WIDE
        .does(fixed!(|vm, offset: i64| -> i64 { define_field(vm, offset, 16, "2@", "2!")? }))
        .parses();
    "fvalue:" "( offset \"name\" -- offset' )" "Likewise of a float." WIDE
        .does(fixed!(|vm, offset: i64| -> i64 { define_field(vm, offset, 8, "f@", "f!")? }))
        .parses();
    "sfvalue:" "( offset \"name\" -- offset' )" "Likewise of a float of 32 bits." WIDE
        .does(fixed!(|vm, offset: i64| -> i64 { define_field(vm, offset, 4, "sf@", "sf!")? }))
        .parses();
    "$value:" "( offset \"name\" -- offset' )" "Likewise of a string variable; `+to` appends."
        [r#"0 $value: s drop  variable r  "a" r to s  "b" r +to s  r s type"# => "ab"]
        .does(fixed!(|vm, offset: i64| -> i64 { define_field(vm, offset, 8, "$@", "$!")? }))
        .parses();
    "defer:" "( offset \"name\" -- offset' )" "Likewise of a token, which the field's word runs."
        ["8 defer: d drop  ' 1+ pad is d  4 pad d ." => "5"]
        .does(fixed!(|vm, offset: i64| -> i64 { define_field(vm, offset, 8, "perform", "!")? }))
        .parses();
    "(w+!)" "( n addr -- )" "Adds to 16 bits." hidden .source("tuck uw@ + swap w!");
    "(l+!)" "( n addr -- )" "Adds to 32 bits." hidden .source("tuck ul@ + swap l!");
    "(sf+!)" "( addr -- ) ( F: r -- )" "Adds to a float of 32 bits." hidden
        .source("dup sf@ f+ sf!");

    "to-table:" "( \"name to +to addr action-of is\" -- )"
        "Names the words that act on an address for `to` and its kin, to the end of the line." CLASS
        .source("create 5 0 do parse-name dup if find-name ?found name>interpret \
                 else 2drop ['] n/a then , loop");
    "n/a" "( -- )" "Throws -21: the entry of a `to-table:` for what cannot be done." CLASS
        .source("-21 throw");
    "[noop]" "( -- )" "Does nothing, even while compiling." [": f [noop] 1 ;  f ." => "1"]
        .source("").immediate();
    "to-class:" "( xt table \"name\" -- )"
        "Joins a `to-table:` with a word that gives the address, given the token." CLASS
        .source("create swap , ,");
    "set-to" "( xt -- )" "Makes a `to-class:` what `to` and its kin do with the latest word." CLASS
        .does(fixed!(|vm, class: i64| latest(vm)?.to_class = Some(entry(vm, class)?.body)));
}

/// What is done to a word's contents, in the order of the columns of a `to-table:`.
#[derive(Clone, Copy, PartialEq)]
pub enum Access {
    Store,
    Add,
    Address,
    Fetch,
}

/// The column for `is`, which is `to` here.
const IS_COLUMN: i64 = 4;

impl Access {
    /// The built-in word that does this at an address where `store` stores.
    pub fn word(self, store: &'static str) -> &'static str {
        match (self, store) {
            (Self::Store, _) => store,
            (Self::Add, "c!") => "c+!",
            (Self::Add, "w!") => "(w+!)",
            (Self::Add, "l!") => "(l+!)",
            (Self::Add, "2!") => "d+!",
            (Self::Add, "f!") => "f+!",
            (Self::Add, "sf!") => "(sf+!)",
            (Self::Add, "$!") => "$+!",
            (Self::Add, _) => "+!",
            (Self::Address, _) => "noop",
            (Self::Fetch, _) => "@",
        }
    }
}

/// `2value`
fn define_double_value(vm: &mut Vm, a: i64, b: i64) -> Result<()> {
    define_holder(vm, Kind::Inline("2!"), &[b, a], |body| {
        [fetch_cell(body + CELL), fetch_cell(body)].concat()
    })
}

/// `fvalue`
fn define_float_value(vm: &mut Vm, r: Float) -> Result<()> {
    define_holder(vm, Kind::Inline("f!"), &[r.0.to_bits() as i64], |body| {
        vec![Op::int(body), floats::WORDS.op("f@")]
    })
}

/// `defer`
fn define_deferred(vm: &mut Vm) -> Result<()> {
    let unset = library::token(vm, "(unset)")?;
    define_holder(vm, Kind::Inline("!"), &[unset], perform)
}

/// Defines a field that the built-in words `load` and `store` act on. Gives the offset after it.
fn define_field(
    vm: &mut Vm,
    offset: i64,
    size: i64,
    load: &str,
    store: &'static str,
) -> Result<i64> {
    let alignment = size.min(CELL);
    let offset = offset.wrapping_add(alignment - 1) & -alignment;
    let code = vec![Op::int(offset), arithmetic::WORDS.op("+"), Op::Call(library::word(vm, load)?)];
    define_holder(vm, Kind::Field(store), &[offset], |_| code).map(|()| offset.wrapping_add(size))
}

/// `(accessor)`
fn parse_accessor(vm: &mut Vm, column: i64) -> Result<(i64, i64, i64)> {
    let access = match column {
        0 => Access::Store,
        1 => Access::Add,
        2 => Access::Address,
        _ => Access::Fetch,
    };
    parse::known_name(vm).and_then(|token| accessor(vm, access, token))
}

/// An operand, the token that makes an address of it, and the token that acts there.
pub fn accessor(vm: &mut Vm, access: Access, token: i64) -> Result<(i64, i64, i64)> {
    let DictionaryEntry { name, xt, kind, body, to_class, .. } = entry(vm, token)?.clone();
    if let Some(class) = to_class {
        let table = fetch(vm, class + CELL)?;
        let mut act = fetch(vm, table.wrapping_add(access as i64 * CELL))?;
        if access == Access::Store && act == library::token(vm, "n/a")? {
            act = fetch(vm, table.wrapping_add(IS_COLUMN * CELL))?;
        }
        return Ok((xt, fetch(vm, class)?, act));
    }
    let (operand, locate, store) = match kind {
        Kind::BuiltIn if access != Access::Fetch => return Err(built_in(&name)),
        Kind::BuiltIn | Kind::Colon | Kind::Forward => {
            let message = format!("`{name}` is not a value or a deferred word");
            return Err(coded(-32, Error::other(message)));
        }
        Kind::Inline(store) => (body, "noop", store),
        Kind::Field(store) => (fetch(vm, body)?, "+", store),
        Kind::Created(_) | Kind::Constant => (body, "noop", "!"),
    };
    Ok((operand, library::token(vm, locate)?, library::token(vm, access.word(store))?))
}

fn compile_access(vm: &mut Vm, access: Access) -> Result<()> {
    parse::required_name(vm).and_then(|name| compile_access_to(vm, access, &name))
}

/// Compiles `to name` or one of its kin.
pub fn compile_access_to(vm: &mut Vm, access: Access, name: &Parsed) -> Result<()> {
    let text = parse::spelling(vm, name.address, name.length)?;
    if locals::compile_access(vm, &text, access)? {
        locals::tell_use(vm, &text, name);
        return Ok(());
    }
    let token = parse::token_of(vm, name)?;
    let (operand, locate, act) = accessor(vm, access, token)?;
    compile::literal(vm, operand)?;
    compile::call(vm, locate).and_then(|()| compile::call(vm, act))
}

/// Gforth goes on too, and programs rely on that.
fn warn_unset(vm: &mut Vm) -> Result<()> {
    let place = vm.backtrace().into_iter().find_map(|step| match step {
        Step::Call { span, .. } => Some(format!(", by `{}` at {span}", span.text())),
        Step::Gap => None,
    });
    let place = place.unwrap_or_default();
    vm.warn(&format!("warning: a deferred word was run before `is` set it{place}\n"))
}
