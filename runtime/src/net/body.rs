//! The bytes of a message, and the memory that they may take.
//!
//! A body is received on another thread, outside the heap. All that a machine is receiving,
//! compressed or expanded, shares one [`Budget`], so that many bodies at once cannot take what
//! the memory limit denies to one.

use std::ops::Deref;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::vm::{Persistence, State};
use crate::{Trace, Vm};

/// The longest body that the client or the server takes in, memory allowing.
const LONGEST_BODY: usize = 64 << 20;

#[derive(Default)]
pub struct Body {
    bytes: Vec<u8>,
    /// What a received body is counted against until it is dropped.
    budget: Option<Budget>,
}

#[derive(Clone)]
pub struct Budget {
    pub for_one: usize,
    for_all: usize,
    in_use: Arc<AtomicUsize>,
}

pub enum OverBudget {
    /// This body is longer than the limit for one.
    TooLong { limit: usize },
    /// The bodies on their way have filled the memory between them.
    OutOfMemory,
}

/// How many bytes a machine has received and not yet taken into its heap.
#[derive(Default, Trace)]
struct BytesInTransit(Arc<AtomicUsize>);

impl State for BytesInTransit {
    fn persistence(&self) -> Persistence {
        Persistence::Transient
    }
}

impl Budget {
    pub fn of(vm: &mut Vm) -> Self {
        Self::new(vm.heap.limit(), vm.state::<BytesInTransit>().0.clone())
    }

    pub fn new(memory_limit: usize, in_use: Arc<AtomicUsize>) -> Self {
        Self { for_one: LONGEST_BODY.min(memory_limit / 2), for_all: memory_limit, in_use }
    }

    pub fn empty_body(&self) -> Body {
        Body { bytes: Vec::new(), budget: Some(self.clone()) }
    }

    fn reserve(&self, more: usize) -> Result<(), OverBudget> {
        let grown = |in_use: usize| in_use.checked_add(more).filter(|&sum| sum <= self.for_all);
        match self.in_use.try_update(Relaxed, Relaxed, grown) {
            Ok(_) => Ok(()),
            Err(_) => Err(OverBudget::OutOfMemory),
        }
    }
}

impl Body {
    pub(super) fn append(&mut self, more: &[u8]) -> Result<(), OverBudget> {
        if let Some(budget) = &self.budget {
            if self.bytes.len() + more.len() > budget.for_one {
                return Err(OverBudget::TooLong { limit: budget.for_one });
            }
            budget.reserve(more.len())?;
        }
        self.bytes.extend_from_slice(more);
        Ok(())
    }
}

impl Drop for Body {
    fn drop(&mut self) {
        if let Some(budget) = &self.budget {
            budget.in_use.fetch_sub(self.bytes.len(), Relaxed);
        }
    }
}

impl From<Vec<u8>> for Body {
    fn from(bytes: Vec<u8>) -> Self {
        Self { bytes, budget: None }
    }
}

impl Deref for Body {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.bytes
    }
}

#[cfg(test)]
mod tests {
    use super::{Budget, OverBudget};

    #[test]
    fn bodies_share_the_budget_until_they_are_dropped() {
        let budget = Budget::new(100, Default::default());
        let [mut first, mut second, mut third] = [(); 3].map(|()| budget.empty_body());
        assert!(first.append(&[0; 50]).is_ok());
        assert!(matches!(first.append(&[0]), Err(OverBudget::TooLong { limit: 50 })));
        assert!(second.append(&[0; 40]).is_ok());
        assert!(matches!(third.append(&[0; 11]), Err(OverBudget::OutOfMemory)));
        drop(first);
        assert!(third.append(&[0; 50]).is_ok());
    }
}
