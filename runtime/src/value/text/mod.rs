//! Immutable UTF-8 strings.
//!
//! A string of up to [`LONGEST_INLINE`] bytes holds them in its own allocation. A longer one is
//! a [`Stretch`] of a [`Buffer`], which it may share with its slices and its concatenations. The
//! length alone decides which, so equal strings are laid out alike.
//!
//! Most strings in a script are fields, words and keys of at most [`WINDOW`] bytes. Those are
//! padded with zeros to one word or two, and are cut out, joined, compared and hashed as one
//! number: a loop or a call of `memcpy` would branch on the length, which the processor cannot
//! predict.
#![allow(unsafe_code)]

mod buffer;
mod positions;
mod short;
#[cfg(test)]
mod tests;

pub use positions::Unit;
pub(crate) use short::ShortText;

use std::cell::Cell;
use std::hint::select_unpredictable;
use std::mem::offset_of;
use std::ops::{Deref, Range};
use std::ptr::with_exposed_provenance;

use super::hash::hash_of;
use crate::error::Result;
use crate::heap::{Gc, Heap, Scan, Trace, Tracer};
use buffer::Buffer;

const LONGEST_INLINE: usize = 504;
const WINDOW: usize = size_of::<u128>();
const WORD: usize = size_of::<u64>();
/// Below this, preparing a faster search costs more than it saves.
const SHORT_HAYSTACK: usize = 256;
/// A window in which each byte is 1.
const LOW_BITS: u128 = u128::MAX / 0xFF;
const HIGH_BITS: u128 = LOW_BITS << 7;

/// The bytes, or a [`Stretch`], follow this in the same allocation.
#[repr(C, align(8))]
pub struct Text {
    lead: Lead,
    /// For a [`ShortText`], whose hash is quick to compute, a hint for tables. For any other
    /// string its hash, or zero until that is first needed.
    memo: Cell<u32>,
}

/// Equal strings have equal leads, and unequal ones seldom do.
#[derive(Clone, Copy)]
#[repr(C, align(4))]
struct Lead {
    /// Or [`Text::LONG`].
    inline_len: u16,
    /// Zero in the empty string.
    first_byte: u8,
    is_ascii: bool,
}

/// Where the bytes of a long string are.
#[repr(C)]
struct Stretch {
    len: usize,
    /// From the string's tail, so that native code reaches any string's bytes by one addition.
    distance: usize,
    buffer: Gc<Buffer>,
}

// Native code loads the first word of a stretch before it knows that there is one.
const _: () = assert!(offset_of!(Stretch, len) == 0);

impl Text {
    /// The inline length of a string that is not inline.
    pub const LONG: u16 = u16::MAX;
    pub const LEAD_OFFSET: usize = offset_of!(Self, lead);
    pub const INLINE_LEN_OFFSET: usize = offset_of!(Self, lead.inline_len);
    /// A string of up to this many bytes is padded with zeros to whole words.
    pub const LONGEST_PADDED: usize = WINDOW;
    pub const ASCII_OFFSET: usize = offset_of!(Self, lead.is_ascii);
    pub const TAIL_OFFSET: usize = size_of::<Self>();
    pub const DISTANCE_OFFSET: usize = Self::TAIL_OFFSET + offset_of!(Stretch, distance);
    pub const LONG_LEN_OFFSET: usize = Self::TAIL_OFFSET + offset_of!(Stretch, len);

    #[inline(always)]
    pub fn as_str(&self) -> &str {
        let (distance, len) = match self.stretch() {
            None => (0, self.lead.inline_len.into()),
            Some(stretch) => (stretch.distance, stretch.len),
        };
        let bytes = with_exposed_provenance(self.tail_address().wrapping_add(distance));
        // SAFETY: the bytes were copied from whole `str`s, never change, and live as long as this.
        unsafe { str::from_utf8_unchecked(std::slice::from_raw_parts(bytes, len)) }
    }

    /// In constant time.
    #[inline]
    pub fn is_ascii(&self) -> bool {
        self.lead.is_ascii
    }

    #[inline(always)]
    pub fn hash_code(&self) -> u32 {
        match (self.as_short(), self.memo.get()) {
            (Some(short), _) => short.hash_code(),
            (None, 0) => self.compute_hash(),
            (None, hash) => hash,
        }
    }

    /// For a string of at most one byte, this alone decides equality.
    #[inline(always)]
    pub fn lead(&self) -> u32 {
        // SAFETY: a lead is four bytes with no padding.
        unsafe { std::mem::transmute(self.lead) }
    }

    #[inline(always)]
    pub fn same_as(&self, other: &Self) -> bool {
        match self.padded() {
            Some(bytes) => (self.lead() == other.lead()) & (bytes == other.start_of_tail()),
            None => self.as_str() == other.as_str(),
        }
    }

    /// Like [`Self::same_as`], for a string that is not on the heap.
    #[inline]
    pub fn is_text(&self, text: &str) -> bool {
        self.len() == text.len()
            && self.padded().map_or_else(|| self.as_str() == text, |it| it == pad(text.as_bytes()))
    }

    /// The offset of the first `needle` that starts at the offset `from` or later.
    #[inline(always)]
    pub fn find_from(&self, mut from: usize, needle: &str) -> Option<usize> {
        if let &[byte @ 1..=u8::MAX] = needle.as_bytes() {
            // The byte becomes a zero, and the lowest zero is the first to borrow.
            let differences = self.window(from) ^ (LOW_BITS * u128::from(byte));
            let zeros = differences.wrapping_sub(LOW_BITS) & !differences & HIGH_BITS;
            if zeros != 0 {
                return Some(from + zeros.trailing_zeros() as usize / 8);
            }
            from += WINDOW;
            if from >= self.len() {
                return None;
            }
        }
        find(&self.as_bytes()[from..], needle.as_bytes()).map(|at| from + at)
    }

    #[inline(never)]
    fn compute_hash(&self) -> u32 {
        self.memo.set((hash_of(self.as_str()) as u32).max(1));
        self.memo.get()
    }

    #[inline(always)]
    fn tail_address(&self) -> usize {
        std::ptr::from_ref(self).addr() + Self::TAIL_OFFSET
    }

    #[inline(always)]
    fn stretch(&self) -> Option<&Stretch> {
        // SAFETY: only `Heap::stretch_text` makes a long string, and it writes the stretch.
        (self.lead.inline_len == Self::LONG)
            .then(|| unsafe { &*with_exposed_provenance(self.tail_address()) })
    }

    #[inline(always)]
    fn start_of_tail(&self) -> u128 {
        // SAFETY: every string has set this much of its tail, with bytes, padding or a stretch.
        unsafe { read_window(self.tail_address(), self.lead.inline_len.into()) }
    }

    /// All of a string that fits a window. The first byte is the lowest.
    #[inline(always)]
    fn padded(&self) -> Option<u128> {
        (usize::from(self.lead.inline_len) <= WINDOW).then(|| self.start_of_tail())
    }

    /// The bytes from an offset on, as many as fit, with zeros after the end of the string.
    /// The first byte is the lowest.
    #[inline(always)]
    pub fn window(&self, offset: usize) -> u128 {
        let start = offset.min(self.len().saturating_sub(WINDOW));
        let address = self.as_ptr().addr() + start;
        // SAFETY: the window lies within the string, or is all of a padded one.
        let bytes = unsafe { read_window(address, self.len()) };
        bytes.unbounded_shr(8 * (offset - start).min(WINDOW) as u32)
    }
}

impl Deref for Text {
    type Target = str;

    #[inline(always)]
    fn deref(&self) -> &str {
        self.as_str()
    }
}

// SAFETY: the buffer is the only pointer, and is never changed for another.
unsafe impl Trace for Text {
    fn trace(&self, tracer: &mut Tracer) {
        self.stretch().map(|stretch| stretch.buffer).trace(tracer);
    }

    fn scan() -> Scan {
        Scan::Once
    }
}

impl Heap {
    #[inline]
    pub fn text(&self, text: &str) -> Gc<Text> {
        if text.len() <= WINDOW {
            return self.padded_text(pad(text.as_bytes()), text.len());
        }
        self.copied_text(text, text.is_ascii())
    }

    /// `None` unless the bytes are UTF-8. For ASCII this is quicker than checking them first.
    #[inline]
    pub fn text_from_utf8(&self, bytes: &[u8]) -> Option<Gc<Text>> {
        if bytes.len() > WINDOW && bytes.is_ascii() {
            // SAFETY: ASCII is UTF-8.
            return Some(self.copied_text(unsafe { str::from_utf8_unchecked(bytes) }, true));
        }
        if bytes.len() <= WINDOW && pad(bytes) & HIGH_BITS == 0 {
            return Some(self.padded_text(pad(bytes), bytes.len()));
        }
        str::from_utf8(bytes).ok().map(|text| self.text(text))
    }

    /// Like [`Self::text`], but a large string is taken over and not copied.
    pub fn text_from_string(&self, text: String) -> Gc<Text> {
        if text.len() < Buffer::WORTH_ADOPTING {
            return self.text(&text);
        }
        let (len, is_ascii) = (text.len(), text.is_ascii());
        self.long_text(Buffer::adopting(self, text), 0..len, is_ascii)
    }

    /// The bytes in a range, whose ends must lie between characters.
    #[inline(always)]
    pub fn slice(&self, text: &Text, range: Range<usize>) -> Gc<Text> {
        let part = &text[range.clone()];
        if part.len() <= WINDOW {
            return self.padded_text(first_bytes(text.window(range.start), part.len()), part.len());
        }
        self.wide_slice(text, range)
    }

    /// The string of what `change` makes of each byte, if the string is ASCII and inline.
    #[inline(always)]
    pub fn map_ascii(&self, text: &Text, change: impl Fn(&u8) -> u8) -> Option<Gc<Text>> {
        if !text.is_ascii() || text.len() > LONGEST_INLINE {
            return None;
        }
        let change = |byte: u8| change(&byte) & 0x7F;
        if let Some(padded) = text.padded() {
            let changed = u128::from_le_bytes(padded.to_le_bytes().map(change));
            return Some(self.padded_text(first_bytes(changed, text.len()), text.len()));
        }
        let lead = Lead { first_byte: change(text.lead.first_byte), ..text.lead };
        let changed = self.alloc_with_tail(Text { lead, memo: Cell::new(0) }, text.len());
        // The last window overlaps the one before it.
        for start in (0..text.len()).step_by(WINDOW).map(|start| start.min(text.len() - WINDOW)) {
            let window = text.window(start).to_le_bytes().map(change);
            // SAFETY: the tail is new, and as long as the string, in which the window lies.
            unsafe { changed.tail().add(start).cast::<[u8; WINDOW]>().write(window) };
        }
        Some(changed)
    }

    #[inline(always)]
    pub fn concat(&self, left: &Text, right: &Text) -> Result<Gc<Text>> {
        let len = left.len() + right.len();
        if len <= WINDOW {
            let shifted = right.start_of_tail().unbounded_shl(8 * left.len() as u32);
            return Ok(self.padded_text(left.start_of_tail() | shifted, len));
        }
        if let (Some(stretch), Some(piece)) = (left.stretch(), right.padded())
            && stretch.buffer.append_window(left.as_bytes().as_ptr_range().end, piece, right.len())
        {
            let lead = Lead { is_ascii: left.is_ascii() & right.is_ascii(), ..left.lead };
            return Ok(self.stretch_text(lead, stretch.buffer, left.as_ptr(), len));
        }
        self.wide_concat(left, right)
    }

    #[inline(never)]
    fn wide_concat(&self, left: &Text, right: &Text) -> Result<Gc<Text>> {
        let (len, is_ascii) = (left.len() + right.len(), left.is_ascii() && right.is_ascii());
        if len <= LONGEST_INLINE {
            return Ok(self.inline_text([left, right], is_ascii));
        }
        let (buffer, start) = buffer::concatenate(self, left, right)?;
        Ok(self.long_text(buffer, start..start + len, is_ascii))
    }

    fn wide_slice(&self, text: &Text, range: Range<usize>) -> Gc<Text> {
        let part = &text[range.clone()];
        match text.place() {
            Some((buffer, start)) if part.len() > LONGEST_INLINE && buffer.may_share(part) => {
                let [first, end] =
                    [range.start, range.end].map(|at| text.position_of(at, Unit::CodePoint));
                let is_ascii = end - first == part.len();
                self.long_text(buffer, start + range.start..start + range.end, is_ascii)
            }
            _ => self.copied_text(part, text.is_ascii() || part.is_ascii()),
        }
    }

    /// `bytes` must be `len` bytes of UTF-8, and then zeros.
    #[inline(always)]
    fn padded_text(&self, bytes: u128, len: usize) -> Gc<Text> {
        let is_ascii = bytes & HIGH_BITS == 0;
        let lead = Lead { inline_len: len as u16, first_byte: bytes as u8, is_ascii };
        let last_word = offset_of_last_word(len);
        let text = self.alloc_with_tail(Text { lead, memo: Cell::new(0) }, last_word + WORD);
        let [low, high] = [bytes, bytes >> u64::BITS].map(|half| (half as u64).to_le_bytes());
        // SAFETY: the tail has room up to the last word. If that is the first too, `low` wins.
        unsafe {
            text.tail().add(last_word).cast::<[u8; WORD]>().write(high);
            text.tail().cast::<[u8; WORD]>().write(low);
        }
        text
    }

    /// For a string that is longer than a window.
    #[inline]
    fn copied_text(&self, text: &str, is_ascii: bool) -> Gc<Text> {
        if text.len() <= LONGEST_INLINE {
            return self.inline_text([text], is_ascii);
        }
        self.long_text(Buffer::copying(self, text), 0..text.len(), is_ascii)
    }

    /// For parts that together are longer than a window, but not too long to be inline.
    #[inline(always)]
    fn inline_text<const N: usize>(&self, parts: [&str; N], is_ascii: bool) -> Gc<Text> {
        let len: usize = parts.iter().map(|part| part.len()).sum();
        assert!(WINDOW < len && len <= LONGEST_INLINE);
        let first_byte = parts.iter().find_map(|part| part.bytes().next()).unwrap_or(0);
        let lead = Lead { inline_len: len as u16, first_byte, is_ascii };
        let text = self.alloc_with_tail(Text { lead, memo: Cell::new(0) }, len);
        let mut end = text.tail();
        for part in parts {
            // SAFETY: the tail is new, and has room for all the parts.
            unsafe { end.copy_from_nonoverlapping(part.as_ptr(), part.len()) };
            end = end.wrapping_add(part.len());
        }
        text
    }

    /// The buffer must hold whole characters in the range, too many to be inline.
    fn long_text(&self, buffer: Gc<Buffer>, range: Range<usize>, is_ascii: bool) -> Gc<Text> {
        let bytes = buffer.bytes(range);
        assert!(bytes.len() > LONGEST_INLINE);
        let lead = Lead { inline_len: Text::LONG, first_byte: bytes[0], is_ascii };
        self.stretch_text(lead, buffer, bytes.as_ptr(), bytes.len())
    }

    /// The lead must be that of a long string, and the buffer hold its `len` bytes from `start` on.
    #[inline(always)]
    fn stretch_text(
        &self,
        lead: Lead,
        buffer: Gc<Buffer>,
        start: *const u8,
        len: usize,
    ) -> Gc<Text> {
        let text = self.alloc_with_tail(Text { lead, memo: Cell::new(0) }, size_of::<Stretch>());
        let distance = start.expose_provenance().wrapping_sub(text.tail_address());
        let stretch = Stretch { distance, len, buffer };
        // SAFETY: the tail has room for a stretch, and is aligned as the string is.
        unsafe { text.tail().cast::<Stretch>().write(stretch) };
        text
    }
}

/// Within the first window of a string. One that fits a word has no second.
#[inline(always)]
fn offset_of_last_word(len: usize) -> usize {
    WORD * usize::from(len > WORD)
}

/// # Safety
/// There must be a window at the address, or one word if the string's length fits that.
#[inline(always)]
unsafe fn read_window(address: usize, len: usize) -> u128 {
    // SAFETY: passed on from the caller.
    let word = |offset| u64::from_le_bytes(unsafe { *with_exposed_provenance(address + offset) });
    let high = select_unpredictable(len > WORD, word(offset_of_last_word(len)), 0);
    u128::from(high) << u64::BITS | u128::from(word(0))
}

/// A window with zeros in place of all but its first `len` bytes.
#[inline(always)]
fn first_bytes(window: u128, len: usize) -> u128 {
    // A shift of 128 bits by a variable count takes many instructions.
    const MASKS: [u128; WINDOW + 1] = {
        let (mut masks, mut len) = ([u128::MAX; _], 0);
        while len < WINDOW {
            masks[len] = (1 << (8 * len)) - 1;
            len += 1;
        }
        masks
    };
    window & MASKS[len]
}

/// At most a window of bytes as a number, read as two pieces that may overlap.
#[inline(always)]
fn pad(bytes: &[u8]) -> u128 {
    let len = bytes.len();
    if let (Some(&first), Some(&last)) = (bytes.first_chunk(), bytes.last_chunk()) {
        let [first, last] = [first, last].map(u64::from_le_bytes).map(u128::from);
        return first | last << (8 * (len - 8));
    }
    if let (Some(&first), Some(&last)) = (bytes.first_chunk(), bytes.last_chunk()) {
        let [first, last] = [first, last].map(u32::from_le_bytes).map(u64::from);
        return (first | last << (8 * (len - 4))).into();
    }
    bytes.iter().rev().fold(0, |number, &byte| number << 8 | u32::from(byte)).into()
}

/// The offset of the first `needle`.
#[inline]
fn find(haystack: &[u8], needle: &[u8]) -> Option<usize> {
    match needle {
        [byte] => memchr::memchr(*byte, haystack),
        [first, ..] if haystack.len() < SHORT_HAYSTACK => {
            memchr::memchr_iter(*first, haystack).find(|&at| haystack[at..].starts_with(needle))
        }
        _ => memchr::memmem::find(haystack, needle),
    }
}
