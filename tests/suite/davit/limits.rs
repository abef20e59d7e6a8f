//! Library words on data that is too deep, too big or endless.

use super::assert_fails;
use crate::command::{davit, outcome};

#[test]
fn deep_and_cyclic_lists_give_a_result_or_a_clear_error() {
    let uses = "val: a
        : try -> q  { q yield } { drop 'error' } catch print ' ' print ;
        { a flatten size } try  { a >json } try  { a a compare } try  { [ a a ] sort } try
        { [ a a ] hist size } try  { [ a ] '%.3s' format } try  { a '' join 1st } try";
    for (make, printed) in [
        ("[ 1 ] { -> x [ x ] } 1000000 times", "1 error error error 1 [ [ [ "),
        ("[ ] dup dup add", "error error error error 1 [ [ [ "),
    ] {
        assert_eq!(outcome(davit().args(["-e", &format!("{make} {uses}")])).stdout, printed);
    }
}

#[test]
fn the_memory_limit_stops_words_that_multiply_their_input() {
    let shared = "[ 'leaf' ] { -> x [ x x ] } 60 times";
    for code in [
        "'x' 9000 * dup '' swap replace",
        "9000 'x' 9000 * <array> '' join",
        "'x' 3000000 * '' split",
        "[ 1 ] '%999999999999d' format",
        "[ 1.5 ] '%.999999999999f' format",
        "'[' '0,' 1000000 * concat json>",
        "'/dev/zero' read-file",
        "begin { } spawn drop again",
        "1e9 <channel> begin dup 1 send again",
        &format!("{shared} >json"),
        &format!("{shared} flatten"),
    ] {
        assert_fails(
            &outcome(davit().args(["--max-memory", "8M", "-e", code])),
            "the limit is 8 MiB",
        );
    }
}

#[test]
fn the_time_limit_stops_waits_and_long_words() {
    for code in [
        "1e9 ms",
        "0 { } serve",
        "{ begin 0 ms again } spawn await",
        "{ begin again } { } catch",
        "[ ] { -> x [ x x ] } 60 times flatten",
        "[ ] { -> x [ x x ] } 60 times dup compare",
    ] {
        assert_fails(&outcome(davit().args(["--timeout", "0.1", "-e", code])), "time limit");
    }
}

#[test]
fn a_pattern_that_backtracks_for_ever_gives_up() {
    let code = r"'a' 60 * '(a|aa)+(?=b)\1' split";
    assert_fails(&outcome(davit().args(["-e", code])), "backtracks too much");
}

#[test]
fn a_pattern_that_is_too_large_says_so() {
    let failed = outcome(davit().args(["-e", "'a' '(a{1000}){1000}' find"]));
    assert_fails(&failed, "it is too large");
}
