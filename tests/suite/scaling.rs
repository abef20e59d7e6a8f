//! The scaling benchmark stays whole and runnable. Nothing here is timed.

#[path = "../../bench/scaling/cases.rs"]
mod cases;

use cases::SUITES;

#[test]
fn every_word_for_collections_and_text_has_a_case() {
    for suite in &SUITES {
        assert_eq!(suite.missing_words(), [""; 0], "add them to {}.cases", suite.name);
    }
}

#[test]
fn every_case_runs() {
    for suite in &SUITES {
        for case in suite.cases() {
            if let Err(error) = suite.run(&case, 40) {
                panic!("{} {}: {error}", suite.name, case.word);
            }
        }
    }
}
