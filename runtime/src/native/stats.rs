//! What `--stats` reports about each word that ran.

use std::time::Duration;

use super::{Native, Reason};
use crate::heap::Gc;
use crate::ir::{Code, Flags, Word};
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
}

impl Native {
    /// Starts to remember which words run.
    pub fn keep_stats(&mut self) {
        self.ran.get_or_insert_default();
    }
}

impl Vm {
    #[inline]
    pub(super) fn count_call(&mut self, code: Gc<Code>) {
        if code.calls.replace(code.calls.get().saturating_add(1)) == 0 {
            self.note_ran(code);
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
        let exits = Reason::ALL.into_iter().filter(|&reason| reason != Reason::LoopEnd);
        WordStats {
            word: code.word,
            tier: if is_native(code) {
                Tier::Native
            } else {
                Tier::Interpreted(self.why_interpreted(code))
            },
            compilations: versions.iter().map(|it| it.generation.get()).sum(),
            compile_time: versions.iter().map(|it| it.compile_time.get()).sum(),
            exits: exits.map(|reason| (reason, taken(reason))).filter(|it| it.1 > 0).collect(),
        }
    }

    fn why_interpreted(&self, code: &Code) -> String {
        if self.native.backend.is_none() {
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
