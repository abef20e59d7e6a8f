//! Words that only rearrange the three stacks.

use davit_runtime::ir::{Op, Shuffle, StackId};
use davit_runtime::vm::Stack;
use davit_runtime::{Result, Vm};

use super::Examples;
use crate::forth_words;

pub const TO_FLOATS: Op = Op::Move { from: StackId::Data, to: StackId::Float };
pub const FROM_FLOATS: Op = Op::Move { from: StackId::Float, to: StackId::Data };

const fn data(take: u8, order: &[u8]) -> Shuffle {
    Shuffle::new(StackId::Data, take, order)
}

const fn floats(take: u8, order: &[u8]) -> Shuffle {
    Shuffle::new(StackId::Float, take, order)
}

const RETURN: Examples = &[(": f 1 2 >r . r@ . r> . ;  f", "1 2 2")];
const RETURN_PAIR: Examples = &[(": f 1 2 2>r 2r@ . . 2r> . . ;  f", "2 1 2 1")];
const RETURN_MANY: Examples = &[(": f 7 8 2 n>r 9 . nr> . . . ;  f", "9 2 8 7")];
const RETURN_FLOAT: Examples = &[(": f 2e f>r fr@ fr> f* f. ;  f", "4.")];

forth_words! { "Stacks":
    "dup" "( a -- a a )" "Copies the top item." ["1 dup .s" => "<2> 1 1"]
        .shuffle(data(1, &[0, 0]));
    "drop" "( a -- )" "Discards the top item." ["1 2 drop .s" => "<1> 1"] .shuffle(data(1, &[]));
    "swap" "( a b -- b a )" "Exchanges the top two items." ["1 2 swap .s" => "<2> 2 1"]
        .shuffle(data(2, &[1, 0]));
    "over" "( a b -- a b a )" "Copies the second item." ["1 2 over .s" => "<3> 1 2 1"]
        .shuffle(data(2, &[0, 1, 0]));
    "nip" "( a b -- b )" "Discards the second item." ["1 2 nip .s" => "<1> 2"]
        .shuffle(data(2, &[1]));
    "tuck" "( a b -- b a b )" "Copies the top item below the second."
        ["1 2 tuck .s" => "<3> 2 1 2"] .shuffle(data(2, &[1, 0, 1]));
    "rot" "( a b c -- b c a )" "Brings the third item to the top."
        ["1 2 3 rot .s" => "<3> 2 3 1"] .shuffle(data(3, &[1, 2, 0]));
    "-rot" "( a b c -- c a b )" "Sinks the top item to third place."
        ["1 2 3 -rot .s" => "<3> 3 1 2"] .shuffle(data(3, &[2, 0, 1]));
    "2dup" "( a b -- a b a b )" "Copies the top pair." ["1 2 2dup .s" => "<4> 1 2 1 2"]
        .shuffle(data(2, &[0, 1, 0, 1]));
    "2drop" "( a b -- )" "Discards the top pair." ["1 2 3 2drop .s" => "<1> 1"]
        .shuffle(data(2, &[]));
    "2swap" "( a b c d -- c d a b )" "Exchanges the top two pairs."
        ["1 2 3 4 2swap .s" => "<4> 3 4 1 2"] .shuffle(data(4, &[2, 3, 0, 1]));
    "2over" "( a b c d -- a b c d a b )" "Copies the second pair."
        ["1 2 3 4 2over .s" => "<6> 1 2 3 4 1 2"] .shuffle(data(4, &[0, 1, 2, 3, 0, 1]));
    "2nip" "( a b c d -- c d )" "Discards the second pair." ["1 2 3 4 2nip .s" => "<2> 3 4"]
        .shuffle(data(4, &[2, 3]));
    "2tuck" "( a b c d -- c d a b c d )" "Copies the top pair below the second."
        ["1 2 3 4 2tuck .s" => "<6> 3 4 1 2 3 4"] .shuffle(data(4, &[2, 3, 0, 1, 2, 3]));
    "2rot" "( a b c d e f -- c d e f a b )" "Brings the third pair to the top."
        ["1 2 3 4 5 6 2rot .s" => "<6> 3 4 5 6 1 2"] .shuffle(data(6, &[2, 3, 4, 5, 0, 1]));
    "pick" "( xu .. x0 u -- xu .. x0 xu )" "Copies the item u places down."
        ["7 8 9 2 pick ." => "7"]
        .on_stack(pick);
    "roll" "( xu .. x0 u -- .. x0 xu )" "Brings the item u places down to the top."
        ["1 2 3 4 3 roll .s" => "<4> 2 3 4 1"]
        .on_stack(roll_cells);
    "depth" "( -- n )" "The number of items on the stack." ["7 8 depth ." => "2"]
        .on_stack(|vm| vm.push(vm.stack.len() as i64));
    "clearstack" "( .. -- )" "Empties the stack." ["1 2 clearstack depth ." => "0"]
        .on_stack(|vm| vm.stack.replace(&[]));
    "clearstacks" "( .. -- ) ( F: .. -- )" "Empties the stack and the float stack."
        ["1 2e clearstacks fdepth ." => "0"]
        .on_stack(|vm| vm.stack.replace(&[]).and(vm.floats.replace(&[])));

    ">r" "( x -- ) ( R: -- x )" "Moves an item to the return stack." RETURN
        .ops(|_| vec![Op::TO_R]);
    "r>" "( -- x ) ( R: x -- )" "Moves an item back from the return stack." RETURN
        .ops(|_| vec![Op::R_FROM]);
    "r@" "( -- x ) ( R: x -- x )" "Copies the top of the return stack." RETURN
        .ops(|_| vec![Op::pick_return(0)]);
    "rdrop" "( -- ) ( R: x -- )" "Discards the top of the return stack."
        [": f 1 >r 2 >r rdrop r> . ;  f" => "1"] .ops(|_| vec![Op::drop_returns(1)]);
    "2>r" "( a b -- ) ( R: -- a b )" "Moves a pair to the return stack." RETURN_PAIR
        .ops(|_| vec![Op::SWAP, Op::TO_R, Op::TO_R]);
    "2r>" "( -- a b ) ( R: a b -- )" "Moves a pair back." RETURN_PAIR
        .ops(|_| vec![Op::R_FROM, Op::R_FROM, Op::SWAP]);
    "2r@" "( -- a b ) ( R: a b -- a b )" "Copies the top pair of the return stack."
        RETURN_PAIR .ops(|_| vec![Op::pick_return(1), Op::pick_return(0)]);
    "2rdrop" "( -- ) ( R: a b -- )" "Discards the top pair of the return stack."
        [": f 1 >r 2 3 2>r 2rdrop r> . ;  f" => "1"] .ops(|_| vec![Op::drop_returns(2)]);
    "n>r" "( .. n -- ) ( R: -- .. n )" "Moves n items and their count to the return stack."
        RETURN_MANY .control(None, |vm| move_counted(&mut vm.stack, &mut vm.returns));
    "nr>" "( -- .. n ) ( R: .. n -- )" "Moves them back."
        RETURN_MANY .control(None, |vm| move_counted(&mut vm.returns, &mut vm.stack));

    "fdup" "( F: a -- a a )" "Copies the top float." ["1e fdup f. f." => "1. 1."]
        .shuffle(floats(1, &[0, 0]));
    "fdrop" "( F: a -- )" "Discards the top float." ["1e 2e fdrop f." => "1."]
        .shuffle(floats(1, &[]));
    "fswap" "( F: a b -- b a )" "Exchanges the top two floats." ["1e 2e fswap f. f." => "1. 2."]
        .shuffle(floats(2, &[1, 0]));
    "fover" "( F: a b -- a b a )" "Copies the second float." ["1e 2e fover f." => "1."]
        .shuffle(floats(2, &[0, 1, 0]));
    "frot" "( F: a b c -- b c a )" "Brings the third float to the top." ["1e 2e 3e frot f." => "1."]
        .shuffle(floats(3, &[1, 2, 0]));
    "fnip" "( F: a b -- b )" "Discards the second float." ["1e 2e fnip f. fdepth ." => "2. 0"]
        .shuffle(floats(2, &[1]));
    "ftuck" "( F: a b -- b a b )" "Copies the top float below the second."
        ["1e 2e ftuck f. f. f." => "2. 1. 2."] .shuffle(floats(2, &[1, 0, 1]));
    "fpick" "( u -- ) ( F: ru .. r0 -- ru .. r0 ru )" "Copies the float u places down."
        ["1e 2e 1 fpick f." => "1."]
        .on_stack(pick_float);
    "fdepth" "( -- n )" "The number of items on the float stack." ["1e fdepth ." => "1"]
        .on_stack(|vm| vm.push(vm.floats.len() as i64));
    "f>r" "( F: r -- ) ( R: -- r )" "Moves a float to the return stack." RETURN_FLOAT
        .ops(|_| vec![FROM_FLOATS, Op::TO_R]);
    "fr>" "( F: -- r ) ( R: r -- )" "Moves a float back." RETURN_FLOAT
        .ops(|_| vec![Op::R_FROM, TO_FLOATS]);
    "fr@" "( F: -- r ) ( R: r -- r )" "Copies a float from the return stack."
        RETURN_FLOAT .ops(|_| vec![Op::pick_return(0), TO_FLOATS]);
}

/// `pick`
fn pick(vm: &mut Vm) -> Result<()> {
    let depth = vm.pop::<i64>()?;
    vm.push(vm.stack.peek(depth as usize)?)
}

/// `roll`
fn roll_cells(vm: &mut Vm) -> Result<()> {
    let depth = vm.pop::<i64>()?;
    roll(&mut vm.stack, depth as usize, 1)
}

/// `fpick`
fn pick_float(vm: &mut Vm) -> Result<()> {
    let depth = vm.pop::<i64>()?;
    vm.floats.push(vm.floats.peek(depth as usize)?)
}

/// Brings to the top the group of `width` items that lies `depth` groups down.
pub fn roll(stack: &mut Stack, depth: usize, width: usize) -> Result<()> {
    let count = stack.last(depth.saturating_add(1).saturating_mul(width))?.len();
    let start = stack.len() - count;
    stack.as_mut_slice()[start..].rotate_left(width);
    Ok(())
}

fn move_counted(from: &mut Stack, to: &mut Stack) -> Result<()> {
    let count = from.last((from.peek(0)?.bits() as usize).saturating_add(1))?.len();
    to.extend(from.split_off(from.len() - count))
}
