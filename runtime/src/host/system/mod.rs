//! The host that is the operating system.

mod clock;
mod files;
mod overwrite;
mod shell;
mod terminal;

use std::env;
use std::ffi::{OsStr, OsString};
use std::path::PathBuf;
use std::sync::Arc;

use super::{
    Clock, Environment, Files, Host, Launcher, Linker, Network, Output, Shell, Sources,
    StandardInput, TerminalSize,
};
use crate::error::Result;
pub(crate) use shell::end_with_this_process;

/// Offers all that the process itself may do.
pub struct System;

impl Host for System {
    fn output(&self) -> Output {
        Output::stdout()
    }

    fn errors(&self) -> Output {
        Output::stderr()
    }

    fn terminal_size(&self) -> Option<TerminalSize> {
        terminal::size()
    }

    fn input(&self) -> Result<Arc<dyn StandardInput>> {
        Ok(Arc::new(Self))
    }

    fn sources(&self) -> Result<Arc<dyn Sources>> {
        Ok(Arc::new(Self))
    }

    fn files(&self) -> Result<Arc<dyn Files>> {
        Ok(Arc::new(Self))
    }

    fn clock(&self) -> Result<&dyn Clock> {
        Ok(self)
    }

    fn environment(&self) -> Result<&dyn Environment> {
        Ok(self)
    }

    fn shell(&self) -> Result<Shell> {
        Ok(Shell(()))
    }

    fn launcher(&self) -> Result<Launcher> {
        Ok(Launcher(()))
    }

    fn network(&self) -> Result<Network> {
        if cfg!(feature = "network") { Ok(Network(())) } else { Err(Network::left_out()) }
    }

    fn linker(&self) -> Result<Linker> {
        if cfg!(feature = "c-calls") { Ok(Linker(())) } else { Err(Linker::left_out()) }
    }
}

impl Environment for System {
    fn variable(&self, name: &OsStr) -> Option<OsString> {
        env::var_os(name)
    }

    fn home_folder(&self) -> Option<PathBuf> {
        env::home_dir()
    }
}
