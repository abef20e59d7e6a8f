//! Branches and loops. Each also works at top level, where it runs once it is closed.

use std::cmp::Ordering;

use davit_runtime::ir::{Catches, Op, Test};
use davit_runtime::value::number;
use davit_runtime::{Error, Primitive, Result, Value, Vm, Vocabulary};

use super::{arithmetic, logic};
use crate::builder::Builder;
use crate::languages::davit::scope::{self, Structure, close_structure, current};
use crate::languages::davit::session;

const IF: &[(&str, &str)] = &[("2 3 < if 'less' else 'more' then .", "less")];
const WHILE: &[(&str, &str)] = &[("8 begin dup 1 > while 2 div repeat .", "1")];
const DO: &[(&str, &str)] = &[("3 1 do i . loop", "1\n2")];
const CASE: &[(&str, &str)] =
    &[("2 case 1 of 'one' endof 2 of 'two' endof drop 'many' endcase .", "two")];
const EXIT: &[(&str, &str)] =
    &[(": first-odd 9 2 do i odd? if i unloop exit then loop nil ;  first-odd .", "3")];

pub static WORDS: Vocabulary = Vocabulary {
    title: "Control",
    words: &[
        Primitive::new("if", "( flag -- )", "Runs what follows if the flag is true.")
            .examples(IF)
            .syntax(|vm| open_branch(vm, "if")),
        Primitive::new("else", "( -- )", "Starts the part that runs if the flag was false.")
            .examples(IF)
            .syntax(|vm| open_alternative(vm, "else", "if")),
        Primitive::new("then", "( -- )", "Ends an `if`.")
            .examples(IF)
            .syntax(|vm| end(vm, "then", &["if", "else"], |_, _| {})),
        Primitive::new("begin", "( -- )", "Starts a loop that `until`, `repeat` or `again` ends.")
            .examples(WHILE)
            .syntax(|vm| {
                let scope = current(vm)?;
                let head = scope.builder.label();
                scope.open_structure("begin", Vec::new(), head)
            }),
        Primitive::new("while", "( flag -- )", "Leaves a `begin` loop if the flag is false.")
            .examples(WHILE)
            .syntax(|vm| {
                let mut begin = close_structure(vm, "while", &["begin"])?;
                let scope = current(vm)?;
                begin.exits.push(scope.builder.forward(if_false));
                scope.structures.push(begin);
                Ok(())
            }),
        Primitive::new("repeat", "( -- )", "Goes back to `begin`.").examples(WHILE).syntax(|vm| {
            end(vm, "repeat", &["begin"], |builder, it| builder.emit(Op::Jump(it.place)))
        }),
        Primitive::new("until", "( flag -- )", "Goes back to `begin` if the flag is false.")
            .examples(&[("1 begin 3 * dup 20 > until .", "27")])
            .syntax(|vm| {
                end(vm, "until", &["begin"], |builder, it| builder.emit(if_false(it.place)))
            }),
        Primitive::new("again", "( -- )", "Goes back to `begin`; `exit` or `leave` ends the loop.")
            .examples(&[(": f begin 2 * dup 9 > if exit then again ;  1 f .", "16")])
            .syntax(|vm| {
                end(vm, "again", &["begin"], |builder, it| builder.emit(Op::Jump(it.place)))
            }),
        Primitive::new(
            "do",
            "( limit start -- )",
            "Loops while the index is below the limit, so perhaps never.",
        )
        .examples(DO)
        .syntax(|vm| {
            let scope = current(vm)?;
            scope.builder.emit_all([Op::SWAP, Op::TO_R, Op::TO_R]);
            scope.builder.emit_all(index_test("<"));
            let skip = scope.builder.forward(if_false);
            let head = scope.builder.label();
            scope.open_structure("do", vec![skip], head)
        }),
        Primitive::new("loop", "( -- )", "Adds 1 to the index and goes back to `do`.")
            .examples(DO)
            .syntax(|vm| {
                current(vm)?.builder.emit(Op::int(1));
                end_counted_loop(vm, "loop")
            }),
        Primitive::new(
            "+loop",
            "( step -- )",
            "Adds a step to the index. A negative literal or constant step counts down to the \
             limit, inclusive.",
        )
        .examples(&[("7 0 do i . 3 +loop", "0\n3\n6"), ("1 3 do i . -1 +loop", "3\n2\n1")])
        .syntax(|vm| end_counted_loop(vm, "+loop")),
        Primitive::new(
            "leave",
            "( -- )",
            "Ends the innermost `do` loop at once, or the innermost `begin` loop if there is \
             none.",
        )
        .examples(&[("9 0 do i 2 = if leave then i . loop", "0\n1")])
        .syntax(|vm| {
            let scope = current(vm)?;
            let innermost = |opener| scope.structures.iter().rposition(|it| it.opener == opener);
            let at = innermost("do")
                .or(innermost("begin"))
                .ok_or_else(|| Error::syntax("`leave` is not inside a loop"))?;
            scope.structures[at].exits.push(scope.builder.forward(Op::Jump));
            Ok(())
        }),
        Primitive::new(
            "i",
            "( -- index )",
            "The index of the innermost loop: the top of the return stack.",
        )
        .examples(DO)
        .syntax(|vm| loop_index(vm, 0)),
        Primitive::new("j", "( -- index )", "The index of the loop around the innermost.")
            .examples(&[("3 2 do 6 5 do [ j i ] . loop loop", "[ 2 5 ]")])
            .syntax(|vm| loop_index(vm, 1)),
        Primitive::new("unloop", "( -- )", "Discards the state of one loop, before an `exit`.")
            .examples(EXIT)
            .syntax(|vm| {
                let scope = current(vm)?;
                scope.unlooped += 1;
                scope.builder.emit(Op::drop_returns(2));
                Ok(())
            }),
        Primitive::new(
            "exit",
            "( -- )",
            "Leaves the word or quotation, and any loops that are open in it.",
        )
        .examples(EXIT)
        .syntax(|vm| {
            let scope = current(vm)?;
            let left = scope.open_loops().saturating_sub(std::mem::take(&mut scope.unlooped));
            scope
                .builder
                .emit_all(std::iter::repeat_n(Op::drop_returns(2), left).chain([Op::Return]));
            Ok(())
        }),
        Primitive::new("case", "( x -- x )", "Starts a choice between values.")
            .examples(CASE)
            .syntax(|vm| current(vm)?.open_structure("case", Vec::new(), 0)),
        Primitive::new(
            "of",
            "( x y -- | x )",
            "If the two are equal, drops both and runs up to `endof`.",
        )
        .examples(CASE)
        .syntax(|vm| {
            let case = close_structure(vm, "of", &["case"])?;
            current(vm)?.structures.push(case);
            current(vm)?.builder.emit_all([Op::OVER, logic::WORDS.op("=")]);
            open_branch(vm, "of")?;
            current(vm).map(|scope| scope.builder.emit(Op::DROP))
        }),
        Primitive::new("endof", "( -- )", "Goes on after `endcase`.").examples(CASE).syntax(|vm| {
            let of = close_structure(vm, "endof", &["of"])?;
            let mut case = close_structure(vm, "endof", &["case"])?;
            let scope = current(vm)?;
            case.exits.push(scope.builder.forward(Op::Jump));
            resolve(&mut scope.builder, &of);
            scope.structures.push(case);
            Ok(())
        }),
        Primitive::new(
            "endcase",
            "( -- )",
            "Ends a `case`. A value that matched nothing stays on the stack.",
        )
        .examples(CASE)
        .syntax(|vm| end(vm, "endcase", &["case"], |_, _| {})),
        Primitive::new("(try)", "( -- )", "An error between here and `(failed)` goes on there.")
            .syntax(|vm| open_region(vm, Catches::Error))
            .hidden(),
        Primitive::new("(catch)", "( -- )", "`(try)`, for a handler of what was thrown.")
            .syntax(|vm| open_region(vm, Catches::Payload))
            .hidden(),
        Primitive::new("(protect)", "( -- )", "`(try)`, for a handler that throws the error on.")
            .syntax(|vm| open_region(vm, Catches::ToRethrow))
            .hidden(),
        Primitive::new(
            "(failed)",
            "( -- error )",
            "Like `else`: what follows, up to `then`, handles the error.",
        )
        .syntax(|vm| {
            current(vm)?.builder.emit(Op::EndTry);
            open_alternative(vm, "(failed)", "(try)")
        })
        .hidden(),
    ],
};

fn if_false(target: u32) -> Op {
    Op::Branch(Test::False, target)
}

fn index_test(comparison: &str) -> [Op; 3] {
    [Op::pick_return(0), Op::pick_return(1), logic::WORDS.op(comparison)]
}

fn resolve(builder: &mut Builder, structure: &Structure) {
    structure.exits.iter().for_each(|&jump| _ = builder.resolve(jump));
}

fn open_branch(vm: &mut Vm, opener: &'static str) -> Result<()> {
    let scope = current(vm)?;
    let skip = scope.builder.forward(if_false);
    scope.open_structure(opener, vec![skip], 0)
}

fn open_region(vm: &mut Vm, catches: Catches) -> Result<()> {
    let scope = current(vm)?;
    let handler = scope.builder.forward(|handler| Op::Try(catches, handler));
    scope.open_structure("(try)", vec![handler], 0)
}

fn open_alternative(vm: &mut Vm, name: &str, opener: &str) -> Result<()> {
    let first = close_structure(vm, name, &[opener])?;
    let scope = current(vm)?;
    let skip = scope.builder.forward(Op::Jump);
    resolve(&mut scope.builder, &first);
    scope.open_structure("else", vec![skip], 0)
}

/// Closes a structure: compiles its `last` ops, then lands its exits.
fn end(
    vm: &mut Vm,
    closer: &str,
    openers: &[&str],
    last: impl FnOnce(&mut Builder, &Structure),
) -> Result<()> {
    let structure = close_structure(vm, closer, openers)?;
    let builder = &mut current(vm)?.builder;
    last(builder, &structure);
    resolve(builder, &structure);
    Ok(())
}

/// The test is compiled twice, at `do` and here, so that a turn takes one branch.
fn end_counted_loop(vm: &mut Vm, closer: &str) -> Result<()> {
    end(vm, closer, &["do"], |builder, structure| {
        let is_negative = |step| number::compare(step, Value::Int(0)) == Some(Ordering::Less);
        let descends = matches!(builder.last(), Some(Op::Lit(step)) if is_negative(step));
        let test = index_test(if descends { ">=" } else { "<" });
        builder.replace(structure.exits[0] - 1, test[2]);
        builder.emit_all([Op::R_FROM, arithmetic::WORDS.op("+"), Op::TO_R]);
        builder.emit_all(test);
        builder.emit(Op::Branch(Test::True, structure.place));
    })?;
    current(vm).map(|scope| scope.builder.emit(Op::drop_returns(2)))
}

/// The index `outward` loops out from here. A quotation captures it from the scope whose
/// loop it is.
fn loop_index(vm: &mut Vm, outward: usize) -> Result<()> {
    current(vm)?;
    let scopes = &mut session(vm).scopes;
    let loops = scopes
        .iter()
        .enumerate()
        .rev()
        .flat_map(|(level, scope)| (0..scope.open_loops()).map(move |at| (level, 2 * at)));
    let (level, depth) = { loops }.nth(outward).unwrap_or((scopes.len() - 1, outward));
    scopes[level].builder.emit(Op::pick_return(depth as u32));
    if level + 1 < scopes.len() {
        let slot = scopes[level].builder.new_local();
        scopes[level].builder.emit(Op::SetLocal(slot));
        let captured = scope::capture(&mut scopes[level..], slot);
        current(vm)?.builder.emit(Op::Local(captured));
    }
    Ok(())
}
