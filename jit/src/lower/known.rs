//! What is known on the way to an instruction, so that a load or a check is made only once.

use cranelift_codegen::ir;
use davit_runtime::value::Tag;

use super::memory::Region;
use super::terms::Term;
use super::value::Val;

/// Only the latest are remembered, since every join compares them all.
const MOST: usize = 32;

/// A place in memory, and the width of the access.
#[derive(Clone, Copy, PartialEq)]
pub struct Location {
    pub region: Region,
    pub address: Term,
    pub bytes: u8,
}

impl Location {
    fn may_overlap(self, other: Self) -> bool {
        let apart = |by: i64| by >= i64::from(other.bytes) || by <= -i64::from(self.bytes);
        self.region == other.region && !self.address.above(other.address).is_some_and(apart)
    }
}

/// Facts are about values, not memory, so once true they stay true.
#[derive(Clone, Copy, PartialEq)]
pub enum Fact {
    /// Signed.
    Less(Term, Term),
    /// It has served as an index into a list or a string.
    InBounds(Term),
    /// A whole record at this address lies in the data space.
    InDataSpace(Term),
}

/// A search of a map for a key.
#[derive(Clone, Copy, PartialEq)]
pub struct Search {
    pub map: Term,
    pub key: Term,
    pub tag: Tag,
}

#[derive(Clone, Default)]
pub struct Known {
    pub loads: Vec<(Location, Val)>,
    pub facts: Vec<Fact>,
    /// Each with the address that it gave.
    searches: Vec<(Search, ir::Value)>,
}

impl Known {
    pub fn loaded(&self, location: Location) -> Option<Val> {
        self.loads.iter().find(|it| it.0 == location).map(|it| it.1)
    }

    pub fn remember(&mut self, location: Location, value: Val) {
        add(&mut self.loads, (location, value));
    }

    pub fn found(&self, search: Search) -> Option<ir::Value> {
        self.searches.iter().find(|it| it.0 == search).map(|it| it.1)
    }

    pub fn remember_search(&mut self, search: Search, address: ir::Value) {
        add(&mut self.searches, (search, address));
    }

    pub fn learn(&mut self, fact: Fact) {
        if !self.facts.contains(&fact) {
            add(&mut self.facts, fact);
        }
    }

    pub fn overwrite(&mut self, written: Location) {
        self.loads.retain(|it| !it.0.may_overlap(written));
    }

    /// `regions` is a set of [`Region::bit`]s.
    pub fn forget(&mut self, regions: u16) {
        self.loads.retain(|it| it.0.region.bit() & regions == 0);
        self.searches.retain(|_| Region::Layout.bit() & regions == 0);
    }

    /// Keeps what is also known on another path.
    pub fn meet(&mut self, other: &Self) {
        self.searches.retain(|search| other.searches.contains(search));
        self.facts.retain(|fact| other.facts.contains(fact));
        self.loads.retain_mut(|(location, value)| {
            let same = other.loaded(*location).filter(|it| it.is_held_like(*value));
            same.map(|it| value.range = value.range.hull(it.range)).is_some()
        });
    }
}

fn add<T>(list: &mut Vec<T>, item: T) {
    if list.len() == MOST {
        list.remove(0);
    }
    list.push(item);
}
