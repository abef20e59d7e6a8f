//! Catching and throwing.

use davit_runtime::ir::{Catches, Op};
use davit_runtime::{Result, Vm, fixed};

use super::control;
use crate::forth_words;
use crate::languages::forth::definition::{Role, definition, push_mark};
use crate::languages::forth::primitives::Examples;
use crate::languages::forth::primitives::layout::{ARGUMENT_COUNT, BOOT_HOOK};
use crate::languages::forth::primitives::store;
use crate::languages::forth::{input, library, recover, session};

/// What a throw must put back lies on the return stack.
const SAVE: &str = "(lp) @ >r (inputs) >r";
const RESTORE: &str = "(code) r> (close-inputs) r> (lp) !";

const CATCH: Examples = &[(": f 7 throw ;  ' f catch .  0 ' throw catch .", "7 0")];
const TRY: Examples = &[(": f try 7 throw 0 restore . endtry ;  f", "7")];

forth_words! { "Catching and throwing":
    "catch" "( xt -- ? n )"
        "Runs a word. Gives 0, or else the code thrown, with the stacks at their earlier depths."
        CATCH
        .source("try execute 0 endtry-iferror nip then");
    "throw" "( n -- )" "Unless n is zero, goes to the innermost `catch`." CATCH
        .source("dup if (throw) then drop");
    "abort" "( -- )" "Throws -1." ["' abort catch ." => "-1"] .source("-1 (throw)");
    "abort\"" "( flag \"message\" -- )" "Unless the flag is zero, throws -2 with a message."
        [r#": f abort" no" ;  1 ' f catch ."# => "-2"]
        .source("postpone if 34 parse postpone sliteral postpone (abort\") postpone then")
        .immediate();
    "warning\"" "( flag \"message\" -- )"
        "Unless the flag is zero, writes a message to standard error."
        [r#": f warning" hot" ;  1 f 2 ."# => "2"]
        .source("postpone if 34 parse postpone sliteral postpone (warn) postpone then").immediate();
    "(warn)" "( addr u -- )" "Writes a line to standard error." hidden
        .source("stderr write-line throw");
    "try" "( -- )" "Starts code whose throws go to `restore`, `iferror` or `endtry-iferror`." TRY
        .syntax(begin_try);
    "iferror" "( -- | n )" "Starts code, up to `then`, that runs only after a throw."
        [": f try 7 throw iferror . then endtry ;  f" => "7"]
        .syntax(if_error);
    "restore" "( -- | n )" "Starts code that runs whether or not there was a throw." TRY
        .syntax(|vm| if_error(vm).and_then(|()| library::append(vm, "then")));
    "endtry" "( -- )" "Ends a `try`." TRY .syntax(end_try);
    "endtry-iferror" "( -- | n )"
        "Ends a `try`, and starts code up to `then` that runs only after a throw."
        [": f try 7 throw endtry-iferror . then ;  f" => "7"]
        .syntax(end_try_if_error);
    "nothrow" "( -- )" "Does nothing: each throw has a backtrace of its own." ["nothrow 1 ." => "1"]
        .source("");
    "quit" "( -- )" "Abandons every word and source, and the rest of the command line."
        ["1 . quit 2 ." => "1"]
        .control(None, quit);
    "(inputs)" "( -- n )" "How many sources are open." hidden
        .does(fixed!(|vm| -> i64 { session(vm).inputs.len() as i64 }));
    "(close-inputs)" "( n -- )" "Closes sources until n are left." hidden
        .does(fixed!(|vm, depth: i64| input::close_above(vm, depth as usize)));
}

/// `try`
fn begin_try(vm: &mut Vm) -> Result<()> {
    library::append(vm, SAVE)?;
    let handler = definition(vm)?.builder.forward(|handler| Op::Try(Catches::Code, handler));
    push_mark(vm, Role::Origin, handler)
}

/// `endtry-iferror`
fn end_try_if_error(vm: &mut Vm) -> Result<()> {
    end_try(vm).and_then(|()| control::otherwise(vm)).and_then(|()| library::append(vm, RESTORE))
}

/// `quit`
fn quit(vm: &mut Vm) -> Result<()> {
    while vm.pop_frame().is_some() {}
    vm.returns.truncate(0);
    recover(vm);
    store(vm, BOOT_HOOK, 0)?;
    store(vm, ARGUMENT_COUNT, 1)
}

fn end_try(vm: &mut Vm) -> Result<()> {
    definition(vm).map(|it| it.builder.emit_all([Op::EndTry, Op::drop_returns(2)]))
}

/// The region lasts until `endtry`, so after a throw its handler is set up again.
fn if_error(vm: &mut Vm) -> Result<()> {
    control::otherwise(vm)?;
    let (handler, code) = definition(vm).map(|it| (it.builder.label(), it.builder.new_local()))?;
    library::append(vm, RESTORE)?;
    library::append(vm, SAVE)?;
    let again = Op::Try(Catches::Code, handler);
    // The code is no part of the stack that a second throw must put back.
    definition(vm)?.builder.emit_all([Op::SetLocal(code), again, Op::Local(code)]);
    Ok(())
}
