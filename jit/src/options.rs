//! Settings of the JIT.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

#[derive(Clone, Default)]
pub struct Options {
    /// For tests: compiled code checks each type, range and remembered load that the compiler
    /// believes it has proved, and reports here.
    pub proof_checks: Option<Rc<ProofChecks>>,
}

/// The claims that compiled code checks, and which of them has proved false.
#[derive(Default)]
pub struct ProofChecks {
    claims: RefCell<Vec<Claim>>,
    /// The number of the latest claim to fail, or zero. Compiled code writes it, and goes on.
    failed: Cell<usize>,
}

struct Claim {
    word: Rc<str>,
    pc: usize,
    text: &'static str,
}

impl ProofChecks {
    /// How many checks have been compiled.
    pub fn count(&self) -> usize {
        self.claims.borrow().len()
    }

    /// Describes the latest check to fail since the last call, if any has.
    pub fn take_failure(&self) -> Option<String> {
        let index = self.failed.take().checked_sub(1)?;
        let Claim { word, pc, text } = &self.claims.borrow()[index];
        Some(format!("at instruction {pc} of `{word}`, it is false that {text}"))
    }

    /// Gives the claim's number, counting from one.
    pub(crate) fn add_claim(&self, word: Rc<str>, pc: usize, text: &'static str) -> usize {
        self.claims.borrow_mut().push(Claim { word, pc, text });
        self.count()
    }

    /// Where compiled code stores the number of a false claim. The JIT keeps its options for as
    /// long as its code, so the address stays valid.
    pub(crate) fn record_address(&self) -> usize {
        self.failed.as_ptr() as usize
    }
}
