//! Conditionals, loops and iterators, as branches around calls.
//!
//! A function written in place is kept in a local of its own, which is how the optimiser
//! knows what is called. A loop's position is in locals too, so a fork has its own.

use davit_runtime::Value;
use davit_runtime::ir::{Op, Test};

use super::builtins::NIP;
use super::{Compiler, op};
use crate::js::HOLE;
use crate::languages::fjs::syntax::{Form, Term};

const UNDEFINED: Op = Op::Lit(Value::Undefined);
/// An `if` further than this from a function is not expected to be the one that calls it.
const LONGEST_CONDITION: usize = 40;

/// The functions that were written just before the term being compiled.
#[derive(Default)]
pub struct Literals {
    /// How many are certainly the top items.
    pub on_top: usize,
    /// Pushes the one that the next `if` will probably find beneath its condition.
    before_if: Option<Op>,
}

/// A function that has been taken off the stack.
#[derive(Clone, Copy)]
struct Callee {
    push: Op,
    is_literal: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Iteration {
    Each,
    Map,
    Filter,
    Reduce,
    ReduceFrom,
}

impl Compiler<'_, '_> {
    /// `closure` makes the function, and `following` are the terms after it.
    pub fn push_function(&mut self, closure: Vec<Op>, following: &[Term]) {
        let frame = &mut self.scope.frame;
        let mut nearby = (following.iter().take(LONGEST_CONDITION))
            .take_while(|term| !matches!(term.form, Form::Function(_) | Form::Assign(_)));
        self.literals.on_top += 1;
        if !nearby.any(|term| matches!(term.form, Form::Name("if", None))) {
            return frame.give(closure);
        }
        // Nobody compares the body of a conditional, so one that captures nothing can be shared.
        let push = if let [Op::Closure(word)] = closure[..] {
            Op::Lit(Value::Quot(word.token(&self.vm.heap)))
        } else {
            let slot = frame.code.new_local();
            frame.emit(closure.into_iter().chain([Op::SetLocal(slot)]));
            Op::Local(slot)
        };
        frame.give([push]);
        self.literals.before_if = Some(push);
    }

    /// Compiles the word, if it is one of these.
    pub fn control(&mut self, name: &str) -> bool {
        match name {
            "if" => {
                let (condition, body) = (self.callee("test"), self.callee("body"));
                self.conditional(condition, body);
            }
            "doif" => {
                let (body, condition) = (self.callee("body"), self.callee("test"));
                self.conditional(condition, body);
            }
            "while" => {
                let (test, body) = (self.callee("test"), self.callee("body"));
                self.while_loop(test, body);
            }
            "dowhile" => {
                let (body, test) = (self.callee("body"), self.callee("test"));
                self.while_loop(test, body);
            }
            "repeat" => self.repeat_loop(),
            "each" => self.iterate(Iteration::Each),
            "map" => self.iterate(Iteration::Map),
            "filter" => self.iterate(Iteration::Filter),
            "reduce" => self.iterate(Iteration::Reduce),
            "(reduce-from)" => self.iterate(Iteration::ReduceFrom),
            _ => return false,
        }
        true
    }

    fn callee(&mut self, scratch: &'static str) -> Callee {
        let (frame, is_literal) = (&mut self.scope.frame, self.literals.on_top > 0);
        self.literals.on_top -= usize::from(is_literal);
        frame.take();
        let slot = if is_literal { frame.code.new_local() } else { frame.scratch(scratch) };
        frame.emit([Op::SetLocal(slot)]);
        Callee { push: Op::Local(slot), is_literal }
    }

    /// Calls it on the whole stack.
    fn call(&mut self, callee: Callee) {
        self.scope.frame.call(UNDEFINED, callee.ops(), None);
    }

    fn conditional(&mut self, condition: Callee, body: Callee) {
        let expected = self.literals.before_if.take().filter(|_| !body.is_literal);
        if condition.is_literal {
            self.call(condition);
        } else {
            self.scope.frame.emit([condition.push]);
            self.evaluate(UNDEFINED, None);
        }
        let frame = &mut self.scope.frame;
        frame.take();
        frame.emit([op("(truthy)")]);
        let skipped = frame.branch(Test::False);
        let done = expected.map(|push| {
            frame.emit([body.push, push, op("(===)")]);
            let other = frame.branch(Test::False);
            frame.call(UNDEFINED, [push, Op::Exec], None);
            frame.seldom(other)
        });
        self.call(body);
        done.into_iter().chain([skipped]).for_each(|path| self.scope.frame.join(path));
    }

    fn while_loop(&mut self, test: Callee, body: Callee) {
        let head = self.scope.frame.begin_loop();
        self.call(test);
        self.scope.frame.take();
        self.scope.frame.emit([op("(truthy)")]);
        let exit = self.scope.frame.branch(Test::False);
        self.call(body);
        self.scope.frame.end_loop(head, exit);
    }

    fn repeat_loop(&mut self) {
        let body = self.callee("body");
        let head = self.scope.frame.begin_loop();
        self.call(body);
        let frame = &mut self.scope.frame;
        frame.take();
        frame.emit([Op::Lit(Value::Bool(false)), op("(===)")]);
        let exit = frame.branch(Test::True);
        frame.end_loop(head, exit);
    }

    /// The result builds up in a local: the running value, or the entries kept so far.
    fn iterate(&mut self, iteration: Iteration) {
        use Iteration::*;
        let body = self.callee("body");
        let frame = &mut self.scope.frame;
        frame.take();
        frame.emit([op("(entries)")]);
        let [size, values, keys] = ["size", "values", "keys"].map(|name| frame.keep(name));
        match iteration {
            ReduceFrom => frame.take_or(HOLE),
            Each | Reduce => frame.emit([Op::Lit(HOLE)]),
            Map | Filter => frame.emit([Op::List(0)]),
        }
        let result = frame.keep("result");
        frame.emit([Op::int(0)]);
        let index = frame.keep("index");

        let head = frame.begin_loop();
        frame.emit([index, size, op("(count<)")]);
        let exit = frame.branch(Test::Zero);
        frame.emit([values, index, op("(item)")]);
        let mut stopped = None;
        match iteration {
            Each => {
                frame.emit([UNDEFINED, Op::int(1), keys, Op::Lit(Value::Nil), op("(===)")]);
                let is_array = frame.branch(Test::True);
                frame.emit([Op::DROP, keys, index, op("(item)"), Op::SWAP, Op::int(2)]);
                frame.join(is_array);
                frame.call_for_top(body.ops());
                frame.emit([Op::Lit(Value::Bool(false)), op("(===)")]);
                stopped = Some(frame.branch(Test::True));
            }
            Map | Filter => {
                frame.emit([Op::DUP, UNDEFINED, Op::int(1)]);
                frame.call_for_top(body.ops());
                let entry = if iteration == Map { NIP } else { op("(filtered)") };
                frame.emit([entry, result, index, op("(record)")]);
                frame.keep("result");
            }
            Reduce | ReduceFrom => {
                frame.emit([result, op("(hole?)")]);
                let is_first = frame.branch(Test::True);
                frame.emit([result, UNDEFINED, Op::int(2)]);
                frame.call_for_top(body.ops());
                frame.join(is_first);
                frame.keep("result");
            }
        }
        frame.emit([index, Op::int(1), op("(count+)")]);
        frame.keep("index");
        frame.end_loop(head, exit);

        stopped.into_iter().for_each(|path| frame.join(path));
        match iteration {
            Each => {}
            Map | Filter => frame.give([keys, result, op("(collect)")]),
            Reduce | ReduceFrom => frame.give([result, op("(reduced)")]),
        }
    }
}

impl Callee {
    fn ops(self) -> impl Iterator<Item = Op> {
        let check = (!self.is_literal).then(|| op("(callable)"));
        [self.push].into_iter().chain(check).chain([Op::Exec])
    }
}
