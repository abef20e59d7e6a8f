//! Between offsets, which count a string's bytes, and positions, which count its characters.
//!
//! In ASCII the two agree. Any other inline string is scanned, eight bytes at a time. A buffer
//! gets [`Checkpoints`] when it is first asked, and only the bytes after one are scanned. They
//! belong to the buffer and not to a string, so a text that grows or shrinks keeps them.

use std::collections::VecDeque;
use std::ops::Range;

use super::Text;
use super::buffer::Buffer;

/// The bytes from one checkpoint to the next.
const STRIDE: usize = 128;
const LOW_BITS: u64 = u64::MAX / 0xFF;

// Every long string holds a checkpoint.
const _: () = assert!(STRIDE <= super::LONGEST_INLINE);

/// What a position counts.
#[derive(Clone, Copy, Debug)]
pub enum Unit {
    CodePoint,
    Utf16,
}

impl Unit {
    const ALL: [Self; 2] = [Self::CodePoint, Self::Utf16];

    /// The units of the characters that start in these eight bytes.
    #[inline]
    fn in_word(self, bytes: [u8; 8]) -> usize {
        let word = u64::from_ne_bytes(bytes);
        // Only a byte that starts with the bits 10 is inside a character, and only one that
        // starts with 1111 begins a character that takes two units of UTF-16.
        let starts = ((!word >> 7) | (word >> 6)) & LOW_BITS;
        let pairs = match self {
            Self::CodePoint => 0,
            Self::Utf16 => (word >> 7) & (word >> 6) & (word >> 5) & (word >> 4) & LOW_BITS,
        };
        ((starts + pairs).wrapping_mul(LOW_BITS) >> 56) as usize
    }

    #[inline]
    fn in_byte(self, byte: u8) -> usize {
        match (byte, self) {
            (0x80..0xC0, _) => 0,
            (0xF0.., Self::Utf16) => 2,
            _ => 1,
        }
    }

    /// The units of the characters that start in these bytes.
    fn count(self, bytes: &[u8]) -> usize {
        let (words, rest) = bytes.as_chunks();
        let in_words: usize = words.iter().map(|&word| self.in_word(word)).sum();
        in_words + rest.iter().map(|&byte| self.in_byte(byte)).sum::<usize>()
    }

    /// The offset of the first character that has `wanted` units or more before it, or the end.
    fn skip(self, bytes: &[u8], wanted: usize) -> usize {
        let (mut offset, mut passed) = (0, 0);
        for &word in bytes.as_chunks().0 {
            let units = self.in_word(word);
            if passed + units > wanted {
                break;
            }
            passed += units;
            offset += word.len();
        }
        while let Some(&byte) = bytes.get(offset)
            && (passed < wanted || self.in_byte(byte) == 0)
        {
            passed += self.in_byte(byte);
            offset += 1;
        }
        offset
    }
}

/// The positions of a buffer's offsets that are multiples of [`STRIDE`], in each unit. They count
/// from the checkpoint that was made first, so those in text that was prepended are negative.
#[derive(Default)]
pub(super) struct Checkpoints {
    first_offset: usize,
    positions: VecDeque<[isize; Unit::ALL.len()]>,
}

impl Checkpoints {
    pub fn weight(&self) -> usize {
        self.positions.capacity() * size_of::<[isize; Unit::ALL.len()]>()
    }

    /// Adds those that lie in what has been filled since the last call.
    fn catch_up(&mut self, buffer: &Buffer) {
        let filled = buffer.filled();
        if self.positions.is_empty() {
            self.first_offset = filled.start.next_multiple_of(STRIDE);
            self.positions.push_back([0, 0]);
        }
        let stride_from = |start: usize| buffer.bytes(start..start + STRIDE);
        while self.first_offset >= filled.start + STRIDE {
            self.first_offset -= STRIDE;
            let (next, bytes) = (self.positions[0], stride_from(self.first_offset));
            let before_next = |unit: Unit| next[unit as usize] - unit.count(bytes) as isize;
            self.positions.push_front(Unit::ALL.map(before_next));
        }
        while self.offset(self.positions.len()) <= filled.end {
            let last = self.positions.len() - 1;
            let (previous, bytes) = (self.positions[last], stride_from(self.offset(last)));
            let after_last = |unit: Unit| previous[unit as usize] + unit.count(bytes) as isize;
            self.positions.push_back(Unit::ALL.map(after_last));
        }
    }

    fn offset(&self, index: usize) -> usize {
        self.first_offset + index * STRIDE
    }

    fn position_of(&self, buffer: &Buffer, offset: usize, unit: Unit) -> isize {
        let count = |range| unit.count(buffer.bytes(range)) as isize;
        match offset.checked_sub(self.first_offset).map(|beyond| beyond / STRIDE) {
            Some(index) => self.positions[index][unit as usize] + count(self.offset(index)..offset),
            None => self.positions[0][unit as usize] - count(offset..self.first_offset),
        }
    }

    /// For the string that is `stretch` of the buffer. Both numbers count from its start.
    fn offset_of(
        &self,
        buffer: &Buffer,
        stretch: Range<usize>,
        position: usize,
        unit: Unit,
    ) -> usize {
        let origin = self.position_of(buffer, stretch.start, unit);
        let wanted = origin + position.min(stretch.len()) as isize;
        let passed = self.positions.partition_point(|it| it[unit as usize] <= wanted);
        let (offset, reached) = match passed.checked_sub(1) {
            Some(index) if self.offset(index) > stretch.start => {
                (self.offset(index).min(stretch.end), self.positions[index][unit as usize])
            }
            _ => (stretch.start, origin),
        };
        let skipped = unit.skip(buffer.bytes(offset..stretch.end), (wanted - reached) as usize);
        offset + skipped - stretch.start
    }
}

impl Text {
    /// The length in code points.
    #[inline]
    pub fn char_count(&self) -> usize {
        self.position_of(self.len(), Unit::CodePoint)
    }

    /// How many units come before an offset, which must lie between characters.
    #[inline]
    pub fn position_of(&self, offset: usize, unit: Unit) -> usize {
        if self.is_ascii() { offset } else { self.count_to(offset, unit) }
    }

    /// The offset of the first character that is at a position or after it, or else the length.
    #[inline]
    pub fn offset_of(&self, position: usize, unit: Unit) -> usize {
        if self.is_ascii() { position.min(self.len()) } else { self.skip_to(position, unit) }
    }

    fn count_to(&self, offset: usize, unit: Unit) -> usize {
        let before = &self.as_bytes()[..offset];
        let Some((buffer, start)) = self.place().filter(|_| offset > STRIDE) else {
            return unit.count(before);
        };
        let mut checkpoints = buffer.checkpoints();
        checkpoints.catch_up(&buffer);
        let [from, to] =
            [start, start + offset].map(|at| checkpoints.position_of(&buffer, at, unit));
        (to - from) as usize
    }

    fn skip_to(&self, position: usize, unit: Unit) -> usize {
        let Some((buffer, start)) = self.place().filter(|_| position > STRIDE) else {
            return unit.skip(self.as_bytes(), position);
        };
        let mut checkpoints = buffer.checkpoints();
        checkpoints.catch_up(&buffer);
        checkpoints.offset_of(&buffer, start..start + self.len(), position, unit)
    }
}
