//! `davit test`

use std::fs;

use crate::build::Site;
use crate::command::{Outcome, both_ways_in, outcome};

fn run(site: &Site, arguments: &[&str]) -> Outcome {
    both_ways_in(&site.path(""), arguments)
}

/// The status, the titles of the failures, and the last line.
fn summary(outcome: &Outcome) -> (i32, Vec<&str>, &str) {
    let failures = outcome.stdout.lines().filter_map(|line| line.strip_prefix("FAILED "));
    (outcome.status.unwrap(), failures.collect(), outcome.stdout.lines().last().unwrap_or(""))
}

#[test]
fn a_failure_of_any_kind_does_not_stop_the_rest() {
    let tests = ": test-litter  1 2 'no line end' print ;
        : test-wrong  2 2 + 5 assert= ;
        : test-empty-stack  depth 0 assert= ;
        : test-quit  0 quit ;
        : test-task  { 'lost' throw } spawn drop ;
        : test-wrong  ;";
    let site = Site::with(&[("b_test.dv", tests), ("a_test.dv", ": test-a ;  nonsense")]);
    let ran = run(&site, &["test"]);
    let failures =
        ["a_test.dv", "b_test.dv: test-wrong", "b_test.dv: test-quit", "b_test.dv: test-task"];
    assert_eq!(summary(&ran), (1, failures.into(), "3 passed, 4 failed"));
    assert!(ran.stdout.contains("expected 5, found 4") && ran.stdout.contains("b_test.dv:2:31"));
}

#[test]
fn only_the_test_words_of_test_files_are_run() {
    let site = Site::with(&[
        ("a_test.dv", "import: test-kit  5 val: test-data  : helper 1 0 div ;  : test-a ;"),
        ("test-kit.dv", "expose: fail\n: fail 1 0 div ;  : test-kit-itself fail ;"),
    ]);
    for folder in ["test", ".hidden"] {
        fs::create_dir(site.path(folder)).unwrap();
        fs::write(site.path(folder).join("b_test.dv"), ": test-b  '` helper' eval nil assert= ;")
            .unwrap();
    }
    assert_eq!(summary(&run(&site, &["test"])), (0, vec![], "2 passed, 0 failed"));
    assert_eq!(summary(&run(&site, &["test", "test", "test/b_test.dv"])).2, "1 passed, 0 failed");
    assert_eq!(summary(&run(&site, &["test", "test-kit.dv"])).2, "0 passed, 1 failed");
    assert_eq!(run(&site, &["test", "absent"]).status, Some(2));
    assert_eq!(summary(&run(&Site::with(&[]), &["test"])), (1, vec![], "0 passed, 0 failed"));
}

#[test]
fn limits_apply_to_every_file() {
    let endless = ": test-endless  begin again ;";
    let greedy = ": test-greedy  9999999 0 <array> ;  : test-nosy  '.' list-folder ;";
    let site = Site::with(&[("a_test.dv", endless), ("b_test.dv", endless), ("c_test.dv", greedy)]);
    let ran = outcome(site.davit().args(["--sandbox", "test", "--timeout=0.2", "--max-memory=8M"]));
    assert_eq!(summary(&ran).2, "0 passed, 4 failed");
    assert_eq!(run(&site, &["--lang=forth", "test"]).status, Some(2));
}

#[test]
fn test_is_still_a_name_for_a_program_or_an_argument() {
    let site = Site::with(&[("test", "args ."), ("a_test.dv", ": test-a ;")]);
    assert_eq!(run(&site, &["test", "--help", "a"]).stdout, "[ '--help' 'a' ]\n");
    assert_eq!(run(&Site::with(&[]), &["-e", "args .", "test"]).stdout, "[ 'test' ]\n");
    assert!(run(&site, &["--help"]).stdout.contains("\n  test "));
}

#[test]
fn long_values_are_both_shown_where_they_differ() {
    let test = ": test-long  'é' 3000 * -> same  same 'x' concat  same 'y' concat  assert= ;";
    let ran = run(&Site::with(&[("a_test.dv", test)]), &["test"]);
    let context = "é".repeat(50);
    assert!(
        ran.stdout.contains(&format!("expected …{context}y', found …{context}x'\n")),
        "{ran:?}"
    );
}
