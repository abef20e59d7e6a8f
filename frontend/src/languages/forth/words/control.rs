//! Branches, and the loops that test a flag.

use davit_runtime::ir::Op;
use davit_runtime::{Result, Vm, fixed};

use crate::forth_words;
use crate::languages::forth::definition::{
    ITEM_CELLS, Role, definition, mismatch, pop_mark, push_mark,
};
use crate::languages::forth::primitives::{Examples, memory, stack};
use crate::languages::forth::{compile, library};

const IF: Examples = &[(": f if 1 else 2 then . ;  -1 f  0 f", "1 2")];
const WHILE: Examples = &[(": f begin dup while dup . 1- repeat drop ;  2 f", "2 1")];
const CASE: Examples = &[(": f case 1 of 10 endof 20 swap endcase . ;  1 f  5 f", "10 20")];

forth_words! { "Control":
    "if" "( flag -- )" "Runs what follows unless the flag is zero." IF .syntax(open_if);
    "else" "( -- )" "Starts the part that runs if it was." IF .syntax(otherwise);
    "then" "( -- )" "Ends an `if`." IF .syntax(then);
    "?dup-if" "( x -- x | )" "`?dup if`" [": f ?dup-if . then ;  0 f  3 f" => "3"]
        .syntax(|vm| library::append(vm, "?dup if"));
    "?dup-0=-if" "( x -- x | )" "`?dup 0= if`" [": f ?dup-0=-if 9 then . ;  0 f  3 f" => "9 3"]
        .syntax(|vm| library::append(vm, "?dup 0= if"));
    "ahead" "( -- )" "Jumps to the matching `then`." [": f ahead 1 . then 2 . ;  f" => "2"]
        .syntax(ahead);
    "begin" "( -- )" "Starts a loop that `until`, `repeat` or `again` ends." WHILE
        .syntax(begin);
    "while" "( flag -- )" "Leaves a `begin` loop if the flag is zero." WHILE
        .syntax(|vm| open_if(vm).and_then(|()| swap_items(vm, "begin")));
    "repeat" "( -- )" "Goes back to `begin`." WHILE .syntax(|vm| again(vm).and_then(|()| then(vm)));
    "until" "( flag -- )" "Goes back to `begin` if the flag is zero."
        [": f begin 3 * dup 20 > until . ;  1 f" => "27"]
        .syntax(until);
    "again" "( -- )" "Goes back to `begin`, always."
        [": f begin 2* dup 9 > if exit then again ;  1 f ." => "16"]
        .syntax(again);
    "case" "( x -- x )" "Starts a choice between values." CASE
        .source("(case) 0").immediate();
    "of" "( x y -- | x )" "If the two are equal, drops both and runs up to `endof`." CASE
        .source("1+ >r postpone over postpone = postpone if postpone drop r>").immediate();
    "?of" "( flag -- )" "Runs up to `endof` unless the flag is zero."
        [": f case dup 0< ?of 1 . drop endof endcase ;  -5 f" => "1"]
        .source("1+ >r postpone if r>").immediate();
    "endof" "( -- )" "Goes on after `endcase`." CASE .source(">r postpone else r>").immediate();
    "endcase" "( x -- )" "Ends a `case`, dropping the value if nothing matched." CASE
        .source("postpone drop (end-case)").immediate();
    "contof" "( -- )" "Like `endof`, but goes back to `case`."
        [": f case 2dup > ?of tuck - contof  2dup < ?of over - contof endcase ;  48 18 f ." => "6"]
        .source("1- >r (repeat-case) postpone then r>").immediate();
    "next-case" "( -- )" "Like `endcase`, but drops nothing and goes back to `case`."
        [": f case 0 of endof  dup . 1- next-case ;  2 f" => "2 1"]
        .source("(repeat-case) (end-case)").immediate();
    "(case)" "( -- )" "Notes where a `case` starts." hidden .does(fixed!(open_case));
    "(repeat-case)" "( -- )" "Compiles a jump there." hidden .does(fixed!(repeat_case));
    "(forget-case)" "( -- )" "Forgets that place." hidden
        .does(fixed!(|vm| _ = definition(vm)?.cases.pop()));
    "(end-case)" "( .. n -- )" "Resolves the jumps of n `endof`s." hidden
        .source("0 ?do postpone then loop (forget-case)");
    "exit" "( -- )" "Leaves the word." [": f 1 . exit 2 . ;  f" => "1"] .ops(|_| vec![Op::Return]);
    "?exit" "( flag -- )" "Leaves the word unless the flag is zero."
        [": f ?exit 2 . ;  0 f  1 f" => "2"]
        .syntax(|vm| library::append(vm, "if exit then"));
    "recurse" "( -- )" "Calls the word being defined."
        [": f dup 1 > if dup 1- recurse * then ;  5 f ." => "120"]
        .syntax(|vm| definition(vm).map(|it| it.builder.emit(Op::Call(it.word))));
    "execute" "( xt -- ? )" "Runs the word that a token stands for." ["2 ' 1+ execute ." => "3"]
        .ops(|_| vec![memory::WORDS.op("(token)"), Op::Exec]);
    "execute-exit" "( xt -- ? )" "`execute exit`" [": f execute-exit 2 . ;  1 ' . f" => "1"]
        .syntax(|vm| library::append(vm, "execute exit"));
    "perform" "( addr -- ? )" "Runs the token that a cell holds."
        ["' 1+ pad !  2 pad perform ." => "3"]
        .source("@ execute");
    "noop" "( -- )" "Does nothing." ["1 noop ." => "1"] .source("");
    "cs-pick" "( u -- )" "Copies the control-flow item u places down."
        [": f begin 1- dup [ 0 cs-pick ] 5 < until dup . dup 3 = until drop ;  9 f" => "4 3"]
        .on_stack(pick_control_item);
    "cs-roll" "( u -- )" "Brings the control-flow item u places down to the top."
        [": f if 1 . ahead [ 1 cs-roll ] then 2 . then ;  0 f" => "2"]
        .on_stack(roll_control_items);
    "cs-drop" "( -- )" "Discards the top control-flow item."
        [": f begin [ cs-drop ] 1 . ;  f" => "1"]
        .source("2drop drop");
    "but" "( -- )" "Exchanges the top two control-flow items."
        [": f if 1 . ahead but then 2 . then ;  0 f" => "2"]
        .source("1 cs-roll").immediate();
    "yet" "( -- )" "Copies the top control-flow item."
        [": f begin 1- dup yet 5 < until dup . dup 3 = until drop ;  9 f" => "4 3"]
        .source("0 cs-pick").immediate();
    "unreachable" "( -- )" "Says that control never gets here, so that locals stay visible."
        [": f if 5 { n } else 1 throw unreachable then n . ;  1 f" => "5"]
        .syntax(|vm| library::append(vm, "-21 (throw)"));
    "assume-live" "( -- )"
        "Says that the locals which are visible at `ahead` are so in the `begin` loop after it, as \
         they always are."
        [": f { n } ahead assume-live begin n . exit but then again ;  5 f" => "5"]
        .source("").immediate();
}

/// `begin`
fn begin(vm: &mut Vm) -> Result<()> {
    let head = definition(vm)?.builder.label();
    push_mark(vm, Role::Destination, head as usize)
}

/// `until`
fn until(vm: &mut Vm) -> Result<()> {
    let head = pop_mark(vm, Role::Destination, "begin")?.position;
    let builder = &mut definition(vm)?.builder;
    let jump = compile::branch_if_zero(builder);
    let mut op = builder.ops()[jump];
    if let Some(target) = op.target_mut() {
        *target = head as u32;
    }
    builder.replace(jump, op);
    Ok(())
}

/// `(case)`
fn open_case(vm: &mut Vm) -> Result<()> {
    let this = definition(vm)?;
    this.cases.push(this.builder.label());
    Ok(())
}

/// `(repeat-case)`
fn repeat_case(vm: &mut Vm) -> Result<()> {
    let start = definition(vm)?.cases.last().copied().ok_or_else(|| mismatch(vm, "case"))?;
    definition(vm).map(|it| it.builder.emit(Op::Jump(start)))
}

/// `cs-pick`
fn pick_control_item(vm: &mut Vm) -> Result<()> {
    let cells = (vm.pop::<i64>()? as usize).saturating_add(1).saturating_mul(ITEM_CELLS);
    let item = vm.stack.last(cells)?[..ITEM_CELLS].to_vec();
    vm.stack.extend(item)
}

/// `cs-roll`
fn roll_control_items(vm: &mut Vm) -> Result<()> {
    let depth = vm.pop::<i64>()?;
    stack::roll(&mut vm.stack, depth as usize, ITEM_CELLS)
}

fn open_if(vm: &mut Vm) -> Result<()> {
    let jump = compile::branch_if_zero(&mut definition(vm)?.builder);
    push_mark(vm, Role::Origin, jump)
}

fn ahead(vm: &mut Vm) -> Result<()> {
    let jump = definition(vm)?.builder.forward(Op::Jump);
    push_mark(vm, Role::Origin, jump)
}

fn swap_items(vm: &mut Vm, opener: &str) -> Result<()> {
    stack::roll(&mut vm.stack, 1, ITEM_CELLS).map_err(|_| mismatch(vm, opener))
}

pub fn otherwise(vm: &mut Vm) -> Result<()> {
    ahead(vm).and_then(|()| swap_items(vm, "if")).and_then(|()| then(vm))
}

fn then(vm: &mut Vm) -> Result<()> {
    let origin = pop_mark(vm, Role::Origin, "if")?;
    let this = definition(vm)?;
    let falls_in = this.builder.last().is_none_or(Op::falls_through);
    this.locals.join(origin.local, falls_in);
    if this.builder.resolve(origin.position) { Ok(()) } else { Err(mismatch(vm, "if")) }
}

fn again(vm: &mut Vm) -> Result<()> {
    let head = pop_mark(vm, Role::Destination, "begin")?.position;
    definition(vm).map(|it| it.builder.emit(Op::Jump(head as u32)))
}
