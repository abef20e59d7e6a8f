//! Keeps compiling from slowing a short run.
//!
//! Even with Cranelift on another thread, building a graph costs the program's own thread as much
//! as interpreting the word some thousand times. So code that is not yet known to be hot gets only
//! a small share of the time that has passed, and hot code waits while the run is very young.

use std::time::{Duration, Instant};

/// Compiling may take one part in so many of the run.
const SHARE: u32 = 32;
/// A run that has lasted this long is taken to go on, so its hot code need not wait.
const YOUTH: Duration = Duration::from_millis(2);
/// Hot code asks at every call and turn, which is too often to read the clock.
const REQUESTS_FOR_EACH_READING: u32 = 64;

pub(super) struct Ration {
    started: Instant,
    spent: Duration,
    requests_to_refuse: u32,
}

impl Ration {
    pub fn starting_now() -> Self {
        Self { started: Instant::now(), spent: Duration::ZERO, requests_to_refuse: 0 }
    }

    pub fn spend(&mut self, time: Duration) {
        self.spent += time;
    }

    /// Whether compiling has so far taken no more than its share.
    pub fn has_room(&self) -> bool {
        self.spent <= self.started.elapsed() / SHARE
    }

    pub fn allows_hot_code(&mut self) -> bool {
        if self.requests_to_refuse > 0 {
            self.requests_to_refuse -= 1;
            return false;
        }
        let allows = self.started.elapsed() >= YOUTH;
        if !allows {
            self.requests_to_refuse = REQUESTS_FOR_EACH_READING;
        }
        allows
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Far more than any run of this test can pay for.
    const FORTUNE: Duration = Duration::from_secs(1_000_000);

    #[test]
    fn the_first_word_is_compiled_at_once() {
        assert!(Ration::starting_now().has_room());
    }

    #[test]
    fn in_an_older_run_only_hot_code_may_exceed_the_share() {
        let mut ration = Ration { started: Instant::now() - YOUTH, ..Ration::starting_now() };
        ration.spend(FORTUNE);
        assert!(!ration.has_room());
        assert!(ration.allows_hot_code());
    }

    #[test]
    fn in_a_young_run_hot_code_waits() {
        // A start that lies in the future keeps the run young.
        let mut ration = Ration { started: Instant::now() + FORTUNE, ..Ration::starting_now() };
        assert!(!ration.allows_hot_code());
    }
}
