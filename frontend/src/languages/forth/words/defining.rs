//! The words that make words.

use davit_runtime::error::Step;
use davit_runtime::ir::{Body, Op};
use davit_runtime::primitive::Float;
use davit_runtime::{Error, Result, Value, Vm, fixed};

use super::locals;
use crate::forth_words;
use crate::languages::forth::definition::{self, Purpose, definition, pop_own_item, push_own_item};
use crate::languages::forth::entry::{
    self, Compilation, DictionaryEntry, Kind, define, entry, latest,
};
use crate::languages::forth::primitives::exceptions::coded;
use crate::languages::forth::primitives::layout::{self, CURRENT, ORDER_END, STATE};
use crate::languages::forth::primitives::stack::TO_FLOATS;
use crate::languages::forth::primitives::{
    Examples, arithmetic, bytes, fetch, floats, memory, store,
};
use crate::languages::forth::{compile, library, parse, returns, search, session};
use crate::observer::observer;

const COLON: Examples = &[(": square dup * ;  5 square .", "25")];
const DOES: Examples = &[(": offset create , does> @ + ;  3 offset 3+  4 3+ .", "7")];
const VALUE: Examples = &[("1 value v  : f 2 to v ;  f v .  3 to v  v .", "2 3")];
const DEFER: Examples = &[("defer d  ' 1+ is d  4 d .  action-of d ' 1+ = .", "5 -1")];
const DEFER_TOKEN: Examples = &[("defer d  ' 1+ ' d defer!  4 ' d defer@ execute .", "5")];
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
        .does(fixed!(|vm| _ = define(vm, Kind::Created(None), |body| Body::of([Op::int(body)]))?))
        .parses();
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
        .on_stack(define_closure).parses();
    "variable" "( \"name\" -- )" "Defines a word that gives the address of one cell."
        ["variable v  v ?" => "0"]
        .source("create 0 ,");
    "2variable" "( \"name\" -- )" "Likewise for two cells." ["2variable v  1. v 2!  v 2@ d." => "1"]
        .source("create 0 , 0 ,");
    "buffer:" "( u \"name\" -- )" "Likewise for u bytes." ["9 buffer: b  here b - ." => "9"]
        .source("create here over allot swap erase");
    "constant" "( x \"name\" -- )" "Defines a word that gives x."
        ["7 constant seven  seven ." => "7"]
        .does(fixed!(|vm, cell: i64| holder(vm, Kind::Constant, &[cell], fetch_cell)?)).parses();
    "2constant" "( a b \"name\" -- )" "Defines a word that gives a pair."
        ["1 2 2constant pair  pair . ." => "2 1"]
        .does(fixed!(define_double_constant)).parses();
    "fconstant" "( \"name\" -- ) ( F: r -- )" "Defines a word that gives a float."
        ["0.5e fconstant half  half f." => "0.5"]
        .does(fixed!(define_float_constant)).parses();
    "value" "( x \"name\" -- )" "Defines a word that gives x, until `to` changes that." VALUE
        .does(fixed!(|vm, cell: i64| holder(vm, Kind::Inline("!"), &[cell], fetch_cell)?)).parses();
    "2value" "( a b \"name\" -- )" "Likewise for a pair." ["1. 2value v  2. to v  v d." => "2"]
        .does(fixed!(define_double_value)).parses();
    "fvalue" "( \"name\" -- ) ( F: r -- )" "Likewise for a float."
        ["1e fvalue v  2e to v  v f." => "2."]
        .does(fixed!(define_float_value)).parses();
    "(field)" "( offset \"name\" -- )" "Defines a word that adds an offset." hidden
        .does(fixed!(define_field)).parses();
    "to" "( x \"name\" -- )" "Changes a value, a deferred word or a local. `is` is the same." VALUE
        .source("(target) execute");
    "(to)" "( x \"name\" -- )" "`to`, even while compiling." hidden .source("(target) execute");
    "compile to" "( \"name\" -- )" "Compiles `to`." hidden
        .syntax(|vm| compile_assignment(vm, false)).parses();
    "+to" "( n \"name\" -- )" "Adds to a value or a local."
        ["1 value v  : f 2 +to v ;  f  4 +to v  v ." => "7"]
        .source("(target) drop +!");
    "compile +to" "( \"name\" -- )" "Compiles `+to`." hidden
        .syntax(|vm| compile_assignment(vm, true)).parses();
    "(target)" "( \"name\" -- addr xt )"
        "Where a word keeps its contents, and the word that stores there." hidden
        .does(fixed!(parse_target)).parses();
    "defer" "( \"name\" -- )" "Defines a word that runs whatever `is` last gave it." DEFER
        .does(fixed!(define_deferred)).parses();
    "(unset)" "( -- )" "What a deferred word does at first." hidden .control(None, warn_unset);
    "action-of" "( \"name\" -- xt )" "The token that a deferred word runs." DEFER
        .source("' defer@");
    "compile action-of" "( \"name\" -- )" "Compiles `action-of`." hidden
        .source("' >body postpone literal postpone @").immediate();
    "defer!" "( xt deferred -- )" "`is`, given a token." DEFER_TOKEN .source(">body !");
    "defer@" "( deferred -- xt )" "`action-of`, given a token." DEFER_TOKEN .source(">body @");
    "defers" "( \"name\" -- )" "Compiles what a deferred word runs now."
        ["defer d  ' 1+ is d  :noname defers d 2* ; is d  4 d ." => "10"]
        .source("' defer@ compile,").immediate();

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
fn begin_quotation(vm: &mut Vm) -> Result<()> {
    let purpose = Purpose::Quotation(fetch(vm, STATE)?, session(vm).latest);
    let token = definition::begin(vm, b"", Some("[: ;]".into()), |_| purpose)?;
    push_own_item(vm, token)
}

/// `does>`
fn begin_action(vm: &mut Vm) -> Result<()> {
    let label = format!("{} does>", latest(vm)?.name);
    let token = definition::begin_action(vm, label.into(), Purpose::Plain)?;
    give_action(vm, token).and_then(|()| push_own_item(vm, token))
}

/// `2constant`
fn define_double_constant(vm: &mut Vm, a: i64, b: i64) -> Result<()> {
    holder(vm, Kind::Inline("2!"), &[b, a], |_| vec![Op::int(a), Op::int(b)])
}

/// `fconstant`
fn define_float_constant(vm: &mut Vm, r: Float) -> Result<()> {
    holder(vm, Kind::Inline("f!"), &[r.0.to_bits() as i64], |_| {
        vec![Op::Lit(Value::Float(r.0)), TO_FLOATS]
    })
}

/// `2value`
fn define_double_value(vm: &mut Vm, a: i64, b: i64) -> Result<()> {
    holder(vm, Kind::Inline("2!"), &[b, a], |body| {
        [fetch_cell(body + layout::CELL), fetch_cell(body)].concat()
    })
}

/// `fvalue`
fn define_float_value(vm: &mut Vm, r: Float) -> Result<()> {
    holder(vm, Kind::Inline("f!"), &[r.0.to_bits() as i64], |body| {
        vec![Op::int(body), floats::WORDS.op("f@")]
    })
}

/// `(field)`
fn define_field(vm: &mut Vm, offset: i64) -> Result<()> {
    holder(vm, Kind::Inline("!"), &[offset], |_| vec![Op::int(offset), arithmetic::WORDS.op("+")])
}

/// `(target)`
fn parse_target(vm: &mut Vm) -> Result<(i64, i64)> {
    let token = parse::known_name(vm)?;
    target(vm, token).and_then(|(body, store)| Ok((body, library::token(vm, store)?)))
}

/// `defer`
fn define_deferred(vm: &mut Vm) -> Result<()> {
    let unset = library::token(vm, "(unset)")?;
    holder(vm, Kind::Inline("!"), &[unset], |body| {
        [fetch_cell(body), vec![memory::WORDS.op("(token)"), Op::Exec]].concat()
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

fn fetch_cell(address: i64) -> Vec<Op> {
    vec![Op::int(address), memory::WORDS.op("@")]
}

/// Defines a word whose body starts out as `cells`.
fn holder(vm: &mut Vm, kind: Kind, cells: &[i64], code: impl FnOnce(i64) -> Vec<Op>) -> Result<()> {
    define(vm, kind, |body| Body::of(code(body)))?;
    cells.iter().try_for_each(|cell| layout::append(vm, &cell.to_le_bytes()).map(drop))
}

fn alias(vm: &mut Vm, token: i64, compilation: Compilation) -> Result<()> {
    let name = entry::new_name(vm)?;
    entry::define_synonym(vm, &name, token)?;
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
            if state == 0 { vm.push(token) } else { compile::literal(vm, token) }
        }
        Purpose::Plain | Purpose::Library => Ok(()),
    }
}

fn define_closure(vm: &mut Vm) -> Result<()> {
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
    let &mut DictionaryEntry { word: code, reach, .. } = entry(vm, action)?;
    let xt = latest(vm)?.xt;
    let child = entry(vm, xt)?;
    if child.word.primitive.get().is_some() {
        return Err(built_in(&child.name));
    }
    (child.kind, child.reach) = (Kind::Created(Some(action)), reach);
    // An action that takes its return address must find the child's caller there.
    let call = if reach > 0 { Op::TailCall(code) } else { Op::Call(code) };
    let (word, body) = (child.word, Body::of([Op::int(child.body), call]));
    word.set_body(&vm.heap, body);
    Ok(())
}

fn built_in(name: &str) -> Error {
    coded(-32, Error::other(format!("`{name}` is built in, and cannot be changed")))
}

/// Where a word keeps its contents, and the name of the word that stores there.
fn target(vm: &mut Vm, token: i64) -> Result<(i64, &'static str)> {
    let found = entry(vm, token)?;
    match found.kind {
        Kind::BuiltIn => Err(built_in(&found.name)),
        Kind::Colon => Err(coded(
            -32,
            Error::other(format!("`{}` is not a value or a deferred word", found.name)),
        )),
        Kind::Inline(store) => Ok((found.body, store)),
        Kind::Created(_) | Kind::Constant => Ok((found.body, "!")),
    }
}

fn compile_assignment(vm: &mut Vm, adds: bool) -> Result<()> {
    let start = fetch(vm, layout::TO_IN)?;
    let name = parse::required_name(vm)?;
    let text = parse::spelling(vm, name.address, name.length)?;
    if locals::compile_assignment(vm, &text, adds)? {
        locals::tell_use(vm, &text, &name);
        return Ok(());
    }
    store(vm, layout::TO_IN, start)?;
    let (body, store) = parse::known_name(vm).and_then(|token| target(vm, token))?;
    compile::literal(vm, body)?;
    library::append(
        vm,
        match store {
            "f!" if adds => "dup f@ f+ f!",
            "2!" if adds => "dup >r 2@ d+ r> 2!",
            _ if adds => "+!",
            store => store,
        },
    )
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
