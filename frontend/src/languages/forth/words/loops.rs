//! Counted loops. The index is the top of the return stack, with the limit below it.

use davit_runtime::ir::{Op, Test};
use davit_runtime::{Error, Result, Vm};

use crate::forth_words;
use crate::languages::forth::definition::{Role, definition, pop_mark, push_mark};
use crate::languages::forth::library;
use crate::languages::forth::primitives::Examples;

const DO: Examples = &[(": f 3 1 do i . loop ;  f", "1 2")];
const DOWN: Examples = &[(": f 0 6 -do i . 2 -loop ;  f", "6 4 2")];
const FOR: Examples = &[(": f 2 for i . next ;  f", "2 1 0")];
const NESTED: Examples = &[(": f 2 1 do 4 3 do 6 5 do i . j . k . loop loop loop ;  f", "5 3 1")];

forth_words! { "Counted loops":
    "do" "( limit start -- )" "Starts a loop that runs at least once." DO
        .syntax(|vm| open(vm, None));
    "?do" "( limit start -- )" "`do`, but not at all if the two are equal."
        [": f 1 1 ?do i . loop 9 . ;  f" => "9"]
        .syntax(|vm| open(vm, Some("<>")));
    "+do" "( limit start -- )" "`do`, but only if the start is below the limit."
        [": f 0 1 +do i . loop 9 . ;  f" => "9"]
        .syntax(|vm| open(vm, Some(">")));
    "u+do" "( limit start -- )" "`+do` without signs." [": f 0 -1 u+do i . loop 9 . ;  f" => "9"]
        .syntax(|vm| open(vm, Some("u>")));
    "-do" "( limit start -- )" "`do`, but only if the start is above the limit." DOWN
        .syntax(|vm| open(vm, Some("<")));
    "u-do" "( limit start -- )" "`-do` without signs." [": f -1 0 u-do i . 1 -loop 9 . ;  f" => "9"]
        .syntax(|vm| open(vm, Some("u<")));
    "loop" "( -- )" "Adds 1 to the index, and goes back unless that makes it the limit." DO
        .syntax(|vm| close(vm, "r> 1 + dup >r i' <>"));
    "+loop" "( step -- )"
        "Adds a step, and goes back unless the index passes between the limit and one less."
        [": f 0 4 do i . -2 +loop ;  f" => "4 2 0"]
        .syntax(|vm| close(vm, "r> r@ rot (+loop) swap >r"));
    "-loop" "( u -- )" "Subtracts u, and goes back while the index is above the limit." DOWN
        .syntax(|vm| close(vm, "r> 2dup swap - >r i' - u<"));
    "for" "( n -- )" "Starts a loop that counts from n down to 0." FOR
        .syntax(|vm| library::append(vm, "0 swap do"));
    "next" "( -- )" "Ends it." FOR .syntax(|vm| close(vm, "r> dup 1 - >r"));
    "leave" "( -- )" "Ends the innermost loop at once."
        [": f 9 0 do i 2 = if leave then i . loop ;  f" => "0 1"]
        .syntax(|vm| leave(vm, Op::Jump));
    "?leave" "( flag -- )" "`leave` unless the flag is zero."
        [": f 9 0 do i 2 = ?leave i . loop ;  f" => "0 1"]
        .syntax(|vm| leave(vm, |open| Op::Branch(Test::NonZero, open)));
    "unloop" "( -- )" "Discards a loop's index and limit, before an `exit`."
        [": f 9 4 do i unloop exit loop ;  f ." => "4"]
        .ops(|_| vec![Op::drop_returns(2)]);
    "i" "( -- index )" "The index of the innermost loop." DO .ops(|_| vec![Op::pick_return(0)]);
    "i'" "( -- limit )" "Its limit." [": f 3 2 do i' . loop ;  f" => "3"]
        .ops(|_| vec![Op::pick_return(1)]);
    "j" "( -- index )" "The index of the loop around it." NESTED .ops(|_| vec![Op::pick_return(2)]);
    "k" "( -- index )" "The index of the loop around that." NESTED
        .ops(|_| vec![Op::pick_return(4)]);
}

/// `enters` compares the limit with the start.
fn open(vm: &mut Vm, enters: Option<&str>) -> Result<()> {
    library::append(vm, "2>r")?;
    definition(vm)?.leaves.push(Vec::new());
    if let Some(enters) = enters {
        library::append(vm, "2r@")?;
        library::append(vm, enters)?;
        leave(vm, |open| Op::Branch(Test::Zero, open))?;
    }
    let head = definition(vm)?.builder.label();
    push_mark(vm, Role::Do, head as usize)
}

/// `step` moves the index, and leaves a flag that is true while the loop goes on.
fn close(vm: &mut Vm, step: &str) -> Result<()> {
    let head = pop_mark(vm, Role::Do, "do")?;
    library::append(vm, step)?;
    let this = definition(vm)?;
    this.builder.emit(Op::Branch(Test::NonZero, head.position as u32));
    for jump in this.leaves.pop().unwrap_or_default() {
        this.builder.resolve(jump);
        this.locals.join(head.local, true);
    }
    this.builder.emit(Op::drop_returns(2));
    Ok(())
}

fn leave(vm: &mut Vm, jump: fn(u32) -> Op) -> Result<()> {
    let this = definition(vm)?;
    let leaves =
        this.leaves.last_mut().ok_or_else(|| Error::syntax("`leave` is not inside a `do` loop"))?;
    leaves.push(this.builder.forward(jump));
    Ok(())
}
