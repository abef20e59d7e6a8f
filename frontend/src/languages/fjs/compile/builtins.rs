//! Built-in words as plain instructions, for when the stack holds their operands.
//!
//! The function in `words::builtins` is the definition, and runs when it does not.

use davit_runtime::ir::{Op, Test};
use davit_runtime::{Primitive, Result};

use super::{Compiler, op};
use crate::languages::fjs::syntax::Limit;
use crate::languages::fjs::{library_word, words};

pub const NIP: Op = Op::shuffle(2, &[1]);

enum Shortcut {
    /// Inputs, outputs and instructions.
    Ops(u32, u32, Vec<Op>),
    /// Keeps the top of two items if its truth passes the test, or else the other.
    Choice(Test),
}

/// The first operand is the top item, where an instruction takes its last.
fn shortcut(name: &str) -> Option<Shortcut> {
    let binary = |name| (2, 1, vec![Op::SWAP, op(name)]);
    let (inputs, outputs, ops) = match name {
        "and" => return Some(Shortcut::Choice(Test::False)),
        "or" => return Some(Shortcut::Choice(Test::True)),
        "dup" => (1, 2, vec![Op::DUP]),
        "drop" => (1, 0, vec![Op::DROP]),
        "swap" => (2, 2, vec![Op::SWAP]),
        "over" => (2, 3, vec![Op::OVER]),
        "rot" => (3, 3, vec![Op::shuffle(3, &[1, 2, 0])]),
        "+" | "-" | "*" | "/" | "<" | ">" | "<=" | ">=" => binary(&format!("({name})")),
        "=" => binary("(===)"),
        "not=" => binary("(!==)"),
        "truthy" => (1, 1, vec![op("(truthy)")]),
        "not" => (1, 1, vec![op("(truthy)"), op("(!)")]),
        "[]" => (0, 1, vec![Op::List(0)]),
        "{}" => (0, 1, vec![Op::List(0), op("(object)")]),
        "get" => binary("(get)"),
        "set" => (3, 1, vec![Op::shuffle(3, &[0, 2, 1, 0]), op("(set)")]),
        "." => (1, 0, vec![op("(print)")]),
        _ => return None,
    };
    Some(Shortcut::Ops(inputs, outputs, ops))
}

impl Compiler<'_, '_> {
    pub fn builtin(&mut self, primitive: &'static Primitive, limit: Limit) -> Result<()> {
        if limit.is_none() && self.control(primitive.name) {
            return Ok(());
        }
        let callee = match primitive.op() {
            Some(op) => op,
            None => Op::Call(library_word(self.vm, primitive.name)?),
        };
        let (this, frame) = (words::no_receiver(limit.is_some()), &mut self.scope.frame);
        let short = match shortcut(primitive.name).filter(|_| limit.is_none()) {
            None => {
                frame.call(this, [callee], limit);
                None
            }
            Some(Shortcut::Ops(inputs, outputs, ops)) => {
                let short = frame.unless_holding(inputs);
                frame.emit(ops);
                frame.count(inputs, outputs);
                short
            }
            Some(Shortcut::Choice(test)) => {
                let short = frame.unless_holding(2);
                frame.emit([Op::DUP, op("(truthy)")]);
                let decided = frame.branch(test);
                frame.emit([Op::SWAP]);
                frame.join(decided);
                frame.emit([NIP]);
                frame.count(2, 1);
                short
            }
        };
        if let Some(short) = short {
            let done = frame.seldom(short);
            frame.call(this, [callee], None);
            frame.join(done);
        }
        Ok(())
    }
}
