//! The bytes of an image, and the walk over a graph that may be deep or cyclic.
//!
//! The first mention of a heap object writes its *shell*: just enough to allocate it. Later
//! mentions write its number. Its *contents* wait in a queue, so nothing recurses over the
//! program's data. The reader keeps the same queue, and so meets everything in the same order.

use std::any::Any;
use std::collections::{BTreeSet, VecDeque};
use std::rc::Rc;

use foldhash::HashMap;

use super::{Catalogue, Image};
use crate::host::Host;
use crate::{Error, Gc, Heap, Primitive, Result};

/// What can be written to an image and read back.
///
/// While an image is being read, heap objects may still be empty shells: `restore` may hold
/// on to one, but must not look inside.
pub trait Serialize: Sized {
    fn save(&self, out: &mut Writer);
    fn restore(from: &mut Reader) -> Result<Self>;
}

/// What can be kept behind a [`Gc`]. Shells may mention each other only to a fixed depth.
pub trait Shared: Sized + 'static {
    fn save_shell(this: Gc<Self>, out: &mut Writer);
    fn restore_shell(from: &mut Reader) -> Result<Gc<Self>>;

    fn save_contents(_: Gc<Self>, _: &mut Writer) {}

    fn restore_contents(_: Gc<Self>, _: &mut Reader) -> Result<()> {
        Ok(())
    }
}

impl<T: Shared> Serialize for Gc<T> {
    fn save(&self, out: &mut Writer) {
        let this = *self;
        out.once(this.address(), self, |out| {
            T::save_shell(this, out);
            let holder = out.holder.clone();
            out.pending.push_back(Box::new(move |out| {
                out.holder = holder;
                T::save_contents(this, out);
            }));
        });
    }

    fn restore(from: &mut Reader) -> Result<Self> {
        from.once(|from| {
            let this = T::restore_shell(from)?;
            from.pending.push_back(Box::new(move |from| T::restore_contents(this, from)));
            Ok(this)
        })
    }
}

type SaveContents = Box<dyn FnOnce(&mut Writer)>;
type RestoreContents = Box<dyn FnOnce(&mut Reader) -> Result<()>>;

pub struct Writer<'a> {
    pub(crate) heap: &'a Heap,
    pub(super) catalogue: &'a Catalogue,
    /// The word through which the walk came to where it is.
    pub(super) holder: Option<Rc<str>>,
    bytes: Vec<u8>,
    /// By address.
    numbers: HashMap<usize, u64>,
    /// By number. Holding them also keeps their addresses from being used again.
    mentioned: Vec<Box<dyn Any>>,
    pending: VecDeque<SaveContents>,
    primitives: HashMap<*const Primitive, (usize, usize, usize)>,
    /// The positions of those that a primitive has been named from.
    vocabularies: BTreeSet<usize>,
    /// An earlier walk over the same machine, in which [`Self::is_held`] always said no.
    survey: Option<&'a Image>,
    refusal: Option<Error>,
}

impl<'a> Writer<'a> {
    pub(super) fn new(heap: &'a Heap, catalogue: &'a Catalogue, survey: Option<&'a Image>) -> Self {
        let mut primitives = HashMap::default();
        for (table, vocabulary) in catalogue.vocabularies.iter().enumerate() {
            for (row, primitive) in vocabulary.words.iter().enumerate() {
                for (form, primitive) in primitive.forms().enumerate() {
                    primitives.entry(std::ptr::from_ref(primitive)).or_insert((table, row, form));
                }
            }
        }
        Self {
            heap,
            catalogue,
            holder: None,
            bytes: Vec::new(),
            numbers: HashMap::default(),
            mentioned: Vec::new(),
            pending: VecDeque::new(),
            primitives,
            vocabularies: BTreeSet::new(),
            survey,
            refusal: None,
        }
    }

    pub fn put(&mut self, thing: &impl Serialize) {
        thing.save(self);
    }

    /// Seven bits to a byte, the lowest first.
    pub fn number(&mut self, mut number: u64) {
        while number >= 0x80 {
            self.bytes.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.bytes.push(number as u8);
    }

    pub fn bytes(&mut self, bytes: &[u8]) {
        self.put(&bytes.len());
        self.bytes.extend(bytes);
    }

    /// Comes back as a `Vec`.
    pub fn sequence<'i, T: Serialize + 'i>(&mut self, items: impl ExactSizeIterator<Item = &'i T>) {
        self.put(&items.len());
        items.for_each(|item| self.put(item));
    }

    /// For a cache, which is to keep nothing alive: whether the image holds `thing` anyway.
    pub fn is_held<T: Shared>(&self, thing: Gc<T>) -> bool {
        self.survey.is_some_and(|it| it.numbers.contains_key(&thing.address()))
    }

    /// Makes saving fail. `what` reads like "an open file".
    pub fn refuse(&mut self, what: &str) {
        let holder = self.holder.as_ref().map(|name| format!(", which `{name}` holds"));
        let what = format!("{what}{}", holder.unwrap_or_default());
        self.refusal.get_or_insert_with(|| cannot_keep(&what));
    }

    /// Runs `save` only for the first mention of what lies at `address`.
    pub(super) fn once<T: Any + Clone>(
        &mut self,
        address: usize,
        thing: &T,
        save: impl FnOnce(&mut Self),
    ) {
        if let Some(&number) = self.numbers.get(&address) {
            return self.number(number);
        }
        self.number(0);
        save(self);
        self.mentioned.push(Box::new(thing.clone()));
        self.numbers.insert(address, self.mentioned.len() as u64);
    }

    pub(super) fn finish(mut self) -> Result<Image> {
        while let Some(save_contents) = self.pending.pop_front() {
            save_contents(&mut self);
        }
        let Self { bytes, vocabularies, mentioned, numbers, refusal, .. } = self;
        refusal.map_or(Ok(Image { bytes, vocabularies, mentioned, numbers }), Err)
    }
}

/// Why a build fails. `what` reads like "an open file".
pub fn cannot_keep(what: &str) -> Error {
    Error::other(format!("a build cannot keep {what}"))
        .hint("the file is loaded at build time: make it in the entry word instead")
}

pub struct Reader<'a> {
    pub heap: &'a Heap,
    pub host: &'a dyn Host,
    pub(super) catalogue: &'a Catalogue,
    bytes: &'a [u8],
    mentioned: Vec<Box<dyn Any>>,
    pending: VecDeque<RestoreContents>,
}

impl<'a> Reader<'a> {
    pub(super) fn new(
        heap: &'a Heap,
        host: &'a dyn Host,
        catalogue: &'a Catalogue,
        bytes: &'a [u8],
    ) -> Self {
        Self { heap, host, catalogue, bytes, mentioned: Vec::new(), pending: VecDeque::new() }
    }

    #[cold]
    pub fn damaged() -> Error {
        Error::other("the program's image is damaged")
    }

    pub fn take<T: Serialize>(&mut self) -> Result<T> {
        T::restore(self)
    }

    pub fn number(&mut self) -> Result<u64> {
        take_number(&mut self.bytes)
    }

    pub fn bytes(&mut self) -> Result<&'a [u8]> {
        let len: usize = self.take()?;
        self.bytes.split_off(..len).ok_or_else(Self::damaged)
    }

    pub fn str(&mut self) -> Result<&'a str> {
        str::from_utf8(self.bytes()?).map_err(|_| Self::damaged())
    }

    /// The inverse of [`Writer::once`].
    pub(super) fn once<T: Any + Clone>(
        &mut self,
        restore: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        if let Some(index) = self.take::<usize>()?.checked_sub(1) {
            let known = self.mentioned.get(index).and_then(|it| it.downcast_ref());
            return known.cloned().ok_or_else(Self::damaged);
        }
        let thing = restore(self)?;
        self.mentioned.push(Box::new(thing.clone()));
        Ok(thing)
    }

    /// Fills every shell, and gives all that was shared.
    pub(super) fn finish(mut self) -> Result<Vec<Box<dyn Any>>> {
        while let Some(restore_contents) = self.pending.pop_front() {
            restore_contents(&mut self)?;
        }
        Ok(self.mentioned)
    }
}

/// The inverse of [`Writer::number`].
pub(super) fn take_number(bytes: &mut &[u8]) -> Result<u64> {
    let mut number = 0;
    for shift in (0..u64::BITS).step_by(7) {
        let &byte = bytes.split_off_first().ok_or_else(Reader::damaged)?;
        number |= u64::from(byte & 0x7F) << shift;
        if byte < 0x80 {
            return Ok(number);
        }
    }
    Err(Reader::damaged())
}

impl Serialize for &'static Primitive {
    fn save(&self, out: &mut Writer) {
        match out.primitives.get(&std::ptr::from_ref(*self)) {
            Some(&(table, row, form)) => {
                out.vocabularies.insert(table);
                out.put(&(table, row, form));
            }
            None => out.refuse(&format!("the word `{}`", self.name)),
        }
    }

    fn restore(from: &mut Reader) -> Result<Self> {
        let (table, row, form): (usize, usize, usize) = from.take()?;
        let vocabulary = from.catalogue.vocabularies.get(table);
        vocabulary.and_then(|it| it.words.get(row)?.forms().nth(form)).ok_or_else(Reader::damaged)
    }
}
