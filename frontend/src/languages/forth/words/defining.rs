//! The words that make words.

use davit_runtime::ir::{Body, Op};
use davit_runtime::primitive::Float;
use davit_runtime::{Error, Result, Value, Vm, fixed};

use super::closures;
use crate::forth_words;
use crate::languages::forth::definition::{self, Purpose, definition, pop_own_item, push_own_item};
use crate::languages::forth::entry::{
    self, Compilation, DictionaryEntry, Kind, define, define_holder, entry, latest,
};
use crate::languages::forth::primitives::exceptions::coded;
use crate::languages::forth::primitives::layout::{self, CURRENT, ORDER_END, STATE};
use crate::languages::forth::primitives::stack::TO_FLOATS;
use crate::languages::forth::primitives::{Examples, arithmetic, bytes, fetch, memory, store};
use crate::languages::forth::{compile, parse, returns, search, session};
use crate::observer::observer;

const COLON: Examples = &[(": square dup * ;  5 square .", "25")];
const DOES: Examples = &[(": offset create , does> @ + ;  3 offset 3+  4 3+ .", "7")];
const QUOTATION: Examples = &[(": f [: 2 * ;] ;  4 f execute .", "8")];

forth_words! { "Defining":
    ":" "( \"name\" -- )" "Starts a definition." COLON
        .on_stack(begin_named).parses();
    ":noname" "( -- xt )" "Starts a definition that has only a token."
        [":noname 2 * ;  4 swap execute ." => "8"]
        .on_stack(begin_nameless);
    ";" "( -- )" "Ends a definition." COLON .syntax(end);
    "[:" "( -- )" "Starts a nameless definition, even inside another." QUOTATION
        .syntax(begin_quotation);
    ";]" "( -- xt )" "Ends it, and gives its token." QUOTATION .syntax(end);
    "recursive" "( -- )" "Lets the word being defined call itself by name."
        [": f recursive dup if 1- f then ;  3 f ." => "0"]
        .syntax(definition::reveal);
    "reveal" "( -- )" "Makes the name of the word being defined known now."
        [": f [ reveal ] dup if 1- f then ;  3 f ." => "0"]
        .on_stack(definition::reveal);
    "immediate" "( -- )" "Makes the latest word run while compiling."
        [": now 1 . ; immediate  : f now ;" => "1"]
        .does(fixed!(|vm| latest(vm)?.compilation = Compilation::Immediate));
    "compile-only" "( -- )" "Makes interpreting the latest word an error."
        [r#": f ; compile-only  s" f" ' evaluate catch ."# => "-14"]
        .does(fixed!(|vm| latest(vm)?.is_compile_only = true));

    "create" "( \"name\" -- )" "Defines a word that gives the address of the data that follows."
        DOES
        .does(fixed!(|vm| _ = create(vm)?)).parses();
    "does>" "( -- addr )" "Starts what the latest word does, given the address of its data." DOES
        .on_stack(begin_action);
    "compile does>" "( -- )"
        "Ends the part of a word that defines, and starts the part that its children run." hidden
        .syntax(|vm| compile_does(vm, "(does>)"));
    "(does>)" "( xt -- )" "Gives the latest word its action." hidden
        .does(fixed!(|vm, action: i64| give_action(vm, action)?));
    "set-does>" "( xt -- )" "Makes a token what the latest word does with its address."
        ["create t 5 ,  ' ? set-does>  t" => "5"]
        .source("(does>)");
    "const-does>" "( .. cells floats \"name\" -- )"
        "Like `does>` after `create`, but the new word is given these constants."
        [": adder 1 0 const-does> + ;  3 adder 3+  4 3+ ." => "7"]
        .syntax(|vm| compile_does(vm, "(const-does>)")).parses();
    "(const-does>)" "( .. cells floats xt \"name\" -- )"
        "Defines a word that gives constants to an action." hidden
        .on_stack(define_with_constants).parses();
    "variable" "( \"name\" -- )" "Defines a word that gives the address of one cell."
        ["variable v  v ?" => "0"]
        .source("create 0 ,");
    "2variable" "( \"name\" -- )" "Likewise for two cells." ["2variable v  1. v 2!  v 2@ d." => "1"]
        .source("create 0 , 0 ,");
    "buffer:" "( u \"name\" -- )" "Likewise for u bytes." ["9 buffer: b  here b - ." => "9"]
        .source("create here over allot swap erase");
    "constant" "( x \"name\" -- )" "Defines a word that gives x."
        ["7 constant seven  seven ." => "7"]
        .does(fixed!(|vm, cell: i64| define_holder(vm, Kind::Constant, &[cell], fetch_cell)?))
        .parses();
    "2constant" "( a b \"name\" -- )" "Defines a word that gives a pair."
        ["1 2 2constant pair  pair . ." => "2 1"]
        .does(fixed!(define_double_constant)).parses();
    "fconstant" "( \"name\" -- ) ( F: r -- )" "Defines a word that gives a float."
        ["0.5e fconstant half  half f." => "0.5"]
        .does(fixed!(define_float_constant)).parses();
    "(field)" "( offset \"name\" -- )" "Defines a word that adds an offset." hidden
        .does(fixed!(define_field)).parses();

    "synonym" "( \"new\" \"old\" -- )" "Defines another name for a word."
        ["synonym plus +  1 2 plus ." => "3"]
        .does(fixed!(define_synonym)).parses();
    "alias" "( xt \"name\" -- )" "Gives a token a name, which is not immediate."
        ["' + alias plus  1 2 plus ." => "3"]
        .does(fixed!(|vm, token: i64| alias(vm, token, Compilation::Append)?)).parses();
    "interpret/compile:" "( xt1 xt2 \"name\" -- )"
        "Defines a word that runs the first when interpreted and the second when compiled."
        [":noname 1 . ; :noname 2 . ; interpret/compile: both  both  : f both ;" => "1 2"]
        .does(fixed!(|vm, token: i64, compiler: i64| {
            alias(vm, token, Compilation::Other(compiler))?
        })).parses();
    "nextname" "( addr u -- )" "Names the next definition, which then parses nothing."
        [r#"s" seven" nextname 7 constant  seven ."# => "7"]
        .does(fixed!(|vm, address: i64, length: i64| {
            session(vm).next_name = Some(bytes(vm, address, length)?.to_vec())
        }));
    "noname" "( -- )" "Makes the next definition nameless."
        ["noname 7 constant  latestxt execute ." => "7"]
        .source("0 0 nextname");
    "marker" "( \"name\" -- )" "Defines a word that forgets itself and all that follows it."
        [": a 1 ;  marker undo  : a 2 ;  undo  a ." => "1"]
        .does(fixed!(define_marker)).parses();
    "(marker)" "( xt -- )" "Puts the search order back as it was at a marker, and forgets that."
        hidden
        .does(fixed!(return_to_marker));
    "forget" "( \"name\" -- )" "Forgets a word and all that follows it."
        [": a 1 ;  : b ;  : a 2 ;  forget b  a ." => "1"]
        .does(fixed!(|vm| parse::known_name(vm).and_then(|token| entry::forget(vm, token))?))
        .parses();
}

/// `:`
fn begin_named(vm: &mut Vm) -> Result<()> {
    let (name, list) = (entry::new_name(vm)?, search::current(vm)?);
    let label = name.bytes.is_empty().then(|| ":noname".into());
    let token = definition::begin(vm, &name.bytes, label, |token| Purpose::Named(token, list))?;
    name.tell(vm, token)?;
    session(vm).latest = token;
    push_own_item(vm, token)
}

/// `:noname`
fn begin_nameless(vm: &mut Vm) -> Result<()> {
    let token = definition::begin(vm, b"", Some(":noname".into()), |_| Purpose::Plain)?;
    session(vm).latest = token;
    vm.push(token).and_then(|()| push_own_item(vm, token))
}

/// `[:`
pub fn begin_quotation(vm: &mut Vm) -> Result<()> {
    let purpose = Purpose::Quotation(fetch(vm, STATE)?, session(vm).latest);
    let token = definition::begin(vm, b"", Some("[: ;]".into()), |_| purpose)?;
    push_own_item(vm, token)
}

/// `create`
pub fn create(vm: &mut Vm) -> Result<i64> {
    define(vm, Kind::Created(None), |body| Body::of([Op::int(body)]))
}

/// `does>`
fn begin_action(vm: &mut Vm) -> Result<()> {
    let label = format!("{} does>", latest(vm)?.name);
    let token = definition::begin_action(vm, label.into(), Purpose::Plain)?;
    give_action(vm, token).and_then(|()| push_own_item(vm, token))
}

/// `2constant`
fn define_double_constant(vm: &mut Vm, a: i64, b: i64) -> Result<()> {
    define_holder(vm, Kind::Inline("2!"), &[b, a], |_| vec![Op::int(a), Op::int(b)])
}

/// `fconstant`
fn define_float_constant(vm: &mut Vm, r: Float) -> Result<()> {
    define_holder(vm, Kind::Inline("f!"), &[r.0.to_bits() as i64], |_| {
        vec![Op::Lit(Value::Float(r.0)), TO_FLOATS]
    })
}

/// `(field)`
fn define_field(vm: &mut Vm, offset: i64) -> Result<()> {
    define_holder(vm, Kind::Inline("!"), &[offset], |_| {
        vec![Op::int(offset), arithmetic::WORDS.op("+")]
    })
}

/// `synonym`
fn define_synonym(vm: &mut Vm) -> Result<()> {
    let (name, original) = (entry::new_name(vm)?, parse::known_name(vm)?);
    entry::define_synonym(vm, &name, original)?;
    Ok(())
}

/// `marker`
fn define_marker(vm: &mut Vm) -> Result<()> {
    let token = session(vm).entries.next_token();
    define(vm, Kind::Inline("!"), |_| Body::of([Op::int(token), WORDS.op("(marker)")]))?;
    let order = bytes(vm, CURRENT, ORDER_END - CURRENT)?.to_vec();
    layout::append(vm, &order)?;
    Ok(())
}

/// `(marker)`
fn return_to_marker(vm: &mut Vm, token: i64) -> Result<()> {
    let order = entry(vm, token)?.body;
    vm.linear_memory.copy(order, CURRENT, (ORDER_END - CURRENT) as usize)?;
    entry::forget(vm, token)
}

pub fn fetch_cell(address: i64) -> Vec<Op> {
    vec![Op::int(address), memory::WORDS.op("@")]
}

fn alias(vm: &mut Vm, token: i64, compilation: Compilation) -> Result<()> {
    if let Some(call) = closures::call(token) {
        define(vm, Kind::Inline("!"), |_| Body::of(call))?;
    } else {
        let name = entry::new_name(vm)?;
        entry::define_synonym(vm, &name, token)?;
    }
    latest(vm).map(|new| (new.compilation, new.is_compile_only) = (compilation, false))
}

fn end(vm: &mut Vm) -> Result<()> {
    if let Err(fault) = pop_own_item(vm) {
        // `check` reads on, and must not take what follows for more of this definition.
        if observer(vm).seeks_faults() {
            session(vm).definitions.clear();
            store(vm, STATE, 0)?;
        }
        return Err(fault);
    }
    let is_nameless = matches!(definition(vm)?.purpose, Purpose::Plain | Purpose::Quotation(..));
    let captures = definition(vm)?.captures.take();
    let (token, purpose) = definition::end(vm)?;
    if is_nameless {
        returns::expose(vm, token);
    }
    store(vm, STATE, 0)?;
    match purpose {
        Purpose::Named(token, list) => search::reveal(vm, token, list),
        Purpose::Quotation(state, latest) => {
            session(vm).latest = latest;
            store(vm, STATE, state)?;
            match captures {
                Some(captures) if state == 0 => captures.make(vm, token),
                Some(captures) => captures.compile(vm, token),
                None if state == 0 => vm.push(token),
                None => compile::literal(vm, token),
            }
        }
        Purpose::Plain | Purpose::Library => Ok(()),
    }
}

/// `(const-does>)`
fn define_with_constants(vm: &mut Vm) -> Result<()> {
    let action = vm.pop().and_then(|token| entry(vm, token))?.word;
    let (floats, cells) = (vm.pop::<i64>()? as usize, vm.pop::<i64>()? as usize);
    let mut ops: Vec<_> = vm.stack.last(cells)?.iter().map(|&it| Op::Lit(it)).collect();
    ops.extend(vm.floats.last(floats)?.iter().flat_map(|&it| [Op::Lit(it), TO_FLOATS]));
    vm.stack.truncate(vm.stack.len() - cells);
    vm.floats.truncate(vm.floats.len() - floats);
    define(vm, Kind::Inline("!"), |_| Body::of(ops.into_iter().chain([Op::Call(action)]))).map(drop)
}

/// Ends the definition with `giver`, which is given the token of the code that follows.
fn compile_does(vm: &mut Vm, giver: &str) -> Result<()> {
    pop_own_item(vm)?;
    let action = session(vm).entries.next_token();
    let this = definition(vm)?;
    this.builder.emit_all([Op::int(action), WORDS.op(giver)]);
    let label = if this.is_action {
        this.word.name.clone()
    } else {
        format!("{} does>", this.word.name).into()
    };
    let (_, purpose) = definition::end(vm)?;
    definition::begin_action(vm, label, purpose)?;
    push_own_item(vm, action)
}

fn give_action(vm: &mut Vm, action: i64) -> Result<()> {
    let child = latest(vm)?.xt;
    give_action_to(vm, child, action)
}

/// Makes a word give the address of its data to `action`.
pub fn give_action_to(vm: &mut Vm, child: i64, action: i64) -> Result<()> {
    let (call, reach) = match closures::call(action) {
        Some(call) => (call, 0),
        None => {
            let &mut DictionaryEntry { word, reach, .. } = entry(vm, action)?;
            // An action that takes its return address must find the child's caller there.
            (vec![if reach > 0 { Op::TailCall(word) } else { Op::Call(word) }], reach)
        }
    };
    let child = entry(vm, child)?;
    if child.word.primitive.get().is_some() {
        return Err(built_in(&child.name));
    }
    (child.kind, child.reach, child.optimiser) = (Kind::Created(Some(action)), reach, None);
    let (word, body) = (child.word, Body::of([Op::int(child.body)].into_iter().chain(call)));
    word.set_body(&vm.heap, body);
    Ok(())
}

pub fn built_in(name: &str) -> Error {
    coded(-32, Error::other(format!("`{name}` is built in, and cannot be changed")))
}
