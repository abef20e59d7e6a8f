//! The REPL in each of the other languages.

use super::start;
use super::terminal::CTRL_C;

#[test]
fn forth_says_ok() {
    let (mut repl, _home) = start(&["--lang", "forth"]);
    assert_eq!(repl.enter("1 2 + ."), "3  ok");
    for line in [": square ( n", "-- n ) dup", "* ; 0 [if]", "nonsense"] {
        assert_eq!(repl.enter(line), "");
    }
    assert_eq!(repl.enter("[then] 4 square 1e"), "square ( x -- x )\n ok  stack: 16  floats: 1.0");
    assert!(repl.enter("drop fdrop 0 @").ends_with("\nstack: 16  floats: 1.0"));
    let steps = repl.enter("step fdrop constant n n square");
    assert!(
        steps.contains("constant n   |\n  n            | 16\n  square       | 256\n"),
        "{steps}"
    );

    repl.enter(": spin begin again ;");
    for waits in ["spin", "key", "pad 9 accept"] {
        repl.press(&format!("6 7 * . cr {waits}\r"));
        repl.expect("42 \r\n");
        repl.press(CTRL_C);
        assert!(repl.prompt().contains("error: interrupted"), "{waits}");
    }
    repl.press("bye\r");
    assert_eq!(repl.status(), Some(0));
}

#[test]
fn bex_is_served() {
    let (mut repl, _home) = start(&["--lang", "bex"]);
    assert_eq!(repl.enter("def square dup *"), "square ( x -- x )");
    assert!(repl.enter("step 3 `square apply").contains("| 3 `square\n  apply        | 9\n"));
    assert!(repl.enter("sqare").contains("did you mean `square`?"));
}

#[test]
fn fjs_is_served_from_right_to_left() {
    let (mut repl, _home) = start(&["--lang", "fjs"]);
    assert_eq!(repl.enter("next= :("), "");
    assert!(repl.enter("+ 1 @ )").starts_with("next is dynamic"));
    assert_eq!(repl.enter("'a' next 2"), "stack: 'a' 3");
    assert!(repl.enter("step dup drop").starts_with("  drop         | 3\n  dup          | 3 3\n"));
    assert!(repl.enter("help Math.max").starts_with("Math.max "));
}

#[test]
fn pjs_is_served() {
    let (mut repl, _home) = start(&["--lang", "pjs"]);
    assert_eq!(repl.enter("(: dup *"), "");
    assert_eq!(repl.enter(") :square"), "square ( x -- x )");
    assert_eq!(repl.enter("3 square {a}"), "stack: 9 'a'");
    assert!(
        repl.enter("step drop square").starts_with("  drop         | 9\n  square       | 81\n")
    );
}
