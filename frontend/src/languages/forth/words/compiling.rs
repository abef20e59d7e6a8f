//! Tokens, and the words with which programs extend the compiler.

use davit_runtime::ir::Op;
use davit_runtime::primitive::Float;
use davit_runtime::{Result, Value, Vm, fixed};

use super::{closures, constant, locals, parsing};
use crate::forth_words;
use crate::languages::forth::definition::{self, definition};
use crate::languages::forth::entry::{Compilation, entry};
use crate::languages::forth::parse::Parsed;
use crate::languages::forth::prefixes::Prefixed;
use crate::languages::forth::primitives::layout::{CELL, STATE, aligned};
use crate::languages::forth::primitives::stack::TO_FLOATS;
use crate::languages::forth::primitives::{Examples, allocator, bytes, fetch, flag};
use crate::languages::forth::{compile, library, parse, reader, returns, search, session};

const BRACKETS: Examples = &[(": f [ 2 3 + ] literal . ;  f", "5")];
const NAMES: Examples =
    &[(r#": Two 2 ;  s" two" find-name  dup name>string type  name>interpret execute ."#, "Two2")];

forth_words! { "Compiling":
    "state" "( -- addr )" "A variable that is true while compiling."
        [": ? state ? ; immediate  ?  : f ? ;" => "0 -1"]
        .ops(constant!(STATE));
    "[" "( -- )" "Starts interpreting inside a definition." BRACKETS
        .source("0 state ! (pause)").immediate();
    "(pause)" "( -- )" "Lets the code compiled so far run, if it is whole." hidden
        .does(fixed!(definition::pause));
    "]" "( -- )" "Goes back to compiling." BRACKETS .source("-1 state !");
    "literal" "( x -- )" "Compiles a number." BRACKETS
        .does(fixed!(|vm, cell: i64| compile::literal(vm, cell)?)).immediate();
    "]l" "( x -- )" "`] literal`" [": f [ 2 3 + ]l . ;  f" => "5"] .source("] postpone literal");
    "2literal" "( a b -- )" "Compiles a pair." [": f [ 1 2 ] 2literal . . ;  f" => "2 1"]
        .source("swap postpone literal postpone literal").immediate();
    "fliteral" "( F: r -- )" "Compiles a float." [": f [ 1.5e ] fliteral f. ;  f" => "1.5"]
        .does(fixed!(|vm, r: Float| {
            definition(vm)?.builder.emit_all([Op::Lit(Value::Float(r.0)), TO_FLOATS])
        }))
        .immediate();
    "'" "( \"name\" -- xt )" "The token of a word." ["3 ' dup execute . ." => "3 3"]
        .does(fixed!(tick)).parses();
    "[']" "( \"name\" -- xt )" "Compiles the token of a word."
        [": f ['] 1+ ;  1 f execute ." => "2"]
        .source("' postpone literal").immediate();
    "compile," "( xt -- )" "Compiles a use of a word." [": f [ ' 1+ compile, ] ;  1 f ." => "2"]
        .does(fixed!(|vm, token: i64| compile::call(vm, token)?));
    "2compile," "( xt1 xt2 -- )" "Compiles a use of each."
        [": f [ ' 1+ ' 2* 2compile, ] ;  1 f ." => "4"]
        .source("swap compile, compile,");
    "lit," "( x -- )" "`literal`, but not immediate."
        [": five 5 lit, ; immediate  : f five ;  f ." => "5"]
        .source("postpone literal");
    "flit," "( F: r -- )" "`fliteral`, but not immediate."
        [": half 0.5e flit, ; immediate  : f half ;  f f." => "0.5"]
        .source("postpone fliteral");
    "postpone" "( \"name\" -- )" "Compiles what meeting the word while compiling does."
        [": twice postpone dup postpone + ; immediate  : f twice ;  4 f ." => "8"]
        .syntax(|vm| parse::required_name(vm).and_then(|name| postpone(vm, &name))).parses();
    "[compile]" "( \"name\" -- )" "Compiles a use of a word, even an immediate one."
        [": endif [compile] then ; immediate  : f if 1 . endif ;  1 f" => "1"]
        .syntax(compile_even_if_immediate).parses();
    "compile" "( \"name\" -- )" "The old way to postpone a word that is not immediate."
        [": inc compile 1+ ; immediate  : f inc ;  4 f ." => "5"]
        .source("postpone ['] postpone compile,").immediate();
    "]]" "( \"words [[\" -- )" "Postpones each word and number up to `[[`."
        [": inc ]] 1 + [[ ; immediate  : f inc ;  4 f ." => "5"]
        .syntax(postpone_all).parses();
    "comp'" "( \"name\" -- x xt )" "The pair that, when run, does what compiling the word does."
        [": f [ comp' 1+ execute ] ;  4 f ." => "5"]
        .source("(') name>compile");
    "[comp']" "( \"name\" -- x xt )" "Compiles that pair."
        [": inc [comp'] 1+ execute ; immediate  : f inc ;  4 f ." => "5"]
        .source("comp' postpone 2literal").immediate();
    "postpone," "( x xt -- )" "Compiles what running that pair does."
        [": inc [ comp' 1+ postpone, ] ; immediate  : f inc ;  4 f ." => "5"]
        .source("swap postpone literal compile,");

    "(')" "( \"name\" -- nt )" "The name token of a word." ["(') dup .name" => "dup"]
        .does(fixed!(|vm| -> i64 { parse::known_name(vm)? })).parses();
    ">body" "( xt -- addr )" "The address of a word's data. That of a vocabulary is its word list."
        ["5 value v  6 ' v >body !  v ." => "6", "' forth >body forth-wordlist = ." => "-1"]
        .does(fixed!(closures::body_of));
    "body>" "( addr -- xt )" "The word whose data that is." ["create t  t body> ' t = ." => "-1"]
        .does(fixed!(|vm, body: i64| -> i64 { fetch(vm, body.wrapping_sub(CELL))? }));
    ">name" "( xt -- nt | 0 )" "The name token of a word, if it has a name."
        ["' dup >name .name" => "dup"]
        .does(fixed!(|vm, token: i64| -> i64 { named(vm, token) }));
    "look" "( xt -- nt flag )" "Likewise, with a flag." ["' dup look . .name" => "-1 dup"]
        .source(">name dup 0<>");
    "latest" "( -- nt | 0 )" "The name token of the newest definition."
        [": f ;  latest .name" => "f"]
        .source("latestxt >name");
    "latestxt" "( -- xt )" "The token of the newest definition."
        [": f 1 . ;  latestxt execute" => "1"]
        .does(fixed!(|vm| -> i64 { session(vm).latest }));
    "name>string" "( nt -- addr u )" "The name of a word." NAMES
        .does(fixed!(|vm, token: i64| -> (i64, i64) { name_of(vm, token)? }));
    "name>interpret" "( nt -- xt )" "The token that interpreting the word runs." NAMES
        .does(fixed!(|vm, token: i64| -> i64 { entry(vm, token)?.xt }));
    "name>compile" "( nt -- x xt )" "The pair that, when run, does what compiling the word does."
        [r#": f [ s" 1+" find-name name>compile execute ] ;  4 f ."# => "5"]
        .does(fixed!(compilation_of));
    "immediate?" "( nt -- flag )" "Whether a word is immediate." ["(') if immediate? ." => "-1"]
        .does(fixed!(|vm, token: i64| -> i64 {
            flag(entry(vm, token)?.compilation == Compilation::Immediate)
        }));
    ".name" "( nt -- )" "Prints the name of a word, and a space." ["(') swap .name" => "swap"]
        .source("name>string type space");
}

/// `'`
fn tick(vm: &mut Vm) -> Result<i64> {
    let token = parse::known_name(vm)?;
    returns::expose(vm, token);
    Ok(entry(vm, token)?.xt)
}

/// `[compile]`
fn compile_even_if_immediate(vm: &mut Vm) -> Result<()> {
    let found = parse::known_name(vm).and_then(|token| entry(vm, token))?;
    let token = found.compiler().unwrap_or(found.xt);
    compile::call(vm, token)
}

/// `name>compile`
fn compilation_of(vm: &mut Vm, token: i64) -> Result<(i64, i64)> {
    let found = entry(vm, token)?;
    let (operand, action) = found.compiler().map_or((found.xt, "compile,"), |it| (it, "execute"));
    Ok((operand, library::token(vm, action)?))
}

fn named(vm: &mut Vm, token: i64) -> i64 {
    if entry(vm, token).is_ok_and(|it| !it.name.is_empty()) { token } else { 0 }
}

fn name_of(vm: &mut Vm, token: i64) -> Result<(i64, i64)> {
    let found = entry(vm, token)?;
    let (mut address, name) = (aligned(found.header), found.name.clone());
    if address == 0 {
        address = allocator::keep(vm, name.as_bytes())?.0;
        entry(vm, token)?.header = address;
    }
    // Bytes that are not UTF-8 were each made a character.
    let is_as_given = bytes(vm, address, name.len() as i64)? == name.as_bytes();
    Ok((address, if is_as_given { name.len() } else { name.chars().count() } as i64))
}

/// `]]`
fn postpone_all(vm: &mut Vm) -> Result<()> {
    loop {
        let (text, name) = parse::name_before(vm, "[[")?;
        match text.as_str() {
            "[[" => return Ok(()),
            "\\" => parsing::skip_line(vm)?,
            "(" => parsing::skip_comment(vm)?,
            _ => postpone(vm, &name)?,
        }
    }
}

/// Compiles what meeting a name while compiling does, be it a local, a word or a literal.
fn postpone(vm: &mut Vm, name: &Parsed) -> Result<()> {
    let text = parse::spelling(vm, name.address, name.length)?;
    if locals::postpone_use(vm, &text)? {
        locals::tell_use(vm, &text, name);
        return Ok(());
    }
    if search::find(vm, &text)?.is_none() {
        if let Some(ops) = reader::literal(vm, name, true)? {
            let compiler = match ops[..] {
                [_] => "postpone literal",
                [_, Op::Lit(_)] => "postpone 2literal",
                _ => "postpone fliteral",
            };
            definition(vm)?.builder.emit_all(ops);
            return library::append(vm, compiler);
        }
        if let Some(prefixed) = Prefixed::recognise(vm, name)? {
            return prefixed.postpone(vm);
        }
    }
    parse::token_of(vm, name).and_then(|token| compile::postpone(vm, token))
}
