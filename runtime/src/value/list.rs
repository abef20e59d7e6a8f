//! Mutable lists, packed while their items are all integers, all floats or all booleans.
//!
//! A list has one length for each packing, and all but its own are zero. One
//! comparison thus tells native code both that the packing is the one it was
//! compiled for and that the index is in range.
//!
//! The items of a long list lie anywhere in their block, with room before them as well as after,
//! so that it gains and loses items at either end in constant time.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::mem::offset_of;
use std::ops::Range;
use std::ptr::slice_from_raw_parts;

use super::{TypeSet, Value, read_in_halves};
use crate::error::{Error, ErrorKind, Result};
use crate::heap::{Block, Container, Gc, Heap, Scan, Trace, Tracer, prefetch};

const MAX_LEN: usize = i32::MAX as usize;
/// Items that fit in this many bytes share the list's own allocation.
const INLINE_BYTES: usize = 256;
/// The room that a new empty list has.
const STARTING_BYTES: usize = 32;
/// So few items are moved, rather than left where they are with a gap before them.
const CHEAP_TO_MOVE: usize = 8;
/// The most items to make room for before they come, since they may not.
const MOST_ROOM: usize = 4096;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Trace, strum::VariantArray)]
#[repr(u8)]
pub enum Packing {
    Ints,
    Floats,
    Bools,
    Mixed,
}

impl Packing {
    pub const COUNT: usize = <Self as strum::VariantArray>::VARIANTS.len();
    pub const ALL: [Self; Self::COUNT] =
        *<Self as strum::VariantArray>::VARIANTS.first_chunk().unwrap();

    #[inline]
    pub fn item_size(self) -> usize {
        match self {
            Self::Ints | Self::Floats => 8,
            Self::Bools => 1,
            Self::Mixed => size_of::<Value>(),
        }
    }

    /// What a list packed this way can hold.
    pub fn item_types(self) -> TypeSet {
        match self {
            Self::Ints => TypeSet::INT,
            Self::Floats => TypeSet::FLOAT,
            Self::Bools => TypeSet::BOOL,
            Self::Mixed => TypeSet::ANY,
        }
    }

    #[inline]
    fn of(value: Value) -> Self {
        match value {
            Value::Int(_) => Self::Ints,
            Value::Float(_) => Self::Floats,
            Value::Bool(_) => Self::Bools,
            _ => Self::Mixed,
        }
    }

    #[inline]
    fn with(self, value: Value) -> Self {
        if self == Self::of(value) { self } else { Self::Mixed }
    }
}

/// Invariant: `items` has room for `capacity` items of `packing`, and the first `len()` are set.
/// The list is followed by at least a word: its inline items, or else the address of its block.
#[repr(C)]
pub struct List {
    lengths: [Cell<u32>; Packing::COUNT],
    items: Cell<*mut u8>,
    capacity: Cell<u32>,
    packing: Cell<Packing>,
    in_block: Cell<bool>,
}

impl List {
    pub const ITEMS_OFFSET: usize = offset_of!(Self, items);
    pub const CAPACITY_OFFSET: usize = offset_of!(Self, capacity);
    pub const PACKING_OFFSET: usize = offset_of!(Self, packing);
    pub const LENGTHS_OFFSET: usize = offset_of!(Self, lengths);
    pub const IN_BLOCK_OFFSET: usize = offset_of!(Self, in_block);
    /// The room that a new empty list has, in numbers.
    pub const STARTING_CAPACITY: usize = STARTING_BYTES / 8;
    /// How many items ahead of a loop to prefetch.
    pub const PREFETCH_DISTANCE: usize = 8;

    #[inline]
    pub fn packing(&self) -> Packing {
        self.packing.get()
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.lengths[self.packing() as usize].get() as usize
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> Option<Value> {
        let items = self.items.get();
        // SAFETY: by the invariant, an item below the length is set, and of the packing's type.
        (index < self.len()).then(|| unsafe {
            match self.packing() {
                Packing::Ints => Value::Int(items.cast::<i64>().add(index).read()),
                Packing::Floats => Value::Float(items.cast::<f64>().add(index).read()),
                Packing::Bools => Value::Bool(items.add(index).read() != 0),
                Packing::Mixed => items.cast::<Value>().add(index).read(),
            }
        })
    }

    /// Sees changes made to the list on the way.
    pub fn iter(&self) -> impl Iterator<Item = Value> {
        (0..).map_while(|index| self.get(index))
    }

    /// Like [`Self::iter`], for a list that does not change on the way. It knows its length.
    #[inline]
    pub fn items(&self) -> impl ExactSizeIterator<Item = Value> {
        (0..self.len()).map(|index| self.get(index).unwrap_or(Value::Nil))
    }

    /// Like [`Self::items`], for a loop that reads what the items point to. It loads those into
    /// the cache ahead of the loop, so that their misses overlap.
    #[inline]
    pub fn prefetched_items(&self) -> impl Iterator<Item = Value> {
        self.items().take(Self::PREFETCH_DISTANCE).for_each(Value::prefetch);
        self.items().enumerate().map(|(index, item)| {
            self.get(index + Self::PREFETCH_DISTANCE).inspect(|ahead| ahead.prefetch());
            item
        })
    }

    /// Starts to load an item's own place into the cache.
    #[inline]
    pub fn prefetch_place(&self, index: usize) {
        prefetch(self.items.get().addr().wrapping_add(index * self.packing().item_size()));
    }

    pub fn to_vec(&self) -> Vec<Value> {
        self.items().collect()
    }

    #[inline(always)]
    pub fn set(&self, heap: &Heap, index: usize, value: Value) -> Result<()> {
        if index >= self.len() {
            return Err(Self::bad_index(index, self.len()));
        }
        self.make_room(heap, self.len(), value)?;
        self.write(index, value);
        heap.record_store(self, value);
        Ok(())
    }

    #[inline]
    pub fn push(&self, heap: &Heap, value: Value) -> Result<()> {
        let len = self.len();
        self.make_room(heap, len + 1, value)?;
        self.write(len, value);
        self.set_len(len + 1);
        heap.record_store(self, value);
        Ok(())
    }

    pub fn insert(&self, heap: &Heap, index: usize, value: Value) -> Result<()> {
        let len = self.len();
        if index > len {
            return Err(Self::bad_index(index, len));
        }
        if len > CHEAP_TO_MOVE && index < len / 2 {
            self.make_room(heap, len, value)?;
            self.grow_at_front(heap)?;
            self.shift(1, 0, index);
            heap.record_store(self, value);
        } else {
            self.push(heap, value)?;
            self.shift(index, index + 1, len - index);
        }
        self.write(index, value);
        heap.record_move(self);
        Ok(())
    }

    /// Moves whichever side has fewer items.
    pub fn remove(&self, index: usize) -> Option<Value> {
        let (value, len) = (self.get(index)?, self.len());
        if len > CHEAP_TO_MOVE && index < len / 2 && self.in_block.get() {
            self.shift(0, 1, index);
            self.items.set(self.items.get().wrapping_add(self.packing().item_size()));
            self.capacity.set(self.capacity.get() - 1);
        } else {
            self.shift(index + 1, index, len - index - 1);
        }
        self.set_len(len - 1);
        Some(value)
    }

    #[inline]
    pub fn pop(&self) -> Option<Value> {
        let value = self.get(self.len().checked_sub(1)?);
        self.set_len(self.len() - 1);
        value
    }

    /// The start of the array of items.
    pub(super) fn first_item(&self) -> *mut u8 {
        self.items.get()
    }

    pub fn truncate(&self, len: usize) {
        self.set_len(len.min(self.len()));
    }

    #[cold]
    pub fn bad_index(index: impl std::fmt::Display, size: usize) -> Error {
        Error::new(ErrorKind::Index, format!("index {index} is out of range: the size is {size}"))
    }

    #[inline]
    fn set_len(&self, len: usize) {
        self.lengths[self.packing() as usize].set(len as u32);
    }

    /// Ensures a capacity of `len`, and a packing that can hold `value`.
    #[inline(always)]
    fn make_room(&self, heap: &Heap, len: usize, value: Value) -> Result<()> {
        if self.is_empty() && self.packing() != Packing::of(value) {
            self.repack_empty(Packing::of(value));
        }
        let packing = self.packing().with(value);
        if packing == self.packing() && len <= self.capacity.get() as usize {
            return Ok(());
        }
        let capacity = if len > self.len() { (len * 2).clamp(8, MAX_LEN.max(len)) } else { len };
        self.reallocate(heap, 0, capacity, packing)
    }

    /// Goes back to the start of the storage, which is aligned for any item.
    #[inline]
    fn repack_empty(&self, packing: Packing) {
        let before = self.bytes_before_items();
        let bytes = before + self.capacity.get() as usize * self.packing().item_size();
        self.items.set(self.items.get().wrapping_sub(before));
        self.packing.set(packing);
        self.capacity.set((bytes / packing.item_size()).min(MAX_LEN) as u32);
    }

    /// Adds a place before the first item, which the caller must write.
    fn grow_at_front(&self, heap: &Heap) -> Result<()> {
        let (len, packing) = (self.len(), self.packing());
        admit(heap, len + 1, packing)?;
        if self.bytes_before_items() < packing.item_size() {
            let capacity = (self.capacity.get() as usize).min(2 * len);
            self.reallocate(heap, len.min(MAX_LEN - len), capacity, packing)?;
        }
        self.items.set(self.items.get().wrapping_sub(packing.item_size()));
        self.capacity.set((self.capacity.get() + 1).min(MAX_LEN as u32));
        self.set_len(len + 1);
        Ok(())
    }

    #[inline]
    fn bytes_before_items(&self) -> usize {
        self.block().map_or(0, |block| self.items.get().addr() - block.tail().addr())
    }

    /// Moves the items to a new block, with room for `before` more in front of them.
    #[inline(never)]
    fn reallocate(
        &self,
        heap: &Heap,
        before: usize,
        capacity: usize,
        packing: Packing,
    ) -> Result<()> {
        let len = self.len();
        assert!(len <= capacity);
        let front_bytes = admit(heap, before, packing)?;
        let block = Block::new(heap, front_bytes + admit(heap, capacity, packing)?);
        let items = block.tail().wrapping_add(front_bytes);
        let old_items = slice_from_raw_parts(self.items.get(), len * self.packing().item_size());
        // SAFETY: the new block has room for `capacity >= len` items. A packing only ever changes
        // to `Mixed`, whose items are whole values. A list shares its block with no other, and is
        // about to let go of it.
        unsafe {
            match self.block() {
                outgrown if packing != self.packing() => {
                    let values = items.cast::<Value>();
                    self.iter().enumerate().for_each(|(at, it)| values.add(at).write(it));
                    outgrown.inspect(|&block| Block::abandon(block, heap));
                }
                Some(outgrown) => Block::vacate(outgrown, heap, old_items, items),
                None => items.copy_from_nonoverlapping(old_items.cast(), old_items.len()),
            }
        }
        self.set_len(0);
        self.items.set(items);
        self.set_block(block);
        self.capacity.set(capacity as u32);
        self.packing.set(packing);
        self.set_len(len);
        heap.record_new_storage(self);
        Ok(())
    }

    #[inline]
    fn block(&self) -> Option<Gc<Block>> {
        // SAFETY: only `set_block` sets `in_block`.
        self.in_block.get().then(|| unsafe { self.first_word_of_tail().read() })
    }

    /// Any inline items must have been moved out.
    #[inline]
    fn set_block(&self, block: Gc<Block>) {
        // SAFETY: by the invariant, the word is the list's own.
        unsafe { self.first_word_of_tail().write(block) };
        self.in_block.set(true);
    }

    #[inline]
    fn first_word_of_tail(&self) -> *mut Gc<Block> {
        std::ptr::with_exposed_provenance_mut(std::ptr::from_ref(self).addr() + size_of::<Self>())
    }

    /// Stores a value that the packing can hold, at an index below the capacity.
    #[inline(always)]
    fn write(&self, index: usize, value: Value) {
        debug_assert!(index < self.capacity.get() as usize);
        debug_assert!(self.packing().with(value) == self.packing());
        let items = self.items.get();
        // SAFETY: every caller in this file has made room for this value at this index.
        unsafe {
            match self.packing() {
                Packing::Ints | Packing::Floats => {
                    items.cast::<u64>().add(index).write(value.bits())
                }
                Packing::Bools => items.add(index).write(value.bits() as u8),
                Packing::Mixed => items.cast::<Value>().add(index).write(value),
            }
        }
    }

    fn shift(&self, from: usize, to: usize, count: usize) {
        assert!(from.max(to) + count <= self.len());
        let (items, size) = (self.items.get(), self.packing().item_size());
        // SAFETY: both runs lie within the length, as just asserted.
        unsafe { items.add(to * size).copy_from(items.add(from * size), count * size) }
    }
}

/// The bytes that `len` items need, if a list may be that long.
fn admit(heap: &Heap, len: usize, packing: Packing) -> Result<usize> {
    let bytes = len.saturating_mul(packing.item_size());
    heap.admit(bytes)?;
    if len > MAX_LEN {
        return Err(Error::new(ErrorKind::Range, format!("a list holds at most {MAX_LEN} items")));
    }
    Ok(bytes)
}

// SAFETY: it is a container.
unsafe impl Trace for List {
    fn trace(&self, tracer: &mut Tracer) {
        tracer.container(self);
    }

    fn scan() -> Scan {
        Scan::Once
    }
}

// SAFETY: only a mixed list has items that are pointers. A list that is not new takes them in
// through `set`, `push` and `insert`, and a block through `reallocate`. Only `insert` gives items
// higher indexes.
unsafe impl Container for List {
    #[inline]
    fn item_count(&self) -> usize {
        self.lengths[Packing::Mixed as usize].get() as usize
    }

    #[inline]
    fn trace_storage(&self, tracer: &mut Tracer) {
        self.block().trace(tracer);
    }

    #[inline]
    fn trace_items(&self, items: Range<usize>, tracer: &mut Tracer) {
        for index in items.start..items.end.min(self.item_count()) {
            // SAFETY: the list is mixed, and an item below the length is set.
            unsafe { &*self.items.get().cast::<Value>().add(index) }.trace(tracer);
        }
    }
}

impl Heap {
    /// A new list of these items, or of the first two thousand million.
    #[inline]
    pub fn list(&self, items: &[Value]) -> Gc<List> {
        let items = &items[..items.len().min(MAX_LEN)];
        let packing = match items.first().map_or(Packing::Ints, |&first| Packing::of(first)) {
            Packing::Mixed => Packing::Mixed,
            first => items.iter().fold(first, |packing, &item| packing.with(item)),
        };
        self.packed_list(packing, items)
    }

    /// A new list of items that the packing can hold.
    #[inline]
    pub(crate) fn packed_list(&self, packing: Packing, items: &[Value]) -> Gc<List> {
        let capacity = if items.is_empty() { List::STARTING_CAPACITY } else { items.len() };
        let list = self.empty_list(packing, capacity);
        if packing == Packing::Mixed {
            let places = list.items.get().cast::<Value>();
            for (index, item) in items.iter().enumerate() {
                // SAFETY: the list has room for them all.
                unsafe { places.add(index).write(read_in_halves(item)) };
            }
        } else {
            assert!(items.iter().all(|&item| Packing::of(item) == packing));
            items.iter().enumerate().for_each(|(index, &item)| list.write(index, item));
        }
        list.set_len(items.len());
        list
    }

    pub fn list_from(&self, items: impl IntoIterator<Item = Value>) -> Result<Gc<List>> {
        let mut items = items.into_iter();
        let expected = items.size_hint().0;
        let Some(first) = items.next() else { return Ok(self.list(&[])) };
        admit(self, expected, Packing::of(first))?;
        let room = if expected == 0 { List::STARTING_CAPACITY } else { expected };
        let list = self.empty_list(Packing::of(first), room);
        list.push(self, first)?;
        items.try_for_each(|item| list.push(self, item))?;
        Ok(list)
    }

    /// A new list of another's items at these indexes, with no room to spare.
    #[inline]
    pub fn list_of_items(
        &self,
        list: &List,
        indexes: impl ExactSizeIterator<Item = usize>,
    ) -> Result<Gc<List>> {
        self.list_from(indexes.map(|index| list.get(index).unwrap_or(Value::Nil)))
    }

    /// An empty list that will take about `len` numbers before it grows.
    pub fn list_with_room(&self, len: usize) -> Gc<List> {
        self.empty_list(Packing::Ints, len.clamp(List::STARTING_CAPACITY, MOST_ROOM))
    }

    /// An empty list for what is made of each item of another. That is likely to take as much room
    /// as the other does, and room that a long list never uses costs no memory.
    pub fn list_as_large_as(&self, other: &List) -> Gc<List> {
        let words = other.len() * other.packing().item_size() / size_of::<i64>();
        if other.len() <= MOST_ROOM || admit(self, words, Packing::Ints).is_err() {
            return self.list_with_room(other.len());
        }
        self.empty_list(Packing::Ints, words)
    }

    pub fn filled_list(&self, len: usize, value: Value) -> Result<Gc<List>> {
        admit(self, len, Packing::of(value))?;
        let list = self.empty_list(Packing::of(value), len);
        (0..len).for_each(|index| list.write(index, value));
        list.set_len(len);
        Ok(list)
    }

    /// # Safety
    /// The caller must set every item, through [`List::first_item`], before the list is used.
    pub(super) unsafe fn unfilled_list(&self, packing: Packing, len: usize) -> Result<Gc<List>> {
        admit(self, len, packing)?;
        let list = self.empty_list(packing, len);
        list.set_len(len);
        Ok(list)
    }

    #[inline(always)]
    fn empty_list(&self, packing: Packing, capacity: usize) -> Gc<List> {
        let bytes = capacity * packing.item_size();
        let in_block = bytes > INLINE_BYTES;
        let list = List {
            lengths: Default::default(),
            items: Cell::new(std::ptr::null_mut()),
            capacity: Cell::new(capacity as u32),
            packing: Cell::new(packing),
            in_block: Cell::new(false),
        };
        let inline_bytes = if in_block { 0 } else { bytes };
        let list = self.alloc_with_tail(list, inline_bytes.max(size_of::<Gc<Block>>()));
        if in_block {
            let block = Block::new(self, bytes);
            list.set_block(block);
            list.items.set(block.tail());
        } else {
            list.items.set(list.tail());
        }
        list
    }
}
