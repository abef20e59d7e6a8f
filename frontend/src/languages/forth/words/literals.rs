//! Characters and strings that are written in the source.

use davit_runtime::{Result, Vm, fixed};

use crate::forth_words;
use crate::languages::forth::primitives::{allocator, bytes, strings};
use crate::languages::forth::{compile, library, parse};

forth_words! { "Literals":
    "char" "( \"name\" -- xc )" "The first character of the next name."
        ["char A .  char é ." => "65 233"]
        .does(fixed!(parse_character)).parses();
    "[char]" "( \"name\" -- xc )" "Compiles it." [": f [char] A . ;  f" => "65"]
        .source("char postpone literal").immediate();
    "ctrl" "( \"name\" -- c )" "The control character that goes with a letter."
        ["ctrl a .  : f ctrl B . ;  f" => "1 2"]
        .source("char toupper 64 xor");
    "compile ctrl" "( \"name\" -- )" "Compiles `ctrl`." hidden
        .source("char toupper 64 xor postpone literal").immediate();
    "sliteral" "( addr u -- )" "Compiles a copy of a string."
        [r#": f [ s" hi" ] sliteral type ;  f"# => "hi"]
        .does(fixed!(compile_given_string)).immediate();
    "s\"" "( \"text\" -- addr u )" "A string, up to the next quote. Each one lasts."
        [r#"s" hi" type  : f s" ho" type ;  f"# => "hiho"]
        .source("34 parse save-mem");
    "compile s\"" "( \"text\" -- )" "Compiles `s\"`." hidden
        .source("34 parse postpone sliteral").immediate();
    "s\\\"" "( \"text\" -- addr u )"
        "A string with escapes such as `\\n`, `\\\"` and `\\x41`. `\"text\"` is the same."
        [r#"s\" a\x41\n" type  "b\"" type"# => "aA\nb\""]
        .does(fixed!(|vm| -> (i64, i64) {
            parse::escaped(vm).and_then(|text| allocator::keep(vm, &text))?
        })).parses();
    "compile s\\\"" "( \"text\" -- )" "Compiles `s\\\"`." hidden .syntax(compile_escaped).parses();
    "c\"" "( \"text\" -- counted )" "Compiles a counted string."
        [r#": f c" hi" count type ;  f"# => "hi"]
        .syntax(compile_counted_string).parses();
    "cliteral" "( addr u -- )" "Compiles a copy of a string as a counted one."
        [r#": f [ s" hi" ] cliteral count type ;  f"# => "hi"]
        .does(fixed!(compile_counted)).immediate();
    ".\"" "( \"text\" -- )" "Prints the text up to the next quote."
        [r#"." hi"  : f ." ho" ;  f"# => "hiho"]
        .source("34 parse type");
    "compile .\"" "( \"text\" -- )" "Compiles `.\"`." hidden
        .source("postpone s\" postpone type").immediate();
    ".\\\"" "( \"text\" -- )" "`.\"` with escapes." [r#".\" a\tb""# => "a\tb"]
        .source("s\\\" 2dup type drop free drop");
    "compile .\\\"" "( \"text\" -- )" "Compiles `.\\\"`." hidden
        .syntax(|vm| compile_escaped(vm).and_then(|()| library::append(vm, "type"))).parses();
    ".(" "( \"text)\" -- )" "Prints the text up to `)` at once." [": f .( now) ;" => "now"]
        .source("41 parse type").immediate();
    ",\"" "( \"text\" -- )" "Adds a counted string to the dictionary."
        [r#"here ," hi" count type"# => "hi"]
        .source("34 parse s,");
}

/// `char`
fn parse_character(vm: &mut Vm) -> Result<i64> {
    let name = parse::name(vm)?;
    Ok(strings::decode_character(bytes(vm, name.address, name.length)?)
        .map_or(0, |(character, _)| character))
}

/// `sliteral`
fn compile_given_string(vm: &mut Vm, address: i64, length: i64) -> Result<()> {
    let text = bytes(vm, address, length)?.to_vec();
    compile_string(vm, &text)
}

/// `c"`
fn compile_counted_string(vm: &mut Vm) -> Result<()> {
    let text = parse::until(vm, b'"', false)?;
    compile_counted(vm, text.address, text.length)
}

/// `cliteral`
fn compile_counted(vm: &mut Vm, address: i64, length: i64) -> Result<()> {
    let counted = [&[length as u8], bytes(vm, address, length)?].concat();
    compile_string(vm, &counted).and_then(|()| library::append(vm, "drop"))
}

fn compile_string(vm: &mut Vm, text: &[u8]) -> Result<()> {
    let (address, length) = compile::keep_string(vm, text)?;
    compile::literal(vm, address).and_then(|()| compile::literal(vm, length))
}

fn compile_escaped(vm: &mut Vm) -> Result<()> {
    parse::escaped(vm).and_then(|text| compile_string(vm, &text))
}
