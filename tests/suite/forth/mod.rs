//! Forth beyond single programs: its command line, files, limits and hostile input.

mod c_library;
mod command_line;
mod files;
mod fuzz;
mod glossary;
mod library;
mod memory;
mod streams;

use crate::command::{Outcome, TIERS, both_ways, davit, outcome, with_input};

fn forth(code: &str) -> Outcome {
    both_ways(&["--lang", "forth", "-e", code])
}

#[test]
fn the_example_moves_its_glider() {
    let rows = [
        "........", "........", "........", "....#...", ".....#..", "...###..", "........",
        "........",
    ];
    assert_eq!(both_ways(&["examples/forth/life.fs", "12"]).stdout, rows.join("\n") + "\n");
}

#[test]
fn everyday_words_have_fixed_effects_and_run_natively() {
    let program = "3 constant three  variable total  : field create , does> @ + ;  8 field >next
        : sum begin ?dup while dup total +! 1- repeat ;
        : third 2 pick three * >next ;
        : ticked ['] third execute ;
        : macro s\" 1 +\" evaluate ; immediate  : expanded macro ;
        100 sum  1 2 3 third ticked expanded";
    let stats = outcome(davit().args(["--stats", "--lang", "forth", "-e", program])).stderr;
    for name in ["sum", "third", "ticked", "expanded"] {
        let row = stats.lines().find(|row| row.split(' ').next() == Some(name)).unwrap();
        assert!(row.contains(" native") && !row.contains("dynamic"), "{row}");
    }
}

#[test]
fn an_uncaught_fault_names_its_line_and_word() {
    let failed = forth(": peek\n  0 @ ;\n1 . peek 2 .");
    assert_eq!((failed.status, &*failed.stdout), (Some(1), "1 "));
    for part in ["invalid memory address 0", "<-e>:2:5", "peek"] {
        assert!(failed.stderr.contains(part), "{}", failed.stderr);
    }
}

#[test]
fn what_is_not_offered_says_so() {
    assert!(forth("c-callback").stderr.contains("needs a C compiler"));
    assert!(forth("' . is type").stderr.contains("`type` is built in"));
    let branch = forth(": jump r> @ >r ;  : f jump [ here cell+ cell+ , ] 1 . ;  f");
    assert!(branch.stderr.contains("not a return address"), "{}", branch.stderr);
}

#[test]
fn a_marker_gives_back_what_its_words_took() {
    let churn = r#": churn 8000 0 do s" marker m : w 1 2 + drop 3 4 * drop ; w m" evaluate loop ; churn 1 ."#;
    assert_eq!(both_ways(&["--max-memory", "6M", "--lang", "forth", "-e", churn]).stdout, "1 ");
}

#[test]
fn the_heap_keeps_to_the_memory_limit() {
    let greedy =
        ": greedy 0 begin 100000 allocate nip 0= while 1+ repeat ;  greedy 100 400 within .";
    assert_eq!(both_ways(&["--max-memory", "32M", "--lang", "forth", "-e", greedy]).stdout, "-1 ");
    let reuse = ": reuse 100000 0 do 8 allocate throw i 1+ resize throw 8 allocate throw swap free \
                 throw free throw loop ;  reuse 1 .";
    assert_eq!(both_ways(&["--max-memory", "32M", "--lang", "forth", "-e", reuse]).stdout, "1 ");
}

#[test]
fn standard_input_is_read_by_line_and_by_key() {
    let program = "pad 3 accept .  pad 80 stdin read-line . . .  key emit  ekey k-up = .
        : drain begin pad 80 accept . again ;  drain";
    for flags in TIERS {
        let read = with_input(
            davit().args(flags).args(["--lang", "forth", "-e", program]),
            "abcdef\nline\r\nk\x1b[A",
        );
        assert_eq!((read.status, &*read.stdout), (Some(0), "abc 3 0 -1 4 k-1 0 "));
    }
}

#[test]
fn quotations_nest_deeply() {
    let [open, close, run] = ["[: ", ";] ", "execute "].map(|it| it.repeat(3000));
    assert_eq!(forth(&format!(": f {open} 7 {close} ;  f {run} .")).stdout, "7 ");
}

#[test]
fn common_slips_name_their_cause() {
    for (code, cause) in [
        ("1.5 2.5 f+", "a float needs an `e`, as in `1.5e`"),
        ("pad -5 type", "or length -5"),
        ("forget dup", "a built-in word cannot be forgotten"),
        ("defer later\n: f later 1 . ;  f", "before `is` set it, by `later` at <-e>:2:5"),
    ] {
        let stderr = forth(code).stderr;
        assert!(stderr.contains(cause), "{stderr}");
    }
}

#[test]
fn words_lists_every_name_that_is_found() {
    let listing = forth("words").stdout;
    let names: Vec<_> = listing.split_whitespace().collect();
    for name in ["dup", "is", "floats", "endif", "what's"] {
        assert_eq!(names.iter().filter(|it| **it == name).count(), 1, "{name}");
    }
    let queries: String = names.iter().map(|name| format!("[defined] {name} and\n")).collect();
    assert_eq!(forth(&format!("true {queries} .")).stdout, "-1 ");
}
