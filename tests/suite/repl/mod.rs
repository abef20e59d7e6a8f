//! The REPL, as a user at a terminal meets it.

mod keys;
mod languages;
mod terminal;

use std::fs;

use davit_frontend::LANGUAGES;
use tempfile::{TempDir, tempdir};

use crate::command::{TIERS, davit, outcome, with_input};
use terminal::{CTRL_C, CTRL_D, CTRL_R, Terminal, UP, at_home};

fn start(arguments: &[&str]) -> (Terminal, TempDir) {
    let home = tempdir().unwrap();
    (Terminal::start(at_home(home.path()).args(arguments)), home)
}

#[test]
fn each_entry_is_answered_with_its_definitions_and_the_stack() {
    for flags in TIERS {
        let (mut repl, _home) = start(flags);
        assert_eq!(repl.enter(": square dup * ;"), "square ( x -- x )");
        assert_eq!(repl.enter("7 square 'a' [ 1 ]"), "stack: 49 'a' [ 1 ]");
        assert_eq!(repl.enter(". . ."), "[ 1 ]\na\n49\nstack: empty");
        assert_eq!(
            repl.enter(": some if 1 then ;"),
            "some is dynamic, and interpreted until it is warm: \
             its branches leave different depths (-1 and +0)"
        );
        repl.press(CTRL_D);
        assert_eq!(repl.status(), Some(0));
    }
}

#[test]
fn a_redefinition_leaves_earlier_callers_alone() {
    let (mut repl, _home) = start(&[]);
    repl.enter(": one 1 ;  : caller one ;  caller drop");
    repl.enter(": one 2 ;");
    assert_eq!(repl.enter("caller one"), "stack: 1 2");
}

#[test]
fn an_error_keeps_definitions_and_puts_the_stack_back() {
    let (mut repl, _home) = start(&[]);
    repl.enter("1 [ 2 ]");
    let answer = repl.enter(": kept 5 ;  drop drop 9  : lost nonsense ;");
    assert!(answer.starts_with("error: unknown word `nonsense`"), "{answer}");
    assert!(answer.ends_with("\nstack: 1 [ 2 ]"), "{answer}");
    assert_eq!(repl.enter("kept"), "stack: 1 [ 2 ] 5");
    assert!(repl.enter("lost").contains("unknown word `lost`"));
}

#[test]
fn a_huge_stack_and_huge_items_are_shortened() {
    let (mut repl, _home) = start(&[]);
    let answer = repl.enter("100000 0 do i loop");
    assert!(answer.starts_with("stack: (99984 more) 99984 ") && answer.ends_with(" 99999"));
    let answer = repl.enter("1000000 0 <array>  2 17 0 do dup * loop");
    assert!(answer.len() < 300 && answer.ends_with("… <integer of 131073 bits>"), "{answer}");
}

#[test]
fn ctrl_c_stops_a_compiled_endless_loop_and_loses_nothing() {
    let (mut repl, _home) = start(&["--stats"]);
    repl.enter(": spin 0 begin 1+ 255 mod dup 0 < until ;  8");
    // The first round prints only once the loop is hot.
    repl.enter(": warm 0 begin dup 1000000 = if 'hot' . then 1+ again ;");
    for (entry, started) in [("warm\r", "hot"), ("6 7 * . spin\r", "42")] {
        repl.press(entry);
        repl.expect(&format!("{started}\r\n"));
        repl.press(CTRL_C);
        let answer = repl.prompt();
        assert!(
            answer.contains("error: interrupted") && answer.ends_with("stack: 8\n"),
            "{answer}"
        );
    }
    assert_eq!(repl.enter("1+"), "stack: 9");
    repl.press("bye\r");
    repl.expect("side exits");
    repl.expect("\nwarm ");
    assert!(repl.expect("\n").contains("native"));
    assert_eq!(repl.status(), Some(0));
}

#[test]
fn ctrl_c_in_one_long_operation_warns_before_it_quits() {
    let (mut repl, _home) = start(&[]);
    repl.press(&format!("6 7 * . 1 ms {}\r", crate::limits::STUCK_IN_C));
    repl.expect("42\r\n");
    std::thread::sleep(std::time::Duration::from_millis(300));
    repl.press(CTRL_C);
    repl.expect("Ctrl-C again quits");
    repl.press(CTRL_C);
    assert_eq!(repl.status(), Some(130));
}

#[test]
fn each_first_call_compiles_however_long_the_session() {
    let entries: String = (0..100).map(|at| format!(": w{at} {at} + ;\n1 w{at} drop\n")).collect();
    let stats = with_input(davit().args(["-i", "--stats"]), entries).stderr;
    assert_eq!(stats.lines().filter(|it| it.ends_with("native")).count(), 100, "{stats}");
}

#[test]
fn an_entry_may_span_lines_and_runs_only_once_it_is_whole() {
    let (mut repl, _home) = start(&[]);
    for line in ["'once' . : cube ( n -- n )", "", "  dup dup true if", "  * * else + + then"] {
        assert_eq!(repl.enter(line), "");
    }
    assert_eq!(repl.enter("; 3 cube 'a"), "");
    assert_eq!(repl.enter("b'"), "once\ncube ( x -- x )\nstack: 27 'a\\nb'");

    assert_eq!(repl.enter("drop : abandoned"), "");
    repl.press(CTRL_C);
    repl.prompt();
    assert_eq!(repl.enter("drop"), "stack: 27");

    repl.enter("{ 1");
    repl.press(CTRL_D);
    assert!(repl.prompt().contains("this `{` is never closed"));
}

#[test]
fn pasted_text_is_one_entry() {
    let (mut repl, _home) = start(&[]);
    let pasted = "\x1b[200~: twice\r\t2 * ; \\ doubles\r\r4 twice\x1b[201~";
    assert_eq!(repl.enter(pasted), "twice ( x -- x )\nstack: 8");
}

#[test]
fn tab_completes_built_in_words_own_words_and_commands() {
    let (mut repl, _home) = start(&[]);
    repl.enter(": quadruple 4 * ;");
    assert_eq!(repl.enter("1 3 lshi\tquadr\t"), "stack: 32");
    assert!(repl.enter("apro\tquadr").contains("quadruple"));
}

#[test]
fn history_lasts_between_runs_and_can_be_searched() {
    let (mut first, home) = start(&[]);
    for line in ["111 222 +", ": two", "2 ;"] {
        first.enter(line);
    }
    drop(first);
    let mut second = Terminal::start(&mut at_home(home.path()));
    assert_eq!(second.enter(UP), "two ( -- x )");
    assert_eq!(second.enter(&format!("{CTRL_R}111")), "stack: 333");
}

#[test]
fn colour_is_for_terminals_that_want_it() {
    let has_colour = |bytes: &[u8]| bytes.windows(4).any(|it| it == b"\x1b[0m");
    for no_color in ["", "1"] {
        let home = tempdir().unwrap();
        let mut repl = Terminal::start(at_home(home.path()).env("NO_COLOR", no_color));
        repl.enter(": f 1 ; f");
        repl.enter("nonsense");
        assert_eq!(has_colour(&repl.written), no_color.is_empty());
    }
    let piped = with_input(davit().arg("-i"), "1\nnonsense\n");
    assert_eq!((piped.status, &*piped.stdout), (Some(0), "stack: 1\nstack: 1\n"));
    assert!(!piped.stderr.contains('\x1b'));
}

#[test]
fn the_commands_show_each_stage_of_the_compiler() {
    let (mut repl, _home) = start(&[]);
    repl.enter(": square ( n -- n ) dup * ;  3 square drop");
    assert_eq!(repl.enter("see square"), ": square ( n -- n ) dup * ;\nsquare ( x -- x )");
    assert!(repl.enter("help swap").starts_with("swap ( a b -- b a )"));
    assert!(repl.enter("help each").contains("example: "));
    assert!(repl.enter("ir square").contains("shuffle data ( a -- a a )"));
    assert!(repl.enter("clif square").contains("smul_overflow"));
    assert!(repl.enter("asm square").contains("mul"));
    assert!(repl.enter("time 5 square").starts_with("took "));
    assert!(repl.enter("step 1+ square").contains("1+           | 26\n  square       | 676"));
    assert!(repl.enter("see sqaure").contains("did you mean `square`?"));
    assert!(repl.enter("see").contains("needs something after it"));
    repl.enter(": step 1+ ;");
    assert_eq!(repl.enter("step step"), "stack: 678");
    assert_eq!(repl.enter("fresh"), "stack: empty");
    repl.press("exit\r");
    assert_eq!(repl.status(), Some(0));
}

#[test]
fn a_file_is_loaded_first_even_if_it_fails() {
    let folder = tempdir().unwrap();
    let file = folder.path().join("lib.dv");
    fs::write(&file, ": triple 3 * ;\n'loaded' . nonsense").unwrap();
    let mut repl = Terminal::start(at_home(folder.path()).arg("-i").arg(&file));
    assert!(String::from_utf8_lossy(&repl.written).contains("loaded"));
    assert_eq!(repl.enter("5 triple"), "stack: 15");
    assert_eq!(outcome(davit().args(["-i", "missing.dv"])).status, Some(2));
}

#[test]
fn the_limits_hold_for_each_entry() {
    let (mut repl, _home) = start(&["--timeout", "2", "--max-memory", "4M"]);
    assert!(repl.enter("begin again").contains("the time limit was reached"));
    assert!(repl.enter("nil begin -> x [ x ] again").contains("out of memory"));
    assert_eq!(repl.enter("100000 0 <array> size"), "stack: 100000");
}

#[test]
fn help_works_for_every_word_of_every_language() {
    for language in LANGUAGES {
        let entries: String =
            language.primitives().map(|it| format!("help {}\n", it.name)).collect();
        let shown = with_input(davit().args(["-i", "--lang", language.name]), entries);
        assert_eq!(shown.stderr, "", "{}", language.name);
        assert!(language.primitives().all(|it| shown.stdout.contains(it.doc)), "{}", language.name);
    }
}
