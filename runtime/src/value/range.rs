//! Lazy inclusive ranges of numbers.
#![allow(unsafe_code)]

use std::cmp::Ordering;

use super::{Value, number};
use crate::error::{Error, ErrorKind, Result};
use crate::heap::{Gc, Heap, Scan, Trace, Tracer};

#[repr(C)]
pub struct Range {
    /// The number of items if all are machine integers, and otherwise -1.
    pub count: i64,
    /// With `count`, what native code needs to compute an item.
    pub first: i64,
    pub stride: i64,
    pub start: Value,
    pub end: Value,
    pub step: Value,
}

impl Range {
    /// An item of a range whose `count` is known.
    pub fn get(&self, index: usize) -> Option<Value> {
        let index = i64::try_from(index).ok().filter(|&index| index < self.count)?;
        Some(Value::Int(self.first.wrapping_add(index.wrapping_mul(self.stride))))
    }

    /// The start plus `index` steps, if that is inside. No rounding error gathers on the way.
    pub fn item(&self, heap: &Heap, index: usize) -> Result<Option<Value>> {
        if self.count >= 0 {
            return Ok(self.get(index));
        }
        let item = match i64::try_from(index) {
            Err(_) => return Ok(None),
            Ok(0) => self.start,
            Ok(steps) => {
                let distance = number::multiply(heap, Value::Int(steps), self.step)?;
                number::add(heap, self.start, distance)?
            }
        };
        let beyond = number::compare(self.step, Value::Int(0));
        if number::compare(item, self.end).is_none_or(|order| Some(order) == beyond) {
            return Ok(None);
        }
        if index > 0 && matches!(item, Value::Float(_)) {
            // A step that is small beside the start is rounded away, and never passes the end.
            let length = number::subtract(heap, self.end, self.start)?;
            let steps = number::divide(heap, length, self.step)?.to_float()?;
            return Ok((index as f64 <= steps.round()).then_some(item));
        }
        Ok(Some(item))
    }

    /// The number of items. Unless `count` is known, it is found by bisection.
    pub fn size(&self, heap: &Heap) -> Result<usize> {
        if let Ok(count) = self.count.try_into() {
            return Ok(count);
        }
        let (mut at_least, mut at_most) = (0, i64::MAX as usize);
        if self.item(heap, at_most)?.is_some() {
            let message = format!("the range has more than {at_most} items");
            return Err(Error::new(ErrorKind::Range, message));
        }
        while at_least < at_most {
            let middle = at_least.midpoint(at_most);
            match self.item(heap, middle)? {
                Some(_) => at_least = middle + 1,
                None => at_most = middle,
            }
        }
        Ok(at_least)
    }
}

// SAFETY: the three values are reported, and no field can be changed through a `Gc`.
unsafe impl Trace for Range {
    fn trace(&self, tracer: &mut Tracer) {
        [self.start, self.end, self.step].trace(tracer);
    }

    fn scan() -> Scan {
        Scan::Once
    }
}

impl Heap {
    pub fn range(&self, start: Value, end: Value, step: Value) -> Result<Gc<Range>> {
        if let Some(odd) = [start, end, step].into_iter().find(|it| !it.is_number()) {
            return Err(Error::expected("a number", odd));
        }
        if number::compare(step, Value::Int(0)).is_none_or(Ordering::is_eq) {
            return Err(Error::new(ErrorKind::Range, "the step of a range cannot be 0 or NaN"));
        }
        // Whole steps towards a float are whole steps towards the last integer before it.
        let last = match (end, step) {
            (Value::Float(end), Value::Int(step)) if end.abs() < 9e15 => {
                Value::Int(if step > 0 { end.floor() } else { end.ceil() } as i64)
            }
            _ => end,
        };
        let (count, first, stride) = match (start, last, step) {
            (Value::Int(first), Value::Int(last), Value::Int(stride)) => {
                let distance = (i128::from(last) - i128::from(first)) * i128::from(stride.signum());
                let count = distance.div_euclid(i128::from(stride).abs()) + 1;
                (i64::try_from(count.max(0)).unwrap_or(-1), first, stride)
            }
            _ => (-1, 0, 0),
        };
        Ok(self.alloc(Range { count, first, stride, start, end, step }))
    }
}
