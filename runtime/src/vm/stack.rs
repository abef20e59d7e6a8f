//! A stack of values in memory that never moves, so that native code can work on it.
#![allow(unsafe_code)]

use std::mem::{MaybeUninit, offset_of};
use std::rc::Rc;

use crate::error::{Error, ErrorKind, Result};
use crate::heap::Heap;
use crate::ir::{Shuffle, StackId};
use crate::value::{Value, read_in_halves};

/// Native frames hold items that the stack does not count. They stay this far from
/// the end, so that only the interpreter ever meets an overflow.
const NATIVE_MARGIN: usize = 1 << 17;

/// A stack is charged to the heap this many items at a time.
const CHARGED_ITEMS: usize = 1 << 12;

/// Invariant: `top` lies between `base` and the capacity, and the items below it are initialised.
#[repr(C)]
pub struct Stack {
    top: *mut Value,
    base: *mut Value,
    /// Native code leaves the stack to the interpreter once `top` gets here.
    native_end: *mut Value,
    /// The end of what the heap knows of, at most the capacity. Native code may pass it a little.
    end: *mut Value,
    id: StackId,
    heap: Rc<Heap>,
}

impl Stack {
    pub const TOP_OFFSET: usize = offset_of!(Self, top);
    pub const BASE_OFFSET: usize = offset_of!(Self, base);
    pub const NATIVE_END_OFFSET: usize = offset_of!(Self, native_end);

    pub const fn capacity(id: StackId) -> usize {
        if matches!(id, StackId::Float) { 1 << 20 } else { 1 << 22 }
    }

    pub(super) fn new(id: StackId, heap: Rc<Heap>) -> Self {
        let capacity = Self::capacity(id);
        let base: *mut Value = Box::into_raw(Box::<[Value]>::new_uninit_slice(capacity)).cast();
        let mut stack = Self { top: base, base, native_end: base, end: base, id, heap };
        stack.forget_charges();
        stack
    }

    /// A collection has weighed the items, so all growth from here on is new to the heap.
    pub(super) fn forget_charges(&mut self) {
        self.set_end(self.len() + CHARGED_ITEMS);
    }

    fn set_end(&mut self, items: usize) {
        let capacity = Self::capacity(self.id);
        self.end = self.base.wrapping_add(items.min(capacity));
        self.native_end = self.base.wrapping_add(items.min(capacity - NATIVE_MARGIN));
    }

    /// Makes room for `len` items, and counts it towards the next collection, which weighs the
    /// stack against the limit on memory.
    #[cold]
    fn grow_to(&mut self, len: usize) -> Result<()> {
        if len > Self::capacity(self.id) {
            return Err(self.overflow());
        }
        self.heap.charge(CHARGED_ITEMS * size_of::<Value>());
        self.set_end(len + CHARGED_ITEMS);
        Ok(())
    }

    #[inline]
    pub fn len(&self) -> usize {
        (self.top as usize - self.base as usize) / size_of::<Value>()
    }

    pub fn is_empty(&self) -> bool {
        self.top == self.base
    }

    /// Deepest first.
    #[inline]
    pub fn as_slice(&self) -> &[Value] {
        // SAFETY: by the invariant.
        unsafe { std::slice::from_raw_parts(self.base, self.len()) }
    }

    #[inline]
    pub fn as_mut_slice(&mut self) -> &mut [Value] {
        // SAFETY: by the invariant.
        unsafe { std::slice::from_raw_parts_mut(self.base, self.len()) }
    }

    #[inline]
    pub fn push(&mut self, value: Value) -> Result<()> {
        debug_assert!(self.id != StackId::Float || matches!(value, Value::Float(_)));
        if self.top >= self.end {
            self.grow_to(self.len() + 1)?;
        }
        // SAFETY: `top` is below `end`.
        unsafe { self.top.write(value) };
        self.top = self.top.wrapping_add(1);
        Ok(())
    }

    #[inline]
    pub fn pop(&mut self) -> Result<Value> {
        let value = self.peek(0)?;
        self.top = self.top.wrapping_sub(1);
        Ok(value)
    }

    /// The item `depth` below the top.
    #[inline]
    pub fn peek(&self, depth: usize) -> Result<Value> {
        let item = &self.last(depth.saturating_add(1))?[0];
        // SAFETY: it is a reference.
        Ok(unsafe { read_in_halves(item) })
    }

    /// The top `count` items, deepest first.
    #[inline]
    pub fn last(&self, count: usize) -> Result<&[Value]> {
        match self.len().checked_sub(count) {
            Some(start) => Ok(&self.as_slice()[start..]),
            None => Err(self.underflow(count)),
        }
    }

    #[inline]
    pub fn truncate(&mut self, len: usize) {
        self.top = self.base.wrapping_add(len.min(self.len()));
    }

    /// Removes and returns whatever lies above the first `len` items.
    pub fn split_off(&mut self, len: usize) -> Vec<Value> {
        let above = self.as_slice().get(len..).unwrap_or_default().to_vec();
        self.truncate(len);
        above
    }

    pub fn extend(&mut self, values: impl IntoIterator<Item = Value>) -> Result<()> {
        values.into_iter().try_for_each(|value| self.push(value))
    }

    pub fn replace(&mut self, values: &[Value]) -> Result<()> {
        self.truncate(0);
        self.extend(values.iter().copied())
    }

    pub(crate) fn has_room_for_native_code(&self) -> bool {
        self.len() < Self::capacity(self.id) - NATIVE_MARGIN
    }

    #[inline]
    pub(super) fn shuffle(&mut self, shuffle: &Shuffle) -> Result<()> {
        let window = self.window(shuffle.take(), shuffle.order().len() + Shuffle::MAX)?;
        // SAFETY: the window holds the inputs, which `order` indexes, and has room for
        // the outputs twice over: they are built above the inputs, then moved down.
        unsafe {
            let built = window.add(Shuffle::MAX);
            for (to, &from) in shuffle.order().iter().enumerate() {
                built.add(to).write(read_in_halves(window.add(from.into())));
            }
            for at in 0..shuffle.order().len() {
                window.add(at).write(read_in_halves(built.add(at)));
            }
            self.set_top(window.add(shuffle.order().len()));
        }
        Ok(())
    }

    /// The first of the top `inputs` items, if `outputs` items would fit there.
    #[inline]
    pub(super) fn window(&mut self, inputs: usize, outputs: usize) -> Result<*mut Value> {
        if self.len() < inputs {
            return Err(self.underflow(inputs));
        }
        let window = self.top.wrapping_sub(inputs);
        if window.wrapping_add(outputs) > self.end {
            self.grow_to(self.len() - inputs + outputs)?;
        }
        Ok(window)
    }

    /// # Safety
    /// `top` must lie in the stack, with only initialised items below it.
    #[inline]
    pub(super) unsafe fn set_top(&mut self, top: *mut Value) {
        self.top = top;
    }

    fn name(&self) -> &'static str {
        match self.id {
            StackId::Data => "stack",
            StackId::Return => "return stack",
            StackId::Float => "float stack",
        }
    }

    #[cold]
    fn underflow(&self, needed: usize) -> Error {
        let (name, items) = (self.name(), if needed == 1 { "item" } else { "items" });
        let message = format!("{name} underflow: needs {needed} {items}, found {}", self.len());
        Error::new(ErrorKind::Underflow(self.id), message)
    }

    #[cold]
    fn overflow(&self) -> Error {
        let (name, capacity) = (self.name(), Self::capacity(self.id));
        Error::new(
            ErrorKind::Overflow(self.id),
            format!("{name} overflow: it holds {capacity} items"),
        )
    }
}

impl Drop for Stack {
    fn drop(&mut self) {
        let items = self.base.cast::<MaybeUninit<Value>>();
        // SAFETY: this is the box that `new` gave up.
        drop(unsafe {
            Box::from_raw(std::ptr::slice_from_raw_parts_mut(items, Self::capacity(self.id)))
        });
    }
}

impl super::Vm {
    /// Runs a fixed primitive on the top of the stacks.
    #[inline(always)]
    pub(super) fn call_fixed(&mut self, fixed: &crate::primitive::Fixed) -> Result<()> {
        let effect = &fixed.effect;
        let data = self.stack.window(effect.inputs, effect.outputs)?;
        let floats = self.floats.window(effect.float_inputs, effect.float_outputs)?;
        // SAFETY: both windows were just checked against the routine's own effect, and on
        // success it has filled its outputs.
        unsafe {
            if !(fixed.routine)(self, crate::primitive::Window::new(data, floats)) {
                return Err(self.take_error());
            }
            self.stack.set_top(data.add(effect.outputs));
            self.floats.set_top(floats.add(effect.float_outputs));
        }
        Ok(())
    }
}
