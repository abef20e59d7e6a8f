//! Seeded nonsense for the reader and the library, none of which may panic.
//!
//! Each round goes on in the same machine after every error, as the REPL would.
//! `DAVIT_FUZZ_ROUNDS` asks for more.

use std::rc::Rc;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use davit_frontend::languages::davit::LANGUAGE;
use davit_frontend::{diagnostics, optimize};
use davit_runtime::Vm;
use davit_runtime::host::Isolated;
use davit_runtime::signals::Request;
use davit_runtime::source::Source;
use fastrand::Rng;

const SOURCES_IN_A_ROUND: usize = 100;

const SYNTAX: &str = r#": f : g ; ; f g { { } } [ ] #[ ]# if else then do loop +loop begin until
    while repeat case of endof endcase i j exit leave unloop -> => x x ( ) \ ' " "\ "\u{ ` [']
    , , lit create immediate override postpone: match: word key eval exec yield delword var: val:
    defer: is: import: expose: as $x catch finally with spawn await >r r> rswap #! é 𝄞 1 0 true"#;

const OPERANDS: &[&str] = &[
    "0",
    "1",
    "-1",
    "3",
    "70",
    "2.5",
    "-0.0",
    "NaN",
    "1e300",
    "-Infinity",
    "0x7FFFFFFFFFFFFFFF",
    "-0x8000000000000000",
    "0x10000000000000000",
    "true",
    "nil",
    ":é",
    "''",
    "'f'",
    "'é𝄞 a'",
    "': h'",
    "'(é)|\\b'",
    "'(?<=\\K.)'",
    "'$1\\'",
    "'%2$-05.1s%'",
    "'%,09.2f%e%x'",
    "'{\"a\":[1e999]}'",
    "[ ]",
    "[ 2 1.5 ]",
    "[ 'a' [ 1 ] ]",
    "[ ] dup dup add",
    "<map>",
    "#[ 'x' 1 :y { } ]#",
    "1 3 ..",
    "2 0 -0.5 ...",
    "{ }",
    "{ drop true }",
    "{ r> }",
    "{ 1 >r 2 throw }",
    "` exit",
    "` lit",
    "` ;",
    "` if",
    "0 <channel>",
    "{ 1 } spawn",
    "'ab' iter",
];

fn source(random: &mut Rng, syntax: &[&str], words: &[&str]) -> String {
    let pools: Vec<&[&str]> = if random.bool() {
        (0..random.usize(1..14))
            .map(|_| random.choice([syntax, syntax, syntax, OPERANDS]).unwrap())
            .collect()
    } else {
        vec![OPERANDS, OPERANDS, OPERANDS, words, words]
    };
    let mut text = String::new();
    for pool in pools {
        text += random.choice(pool).unwrap();
        text += if random.u8(..16) > 0 { " " } else { random.choice(["", "\n", "\t"]).unwrap() };
    }
    if random.u8(..4) == 0 { format!(": f {text} ; f") } else { text }
}

fn run_round(seed: u64, syntax: &[&str], words: &[&str]) {
    let (mut vm, mut random) =
        (Vm::with_host(optimize::optimize, Rc::new(Isolated)), Rng::with_seed(seed));
    vm.heap.set_limit(8 << 20);
    let ((_alive, ended), signals) = (channel::<()>(), vm.signals.clone());
    std::thread::spawn(move || {
        while ended.recv_timeout(Duration::from_millis(100)) == Err(RecvTimeoutError::Timeout) {
            signals.raise(Request::Timeout);
        }
    });
    for _ in 0..SOURCES_IN_A_ROUND {
        let text = source(&mut random, syntax, words);
        // Shown only if the test fails.
        println!("{seed}: {text:?}");
        if let Err(error) = LANGUAGE.run(&mut vm, Source::new("fuzz.dv", text)) {
            assert!(diagnostics::render(&error).starts_with("error"));
        }
        assert!(vm.frames.is_empty());
        vm.stack.truncate(8);
    }
}

#[test]
fn no_source_causes_a_panic() {
    let syntax: Vec<_> = SYNTAX.split_whitespace().collect();
    let words: Vec<_> = LANGUAGE.primitives().map(|it| it.name).collect();
    let rounds = std::env::var("DAVIT_FUZZ_ROUNDS").map_or(40, |it| it.parse().unwrap());
    (0..rounds).for_each(|seed| run_round(seed, &syntax, &words));
}
