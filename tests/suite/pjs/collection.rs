//! Elements are collected like any other value.

use crate::command::{davit, outcome};

/// Each would pass the limit several times over if its nodes stayed.
#[test]
fn elements_that_nothing_reaches_are_freed() {
    let text = "x".repeat(2000);
    let turns = [
        format!("<p> <b> {{{text}}} </b> </p> drop"),
        format!("{{<p title={text}><template>{text}</template></p>}} .=innerHTML .children drop"),
    ];
    for turn in turns {
        let program = format!("(: drop {turn}) 6000 times {{done}} log");
        let run = outcome(davit().args(["--max-memory", "4M", "--lang", "pjs", "-e", &program]));
        assert_eq!((&*run.stderr, &*run.stdout), ("", "done\n"));
    }
}

#[test]
fn one_element_keeps_its_whole_tree() {
    let program = "{<p><i>1</i><b><u>2</u></b></p>} .=innerHTML  ({i} sel 7 .=mark)
        ({u} sel its) {} .=innerHTML  (: drop <p> {litter} </p> drop) 200 times
        {parentElement.parentElement} get1 dup {innerHTML} get1 log drop
        {children.0.mark} get1 log";
    let run = outcome(davit().env("DAVIT_GC_STRESS", "1").args(["--lang", "pjs", "-e", program]));
    assert_eq!((&*run.stderr, &*run.stdout), ("", "<i>1</i><b><u>2</u></b>\n7\n"));
}
