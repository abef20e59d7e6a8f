//! Learning from side exits, and when to compile a version again.
//!
//! After an exit the interpreter runs the instruction that native code could not, and so adds to
//! its profile. A version is dropped once its exits have cost about as much as compiling it
//! would. If the profiles have learnt nothing by then, the guard was one that types cannot
//! explain, and its instruction is marked so that the next compilation does not speculate there.

use super::{EntryKind, Exit, Reason, Version};
use crate::heap::Gc;
use crate::vm::Vm;

/// A version is compiled at most this often, the last time without speculation.
const GENERATIONS: u32 = 10;
/// The exits that cost as much as compiling a very short word.
const FEWEST_TOLERATED: usize = 16;
/// Compiling this many instructions costs as much as one exit more.
const INSTRUCTIONS_FOR_EACH_EXIT: usize = 2;

impl Vm {
    /// The frames of the exit have just been rebuilt, and no native frame is left.
    pub(super) fn learn_from_exit(&mut self, version: Gc<Version>, exit: Exit) {
        self.count_exit(&version, exit);
        let met_refusal = std::mem::take(&mut self.native.met_refusal);
        let is_wrong_guess =
            exit.reason.is_wrong_guess() || (exit.reason == Reason::Uncompiled && met_refusal);
        if !is_wrong_guess {
            return;
        }
        version.wrong_guesses.set(version.wrong_guesses.get().saturating_add(1));
        if self.native.backend.is_none() {
            return version.fall_back_if_due();
        }
        match exit.reason {
            Reason::Result => self.note_result(),
            Reason::Operand => exit.blame.profile().has_failed.set(true),
            _ => {}
        }
        if version.generation.get() < GENERATIONS && self.is_outdated(version, exit) {
            version.is_generic.set(version.generation.get() + 1 == GENERATIONS);
            Version::discard(version);
        }
    }

    fn is_outdated(&mut self, version: Gc<Version>, exit: Exit) -> bool {
        if exit.reason == Reason::Entry {
            let is_loop = matches!(version.entry, EntryKind::Loop(_));
            let met = if is_loop { self.frame_signature() } else { self.stack_signature() };
            if self.admit_entry(version, met) {
                return true;
            }
        }
        // Code that was compiled with no profile is of little use once it has needed one.
        if version.is_blind.get() && exit.reason == Reason::Unexplored {
            return true;
        }
        if (version.wrong_guesses.get() as usize) < self.tolerated_guesses(&version) {
            return false;
        }
        // Code that was compiled with no profile may have hoisted a mere guess.
        let blames_hoisting = exit.reason == Reason::Hoisted && !version.is_blind.get();
        if self.knowledge(&version) == version.knowledge.get() || blames_hoisting {
            self.stop_speculating(exit);
        }
        true
    }

    fn stop_speculating(&mut self, exit: Exit) {
        let profile = exit.blame.profile();
        match exit.reason {
            Reason::Hoisted => profile.has_failed_hoisting.set(true),
            Reason::Target | Reason::Uncompiled => {
                profile.has_failed_effect.set(true);
                self.native.start_call_epoch();
            }
            _ => profile.has_failed.set(true),
        }
    }

    /// Each generation puts up with more, so that rare paths are learnt in batches.
    fn tolerated_guesses(&self, version: &Version) -> usize {
        if self.native.eager {
            return 2;
        }
        let compiled = version.compiled.borrow();
        let codes = compiled.inlined.iter().chain([&version.code]);
        let size: usize = codes.map(|code| code.instructions.len()).sum();
        (FEWEST_TOLERATED + size / INSTRUCTIONS_FOR_EACH_EXIT) << (version.generation.get() - 1)
    }

    /// Grows whenever compiling the version again might give something better.
    pub(super) fn knowledge(&self, version: &Version) -> usize {
        let compiled = version.compiled.borrow();
        let codes = compiled.inlined.iter().chain([&version.code]);
        let profiles: usize = codes.map(|code| code.knowledge()).sum();
        profiles + self.native.call_epoch + self.linear_memory.extent()
    }
}
