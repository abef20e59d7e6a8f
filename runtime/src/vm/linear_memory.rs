//! The linear memory: one region of bytes that programs address by number, with every access
//! checked.
//!
//! An address is `ORIGIN` plus an offset, wherever the region really lies, so the
//! addresses that a program stores mean the same in every run.
//!
//! A reader may divide the region into *segments*, one for each variable or array. They restrict
//! nothing. The compiler speculates that an index into one segment does not reach another.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::mem::offset_of;
use std::ops::Range;

use super::Window;
use super::memory_limit::address_space;
use crate::error::{Error, ErrorKind, Result, Subject};

const MOST: usize = 16 << 30;

/// Invariant: the `extent` bytes at `base` are mapped. The extent never shrinks, so
/// native code may keep an old one as a constant.
#[repr(C)]
pub struct LinearMemory {
    base: *mut u8,
    extent: usize,
    reserved: usize,
    /// In rising order. The first segment, which starts at the origin, is not listed.
    pub(crate) segment_starts: Vec<i64>,
    /// Addresses outside the region, each with its bytes, while a primitive is paged in.
    windows: Vec<(i64, Vec<Cell<u8>>)>,
}

impl Default for LinearMemory {
    fn default() -> Self {
        let base = std::ptr::dangling_mut();
        Self { base, extent: 0, reserved: 0, segment_starts: Vec::new(), windows: Vec::new() }
    }
}

impl LinearMemory {
    /// The lowest valid address. Small numbers are not addresses.
    pub const ORIGIN: i64 = 0x5000_0000;
    pub const BASE_OFFSET: usize = offset_of!(Self, base);
    pub const EXTENT_OFFSET: usize = offset_of!(Self, extent);

    pub fn base(&self) -> usize {
        self.base as usize
    }

    pub fn extent(&self) -> usize {
        self.extent
    }

    /// Starts a segment that reaches to the end, in place of any later ones.
    pub fn start_segment(&mut self, address: i64) {
        self.segment_starts.truncate(self.segment_starts.partition_point(|&it| it < address));
        self.segment_starts.push(address);
    }

    /// The valid addresses of the segment that holds this one, if it is valid itself.
    pub fn segment_at(&self, address: i64) -> Option<Range<i64>> {
        let valid = Self::ORIGIN..Self::ORIGIN + self.extent as i64;
        let (before, after) =
            self.segment_starts.split_at(self.segment_starts.partition_point(|&it| it <= address));
        let start = before.last().map_or(valid.start, |&it| it.max(valid.start));
        let end = after.first().map_or(valid.end, |&it| it.min(valid.end));
        valid.contains(&address).then_some(start..end)
    }

    /// Makes `extent` bytes valid, if there is room. They start as zeros, and cost nothing
    /// until touched. Growing recompiles the words that reach the new part, so grow seldom.
    pub fn grow_to(&mut self, extent: usize) -> bool {
        if self.reserved == 0 {
            self.reserve();
        }
        let fits = extent <= self.reserved;
        if fits {
            self.extent = self.extent.max(extent);
        }
        fits
    }

    fn reserve(&mut self) {
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
        let access = libc::PROT_READ | libc::PROT_WRITE;
        // If the system takes the hint, the base fits in an instruction and needs no register.
        let hint = Self::ORIGIN as *mut libc::c_void;
        let mut size = MOST.min(address_space() / 2) & !0xFFFF;
        while size > 0 {
            // SAFETY: a fresh anonymous mapping; without `MAP_FIXED` it replaces nothing.
            let base = unsafe { libc::mmap(hint, size, access, flags, -1, 0) };
            if base != libc::MAP_FAILED {
                (self.base, self.reserved) = (base.cast(), size);
                return;
            }
            size = (size / 2) & !0xFFFF;
        }
    }

    /// An empty run is valid at any address.
    #[inline]
    pub fn bytes(&self, address: i64, len: usize) -> Result<&[u8]> {
        // SAFETY: `locate` keeps the run within the extent, which is mapped, or within a window.
        Ok(unsafe { std::slice::from_raw_parts(self.locate(address, len)?, len) })
    }

    #[inline]
    pub fn bytes_mut(&mut self, address: i64, len: usize) -> Result<&mut [u8]> {
        // SAFETY: as in `bytes`, and `&mut self` excludes every other view.
        Ok(unsafe { std::slice::from_raw_parts_mut(self.locate(address, len)?, len) })
    }

    /// Copies a run as if through a buffer.
    #[inline]
    pub fn copy(&mut self, from: i64, to: i64, len: usize) -> Result<()> {
        let (from, to) = (self.locate(from, len)?, self.locate(to, len)?);
        // SAFETY: `locate` has checked both runs.
        unsafe { to.copy_from(from, len) };
        Ok(())
    }

    #[inline]
    fn locate(&self, address: i64, len: usize) -> Result<*mut u8> {
        let offset = if len == 0 { 0 } else { address.wrapping_sub(Self::ORIGIN) as usize };
        if offset.checked_add(len).is_none_or(|end| end > self.extent) {
            return self.locate_in_window(address, len);
        }
        Ok(self.base.wrapping_add(offset))
    }

    #[cold]
    fn locate_in_window(&self, address: i64, len: usize) -> Result<*mut u8> {
        let run = self.windows.iter().find_map(|(start, bytes)| {
            bytes.get(usize::try_from(address.checked_sub(*start)?).ok()?..)?.get(..len)
        });
        let missing = || invalid(address, len).about(Subject::Memory { address, len });
        run.map(|run| run.as_ptr().cast::<u8>().cast_mut()).ok_or_else(missing)
    }

    pub(super) fn open_windows(&mut self, windows: &[Window]) {
        let copy = |window: &Window| window.bytes.iter().copied().map(Cell::new).collect();
        self.windows = windows.iter().map(|window| (window.address, copy(window))).collect();
    }

    /// Gives the bytes that each window now has.
    pub(super) fn close_windows(&mut self) -> Vec<Vec<u8>> {
        self.windows.drain(..).map(|(_, bytes)| bytes.iter().map(Cell::get).collect()).collect()
    }

    /// Where an address really lies, for C. A window would not last, so it is refused.
    pub fn pointer_to(&self, address: i64) -> Result<usize> {
        let offset = address.wrapping_sub(Self::ORIGIN) as usize;
        if offset < self.extent { Ok(self.base() + offset) } else { Err(invalid(address, 1)) }
    }

    /// The address of what a pointer from C points to, if that lies in the region.
    pub fn address_at(&self, pointer: usize) -> Option<i64> {
        let offset = pointer.wrapping_sub(self.base());
        (offset < self.extent).then(|| Self::ORIGIN + offset as i64)
    }
}

#[cold]
fn invalid(address: i64, len: usize) -> Error {
    // With a long run, the length is as likely to be wrong as the address.
    let run = if len > 16 { format!(", or length {}", len as i64) } else { String::new() };
    Error::new(ErrorKind::Address, format!("invalid memory address {address}{run}"))
}

impl Drop for LinearMemory {
    fn drop(&mut self) {
        if self.reserved > 0 {
            // SAFETY: this is the mapping that `reserve` made, and no view of it is left.
            unsafe { libc::munmap(self.base.cast(), self.reserved) };
        }
    }
}
