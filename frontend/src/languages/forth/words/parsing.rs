//! Reading the input: parsing, comments and conditional compilation.

use davit_runtime::ir::Op;
use davit_runtime::{Error, Result, Trace, Vm, fixed};

use super::constant;
use crate::forth_words;
use crate::languages::forth::input::{self, Origin};
use crate::languages::forth::primitives::arithmetic::step_loop;
use crate::languages::forth::primitives::blocks::LINE;
use crate::languages::forth::primitives::exceptions::exception;
use crate::languages::forth::primitives::layout::{
    BLOCK, HERE, INPUT_FILE, SOURCE_ADDRESS, SOURCE_LENGTH, TO_IN,
};
use crate::languages::forth::primitives::{
    Examples, bytes, fetch, flag, memory, store, terminal, write,
};
use crate::languages::forth::{parse, session};
use crate::observer::{observer, tell_skipped_definition};

const SOURCE: Examples = &[("source type", "source type"), ("tib #tib @ type", "tib #tib @ type")];
const CONDITION: Examples = &[("0 [if] 1 [else] 2 [then] .", "2")];
const REPLAY: Examples = &[(
    "variable n  : back n @ 2 < if restore-input drop then ;  save-input 1 n +! n ? back",
    "1 2",
)];
const LOOP: Examples =
    &[("3 1 [do] [i] . [loop]  1 1 [?do] 9 . [loop]  0 2 [do] [i] . -2 [+loop]", "1 2 2 0")];
const FOR: Examples = &[("2 [for] [i] . [next]", "2 1 0")];
const BEGIN: Examples = &[("2 [begin] dup . 1- dup 0= [until]", "2 1")];

forth_words! { "Parsing":
    "source" "( -- addr u )" "The present line." SOURCE .source("#tib 2@");
    "tib" "( -- addr )" "Its address." SOURCE
        .ops(|_| vec![Op::int(SOURCE_ADDRESS), memory::WORDS.op("@")]);
    "#tib" "( -- addr )" "The variable that holds its length." SOURCE
        .ops(constant!(SOURCE_LENGTH));
    ">in" "( -- addr )" "The variable that says how much of it has been read."
        ["1 . 99 >in ! 2 ." => "1"]
        .ops(constant!(TO_IN));
    "source-id" "( -- 0 | -1 | file )"
        "The file being read; -1 for a string, and 0 for anything else."
        [r#"s" source-id" evaluate ."# => "-1"]
        .does(fixed!(source_id));
    "parse" "( c \"text\" -- addr u )" "The text up to the next c on this line."
        ["',' parse a b, type" => "a b"]
        .does(fixed!(|vm, delimiter: i64| -> (i64, i64) {
            parse::until(vm, delimiter as u8, false).map(|it| (it.address, it.length))?
        })).parses();
    "parse-name" "( \"name\" -- addr u )" "The next name on this line."
        ["parse-name   hi type" => "hi"]
        .does(fixed!(|vm| -> (i64, i64) { parse::name(vm).map(|it| (it.address, it.length))? }))
        .parses();
    "string-parse" "( addr u \"text\" -- addr' u' )" "The text up to a string on this line."
        [r#""--" string-parse a-b--type"# => "a-b"]
        .source("{ end size } source >in @ safe/string 2dup end size search \
                 if nip - dup size + else 2drop dup then >in +!")
        .parses();
    "word" "( c \"text\" -- counted )" "Skips each leading c, then parses up to the next."
        ["bl word  hi count type" => "hi"]
        .does(fixed!(parse_counted)).parses();
    "refill" "( \"line\" -- flag )" "Moves on to the next line, and says whether there is one."
        ["refill 1\n. 2 ." => "-1 2"]
        .does(fixed!(|vm| -> i64 { flag(input::refill(vm)?) })).parses();
    "query" "( -- )" "Makes a line of standard input the present line."
        [": f query source nip . ;  f" => "0"]
        .does(fixed!(query));
    "save-input" "( -- a b c 3 )" "Describes the place reached in the input." REPLAY
        .does(fixed!(save_input));
    "restore-input" "( a b c 3 -- flag )" "Goes back there. The flag is true if it cannot." REPLAY
        .does(fixed!(restore_input));

    "\\" "( \"text\" -- )" "A comment, to the end of the line." ["1 . \\ 2 ." => "1"]
        .syntax(skip_line).parses();
    "(" "( \"text)\" -- )" "A comment, up to `)`. In a file it may span lines."
        ["1 ( 2\n3 ) ." => "1"]
        .syntax(skip_comment).parses();
    "\\\\\\" "( \"text\" -- )" "A comment, to the end of the file." ["1 . \\\\\\\n2 ." => "1"]
        .source("begin refill 0= blk @ or until source nip >in !").immediate();
    "[if]" "( flag \"text\" -- )" "Skips to `[else]` or `[then]` if the flag is zero." CONDITION
        .source("0= if postpone [else] then").immediate();
    "[else]" "( \"text\" -- )" "Skips to `[then]`." CONDITION
        .syntax(|vm| {
            skip_to(vm, &["[if]", "[ifdef]", "[ifundef]"], &["[then]", "[endif]"], "[else]")
        }).parses();
    "[then]" "( -- )" "Ends an `[if]`." CONDITION .source("").immediate();
    "[defined]" "( \"name\" -- flag )" "Whether a word is known." ["[defined] dup ." => "-1"]
        .source("parse-name find-name 0<>").immediate();
    "defined" "( \"name\" -- flag )" "Likewise, but not immediate." ["defined dup ." => "-1"]
        .source("postpone [defined]");
    "[undefined]" "( \"name\" -- flag )" "Whether it is not." ["[undefined] dup ." => "0"]
        .source("defined 0=").immediate();
    "[ifdef]" "( \"name\" -- )" "`[defined] name [if]`" ["[ifdef] dup 1 . [then]" => "1"]
        .source("defined postpone [if]").immediate();
    "[ifundef]" "( \"name\" -- )" "`[undefined] name [if]`" ["[ifundef] dup 1 . [then] 2 ." => "2"]
        .source("defined 0= postpone [if]").immediate();

    "[do]" "( limit start -- )" "`do` for text that is interpreted: it is read again on each turn."
        LOOP
        .does(fixed!(|vm, limit: i64, index: i64| open_loop(vm, limit, index)?)).immediate();
    "[?do]" "( limit start \"text\" -- )" "Likewise `?do`." LOOP
        .does(fixed!(open_loop_unless_empty)).immediate().parses();
    "[i]" "( -- index )" "Likewise `i`. While compiling, it compiles the index." LOOP
        .source("int-[i] state @ if postpone literal then").immediate();
    "int-[i]" "( -- index )" "The same index, which is never compiled."
        ["2 1 [do] : f [ int-[i] ] literal ; [loop]  f ." => "1"]
        .does(fixed!(|vm| -> i64 { innermost(vm)?.index }));
    "[+loop]" "( step -- )" "Likewise `+loop`." LOOP
        .does(fixed!(step_innermost)).immediate();
    "[loop]" "( -- )" "Likewise `loop`." LOOP .source("1 postpone [+loop]").immediate();
    "[begin]" "( -- )" "Likewise `begin`." BEGIN .source("0 0 postpone [do]").immediate();
    "[until]" "( flag -- )" "Likewise `until`." BEGIN
        .does(fixed!(|vm, is_done: i64| close_loop(vm, is_done == 0)?)).immediate();
    "[while]" "( flag \"text\" -- )" "Likewise `while`, up to `[repeat]`."
        ["0 [begin] dup 2 < [while] 0 [begin] 1+ dup 3 < [while] dup . [repeat] drop 1+ [repeat] ."
            => "1 2 1 2 2"]
        .does(fixed!(leave_loop_unless)).immediate().parses();
    "[again]" "( -- )" "Likewise `again`, and `repeat`."
        ["0 [begin] 1+ dup . dup 2 = [if] bye [then] [again]" => "1 2"]
        .source("0 postpone [until]").immediate();
    "[for]" "( n -- )" "Likewise `for`." FOR .source("0 swap postpone [do]").immediate();
    "[next]" "( -- )" "Likewise `next`." FOR .source("-1 postpone [+loop]").immediate();
}

/// `source-id`
fn source_id(vm: &mut Vm) -> Result<i64> {
    Ok(input::current(vm).map_or(0, |input| match input.origin {
        Origin::File(file) if input.source().is_file() => file,
        origin => flag(origin == Origin::Text),
    }))
}

/// `word`
fn parse_counted(vm: &mut Vm, delimiter: i64) -> Result<i64> {
    let text = parse::until(vm, delimiter as u8, true)?;
    let count = u8::try_from(text.length).map_err(|_| exception(-18))?;
    let counted = [&[count], bytes(vm, text.address, text.length)?, b" "].concat();
    // Programs keep the string by following `word` with `allot`.
    let here = fetch(vm, HERE)?;
    write(vm, here, &counted).map(|()| here)
}

/// `query`
fn query(vm: &mut Vm) -> Result<()> {
    let line = terminal::line(vm, fetch(vm, INPUT_FILE)?)?;
    input::show_line(vm, &line.unwrap_or_default())
}

/// `save-input`
fn save_input(vm: &mut Vm) -> Result<(i64, i64, i64, i64)> {
    Ok((session(vm).inputs.len() as i64, input::line_mark(vm)?, fetch(vm, TO_IN)?, 3))
}

/// `restore-input`
fn restore_input(vm: &mut Vm, depth: i64, line: i64, column: i64, _: i64) -> Result<i64> {
    let is_back = depth == session(vm).inputs.len() as i64 && input::go_to(vm, line)?;
    Ok(if is_back { store(vm, TO_IN, column).map(|()| 0)? } else { -1 })
}

/// `[?do]`
fn open_loop_unless_empty(vm: &mut Vm, limit: i64, index: i64) -> Result<()> {
    match limit == index {
        true => skip_to(vm, &["[do]", "[?do]"], &["[loop]", "[+loop]"], "")?,
        false => open_loop(vm, limit, index)?,
    }
    Ok(())
}

/// `[while]`
fn leave_loop_unless(vm: &mut Vm, flag: i64) -> Result<()> {
    if flag != 0 {
        return Ok(());
    }
    close_loop(vm, false)?;
    skip_to(vm, &["[begin]"], &["[repeat]", "[again]", "[until]"], "")
}

/// `[+loop]`
fn step_innermost(vm: &mut Vm, step: i64) -> Result<()> {
    let this = innermost(vm)?;
    let goes_on;
    (this.index, goes_on) = step_loop(this.index, this.limit, step);
    close_loop(vm, goes_on)
}

/// A loop over text.
#[derive(Trace)]
pub struct TextLoop {
    line: i64,
    column: i64,
    index: i64,
    limit: i64,
}

fn open_loop(vm: &mut Vm, limit: i64, index: i64) -> Result<()> {
    let this = TextLoop { line: input::line_mark(vm)?, column: fetch(vm, TO_IN)?, index, limit };
    let count = session(vm).text_loops.len();
    vm.heap.admit(count * 2 * size_of::<TextLoop>())?;
    session(vm).text_loops.push(this);
    Ok(())
}

fn innermost(vm: &mut Vm) -> Result<&mut TextLoop> {
    session(vm).text_loops.last_mut().ok_or_else(|| Error::syntax("no `[do]` or `[begin]` is open"))
}

fn close_loop(vm: &mut Vm, goes_on: bool) -> Result<()> {
    let &mut TextLoop { line, column, .. } = innermost(vm)?;
    if goes_on {
        return input::go_to(vm, line).and_then(|_| store(vm, TO_IN, column));
    }
    session(vm).text_loops.pop();
    Ok(())
}

pub fn skip_line(vm: &mut Vm) -> Result<()> {
    let end = match fetch(vm, BLOCK)? {
        0 => fetch(vm, SOURCE_LENGTH)?,
        // The space after the backslash may already lie on the next line.
        _ => (fetch(vm, TO_IN)?.wrapping_sub(2) | (LINE - 1)).wrapping_add(1),
    };
    store(vm, TO_IN, end)
}

pub fn skip_comment(vm: &mut Vm) -> Result<()> {
    let Some(input) = input::current(vm) else { return Ok(()) };
    let opened = input.position();
    let mut text = parse::until(vm, b')', false)?;
    while !text.is_closed && matches!(input.origin, Origin::File(_)) && input::refill(vm)? {
        text = parse::until(vm, b')', false)?;
    }
    if !text.is_closed {
        observer(vm).ended_early(vm);
    }
    // By custom, the comment after `does>` may leave out the address, so it states no effect.
    if let Some(open) = session(vm).definitions.last()
        && open.builder.is_empty()
        && !open.is_action
    {
        open.word
            .comment
            .borrow_mut()
            .get_or_insert(opened.to(&input.span(0..text.columns.end + 1)));
    }
    Ok(())
}

/// Skips names up to one of the `closers`, or to `middle`, past any that `openers` pair with.
fn skip_to(vm: &mut Vm, openers: &[&str], closers: &[&str], middle: &str) -> Result<()> {
    let (mut depth, mut follows_colon) = (1, false);
    while depth > 0
        && let Some(name) = parse::name_on_any_line(vm)?
    {
        if follows_colon && let Some(span) = name.followed_span(vm) {
            tell_skipped_definition(vm, &span);
        }
        let name = bytes(vm, name.address, name.length)?;
        follows_colon = name == b":";
        let is_among =
            |names: &[&str]| names.iter().any(|it| it.as_bytes().eq_ignore_ascii_case(name));
        depth += i64::from(is_among(openers))
            - i64::from(is_among(closers) || (depth == 1 && is_among(&[middle])));
    }
    Ok(())
}
