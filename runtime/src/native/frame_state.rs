//! Frame states: how to turn one native frame into the interpreter's frames that it stands for.

use std::mem::offset_of;
use std::rc::Rc;

use crate::heap::{Gc, Heap, Trace};
use crate::ir::{Code, PerStack, Word};
use crate::value::{Closure, List, Map, Packing, Range, Shape, Tag, TypeSet, Value};

/// What the values of a frame state are: the items of each stack, then the locals of each frame.
#[derive(Default, Trace)]
pub struct FrameLayout {
    /// How many items are held outside memory.
    pub depths: PerStack<usize>,
    /// Outermost first. One that has made a tail call is left out.
    pub frames: Vec<InlinedFrame>,
}

#[derive(Clone, Trace)]
pub struct InlinedFrame {
    pub code: Gc<Code>,
    /// Where the interpreter goes on. In the innermost frame it may lie a few instructions
    /// before the check that failed, if those changed nothing in memory.
    pub pc: u32,
    /// The slots of the locals that may still be read.
    pub locals: Vec<u32>,
    /// How many of the items of the return stack belong to the frames around it.
    pub outer_returns: usize,
}

impl FrameLayout {
    pub fn value_count(&self) -> usize {
        let locals = self.frames.iter().map(|frame| frame.locals.len());
        locals.chain(self.depths.as_slice().iter().copied()).sum()
    }
}

#[derive(Trace)]
pub struct FrameState {
    pub layout: Rc<FrameLayout>,
    pub values: Vec<Origin>,
    /// The objects that native code did without, each after those that it holds.
    pub objects: Vec<(Allocation, Vec<Origin>)>,
}

/// Where an exit finds one value. A slot is one of the [`Scratch`](super::Scratch) memory.
#[derive(Clone, Copy, Trace)]
pub enum Origin {
    Constant(Value),
    Payload {
        tag: Tag,
        slot: u16,
    },
    Tagged {
        slot: u16,
    },
    /// One of [`FrameState::objects`].
    Object(u16),
}

/// An object that native code can make by itself, from values that are called its contents.
#[derive(Clone, Copy, Trace)]
pub enum Allocation {
    /// All the fields must fit inline.
    Record(Gc<Shape>),
    List(Packing, usize),
    Closure(Gc<Word>),
    Variable,
    /// With a step of 1. Its contents are the first integer, the last, and their count.
    Range,
}

impl Allocation {
    pub fn tag(self) -> Tag {
        match self {
            Self::Record(_) => Tag::Map,
            Self::List(..) => Tag::List,
            Self::Closure(_) => Tag::Quot,
            Self::Variable => Tag::Ref,
            Self::Range => Tag::Range,
        }
    }

    pub fn content_count(self) -> usize {
        match self {
            Self::Record(shape) => shape.keys().len(),
            Self::List(_, len) => len,
            Self::Closure(word) => word.body().captures as usize,
            Self::Variable => 1,
            Self::Range => 3,
        }
    }

    pub fn content_types(self) -> TypeSet {
        match self {
            Self::List(packing, _) => packing.item_types(),
            Self::Range => TypeSet::INT,
            _ => TypeSet::ANY,
        }
    }

    /// How many contents it has room for.
    pub fn capacity(self) -> usize {
        match self {
            Self::Record(shape) => shape.inline_slots(),
            Self::List(_, 0) => List::STARTING_CAPACITY,
            _ => self.content_count(),
        }
    }

    /// Where the contents start, within the object.
    pub fn contents_offset(self) -> usize {
        match self {
            Self::Record(_) => Map::INLINE_OFFSET,
            Self::List(..) => size_of::<List>(),
            Self::Closure(_) => Closure::CAPTURES_OFFSET,
            Self::Variable => 0,
            Self::Range => offset_of!(Range, start),
        }
    }

    pub fn content_size(self) -> usize {
        if let Self::List(packing, _) = self { packing.item_size() } else { size_of::<Value>() }
    }

    /// The bytes that it takes.
    pub fn size(self) -> usize {
        self.contents_offset() + self.capacity() * self.content_size()
    }

    pub(super) fn make(self, heap: &Heap, contents: &[Value]) -> Value {
        match self {
            Self::Record(shape) => Value::Map(heap.record(shape, contents)),
            Self::List(packing, _) => Value::List(heap.packed_list(packing, contents)),
            Self::Closure(word) => Value::Quot(heap.closure(word, contents)),
            Self::Variable => Value::Ref(heap.variable(contents[0])),
            Self::Range => {
                let range = heap.range(contents[0], contents[1], Value::Int(1));
                Value::Range(range.expect("any two integers make a range"))
            }
        }
    }
}
