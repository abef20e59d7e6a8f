//! Runs a program on a text, by backtracking.
//!
//! Backtracking gives Java's answers, and is quick on ordinary patterns. On others, such as
//! `(a*)*b`, it fails at the same instruction and position again and again. So once a search has
//! done much more work than its text is long, it starts to remember its failures, which bounds the
//! work that is left. A pattern whose failures depend on its groups cannot, and gives up instead.

use std::iter::successors;
use std::mem::take;
use std::ops::Range;

use davit_runtime::{Error, ErrorKind, Heap, Result};
use foldhash::HashMap;

use super::assertion::Assertion;
use super::program::{GroupSlots, Instruction, LookBehind, Memo, Program};
use super::starts::Starts;
use super::tree::Case;

/// Steps between two looks for an interrupt or a deadline.
const STEPS_BETWEEN_POLLS: usize = 1 << 14;
/// Ordinary patterns take fewer steps than this for each byte of text.
const USUAL_STEPS: usize = 32;
/// For one starting position, beyond `USUAL_STEPS` for each byte.
const MOST_BACKTRACKS: usize = 10_000_000;
/// Scanning for [`Starts`] costs about this many steps, and one more for every few bytes.
const STEPS_TO_SCAN: usize = 20_000;
const BYTES_SCANNED_IN_A_STEP: usize = 4;
/// The most slots, and frames, that are kept for the next search.
const MOST_SPARE: usize = 1024;
/// A slot that holds no position.
const UNSET: usize = usize::MAX;

pub struct Matcher<'a> {
    heap: &'a Heap,
    program: &'a Program,
    text: &'a str,
    slots: Vec<usize>,
    stack: Vec<Frame>,
    previous_match_end: usize,
    steps: usize,
    next_poll: usize,
    backtracks: usize,
    /// `None` until the search turns out to need it.
    failures: Option<Failures>,
    starts: Option<Starts>,
    /// The steps that attempts may yet take in vain before a scan is worth its cost.
    /// `None` once it has been made.
    steps_until_scan: Option<usize>,
}

/// The vectors of a program's last matcher, which spare the next one their allocation.
#[derive(Default)]
pub struct Spares {
    slots: Vec<usize>,
    stack: Vec<Frame>,
}

impl Drop for Matcher<'_> {
    fn drop(&mut self) {
        if self.stack.capacity().max(self.slots.len()) <= MOST_SPARE {
            self.program
                .spares
                .set(Spares { slots: take(&mut self.slots), stack: take(&mut self.stack) });
        }
    }
}

/// What to do on the way back from a failure.
#[derive(Clone, Copy)]
enum Frame {
    Retry {
        pc: u32,
        at: usize,
    },
    /// Retry after a `Star`, at the positions in `from..before`, the last first.
    GiveBack {
        next: u32,
        from: usize,
        before: usize,
    },
    Restore {
        slot: u32,
        position: usize,
    },
    /// Every way on from an instruction has failed, at each position in `from..=to`.
    Remember {
        pc: u32,
        from: usize,
        to: usize,
    },
    /// The body of a look-around or of an atomic group has failed.
    Barrier,
}

/// For an instruction and a stretch of 64 positions, a bit for each at which it fails.
#[derive(Default)]
struct Failures(HashMap<(usize, usize), u64>);

impl Failures {
    fn contains(&self, pc: usize, at: usize) -> bool {
        self.0.get(&(pc, at / 64)).is_some_and(|bits| bits >> (at % 64) & 1 != 0)
    }

    fn insert(&mut self, pc: usize, at: usize) {
        *self.0.entry((pc, at / 64)).or_default() |= 1 << (at % 64);
    }

    fn bytes(&self) -> usize {
        self.0.len() * size_of::<((usize, usize), u64)>()
    }
}

impl<'a> Matcher<'a> {
    pub fn new(heap: &'a Heap, program: &'a Program, text: &'a str) -> Self {
        let Spares { mut slots, stack } = program.spares.take();
        slots.resize(program.slots, UNSET);
        Self {
            heap,
            program,
            text,
            slots,
            stack,
            previous_match_end: 0,
            steps: 0,
            next_poll: STEPS_BETWEEN_POLLS,
            backtracks: 0,
            failures: None,
            starts: None,
            steps_until_scan: Some(STEPS_TO_SCAN + text.len() / BYTES_SCANNED_IN_A_STEP),
        }
    }

    /// Remembers failures and scans at once, so that short texts can test both.
    #[cfg(test)]
    pub fn eager(mut self) -> Self {
        self.failures = self.program.may_memoize.then(Failures::default);
        self.steps_until_scan = Some(0);
        self
    }

    #[cfg(test)]
    pub fn steps(&self) -> usize {
        self.steps
    }

    /// The first match that starts at `from` or later. `from` never goes back between calls.
    pub fn find(&mut self, mut from: usize) -> Result<Option<Range<usize>>> {
        while let Some(start) = self.next_candidate(from) {
            let steps_before = self.steps;
            // Some processors are very slow to fill nothing at an address that is not mapped.
            if !self.slots.is_empty() {
                self.slots.fill(UNSET);
            }
            self.steps += self.slots.len();
            self.stack.clear();
            self.backtracks = 0;
            if let Some(end) = self.run(0, start, None)? {
                self.previous_match_end = end;
                return Ok(Some(start..end));
            }
            self.count_wasted(self.steps - steps_before, start)?;
            let run = self.program.leading_run.map(|set| &self.program.sets[set]);
            from = run.map_or(start, |set| set.end_of_run(self.text, start)).max(start + 1);
        }
        Ok(None)
    }

    fn count_wasted(&mut self, steps: usize, at: usize) -> Result<()> {
        let Some(left) = self.steps_until_scan else { return Ok(()) };
        self.steps_until_scan = left.checked_sub(steps);
        if self.steps_until_scan.is_none()
            && let Some(scanner) = self.program.scanner()
        {
            self.starts = scanner.scan(self.heap, self.text, at)?;
        }
        Ok(())
    }

    /// A group other than 0. The pattern may refer to one that it lacks.
    #[inline]
    pub fn group(&self, number: usize) -> Option<Range<usize>> {
        if number >= self.program.groups {
            return None;
        }
        let slots = GroupSlots::of(number);
        Some(self.slots[slots.start]..self.slots[slots.end]).filter(|it| it.start != UNSET)
    }

    /// The first position from `from` on at which a match could start.
    #[inline]
    fn next_candidate(&self, from: usize) -> Option<usize> {
        let rest = self.text.as_bytes().get(from..)?;
        if let Instruction::Assert(Assertion::TextStart) = self.program.instructions[0] {
            return (from == 0).then_some(0);
        }
        let leads = &self.program.leads[0];
        if let Some(starts) = &self.starts {
            let mut candidates = successors(starts.next(from), |&at| starts.next(at + 1));
            return candidates.find(|&at| leads.admits(self.text, at));
        }
        match &self.program.prefix {
            Some(prefix) => prefix.find(rest).map(|skipped| from + skipped),
            None => self.program.next_lead(self.text, from),
        }
    }

    /// Runs up to an `Accept`, at `required_end` if that is given, and gives the position there.
    fn run(
        &mut self,
        mut pc: usize,
        mut at: usize,
        required_end: Option<usize>,
    ) -> Result<Option<usize>> {
        let (program, text) = (self.program, self.text);
        loop {
            self.steps += 1;
            if self.steps >= self.next_poll {
                self.poll()?;
            }
            let next_place = match program.instructions[pc] {
                Instruction::Char(character) if character.is_ascii() => {
                    (text.as_bytes().get(at) == Some(&(character as u8))).then(|| (pc + 1, at + 1))
                }
                Instruction::Char(character) => {
                    text[at..].starts_with(character).then(|| (pc + 1, at + character.len_utf8()))
                }
                Instruction::Set(set) => program.sets[set].step(text, at).map(|at| (pc + 1, at)),
                Instruction::Star { set, memo } => {
                    self.star(pc, at, set, memo)?.map(|at| (pc + 1, at))
                }
                Instruction::Split { first, second, memo } => {
                    self.split(pc, at, [first, second], memo)?.map(|pc| (pc, at))
                }
                Instruction::Jump(target) => Some((target, at)),
                Instruction::Assert(assertion) => {
                    assertion.holds(text, at, self.previous_match_end).then_some((pc + 1, at))
                }
                Instruction::Mark(slot) => {
                    self.set_slot(slot, at)?;
                    Some((pc + 1, at))
                }
                Instruction::CloseGroup(group) => {
                    let slots = GroupSlots::of(group);
                    self.set_slot(slots.start, self.slots[slots.opened])?;
                    self.set_slot(slots.end, at)?;
                    Some((pc + 1, at))
                }
                Instruction::BackReference { group, case } => {
                    self.back_reference(group, case, at).map(|at| (pc + 1, at))
                }
                Instruction::ExitIfEmpty { slot, exit } => {
                    Some((if self.slots[slot] == at { exit } else { pc + 1 }, at))
                }
                Instruction::Atomic { next } => self.body(pc + 1, at, None)?.map(|at| (next, at)),
                Instruction::LookAhead { is_negated, next } => {
                    let is_found = self.body(pc + 1, at, None)?.is_some();
                    (is_found != is_negated).then_some((next, at))
                }
                Instruction::LookBehind { index, is_negated, next } => {
                    let is_found = self.look_behind(pc + 1, at, &program.look_behinds[index])?;
                    (is_found != is_negated).then_some((next, at))
                }
                Instruction::Accept if required_end.is_some_and(|end| end != at) => None,
                Instruction::Accept => return Ok(Some(at)),
            };
            match next_place.or_else(|| self.backtrack()) {
                Some(place) => (pc, at) = place,
                None => return Ok(None),
            }
        }
    }

    /// The instruction and position of the latest choice that is left.
    #[inline]
    fn backtrack(&mut self) -> Option<(usize, usize)> {
        self.backtracks += 1;
        loop {
            match self.stack.pop()? {
                Frame::Retry { pc, at } => return Some((pc as usize, at)),
                Frame::GiveBack { next, from, before } => {
                    if let Some(at) = self.last_viable(next as usize, from..before) {
                        // There is room, since a frame has just been popped.
                        self.stack.push(Frame::GiveBack { next, from, before: at });
                        return Some((next as usize, at));
                    }
                }
                Frame::Restore { slot, position } => self.slots[slot as usize] = position,
                Frame::Remember { pc, from, to } => {
                    let failures = self.failures.get_or_insert_default();
                    (from..=to).for_each(|at| failures.insert(pc as usize, at));
                }
                Frame::Barrier => return None,
            }
        }
    }

    #[inline(always)]
    fn last_viable(&self, pc: usize, positions: Range<usize>) -> Option<usize> {
        positions.rev().find(|&at| self.program.leads[pc].admits(self.text, at))
    }

    /// Gives the instruction to go on at. A way that the next byte rules out is never stacked.
    #[inline(always)]
    fn split(
        &mut self,
        pc: usize,
        at: usize,
        ways: [usize; 2],
        memo: Memo,
    ) -> Result<Option<usize>> {
        let [first, second] = ways;
        let first_is_viable = self.program.leads[first].admits(self.text, at);
        let second_is_viable = self.program.leads[second].admits(self.text, at);
        // Work multiplies only at real choices and in loops.
        if let Some(failures) = &self.failures
            && ((first_is_viable && second_is_viable) || first.min(second) <= pc)
            && self.first_memoizable(memo, at) == Some(at)
        {
            if failures.contains(pc, at) {
                return Ok(None);
            }
            self.push(Frame::Remember { pc: pc as u32, from: at, to: at })?;
        }
        if first_is_viable && second_is_viable {
            self.push(Frame::Retry { pc: second as u32, at })?;
        }
        Ok(if first_is_viable { Some(first) } else { second_is_viable.then_some(second) })
    }

    /// Gives the position to go on at.
    #[inline(always)]
    fn star(&mut self, pc: usize, start: usize, set: usize, memo: Memo) -> Result<Option<usize>> {
        let (set, text, mut end) = (&self.program.sets[set], self.text, start);
        if let Some(failures) = &self.failures
            && let Some(from) = self.first_memoizable(memo, start)
        {
            if from == start && failures.contains(pc, start) {
                return Ok(None);
            }
            // A failure at one position covers the rest of its run.
            while let Some(next) = set.step(text, end).filter(|&it| !failures.contains(pc, it)) {
                end = next;
            }
            self.push(Frame::Remember { pc: pc as u32, from, to: end })?;
        } else {
            end = set.end_of_run(text, start);
        }
        self.steps += end - start;
        // Giving back is of no use if what follows cannot start with a member.
        if end > start && set.leads.meets(&self.program.leads[pc + 1]) {
            self.push(Frame::GiveBack { next: pc as u32 + 1, from: start, before: end })?;
        }
        Ok(Some(end))
    }

    /// The first position, from `at` on, for which a failure may be remembered or recalled.
    fn first_memoizable(&self, memo: Memo, at: usize) -> Option<usize> {
        match memo {
            Memo::Always => Some(at),
            Memo::PastMark(slot) => Some(at + usize::from(self.slots[slot as usize] == at)),
            Memo::Never => None,
        }
    }

    /// Runs a body up to its first match, and drops the choices that are left in it.
    fn body(&mut self, pc: usize, at: usize, required_end: Option<usize>) -> Result<Option<usize>> {
        let base = self.stack.len();
        self.push(Frame::Barrier)?;
        let end = self.run(pc, at, required_end)?;
        let is_choice = |frame: &mut Frame| !matches!(frame, Frame::Restore { .. });
        self.stack.extract_if(base.., is_choice).for_each(drop);
        Ok(end)
    }

    /// Tries the body from each earlier position, the nearest first.
    fn look_behind(&mut self, pc: usize, at: usize, look: &LookBehind) -> Result<bool> {
        let (text, leads) = (self.text, &self.program.leads[pc]);
        let earlier = text[..at].char_indices().rev().map(|(start, _)| start);
        let earlier =
            earlier.take(look.length.max).take_while(|&it| look.alphabet.admits(text, it));
        for (length, start) in [at].into_iter().chain(earlier).enumerate() {
            self.steps += 1;
            if length >= look.length.min
                && leads.admits(text, start)
                && self.body(pc, start, Some(at))?.is_some()
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The position after a second copy of the group's text.
    fn back_reference(&mut self, group: usize, case: Case, at: usize) -> Option<usize> {
        let (wanted, rest) = (self.text.get(self.group(group)?)?, &self.text[at..]);
        self.steps += wanted.len();
        if case == Case::Exact {
            return rest.starts_with(wanted).then_some(at + wanted.len());
        }
        let mut rest = rest.chars();
        let is_alike = |wanted| rest.next().is_some_and(|it| fold(it, case) == fold(wanted, case));
        wanted.chars().all(is_alike).then(|| self.text.len() - rest.as_str().len())
    }

    #[inline(always)]
    fn set_slot(&mut self, slot: usize, position: usize) -> Result<()> {
        let position = std::mem::replace(&mut self.slots[slot], position);
        // With no choice to go back to, a failure ends the attempt, and the next starts afresh.
        if self.stack.is_empty() {
            return Ok(());
        }
        self.push(Frame::Restore { slot: slot as u32, position })
    }

    #[inline(always)]
    fn push(&mut self, frame: Frame) -> Result<()> {
        if self.stack.len() == self.stack.capacity() {
            self.heap.admit(2 * size_of_val(self.stack.as_slice()))?;
        }
        self.stack.push(frame);
        Ok(())
    }

    #[cold]
    fn poll(&mut self) -> Result<()> {
        self.next_poll = self.steps + STEPS_BETWEEN_POLLS;
        let usual = USUAL_STEPS * self.text.len();
        if !self.program.may_memoize && self.backtracks > MOST_BACKTRACKS + usual {
            let message = "the regular expression backtracks too much on this text";
            return Err(Error::new(ErrorKind::Range, message));
        }
        if self.program.may_memoize && self.steps > usual {
            let failures = self.failures.get_or_insert_default();
            // Forgetting costs only time. A table takes up to four times what it holds to grow.
            if 4 * failures.bytes() > self.heap.room() {
                failures.0.clear();
            }
        }
        self.heap.check_progress()
    }
}

/// One character for all the cases of a letter.
fn fold(character: char, case: Case) -> char {
    if case != Case::Unicode {
        return character.to_ascii_lowercase();
    }
    let mut upper = character.to_uppercase();
    let upper = if upper.len() == 1 { upper.next().unwrap_or(character) } else { character };
    upper.to_lowercase().next().unwrap_or(upper)
}
