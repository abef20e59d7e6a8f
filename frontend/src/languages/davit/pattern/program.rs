//! From a tree to instructions for the matcher.
//!
//! Counted repetitions are written out, so the matcher keeps no counters, and what can happen next
//! depends on little but the instruction and the position. [`Memo`] rests on that.

use std::cell::{Cell, OnceCell};

use davit_runtime::{Error, Heap, Result, Trace};
use foldhash::HashMap;
use memchr::memmem::Finder;
use regex_syntax::hir::{ClassUnicode, ClassUnicodeRange};

use super::assertion::Assertion;
use super::matcher::Spares;
use super::sets::{AsciiRanges, CharSet, LeadSet};
use super::starts::Scanner;
use super::tree::{Case, Count, Node, Tree};
use super::{LARGEST, too_large};

#[derive(Trace)]
#[trace(plain)]
pub struct Program {
    pub instructions: Vec<Instruction>,
    /// For each instruction, what must come next in the text if it is to lead to a match.
    pub leads: Vec<LeadSet>,
    pub sets: Vec<CharSet>,
    pub look_behinds: Vec<LookBehind>,
    /// Finds the text that every match starts with, if there is any.
    pub prefix: Option<Finder<'static>>,
    /// The bytes of ASCII that no match starts with.
    pub skipped: Option<Box<AsciiRanges>>,
    /// Counting the whole match, which is group 0.
    pub groups: usize,
    pub names: HashMap<String, usize>,
    /// The positions that the matcher keeps: [`GroupSlots`], then one for each depth of loops.
    pub slots: usize,
    /// No back-reference or `\G` makes a failure depend on what went before.
    pub may_memoize: bool,
    /// A failure from the start of a run of this set is a failure from all through it.
    pub leading_run: Option<usize>,
    pub spares: Cell<Spares>,
    root: Node,
    scanner: OnceCell<Option<Scanner>>,
}

/// The body of a look-around or an atomic group follows its instruction, and ends with `Accept`.
#[derive(Clone, Copy)]
pub enum Instruction {
    Char(char),
    Set(usize),
    /// As many members of a set as there are, giving them back one by one on failure.
    Star {
        set: usize,
        memo: Memo,
    },
    /// Goes on at `first`, and if that fails at `second`.
    Split {
        first: usize,
        second: usize,
        memo: Memo,
    },
    Jump(usize),
    Assert(Assertion),
    /// Notes the position in a slot.
    Mark(usize),
    CloseGroup(usize),
    BackReference {
        group: usize,
        case: Case,
    },
    /// Ends a loop after a turn that matched nothing since its `Mark`.
    ExitIfEmpty {
        slot: usize,
        exit: usize,
    },
    Atomic {
        next: usize,
    },
    LookAhead {
        is_negated: bool,
        next: usize,
    },
    LookBehind {
        index: usize,
        is_negated: bool,
        next: usize,
    },
    Accept,
}

/// Whether a failure at this instruction will recur whenever it is reached at the same position.
#[derive(Clone, Copy)]
pub enum Memo {
    Always,
    /// Inside a loop that tests for an empty turn, whose start is in this slot.
    PastMark(u32),
    /// Inside a look-behind, which must end at a position that varies.
    Never,
}

pub struct LookBehind {
    pub length: Count,
    /// Every character that it can match, so that the search for its start stops at any other.
    pub alphabet: LeadSet,
}

pub struct GroupSlots {
    pub start: usize,
    pub end: usize,
    /// Becomes the start once the group closes. Until then `\1` means the previous turn's text.
    pub opened: usize,
}

impl GroupSlots {
    /// Group 0 has none.
    pub fn of(group: usize) -> Self {
        let start = 3 * (group - 1);
        Self { start, end: start + 1, opened: start + 2 }
    }
}

impl Program {
    pub fn new(heap: &Heap, tree: Tree) -> Result<Self> {
        let Tree { root, sets, groups, names } = tree;
        let first_loop_slot = GroupSlots::of(groups).start;
        let mut program = Self {
            instructions: Vec::new(),
            leads: Vec::new(),
            sets,
            look_behinds: Vec::new(),
            prefix: None,
            skipped: None,
            groups,
            names,
            slots: first_loop_slot,
            may_memoize: true,
            leading_run: None,
            spares: Cell::default(),
            root: Node::Sequence(Vec::new()),
            scanner: OnceCell::new(),
        };
        let scope = Scope { memo: Memo::Always, free_slot: first_loop_slot };
        Compiler { heap, program: &mut program }.body(&root, scope)?;
        program.find_leads(heap)?;
        program.find_prefix();
        program.skipped = AsciiRanges::new(|byte| !program.leads[0].contains(byte));
        program.leading_run = root.leading_run().filter(|_| program.may_memoize);
        Ok(Self { root, ..program })
    }

    /// It is made on first use, since most searches are over sooner.
    pub fn scanner(&self) -> Option<&Scanner> {
        self.scanner.get_or_init(|| Scanner::new(&self.root, &self.sets)).as_ref()
    }

    /// The set, if the whole pattern is one or more of its members, as `\s+` and `[a-z]+` are.
    #[inline]
    pub fn only_run(&self) -> Option<&CharSet> {
        match self.instructions[..] {
            [Instruction::Set(first), Instruction::Star { set, .. }, Instruction::Accept]
                if first == set =>
            {
                Some(&self.sets[set])
            }
            _ => None,
        }
    }

    /// The first position from `from` on whose byte could start a match.
    #[inline(always)]
    pub fn next_lead(&self, text: &str, from: usize) -> Option<usize> {
        let from = self.skipped.as_ref().map_or(from, |skipped| skipped.skip(text, from));
        (from..=text.len()).find(|&at| self.leads[0].admits(text, at))
    }

    pub fn size(&self) -> usize {
        self.instructions.len() + self.sets.iter().map(CharSet::size).sum::<usize>()
    }

    /// The characters that an instruction itself can match.
    fn alphabet(&self, instruction: Instruction) -> LeadSet {
        match instruction {
            Instruction::Char(character) => LeadSet::of_range(character, character),
            Instruction::Set(set) | Instruction::Star { set, .. } => self.sets[set].leads,
            _ => LeadSet::default(),
        }
    }

    /// A fixpoint, since loops jump backwards.
    fn find_leads(&mut self, heap: &Heap) -> Result<()> {
        let mut leads = vec![LeadSet::default(); self.instructions.len()];
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            heap.check_progress()?;
            for (pc, &instruction) in self.instructions.iter().enumerate().rev() {
                let found = match instruction {
                    Instruction::Char(_) | Instruction::Set(_) => self.alphabet(instruction),
                    Instruction::Star { .. } => self.alphabet(instruction) | leads[pc + 1],
                    Instruction::Split { first, second, .. } => leads[first] | leads[second],
                    Instruction::ExitIfEmpty { exit, .. } => leads[pc + 1] | leads[exit],
                    Instruction::Jump(next)
                    | Instruction::LookAhead { next, .. }
                    | Instruction::LookBehind { next, .. } => leads[next],
                    Instruction::Assert(_)
                    | Instruction::Mark(_)
                    | Instruction::CloseGroup(_)
                    | Instruction::Atomic { .. } => leads[pc + 1],
                    Instruction::BackReference { .. } | Instruction::Accept => LeadSet::ANY,
                };
                has_changed |= found != leads[pc];
                leads[pc] = found;
            }
        }
        self.leads = leads;
        Ok(())
    }

    fn find_prefix(&mut self) {
        let (mut prefix, mut pc) = (String::new(), 0);
        loop {
            match self.instructions[pc] {
                Instruction::Char(character) => prefix.push(character),
                Instruction::Assert(_) | Instruction::Mark(_) | Instruction::CloseGroup(_) => {}
                Instruction::LookAhead { next, .. } | Instruction::LookBehind { next, .. } => {
                    pc = next;
                    continue;
                }
                _ => break,
            }
            pc += 1;
        }
        self.prefix = (!prefix.is_empty()).then(|| Finder::new(&prefix).into_owned());
    }
}

/// What the nodes around a node mean for its instructions.
#[derive(Clone, Copy)]
struct Scope {
    memo: Memo,
    free_slot: usize,
}

impl Scope {
    fn with_memo(self, memo: Memo) -> Self {
        if matches!(self.memo, Memo::Never) { self } else { Self { memo, ..self } }
    }
}

struct Compiler<'a> {
    heap: &'a Heap,
    program: &'a mut Program,
}

impl Compiler<'_> {
    fn here(&self) -> usize {
        self.program.instructions.len()
    }

    fn emit(&mut self, instruction: Instruction) {
        self.program.instructions.push(instruction);
    }

    /// Keeps the place of an instruction whose target is not known yet.
    fn reserve(&mut self) -> usize {
        self.emit(Instruction::Accept);
        self.here() - 1
    }

    fn fill(&mut self, pc: usize, instruction: Instruction) {
        self.program.instructions[pc] = instruction;
    }

    fn node(&mut self, node: &Node, scope: Scope) -> Result<()> {
        if self.here() > LARGEST {
            return Err(too_large());
        }
        self.heap.check_progress()?;
        match *node {
            Node::Char(character) => self.emit(Instruction::Char(character)),
            Node::Set(set) => self.emit(Instruction::Set(set)),
            Node::Assert(assertion) => {
                self.program.may_memoize &= assertion != Assertion::PreviousMatchEnd;
                self.emit(Instruction::Assert(assertion));
            }
            Node::Sequence(ref parts) => parts.iter().try_for_each(|it| self.node(it, scope))?,
            Node::Alternatives(ref choices) => self.alternatives(choices, scope)?,
            Node::Capture { group, ref body } => {
                self.emit(Instruction::Mark(GroupSlots::of(group).opened));
                self.node(body, scope)?;
                self.emit(Instruction::CloseGroup(group));
            }
            Node::BackReference { .. } if matches!(scope.memo, Memo::Never) => {
                return Err(Error::other("a look-behind cannot hold a back-reference"));
            }
            Node::BackReference { group, case } => {
                self.program.may_memoize = false;
                self.emit(Instruction::BackReference { group, case });
            }
            Node::Repeat { ref body, count, is_greedy } => {
                self.repeat(body, count, is_greedy, scope)?;
            }
            Node::Atomic(ref body) => {
                let pc = self.reserve();
                let next = self.body(body, scope.with_memo(Memo::Always))?;
                self.fill(pc, Instruction::Atomic { next });
            }
            Node::LookAhead { ref body, is_negated } => {
                let pc = self.reserve();
                let next = self.body(body, Scope { memo: Memo::Always, ..scope })?;
                self.fill(pc, Instruction::LookAhead { is_negated, next });
            }
            Node::LookBehind { ref body, is_negated } => {
                self.look_behind(body, is_negated, scope)?
            }
        }
        Ok(())
    }

    /// Gives the place after it.
    fn body(&mut self, body: &Node, scope: Scope) -> Result<usize> {
        self.node(body, scope)?;
        self.emit(Instruction::Accept);
        Ok(self.here())
    }

    fn look_behind(&mut self, body: &Node, is_negated: bool, scope: Scope) -> Result<()> {
        let pc = self.reserve();
        let next = self.body(body, scope.with_memo(Memo::Never))?;
        let program = &mut *self.program;
        let alphabets = program.instructions[pc..].iter().map(|&it| program.alphabet(it));
        let alphabet = alphabets.fold(LeadSet::default(), |all, one| all | one);
        program.look_behinds.push(LookBehind { length: body.length(), alphabet });
        let index = program.look_behinds.len() - 1;
        self.fill(pc, Instruction::LookBehind { index, is_negated, next });
        Ok(())
    }

    fn alternatives(&mut self, choices: &[Node], scope: Scope) -> Result<()> {
        let Some((last, others)) = choices.split_last() else { return Ok(()) };
        let mut jumps = Vec::new();
        for choice in others {
            let pc = self.reserve();
            self.node(choice, scope)?;
            jumps.push(self.reserve());
            self.fill(
                pc,
                Instruction::Split { first: pc + 1, second: self.here(), memo: scope.memo },
            );
        }
        self.node(last, scope)?;
        let end = self.here();
        jumps.into_iter().for_each(|pc| self.fill(pc, Instruction::Jump(end)));
        Ok(())
    }

    fn repeat(&mut self, body: &Node, count: Count, is_greedy: bool, scope: Scope) -> Result<()> {
        let is_endless = count.max == Count::UNBOUNDED;
        if is_endless
            && is_greedy
            && let Some(set) = self.as_set(body)
        {
            (0..count.min).try_for_each(|_| self.node(body, scope))?;
            self.emit(Instruction::Star { set, memo: scope.memo });
            return Ok(());
        }
        let slot = (body.length().min == 0).then_some(scope.free_slot);
        let (mut skips, mut empty_tests, mut last_turn) = (Vec::new(), Vec::new(), self.here());
        // An endless repetition loops on its last turn.
        for turn in 0..if is_endless { count.min.max(1) } else { count.max } {
            if turn >= count.min {
                skips.push(self.reserve());
            }
            last_turn = self.here();
            match slot {
                Some(slot) => empty_tests.push(self.tested_turn(body, slot, scope)?),
                None => self.node(body, scope)?,
            }
        }
        let exit = self.here() + usize::from(is_endless);
        let choice = |turn| {
            let (first, second) = if is_greedy { (turn, exit) } else { (exit, turn) };
            Instruction::Split { first, second, memo: scope.memo }
        };
        if is_endless {
            self.emit(choice(last_turn));
        }
        skips.into_iter().for_each(|pc| self.fill(pc, choice(pc + 1)));
        for pc in empty_tests {
            self.fill(pc, Instruction::ExitIfEmpty { slot: scope.free_slot, exit });
        }
        Ok(())
    }

    /// A turn that may match nothing. Gives the place that it keeps for `ExitIfEmpty`.
    fn tested_turn(&mut self, body: &Node, slot: usize, scope: Scope) -> Result<usize> {
        self.program.slots = self.program.slots.max(slot + 1);
        self.emit(Instruction::Mark(slot));
        let inner = Scope { free_slot: slot + 1, ..scope.with_memo(Memo::PastMark(slot as u32)) };
        self.node(body, inner)?;
        Ok(self.reserve())
    }

    fn as_set(&mut self, node: &Node) -> Option<usize> {
        match *node {
            Node::Set(set) => Some(set),
            Node::Char(only) => {
                let class = ClassUnicode::new([ClassUnicodeRange::new(only, only)]);
                self.program.sets.push(CharSet::new(class));
                Some(self.program.sets.len() - 1)
            }
            _ => None,
        }
    }
}
