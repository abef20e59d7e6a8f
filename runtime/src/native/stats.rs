//! What `--stats` reports about each word that ran.

use std::time::Duration;

use strum::VariantArray;

use super::{Exit, Native, Reason, Version};
use crate::heap::{Gc, Trace};
use crate::ir::{Code, Flags, Position, Word};
use crate::vm::Vm;

pub enum Tier {
    Native,
    /// It ran only as part of this word, which is native if the flag says so.
    Inlined(Gc<Word>, bool),
    Interpreted(String),
}

pub struct WordStats {
    pub word: Gc<Word>,
    pub tier: Tier,
    pub compilations: u32,
    pub compile_time: Duration,
    /// Only the reasons that occurred.
    pub exits: Vec<(Reason, u64)>,
    /// The callees that its machine code has inlined on the strength of the profile.
    pub inlined: Vec<Gc<Word>>,
    /// The guard that has failed most often.
    pub worst_failure: Option<Failure>,
}

/// How often one guard has failed.
#[derive(Clone, Copy, Trace)]
pub struct Failure {
    pub reason: Reason,
    pub position: Position,
    pub count: u64,
}

impl Native {
    /// Starts to remember which words run.
    pub fn keep_stats(&mut self) {
        self.ran.get_or_insert_default();
    }

    pub fn keeps_stats(&self) -> bool {
        self.ran.is_some()
    }
}

impl Vm {
    #[inline]
    pub(super) fn count_call(&mut self, code: Gc<Code>) {
        if code.calls.replace(code.calls.get().saturating_add(1)) == 0 {
            self.note_ran(code);
        }
    }

    pub(super) fn count_exit(&self, version: &Version, exit: Exit) {
        let Exit { reason, blame: position, .. } = exit;
        let taken = &version.exits_taken[reason as usize];
        taken.set(taken.get() + 1);
        if !self.native.keeps_stats() || !reason.is_wrong_guess() {
            return;
        }
        let mut failures = version.failures.borrow_mut();
        let is_same = |it: &&mut Failure| {
            it.reason == reason
                && it.position.code.is(position.code)
                && it.position.pc == position.pc
        };
        match failures.iter_mut().find(is_same) {
            Some(failure) => failure.count += 1,
            None => failures.push(Failure { reason, position, count: 1 }),
        }
    }

    pub(super) fn note_ran(&mut self, code: Gc<Code>) {
        if let Some(ran) = &mut self.native.ran {
            ran.push(code);
        }
    }

    /// The program's own words, in the order they first ran.
    pub fn stats(&self) -> Vec<WordStats> {
        let ran = self.native.ran.as_deref().unwrap_or_default();
        let mut listed = std::collections::HashSet::new();
        let mut is_new =
            |word: Gc<Word>| !word.has(Flags::LIBRARY) && listed.insert(word.address());
        let mut stats: Vec<_> =
            ran.iter().filter(|it| is_new(it.word)).map(|it| self.stats_of(it)).collect();
        // A word inlined into several others counts as native if any of them is.
        for native in [true, false] {
            for code in ran.iter().filter(|code| is_native(code) == native) {
                stats.extend(code.inlined.iter().filter(|&&word| is_new(word)).map(|&word| {
                    WordStats {
                        word,
                        tier: Tier::Inlined(code.word, native),
                        compilations: 0,
                        compile_time: Duration::ZERO,
                        exits: Vec::new(),
                        inlined: Vec::new(),
                        worst_failure: None,
                    }
                }));
            }
        }
        stats
    }

    fn stats_of(&self, code: &Code) -> WordStats {
        let versions = code.versions.borrow();
        let taken =
            |reason: Reason| versions.iter().map(|it| it.exits_taken[reason as usize].get()).sum();
        let exits = Reason::VARIANTS.iter().copied().filter(|&reason| reason != Reason::LoopEnd);
        let mut inlined: Vec<Gc<Word>> = Vec::new();
        for callee in versions.iter().flat_map(|it| it.compiled.borrow().inlined.clone()) {
            if !callee.word.has(Flags::LIBRARY) && !inlined.iter().any(|it| it.is(callee.word)) {
                inlined.push(callee.word);
            }
        }
        let failures = versions.iter().flat_map(|version| version.failures.borrow().clone());
        WordStats {
            word: code.word,
            tier: if is_native(code) {
                Tier::Native
            } else {
                Tier::Interpreted(self.why_interpreted(code))
            },
            compilations: versions.iter().map(|it| it.generation.get()).sum(),
            compile_time: versions.iter().map(|it| it.compile_time.get()).sum(),
            exits: exits
                .map(|reason| (reason, taken(reason)))
                .filter(|&(_, count)| count > 0)
                .collect(),
            inlined,
            worst_failure: failures.max_by_key(|failure| failure.count),
        }
    }

    fn why_interpreted(&self, code: &Code) -> String {
        if !self.native.is_on() {
            return "the JIT is off".into();
        }
        let refusal = code.versions.borrow().iter().find_map(|it| it.refusal.borrow().clone());
        refusal.unwrap_or_else(|| match (&code.unbalanced_returns, &code.effect) {
            (Some(dynamic), _) | (_, Err(dynamic)) => dynamic.cause.to_string(),
            _ => "it was not warm, and the budget for first calls was spent".into(),
        })
    }
}

fn is_native(code: &Code) -> bool {
    code.versions.borrow().iter().any(|it| it.generation.get() > 0)
}
