//! Mutable maps that keep insertion order.
//!
//! A map starts as a *record*: its [`Shape`] lists its keys, and its values lie in slots in the
//! same order. Maps built alike share a shape, so native code checks the shape and then loads a
//! field from a fixed place. A map that is used as a table, with keys that come and go or are
//! not short strings, drops its shape for a hash [`Table`]. Programs see no difference.
#![allow(unsafe_code)]

mod entry;
mod index;
mod shape;
mod table;
#[cfg(test)]
mod tests;
mod walk;

pub(crate) use entry::Key;
pub use shape::Shape;
pub(crate) use shape::Shapes;
pub use walk::Walk;

use std::cell::Cell;
use std::mem::offset_of;
use std::ops::Range;
use std::ptr::with_exposed_provenance;

use super::text::ShortText;
use super::{List, Text, Value};
use crate::error::Result;
use crate::heap::{Block, Container, Gc, Heap, Scan, Trace, Tracer};
use entry::Entry;
use table::Table;

/// The first slots of a record follow this in the same allocation; the shape says how many.
#[repr(C)]
pub struct Map {
    /// `None` for a table. Invariant: a record has a slot, with a value in it, for each key.
    shape: Cell<Option<Gc<Shape>>>,
    /// Which member is set goes with `shape`.
    rest: Cell<Rest>,
}

#[derive(Clone, Copy)]
#[repr(C)]
union Rest {
    /// The slots that do not fit inline, which are the tail of a [`Block`]; or null.
    overflow: *mut Value,
    table: Gc<Table>,
}

enum Storage {
    Record(Gc<Shape>),
    Table(Gc<Table>),
}

// Native code reads both fields as plain words, and clears `rest` in a new record.
const _: () = assert!(size_of::<Option<Gc<Shape>>>() == 8 && size_of::<Rest>() == 8);
const _: () = assert!(size_of::<Map>().is_multiple_of(align_of::<Value>()));

impl Map {
    pub const SHAPE_OFFSET: usize = offset_of!(Self, shape);
    pub const OVERFLOW_OFFSET: usize = offset_of!(Self, rest);
    pub const INLINE_OFFSET: usize = size_of::<Self>();
    /// A map without a shape has its table in place of the overflow.
    pub const TABLE_OFFSET: usize = Self::OVERFLOW_OFFSET;
    /// Where the number of keys is, in a shape and in a table alike.
    pub const LEN_OFFSET: usize = {
        assert!(Shape::LEN_OFFSET == Table::LEN_OFFSET);
        Table::LEN_OFFSET
    };

    #[inline]
    pub fn shape(&self) -> Option<Gc<Shape>> {
        self.shape.get()
    }

    #[inline]
    pub fn len(&self) -> usize {
        match self.storage() {
            Storage::Record(shape) => shape.keys().len(),
            Storage::Table(table) => table.len(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    #[inline]
    pub fn get(&self, key: Value) -> Option<Value> {
        match self.storage() {
            Storage::Record(shape) => Some(self.slot(&shape, shape.slot_of(key)?).get()),
            Storage::Table(table) => table.get(key),
        }
    }

    /// The place of the key's value, for reading or writing. It holds until the map next gains
    /// or loses a key, or a [`Walk`] of it starts or moves.
    #[inline(always)]
    pub(crate) fn find(&self, heap: &Heap, key: Value) -> Option<&Cell<Value>> {
        match self.storage() {
            Storage::Record(shape) => Some(self.slot(&shape, shape.slot_of(key)?)),
            Storage::Table(_) => self.table()?.find(heap, key),
        }
    }

    /// The place that [`Self::find`] gives, if this is a table and the string's hint leads there.
    #[inline(always)]
    pub(crate) fn find_by_hint(&self, key: &Text) -> Option<&Cell<Value>> {
        self.table()?.find_by_hint(key)
    }

    /// What [`Self::find`] gives, if this is a table in which the search ends at once.
    #[inline(always)]
    pub(crate) fn find_at_first_try(&self, key: Value) -> Option<Option<&Cell<Value>>> {
        self.table()?.find_at_first_try(key)
    }

    /// Like [`Self::iter`], but it makes no strings. Only a table's keys have their hashes.
    #[inline]
    pub(crate) fn entries(&self) -> impl Iterator<Item = Entry> {
        let of_record = self.shape().map(|_| self.iter().map(Entry::unhashed));
        let of_table = self.table().map(Table::live_entries);
        of_record.into_iter().flatten().chain(of_table.into_iter().flatten())
    }

    /// Like [`Self::get`], for a key of another map's [`Self::entries`].
    pub(super) fn get_short(&self, key: ShortText) -> Option<Value> {
        match self.table() {
            Some(table) => table.get_short(key),
            None => self.entries().find(|entry| entry.key == key.into()).map(|entry| entry.value),
        }
    }

    /// The entries whose keys may be collections with this hash.
    pub(super) fn entries_with_hash(&self, hash: u32) -> Vec<(Value, Value)> {
        self.table().map_or_else(Vec::new, |table| table.entries_with_hash(hash))
    }

    /// An existing key keeps its position.
    #[inline]
    pub fn insert(&self, heap: &Heap, key: Value, value: Value) -> Result<()> {
        if let Some(place) = self.find(heap, key) {
            place.set(value);
            heap.record_store(self, value);
            return Ok(());
        }
        heap.record_store(self, key);
        heap.record_store(self, value);
        let outcome = self.add(heap, key, value);
        heap.record_new_storage(self);
        outcome
    }

    /// Counts one more of the key. The values must all be such counts.
    #[inline]
    pub fn tally(&self, heap: &Heap, key: Value) -> Result<()> {
        let Some(count) = self.find(heap, key) else {
            return self.insert(heap, key, Value::Int(1));
        };
        count.set(Value::Int(count.get().bits() as i64 + 1));
        Ok(())
    }

    /// The key must be new.
    #[inline]
    fn add(&self, heap: &Heap, key: Value, value: Value) -> Result<()> {
        if let Some(shape) = self.shape()
            && let Some(extended) = heap.extend_shape(shape, key)
        {
            self.add_field(heap, extended, value);
            return Ok(());
        }
        self.become_table(heap)?.add(heap, key, value)
    }

    pub fn remove(&self, heap: &Heap, key: Value) -> Result<Option<Value>> {
        if self.shape().is_some() && self.get(key).is_none() {
            return Ok(None);
        }
        let removed = self.become_table(heap)?.remove(heap, key);
        heap.record_new_storage(self);
        removed
    }

    pub fn clear(&self, heap: &Heap) {
        match self.storage() {
            Storage::Record(shape) => {
                self.shape.set(Some(shape.root()));
                self.rest.set(Rest { overflow: std::ptr::null_mut() });
            }
            Storage::Table(table) => table.clear(heap),
        }
    }

    /// Keys and values in insertion order. Sees changes made to the map on the way.
    pub fn iter(&self) -> impl Iterator<Item = (Value, Value)> {
        let entry_at = |position: usize| match self.storage() {
            Storage::Record(shape) => {
                let key = *shape.keys().get(position)?;
                Some(Some((key, self.slot(&shape, position).get())))
            }
            Storage::Table(table) => table.entry_at(position),
        };
        let first = self.table().map_or(0, Table::first_position);
        (first..).map_while(entry_at).flatten()
    }

    /// A new list with an item for each entry, and no room to spare.
    #[inline]
    pub fn to_list(&self, heap: &Heap, item: impl Fn(Value, Value) -> Value) -> Result<Gc<List>> {
        let mut items = self.iter().map(|(key, value)| item(key, value));
        heap.list_from((0..self.len()).map(|_| items.next().unwrap_or(Value::Nil)))
    }

    /// A new list of the values.
    pub fn values(&self, heap: &Heap) -> Result<Gc<List>> {
        let mut values = self.entries().map(|entry| entry.value);
        heap.list_from((0..self.len()).map(|_| values.next().unwrap_or(Value::Nil)))
    }

    /// A walk of the entries as they are now, which starts in constant time.
    pub fn walk(this: Gc<Self>, heap: &Heap) -> Walk {
        let Some(table) = this.table() else {
            return Walk::of_pairs(heap, &Vec::from_iter(this.iter()));
        };
        let walk = table.walk(heap, this);
        heap.record_new_storage(&*this);
        walk
    }

    /// Gives a new, empty map distinct keys, without looking at those that are collections.
    pub(crate) fn adopt(&self, heap: &Heap, pairs: Vec<(Value, Value)>) -> Result<()> {
        self.become_table(heap).map(|table| table.adopt(heap, pairs))
    }

    /// Hashes the keys that a map has adopted.
    pub(crate) fn index_adopted(&self, heap: &Heap) -> Result<()> {
        self.table().map_or(Ok(()), |table| table.index_adopted(heap))
    }

    /// The slots of a record, in the order of its keys.
    pub(crate) fn fields(&self) -> impl Iterator<Item = &Cell<Value>> {
        let shape = self.shape();
        (0..).map_while(move |index| {
            let shape = shape.filter(|shape| index < shape.keys().len())?;
            Some(self.slot(&shape, index))
        })
    }

    #[inline(always)]
    fn storage(&self) -> Storage {
        match self.shape.get() {
            Some(shape) => Storage::Record(shape),
            // SAFETY: a map without a shape has a table.
            None => Storage::Table(unsafe { self.rest.get().table }),
        }
    }

    #[inline(always)]
    fn table(&self) -> Option<&Table> {
        let Storage::Table(table) = self.storage() else { return None };
        // SAFETY: a map keeps its table alive, and never changes it for another.
        Some(unsafe { &*with_exposed_provenance::<Table>(table.address()) })
    }

    /// `shape` must be the map's own, and `index` that of one of its keys.
    #[inline(always)]
    fn slot(&self, shape: &Shape, index: usize) -> &Cell<Value> {
        debug_assert!(index < shape.keys().len());
        // SAFETY: by the invariant the slot exists and is set, and `Cell<T>` has the layout of `T`.
        unsafe { &*self.slot_address(shape, index).cast::<Cell<Value>>() }
    }

    #[inline(always)]
    fn slot_address(&self, shape: &Shape, index: usize) -> *mut Value {
        match index.checked_sub(shape.inline_slots()) {
            // SAFETY: a map with a shape has `overflow` set.
            Some(beyond) => unsafe { self.rest.get().overflow }.wrapping_add(beyond),
            None => {
                let first = std::ptr::from_ref(self).addr() + Self::INLINE_OFFSET;
                with_exposed_provenance::<Value>(first).wrapping_add(index).cast_mut()
            }
        }
    }

    fn overflow_block(&self) -> Option<Gc<Block>> {
        self.shape()?;
        // SAFETY: a map with a shape has `overflow` set, to null or to the tail of a block.
        unsafe {
            let overflow = self.rest.get().overflow;
            (!overflow.is_null()).then(|| Block::holding(overflow.cast()))
        }
    }

    /// `extended` is the map's shape with one more key.
    pub(crate) fn add_field(&self, heap: &Heap, extended: Gc<Shape>, value: Value) {
        let index = extended.keys().len() - 1;
        if let Some(held) = index.checked_sub(extended.inline_slots()) {
            let old = self.overflow_block();
            if old.is_none_or(|block| block.capacity <= held * size_of::<Value>()) {
                let grown = Block::new(heap, (2 * held).max(4) * size_of::<Value>());
                let overflow = grown.tail().cast::<Value>();
                if let Some(old) = old {
                    // SAFETY: the old block holds `held` values, and the new one has more room.
                    unsafe { overflow.copy_from_nonoverlapping(old.tail().cast(), held) };
                }
                self.rest.set(Rest { overflow });
            }
        }
        // SAFETY: the slot is inline, or the overflow block has just been given room for it.
        unsafe { self.slot_address(&extended, index).write(value) };
        self.shape.set(Some(extended));
    }

    fn become_table(&self, heap: &Heap) -> Result<Gc<Table>> {
        if let Storage::Table(table) = self.storage() {
            return Ok(table);
        }
        let table = Table::with_room(heap, self.len())?;
        self.iter().try_for_each(|(key, value)| table.add(heap, key, value))?;
        self.shape.set(None);
        self.rest.set(Rest { table });
        heap.record_new_storage(self);
        Ok(table)
    }
}

// SAFETY: it is a container.
unsafe impl Trace for Map {
    fn trace(&self, tracer: &mut Tracer) {
        tracer.container(self);
    }

    fn scan() -> Scan {
        Scan::Once
    }
}

// SAFETY: the heap keeps every shape alive, with its keys. A map that is not new changes through
// `insert`, `remove`, `walk` and `become_table`, and its entries move only towards the front.
unsafe impl Container for Map {
    #[inline]
    fn item_count(&self) -> usize {
        match self.storage() {
            Storage::Record(shape) => shape.keys().len(),
            Storage::Table(table) => table.used(),
        }
    }

    #[inline]
    fn trace_storage(&self, tracer: &mut Tracer) {
        match self.storage() {
            Storage::Record(_) => self.overflow_block().trace(tracer),
            Storage::Table(table) => {
                tracer.keep(table);
                table.trace_storage(tracer);
            }
        }
    }

    #[inline]
    fn trace_items(&self, items: Range<usize>, tracer: &mut Tracer) {
        match self.storage() {
            Storage::Record(shape) => items.for_each(|slot| self.slot(&shape, slot).trace(tracer)),
            Storage::Table(table) => table.trace_entries(items, tracer),
        }
    }
}

impl Heap {
    pub fn map(&self) -> Gc<Map> {
        self.record(self.empty_shape(0), &[])
    }

    /// A record of this shape. Fields for which there is no value are nil.
    pub fn record(&self, shape: Gc<Shape>, values: &[Value]) -> Gc<Map> {
        self.record_with(shape, |slot| values.get(slot).copied().unwrap_or(Value::Nil))
    }

    /// A record of this shape, with a value for each slot.
    #[inline]
    fn record_with(&self, shape: Gc<Shape>, value_at: impl Fn(usize) -> Value) -> Gc<Map> {
        let (root, inline_bytes) = (shape.root(), shape.inline_slots() * size_of::<Value>());
        let rest = Cell::new(Rest { overflow: std::ptr::null_mut() });
        let map = self.alloc_with_tail(Map { shape: Cell::new(Some(root)), rest }, inline_bytes);
        let count = shape.keys().len();
        if let Some(beyond @ 1..) = count.checked_sub(shape.inline_slots()) {
            let overflow = Block::new(self, beyond * size_of::<Value>()).tail().cast();
            map.rest.set(Rest { overflow });
        }
        for index in 0..count {
            // SAFETY: there is a slot for each key, inline or in the block.
            unsafe { map.slot_address(&shape, index).write(value_at(index)) };
        }
        map.shape.set(Some(shape));
        map
    }

    /// Like [`Self::map_from`], for an object in a file, which is likely to be one of many alike.
    #[inline]
    pub(crate) fn map_of_fields(&self, fields: &[(Value, Value)]) -> Result<Gc<Map>> {
        match self.shape_of_fields(fields) {
            Some(shape) => Ok(self.record_with(shape, |slot| fields[slot].1)),
            None => self.map_from(fields.iter().copied()),
        }
    }

    /// Of equal keys, the first gives the position and the last the value.
    pub fn map_from(&self, pairs: impl IntoIterator<Item = (Value, Value)>) -> Result<Gc<Map>> {
        let mut pairs = pairs.into_iter();
        let expected = pairs.size_hint().0;
        let map = if expected <= Shape::MOST_KEYS {
            self.record(self.empty_shape(expected), &[])
        } else {
            let rest = Cell::new(Rest { table: Table::with_room(self, expected)? });
            self.alloc(Map { shape: Cell::new(None), rest })
        };
        pairs.try_for_each(|(key, value)| map.insert(self, key, value))?;
        Ok(map)
    }
}

/// Whether a key of a map is this string, or this symbol.
#[inline(always)]
fn is_text<const SYMBOL: bool>(key: Value, text: Gc<Text>) -> bool {
    match (key, SYMBOL) {
        (Value::Text(key), false) | (Value::Symbol(key), true) => {
            key.is(text) || key.same_as(&text)
        }
        _ => false,
    }
}
