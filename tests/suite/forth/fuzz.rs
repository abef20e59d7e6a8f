//! Random built-in words on awkward operands: whatever they do, the process must survive.
//!
//! `DAVIT_FUZZ_FORTH=N` runs N programs of some hundred attempts each, instead of a few.

use std::process::Stdio;

use davit_frontend::languages::forth::LANGUAGE;
use fastrand::Rng;

use crate::command::{TIERS, davit, with_input};

const ATTEMPTS: usize = 150;
/// These only end the run, or make it slow.
const LEFT_OUT: [&str; 9] =
    ["bye", "(bye)", "quit", "ms", "accept", "\\\\\\", "refill", "(", "[if]"];
const OPERANDS: [&str; 34] = [
    "0",
    "1",
    "-1",
    "2",
    "3",
    "8",
    "64",
    "255",
    "256",
    "70000",
    "-9223372036854775808",
    "9223372036854775807",
    "1.",
    "-1.",
    "0e",
    "-1e308",
    "5e-324",
    "0e 0e f/",
    "pad",
    "here",
    "pad 3",
    "\"a%b% 12\"",
    "\"\"",
    "\"\\xff\\xc3\"",
    "stdin",
    "stdout",
    "latestxt",
    "' dup",
    "' v",
    "v",
    "w",
    "get-current",
    "x",
    "é",
];
const SYNTAX: [&str; 18] = [
    ">r", "r>", "r@", "if", "then", "else", "begin", "until", "0 ?do", "loop", "exit", "{ x }",
    "[", "]", "does>", "[:", ";]", "w",
];

/// Each attempt is caught, and the next starts from a usable system.
const HARNESS: &str = "variable v  : w r> r> swap >r >r ;  warnings off
    : attempt  ['] evaluate catch drop  postpone [ decimal only forth definitions
      stdout to outfile-id  clearstacks 1 2 3 4 5 6 1e 2e 3e ;\n";

fn attempt(random: &mut Rng, names: &[&str]) -> String {
    let defines = random.bool();
    let token = |_| match random.u8(..10) {
        0..5 => OPERANDS[random.usize(..OPERANDS.len())],
        5..8 if defines => SYNTAX[random.usize(..SYNTAX.len())],
        _ => names[random.usize(..names.len())],
    };
    let tokens: Vec<_> = (0..7).map(token).collect();
    let text = tokens.join(" ");
    let text = if defines { format!(": w {} ; w w", text.replace("' ", "['] ")) } else { text };
    format!("s\\\" {}\" attempt\n", text.replace('\\', "\\\\").replace('"', "\\\""))
}

fn survives(program: &[u8], flags: &[&str]) -> Result<(), String> {
    let mut command = davit();
    command.args(flags).args([
        "--lang",
        "forth",
        "--sandbox",
        "--timeout",
        "1",
        "--max-memory",
        "64M",
    ]);
    let ran = with_input(command.stdout(Stdio::null()), program);
    let is_sound = matches!(ran.status, Some(0 | 1)) && !ran.stderr.contains("panicked");
    if is_sound { Ok(()) } else { Err(format!("{:?} {}", ran.status, ran.stderr)) }
}

fn seeds() -> std::ops::Range<u64> {
    0..std::env::var("DAVIT_FUZZ_FORTH").map_or(16, |it| it.parse().unwrap())
}

fn check(program: impl Fn(&mut Rng) -> Vec<u8>) {
    let faults: Vec<_> = seeds()
        .filter_map(|seed| {
            let fault =
                survives(&program(&mut Rng::with_seed(seed)), TIERS[seed as usize % 2]).err()?;
            Some(format!("seed {seed}: {fault}"))
        })
        .collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn no_words_end_the_process() {
    let names: Vec<_> =
        LANGUAGE.primitives().map(|it| it.name).filter(|it| !LEFT_OUT.contains(it)).collect();
    check(|random| {
        (0..ATTEMPTS).fold(HARNESS.into(), |text: String, _| text + &attempt(random, &names)).into()
    });
}

#[test]
fn no_damage_to_a_program_ends_the_process() {
    let programs = [
        &include_bytes!("../../programs/forth/reading.fs")[..],
        include_bytes!("../../programs/forth/locals.fs"),
        include_bytes!("../../programs/forth/loops.fs"),
        include_bytes!("../../programs/forth/return_addresses.fs"),
    ];
    check(|random| {
        let mut program = programs[random.usize(..programs.len())].to_vec();
        for _ in 0..2 {
            let at = random.usize(..program.len() - 8);
            let noise: Vec<_> = (0..random.usize(..2)).map(|_| random.u8(..)).collect();
            program.splice(at..at + random.usize(..8), noise);
        }
        program
    });
}
