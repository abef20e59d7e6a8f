//! Counted loops. The index is the top of the return stack, with the limit below it.

use davit_runtime::ir::{Op, Test};
use davit_runtime::{Result, Vm};

use crate::forth_words;
use crate::languages::forth::definition::{
    Mark, Role, definition, pop_any_mark, pop_mark, push_mark_with_stride,
};
use crate::languages::forth::library;
use crate::languages::forth::primitives::Examples;

/// Each moves the index, and leaves a flag that is true while the loop goes on.
const ADD_ONE: &str = "r> 1 + dup >r i' <>";
const ADD_STEP: &str = "r> r@ rot (+loop) swap >r";

const DO: Examples = &[(": f 3 1 do i . loop ;  f", "1 2")];
const DOWN: Examples = &[(": f 0 6 -do i . 2 -loop ;  f", "6 4 2")];
const FOR: Examples = &[(": f 2 for i . next ;  f", "2 1 0")];
const MEMORY: Examples = &[(
    "create v 1 , 3 , 7 ,  : f v 3 cell array>mem mem+do i ? loop  v 24 8 mem-do i ? loop ;  f",
    "1 3 7 7 3 1",
)];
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
    "-[do" "( limit start -- )"
        "`do`, but only if the start is at least the limit; for a `+loop` that steps down to it."
        [": f 0 2 -[do i . -1 +loop  0 -1 -[do i . -1 +loop ;  f" => "2 1 0"]
        .syntax(|vm| open(vm, Some("<=")));
    "u-[do" "( limit start -- )" "`-[do` without signs."
        [": f -1 0 u-[do i . -1 +loop  1 1 u-[do i . -1 +loop ;  f" => "1"]
        .syntax(|vm| open(vm, Some("u<=")));
    "mem+do" "( addr bytes stride -- )"
        "Starts a loop, up to `loop`, whose index is the address of each item in turn." MEMORY
        .syntax(|vm| open_over_memory(vm, "-rot bounds rot", "u>"));
    "mem-do" "( addr bytes stride -- )" "Likewise from the last item to the first." MEMORY
        .syntax(|vm| open_over_memory(vm, ">r over + r@ - r> negate", "<="));
    "array>mem" "( count size -- bytes size )" "Makes their operands from a count of items." MEMORY
        .source("tuck * swap");
    "loop" "( -- )" "Adds 1 to the index, and goes back unless that makes it the limit." DO
        .syntax(|vm| close(vm, None));
    "+loop" "( step -- )"
        "Adds a step, and goes back unless the index passes between the limit and one less."
        [": f 0 4 do i . -2 +loop ;  f" => "4 2 0"]
        .syntax(|vm| close(vm, Some(ADD_STEP)));
    "-loop" "( u -- )" "Subtracts u, and goes back while the index is above the limit." DOWN
        .syntax(|vm| close(vm, Some("r> 2dup swap - >r i' - u<")));
    "for" "( n -- )" "Starts a loop that counts from n down to 0." FOR
        .syntax(|vm| library::append(vm, "0 swap do"));
    "next" "( -- )" "Ends it." FOR .syntax(|vm| close(vm, Some("r> dup 1 - >r")));
    "leave" "( -- )" "Ends the innermost loop at once."
        [": f 9 0 do i 2 = if leave then i . loop ;  f" => "0 1"]
        .syntax(|vm| leave(vm, Op::Jump));
    "?leave" "( flag -- )" "`leave` unless the flag is zero."
        [": f 9 0 do i 2 = ?leave i . loop ;  f" => "0 1"]
        .syntax(|vm| leave(vm, |open| Op::Branch(Test::NonZero, open)));
    "done" "( -- )" "Is where each `leave` goes that came after a control-flow item."
        [": f begin yet 1+ dup 3 = if leave then again done . ;  0 f" => "3"]
        .syntax(|vm| pop_any_mark(vm, "begin").and_then(|mark| land(vm, mark.position, &mark)));
    "unloop" "( -- )" "Discards a loop's index and limit, before an `exit`."
        [": f 9 4 do i unloop exit loop ;  f ." => "4"]
        .ops(|_| vec![Op::drop_returns(2)]);
    "i" "( -- index )" "The index of the innermost loop." DO .ops(|_| vec![Op::pick_return(0)]);
    "i'" "( -- limit )" "Its limit." [": f 3 2 do i' . loop ;  f" => "3"]
        .ops(|_| vec![Op::pick_return(1)]);
    "delta-i" "( -- u )" "How far the index is from the limit."
        [": f 3 1 do delta-i . loop ;  f" => "2 1"]
        .source("i' i -");
    "j" "( -- index )" "The index of the loop around it." NESTED .ops(|_| vec![Op::pick_return(2)]);
    "k" "( -- index )" "The index of the loop around that." NESTED
        .ops(|_| vec![Op::pick_return(4)]);
}

/// `enters` compares the limit with the start.
fn open(vm: &mut Vm, enters: Option<&str>) -> Result<()> {
    open_with_stride(vm, enters, None)
}

/// `limits` turns `( addr bytes stride )` into `( limit start step )`.
fn open_over_memory(vm: &mut Vm, limits: &str, enters: &str) -> Result<()> {
    library::append(vm, limits)?;
    let builder = &mut definition(vm)?.builder;
    let stride = builder.new_local();
    builder.emit(Op::SetLocal(stride));
    open_with_stride(vm, Some(enters), Some(stride))
}

fn open_with_stride(vm: &mut Vm, enters: Option<&str>, stride: Option<u32>) -> Result<()> {
    library::append(vm, "2>r")?;
    if let Some(enters) = enters {
        library::append(vm, "2r@")?;
        library::append(vm, enters)?;
        leave(vm, |open| Op::Branch(Test::Zero, open))?;
    }
    let head = definition(vm)?.builder.label();
    push_mark_with_stride(vm, Role::Do, head as usize, stride)
}

/// Without code for the `step`, the loop takes the one that it was opened with.
fn close(vm: &mut Vm, step: Option<&str>) -> Result<()> {
    let head = pop_mark(vm, Role::Do, "do")?;
    let step = match (step, head.stride) {
        (Some(step), _) => step,
        (None, Some(stride)) => {
            definition(vm)?.builder.emit(Op::Local(stride));
            ADD_STEP
        }
        (None, None) => ADD_ONE,
    };
    library::append(vm, step)?;
    definition(vm)?.builder.emit(Op::Branch(Test::NonZero, head.position as u32));
    // The jump that skips the whole loop comes just before its head.
    land(vm, head.position.saturating_sub(1), &head)?;
    definition(vm).map(|it| it.builder.emit(Op::drop_returns(2)))
}

/// Resolves each `leave` from position `first` on, in the structure that `opening` marks.
fn land(vm: &mut Vm, first: usize, opening: &Mark) -> Result<()> {
    let this = definition(vm)?;
    while let Some(jump) = this.leaves.pop_if(|&mut jump| jump >= first) {
        this.builder.resolve(jump);
        this.locals.join(opening.local, true);
    }
    Ok(())
}

fn leave(vm: &mut Vm, jump: fn(u32) -> Op) -> Result<()> {
    let this = definition(vm)?;
    this.leaves.push(this.builder.forward(jump));
    Ok(())
}
