//! The objects that have destructors. They alone cost anything when they die.

use std::any::TypeId;
use std::ptr::NonNull;

use super::Gc;
use super::flags::Flag;

struct Descriptor {
    type_id: TypeId,
    drop: unsafe fn(usize),
}

#[derive(Clone, Copy)]
struct Droppable {
    address: usize,
    descriptor: &'static Descriptor,
}

/// Invariant: each listed object is of its descriptor's type, and has not been dropped.
#[derive(Default)]
pub(super) struct Destructors {
    young: Vec<Droppable>,
    old: Vec<Droppable>,
}

impl Destructors {
    /// For a new object.
    #[inline]
    pub fn register<T: 'static>(&mut self, object: Gc<T>) {
        let descriptor = const {
            &Descriptor {
                type_id: TypeId::of::<T>(),
                // SAFETY: by the invariant, and an object leaves the lists when this is called.
                drop: |address| unsafe { (address as *mut T).drop_in_place() },
            }
        };
        self.young.push(Droppable { address: object.address(), descriptor });
    }

    /// Oldest first.
    pub fn objects<T: 'static>(&self) -> Vec<Gc<T>> {
        let all = self.old.iter().chain(&self.young);
        let wanted = all.filter(|object| object.descriptor.type_id == TypeId::of::<T>());
        wanted.filter_map(|object| NonNull::new(object.address as *mut T)).map(Gc).collect()
    }

    pub fn make_all_young(&mut self) {
        self.old.append(&mut self.young);
        std::mem::swap(&mut self.old, &mut self.young);
    }

    /// Drops the young objects that are not marked.
    ///
    /// # Safety
    /// No unmarked object may be used again.
    pub unsafe fn sweep(&mut self) {
        for object in self.young.drain(..) {
            // SAFETY: by the invariant, and the caller has given up what is not marked.
            unsafe {
                if Flag::Marked.is_set(object.address) {
                    self.old.push(object);
                } else {
                    (object.descriptor.drop)(object.address);
                }
            }
        }
    }
}

impl Drop for Destructors {
    fn drop(&mut self) {
        for object in self.old.iter().chain(&self.young) {
            // SAFETY: by the invariant, and the heap is going away.
            unsafe { (object.descriptor.drop)(object.address) };
        }
    }
}
