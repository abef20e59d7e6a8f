//! Recognisers: words with which a program changes how names are read.
//!
//! The reader itself knows what the default recognisers know. It leaves a name to the words here
//! only once a program has changed something, so no other program pays for them.

use davit_runtime::ir::Op;
use davit_runtime::{Result, Vm, fixed};

use super::{deferred_at, variable};
use crate::forth_words;
use crate::languages::forth::parse::{self, Parsed};
use crate::languages::forth::prefixes::Prefixed;
use crate::languages::forth::primitives::layout::{
    COMPILE_UNKNOWN, INTERPRET_UNKNOWN, RECOGNISER, RECOGNISER_STACK,
};
use crate::languages::forth::primitives::{Examples, bytes, fetch, flag, memory, string_variables};
use crate::languages::forth::{library, reader, search};

/// The last is tried first.
const DEFAULTS: [&str; 5] = ["(rec-prefixed)", "rec-string", "rec-float", "rec-num", "rec-nt"];

const OWN: Examples = &[(
    ": rec-dozen s\" dozen\" str= if 12 ['] translate-num else 0 then ;  \
     get-recognizers ' rec-dozen swap 1+ set-recognizers  \
     0 value v  : f \"a b\" type dozen ->v 1. d. 2e f. ;  f v .  dozen `1+ execute . \"c\" type",
    "a b1 2. 12 13 c",
)];
const SEQUENCE: Examples = &[(
    "' rec-float ' rec-num 2 recognizer-sequence: numbers  \
     s\" 1e\" numbers execute f.  s\" dup\" ' numbers recognize .",
    "1. 0",
)];
const TRANSLATOR: Examples = &[(
    ":noname 1 . ; :noname 2 . ; :noname 3 . ; translate: t  \
     ' t >interpret  ' t >compile  ' t >postpone  t",
    "1 2 3 1",
)];
const SYSTEM: Examples =
    &[(":noname 2dup type space default-recognize ; set-forth-recognize  1 .", "1 . 1")];
const NOT_FOUND: Examples = &[(
    ":noname ['] type ; dup is interpreter-notfound1 is compiler-notfound1  one  : f two ;",
    "onetwo",
)];

forth_words! { "Recognisers":
    "forth-recognize" "( addr u -- .. translator | 0 )"
        "The deferred word that says what each name in the source means." SYSTEM
        .ops(|vm| deferred_at(vm, RECOGNISER, "default-recognize"));
    "default-recognize" "( addr u -- .. translator | 0 )" "The sequence that it runs at first."
        SYSTEM
        .ops(default_sequence);
    "forth-recognizer" "( -- xt )" "The value that says what it runs now."
        ["forth-recognizer ' default-recognize = ." => "-1"]
        .ops(present_recogniser);
    "set-forth-recognize" "( xt -- )" "Changes that." SYSTEM .source("['] forth-recognize defer!");
    "get-recognizers" "( -- xt1 .. xtn n )" "The recognisers in it; xtn is tried first." OWN
        .source("forth-recognizer get-stack");
    "set-recognizers" "( xt1 .. xtn n -- )" "Changes them." OWN
        .source("forth-recognizer set-stack");
    "recognizer-sequence:" "( xt1 .. xtn n \"name\" -- )"
        "Defines a recogniser that tries these, from the last." SEQUENCE
        .source("create here 0 , set-stack ['] recognize set-does>");
    "recognize" "( addr u stack -- .. translator | 0 )" "Tries a stack of recognisers." SEQUENCE
        .source("{ text length stack } stack (stack) $@ cell \
                 mem-do text length i perform ?dup if unloop exit then loop 0");
    "(recognize)" "( addr u -- ? )" "Reads a name with the program's recognisers." hidden
        .source("{ text length } text length forth-recognize \
                 ?dup if execute else text length (not-found) then");

    "rec-nt" "( addr u -- nt translator | 0 )" "Recognises a word."
        [r#"1 s" dup" rec-nt execute . ."# => "1 1"]
        .source("(find-scoped) dup if ['] translate-nt then");
    "(find-scoped)" "( addr u -- nt | 0 )" "`find-name`, also for `vocabulary:name`." hidden
        .does(fixed!(find_scoped));
    "rec-num" "( addr u -- n translator | d translator | 0 )" "Recognises an integer." SEQUENCE
        .source("snumber? dup if 0< if ['] translate-num else ['] translate-dnum then then");
    "rec-float" "( addr u -- translator | 0 ) ( F: -- r | )" "Recognises a float." SEQUENCE
        .source("2dup 101 scan nip >r 2dup 69 scan nip r> or \
                 if >float ['] translate-float and else 2drop 0 then");
    "rec-string" "( addr u -- addr u translator | 0 )" "Recognises the start of a `\"string\"`." OWN
        .source("dup if over c@ 34 = if ['] (translate-string) exit then then 2drop 0");
    "(rec-prefixed)" "( addr u -- addr u translator | 0 )" "Recognises `->name` and its kin." hidden
        .source("2dup (prefixed?) if ['] (translate-prefixed) else 2drop 0 then");
    "(prefixed?)" "( addr u -- flag )" "Whether a name has such a prefix." hidden
        .does(fixed!(|vm, address: i64, length: i64| -> i64 {
            flag(prefixed(vm, address, length)?.is_some())
        }));

    "translate:" "( xt1 xt2 xt3 \"name\" -- )"
        "Defines a translator, given what interprets, what compiles and what postpones." TRANSLATOR
        .source("create rot , swap , , ['] (translate-by-table) set-does>");
    "(translate-by-table)" "( .. addr -- ? )" "Runs one of the three tokens there." hidden
        .source("dup @ swap cell+ 2@ swap (translate)");
    "(translate)" "( .. xt1 xt2 xt3 -- ? )"
        "Runs the token that `>compile` or its kin has chosen, or else the one for `state`." hidden
        .source("0 (translation) !@ ?dup 0= if state @ if 2 else 1 then then \
                 3 swap - pick nip nip nip execute");
    "(translation)" "( -- addr )" "A variable: which of the three has been chosen, or 0." hidden
        .ops(variable::<1>);
    "(translate-as)" "( .. translator n -- ? )" "Runs a translator with that choice." hidden
        .source("(translation) ! execute (translation) off");
    ">interpret" "( .. translator -- ? )" "Interprets what was recognised." TRANSLATOR
        .source("1 (translate-as)");
    ">compile" "( .. translator -- ? )" "Compiles it." TRANSLATOR .source("2 (translate-as)");
    ">postpone" "( .. translator -- ? )" "Postpones it." TRANSLATOR .source("3 (translate-as)");
    "translate-nt" "( nt -- ? )" "The translator for a word."
        [": inc [ ``1+ ' translate-nt >postpone ] ; immediate  : f inc ;  4 f ." => "5"]
        .source("['] (interpret-nt) ['] (compile-nt) ['] (postpone-nt) (translate)");
    "(interpret-nt)" "( nt -- ? )" "Interprets a word." hidden .source("name>interpret execute");
    "(compile-nt)" "( nt -- ? )" "Compiles a word." hidden .source("name>compile execute");
    "(postpone-nt)" "( nt -- )" "Postpones a word." hidden .source("name>compile postpone,");
    "translate-num" "( x -- x | )" "The translator for a cell." OWN
        .source("['] noop ['] literal ['] (postpone-num) (translate)");
    "(postpone-num)" "( x -- )" "Postpones a cell." hidden .source("['] literal postpone,");
    "translate-dnum" "( d -- d | )" "The translator for a double." OWN
        .source("['] noop ['] 2literal ['] (postpone-dnum) (translate)");
    "(postpone-dnum)" "( d -- )" "Postpones a double." hidden
        .source("postpone 2literal ['] 2literal compile,");
    "translate-float" "( F: r -- r | )" "The translator for a float." OWN
        .source("['] noop ['] fliteral ['] (postpone-float) (translate)");
    "(postpone-float)" "( F: r -- )" "Postpones a float." hidden
        .source("postpone fliteral ['] fliteral compile,");
    "(translate-string)" "( addr u -- addr' u' | )" "Reads the string that starts there." hidden
        .source("drop source drop - 1+ >in ! s\\\" \
                 ['] noop ['] sliteral ['] (postpone-string) (translate)");
    "(postpone-string)" "( addr u -- )" "Postpones a string." hidden
        .source("postpone sliteral ['] sliteral compile,");
    "(translate-prefixed)" "( addr u -- ? )" "Reads a name that has a prefix." hidden
        .source("(read-prefixed) execute");
    "(read-prefixed)" "( addr u -- .. xt )" "Compiles it, or gives what to run." hidden
        .on_stack(read_prefixed);
    "?found" "( x -- x )" "Throws -13 if a search has given zero." ["0 ' ?found catch ." => "-13"]
        .source("dup 0= -13 and throw");

    "interpreter-notfound1" "( addr u -- .. xt )"
        "A deferred word that is given each unknown name while interpreting, and says what to run."
        NOT_FOUND
        .ops(|vm| deferred_at(vm, INTERPRET_UNKNOWN, "no.extensions"));
    "compiler-notfound1" "( addr u -- .. xt )" "Likewise while compiling." NOT_FOUND
        .ops(|vm| deferred_at(vm, COMPILE_UNKNOWN, "no.extensions"));
    "no.extensions" "( addr u -- )" "What they do at first: throws -13."
        [r#"s" x" ' no.extensions catch ."# => "-13"]
        .does(fixed!(report_unknown));
    "(not-found)" "( addr u -- ? )" "Reads a name that nothing has recognised." hidden
        .source("state @ if compiler-notfound1 else interpreter-notfound1 then execute");
}

/// Whether the program has recognisers of its own.
pub fn are_changed(vm: &mut Vm) -> Result<bool> {
    match fetch(vm, RECOGNISER)? {
        0 => Ok(false),
        token if token != library::token(vm, "default-recognize")? => Ok(true),
        _ => {
            let defaults = default_tokens(vm)?;
            let (address, length) = string_variables::contents(vm, RECOGNISER_STACK)?;
            Ok(bytes(vm, address, length)? != defaults)
        }
    }
}

/// Whether the program has said what to do with an unknown name.
pub fn has_own_fallback(vm: &mut Vm, compiling: bool) -> Result<bool> {
    let token = fetch(vm, if compiling { COMPILE_UNKNOWN } else { INTERPRET_UNKNOWN })?;
    Ok(token != 0 && token != library::token(vm, "no.extensions")?)
}

/// [`DEFAULTS`], as a stack of cells holds them.
fn default_tokens(vm: &mut Vm) -> Result<Vec<u8>> {
    let tokens = DEFAULTS.iter().map(|name| library::token(vm, name).map(i64::to_le_bytes));
    tokens.collect::<Result<Vec<_>>>().map(Vec::into_flattened)
}

/// `default-recognize`
fn default_sequence(vm: &mut Vm) -> Vec<Op> {
    _ = default_tokens(vm).and_then(|it| string_variables::append(vm, RECOGNISER_STACK, &it));
    let recognise = library::word(vm, "recognize").map(Op::Call);
    [Op::int(RECOGNISER_STACK)].into_iter().chain(recognise).collect()
}

/// `forth-recognizer`
fn present_recogniser(vm: &mut Vm) -> Vec<Op> {
    // Making that word fills the cell.
    _ = library::word(vm, "forth-recognize");
    vec![Op::int(RECOGNISER), memory::WORDS.op("@")]
}

/// `(find-scoped)`
fn find_scoped(vm: &mut Vm, address: i64, length: i64) -> Result<i64> {
    let name = parse::spelling(vm, address, length)?;
    Ok(search::find_in_order_or_scope(vm, &name)?.unwrap_or(0))
}

fn prefixed(vm: &mut Vm, address: i64, length: i64) -> Result<Option<Prefixed>> {
    Parsed::of_string(vm, address, length).and_then(|name| Prefixed::recognise(vm, &name))
}

/// `(read-prefixed)`
fn read_prefixed(vm: &mut Vm) -> Result<()> {
    let (length, address) = (vm.pop()?, vm.pop()?);
    let Some(prefixed) = prefixed(vm, address, length)? else {
        return report_unknown(vm, address, length);
    };
    let to_run = prefixed.read(vm, reader::is_compiling(vm)?)?;
    let token = library::token(vm, to_run.unwrap_or("noop"))?;
    vm.push(token)
}

/// `no.extensions`
fn report_unknown(vm: &mut Vm, address: i64, length: i64) -> Result<()> {
    Err(search::unknown(&parse::spelling(vm, address, length)?))
}
