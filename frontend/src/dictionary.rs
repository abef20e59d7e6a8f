//! Names and the words they mean: a program's own, and a language's library.

use std::borrow::Borrow;
use std::hash::{Hash, Hasher};
use std::rc::Rc;

use davit_runtime::image::{Reader, Serialize, Writer};
use davit_runtime::ir::{Body, Flags, Word};
use davit_runtime::primitive::Behaviour;
use davit_runtime::{Gc, Primitive, Result, Trace, Vm, Vocabulary};
use foldhash::{HashMap, HashSet};

/// One list of definitions, in which the newest of a name hides the older.
/// `W` is whatever stands for a word.
#[derive(Clone, Trace)]
pub struct Dictionary<W = Gc<Word>> {
    /// Oldest first.
    entries: Vec<(Rc<str>, W)>,
    newest: HashMap<Rc<str>, W>,
}

impl<W> Default for Dictionary<W> {
    fn default() -> Self {
        Self { entries: Vec::new(), newest: HashMap::default() }
    }
}

impl<W: Copy> Dictionary<W> {
    pub fn define(&mut self, name: Rc<str>, word: W) {
        self.entries.push((name.clone(), word));
        self.newest.insert(name, word);
    }

    pub fn get(&self, name: &str) -> Option<W> {
        self.newest.get(name).copied()
    }

    /// Every definition, hidden ones too, oldest first.
    pub fn entries(&self) -> &[(Rc<str>, W)] {
        &self.entries
    }

    /// Removes the newest definition of `name`, and says whether there was one.
    pub fn forget(&mut self, name: &str) -> bool {
        let position = self.entries.iter().rposition(|(defined, _)| &**defined == name);
        position.map(|at| self.remove(at)).is_some()
    }

    /// Keeps only the oldest `len` definitions.
    pub fn truncate(&mut self, len: usize) {
        (len..self.entries.len()).rev().for_each(|at| self.remove(at));
    }

    fn remove(&mut self, at: usize) {
        let (name, _) = self.entries.remove(at);
        // With one entry for each name, nothing can have been hidden.
        let older = if self.entries.len() < self.newest.len() { &[] } else { &self.entries[..at] };
        match older.iter().rfind(|(defined, _)| *defined == name) {
            Some(&(_, word)) => self.newest.insert(name, word),
            None => self.newest.remove(&name),
        };
    }
}

impl<W: Serialize + Copy> Serialize for Dictionary<W> {
    fn save(&self, out: &mut Writer) {
        out.put(&self.entries);
    }

    fn restore(from: &mut Reader) -> Result<Self> {
        let entries: Vec<_> = from.take()?;
        Ok(Self { newest: entries.iter().cloned().collect(), entries })
    }
}

/// A language's built-in words. Each is made when first named, so unused ones cost nothing.
#[derive(Trace)]
pub struct Library {
    /// Filled at each start, so its entries are as small as they can be.
    #[trace(plain)]
    primitives: HashSet<ByName>,
    made: HashMap<&'static str, Gc<Word>>,
    flags: Flags,
}

/// A primitive that a set finds by its name.
struct ByName(&'static Primitive);

impl Borrow<str> for ByName {
    fn borrow(&self) -> &str {
        self.0.name
    }
}

impl Hash for ByName {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.0.name.hash(hasher);
    }
}

impl PartialEq for ByName {
    fn eq(&self, other: &Self) -> bool {
        self.0.name == other.0.name
    }
}

impl Eq for ByName {}

impl Library {
    /// Every word gets `flags`, besides `LIBRARY`.
    pub fn new(vocabularies: &[&'static Vocabulary], flags: Flags) -> Self {
        let mut primitives = HashSet::default();
        primitives.reserve(vocabularies.iter().map(|it| it.words.len()).sum());
        for primitive in vocabularies.iter().flat_map(|it| it.words) {
            let is_new = primitives.insert(ByName(primitive));
            debug_assert!(is_new, "`{}` is declared twice", primitive.name);
        }
        Self { primitives, made: HashMap::default(), flags: flags.with(Flags::LIBRARY) }
    }

    /// Adds the words that it lacks.
    pub fn extend(&mut self, vocabularies: &[&'static Vocabulary]) {
        self.primitives.extend(vocabularies.iter().flat_map(|it| it.words).map(ByName));
    }

    pub fn primitive(&self, name: &str) -> Option<&'static Primitive> {
        self.primitives.get(name).map(|&ByName(primitive)| primitive)
    }

    /// The names that programs may use, in order.
    pub fn names(&self) -> Vec<&'static str> {
        let primitives = self.primitives.iter().map(|&ByName(primitive)| primitive);
        let mut names: Vec<_> = primitives.filter(|it| !it.hidden).map(|it| it.name).collect();
        names.sort_unstable();
        names
    }

    /// The words made so far.
    pub fn made(&self) -> impl Iterator<Item = Gc<Word>> {
        self.made.values().copied()
    }

    /// Takes a word that an earlier library has made, so that it is not made again.
    pub fn adopt(&mut self, word: Gc<Word>) {
        if let Some(primitive) = word.primitive.get() {
            self.primitives.replace(ByName(primitive));
            self.made.insert(primitive.name, word);
        }
    }

    /// The word called `name` in the library that `library` finds in the machine. `compile`
    /// gives a word its body from library source; it may look up other words, and this one.
    pub fn word(
        vm: &mut Vm,
        library: fn(&mut Vm) -> &mut Self,
        name: &str,
        compile: fn(&mut Vm, Gc<Word>, &'static str) -> Result<()>,
    ) -> Result<Option<Gc<Word>>> {
        if let Some(&made) = library(vm).made.get(name) {
            return Ok(Some(made));
        }
        let Some(primitive) = library(vm).primitive(name) else { return Ok(None) };
        let flags = library(vm).flags.with(if primitive.immediate {
            Flags::IMMEDIATE
        } else {
            Flags::NONE
        });
        let body = match primitive.behaviour {
            Behaviour::Ops(ops) => Body::of(ops(vm)),
            _ => Body::of(primitive.op()),
        };
        let word = vm.heap.word(primitive.name, flags, body);
        word.primitive.set(Some(primitive));
        library(vm).made.insert(primitive.name, word);
        if let Behaviour::Source(text) = primitive.behaviour {
            compile(vm, word, text)?;
        }
        Ok(Some(word))
    }
}

impl Serialize for Library {
    fn save(&self, out: &mut Writer) {
        let entry =
            |&ByName(primitive): &ByName| (primitive, self.made.get(primitive.name).copied());
        let mut entries: Vec<_> = self.primitives.iter().map(entry).collect();
        entries.sort_unstable_by_key(|(primitive, _)| primitive.name);
        out.put(&(entries, self.flags));
    }

    fn restore(from: &mut Reader) -> Result<Self> {
        let (entries, flags): (Vec<(&Primitive, Option<_>)>, _) = from.take()?;
        let primitives = entries.iter().map(|&(primitive, _)| ByName(primitive)).collect();
        let made = entries.iter().filter_map(|&(primitive, made)| Some((primitive.name, made?)));
        Ok(Self { primitives, made: made.collect(), flags })
    }
}

/// The names that programs may use, in the order of their declarations. As a static, they cost a
/// built program none of the words' code. `N` is the [`word_count`].
pub const fn word_names<const N: usize>(vocabularies: &[&Vocabulary]) -> [&'static str; N] {
    let mut names = [""; N];
    assert!(list_names(vocabularies, &mut names) == N);
    names
}

pub const fn word_count(vocabularies: &[&Vocabulary]) -> usize {
    list_names(vocabularies, &mut [])
}

/// Fills as much of `names` as there is, and counts them all.
const fn list_names(mut vocabularies: &[&Vocabulary], names: &mut [&'static str]) -> usize {
    let mut count = 0;
    while let [vocabulary, later @ ..] = vocabularies {
        let mut words = vocabulary.words;
        while let [word, later @ ..] = words {
            if !word.hidden {
                if count < names.len() {
                    names[count] = word.name;
                }
                count += 1;
            }
            words = later;
        }
        vocabularies = later;
    }
    count
}
