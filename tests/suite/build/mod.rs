//! `davit build`, and the programs that it makes.

mod contents;
mod executables;
mod library;
mod objects;
mod options;
mod state;

use std::fs;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use tempfile::TempDir;

use crate::command::{Outcome, davit, outcome};

/// Whether the command carries its runtime library. If not, says that the test is skipped.
pub fn can_link() -> bool {
    let is_missing = option_env!("DAVIT_RUNTIME_LIBRARY") == Some("skip");
    if is_missing {
        eprintln!("skipped: this davit was built without its runtime library");
    }
    !is_missing
}

/// A folder to build in.
pub struct Site(TempDir);

impl Site {
    pub fn with(files: &[(&str, &str)]) -> Self {
        let site = Self(tempfile::tempdir().unwrap());
        files.iter().for_each(|(name, text)| fs::write(site.path(name), text).unwrap());
        site
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn davit(&self) -> Command {
        let mut command = davit();
        command.current_dir(&self.0);
        command
    }

    pub fn try_build(&self, arguments: &[&str]) -> Outcome {
        outcome(self.davit().arg("build").args(arguments))
    }

    #[track_caller]
    pub fn build(&self, arguments: &[&str]) {
        let built = self.try_build(arguments);
        assert_eq!((built.status, built.stderr.as_str()), (Some(0), ""), "{arguments:?}");
    }

    /// The build must fail with `status`, say `cause`, and leave nothing behind.
    #[track_caller]
    fn refuses(&self, command: &mut Command, status: i32, cause: &str) {
        let before = self.listing();
        let refused = outcome(command);
        assert!(refused.status == Some(status) && refused.stderr.contains(cause), "{refused:?}");
        assert_eq!(self.listing(), before);
    }

    fn listing(&self) -> std::collections::BTreeMap<PathBuf, Option<Vec<u8>>> {
        let paths = fs::read_dir(&self.0).unwrap().map(|it| it.unwrap().path());
        paths.map(|path| (path.clone(), fs::read(path).ok())).collect()
    }

    /// A program that has been built here.
    pub fn program(&self, name: &str) -> Command {
        let mut command = Command::new(self.path(name));
        command.current_dir(&self.0).stdin(Stdio::null());
        command
    }

    /// Runs a C or C++ compiler.
    #[track_caller]
    pub fn compile(&self, compiler: &str, arguments: &[&str]) {
        let compiled = outcome(Command::new(compiler).current_dir(&self.0).args(arguments));
        assert_eq!((compiled.status, compiled.stderr.as_str()), (Some(0), ""));
    }
}
