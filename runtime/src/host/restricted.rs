//! Hosts that pass on only part of what another offers.

use std::rc::Rc;
use std::sync::Arc;

use super::{Clock, Host, Output, Sources, StandardInput, TerminalSize};
use crate::error::Result;

/// Offers nothing, and discards what is printed.
pub struct Isolated;

impl Host for Isolated {}

/// Lets a program be loaded with its imports, but not have any effect.
pub struct SourcesOnly(pub Rc<dyn Host>);

impl Host for SourcesOnly {
    fn sources(&self) -> Result<Arc<dyn Sources>> {
        self.0.sources()
    }
}

/// Lets a program compute, print and tell the time.
pub struct Sandbox {
    pub outer: Rc<dyn Host>,
    /// Whether it may also read standard input.
    pub has_input: bool,
}

impl Host for Sandbox {
    fn output(&self) -> Output {
        self.outer.output()
    }

    fn errors(&self) -> Output {
        self.outer.errors()
    }

    fn terminal_size(&self) -> Option<TerminalSize> {
        self.outer.terminal_size()
    }

    fn input(&self) -> Result<Arc<dyn StandardInput>> {
        if self.has_input { self.outer.input() } else { Isolated.input() }
    }

    fn clock(&self) -> Result<&dyn Clock> {
        self.outer.clock()
    }
}
