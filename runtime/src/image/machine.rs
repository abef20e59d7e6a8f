//! Saving and restoring a whole machine that is not running.

use std::any::Any;
use std::collections::BTreeSet;

use foldhash::HashMap;

use super::stream::take_number;
use super::{Catalogue, Reader, Restorer, Serialize, Writer};
use crate::ir::StackId;
use crate::value::Map;
use crate::vm::{HeldState, LinearMemory, Persistence, State};
use crate::{Error, Gc, Result, Value, Vm};

/// Runs of the linear memory that hold only zeros are left out, in pieces of this size.
const PAGE: usize = 512;

pub struct Image {
    pub bytes: Vec<u8>,
    /// The positions in the catalogue of those that it needs.
    pub vocabularies: BTreeSet<usize>,
    /// All that was shared, in the order it was met.
    pub(super) mentioned: Vec<Box<dyn Any>>,
    /// The number of each of those, by its address.
    pub(super) numbers: HashMap<usize, u64>,
}

impl Image {
    /// The saved machine's objects of one type that the image holds, in a fixed order.
    pub fn objects<T: 'static>(&self) -> impl Iterator<Item = Gc<T>> {
        objects(&self.mentioned)
    }
}

fn objects<T: 'static>(mentioned: &[Box<dyn Any>]) -> impl Iterator<Item = Gc<T>> {
    mentioned.iter().filter_map(|it| it.downcast_ref().copied())
}

/// An image of the machine, and of `extra`, which may refer to anything in it.
pub fn save(vm: &Vm, catalogue: &Catalogue, extra: &impl Serialize) -> Result<Image> {
    let survey = write(vm, extra, Writer::new(&vm.heap, catalogue, None))?;
    write(vm, extra, Writer::new(&vm.heap, catalogue, Some(&survey)))
}

fn write(vm: &Vm, extra: &impl Serialize, mut out: Writer) -> Result<Image> {
    out.put(&out.catalogue.digest);
    out.put(&(vm.globals, vm.functions, vm.selection));
    for id in StackId::ALL {
        out.sequence(vm.stack_of(id).as_slice().iter());
    }
    save_linear_memory(&vm.linear_memory, &mut out)?;
    vm.states.iter().for_each(|held| save_state(held.state.as_ref(), &mut out));
    out.put(&None::<usize>);
    out.put(extra);
    out.finish()
}

/// Fails if the image was made for a runtime library with another digest. Gives what follows it.
///
/// Every release starts an image with such a number, so any two can tell each other apart.
pub fn check_digest(mut bytes: &[u8], digest: u64) -> Result<&[u8]> {
    if take_number(&mut bytes)? == digest {
        return Ok(bytes);
    }
    let message = "the object was built for another runtime library than it is linked with";
    Err(Error::other(message).hint("take `davit build` and `davit link-flags` from the same davit"))
}

/// Fills a new machine, and gives the extra. That is not a root: it lasts until the machine runs.
pub fn restore<T: Serialize>(vm: &mut Vm, catalogue: &Catalogue, bytes: &[u8]) -> Result<T> {
    let (heap, host) = (vm.heap.clone(), vm.host.clone());
    let mut from = Reader::new(&heap, &*host, catalogue, check_digest(bytes, catalogue.digest)?);
    (vm.globals, vm.functions, vm.selection) = from.take()?;
    for id in StackId::ALL {
        vm.stack_mut(id).replace(&from.take::<Vec<Value>>()?)?;
    }
    restore_linear_memory(&mut vm.linear_memory, &mut from)?;
    while let Some(index) = from.take::<Option<usize>>()? {
        let kind = catalogue.kinds.get(index).map(|it| &it.restore);
        let Some(Restorer::State(restore)) = kind else { return Err(Reader::damaged()) };
        vm.states.push(HeldState::new(restore(&mut from)?));
    }
    let extra = from.take()?;
    objects::<Map>(&from.finish()?).try_for_each(|map| map.index_adopted(&heap))?;
    Ok(extra)
}

fn save_state(state: &dyn State, out: &mut Writer) {
    match (state.persistence(), out.catalogue.kind_of(state)) {
        (Persistence::Kept, Some((index, kind))) => {
            out.put(&Some(index));
            (kind.save)(state, out);
        }
        (Persistence::Kept, None) => out.refuse("a state that its language does not list"),
        (Persistence::Transient, _) => {}
        (Persistence::Refused(what), _) => out.refuse(what),
    }
}

fn save_linear_memory(space: &LinearMemory, out: &mut Writer) -> Result<()> {
    out.put(&space.extent());
    out.put(&space.segment_starts);
    for (index, page) in space.bytes(LinearMemory::ORIGIN, space.extent())?.chunks(PAGE).enumerate()
    {
        if page != &[0; PAGE][..page.len()] {
            out.put(&Some(index * PAGE));
            out.bytes(page);
        }
    }
    out.put(&None::<usize>);
    Ok(())
}

fn restore_linear_memory(space: &mut LinearMemory, from: &mut Reader) -> Result<()> {
    let extent = from.take()?;
    space.segment_starts = from.take()?;
    if extent > 0 && !space.grow_to(extent) {
        return Err(Error::other("there is no room for the program's data space"));
    }
    while let Some(offset) = from.take::<Option<usize>>()? {
        let page = from.bytes()?;
        space.bytes_mut(LinearMemory::ORIGIN + offset as i64, page.len())?.copy_from_slice(page);
    }
    Ok(())
}
