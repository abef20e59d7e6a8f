//! Places in the linear memory, and their bounds checks.
//!
//! Any address may alias any other. But an index into a named array nearly always stays within
//! that array's segment, and checking that costs no more than checking the whole memory. Each
//! segment is then a region of its own, so a store to an array leaves the variables in registers.

use std::mem::offset_of;
use std::ops::Range;

use cranelift_codegen::ir::condcodes::IntCC;
use davit_runtime::Vm;
use davit_runtime::native::{Link, Reason};
use davit_runtime::vm::LinearMemory;

use crate::build::{Builder, Built, Place, number_among};
use crate::graph::{Access, Format, Node, Operator, Regions};

/// One check covers this many bytes from an address, so the fields of a record share it.
const RECORD_BYTES: i64 = 256;

impl Builder<'_> {
    /// A wrapping sum. An array's address moves to its end, where [`Self::data_place`] looks.
    pub(super) fn add_cells(&mut self, a: Node, b: Node) -> Node {
        for (address, index) in [(a, b), (b, a)] {
            let (rest, base) = self.graph.split_offset(address);
            let is_array = self.request.vm.linear_memory.segment_at(base).is_some();
            if is_array && self.graph.as_int(index).is_none() {
                let sum = self.pure(Operator::ADD, &[rest, index]);
                return self.with_constant(Operator::ADD, sum, base);
            }
        }
        self.pure(Operator::ADD, &[a, b])
    }

    /// Guards that a value of this format at `address` lies in the linear memory.
    pub(super) fn data_place(&mut self, address: Node, format: Format) -> Built<Place> {
        let size = i64::from(format.size());
        let (regions, is_inside) = match self.likely_segment(address, size) {
            Some(Range { start, end }) => {
                let len = self.graph.int(end - start);
                (self.segment_region(start), self.lies_within(address, size, start, len))
            }
            None => (Regions::LINEAR_MEMORY, self.lies_in_memory(address, size)?),
        };
        let anchor = self.guard(is_inside, Reason::Bounds)?;
        let access = Access { scale: 1, ..Access::new(regions, format, 0).interior() };
        Ok(Place { access, base: self.graph.address(Link::LinearMemory), index: address, anchor })
    }

    /// The segment of a constant address. For one with a constant part, the segment of that, if
    /// the instruction has never left it.
    fn likely_segment(&self, address: Node, size: i64) -> Option<Range<i64>> {
        let (base, [low, high]) = match self.graph.as_int(address) {
            Some(address) => (address, [address; 2]),
            None if self.speculates() => {
                let base = self.graph.split_offset(address).1;
                let guess = self.request.explores().then_some([base; 2]);
                (base, self.profile().addresses().or(guess)?)
            }
            None => return None,
        };
        let segment = self.request.vm.linear_memory.segment_at(base)?;
        (segment.start <= low && high <= segment.end - size).then_some(segment)
    }

    fn segment_region(&mut self, start: i64) -> Regions {
        Regions::segment(number_among(&mut self.segments, start, i64::eq))
    }

    fn lies_in_memory(&mut self, address: Node, size: i64) -> Built<Node> {
        // The extent never shrinks, so the present one will do until the code is made again.
        let extent = self.request.vm.linear_memory.extent() as i64;
        if extent < 2 * RECORD_BYTES {
            return Err(self.call_instead());
        }
        let extent = if self.request.can_learn() || self.request.speculates() {
            self.graph.int(extent)
        } else {
            let field = offset_of!(Vm, linear_memory) + LinearMemory::EXTENT_OFFSET;
            let machine = self.graph.address(Link::Vm);
            self.load(Access::new(Regions::DICTIONARY, Format::Length { bytes: 8 }, field), machine)
        };
        let (record, field) = self.graph.split_offset(address);
        let is_field = (0..=RECORD_BYTES - 8).contains(&field) && self.speculates();
        let (address, size) = if is_field { (record, RECORD_BYTES) } else { (address, size) };
        Ok(self.lies_within(address, size, LinearMemory::ORIGIN, extent))
    }

    /// Whether `size` bytes at `address` lie within the `len` at `start`, which are no fewer.
    fn lies_within(&mut self, address: Node, size: i64, start: i64, len: Node) -> Node {
        let offset = self.with_constant(Operator::ADD, address, -start);
        let end = self.with_constant(Operator::ADD, len, 1 - size);
        self.compare(offset, IntCC::UnsignedLessThan, end)
    }
}
