//! The system's clocks.
#![allow(unsafe_code)]

use std::cell::RefCell;
use std::hash::{BuildHasher, RandomState};
use std::sync::LazyLock;
use std::time::{Duration, Instant, SystemTime};

use fastrand::Rng;

use super::System;
use crate::host::{Clock, LocalTime, LocalZone, ProcessorTime};

static FIRST_READING: LazyLock<Instant> = LazyLock::new(Instant::now);

thread_local! {
    /// The standard library keys a `RandomState` from the system's source of randomness.
    static GENERATOR: RefCell<Rng> = RefCell::new(Rng::with_seed(RandomState::new().hash_one(())));
}

impl Clock for System {
    fn now(&self) -> Instant {
        Instant::now()
    }

    fn elapsed(&self) -> Duration {
        FIRST_READING.elapsed()
    }

    fn since_epoch(&self) -> Duration {
        SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()
    }

    fn local_time(&self) -> LocalTime {
        // SAFETY: zeros are a valid `tm`, and both calls write only to the places given.
        let parts = unsafe {
            let now = libc::time(std::ptr::null_mut());
            let mut parts: libc::tm = std::mem::zeroed();
            libc::localtime_r(&raw const now, &raw mut parts);
            parts
        };
        LocalTime {
            year: i64::from(parts.tm_year) + 1900,
            month: i64::from(parts.tm_mon) + 1,
            day: parts.tm_mday.into(),
            hour: parts.tm_hour.into(),
            minute: parts.tm_min.into(),
            second: parts.tm_sec.into(),
        }
    }

    /// As the C library finds it.
    fn local_zone(&self) -> LocalZone {
        let setting = std::env::var("TZ").unwrap_or_else(|_| "/etc/localtime".into());
        let name = setting.strip_prefix(':').unwrap_or(&setting);
        if !name.is_empty() && !name.starts_with('/') {
            return LocalZone::Named(name.into());
        }
        std::fs::read(name).map_or_else(|_| LocalZone::Named("UTC".into()), LocalZone::Rules)
    }

    fn processor_time(&self) -> ProcessorTime {
        // SAFETY: all zeros is a `rusage`, and a valid place for the answer.
        let usage = unsafe {
            let mut usage: libc::rusage = std::mem::zeroed();
            libc::getrusage(libc::RUSAGE_SELF, &raw mut usage);
            usage
        };
        ProcessorTime { user: duration(usage.ru_utime), system: duration(usage.ru_stime) }
    }

    fn sleep(&self, time: Duration) {
        std::thread::sleep(time);
    }

    fn random_bits(&self) -> u64 {
        GENERATOR.with_borrow_mut(|generator| generator.u64(..))
    }
}

fn duration(time: libc::timeval) -> Duration {
    Duration::from_secs(time.tv_sec as u64) + Duration::from_micros(time.tv_usec as u64)
}
