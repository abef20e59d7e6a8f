//! Parts of Gforth that its manual leaves out. Programs find them with `words`, and use them.

use davit_runtime::ir::{Body, Op};
use davit_runtime::{Result, Vm, fixed};

use super::constant;
use crate::forth_words;
use crate::languages::forth::definition::{ITEM_CELLS, definition};
use crate::languages::forth::primitives::layout::{
    DICTIONARY, HOLD_END, HOLD_START, OUTPUT_FILE, SOURCE_ADDRESS,
};
use crate::languages::forth::primitives::{Examples, allocator, blocks, fetch, flag, memory};
use crate::languages::forth::{input, library, parse};
use crate::optimize::insert_before;

const STREAMS: Examples =
    &[(": f >stderr outfile-id stderr = ;  f .  >stderr >stdout 1 .", "-1 1")];
const ESCAPES: Examples = &[("hex esc[ 10 pn 11 ;pn", "\x1b[16;17")];
const HOLD: Examples = &[("<# 12. #s holdend @ holdptr @ - .", "2")];
const PLACE: Examples =
    &[(": f input-error-data 2drop . .error-line ;\n1 f drop", "2 1 >>>f<<< drop")];

forth_words! { "Undocumented in Gforth":
    "+string" "( addr u -- addr' u' )" "Drops the first byte." [r#""abc" +string type"# => "bc"]
        .source("1 /string");
    "string-" "( addr u -- addr u' )" "Drops the last byte." [r#""abc" string- type"# => "ab"]
        .source("1-");
    "-zeros" "( addr u -- addr u' )" "Drops the zeros at the end."
        [r#""1200" -zeros type"# => "12"]
        .source("begin dup while 2dup + 1- c@ 48 = while 1- repeat then");
    "c!+?" "( c addr u -- addr' u' flag )" "Stores a byte in a buffer, if there is room."
        ["65 pad 1 c!+? . . drop  65 pad 0 c!+? . . drop" => "-1 0 0 0"]
        .source("{ c addr u } u if c addr c! addr 1+ u 1- true else addr u false then");
    "sign?" "( addr u -- addr' u' flag )" "Drops a leading minus, and says whether there was one."
        [r#""-12" sign? . type"# => "-1 12"]
        .source("dup if over c@ 45 = else false then dup >r negate /string r>");
    "?dnegate" "( d flag -- d' )" "Negates if the flag is true." ["5. true ?dnegate d." => "-5"]
        .source("if dnegate then");
    "sword" "( c \"text\" -- addr u )" "Like `word`, but gives the text where it lies."
        ["',' sword ,,ab, type" => "ab"]
        .does(fixed!(|vm, delimiter: i64| -> (i64, i64) {
            parse::until(vm, delimiter as u8, true).map(|it| (it.address, it.length))?
        })).parses();
    "\\\"-parse" "( \"text\" -- addr u )" "The text up to a quote, with the escapes of `s\\\"`."
        [r#"\"-parse a\x41" type"# => "aA"]
        .source("s\\\"");

    ">stderr" "( -- )" "Prints to standard error, until the word that uses it returns." STREAMS
        .source("stderr (outfile) !");
    "compile >stderr" "( -- )" "Compiles `>stderr`." hidden .syntax(compile_redirection);
    ">stdout" "( -- )" "Prints to standard output." STREAMS .source("stdout (outfile) !");
    "(outfile)" "( -- addr )" "Where `outfile-id` is kept." hidden .ops(constant!(OUTPUT_FILE));
    "zeros" "( n -- )" "Prints n zeros." ["3 zeros" => "000"] .source("0 +do 48 emit loop");
    "esc[" "( -- )" "Starts a terminal's control sequence." ESCAPES .source("27 emit 91 emit");
    "pn" "( n -- )" "Prints its first parameter, in decimal." ESCAPES
        .source("base @ swap decimal 0 .r base !");
    ";pn" "( n -- )" "Prints a further one." ESCAPES .source("59 emit pn");
    "holdptr" "( -- addr )" "A variable: where the pictured number starts." HOLD
        .ops(constant!(HOLD_START));
    "holdend" "( -- addr )" "A variable: where it ends." HOLD .ops(constant!(HOLD_END));
    "input-error-data" "( -- line u1 name u2 line-number file u3 )"
        "Where the text interpreter is." PLACE
        .source("source (last-name) sourceline# sourcefilename");
    "(last-name)" "( -- addr u )" "The name that the text interpreter read last." hidden
        .does(fixed!(last_name));
    ".error-line" "( line u1 name u2 -- )" "Prints a line, with a name in it marked." PLACE
        .source("{ line length name size } line name line - type 3 0 do 62 emit loop name size \
                 type 3 0 do 60 emit loop line length name size + line - /string type");

    "version-string" "( -- addr u )" "Davit's version." ["version-string nip 0> ." => "-1"]
        .does(fixed!(|vm| -> (i64, i64) {
            allocator::keep(vm, env!("CARGO_PKG_VERSION").as_bytes())?
        }));
    "dictionary-end" "( -- addr )" "The end of the room for the dictionary."
        ["dictionary-end here - unused = ." => "-1"]
        .source("here unused +");
    "in-dictionary?" "( addr -- flag )" "Whether an address lies in that room."
        ["here in-dictionary? .  0 in-dictionary? ." => "-1 0"]
        .does(fixed!(is_in_dictionary));
    "/line" "( -- 255 )" "A size for a buffer that holds one line." ["/line ." => "255"]
        .ops(constant!(255));
    "chars/block" "( -- 1024 )" "The size of a block." ["chars/block ." => "1024"]
        .ops(constant!(blocks::SIZE));
    "cs-item-size" "( -- n )" "The cells in an item of the control-flow stack."
        ["cs-item-size ." => "3"]
        .ops(constant!(ITEM_CELLS as i64));
    "fpath+" "( \"folder\" -- )" "`fpath path+`" ["fpath+ /a  .fpath" => ". /a"]
        .source("fpath path+");
    "fpath=" "( \"folder|folder\" -- )" "`fpath path=`" ["fpath= /a|/b  .fpath" => "/a /b"]
        .source("fpath path=");
    "only-path" "( addr u path -- )" "Makes one folder the whole of a path."
        [r#""/a" fpath only-path  .fpath"# => "/a"]
        .source("dup clear-path also-path");
}

/// `>stderr` in a definition.
fn compile_redirection(vm: &mut Vm) -> Result<()> {
    let this = definition(vm)?;
    this.outer_output.get_or_insert_with(|| this.builder.new_local());
    library::append(vm, ">stderr")
}

/// Keeps `outfile-id` in the slot on entry, and puts it back at each exit.
pub fn with_output_restored(body: Body, slot: Option<u32>) -> Body {
    let Some(slot) = slot else { return body };
    let keep = [Op::int(OUTPUT_FILE), memory::WORDS.op("@"), Op::SetLocal(slot)];
    let restore = vec![Op::Local(slot), Op::int(OUTPUT_FILE), memory::WORDS.op("!")];
    insert_before(body, &keep, |op| if matches!(op, Op::Return) { restore.clone() } else { vec![] })
}

/// `(last-name)`
fn last_name(vm: &mut Vm) -> Result<(i64, i64)> {
    let line = fetch(vm, SOURCE_ADDRESS)?;
    let Some(input) = input::current(vm) else { return Ok((line, 0)) };
    let (name, line_start) = (input.position().range(), input.span(0..0).range().start);
    // After `refill`, that name is on a line that has gone.
    let column = name.start.checked_sub(line_start);
    Ok(column.map_or((line, 0), |it| (line.wrapping_add(it as i64), name.len() as i64)))
}

/// `in-dictionary?`
fn is_in_dictionary(vm: &mut Vm, address: i64) -> Result<i64> {
    Ok(flag((DICTIONARY..allocator::first_address(vm)).contains(&address)))
}
