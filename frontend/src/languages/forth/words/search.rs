//! Finding words, and choosing where they are found and put.

use davit_runtime::ir::{Body, Op};
use davit_runtime::{Result, Value, Vm, fixed};

use super::constant;
use crate::forth_words;
use crate::languages::forth::entry::{self, Compilation, Kind, entry};
use crate::languages::forth::primitives::Examples;
use crate::languages::forth::primitives::layout::{CURRENT, ORDER, ORDER_DEPTH, WARNINGS};
use crate::languages::forth::primitives::printing::print;
use crate::languages::forth::search::{self, ENVIRONMENT, FORTH, ROOT};
use crate::languages::forth::{library, parse, reader, session};

const LINE_WIDTH: usize = 79;

const VOCABULARY: Examples = &[(
    "vocabulary v  also v definitions  : dup 7 ;  dup .  previous definitions  1 dup . .",
    "7 1 1",
)];
const ORDER_EXAMPLE: Examples =
    &[("get-order wordlist swap 1+ set-order  order", "??? Forth Forth Root     Forth")];
const ENVIRONMENT_EXAMPLE: Examples =
    &[(r#"also environment definitions  5 constant size  s" size" environment? . ."#, "-1 5")];
const ONLY: Examples = &[("only forth order", "Forth Root     Forth")];
const LISTS: Examples = &[(
    concat!(
        r#"get-current wordlist dup set-current  : a 7 ;  "#,
        r#"swap set-current  s" A" rot search-wordlist . execute ."#
    ),
    "-1 7",
)];

forth_words! { "Search order":
    "find-name" "( addr u -- nt | 0 )" "The name token of a word."
        [r#"s" no such" find-name ."# => "0"]
        .does(fixed!(find_name));
    "find-name-in" "( addr u wid -- nt | 0 )" "Likewise, in one word list."
        [r#"s" dup" forth-wordlist find-name-in .name"# => "dup"]
        .does(fixed!(find_name_in));
    "(found)" "( nt -- xt 1|-1 )"
        "The token that the text interpreter would use now, and 1 if it is immediate." hidden
        .does(fixed!(token_and_immediacy));
    "sfind" "( addr u -- 0 | xt 1 | xt -1 )" "The token of a word, and 1 if it is immediate."
        [r#"s" if" sfind . drop"# => "1"]
        .source("find-name dup if (found) then");
    "find" "( counted -- counted 0 | xt 1 | xt -1 )" "`sfind` for a counted string."
        ["bl word dup find . drop" => "-1"]
        .source("dup count find-name dup if nip (found) then");
    "search-wordlist" "( addr u wid -- 0 | xt 1 | xt -1 )" "`sfind` in one word list." LISTS
        .source("find-name-in dup if (found) then");
    "traverse-wordlist" "( xt wid -- ? )"
        "Gives a word each name token in a list, newest first, until it answers false."
        [": a ;  : b ;  :noname .name 1- dup ;  2 swap forth-wordlist traverse-wordlist" => "b a"]
        .source("2>r 0 >r begin 2r@ (name-at) ?dup while j execute r> 1+ >r 0= until then rdrop \
                 2rdrop");
    "(name-at)" "( wid n -- nt | 0 )" "The name token that is n from the newest." hidden
        .does(fixed!(|vm, list: i64, index: i64| -> i64 { name_at(vm, list, index as usize)? }));

    "wordlist" "( -- wid )" "A new word list." LISTS
        .does(fixed!(|vm| -> i64 { search::new_list(vm, "???".into(), false)? }));
    "table" "( -- wid )" "A word list in which case matters."
        [r#"table dup set-current  : a ;  s" A" rot search-wordlist ."# => "0"]
        .does(fixed!(|vm| -> i64 { search::new_list(vm, "???".into(), true)? }));
    "vocabulary" "( \"name\" -- )"
        "Defines a word that puts a new word list first in the order, in place of another."
        VOCABULARY
        .does(fixed!(|vm| define_vocabulary(vm, false)?)).parses();
    "cs-vocabulary" "( \"name\" -- )" "Likewise, with a word list in which case matters."
        ["cs-vocabulary v  in v : a 1 ;  in v : A 2 ;  v:a . v:A ." => "1 2"]
        .does(fixed!(|vm| define_vocabulary(vm, true)?)).parses();
    "in-wordlist" "( wid \"definer\" -- ? )" "Runs a defining word, whose word goes in that list."
        [r#"wordlist dup in-wordlist : a ;  s" a" rot find-name-in .name"# => "a"]
        .source("get-current >r set-current ' catch r> set-current throw");
    "in" "( \"vocabulary\" \"definer\" -- ? )" "Likewise, given the name of a vocabulary."
        ["vocabulary v  7 in v constant a  v:a ." => "7"]
        .source("' >body in-wordlist");
    "(replace-first)" "( wid -- )" "Replaces the word list that is searched first." hidden
        .source("(order-depth) @ 1 max (order-depth) ! context !");
    "(order-depth)" "( -- addr )" "The variable that counts the lists in the order." hidden
        .ops(constant!(ORDER_DEPTH));
    "(order)" "( -- addr )" "The lists in the order, the last to be searched first." hidden
        .ops(constant!(ORDER));
    "context" "( -- addr )" "The cell that holds the word list searched first."
        ["context @ forth-wordlist = ." => "-1"]
        .source("(order-depth) @ 1 max 1- cells (order) +");
    "current" "( -- addr )" "The variable that holds the word list in which definitions go."
        ["current @ forth-wordlist = ." => "-1"]
        .ops(constant!(CURRENT));
    "get-current" "( -- wid )" "That word list." LISTS .source("current @");
    "set-current" "( wid -- )" "Changes it." LISTS .source("current !");
    "definitions" "( -- )" "Makes it the one that is searched first." VOCABULARY
        .source("context @ current !");
    "forth-wordlist" "( -- wid )" "The word list of the built-in words."
        ["forth-wordlist get-current = ." => "-1"]
        .ops(constant!(FORTH));
    "(root)" "( -- wid )" "The smallest useful word list." hidden .ops(constant!(ROOT));
    "forth" "( -- )" "Puts `forth-wordlist` first in the order, in place of another." ONLY
        .source("forth-wordlist (replace-first)");
    "root" "( -- )" "Likewise the word list that `only` leaves."
        ["root order" => "Root Forth Root     Forth"]
        .source("(root) (replace-first)");
    "environment-wordlist" "( -- wid )" "The word list whose words answer `environment?` first."
        ENVIRONMENT_EXAMPLE
        .ops(constant!(ENVIRONMENT));
    "environment" "( -- )" "Puts it first in the order, in place of another." ENVIRONMENT_EXAMPLE
        .source("environment-wordlist (replace-first)");
    "only" "( -- )" "Leaves the least order." ONLY .source("(root) dup 2 set-order");
    "get-order" "( -- widn .. wid1 n )" "The search order; the first to be searched is on top."
        ORDER_EXAMPLE
        .on_stack(get_order);
    "set-order" "( widn .. wid1 n -- )" "Changes it. -1 alone means `only`." ORDER_EXAMPLE
        .on_stack(set_order);
    ">order" "( wid -- )" "Adds a word list, to be searched first."
        ["wordlist >order order" => "??? Forth Forth Root     Forth"]
        .does(fixed!(push_order));
    "also" "( -- )" "Repeats the word list that is searched first." VOCABULARY
        .source("context @ >order");
    "previous" "( -- )" "Removes it." VOCABULARY
        .source("(order-depth) @ 1- dup 0<= -50 and throw (order-depth) !");
    "seal" "( -- )" "Removes all the others." ["seal order" => "Forth     Forth"]
        .source("context @ 1 set-order");
    "order" "( -- )" "Prints the search order, and then the word list in which definitions go."
        ORDER_EXAMPLE
        .does(fixed!(print_order));
    "words" "( -- )" "Prints the names in the word list that is searched first."
        ["wordlist dup >order set-current  : a ;  : b ;  words" => "\nb a"]
        .source("(order-depth) @ 0<= -50 and throw context @ wordlist-words");
    "wordlist-words" "( wid -- )" "Prints the names in a word list."
        ["wordlist dup set-current  : a ;  wordlist-words" => "\na"]
        .does(fixed!(print_words));
    ".voc" "( wid -- )" "Prints the name of a word list." ["context @ .voc" => "Forth"]
        .does(fixed!(print_name_of_list));
    "map-vocs" "( .. xt -- .. )" "Gives a word each word list, newest first."
        ["0 [: drop 1+ ;] map-vocs ." => "3"]
        .source("{ xt } forth-wordlist (newest-list) do i xt execute -1 +loop");
    "(newest-list)" "( -- wid )" "The word list that was made last." hidden
        .does(fixed!(|vm| -> i64 { FORTH + session(vm).lists.len() as i64 - 1 }));
    "vocs" "( -- )" "Prints their names."
        ["vocabulary v  vocs" => "v environment-wordlist Root Forth"]
        .source("['] .voc map-vocs");
    "warnings" "( -- addr )" "A variable: whether to report that a word is redefined."
        ["warnings off  warnings ?" => "0"]
        .ops(constant!(WARNINGS));
}

/// `find-name`
fn find_name(vm: &mut Vm, address: i64, length: i64) -> Result<i64> {
    Ok(search::find(vm, &parse::spelling(vm, address, length)?)?.unwrap_or(0))
}

/// `find-name-in`
fn find_name_in(vm: &mut Vm, address: i64, length: i64, list: i64) -> Result<i64> {
    Ok(search::find_in(vm, list, &parse::spelling(vm, address, length)?)?.unwrap_or(0))
}

/// `(found)`
fn token_and_immediacy(vm: &mut Vm, token: i64) -> Result<(i64, i64)> {
    let compiling = reader::is_compiling(vm)?;
    let found = entry(vm, token)?;
    let xt = found.compiler().filter(|_| compiling).unwrap_or(found.xt);
    Ok((xt, if found.compilation == Compilation::Append { -1 } else { 1 }))
}

/// `vocabulary`
fn define_vocabulary(vm: &mut Vm, heeds_case: bool) -> Result<()> {
    let list = search::new_list(vm, "???".into(), heeds_case)?;
    let replace = library::word(vm, "(replace-first)")?;
    let token =
        entry::define(vm, Kind::Inline("!"), |_| Body::of([Op::int(list), Op::Call(replace)]))?;
    entry(vm, token)?.body = list;
    search::list(vm, list)?.name = entry(vm, token)?.name.clone();
    Ok(())
}

/// `get-order`
fn get_order(vm: &mut Vm) -> Result<()> {
    let order = search::order(vm)?;
    vm.stack.extend(order.iter().rev().copied().chain([order.len() as i64]).map(Value::Int))
}

/// `set-order`
fn set_order(vm: &mut Vm) -> Result<()> {
    match vm.pop::<i64>()? {
        -1 => search::set_order(vm, &[ROOT, ROOT]),
        count => {
            let lists: Vec<_> =
                vm.stack.last(count as usize)?.iter().map(|it| it.bits() as i64).collect();
            vm.stack.truncate(vm.stack.len() - lists.len());
            search::set_order(vm, &lists)
        }
    }
}

/// `>order`
fn push_order(vm: &mut Vm, list: i64) -> Result<()> {
    let lists: Vec<_> = search::order(vm)?.into_iter().rev().chain([list]).collect();
    search::set_order(vm, &lists)
}

/// `.voc`
fn print_name_of_list(vm: &mut Vm, id: i64) -> Result<()> {
    let name = search::list(vm, id).map_or("??? ".into(), |it| format!("{} ", it.name));
    print(vm, name.as_bytes())
}

/// `order`
fn print_order(vm: &mut Vm) -> Result<()> {
    search::order(vm)?.into_iter().try_for_each(|id| print_name_of_list(vm, id))?;
    print(vm, b"    ")?;
    print_name_of_list(vm, search::current(vm)?)
}

/// `wordlist-words`
fn print_words(vm: &mut Vm, id: i64) -> Result<()> {
    search::list(vm, id)?;
    let text = wrapped(&search::names(vm, id));
    print(vm, text.as_bytes())
}

fn name_at(vm: &mut Vm, id: i64, index: usize) -> Result<i64> {
    let mut own = search::list(vm, id)?.tokens();
    let beyond = index.saturating_sub(own.len());
    if let Some(token) = own.nth_back(index) {
        return Ok(token);
    }
    drop(own);
    search::built_in_names(vm, id).get(beyond).map_or(Ok(0), |name| library::token(vm, name))
}

fn wrapped(names: &[String]) -> String {
    let (mut text, mut column) = (String::new(), LINE_WIDTH);
    for name in names {
        if column + name.len() >= LINE_WIDTH {
            text.push('\n');
            column = 0;
        }
        text.extend([name, " "]);
        column += name.len() + 1;
    }
    text
}
