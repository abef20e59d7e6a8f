//! Equality by content, for structures of any depth, cyclic ones too.

use foldhash::HashSet;

use super::{Map, Value, number, packed};

/// Items compared before any pair is remembered; most comparisons end sooner.
const UNTRACKED_ITEMS: usize = 256;
/// Choosing among keys that hash alike recurses. It is done to this depth, and then by identity.
const CHOICE_DEPTH: u32 = 64;

impl Value {
    /// Numbers by value, strings and collections by content, the rest by identity.
    #[inline]
    pub fn equals(self, other: Self) -> bool {
        self.equals_at_once(other).unwrap_or_else(|| equal_collections(self, other, CHOICE_DEPTH))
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
}

/// A pair met a second time is taken as equal, which ends the walk of a cycle.
fn equal_collections(a: Value, b: Value, choice_depth: u32) -> bool {
    let (mut next, mut pending) = (Some((a, b)), Vec::new());
    let (mut items, mut seen) = (0, None::<HashSet<_>>);
    while let Some((a, b)) = next.take().or_else(|| pending.pop()) {
        if items > UNTRACKED_ITEMS && !seen.get_or_insert_default().insert((a.bits(), b.bits())) {
            continue;
        }
        let mut agree = |a: Value, b: Value| {
            items += 1;
            a.equals_at_once(b).unwrap_or_else(|| {
                pending.push((a, b));
                true
            })
        };
        let alike = match (a, b) {
            (Value::List(a), Value::List(b)) if let Some(equal) = packed::are_equal(&a, &b) => {
                items += a.len();
                equal
            }
            (Value::List(a), Value::List(b)) => a.iter().zip(b.iter()).all(|(a, b)| agree(a, b)),
            (Value::Map(a), Value::Map(b)) => a.entries().all(|entry| {
                let other = match entry.key.as_value() {
                    Some(key @ (Value::List(_) | Value::Map(_))) => {
                        counterpart(&b, key, entry.key.hash(), choice_depth)
                            .and_then(|(other_key, other)| agree(key, other_key).then_some(other))
                    }
                    Some(key) => b.get(key),
                    None => entry.key.as_short().and_then(|key| b.get_short(key)),
                };
                other.is_some_and(|other| agree(entry.value, other))
            }),
            _ => false,
        };
        if !alike {
            return false;
        }
    }
    true
}

/// The only entry whose key can be equal to a collection with this hash. Nearly always the hash
/// alone decides, so keys may be nested to any depth.
fn counterpart(map: &Map, key: Value, hash: u32, choice_depth: u32) -> Option<(Value, Value)> {
    let candidates = map.entries_with_hash(hash);
    if let [only] = candidates[..] {
        return Some(only);
    }
    let deeply = |other| choice_depth > 0 && equal_collections(key, other, choice_depth - 1);
    let is_equal = |other| key.equals_at_once(other).unwrap_or_else(|| deeply(other));
    candidates.into_iter().find(|&(other, _)| is_equal(other))
}
