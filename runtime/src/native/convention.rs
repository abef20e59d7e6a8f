//! How native code calls a version, and how it finds the version of a word that it holds.

use std::cell::Cell;
use std::mem::offset_of;

use crate::heap::Trace;
use crate::ir::Effect;
use crate::value::TypeSet;

/// What travels in registers. A version returns a status before its results; see [`super::abi`].
#[derive(Clone, Debug, PartialEq, Trace)]
pub struct Convention {
    /// The closure comes before the arguments.
    pub takes_closure: bool,
    /// Deepest first. Each has one tag, and is passed as a payload, or else is anything.
    pub arguments: Vec<TypeSet>,
    pub float_arguments: usize,
    pub results: usize,
    pub float_results: usize,
}

/// The lowest bit of a key.
const KEY_IS_SET: u8 = 1;

impl Convention {
    /// That of the versions whose arguments and results are on the stacks in memory.
    pub const ON_STACK: Self = Self {
        takes_closure: true,
        arguments: Vec::new(),
        float_arguments: 0,
        results: 0,
        float_results: 0,
    };

    pub fn new(takes_closure: bool, arguments: Vec<TypeSet>, effect: Effect) -> Self {
        Self {
            takes_closure,
            arguments,
            float_arguments: effect.float_inputs,
            results: effect.outputs,
            float_results: effect.float_outputs,
        }
    }

    /// The convention that all the callees of one site share. Code that works on cells passes
    /// bare integers.
    pub fn shared(effect: Effect, takes_cells: bool) -> Self {
        let types = if takes_cells { TypeSet::INT } else { TypeSet::ANY };
        Self::new(true, vec![types; effect.inputs], effect)
    }

    pub fn effect(&self) -> Effect {
        Effect {
            float_inputs: self.float_arguments,
            float_outputs: self.float_results,
            ..Effect::new(self.arguments.len(), self.results)
        }
    }

    /// A number that stands for a shared convention, and is never zero.
    pub fn key(&self) -> u64 {
        let takes_cells = self.arguments.first() == Some(&TypeSet::INT);
        let counts = [self.arguments.len(), self.results, self.float_arguments, self.float_results];
        let [inputs, outputs, float_inputs, float_outputs] = counts.map(|count| count as u8);
        let flags = KEY_IS_SET | u8::from(takes_cells) << 1;
        u64::from_le_bytes([flags, inputs, outputs, float_inputs, float_outputs, 0, 0, 0])
    }

    pub(super) fn from_key(key: u64) -> Self {
        let [flags, inputs, outputs, float_inputs, float_outputs, ..] =
            key.to_le_bytes().map(usize::from);
        let effect = Effect { inputs, outputs, float_inputs, float_outputs, diverges: false };
        Self::shared(effect, flags != usize::from(KEY_IS_SET))
    }
}

/// A word's machine code, for callers that meet the word only at run time. Only this module's
/// parent can set an address, so no other safe code can choose where native code jumps.
#[derive(Default, Trace)]
#[repr(C)]
pub struct Entries {
    /// The version that works on the stacks in memory, or zero.
    pub(super) on_stack: Cell<usize>,
    /// The [`Convention::key`] of `in_registers`, or zero.
    pub(super) key: Cell<u64>,
    pub(super) in_registers: Cell<usize>,
}

impl Entries {
    pub const ON_STACK_OFFSET: usize = offset_of!(Self, on_stack);
    pub const KEY_OFFSET: usize = offset_of!(Self, key);
    pub const IN_REGISTERS_OFFSET: usize = offset_of!(Self, in_registers);

    pub(crate) fn clear(&self) {
        self.on_stack.set(0);
        self.key.set(0);
    }
}
