//! Equality and hashing by content, for structures of any depth, cyclic ones too.

use std::collections::HashSet;
use std::hash::BuildHasher;

use super::{Value, number, packed};

/// Pairs compared before any is remembered; most comparisons end sooner.
const UNTRACKED_PAIRS: usize = 256;
/// Maps used as keys of maps are compared by content to this depth, then by identity.
const KEY_DEPTH: u32 = 64;
/// Collections nested deeper than this add only their size to a hash.
const HASH_DEPTH: u32 = 2;

impl Value {
    /// Numbers by value, strings and collections by content, the rest by identity.
    #[inline]
    pub fn equals(self, other: Self) -> bool {
        self.equals_at_once(other).unwrap_or_else(|| equal_collections(self, other, KEY_DEPTH))
    }

    /// `None` when the answer lies in the items.
    #[inline]
    fn equals_at_once(self, other: Self) -> Option<bool> {
        Some(match (self, other) {
            (Self::Int(a), Self::Int(b)) => a == b,
            (Self::Text(a), Self::Text(b)) | (Self::Symbol(a), Self::Symbol(b)) => {
                a.is(b) || a.same_as(&b)
            }
            (Self::List(a), Self::List(b)) if !a.is(b) && a.len() == b.len() => return None,
            (Self::Map(a), Self::Map(b)) if !a.is(b) && a.len() == b.len() => return None,
            (Self::Range(a), Self::Range(b)) => {
                [(a.start, b.start), (a.end, b.end), (a.step, b.step)]
                    .into_iter()
                    .all(|(a, b)| number::compare(a, b).is_some_and(|order| order.is_eq()))
            }
            (Self::Object(_), Self::Object(_)) => match (self.as_bytes(), other.as_bytes()) {
                (Some(a), Some(b)) => *a.contents() == *b.contents(),
                _ => self.is(other),
            },
            _ if self.is_number() => number::compare(self, other).is_some_and(|it| it.is_eq()),
            _ => self.is(other),
        })
    }

    /// Equal values hash alike.
    #[inline(always)]
    pub fn hash_code(self) -> u32 {
        match self {
            Self::Text(text) | Self::Symbol(text) => text.hash_code(),
            Self::Int(it) => (mix(it as u64) >> 32) as u32,
            _ => (self.hash_to(HASH_DEPTH) >> 32) as u32,
        }
    }

    #[inline]
    fn hash_to(self, depth: u32) -> u64 {
        mix(match self {
            Self::Int(it) => it as u64,
            // A whole float hashes as the integer that it equals.
            Self::Float(it) if it as i64 as f64 == it && it < i64::MAX as f64 => it as i64 as u64,
            Self::Float(it) => it.to_bits(),
            Self::Text(text) | Self::Symbol(text) => text.hash_code().into(),
            _ => self.hash_compound(depth),
        })
    }

    /// The float that a wide integer equals, if there is one.
    fn as_exact_float(self) -> Option<f64> {
        let float = self.is_integer().then(|| self.to_float().ok())??;
        self.equals(Self::Float(float)).then_some(float)
    }

    fn hash_compound(self, depth: u32) -> u64 {
        match self {
            _ if let Some(float) = self.as_exact_float() => float.to_bits(),
            Self::Big(big) => big.iter_u64_digits().fold(0, |sum, digit| mix(sum) ^ digit),
            Self::Range(range) => range.start.hash_to(0) ^ range.end.hash_to(0).rotate_left(9),
            Self::List(list) if depth == 0 => list.len() as u64,
            Self::Map(map) if depth == 0 => map.len() as u64,
            Self::List(list) => list.iter().fold(1, |sum, it| mix(sum) ^ it.hash_to(depth - 1)),
            Self::Map(map) => map.iter().fold(2, |sum: u64, (key, value)| {
                sum.wrapping_add(key.hash_to(depth - 1) ^ mix(value.hash_to(depth - 1)))
            }),
            _ if let Some(bytes) = self.as_bytes() => {
                foldhash::fast::FixedState::default().hash_one(&*bytes.contents())
            }
            _ => self.bits(),
        }
    }
}

#[inline]
fn mix(bits: u64) -> u64 {
    let product = u128::from(bits ^ 0x243F_6A88_85A3_08D3) * 0x9E37_79B9_7F4A_7C15;
    (product as u64 ^ (product >> 64) as u64).wrapping_mul(0xD6E8_FEB8_6659_FD93)
}

/// A pair met a second time is taken as equal, which ends the walk of a cycle.
fn equal_collections(a: Value, b: Value, key_depth: u32) -> bool {
    let (mut next, mut pending) = (Some((a, b)), Vec::new());
    let (mut steps, mut seen) = (0, None::<HashSet<_>>);
    while let Some((a, b)) = next.take().or_else(|| pending.pop()) {
        steps += 1;
        if steps > UNTRACKED_PAIRS && !seen.get_or_insert_default().insert((a.bits(), b.bits())) {
            continue;
        }
        let mut agree = |a: Value, b: Value| {
            a.equals_at_once(b).unwrap_or_else(|| {
                pending.push((a, b));
                true
            })
        };
        let alike = match (a, b) {
            (Value::List(a), Value::List(b)) if let Some(equal) = packed::are_equal(&a, &b) => {
                equal
            }
            (Value::List(a), Value::List(b)) => a.iter().zip(b.iter()).all(|(a, b)| agree(a, b)),
            (Value::Map(a), Value::Map(b)) => a.iter().all(|(key, value)| {
                let deeply = |other| key_depth > 0 && equal_collections(key, other, key_depth - 1);
                b.get_by(key, |other| key.equals_at_once(other).unwrap_or_else(|| deeply(other)))
                    .is_some_and(|other| agree(value, other))
            }),
            _ => false,
        };
        if !alike {
            return false;
        }
    }
    true
}
