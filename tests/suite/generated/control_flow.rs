//! Arbitrary control flow in Forth: loops that cross, share a head, have several exits, or are
//! entered in the middle.
//!
//! Forth matches jumps with their targets on a control-flow stack. `cs-roll` and `cs-pick` reach
//! any item of it, so a random walk over that stack can give any graph.

use fastrand::Rng;

use super::grammar::{Name, Symbol};

/// The rules that fill in a graph.
struct Parts {
    /// A statement between two jumps or targets.
    step: Name,
    /// The flag of a forward jump.
    branch: Name,
    /// The flag of a backward jump, which is taken if it is zero.
    until: Name,
}

pub fn tangle(rng: &mut Rng) -> Vec<Symbol> {
    graph(rng, &Parts { step: "TangleStep", branch: "TangleBranch", until: "TangleUntil" })
}

pub fn spinning(rng: &mut Rng) -> Vec<Symbol> {
    graph(rng, &Parts { step: "SpinningStep", branch: "SpinningBranch", until: "SpinningUntil" })
}

/// An item of the control-flow stack.
#[derive(Clone, Copy, PartialEq)]
enum Item {
    /// A forward jump that awaits its target.
    Origin,
    /// A loop head that awaits a backward jump.
    Destination,
}

const DEPTHS: [&str; 6] = ["0", "1", "2", "3", "4", "5"];

fn graph(rng: &mut Rng, parts: &Parts) -> Vec<Symbol> {
    let mut symbols = Vec::new();
    // The top is first, so that an item's index is its depth.
    let mut open = Vec::new();
    let mut to_open = rng.usize(2..=4);
    while to_open > 0 || !open.is_empty() {
        if to_open > 0 && (open.is_empty() || rng.u8(..3) > 0) {
            to_open -= 1;
            open.insert(0, open_item(rng, parts, &mut symbols));
        } else {
            // Closing the top item only nests, which the grammar does anyway.
            let depth = rng.usize(..open.len()).max(rng.usize(..open.len()));
            let stays_open = open[depth] == Item::Destination && rng.u8(..5) == 0;
            let (item, fetch) = match stays_open {
                true => (open[depth], "cs-pick"),
                false => (open.remove(depth), "cs-roll"),
            };
            symbols.extend(["[", DEPTHS[depth], fetch, "]"].map(Symbol::Literal));
            close_item(rng, item, parts, &mut symbols);
        }
        symbols.push(Symbol::Rule(parts.step));
    }
    symbols
}

fn open_item(rng: &mut Rng, parts: &Parts, symbols: &mut Vec<Symbol>) -> Item {
    if rng.u8(..4) > 0 {
        symbols.push(Symbol::Literal("begin"));
        return Item::Destination;
    }
    symbols.extend([Symbol::Rule(parts.branch), Symbol::Literal("if")]);
    Item::Origin
}

/// Resolves `item`, which is on top.
fn close_item(rng: &mut Rng, item: Item, parts: &Parts, symbols: &mut Vec<Symbol>) {
    let closer = match item {
        Item::Origin => "then",
        Item::Destination => {
            symbols.push(Symbol::Rule(parts.until));
            // The two mean the same, but one goes back by a branch and the other by a jump.
            if rng.bool() { "until" } else { "0= while repeat" }
        }
    };
    symbols.extend(Symbol::parse_all(closer));
}
