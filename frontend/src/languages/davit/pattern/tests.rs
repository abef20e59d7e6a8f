//! Remembering failures and scanning for starts must change no answer, and must bound the work.

use std::ops::Range;
use std::rc::Rc;

use davit_runtime::host::Isolated;
use davit_runtime::signals::Request;
use davit_runtime::{ErrorKind, Heap, Vm};

use super::Pattern;
use super::matcher::Matcher;
use super::parse::parse;
use super::program::Program;

fn machine() -> Box<Vm> {
    Vm::with_host(crate::optimize::optimize, Rc::new(Isolated))
}

fn compile(heap: &Heap, pattern: &str) -> Program {
    Program::new(heap, parse(heap, pattern).unwrap()).unwrap()
}

fn random_pattern(rng: &mut fastrand::Rng, depth: u32) -> String {
    const ATOMS: [&str; 8] = ["a", "a", "b", "é", ".", "[ab]", "$", r"\b"];
    const OPENERS: [&str; 9] = ["(", "(", "(?:", "(?:", "(?>", "(?=", "(?!", "(?<=", "(?<!"];
    const QUANTIFIERS: [&str; 10] = ["", "", "*", "*", "+", "?", "*?", "+?", "{1,2}", "*+"];
    let mut pattern = String::new();
    for _ in 0..rng.usize(0..4) {
        if depth > 0 && rng.bool() {
            pattern += rng.choice(OPENERS).unwrap();
            pattern += &random_pattern(rng, depth - 1);
            pattern += ")";
        } else {
            pattern += rng.choice(ATOMS).unwrap();
        }
        pattern += rng.choice(QUANTIFIERS).unwrap();
        pattern += rng.choice(["", "", "", "|"]).unwrap();
    }
    pattern
}

/// The first match from each position, with its groups.
fn answers(mut matcher: Matcher, program: &Program, text: &str) -> Vec<String> {
    let answer = |from| {
        let found = matcher.find(from).unwrap()?;
        let groups: Vec<_> = (1..program.groups).map(|group| matcher.group(group)).collect();
        Some(format!("{found:?} {groups:?}"))
    };
    (0..=text.len()).filter_map(answer).collect()
}

#[test]
fn shortcuts_change_no_answer() {
    let heap = machine().heap.clone();
    let mut rng = fastrand::Rng::with_seed(3);
    for _ in 0..4000 {
        let pattern = random_pattern(&mut rng, 3);
        let program = compile(&heap, &pattern);
        let text: String = (0..6).map(|_| rng.choice(['a', 'a', 'b', 'é', ' ']).unwrap()).collect();
        let mut plain = compile(&heap, &pattern);
        plain.leading_run = None;
        assert_eq!(
            answers(Matcher::new(&heap, &program, &text).eager(), &program, &text),
            answers(Matcher::new(&heap, &plain, &text), &plain, &text),
            "{pattern} on '{text}'"
        );
    }
}

#[test]
fn patterns_that_fail_in_many_ways_take_linear_work() {
    let heap = machine().heap.clone();
    let text = "a".repeat(5000);
    for pattern in ["(a*)*", "(a|aa)+", "a.*.*.*", "(?:aa)*", r"(\w+\s?)+", "(.*?){3}"] {
        // The scan for starts cannot see what a look-ahead rules out.
        let program = compile(&heap, &format!("{pattern}(?=b)"));
        let mut matcher = Matcher::new(&heap, &program, &text);
        assert_eq!(matcher.find(0).unwrap(), None);
        assert!(matcher.steps() < 200 * text.len(), "{pattern}: {} steps", matcher.steps());
    }
}

/// A test's thread has the 2 MiB that an embedder's is promised to need.
#[test]
fn the_deepest_pattern_fits_a_small_stack() {
    let heap = machine().heap.clone();
    for (opener, closer) in [("(?<=x|", ")?+"), ("(x|y?", ")*+")] {
        let program = compile(&heap, &format!("{}a{}b", opener.repeat(100), closer.repeat(100)));
        let found = Matcher::new(&heap, &program, "ccab").eager().find(0).unwrap();
        assert_eq!(found.map(|found| found.end), Some(4));
    }
}

#[test]
fn a_long_search_hears_an_interrupt() {
    let vm = machine();
    let (heap, signals) = (vm.heap.clone(), vm.signals.clone());
    let text = "a".repeat(100_000);
    for pattern in ["a{50000}[bc]", r"(a*)*\1b", "(?<=^a*b?)(?=a*$)[ab]c", "a*+b"] {
        let program = compile(&heap, pattern);
        signals.raise(Request::Interrupt);
        let stopped = Matcher::new(&heap, &program, &text).find(0).unwrap_err();
        assert_eq!(stopped.kind, ErrorKind::Interrupt, "{pattern}");
    }
}

/// With a group around it, a run goes through the matcher.
#[test]
fn runs_are_those_that_single_steps_find() {
    let mut vm = machine();
    let heap = vm.heap.clone();
    let mut rng = fastrand::Rng::with_seed(15);
    let sets = [r"\w", r"\s", r"\S", "[a-z]", "[^a-z]", "[a-zé]", "[^,]", r"[\x00\x7F]", "[acegi]"];
    for _ in 0..2000 {
        let set = rng.choice(sets).unwrap();
        let piece = |_| {
            let characters = ['a', 'z', '`', '{', '_', '9', ' ', ',', '\0', '\x7F', 'é', 'ü', '€'];
            rng.choice(characters).unwrap().to_string().repeat(rng.usize(1..12))
        };
        let text = heap.text(&(0..6).map(piece).collect::<String>());
        let single = compile(&heap, set);
        let members = text.char_indices().filter(|&(_, it)| single.sets[0].contains(it));
        let mut expected: Vec<Range<usize>> = Vec::new();
        for (at, member) in members {
            match expected.last_mut() {
                Some(run) if run.end == at => run.end += member.len_utf8(),
                _ => expected.push(at..at + member.len_utf8()),
            }
        }
        for source in [format!("{set}+"), format!("({set}+)")] {
            let pattern = Pattern::new(&mut vm, &source).unwrap();
            let mut search = pattern.search(&heap, &text);
            let found: Vec<_> = std::iter::from_fn(|| search.next_match().unwrap()).collect();
            assert_eq!(found, expected, "{source} in {:?}", text.as_str());
        }
    }
}
