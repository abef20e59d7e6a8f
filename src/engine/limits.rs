//! Stopping an engine from another thread.

use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use std::{fmt, thread};

use davit_runtime::signals::{Request, Signals};
use davit_runtime::{Error, Result};

/// Stops an [`Engine`](crate::Engine) from any thread. It may outlive the engine.
#[derive(Clone)]
pub struct Interrupter(pub(super) Arc<Signals>);

impl Interrupter {
    /// Ends the present run with [`Interrupted`](crate::ErrorKind::Interrupted). If nothing is
    /// running, it ends the next run, so that an interrupt is never lost.
    pub fn interrupt(&self) {
        self.0.raise(Request::Interrupt);
    }
}

impl fmt::Debug for Interrupter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Interrupter").finish_non_exhaustive()
    }
}

/// Runs `work`, while a thread waits to raise the timeout.
pub fn within(signals: &Signals, limit: Duration, work: impl FnOnce() -> Result<()>) -> Result<()> {
    let outcome = thread::scope(|scope| {
        let (_working, done) = mpsc::channel::<()>();
        let wait = move || {
            if done.recv_timeout(limit) == Err(RecvTimeoutError::Timeout) {
                signals.raise(Request::Timeout);
            }
        };
        let timer = thread::Builder::new().spawn_scoped(scope, wait);
        timer.map_err(|cause| Error::io("cannot start the timer", &cause))?;
        work()
    });
    // The time may have run out just as the work ended.
    signals.take(Request::Timeout);
    outcome
}
