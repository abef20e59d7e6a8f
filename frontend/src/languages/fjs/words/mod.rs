//! The built-in words, and the instructions that compiled code is made of.
//!
//! Every function is called as `( arguments… this n -- results… m )`; see `compile::frame`.

pub mod builtins;
pub mod callbacks;
pub mod control;
pub mod internal;
pub mod iteration;

use davit_runtime::ir::Op;
use davit_runtime::{Primitive, Result, Value, Vm};

/// The visible word of that name.
pub fn builtin(name: &str) -> Option<&'static Primitive> {
    let words = [&builtins::WORDS, &control::WORDS, &callbacks::WORDS].map(|it| it.words);
    words.into_iter().flatten().find(|word| word.name == name && !word.hidden)
}

/// A call with no receiver says in its place whether it has a `<`, since that changes what a
/// built-in word means, also when it is called through a variable.
pub fn no_receiver(is_counted: bool) -> Op {
    Op::Lit(Value::Bool(is_counted))
}

/// A call of a function that is written in Rust.
pub struct Call {
    pub this: Value,
    /// Top first.
    pub arguments: Vec<Value>,
    /// How many more were passed, and are still on the stack.
    untaken: usize,
}

impl Call {
    /// Takes every argument off the stack.
    pub fn take_all(vm: &mut Vm) -> Result<Self> {
        Self::take(vm, usize::MAX)
    }

    /// Takes at most `usual` arguments, unless the call is counted.
    pub fn take(vm: &mut Vm, usual: usize) -> Result<Self> {
        let (passed, this) = (vm.pop::<i64>()? as usize, vm.pop::<Value>()?);
        let taken = if this.is(Value::Bool(true)) { passed } else { passed.min(usual) };
        let arguments = vm.stack.last(taken)?.iter().rev().copied().collect();
        vm.stack.truncate(vm.stack.len() - taken);
        Ok(Self { this, arguments, untaken: passed - taken })
    }

    pub fn is_counted(&self) -> bool {
        self.this.is(Value::Bool(true))
    }

    /// Undefined if there are too few.
    pub fn at(&self, index: usize) -> Value {
        self.arguments.get(index).copied().unwrap_or(Value::Undefined)
    }

    /// The argument, unless it is absent or undefined.
    pub fn given(&self, index: usize) -> Option<Value> {
        Some(self.at(index)).filter(|it| !matches!(it, Value::Undefined))
    }

    /// The arguments from `index` on.
    pub fn from(&self, index: usize) -> &[Value] {
        self.arguments.get(index..).unwrap_or_default()
    }

    /// Ends the call with these results, top first.
    pub fn leave(&self, vm: &mut Vm, results: &[Value]) -> Result<()> {
        vm.stack.extend(results.iter().rev().copied())?;
        vm.push((self.untaken + results.len()) as i64)
    }
}
