//! Mutable sequences of bytes, which keep binary data whole.

use std::cell::{Cell, Ref, RefCell};
use std::mem::offset_of;

use super::{Object, Value};
use crate::error::{Error, Result};
use crate::heap::{Heap, Trace};
use crate::image::{Reader, Serialize, Writer};

/// Unlike other objects, bytes are compared, hashed and printed by content.
#[derive(Trace)]
#[trace(weight = Self::weight)]
pub struct Bytes {
    storage: RefCell<Vec<u8>>,
    /// The storage before this is spare, so that bytes come and go at the front in constant time.
    start: Cell<usize>,
    /// Invariant: whatever moves or resizes the contents ends with [`Self::update_view`].
    view: View,
}

/// Where the contents are, for native code to read and write them.
#[derive(Default, Trace)]
pub(super) struct View {
    address: Cell<usize>,
    len: Cell<usize>,
}

impl Bytes {
    pub const VIEW_ADDRESS_OFFSET: usize = offset_of!(View, address);
    pub const VIEW_LEN_OFFSET: usize = offset_of!(View, len);

    fn new(bytes: Vec<u8>) -> Self {
        let this =
            Self { storage: RefCell::new(bytes), start: Cell::new(0), view: View::default() };
        this.update_view();
        this
    }

    pub(super) fn view_address(&self) -> usize {
        std::ptr::from_ref(&self.view).expose_provenance()
    }

    fn update_view(&self) {
        let mut storage = self.storage.borrow_mut();
        self.view.address.set(storage.as_mut_ptr().expose_provenance() + self.start.get());
        self.view.len.set(storage.len() - self.start.get());
    }

    pub fn contents(&self) -> Ref<'_, [u8]> {
        Ref::map(self.storage.borrow(), |storage| &storage[self.start.get()..])
    }

    pub fn len(&self) -> usize {
        self.view.len.get()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn get(&self, index: usize) -> Option<Value> {
        self.contents().get(index).map(|&byte| Value::Int(byte.into()))
    }

    /// `index` is below the length.
    pub fn set(&self, index: usize, byte: u8) {
        self.storage.borrow_mut()[self.start.get() + index] = byte;
    }

    pub fn push(&self, heap: &Heap, byte: u8) -> Result<()> {
        let mut storage = self.storage.borrow_mut();
        if storage.len() == storage.capacity() {
            // The vector is about to double.
            heap.admit(storage.len())?;
            heap.charge(storage.len());
        }
        storage.push(byte);
        drop(storage);
        self.update_view();
        Ok(())
    }

    pub fn prepend(&self, heap: &Heap, byte: u8) -> Result<()> {
        if self.start.get() == 0 {
            let room = self.len() / 2 + 1;
            heap.admit(room)?;
            heap.charge(room);
            self.storage.borrow_mut().splice(..0, std::iter::repeat_n(0, room));
            self.start.set(room);
        }
        self.start.set(self.start.get() - 1);
        self.set(0, byte);
        self.update_view();
        Ok(())
    }

    /// Moves whichever side has fewer bytes.
    pub fn remove(&self, index: usize) -> Option<Value> {
        let (byte, len, start) = (self.get(index)?, self.len(), self.start.get());
        let mut storage = self.storage.borrow_mut();
        if index < len / 2 {
            storage.copy_within(start..start + index, start + 1);
            self.start.set(start + 1);
        } else {
            storage.remove(start + index);
        }
        if self.start.get() > len {
            storage.drain(..self.start.take());
        }
        drop(storage);
        self.update_view();
        Some(byte)
    }

    pub fn clear(&self) {
        self.storage.borrow_mut().clear();
        self.start.set(0);
        self.update_view();
    }

    fn weight(&self) -> usize {
        self.storage.borrow().capacity()
    }
}

impl Heap {
    /// A value that owns `bytes`, if memory allows.
    pub fn bytes(&self, mut bytes: Vec<u8>) -> Result<Value> {
        bytes.shrink_to_fit();
        self.admit(bytes.len())?;
        self.charge(bytes.len());
        Ok(self.object(Bytes::new(bytes)))
    }
}

impl Value {
    pub fn as_bytes(&self) -> Option<&Bytes> {
        self.downcast()
    }

    /// An integer from 0 to 255.
    pub fn to_byte(self) -> Result<u8> {
        match self {
            Self::Int(byte @ 0..=255) => Ok(byte as u8),
            _ => Err(Error::expected("an integer from 0 to 255", self)),
        }
    }

    /// Lends what a word sends when it is given data: bytes as they are, or a string in UTF-8.
    pub fn with_data<T>(self, work: impl FnOnce(&[u8]) -> Result<T>) -> Result<T> {
        match (self, self.as_bytes()) {
            (Self::Text(text), _) => work(text.as_bytes()),
            (_, Some(bytes)) => work(&bytes.contents()),
            _ => Err(Error::expected("a string or bytes", self)),
        }
    }
}

impl Object for Bytes {
    fn type_name(&self) -> &'static str {
        "bytes"
    }
}

impl Serialize for Bytes {
    fn save(&self, out: &mut Writer) {
        out.bytes(&self.contents());
    }

    fn restore(from: &mut Reader) -> Result<Self> {
        Ok(Self::new(from.bytes()?.into()))
    }
}
