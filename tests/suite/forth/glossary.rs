//! What Gforth's extensions do that a word's own examples cannot show.

use super::forth;
use crate::command::{davit, outcome};

#[test]
fn a_loop_that_makes_and_calls_closures_stays_in_native_code() {
    let program = ": sum 0 200000 0 do i [n:l + ;] execute loop ;  sum .";
    let run = outcome(davit().args(["--stats", "--lang", "forth", "-e", program]));
    assert_eq!(run.stdout, "19999900000 ");
    let row = run.stderr.lines().find(|row| row.starts_with("sum ")).unwrap();
    let side_exits: u32 = row.split_whitespace().nth(3).unwrap().parse().unwrap();
    assert!(side_exits < 2000 && row.contains("inlines [: ;]"), "{row}");
}

#[test]
fn a_word_that_is_left_out_says_what_to_use() {
    for (name, advice) in [("DOCOL:", "postpone"), ("dbg", "davit step"), ("savesystem", "build")] {
        let failed = forth(name);
        assert_eq!(failed.status, Some(1));
        assert!(failed.stderr.contains(advice), "{}", failed.stderr);
    }
}

#[test]
fn debugging_words_write_to_standard_error() {
    let run = forth(": f\n 1 2 ~~ warning\" hot\" ;  f .  -4 .error");
    assert_eq!((&*run.stdout, &*run.stderr), ("1 ", "\n<-e>:2:<2> 1 2 \nhot\nstack underflow"));
}

#[test]
fn programs_read_the_same_once_they_have_a_recogniser_of_their_own() {
    let program = "vocabulary v  7 in v constant seven  0 value total \
                   : add { n } n +>total ;  : twice ]] 2 * [[ ; immediate \
                   : f 500 0 do i twice add loop ;  f total . \
                   1 >r v:seven . r> .  'a' . 1.5 d. 2e f. \"b c\" type";
    let own = ":noname 2drop 0 ; forth-recognizer >stack ";
    assert_eq!(forth(program).stdout, "249500 7 1 97 15 2. b c");
    assert_eq!(forth(&format!("{own}{program}")).stdout, forth(program).stdout);
}
