//! Clocks and unseeded randomness: whatever makes two runs of a program differ.

use std::time::{Duration, Instant};

pub trait Clock {
    /// A reading that never goes back, by which timers fall due.
    fn now(&self) -> Instant;

    /// The time since some moment of this process. It never goes back.
    fn elapsed(&self) -> Duration;

    /// The time since 1970 began, in UTC.
    fn since_epoch(&self) -> Duration;

    fn local_time(&self) -> LocalTime;

    fn local_zone(&self) -> LocalZone;

    fn processor_time(&self) -> ProcessorTime;

    /// Blocks the machine's thread, and so every task.
    fn sleep(&self, time: Duration);

    /// Not for secrets.
    fn random_bits(&self) -> u64;
}

/// The date and the time of day where the machine is. Months and days count from 1.
pub struct LocalTime {
    pub year: i64,
    pub month: i64,
    pub day: i64,
    pub hour: i64,
    pub minute: i64,
    pub second: i64,
}

/// The time zone where the machine is.
pub enum LocalZone {
    /// As the variable `TZ` would name it.
    Named(String),
    /// The contents of a TZif file.
    Rules(Vec<u8>),
}

pub struct ProcessorTime {
    /// Spent in the process itself.
    pub user: Duration,
    /// Spent in the system on its behalf.
    pub system: Duration,
}
