//! A deadline ends one long operation on a big integer or a regular expression.

use std::time::Duration;

use davit::{Engine, ErrorKind, Language};

use super::assert_fails;
use crate::command::{TIERS, davit, outcome};

/// Hexadecimal is read in linear time.
const NUMBERS: &str = "'0x' '9c51e7b' 280000 * concat >num val: half
    '0x' 'd3a86f12c47' 360000 * concat >num val: whole  '7' 5000000 * val: digits";
const LETTERS: &str = "'a' 3000000 * val: letters";

/// Each takes many times the deadline. A run that finishes one is not stopped afterwards, since
/// `throw` ends it first.
const OPERATIONS: [&str; 11] = [
    "half half *",
    "whole half div",
    "whole half mod",
    "900000 n!",
    "whole >str",
    "[ whole ] '%d' format",
    "[ whole ] >json",
    "digits >num",
    "digits json>",
    "letters 'a{100000}(?=b)' find",
    r"letters '(a+)\1(?=b)' split",
];

#[test]
fn a_deadline_ends_one_long_operation_for_an_embedder() {
    let mut engine = Engine::new(Language::Davit);
    engine.eval(NUMBERS).unwrap();
    engine.eval(LETTERS).unwrap();
    for operation in OPERATIONS {
        engine.eval(&format!(": long {operation} drop 'finished' throw ;")).unwrap();
        engine.set_timeout(Some(Duration::from_millis(20)));
        assert_eq!(engine.call("long", &[]).unwrap_err().kind(), ErrorKind::Timeout, "{operation}");
        engine.set_timeout(None);
    }
    assert_eq!(engine.eval("'abc' 'b+' find 1st").unwrap(), ["b".into()]);
}

/// The backstop, which ends the whole process, could not name the place.
#[test]
fn the_command_says_where_the_deadline_found_it() {
    let code = format!("{LETTERS}  : search letters 'a{{100000}}(?=b)' find ;  search");
    for flags in TIERS {
        let stopped = outcome(davit().args(flags).args(["--timeout", "1", "-e", &code]));
        assert_fails(&stopped, "the time limit was reached");
        assert!(stopped.stderr.contains("<-e>:"), "{}", stopped.stderr);
    }
}
