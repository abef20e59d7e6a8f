//! Where in a cache line a function starts.
//!
//! The processor fetches code a line at a time, so a short loop that straddles two lines can take
//! twice as long as one that does not. Cranelift does not align loops, but the whole function can
//! be shifted until its loops lie well.

use std::ops::Range;

use cranelift_codegen::CompiledCode;

pub const CACHE_LINE: usize = 64;
/// A longer loop gains too little. The way back from a cold block also looks like a long loop.
const LONGEST_LOOP: usize = 4 * CACHE_LINE;
/// The alignment that instructions need on any of the processors.
const INSTRUCTION_ALIGNMENT: usize = 4;

/// How far from the start of a cache line the function is best placed.
pub fn skew(code: &CompiledCode) -> usize {
    let step = INSTRUCTION_ALIGNMENT.max(code.buffer.alignment as usize);
    best_skew(&short_loops(code), step)
}

/// The bytes from the target of each backward jump to the end of the block that makes it, and
/// those of these two blocks alone.
fn short_loops(code: &CompiledCode) -> Vec<Range<usize>> {
    let end_of_block = |start: u32| {
        let next = code.bb_starts.partition_point(|&other| other <= start);
        code.bb_starts.get(next).map_or(code.code_buffer().len(), |&next| next as usize)
    };
    let backward = code.bb_edges.iter().filter(|(from, to)| to <= from);
    let mut stretches = Vec::new();
    for &(from, to) in backward {
        let whole = to as usize..end_of_block(from);
        if !(1..=LONGEST_LOOP).contains(&whole.len()) {
            continue;
        }
        stretches.push(whole);
        // An iteration that skips the middle of the loop still runs both of its ends.
        if from != to {
            let ends = [to, from].map(|block| block as usize..end_of_block(block));
            stretches.extend(ends.into_iter().filter(|bytes| !bytes.is_empty()));
        }
    }
    stretches
}

fn best_skew(loops: &[Range<usize>], step: usize) -> usize {
    // A line too many costs a short loop more than a long one.
    let cost_of = |bytes: &Range<usize>, skew: usize| {
        let lines = (bytes.end + skew).div_ceil(CACHE_LINE) - (bytes.start + skew) / CACHE_LINE;
        (lines - bytes.len().div_ceil(CACHE_LINE)) * (LONGEST_LOOP / bytes.len())
    };
    let cost = |&skew: &usize| loops.iter().map(|bytes| cost_of(bytes, skew)).sum::<usize>();
    (0..CACHE_LINE).step_by(step).min_by_key(cost).unwrap_or(0)
}

#[cfg(test)]
mod tests {
    use super::best_skew;

    #[test]
    fn a_function_stays_where_it_is_if_its_loops_lie_well() {
        assert_eq!(best_skew(&[], 4), 0);
        assert_eq!(best_skew(&[10..30, 70..120], 4), 0);
    }

    #[test]
    fn a_loop_across_two_lines_is_moved_into_one() {
        assert_eq!(best_skew(&[10..20, 54..70], 4), 12);
        assert_eq!(best_skew(&[10..20, 54..70], 16), 16);
    }

    #[test]
    fn the_shorter_loop_wins_if_both_cannot_lie_well() {
        assert_eq!(best_skew(&[0..64, 120..136], 4), 8);
    }
}
