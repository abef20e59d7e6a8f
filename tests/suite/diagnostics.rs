//! What each kind of fault looks like. Review a change with `cargo insta review`.

use insta::assert_snapshot;

use crate::command::both_ways;

/// The messages for several programs, each of which must fail alike in both tiers.
fn messages(language: &str, programs: &[&str]) -> String {
    let message = |program: &&str| {
        let outcome = both_ways(&["--lang", language, "-e", program]);
        assert_eq!(outcome.status, Some(1), "{program}");
        outcome.stderr
    };
    programs.iter().map(message).collect::<Vec<_>>().join("\n")
}

#[test]
fn unknown_words() {
    assert_snapshot!(messages(
        "davit",
        &[
            "1 2 swpa",
            "1 DUP",
            ": area -> width -> height  widht height * ;",
            ": square dup *;",
            "greet\n: greet 'hello' . ;",
        ]
    ));
}

#[test]
fn unclosed_structures() {
    assert_snapshot!(messages(
        "davit",
        &[": f\n  1 2 < if\n    3\n;", ": f 1 2 +\n3 .", "1 .\n'never\nclosed", "[ 1 2", "1 then"]
    ));
}

#[test]
fn values_and_calls() {
    assert_snapshot!(messages(
        "davit",
        &[
            ": ratio div ;\n: each-ratio { 10 swap ratio } map ;\n[ 5 2 0 ] each-ratio",
            "[ 1 2 ] 5 at",
            ": add + ;  1 add",
        ]
    ));
}

#[test]
fn recursion_is_shown_once() {
    assert_snapshot!(messages(
        "davit",
        &[
            ": down dup 0 = if 'bottom' abort then 1 - down 1+ ;  8 down",
            "defer: pong\n: ping pong 1+ ;\n: (pong) ping 1+ ;  ` (pong) is: pong\nping",
        ]
    ));
}

#[test]
fn characters_from_word_processors() {
    assert_snapshot!(messages(
        "davit",
        &[
            "‘hello’ .",
            "'hello’ .",
            "1\u{A0}2 + .",
            "5 3 – .",
            ": one\u{A0} 1 ;  one",
            "du\u{200B}p"
        ]
    ));
}

#[test]
fn awkward_lines() {
    let long =
        format!("{}\n{} nonsense {}", "\n".repeat(99), "1 drop ".repeat(5000), "2 ".repeat(5000));
    assert_snapshot!(messages("davit", &[&long, "\t'日本語' nonsense", "'\x1b[2J\x0c' nonsense"]));

    let message = messages("davit", &[&"x".repeat(100_000)]);
    assert!(message.len() < 2000 && message.contains("<-e>:1:1"), "{message}");
}

#[test]
fn the_wrong_language() {
    assert_snapshot!(messages("davit", &["variable count"]) + &messages("forth", &["5 val: five"]));
}

#[test]
fn other_languages_share_the_form() {
    let programs = [
        ("forth", ": peek @ ;\n: main 0 peek . ;\nmain"),
        ("forth", ": greet .\u{201C} hello\u{201D} ;"),
        ("bex", "def half 0 mod\n7 half"),
        ("pjs", "(: 2 mull ) :twice\n3 twice"),
        ("fjs", "twice= :( * 2 @ )\n. twise 3"),
    ];
    assert_snapshot!(programs.map(|(language, program)| messages(language, &[program])).join("\n"));
}

#[test]
fn a_later_definition_is_found_by_reading_and_not_by_running() {
    let later = |language, program| {
        let message = messages(language, &[program]);
        let line = message.split_once("is defined on line ").map(|(_, rest)| &rest[..1]);
        line.map(|line| line.parse::<u32>().unwrap())
    };
    assert_eq!(later("davit", "greet\n'\n: greet ;'\n1 . : greet ;"), Some(4));
    assert_eq!(later("davit", "total\nbegin again\nvar: total"), Some(3));
    assert_eq!(later("davit", "greet (\n: greet ; )"), None);
    assert_eq!(later("forth", "greet\n: spin begin again ; spin bye\n: greet ;"), Some(3));
    assert_eq!(later("forth", ": f size ;\n\n7 constant size"), Some(3));
    assert_eq!(later("forth", "greet (\n: greet ; )"), None);
    assert_eq!(later("forth", "greet [begin] 0 [until]"), None);
}

#[test]
fn a_double_that_looks_like_a_float() {
    let hint = "`1.5` is a double-cell integer; a float needs an `e`, as in `1.5e`";
    let is_hinted = |program| messages("forth", &[program]).contains(hint);
    assert!(is_hinted("1.5 f."));
    assert!(is_hinted(": show 1.5 2.5 f. ;\nshow"));
    assert!(!is_hinted("( 1.5 ) f."));
    assert!(!is_hinted("1.5\nf."));
    assert!(!is_hinted("1.5 0 /"));
}
