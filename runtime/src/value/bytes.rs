//! Mutable sequences of bytes, which keep binary data whole.

use std::cell::{Ref, RefCell};

use super::{Object, Value};
use crate::error::{Error, Result};
use crate::heap::{Heap, Trace};
use crate::image::{Reader, Serialize, Writer};

/// Unlike other objects, bytes are compared, hashed and printed by content.
#[derive(Trace)]
#[trace(weight = Self::weight)]
pub struct Bytes(RefCell<Vec<u8>>);

impl Bytes {
    pub fn contents(&self) -> Ref<'_, [u8]> {
        Ref::map(self.0.borrow(), Vec::as_slice)
    }

    pub fn len(&self) -> usize {
        self.0.borrow().len()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn get(&self, index: usize) -> Option<Value> {
        self.0.borrow().get(index).map(|&byte| Value::Int(byte.into()))
    }

    /// Lends the bytes for a change that does not make them longer.
    pub fn edit<T>(&self, change: impl FnOnce(&mut Vec<u8>) -> T) -> T {
        change(&mut self.0.borrow_mut())
    }

    /// `index` is at most the length.
    pub fn insert(&self, heap: &Heap, index: usize, byte: u8) -> Result<()> {
        let mut bytes = self.0.borrow_mut();
        if bytes.len() == bytes.capacity() {
            // The vector is about to double.
            heap.admit(bytes.len())?;
            heap.charge(bytes.len());
        }
        bytes.insert(index, byte);
        Ok(())
    }

    fn weight(&self) -> usize {
        self.0.borrow().capacity()
    }
}

impl Heap {
    /// A value that owns `bytes`, if memory allows.
    pub fn bytes(&self, mut bytes: Vec<u8>) -> Result<Value> {
        bytes.shrink_to_fit();
        self.admit(bytes.len())?;
        self.charge(bytes.len());
        Ok(self.object(Bytes(RefCell::new(bytes))))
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
        Ok(Self(RefCell::new(from.bytes()?.into())))
    }
}
