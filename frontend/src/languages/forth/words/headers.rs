//! Changing how the latest word is compiled, and making words that are like others.

use davit_runtime::ir::{Body, Op};
use davit_runtime::{Error, Result, Vm, fixed};

use super::closures;
use super::defining::{create, give_action_to};
use crate::forth_words;
use crate::languages::forth::definition::{self, Purpose, push_own_item};
use crate::languages::forth::entry::{self, Compilation, Kind, entry, latest};
use crate::languages::forth::primitives::exceptions::coded;
use crate::languages::forth::primitives::printing::print;
use crate::languages::forth::primitives::{Examples, flag};
use crate::languages::forth::session;

const COMBINED: Examples = &[(
    ": both create-interpret/compile , interpretation> ? <interpretation \
     compilation> @ 1+ postpone literal <compilation ;  5 both x  x  : f x . ;  f",
    "5 6",
)];
const INLINE: Examples = &[("inline: inc ]] 1 + [[ ;inline  4 inc .", "5")];
const FORWARD: Examples = &[(
    "forward odd?  : even? dup if 1- odd? else 0= then ;  .unresolved  \
     : odd? dup if 1- even? then ;  .unresolved  7 odd? .",
    "\nodd? is unresolved\n-1",
)];
const DEFINER: Examples = &[(
    ": cell: create , does> @ ;  1 cell: a  2 cell: b  create c 3 ,  \
     ' a >definer ' b >definer = .  ' a >definer ' c definer!  c .",
    "-1 3",
)];
const DOES_CODE: Examples = &[(
    ": cell: create , does> @ ;  1 cell: a  create c 3 ,  \
     ' c >does-code .  ' a >does-code ' c does-code!  c .",
    "0 3",
)];

forth_words! { "Headers":
    "set-optimizer" "( xt -- )"
        "Makes a token compile each use of the latest word, given that word's token."
        [": f 1 ;  :noname drop 1 . postpone true ; ' f make-latest set-optimizer  : g f ;" => "1"]
        .does(fixed!(|vm, token: i64| latest(vm)?.optimiser = Some(token)));
    "opt:" "( -- )" "Starts a definition that does so."
        [": f 2 ;  opt: drop 1 . 2 postpone literal ;  : g f ;  g . f ." => "1 2 2"]
        .on_stack(begin_optimiser);
    "set-compsem" "( xt -- )" "Makes a token what meeting the latest word does while compiling."
        [":noname 2 . ;  : f 1 . ;  set-compsem  f  : g f ;" => "1 2"]
        .does(fixed!(|vm, token: i64| latest(vm)?.compilation = Compilation::Other(token)));
    "compsem:" "( -- )" "Starts a definition that does so."
        [": f 1 . ;  compsem: 2 . ;  f  : g f ;" => "1 2"]
        .on_stack(begin_compiler);
    "make-latest" "( nt -- )" "Makes a word the one that `immediate` and its kin change."
        [": f 1 . ;  : g ;  ' f make-latest immediate  : h f ;" => "1"]
        .does(fixed!(make_latest));
    "compile-only?" "( nt -- flag )" "Whether `compile-only` has marked a word."
        [": f ; compile-only  latest compile-only? ." => "-1"]
        .does(fixed!(|vm, token: i64| -> i64 { flag(entry(vm, token)?.is_compile_only) }));

    "create-from" "( nt \"name\" -- )"
        "Defines a word that acts like a `create`d one, but has no data yet."
        ["create a 1 ,  ' ? set-does>  ' a create-from b reveal 2 ,  b" => "2"]
        .does(fixed!(create_from)).parses();
    "noname-from" "( xt -- )" "Likewise, without a name."
        ["create a 1 ,  ' ? set-does>  ' a noname-from 2 ,  latestxt execute" => "2"]
        .source("noname create-from");
    ">definer" "( xt -- definer )" "A number that is the same for all words made in one way."
        DEFINER
        .does(fixed!(definer_of));
    "definer!" "( definer xt -- )" "Makes a word act like the children of some `does>`." DEFINER
        .does(fixed!(|vm, action: i64, token: i64| give_action_to(vm, token, action)?));
    ">does-code" "( xt -- addr | 0 )" "The body of the `does>` code that a word runs." DOES_CODE
        .does(fixed!(body_of_action));
    "does-code!" "( addr xt -- )" "Makes a word run that code." DOES_CODE
        .source("swap body> swap definer!");

    "create-interpret/compile" "( \"name\" -- )"
        "`create`, for a word that does one thing when interpreted and another when compiled."
        COMBINED
        .does(fixed!(create_combined)).parses();
    "interpretation>" "( -- addr )" "Starts the first, which is given the address of the data."
        COMBINED
        .source("postpone [:").immediate();
    "<interpretation" "( -- )" "Ends it." COMBINED
        .source("postpone ;] postpone set-does>").immediate();
    "compilation>" "( -- addr )" "Starts the second." COMBINED .source("postpone [:").immediate();
    "<compilation" "( -- )" "Ends it." COMBINED
        .source("postpone ;] postpone (compilation)").immediate();
    "(compilation)" "( xt -- )" "Gives the latest word that action." hidden
        .source("latestxt name>compile drop definer!");

    "inline:" "( \"name\" -- )" "Starts code that compiles the body of a new word." INLINE
        .source("parse-name save-mem :noname");
    ";inline" "( -- )" "Ends it, and defines the word." INLINE
        .source("postpone ; >r over >r nextname r> free throw : r> execute postpone ;").immediate();
    "forward" "( \"name\" -- )" "Declares a word that will be defined further on." FORWARD
        .does(fixed!(declare_forward)).parses();
    "(unresolved)" "( xt -- )" "Throws for a word that has only been declared." hidden
        .does(fixed!(|vm, token: i64| return Err(unresolved(&entry(vm, token)?.name))));
    ".unresolved" "( -- )" "Prints the words that have only been declared." FORWARD
        .does(fixed!(print_unresolved));
}

/// `opt:`
fn begin_optimiser(vm: &mut Vm) -> Result<()> {
    let token = begin_part_of_latest(vm, "opt:")?;
    latest(vm).map(|word| word.optimiser = Some(token))
}

/// `compsem:`
fn begin_compiler(vm: &mut Vm) -> Result<()> {
    let token = begin_part_of_latest(vm, "compsem:")?;
    latest(vm).map(|word| word.compilation = Compilation::Other(token))
}

/// Starts a nameless definition that leaves the latest word as it is. Gives its token.
fn begin_part_of_latest(vm: &mut Vm, opener: &str) -> Result<i64> {
    let label = format!("{} {opener}", latest(vm)?.name);
    let token = definition::begin(vm, b"", Some(label.into()), |_| Purpose::Plain)?;
    push_own_item(vm, token).map(|()| token)
}

/// `make-latest`
fn make_latest(vm: &mut Vm, token: i64) -> Result<()> {
    entry(vm, token)?;
    session(vm).latest = token;
    Ok(())
}

/// `create-from`
fn create_from(vm: &mut Vm, model: i64) -> Result<()> {
    let model = entry(vm, model)?.clone();
    let Kind::Created(action) = model.kind else {
        let message = format!("`{}` was not made by `create`", model.name);
        return Err(coded(-32, Error::other(message)));
    };
    let token = create(vm)?;
    action.map_or(Ok(()), |action| give_action_to(vm, token, action))?;
    let new = entry(vm, token)?;
    (new.compilation, new.optimiser) = (model.compilation, model.optimiser);
    (new.to_class, new.is_compile_only) = (model.to_class, model.is_compile_only);
    Ok(())
}

/// `>definer`. Only that of a `does>` is a token.
fn definer_of(vm: &mut Vm, token: i64) -> Result<i64> {
    Ok(match entry(vm, token)?.kind {
        Kind::Created(Some(action)) => action,
        Kind::BuiltIn => 1,
        Kind::Colon | Kind::Forward => 2,
        Kind::Created(None) => 3,
        Kind::Constant => 4,
        Kind::Inline(_) => 5,
        Kind::Field(_) => 6,
    })
}

/// `>does-code`
fn body_of_action(vm: &mut Vm, token: i64) -> Result<i64> {
    match entry(vm, token)?.kind {
        Kind::Created(Some(action)) => closures::body_of(vm, action),
        _ => Ok(0),
    }
}

/// `create-interpret/compile`. A nameless twin, which shares the word's data, compiles it.
fn create_combined(vm: &mut Vm) -> Result<()> {
    let name = session(vm).next_name.replace(Vec::new());
    let twin = create(vm)?;
    session(vm).next_name = name;
    let token = create(vm)?;
    let word = entry(vm, token)?;
    word.compilation = Compilation::Other(twin);
    let body = word.body;
    entry(vm, twin).map(|twin| twin.body = body)
}

/// `forward`
fn declare_forward(vm: &mut Vm) -> Result<()> {
    let token = session(vm).entries.next_token();
    let code = Body::of([Op::int(token), WORDS.op("(unresolved)")]);
    entry::define(vm, Kind::Forward, |_| code).map(drop)
}

fn unresolved(name: &str) -> Error {
    coded(-13, Error::other(format!("`{name}` was declared by `forward`, but not defined")))
}

/// `.unresolved`
fn print_unresolved(vm: &mut Vm) -> Result<()> {
    let declared = session(vm).entries.defined.iter().filter(|it| it.kind == Kind::Forward);
    let text: String = declared.map(|it| format!("\n{} is unresolved\n", it.name)).collect();
    print(vm, text.as_bytes())
}
