//! The sum of floats as adding them one by one gives it, bit for bit, but with vector instructions.
//!
//! Between two powers of two, floats are evenly spaced. While the sum stays there, adding an item
//! adds the multiple of that spacing which is nearest to the item, whatever the sum is, unless two
//! are equally near. Those multiples add up exactly, and so in any order. A block of items is
//! therefore added at once if none of them is such a tie and together they cannot carry the sum
//! past either power. Any other block is added item by item.

use std::cell::Cell;

use super::with_vectors;

const BLOCK: usize = 128;

pub(super) fn add_all(items: &[Cell<f64>]) -> f64 {
    let (blocks, rest) = items.as_chunks();
    let sum = with_vectors(
        #[inline(always)]
        || {
            let mut sum = 0.0;
            for block in blocks {
                sum = add_at_once(sum, block).unwrap_or_else(|| add_in_turn(sum, block));
            }
            sum
        },
    );
    add_in_turn(sum, rest)
}

#[inline(always)]
fn add_in_turn(sum: f64, items: &[Cell<f64>]) -> f64 {
    items.iter().fold(sum, |sum, item| sum + item.get())
}

/// Only integers are combined across items, since the compiler may do that in any order.
#[inline(always)]
fn add_at_once(sum: f64, block: &[Cell<f64>; BLOCK]) -> Option<f64> {
    // The bits of infinity are those of the exponent.
    let power_below = f64::from_bits(sum.to_bits() & f64::INFINITY.to_bits());
    let (midway, spacing) = (1.5 * power_below, power_below * f64::EPSILON);
    let headroom = power_below / 2.0 - (sum.abs() - midway).abs();
    let largest_item = headroom / BLOCK as f64 - spacing;
    // This turns away a sum that is zero, tiny or not finite, and most blocks that would fail.
    if !(spacing.is_normal() && block[0].get().abs() < largest_item) {
        return None;
    }
    // Negative unless the magnitude is below the limit, which NaN never is.
    let margin = |number: f64, limit: f64| bits(limit) - bits(number.abs()) - 1;
    let (mut steps, mut margins) = (0_i64, 0);
    for item in block.iter().map(Cell::get) {
        let rounded = midway + item;
        let error = item - (rounded - midway);
        steps = steps.wrapping_add(bits(rounded).wrapping_sub(bits(midway)));
        margins |= margin(item, largest_item) | margin(error, spacing / 2.0);
    }
    (margins >= 0).then_some(sum + steps as f64 * spacing)
}

/// Those of positive floats are in the same order as the floats, and count the steps between them.
#[inline(always)]
fn bits(number: f64) -> i64 {
    number.to_bits() as i64
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::{BLOCK, add_all, add_at_once, add_in_turn};

    #[test]
    fn the_sum_is_that_of_adding_in_turn() {
        let mut random = fastrand::Rng::with_seed(15);
        let rare = [f64::NAN, f64::INFINITY, f64::NEG_INFINITY, f64::MAX, -0.0, 5e-324, -1e30];
        let mut added_at_once = 0;
        for _ in 0..2000 {
            let scale = 2_f64.powi(random.choice([-1070, -1000, -30, 0, 0, 40, 1000]).unwrap());
            // With few bits in the items and a large start, ties are common.
            let (bits, bias) = (random.u32(1..54), random.choice([0.0, 0.5, 1.0]).unwrap());
            let mut item = || random.u64(..1 << bits) as f64 / (1_u64 << bits) as f64 - bias;
            let mut items: Vec<_> = (0..5 * BLOCK + 3).map(|_| item() * scale).collect();
            let start = random.choice([1.0, 1.0 + 1e-9, 1.3, 2.0 - 1e-9, -1.0, -1.7]).unwrap();
            items[0] = start * 2_f64.powi(random.i32(0..56)) * scale;
            if random.u8(..8) == 0 {
                items[random.usize(..5 * BLOCK)] = random.choice(rare).unwrap();
            }
            let items = Cell::from_mut(items.as_mut_slice()).as_slice_of_cells();
            let (found, expected) = (add_all(items), add_in_turn(0.0, items));
            assert!(found.to_bits() == expected.to_bits() || (found.is_nan() && expected.is_nan()));
            let last_block = items.last_chunk().unwrap();
            added_at_once += usize::from(add_at_once(items[0].get(), last_block).is_some());
        }
        assert!(added_at_once > 300, "{added_at_once}");
    }
}
