//! PJS pages, events, limits and examples.

mod collection;
mod fuzz;
mod service;

use std::fs;

use crate::command::{Outcome, both_ways, both_ways_in};

/// Runs `html` as `page.html`, which `arguments` name.
fn page(html: &str, arguments: &[&str]) -> Outcome {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("page.html"), html).unwrap();
    both_ways_in(folder.path(), arguments)
}

fn script(flags: &[&str], code: &str) -> Outcome {
    both_ways(&[flags, &["--lang", "pjs", "-e", code]].concat())
}

#[track_caller]
fn assert_holds(text: &str, part: &str) {
    assert!(text.contains(part), "no {part:?} in {text:?}");
}

#[track_caller]
fn assert_fails(outcome: &Outcome, status: i32, message: &str) {
    assert_eq!(outcome.status, Some(status), "{outcome:?}");
    assert_holds(&outcome.stderr, message);
}

#[test]
fn markup_is_parsed_in_its_elements_context() {
    let html = "<table><tbody f='{<tr><td>1} <=>'></tbody></table>\
        <svg f='{<clippath><circle/></clippath>} <=>'></svg>\
        <template f='{<td>2} <=>'></template><textarea f='{<b>} <=>'></textarea>";
    let output = page(html, &["page.html"]).stdout;
    for part in [
        "><tr><td>1</td></tr></tbody>",
        "><clipPath><circle></circle></clipPath></svg>",
        "><td>2</td></template>",
        ">&lt;b&gt;</textarea>",
    ] {
        assert_holds(&output, part);
    }
}

#[test]
fn text_cannot_end_the_element_that_holds_it() {
    let html = "<p f='<style> {</sty} {le><b>} </style>. <noscript> {<i>} </noscript>.'></p>";
    let output = page(html, &["page.html"]).stdout;
    assert_holds(&output, "<style><\\/style><b></style><noscript>&lt;i&gt;</noscript>");
}

#[test]
fn each_event_settles_before_the_next() {
    let html = "<div f='(: {currentTarget.tagName} get log drop {seen} get1 log) ~ontap'>\
        <b f='(: 7 {seen} set (: 5 wait {late} log) & {first} log) ~ontap'></b></div>";
    let outcome = page(html, &["--fire", "tap:b", "page.html", "--fire=tap:div > b"]);
    assert_eq!(outcome.stderr, "first\nDIV\n7\nlate\n".repeat(2));
}

#[test]
fn a_wrong_event_is_refused() {
    assert_fails(&page("<p>", &["page.html", "--fire", "click:#a"]), 1, "nothing matches `#a`");
    assert_fails(&page("<p>", &["page.html", "--fire", "click:>>"]), 1, "not a valid CSS");
    assert_fails(&page("<p>", &["page.html", "--fire", "click"]), 2, "TYPE:SELECTOR");
    assert_fails(&page("<p>", &["page.html", "--stats"]), 2, "before the file");
    assert_fails(&script(&["--fire", "click:p"], "1"), 2, "needs an HTML page");
}

#[test]
fn a_later_script_redefines_a_word_in_a_waiting_task() {
    let html = "<script type=text/f>(: 3 4 + log 20 wait 3 4 + log) & 0 wait</script>\
        <script type=TEXT/F>(: *) :+</script>";
    assert_eq!(page(html, &["page.html"]).stderr, "7\n12\n");
}

#[test]
fn an_error_names_its_line_in_the_page_and_no_page_is_written() {
    let outcome =
        page("<p>oops</p>\r\n<script type=text/f>\r\n1 log\r\n  oops</script>", &["page.html"]);
    assert_fails(&outcome, 1, "page.html:4:3");
    assert_eq!(outcome.stdout, "");
    let twins = page("<p id=a f='@id sel'>\n<p f='@id sel'>", &["page.html"]);
    assert_fails(&twins, 1, "page.html:2:11");
    assert_fails(&page("\n<p f&='1 &lt;'>", &["page.html"]), 1, "page.html (attribute):1:3");
}

#[test]
fn check_knows_the_words_of_every_script() {
    let html = "<script type=text/f>(: later absent) :early</script><p f='(: 1) :later'>";
    let outcome = page(html, &["check", "page.html"]);
    assert_fails(&outcome, 1, "unknown word `absent`");
    assert_holds(&outcome.stderr, "1 error");
}

#[test]
fn limits_are_refused_clearly() {
    let nested = |depth| format!("{}1 log{}", "(".repeat(depth), ")".repeat(depth));
    assert_eq!(script(&[], &nested(500)).stdout, "1\n");
    assert_fails(&script(&[], &nested(501)), 1, "at most 500 deep");
    let selector = format!("{{{}p{}}} sel", ":not(".repeat(33), ")".repeat(33));
    assert_fails(&script(&[], &selector), 1, "a selector is limited");
    let deep =
        "{x} (: drop <i> 2 nth </i> swap drop) 30000 times . text log .innerHTML {i:has(b)} sel";
    let outcome = script(&[], deep);
    assert_eq!(outcome.stdout, "x\n");
    assert_fails(&outcome, 1, "at most 512 deep");
    assert_fails(&script(&["--max-memory", "8M"], "(<p/>. repeat)"), 1, "out of memory");
    assert_fails(
        &page("<p f&='frame repeat'>", &["--timeout", "0.1", "page.html"]),
        1,
        "time limit",
    );
}

#[test]
fn the_sandbox_denies_files_and_the_network() {
    for code in ["{Cargo.toml} hget", "{a.pjs} fs", "{a.pjs} vocab", "<p> {text} gen"] {
        assert_fails(&script(&["--sandbox"], code), 1, "the sandbox denies");
    }
}

#[test]
fn the_examples_run() {
    assert_eq!(both_ways(&["examples/pjs/sum.pjs"]).stdout, "500000500000\n");
    let clicks = ["more", "more", "less", "more"].map(|id| format!("--fire=click:#{id}"));
    let arguments: Vec<_> =
        ["examples/pjs/counter.html"].into_iter().chain(clicks.iter().map(|it| &**it)).collect();
    assert_holds(&both_ways(&arguments).stdout, ">2</output>");
    let chart = both_ways(&["examples/pjs/chart.pjs"]).stdout;
    assert_eq!(chart.matches("<rect").count(), 13);
    assert_holds(
        &chart,
        r##"<rect x="300" width="28" fill="#3b7dbf" rx="3" y="236" height="24">"##,
    );
}
