//! The Davit language where a file in `tests/programs/davit` cannot reach: its input, its
//! files, its sockets, its limits and its manual.

mod bundled;
mod examples;
mod fuzz;
mod limits;
mod long_operations;
mod manual;
mod network;
mod scripts;
mod test_command;

use std::io::{Seek, Write};

use crate::command::{Outcome, TIERS, davit, outcome};

/// Runs both ways on the given standard input.
fn with_input(input: &[u8], arguments: &[&str]) -> Outcome {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(input).unwrap();
    let [compiled, interpreted] = TIERS.map(|flags| {
        file.rewind().unwrap();
        outcome(davit().args(flags).args(arguments).stdin(file.try_clone().unwrap()))
    });
    assert_eq!(compiled, interpreted, "the tiers disagree on {arguments:?}");
    compiled
}

#[track_caller]
fn assert_fails(outcome: &Outcome, message: &str) {
    let first_line = outcome.stderr.lines().next().unwrap_or_default();
    assert!(outcome.status == Some(1) && first_line.contains(message), "{message}: {outcome:?}");
}
