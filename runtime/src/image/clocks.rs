//! Clocks that count from the start of a process, continued across a build.
//!
//! A program may keep a reading while it is loaded, and subtract it from one that its executable
//! takes. So the executable's clock starts at the last reading of the load, and not at zero.

use std::time::Duration;

use super::{Reader, Serialize, Writer};
use crate::vm::{Persistence, State};
use crate::{Result, Trace, serializable};

#[derive(Default, Trace)]
pub struct Clocks {
    pub elapsed: Stopwatch,
    /// Processor time in the program itself, and in the system on its behalf.
    pub user: Stopwatch,
    pub system: Stopwatch,
}

serializable!(Clocks { elapsed, user, system });

impl State for Clocks {
    fn persistence(&self) -> Persistence {
        Persistence::Kept
    }
}

#[derive(Default, Trace)]
pub struct Stopwatch {
    /// What it showed when this process started.
    start: Duration,
    latest: Duration,
}

impl Stopwatch {
    /// What it shows once this process has counted `counted`.
    pub fn read(&mut self, counted: Duration) -> Duration {
        self.latest = self.start + counted;
        self.latest
    }
}

impl Serialize for Stopwatch {
    fn save(&self, out: &mut Writer) {
        out.put(&(self.latest.as_nanos() as u64));
    }

    fn restore(from: &mut Reader) -> Result<Self> {
        let latest = Duration::from_nanos(from.take()?);
        Ok(Self { start: latest, latest })
    }
}
