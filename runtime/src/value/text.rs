//! Immutable UTF-8 strings.
//!
//! A short string holds its bytes in its own allocation. A long one made by
//! concatenation points at the start of a block with room to spare, and the next
//! concatenation may fill that room: earlier strings see only their own prefix, so
//! building a text piece by piece takes linear time.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::hash::BuildHasher;
use std::mem::offset_of;
use std::ops::Deref;

use crate::error::Result;
use crate::heap::{Block, Gc, Heap, Scan, Trace, Tracer};

/// Concatenations at least this long keep room to grow.
const GROWING: usize = 128;
/// Strings this short are padded to this length, and compared as one number.
const SHORT: usize = size_of::<u128>();

#[repr(C)]
pub struct Text {
    bytes: Cell<*const u8>,
    len: usize,
    /// Zero until it is first needed.
    hash: Cell<u32>,
    ascii: bool,
    in_block: bool,
    /// The first byte, and the length up to 255. Unequal strings mostly differ here.
    lead: [u8; 2],
}

impl Text {
    pub const BYTES_OFFSET: usize = offset_of!(Self, bytes);
    pub const LEN_OFFSET: usize = offset_of!(Self, len);
    pub const LEAD_OFFSET: usize = offset_of!(Self, lead);
    pub const ASCII_OFFSET: usize = offset_of!(Self, ascii);

    #[inline]
    pub fn as_str(&self) -> &str {
        // SAFETY: the bytes were copied from whole `str`s, never change, and live as long as this.
        unsafe { str::from_utf8_unchecked(std::slice::from_raw_parts(self.bytes.get(), self.len)) }
    }

    /// In constant time.
    #[inline]
    pub fn is_ascii(&self) -> bool {
        self.ascii
    }

    /// The length in code points.
    #[inline]
    pub fn char_count(&self) -> usize {
        if self.ascii { self.len } else { self.chars().count() }
    }

    /// The code points `from..to`, if they exist.
    #[inline]
    pub fn char_range(&self, from: usize, to: usize) -> Option<&str> {
        if self.ascii {
            return self.get(from..to);
        }
        let mut starts = self.char_indices().map(|(at, _)| at).chain([self.len]);
        let start = starts.nth(from)?;
        let end = if to == from { start } else { starts.nth(to.checked_sub(from + 1)?)? };
        self.get(start..end)
    }

    #[inline]
    pub fn hash_code(&self) -> u32 {
        if self.hash.get() == 0 {
            let hash = foldhash::fast::FixedState::default().hash_one(self.as_bytes());
            self.hash.set((hash as u32).max(1));
        }
        self.hash.get()
    }

    /// For a string of at most one byte, this alone decides equality.
    pub fn lead(&self) -> u16 {
        u16::from_ne_bytes(self.lead)
    }

    /// Equality, without a call or a guess at the length for the short strings that keys are.
    #[inline]
    pub fn same_as(&self, other: &Self) -> bool {
        match (self.short(), other.short()) {
            (Some(a), Some(b)) => (a == b) & (self.len == other.len),
            _ => self.as_str() == other.as_str(),
        }
    }

    /// The bytes of a short string, padded with zeros.
    #[inline]
    fn short(&self) -> Option<u128> {
        // SAFETY: a short string is inline, where `inline_text` has set `SHORT` bytes.
        (self.len <= SHORT).then(|| unsafe { self.bytes.get().cast::<u128>().read_unaligned() })
    }

    fn block(&self) -> Option<Gc<Block>> {
        // SAFETY: `in_block` is set only when `bytes` is the start of a block.
        self.in_block.then(|| unsafe { Block::holding(self.bytes.get()) })
    }
}

impl Deref for Text {
    type Target = str;

    #[inline]
    fn deref(&self) -> &str {
        self.as_str()
    }
}

// SAFETY: the block that holds the bytes is the only pointer, and is never changed for another.
unsafe impl Trace for Text {
    fn trace(&self, tracer: &mut Tracer) {
        self.block().trace(tracer);
    }

    fn scan() -> Scan {
        Scan::Once
    }
}

impl Heap {
    #[inline]
    pub fn text(&self, text: &str) -> Gc<Text> {
        self.inline_text(text, "", text.is_ascii())
    }

    pub fn concat(&self, left: &Text, right: &Text) -> Result<Gc<Text>> {
        let (len, ascii) = (left.len + right.len, left.ascii && right.ascii);
        if len < GROWING {
            return Ok(self.inline_text(left, right, ascii));
        }
        let block = match left.block() {
            Some(block) if block.used.get() == left.len && len <= block.capacity => block,
            outgrown => {
                let capacity = if outgrown.is_some() { len + len / 2 } else { len };
                self.admit(capacity)?;
                let block = Block::new(self, capacity);
                // SAFETY: the new block has room for `len` bytes.
                unsafe { copy(left, block.tail()) };
                block
            }
        };
        // SAFETY: the block has room for `len` bytes, and no string reaches past `used`.
        unsafe { copy(right, block.tail().add(left.len)) };
        block.used.set(len);
        let bytes = Cell::new(block.tail().cast_const());
        Ok(self.alloc(Text {
            bytes,
            len,
            hash: Cell::new(0),
            ascii,
            in_block: true,
            lead: lead(left, right),
        }))
    }

    #[inline]
    fn inline_text(&self, left: &str, right: &str, ascii: bool) -> Gc<Text> {
        let (bytes, len) = (Cell::new(std::ptr::null()), left.len() + right.len());
        let text = Text {
            bytes,
            len,
            hash: Cell::new(0),
            ascii,
            in_block: false,
            lead: lead(left, right),
        };
        let text = self.alloc_with_tail(text, len.max(SHORT));
        text.bytes.set(text.tail());
        // SAFETY: the tail has room for the padding, and for both parts.
        unsafe {
            text.tail().write_bytes(0, SHORT);
            copy(left, text.tail());
            copy(right, text.tail().add(left.len()));
        }
        text
    }
}

#[inline]
fn lead(left: &str, right: &str) -> [u8; 2] {
    let first = left.bytes().chain(right.bytes()).next();
    [first.unwrap_or(0), (left.len() + right.len()).min(255) as u8]
}

/// # Safety
/// `to` must have room for `text`, and not overlap it.
#[inline]
unsafe fn copy(text: &str, to: *mut u8) {
    // SAFETY: passed on from the caller.
    unsafe { to.copy_from_nonoverlapping(text.as_ptr(), text.len()) }
}
