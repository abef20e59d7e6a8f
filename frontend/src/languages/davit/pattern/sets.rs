//! Sets of characters, and of the bytes that characters start with.

use std::ops::BitOr;
use std::sync::OnceLock;

use regex_syntax::hir::ClassUnicode;

/// Stands for the end of the text in a [`LeadSet`]. UTF-8 never uses this byte.
const END: u8 = 0xFF;

/// A set of first bytes. It never holds a byte from inside a character, so a search for one of
/// its members stops only where a character starts.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct LeadSet([u64; 4]);

impl LeadSet {
    /// Every character, and the end of the text.
    pub const ANY: Self = Self([u64::MAX, u64::MAX, 0, u64::MAX]);

    pub fn of_range(first: char, last: char) -> Self {
        let lead = |character: char| character.encode_utf8(&mut [0; 4]).as_bytes()[0];
        let mut set = Self::default();
        for byte in (lead(first)..=lead(last)).filter(|&byte| Self::ANY.contains(byte)) {
            set.0[usize::from(byte / 64)] |= 1 << (byte % 64);
        }
        set
    }

    #[inline(always)]
    pub fn contains(&self, byte: u8) -> bool {
        self.0[usize::from(byte / 64)] >> (byte % 64) & 1 != 0
    }

    /// Whether it holds what comes at `at`, which may be the end.
    #[inline(always)]
    pub fn admits(&self, text: &str, at: usize) -> bool {
        self.contains(text.as_bytes().get(at).copied().unwrap_or(END))
    }

    #[inline]
    pub fn meets(&self, other: &Self) -> bool {
        self.0.iter().zip(other.0).any(|(a, b)| a & b != 0)
    }
}

impl BitOr for LeadSet {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] | other.0[word]))
    }
}

/// A few ranges of ASCII, for which eight bytes are tested at once. A loop over single bytes
/// would have its end mispredicted in every word of a text.
pub struct AsciiRanges {
    /// Each byte of these, added to an ASCII byte, sets its top bit if that byte is in the range or
    /// above it.
    from_first: [u64; Self::MOST],
    /// Likewise if it is above the range.
    beyond_last: [u64; Self::MOST],
}

impl AsciiRanges {
    /// Enough for `\w`.
    const MOST: usize = 4;
    const LOW_BITS: u64 = u64::MAX / 0xFF;
    const HIGH_BITS: u64 = Self::LOW_BITS << 7;

    /// The bytes of ASCII for which `is_member` holds, unless they make too many ranges.
    pub fn new(is_member: impl Fn(u8) -> bool) -> Option<Box<Self>> {
        let mut ranges = Self { from_first: [0; _], beyond_last: [0; _] };
        let is_edge = |&byte: &u8| {
            (byte < 0x80 && is_member(byte)) != byte.checked_sub(1).is_some_and(&is_member)
        };
        for (count, edge) in (0..=0x80).filter(is_edge).enumerate() {
            let bounds =
                if count % 2 == 0 { &mut ranges.from_first } else { &mut ranges.beyond_last };
            *bounds.get_mut(count / 2)? = Self::LOW_BITS * u64::from(0x80 - edge);
        }
        Some(Box::new(ranges))
    }

    /// Passes members from `at` on. It may stop short in the last few bytes.
    #[inline(always)]
    pub fn skip(&self, text: &str, mut at: usize) -> usize {
        while let Some(&bytes) = text.as_bytes()[at..].first_chunk() {
            let word = u64::from_le_bytes(bytes);
            let ascii = word & !Self::HIGH_BITS;
            let bounds = self.from_first.iter().zip(&self.beyond_last);
            let members =
                bounds.fold(0, |all, (first, last)| all | ((ascii + first) & !(ascii + last)));
            let others = (!members | word) & Self::HIGH_BITS;
            if others != 0 {
                return at + others.trailing_zeros() as usize / 8;
            }
            at += bytes.len();
        }
        at
    }
}

pub struct CharSet {
    /// For ASCII this alone decides.
    pub leads: LeadSet,
    pub class: ClassUnicode,
    /// If all characters but a few of ASCII are members, those few, the last perhaps repeated.
    only_absent: Option<[u8; 3]>,
    /// Made for the first run, since most sets match single characters.
    ascii: OnceLock<Option<Box<AsciiRanges>>>,
}

impl CharSet {
    pub fn new(class: ClassUnicode) -> Self {
        let leads = class.iter().map(|range| LeadSet::of_range(range.start(), range.end()));
        let leads = leads.fold(LeadSet::default(), BitOr::bitor);
        Self { leads, only_absent: only_absent(&class), class, ascii: OnceLock::new() }
    }

    /// The number of ranges.
    pub fn size(&self) -> usize {
        self.class.ranges().len()
    }

    pub fn contains(&self, character: char) -> bool {
        let ranges = self.class.ranges();
        let next = ranges.partition_point(|range| range.end() < character);
        ranges.get(next).is_some_and(|range| range.start() <= character)
    }

    /// Where the run of members that starts at `at` ends.
    #[inline(always)]
    pub fn end_of_run(&self, text: &str, mut at: usize) -> usize {
        if let Some([a, b, c]) = self.only_absent {
            let rest = &text.as_bytes()[at..];
            return at + memchr::memchr3(a, b, c, rest).unwrap_or(rest.len());
        }
        if let Some(ascii) =
            self.ascii.get_or_init(|| AsciiRanges::new(|it| self.leads.contains(it)))
        {
            at = ascii.skip(text, at);
        }
        while let Some(next) = self.step(text, at) {
            at = next;
        }
        at
    }

    /// The position after the character at `at`, if that is a member.
    #[inline(always)]
    pub fn step(&self, text: &str, at: usize) -> Option<usize> {
        let byte = text.as_bytes().get(at).copied().filter(|&byte| self.leads.contains(byte))?;
        if byte.is_ascii() {
            return Some(at + 1);
        }
        let character = text[at..].chars().next().filter(|&it| self.contains(it))?;
        Some(at + character.len_utf8())
    }
}

fn only_absent(class: &ClassUnicode) -> Option<[u8; 3]> {
    if class.ranges().len() > 4 {
        return None;
    }
    let mut complement = class.clone();
    complement.negate();
    let absent = complement.iter().flat_map(|range| range.start()..=range.end());
    let absent: String = absent.take(4).collect();
    match *absent.as_bytes() {
        _ if !absent.is_ascii() => None,
        [a] => Some([a, a, a]),
        [a, b] => Some([a, b, b]),
        [a, b, c] => Some([a, b, c]),
        _ => None,
    }
}
