//! `allocate`, `free` and `resize`, in the part of the data space above the dictionary.
//!
//! Each block follows two cells: its capacity, and a seal while it is in use or a link
//! while it is free. A program that overwrites them spoils only its own data.

use davit_runtime::vm::{LinearMemory, Persistence, State};
use davit_runtime::{Result, Trace, Vm, fixed};
use foldhash::HashMap;

use super::{fetch, store};
use crate::forth_words;

const HEADER: i64 = 16;
const SEAL: i64 = 0x5EA1_ED00_0000_0001;
pub const NO_MEMORY: i64 = -512 - libc::ENOMEM as i64;
const NOT_A_BLOCK: i64 = -512 - libc::EINVAL as i64;

forth_words! { "Memory allocation":
    "allocate" "( u -- addr ior )" "Takes u bytes from the heap."
        ["8 allocate . 5 over ! ?  -1 allocate . drop" => "0 5 -524"]
        .does(fixed!(|vm, size: i64| -> (i64, i64) {
            allocate(vm, size).map_or((0, NO_MEMORY), |address| (address, 0))
        }));
    "free" "( addr -- ior )" "Gives a block back to the heap." ["8 allocate throw free ." => "0"]
        .does(fixed!(free_result));
    "resize" "( addr u -- addr' ior )" "Changes the size of a block, keeping its contents."
        ["8 allocate throw 7 over ! 9000 resize . ?" => "0 7"]
        .does(fixed!(|vm, address: i64, size: i64| -> (i64, i64) {
            resize(vm, address, size).map_or((address, NO_MEMORY), |address| (address, 0))
        }));
}

/// `free`
fn free_result(vm: &mut Vm, address: i64) -> Result<i64> {
    Ok(if address == 0 || free(vm, address).is_some() { 0 } else { NOT_A_BLOCK })
}

#[derive(Default, Trace)]
pub(crate) struct Allocator {
    start: i64,
    /// Nothing from here up is in use.
    top: i64,
    /// The latest block freed, for each capacity.
    free: HashMap<i64, i64>,
}

davit_runtime::serializable!(Allocator { start, top, free });

impl State for Allocator {
    fn persistence(&self) -> Persistence {
        Persistence::Kept
    }
}

pub(super) fn start_at(vm: &mut Vm, start: i64) {
    *vm.state() = Allocator { start, top: start, free: HashMap::default() };
}

/// Where the dictionary ends.
pub fn first_address(vm: &mut Vm) -> i64 {
    vm.state::<Allocator>().start
}

/// Capacities rise by quarters, so that a freed block soon fits another request.
fn capacity_for(size: i64) -> Option<i64> {
    let size = u64::try_from(size).ok().filter(|&size| size < 1 << 48)?.max(1);
    Some(size.next_multiple_of((1 << size.ilog2() >> 2).max(16)) as i64)
}

/// The capacity of the block at `address`, if one is in use there.
fn capacity_of(vm: &Vm, address: i64) -> Option<i64> {
    let capacity = fetch(vm, address.wrapping_sub(HEADER)).ok()?;
    let is_sealed = fetch(vm, address - 8).ok()? == address ^ SEAL;
    capacity_for(capacity).filter(|&it| is_sealed && it == capacity)
}

fn seal(vm: &mut Vm, address: i64, capacity: i64) -> Option<i64> {
    store(vm, address.wrapping_sub(HEADER), capacity).ok()?;
    store(vm, address - 8, address ^ SEAL).ok().map(|()| address)
}

fn raise_top(vm: &mut Vm, top: i64) -> Option<()> {
    let (needed, extent) = ((top - LinearMemory::ORIGIN) as usize, vm.linear_memory.extent());
    if needed > extent {
        let roomy = needed.max(2 * extent).min(vm.heap.limit());
        (needed <= roomy && (vm.linear_memory.grow_to(roomy) || vm.linear_memory.grow_to(needed)))
            .then_some(())?;
    }
    vm.state::<Allocator>().top = top;
    Some(())
}

pub fn allocate(vm: &mut Vm, size: i64) -> Option<i64> {
    let capacity = capacity_for(size)?;
    let Allocator { top, free, .. } = vm.state();
    let address = match (*top, free.remove(&capacity)) {
        (_, Some(address)) => {
            let next = fetch(vm, address.wrapping_sub(8)).ok()?;
            vm.state::<Allocator>().free.extend((next != 0).then_some((capacity, next)));
            address
        }
        (top, None) => raise_top(vm, top + HEADER + capacity).map(|()| top + HEADER)?,
    };
    seal(vm, address, capacity)
}

pub fn free(vm: &mut Vm, address: i64) -> Option<()> {
    let capacity = capacity_of(vm, address)?;
    let this = vm.state::<Allocator>();
    let next = if address + capacity == this.top {
        this.top = address - HEADER;
        0
    } else {
        this.free.insert(capacity, address).unwrap_or(0)
    };
    store(vm, address - 8, next).ok()
}

pub fn resize(vm: &mut Vm, address: i64, size: i64) -> Option<i64> {
    if address == 0 {
        return allocate(vm, size);
    }
    let (old, new) = (capacity_of(vm, address)?, capacity_for(size)?);
    if (old / 4..=old).contains(&new) {
        return Some(address);
    }
    let this = vm.state::<Allocator>();
    if address + old == this.top && !this.free.contains_key(&new) {
        return raise_top(vm, address + new).and_then(|()| seal(vm, address, new));
    }
    let moved = allocate(vm, size)?;
    vm.linear_memory.copy(address, moved, old.min(new) as usize).ok()?;
    free(vm, address).map(|()| moved)
}

/// Copies `bytes` over the block at `buffer`, or to a new one if that is zero. Gives its address.
pub fn refill(vm: &mut Vm, buffer: i64, bytes: &[u8]) -> Result<i64> {
    let size = bytes.len() as i64;
    let address = match capacity_of(vm, buffer) {
        Some(capacity) if capacity >= size => Some(buffer),
        Some(_) => resize(vm, buffer, size),
        None => allocate(vm, size),
    };
    let address = address.ok_or_else(|| vm.heap.exhausted())?;
    super::write(vm, address, bytes).map(|()| address)
}

/// A copy that lasts, as `( address length )`.
pub fn keep(vm: &mut Vm, bytes: &[u8]) -> Result<(i64, i64)> {
    Ok((refill(vm, 0, bytes)?, bytes.len() as i64))
}
