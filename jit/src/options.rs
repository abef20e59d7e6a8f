//! Settings of the compiler.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use strum::{EnumString, IntoStaticStr, VariantArray};

/// Whatever can be switched off. None is needed for the code to be right.
#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumString, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
pub enum Pass {
    /// Done while the graph is built, since a callee goes on with its caller's symbolic stacks.
    Inline,
    NarrowArithmetic,
    SimplifyControl,
    InferTypes,
    NumberValues,
    /// Done in the same walk as `NumberValues`, since each finds work for the other.
    ForwardLoads,
    RemoveDeadCode,
    SinkAllocations,
    Hoist,
    CarryLoads,
    TestBoundsOnce,
    MergeChecks,
    InferRanges,
    PlacePolls,
    Vectorise,
    Unroll,
    WrapIndexes,
    ConvertIfs,
}

impl Pass {
    pub fn all() -> impl Iterator<Item = Self> {
        Self::VARIANTS.iter().copied()
    }
}

#[derive(Clone, Default)]
pub struct Options {
    /// Compile on another thread, while the interpreter carries on. Without this, what is
    /// compiled and when is the same in every run.
    pub in_background: bool,
    pub skipped_passes: Vec<Pass>,
    /// For tests: compiled code checks each type, range and bound that the compiler believes it
    /// has proved, and reports here. The verifier runs too.
    pub proof_checks: Option<Arc<ProofChecks>>,
    /// For tests: each guard also fails by chance, once in about this many times.
    pub guard_failure_rarity: Option<u32>,
}

impl Options {
    /// The settings that users get, changed by a list such as `wait,no-unroll`.
    pub fn with_switches(switches: &str) -> Result<Self, String> {
        let mut options = Self { in_background: true, ..Self::default() };
        for switch in switches.split(',').map(str::trim).filter(|switch| !switch.is_empty()) {
            match switch.strip_prefix("no-").and_then(|name| name.parse().ok()) {
                Some(pass) => options.skipped_passes.push(pass),
                None if switch == "wait" => options.in_background = false,
                None => {
                    let name = |pass: Pass| format!("no-{}", <&str>::from(pass));
                    let names: Vec<String> = Pass::all().map(name).collect();
                    return Err(format!("`{switch}` is none of wait, {}", names.join(", ")));
                }
            }
        }
        Ok(options)
    }

    pub fn runs(&self, pass: Pass) -> bool {
        !self.skipped_passes.contains(&pass)
    }
}

/// The claims that compiled code checks, and which of them has proved false.
#[derive(Default)]
pub struct ProofChecks {
    claims: Mutex<Vec<String>>,
    /// The number of the latest claim to fail, or zero. Compiled code writes it, and goes on.
    failed: AtomicUsize,
}

impl ProofChecks {
    /// How many checks have been compiled.
    pub fn count(&self) -> usize {
        self.claims().len()
    }

    /// Describes the latest check to fail since the last call, if any has.
    pub fn take_failure(&self) -> Option<String> {
        let index = self.failed.swap(0, Ordering::Relaxed).checked_sub(1)?;
        Some(format!("it is false that {}", self.claims()[index]))
    }

    /// Gives the claim's number, counting from one.
    pub(crate) fn add_claim(&self, claim: String) -> usize {
        self.claims().push(claim);
        self.count()
    }

    /// Where compiled code stores the number of a false claim. The JIT keeps its options for as
    /// long as its code, so the address stays valid.
    pub(crate) fn record_address(&self) -> usize {
        self.failed.as_ptr().expose_provenance()
    }

    fn claims(&self) -> std::sync::MutexGuard<'_, Vec<String>> {
        self.claims.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
