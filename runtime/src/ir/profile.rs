//! What the interpreter has seen at one instruction. The compiler speculates on it.
//!
//! A profile only grows, and only so far, so compiling again and again comes to an end.

use std::cell::{Cell, OnceCell, RefCell};

use super::Code;
use crate::heap::{Gc, Trace};
use crate::value::{Map, Packing, Shape, TypeSet, Value};

const MOST_SHAPES: usize = 6;
const MOST_CALLEES: usize = 12;

#[derive(Default, Trace)]
pub struct Profile {
    /// A primitive's first three inputs, deepest first.
    pub inputs: [Cell<TypeSet>; 3],
    /// The top result of a primitive, a list literal or a call.
    pub result: Cell<TypeSet>,
    /// How often a call was made.
    pub calls: Cell<u32>,
    /// Speculating here has failed in a way that the types do not show: an overflow, an index
    /// out of range, or a string that is not ASCII. The slow path must be compiled too.
    pub has_failed: Cell<bool>,
    /// A loop starts here, and a guard that was moved in front of it has failed.
    pub has_failed_hoisting: Cell<bool>,
    /// A callee did not have the stack effect that the others had shown.
    pub has_failed_effect: Cell<bool>,
    targets: OnceCell<Box<Targets>>,
}

#[derive(Default, Trace)]
struct Targets {
    shapes: RefCell<Vec<Gc<Shape>>>,
    callees: RefCell<Vec<Callee>>,
    /// The lowest and the highest address in the linear memory.
    addresses: Cell<Option<[i64; 2]>>,
    /// What has been spread on the stack.
    list: Cell<Option<ListForm>>,
    /// There were more than are listed, or a map had no shape.
    is_incomplete: Cell<bool>,
}

#[derive(Clone, Copy, Trace)]
pub struct Callee {
    pub code: Gc<Code>,
    pub calls: u32,
}

/// All that native code must know of a list to take its items out.
#[derive(Clone, Copy, PartialEq, Trace)]
pub struct ListForm {
    pub packing: Packing,
    pub len: usize,
}

impl Profile {
    #[inline]
    pub(crate) fn note_inputs(&self, inputs: &[Value]) {
        for (seen, input) in self.inputs.iter().zip(inputs) {
            seen.set(seen.get() | input.type_set());
        }
        if let [Value::Map(map), Value::Text(_) | Value::Symbol(_), ..] = inputs {
            self.note_map(map);
        }
    }

    #[inline]
    pub(crate) fn note_result(&self, result: Value) {
        self.result.set(self.result.get() | result.type_set());
    }

    #[inline]
    pub(crate) fn note_call(&self) {
        self.calls.set(self.calls.get().saturating_add(1));
    }

    pub(crate) fn note_address(&self, address: i64) {
        let [low, high] = self.addresses().unwrap_or([address; 2]);
        self.targets().addresses.set(Some([low.min(address), high.max(address)]));
    }

    fn note_map(&self, map: &Map) {
        match map.shape() {
            Some(shape) => self.note_shape(shape),
            None => self.note_others(),
        }
    }

    pub fn note_shape(&self, shape: Gc<Shape>) {
        let mut shapes = self.targets().shapes.borrow_mut();
        match shapes.iter().any(|it| it.is(shape)) {
            true => {}
            false if shapes.len() < MOST_SHAPES => shapes.push(shape),
            false => self.note_others(),
        }
    }

    /// Counts calls through a value, and says whether they taught something.
    pub fn note_callee(&self, code: Gc<Code>, calls: u32) -> bool {
        let mut callees = self.targets().callees.borrow_mut();
        if let Some(known) = callees.iter_mut().find(|callee| callee.code.is(code)) {
            known.calls = known.calls.saturating_add(calls);
            return false;
        }
        if callees.len() == MOST_CALLEES {
            return !self.targets().is_incomplete.replace(true);
        }
        callees.push(Callee { code, calls });
        true
    }

    /// Notes a value whose items are pushed, and says whether that taught something.
    pub(crate) fn note_spread(&self, value: Value) -> bool {
        let form = match value {
            Value::List(list) => Some(ListForm { packing: list.packing(), len: list.len() }),
            _ => None,
        };
        let targets = self.targets();
        match targets.list.get() {
            _ if targets.is_incomplete.get() => return false,
            Some(usual) if form == Some(usual) => return false,
            None if form.is_some() => targets.list.set(form),
            _ => self.note_others(),
        }
        true
    }

    /// Notes that there were other maps or callees than those that are listed.
    pub fn note_others(&self) {
        self.targets().is_incomplete.set(true);
    }

    /// The shapes of the records in which a string or a symbol was looked up.
    pub fn shapes(&self) -> Vec<Gc<Shape>> {
        self.targets.get().map(|targets| targets.shapes.borrow().clone()).unwrap_or_default()
    }

    /// What was called through a value, the commonest first.
    pub fn callees(&self) -> Vec<Callee> {
        let Some(targets) = self.targets.get() else { return Vec::new() };
        let mut callees = targets.callees.borrow().clone();
        callees.sort_by_key(|callee| std::cmp::Reverse(callee.calls));
        callees
    }

    /// The lowest and the highest address at which the linear memory was loaded or stored.
    pub fn addresses(&self) -> Option<[i64; 2]> {
        self.targets.get()?.addresses.get()
    }

    /// The form that every list spread here has had.
    pub fn spread_list(&self) -> Option<ListForm> {
        self.targets.get()?.list.get().filter(|_| !self.has_others())
    }

    /// Whether [`Self::shapes`] or [`Self::callees`] leaves some out.
    pub fn has_others(&self) -> bool {
        self.targets.get().is_some_and(|targets| targets.is_incomplete.get())
    }

    /// Whether the interpreter has run this primitive, or come back from this call.
    pub fn has_types(&self) -> bool {
        self.type_sets().any(|seen| !seen.get().is_empty())
    }

    /// Adds the types, counts and failures of a copy of the instruction in another heap.
    pub fn absorb_plain_parts(&self, other: &Self) {
        for (ours, theirs) in self.type_sets().zip(other.type_sets()) {
            ours.set(ours.get() | theirs.get());
        }
        self.calls.set(self.calls.get().saturating_add(other.calls.get()));
        for (ours, theirs) in self.failures().into_iter().zip(other.failures()) {
            ours.set(ours.get() || theirs.get());
        }
        for address in other.addresses().into_iter().flatten() {
            self.note_address(address);
        }
        if let Some(form) = other.spread_list()
            && self.targets().list.replace(Some(form)).is_some_and(|own| own != form)
        {
            self.note_others();
        }
        if other.has_others() {
            self.note_others();
        }
    }

    pub fn forget_types(&self) {
        self.type_sets().for_each(|seen| seen.set(TypeSet::NONE));
    }

    /// Grows whenever something new is seen.
    pub(super) fn knowledge(&self) -> usize {
        let types: u32 = self.type_sets().map(|seen| seen.get().0.count_ones()).sum();
        let failures = self.failures().into_iter().filter(|failure| failure.get()).count();
        let count = |it: &Targets| it.shapes.borrow().len() + it.callees.borrow().len();
        let targets = self.targets.get().map_or(0, |targets| count(targets));
        let spread = self.addresses().and_then(|[low, high]| high.abs_diff(low).checked_ilog2());
        let spread = spread.map_or(0, |bits| bits as usize + 1);
        types as usize + targets + failures + spread + usize::from(self.has_others())
    }

    fn failures(&self) -> [&Cell<bool>; 3] {
        [&self.has_failed, &self.has_failed_hoisting, &self.has_failed_effect]
    }

    fn type_sets(&self) -> impl Iterator<Item = &Cell<TypeSet>> {
        self.inputs.iter().chain([&self.result])
    }

    fn targets(&self) -> &Targets {
        self.targets.get_or_init(Box::default)
    }
}
