//! Hashing by content. Equal values hash alike.
//!
//! A hash reads all of its value, however deep, and depends on a seed that each process draws, so
//! no choice of keys makes a map slow. A hash therefore must never decide an order or be saved.

use std::hash::{BuildHasher, Hash};
use std::sync::LazyLock;

use foldhash::HashMap;
use foldhash::quality::RandomState;

use super::{Key, Value};

/// Items read before any collection is remembered; most keys have fewer.
const UNTRACKED_ITEMS: usize = 256;
/// How deep the hash of a cyclic value reads.
const CYCLIC_DEPTH: usize = 2;

static SEED: LazyLock<RandomState> = LazyLock::new(RandomState::default);

#[inline(always)]
pub(super) fn hash_of(data: impl Hash) -> u64 {
    SEED.hash_one(data)
}

impl Value {
    #[inline(always)]
    pub fn hash_code(self) -> u32 {
        match self {
            Self::Text(text) | Self::Symbol(text) => text.hash_code(),
            Self::Int(it) => hash_of(it) as u32,
            _ => hash_whole(self).unwrap_or_else(|| hash_to_depth(self, CYCLIC_DEPTH)) as u32,
        }
    }

    /// `None` for a list or a map.
    #[inline]
    fn hash_atom(self) -> Option<u64> {
        Some(match self {
            Self::List(_) | Self::Map(_) => return None,
            Self::Text(text) | Self::Symbol(text) => text.hash_code().into(),
            Self::Int(it) => hash_of(it),
            // A whole float hashes as the integer that it equals.
            Self::Float(it) if it as i64 as f64 == it && it < i64::MAX as f64 => hash_of(it as i64),
            Self::Float(it) => hash_of(it.to_bits()),
            _ => self.hash_rare_atom(),
        })
    }

    fn hash_rare_atom(self) -> u64 {
        match self {
            _ if let Some(float) = self.as_exact_float() => hash_of(float.to_bits()),
            Self::Big(big) => hash_of(&*big),
            Self::Range(range) => {
                hash_of([range.start, range.end, range.step].map(Self::hash_atom))
            }
            _ if let Some(bytes) = self.as_bytes() => hash_of(&*bytes.contents()),
            _ => hash_of((self.tag() as u8, self.bits())),
        }
    }

    /// The float that a wide integer equals, if there is one.
    fn as_exact_float(self) -> Option<f64> {
        let float = self.is_integer().then(|| self.to_float().ok())??;
        self.equals(Self::Float(float)).then_some(float)
    }
}

/// A list or a map that is partly hashed. A map's items are its keys and values in turn.
struct Open {
    collection: Value,
    /// The items of a map. A list is read in place.
    pairs: Vec<Value>,
    items_read: usize,
    hash: u64,
    hash_of_key: u64,
}

impl Open {
    fn new(collection: Value) -> Self {
        // A short string's hash stands in for it, so that the string need not be made.
        let stand_in = |key: Key| key.as_value().unwrap_or_else(|| Value::Int(key.hash().into()));
        let pairs = match collection {
            Value::Map(map) => map.entries().flat_map(|it| [stand_in(it.key), it.value]).collect(),
            _ => Vec::new(),
        };
        Self { collection, pairs, items_read: 0, hash: collection.tag() as u64, hash_of_key: 0 }
    }

    #[inline]
    fn next_item(&self) -> Option<Value> {
        match self.collection {
            Value::List(list) => list.get(self.items_read),
            _ => self.pairs.get(self.items_read).copied(),
        }
    }

    /// Takes in the hash of the next item. The order of a map's entries makes no difference.
    #[inline]
    fn absorb(&mut self, item: u64) {
        match self.collection {
            Value::List(_) => self.hash = hash_of((self.hash, item)),
            _ if self.items_read.is_multiple_of(2) => self.hash_of_key = item,
            _ => self.hash = self.hash.wrapping_add(hash_of((self.hash_of_key, item))),
        }
        self.items_read += 1;
    }
}

/// `None` if the value reaches a cycle. Then so does any value that is equal to it.
fn hash_whole(root: Value) -> Option<u64> {
    if let Some(hash) = root.hash_atom() {
        return Some(hash);
    }
    let (mut innermost, mut around) = (Open::new(root), Vec::new());
    // By address, and `None` while the collection is open. What is shared is thus read once.
    let mut known = None::<HashMap<u64, Option<u64>>>;
    let mut items_read = 0;
    loop {
        let Some(item) = innermost.next_item() else {
            let Open { collection, hash, .. } = innermost;
            let Some(outer) = around.pop() else { return Some(hash) };
            if let Some(known) = &mut known {
                known.insert(collection.bits(), Some(hash));
            }
            innermost = outer;
            innermost.absorb(hash);
            continue;
        };
        items_read += 1;
        if let Some(hash) = item.hash_atom() {
            innermost.absorb(hash);
            continue;
        }
        if items_read > UNTRACKED_ITEMS {
            let known = known.get_or_insert_default();
            if let Some(&hash) = known.get(&item.bits()) {
                innermost.absorb(hash?);
                continue;
            }
            known.insert(item.bits(), None);
        }
        around.push(std::mem::replace(&mut innermost, Open::new(item)));
    }
}

fn hash_to_depth(value: Value, depth: usize) -> u64 {
    match value {
        _ if let Some(hash) = value.hash_atom() => hash,
        Value::List(list) if depth == 0 => hash_of(list.len()),
        Value::Map(map) if depth == 0 => hash_of(map.len()),
        _ => {
            let mut open = Open::new(value);
            while let Some(item) = open.next_item() {
                open.absorb(hash_to_depth(item, depth - 1));
            }
            open.hash
        }
    }
}
