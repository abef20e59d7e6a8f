//! Assertions, and showing the stack at a place in the source.

use davit_runtime::{Error, Result, Value, Vm, fixed};

use super::{constant, deferred, variable};
use crate::forth_words;
use crate::languages::forth::primitives::Examples;
use crate::languages::forth::primitives::layout::{ASSERT_LEVEL, SHOWN_DEPTH};
use crate::languages::forth::{library, reader};

const ASSERT: Examples = &[(
    ": f assert( dup 0> ) ;  0 ' f catch .  assert-level off  : g assert( 0 ) 1 . ;  g",
    "-2 1",
)];
const LEVELS: Examples =
    &[("2 assert-level !  : f assert0( 0 . 1 ) assert2( 2 . 1 ) assert3( 3 . 1 ) ;  f", "0 2")];
const PLACE: Examples = &[(":noname . drop ; is .debugline  : f ~~ ;  f\n~~", "1 2")];
const DEPTH: Examples = &[("!csp ?csp  1 ' ?csp catch .  csp ?", "-22 0")];

forth_words! { "Debugging":
    "assert(" "( -- )" "Starts a test, up to `)`, which is left out if `assert-level` is 0." ASSERT
        .source("1 (assert)").immediate();
    ")" "( flag -- )" "Ends an assertion, and throws -2 if it is false." ASSERT
        .syntax(end_assertion);
    "assert-level" "( -- addr )" "The variable that switches assertions off." ASSERT
        .ops(constant!(ASSERT_LEVEL));
    "assert0(" "( -- )" "`assert(` that stays even at level 0." LEVELS
        .source("0 (assert)").immediate();
    "assert2(" "( -- )" "`assert(` that needs level 2." LEVELS .source("2 (assert)").immediate();
    "assert3(" "( -- )" "`assert(` that needs level 3." LEVELS .source("3 (assert)").immediate();
    "(assert)" "( level \"text)\" -- )" "Skips an assertion that needs a higher level." hidden
        .source("assert-level @ > if postpone ( then");
    "(assertion)" "( -- )" "Throws for a false assertion." hidden
        .does(fixed!(|_| return Err(Error::thrown(Value::Int(-2), "assertion failed")))).diverges();

    "~~" "( -- )" "Writes its own file and line, and the stack, to standard error." PLACE
        .source("(place) .debugline");
    "compile ~~" "( -- )" "Compiles `~~`." hidden
        .source("(place) postpone 2literal postpone .debugline").immediate();
    "(place)" "( -- file line )" "Where the source is being read; the file is a `2variable`." hidden
        .source("sourcefilename 16 allocate throw dup >r 2! r> sourceline#");
    ".debugline" "( file line -- )" "The deferred word that `~~` runs." PLACE
        .ops(|vm| deferred(vm, "(.debugline)"));
    "(.debugline)" "( file line -- )" "What it does at first." hidden
        .source("['] (.place) stderr outfile-execute");
    "(.place)" "( file line -- )" "Prints the place, and then the data." hidden
        .source("cr swap 2@ type 58 emit 0 dec.r 58 emit printdebugdata cr");
    "printdebugdata" "( -- )" "The deferred word that prints the data, at first with `.s`."
        ["1 2 printdebugdata" => "<2> 1 2"]
        .ops(|vm| deferred(vm, ".s"));
    "maxdepth-.s" "( -- addr )" "A variable: the most items that `.s` and `f.s` print."
        ["2 maxdepth-.s !  1 2 3 .s" => "<3> 2 3"]
        .ops(constant!(SHOWN_DEPTH));

    "csp" "( -- addr )" "A variable that holds a depth of the stack." DEPTH .ops(variable::<1>);
    "!csp" "( -- )" "Stores the present depth there." DEPTH .source("depth csp !");
    "?csp" "( -- )" "Throws -22 unless the depth is the same." DEPTH
        .source("depth csp @ <> -22 and throw");
}

/// `)`. Outside a definition it is left over from a comment with parentheses in it, as in
/// `( a -- (a+1) )`, and Gforth lets it pass.
fn end_assertion(vm: &mut Vm) -> Result<()> {
    if reader::is_compiling(vm)? { library::append(vm, "0= if (assertion) then") } else { Ok(()) }
}
