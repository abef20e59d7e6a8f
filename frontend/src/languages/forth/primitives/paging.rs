//! What lies at addresses outside the data space: the stacks, and memory that belongs to C.

use std::ops::Range;

use davit_runtime::foreign;
use davit_runtime::vm::{Pager, Window};
use davit_runtime::{Result, Vm};

use super::stack_pointers::{self, stack_at};

pub(super) const PAGER: Pager = Pager { read, write };

fn read(vm: &mut Vm, addresses: Range<i64>) -> Option<Window> {
    match stack_at(addresses.start) {
        Some(stack) => stack_pointers::read(vm, stack, addresses),
        None => foreign::memory::read(vm, addresses),
    }
}

fn write(vm: &mut Vm, window: &Window, bytes: &[u8]) -> Result<()> {
    match stack_at(window.address) {
        Some(stack) => stack_pointers::write(vm, stack, window, bytes),
        None => foreign::memory::write(window, bytes),
    }
}
