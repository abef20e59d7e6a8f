//! Shapes: the keys of a record, in order, shared by all the maps that were built alike.
//!
//! Shapes form trees. A root has no keys, and each child has one key more than its parent. They
//! are never freed, so their number is bounded, and keys that are data get few of them.

use std::cell::{Cell, RefCell};
use std::hash::{BuildHasher, Hash, Hasher};
use std::mem::offset_of;

use foldhash::fast::FixedState;

use super::is_text;
use crate::heap::{Gc, Heap, Trace};
use crate::value::Value;

/// The inline slots of a map that is made empty.
const DEFAULT_INLINE_SLOTS: usize = 4;
const LONGEST_KEY: usize = 64;

/// How far the trees may grow for a key of some kind.
struct Bounds {
    children: usize,
    shapes: usize,
}

/// A key that is written in the program most likely names a field.
const LITERAL: Bounds = Bounds { children: 256, shapes: 16_384 };
/// So do the keys of several maps that have been found to have the same ones.
const REPEATED: Bounds = Bounds { children: 64, shapes: 8192 };
/// Any other may be a field read from a file, or just as well one word among thousands.
const COMPUTED: Bounds = Bounds { children: 8, shapes: 2048 };

#[derive(Trace)]
#[trace(weight = Self::weight)]
#[repr(C)]
pub struct Shape {
    /// The number of keys, for native code.
    len: u32,
    /// Strings and symbols, each the shared one with its text.
    keys: Vec<Value>,
    inline_slots: usize,
    root: Cell<Option<Gc<Shape>>>,
    children: RefCell<Vec<Gc<Shape>>>,
}

/// The roots of a heap's shapes.
#[derive(Default, Trace)]
pub(crate) struct Shapes {
    /// By the number of inline slots.
    roots: RefCell<Vec<Option<Gc<Shape>>>>,
    count: Cell<usize>,
    /// Digests of the keys of some recent maps that found no shape waiting.
    unshaped: [Cell<u64>; 32],
}

impl Shape {
    pub const MOST_KEYS: usize = 32;
    pub(super) const LEN_OFFSET: usize = offset_of!(Self, len);

    #[inline]
    pub fn keys(&self) -> &[Value] {
        &self.keys
    }

    /// How many of a record's slots lie in its own allocation.
    #[inline]
    pub fn inline_slots(&self) -> usize {
        self.inline_slots
    }

    #[inline(always)]
    pub fn slot_of(&self, key: Value) -> Option<usize> {
        // Most keys that are sought are literals, and so the very strings that the shape holds.
        let mut keys = self.keys.iter();
        keys.clone().position(|it| it.is(key)).or_else(|| keys.position(|&it| is_key(it, key)))
    }

    /// Whether a record of the shape `other` can come to have this one by gaining keys.
    pub fn extends(&self, other: &Self) -> bool {
        self.inline_slots == other.inline_slots
            && self.keys.len() > other.keys.len()
            && self.keys.iter().zip(&other.keys).all(|(own, &key)| own.is(key))
    }

    pub(super) fn root(&self) -> Gc<Self> {
        self.root.get().expect("a shape gets its root when it is made")
    }

    #[inline]
    fn child(&self, key: Value) -> Option<Gc<Self>> {
        let has_key = |child: &&Gc<Self>| child.keys.last().is_some_and(|&it| is_key(it, key));
        self.children.borrow().iter().find(has_key).copied()
    }

    fn weight(&self) -> usize {
        size_of_val(self.keys.as_slice())
    }
}

#[inline(always)]
fn is_key(own: Value, key: Value) -> bool {
    match key {
        Value::Text(text) => is_text::<false>(own, text),
        Value::Symbol(name) => is_text::<true>(own, name),
        _ => false,
    }
}

impl Heap {
    /// The shape of a map that is made for `expected` keys, and has none yet.
    pub fn empty_shape(&self, expected: usize) -> Gc<Shape> {
        let inline_slots = if expected == 0 { DEFAULT_INLINE_SLOTS } else { expected };
        let mut roots = self.shapes.roots.borrow_mut();
        if roots.len() <= inline_slots {
            roots.resize(inline_slots + 1, None);
        }
        *roots[inline_slots].get_or_insert_with(|| {
            let root = self.new_shape(Vec::new(), inline_slots);
            root.root.set(Some(root));
            root
        })
    }

    /// The shape that a record gets with one more key, unless it is to become a table.
    pub fn extend_shape(&self, shape: Gc<Shape>, key: Value) -> Option<Gc<Shape>> {
        self.extend_within(&COMPUTED, shape, key)
    }

    /// `bounds` are for a key that is not a literal.
    fn extend_within(&self, bounds: &Bounds, shape: Gc<Shape>, key: Value) -> Option<Gc<Shape>> {
        let (Value::Text(text) | Value::Symbol(text)) = key else { return None };
        if let Some(child) = shape.child(key) {
            return Some(child);
        }
        let is_allowed = |bounds: &Bounds| {
            shape.keys.len() < Shape::MOST_KEYS
                && shape.children.borrow().len() < bounds.children
                && self.shapes.count.get() < bounds.shapes
        };
        let may_grow = text.len() <= LONGEST_KEY
            && (is_allowed(bounds) || (is_allowed(&LITERAL) && self.is_shared(text)));
        may_grow.then(|| self.add_child(shape, key))
    }

    /// The shape of the map that [`Self::map_from`] makes with these keys, if they are distinct
    /// and it is a record.
    pub fn shape_of_literal(&self, keys: &[Value]) -> Option<Gc<Shape>> {
        self.shape_within(&COMPUTED, keys)
    }

    /// The shape for the keys of an object in a file, if they are distinct and are worth one.
    /// Keys that are data seldom come twice in the same order, so those that do get more room.
    #[inline]
    pub(super) fn shape_of_fields(&self, fields: &[(Value, Value)]) -> Option<Gc<Shape>> {
        let root = (fields.len() <= Shape::MOST_KEYS).then(|| self.empty_shape(fields.len()))?;
        let existing = fields.iter().try_fold(root, |shape, &(key, _)| shape.child(key));
        existing.or_else(|| self.shape_if_repeated(fields))
    }

    fn shape_if_repeated(&self, fields: &[(Value, Value)]) -> Option<Gc<Shape>> {
        // Shapes are saved in images, so they must not depend on the seed of this process.
        let mut hasher = FixedState::default().build_hasher();
        for (key, _) in fields {
            let Value::Text(name) = key else { return None };
            name.as_str().hash(&mut hasher);
        }
        let (digest, recent) = (hasher.finish(), &self.shapes.unshaped);
        if recent[digest as usize % recent.len()].replace(digest) != digest {
            return None;
        }
        self.shape_within(&REPEATED, &Vec::from_iter(fields.iter().map(|&(key, _)| key)))
    }

    fn shape_within(&self, bounds: &Bounds, keys: &[Value]) -> Option<Gc<Shape>> {
        let root = (keys.len() <= Shape::MOST_KEYS).then(|| self.empty_shape(keys.len()))?;
        keys.iter().try_fold(root, |shape, &key| {
            shape.slot_of(key).is_none().then(|| self.extend_within(bounds, shape, key))?
        })
    }

    /// This heap's counterpart of a shape from another heap, whatever the bounds.
    pub fn shape_like(&self, inline_slots: usize, keys: &[Value]) -> Gc<Shape> {
        keys.iter().fold(self.empty_shape(inline_slots), |shape, &key| {
            shape.child(key).unwrap_or_else(|| self.add_child(shape, key))
        })
    }

    fn add_child(&self, parent: Gc<Shape>, key: Value) -> Gc<Shape> {
        let shared = match key {
            Value::Text(text) => Value::Text(self.shared_text(&text)),
            Value::Symbol(name) => Value::Symbol(self.shared_text(&name)),
            other => other,
        };
        let child = self.new_shape([&parent.keys[..], &[shared]].concat(), parent.inline_slots);
        child.root.set(parent.root.get());
        parent.children.borrow_mut().push(child);
        child
    }

    fn new_shape(&self, keys: Vec<Value>, inline_slots: usize) -> Gc<Shape> {
        self.shapes.count.set(self.shapes.count.get() + 1);
        self.alloc(Shape {
            len: keys.len() as u32,
            keys,
            inline_slots,
            root: Cell::new(None),
            children: RefCell::default(),
        })
    }
}
