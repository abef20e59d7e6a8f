//! Where in a long text a match may start.
//!
//! Trying a pattern at every position is slow when nearly all fail. One pass of a lazy DFA, from
//! the end of the text backwards, rules most of them out. The DFA is made from a looser pattern,
//! without what an automaton cannot test, so it may keep a position in vain but never loses one.

use davit_runtime::{Heap, Result};
use regex_automata::hybrid::dfa::DFA;
use regex_automata::nfa::thompson::{self, WhichCaptures};
use regex_automata::util::start;
use regex_automata::{Anchored, MatchKind};
use regex_syntax::hir::{Class, Dot, Hir, Repetition};

use super::sets::CharSet;
use super::tree::Node;

const LARGEST_NFA_BYTES: usize = 1 << 20;
const BYTES_BETWEEN_POLLS: usize = 1 << 10;

pub struct Scanner(Box<DFA>);

/// A bit for each position, the end of the text included.
pub struct Starts(Vec<u64>);

impl Scanner {
    /// `None` if the automaton would be too large.
    pub fn new(pattern: &Node, sets: &[CharSet]) -> Option<Self> {
        let backwards = thompson::Config::new()
            .reverse(true)
            .which_captures(WhichCaptures::None)
            .nfa_size_limit(Some(LARGEST_NFA_BYTES));
        let loose = loosen(pattern, sets);
        let nfa = thompson::Compiler::new().configure(backwards).build_from_hir(&loose).ok()?;
        // It gives up if it keeps making states that it hardly uses.
        let config = DFA::config()
            .match_kind(MatchKind::All)
            .minimum_cache_clear_count(Some(2))
            .minimum_bytes_per_state(Some(100));
        Some(Self(Box::new(DFA::builder().configure(config).build_from_nfa(nfa).ok()?)))
    }

    /// Scans back to `from`. `None` if the automaton gave up.
    pub fn scan(&self, heap: &Heap, text: &str, from: usize) -> Result<Option<Starts>> {
        let (dfa, mut cache) = (&self.0, self.0.create_cache());
        heap.admit(text.len() / 8)?;
        let mut starts = Starts(vec![0; text.len() / 64 + 1]);
        let anywhere = start::Config::new().anchored(Anchored::No);
        let Ok(mut state) = dfa.start_state(&mut cache, &anywhere) else { return Ok(None) };
        cache.search_start(text.len());
        for (at, &byte) in text.as_bytes().iter().enumerate().skip(from).rev() {
            if at % BYTES_BETWEEN_POLLS == 0 {
                heap.check_progress()?;
                cache.search_update(at);
            }
            let Ok(next) = dfa.next_state(&mut cache, state, byte) else { return Ok(None) };
            state = next;
            // The automaton reports a match one byte late.
            if state.is_match() {
                starts.insert(at + 1);
            }
        }
        starts.insert(from);
        Ok(Some(starts))
    }
}

impl Starts {
    fn insert(&mut self, at: usize) {
        self.0[at / 64] |= 1 << (at % 64);
    }

    /// The first from `from` on. It may lie inside a character.
    pub fn next(&self, from: usize) -> Option<usize> {
        let mut word = from / 64;
        let mut bits = self.0.get(word)? & (u64::MAX << (from % 64));
        while bits == 0 {
            word += 1;
            bits = *self.0.get(word)?;
        }
        Some(64 * word + bits.trailing_zeros() as usize)
    }
}

/// A pattern that matches whatever `node` can.
fn loosen(node: &Node, sets: &[CharSet]) -> Hir {
    let all = |nodes: &[Node]| nodes.iter().map(|it| loosen(it, sets)).collect();
    let repeat = |sub, min, max| Hir::repetition(Repetition { min, max, greedy: true, sub });
    match node {
        Node::Char(character) => Hir::literal(character.to_string().into_bytes()),
        Node::Set(set) => Hir::class(Class::Unicode(sets[*set].class.clone())),
        Node::Assert(_) | Node::LookAhead { .. } | Node::LookBehind { .. } => Hir::empty(),
        Node::Sequence(parts) => Hir::concat(all(parts)),
        Node::Alternatives(choices) => Hir::alternation(all(choices)),
        Node::Capture { body, .. } | Node::Atomic(body) => loosen(body, sets),
        Node::BackReference { .. } => repeat(Box::new(Hir::dot(Dot::AnyChar)), 0, None),
        Node::Repeat { body, count, .. } => {
            repeat(Box::new(loosen(body, sets)), count.min as u32, count.max.try_into().ok())
        }
    }
}
