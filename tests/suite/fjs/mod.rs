//! FJS beyond single programs: faults, limits, files, the sandbox, the tools and the server.

mod files;
mod generated;
mod server;

use std::fs;

use crate::command::{Outcome, both_ways, both_ways_in, davit, outcome};

fn run(code: &str) -> Outcome {
    both_ways(&["--lang", "fjs", "-e", code])
}

fn assert_fails(outcome: &Outcome, printed: &str, message: &str) {
    assert_eq!((outcome.status, &*outcome.stdout), (Some(1), printed), "{outcome:?}");
    assert!(outcome.stderr.contains(message), "wanted {message:?} in {outcome:?}");
}

#[test]
fn a_syntax_error_comes_before_any_output() {
    for (code, message) in [
        ("( . 1", "function is never closed"),
        (". 1 )", "closes nothing"),
        (". 'a'b", "string is never closed"),
        (r". '\u12'", "bad escape"),
        ("true= 1", "is a constant"),
        (":( )<2", "makes none"),
        ("`1 +`", "ends too soon"),
        ("`a.b`", "unsupported JavaScript in backticks: `.`"),
        ("`a && b`", "unsupported JavaScript in backticks: `&&`"),
        ("`a--b`", "unsupported JavaScript in backticks: `--`"),
        ("`f(1)`", "unsupported JavaScript in backticks: `(`"),
        ("`new Date`", "unsupported JavaScript in backticks: `new`"),
    ] {
        assert_fails(&run(&format!(". 'early'\n{code}")), "", message);
    }
}

#[test]
fn other_faults_are_reported_when_reached() {
    for (code, message) in [
        ("ttoal total= 1", "did you mean `total`?"),
        ("o.a.b o= {}", "cannot read the property `b` of undefined"),
        ("o.a= 1 o= null", "cannot set the property `a` of null"),
        ("map :dup 5", "expected an array or an object, found 5"),
        ("reduce :+ []", "nothing to reduce"),
        ("f 1 f= :xs.push xs= []", "expected an array as the receiver"),
        ("JSON.parse '{'", "bad JSON"),
        ("JSON.stringify o o.self= o o= {}", "circular"),
        ("toFixed. 1 101", "0 to 100 digits"),
        ("throw `{code: 1}`", "{ code: 1 }"),
        ("drop setTimeout :( throw 'in a timer' ) 1", "in a timer"),
        ("f f= :( f )", "nested too deeply"),
        ("parseInt '1'", "unsupported JavaScript: `parseInt`"),
        ("Object.keys {}", "unsupported JavaScript: `Object.keys`"),
        ("require 'path'", "unsupported JavaScript: the module 'path'"),
        ("mkdirSync. require 'fs'", "unsupported JavaScript: `fs.mkdirSync`"),
        ("require './absent'", "cannot find the module './absent'"),
    ] {
        assert_fails(&run(&format!(". 'early'\n{code}")), "early\n", message);
    }
}

#[test]
fn nesting_is_limited_to_what_the_manual_states() {
    let functions = |depth| format!(". {}7{}", "( ".repeat(depth), " )".repeat(depth));
    let brackets = |depth| format!(". `{}7{}`", "(".repeat(depth), ")".repeat(depth));
    for nested in [&functions as &dyn Fn(usize) -> String, &brackets] {
        assert_eq!(run(&nested(200)).stdout, "7\n");
        assert_fails(&run(&nested(201)), "", "more than 200 deep");
        assert_fails(&run(&nested(20_000)), "", "more than 200 deep");
    }
}

#[test]
fn limits_stop_endless_and_huge_programs() {
    for (flag, limit, code, message) in [
        ("--timeout", "0.2", "while :( true ) :( )", "time limit"),
        ("--timeout", "0.2", "wait drop setInterval cb 1", "time limit"),
        ("--max-memory", "20M", "repeat. 'x' 1e12", "out of memory"),
        ("--max-memory", "20M", "padEnd. 'x' 1e12", "out of memory"),
        ("--max-memory", "20M", "set [] 4e9 1", "out of memory"),
        ("--max-memory", "20M", "repeat :( a= []< a.concat a s= + s s ) a= [] s= 'x'", "memory"),
    ] {
        let outcome = outcome(davit().args([flag, limit, "--lang", "fjs", "-e", code]));
        assert_fails(&outcome, "", message);
    }
}

#[test]
fn files_are_read_and_written_and_failures_have_codes() {
    let folder = tempfile::tempdir().unwrap();
    let program = "fs= require 'fs'
        . wait fs.writeFile 'note' 'héllo' cb
        .< wait fs.readFile<3 'note' 'utf8' cb fs.readFile<3 'note' `{encoding: 'utf-8'}` cb
        . code. wait fs.writeFile 'note/inner' '' cb
        . wait fs.readFile 'gone' 'utf8' cb";
    let outcome = both_ways_in(folder.path(), &["--lang", "fjs", "-e", program]);
    let expected = "null\nnull héllo null héllo\nENOTDIR\n\
        [Error: ENOENT: no such file or directory, open 'gone'] {\n  \
        errno: -2,\n  code: 'ENOENT',\n  syscall: 'open',\n  path: 'gone'\n}\n";
    assert_eq!(outcome.stdout, expected, "{outcome:?}");
}

#[test]
fn the_sandbox_denies_files_modules_and_listening() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("own.fjs"), ". 'ran'").unwrap();
    for code in [
        "fs.readFileSync 'own.fjs' 'utf8'",
        "fs.readFile 'own.fjs' 'utf8' :.",
        "fs.writeFileSync 'made' ''",
        "fs.writeFile 'made' '' :.",
        "require './own'",
        "close. listen. createServer.<1 require<1 'http' :. 0 '127.0.0.1'",
    ] {
        let code = format!("{code} fs= require 'fs'");
        let outcome = both_ways_in(folder.path(), &["--sandbox", "--lang", "fjs", "-e", &code]);
        assert_fails(&outcome, "", "the sandbox denies");
    }
    assert!(!folder.path().join("made").exists());
}

#[test]
fn programs_and_modules_are_read_however_they_were_saved() {
    let folder = tempfile::tempdir().unwrap();
    let module = "\u{FEFF}exports.a= 'é' // first\r\nexports.b= 2\r\n".encode_utf16();
    fs::write(folder.path().join("wide.fjs"), Vec::from_iter(module.flat_map(u16::to_le_bytes)))
        .unwrap();
    fs::write(folder.path().join("MAIN.FJS"), "\u{FEFF}#!/bin/davit\r. 1\r. require './wide'")
        .unwrap();
    assert_eq!(both_ways_in(folder.path(), &["MAIN.FJS"]).stdout, "1\n{ a: 'é', b: 2 }\n");
}

#[test]
fn check_finds_unknown_names_and_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    let check = |text: &str| {
        fs::write(folder.path().join("a.fjs"), text).unwrap();
        outcome(davit().current_dir(folder.path()).args(["check", "a.fjs"]))
    };
    let sound = check("f= :( . made later )\nlater= `made = 1`\n( . floor PI with:Math )\nf");
    assert_eq!((sound.status, &*sound.stdout, &*sound.stderr), (Some(0), "", ""));
    assert_fails(&check(". 1\nf= :( . nowhere )"), "", "unknown name `nowhere`");
}

#[test]
fn a_while_loop_runs_natively() {
    let code = ". i while :( < i 5000 ) :( i= + i 1 ) i= 0";
    let outcome = outcome(davit().args(["--stats", "--lang", "fjs", "-e", code]));
    assert_eq!(outcome.stdout, "5000\n");
    assert!(outcome.stderr.contains("native"), "{outcome:?}");
}

#[test]
fn the_sieve_example_counts_its_primes() {
    let expected =
        "1229 primes, which add up to 5736396\n{ '1': 306, '3': 310, '7': 308, '9': 303 }\n";
    assert_eq!(both_ways(&["examples/fjs/primes.fjs"]).stdout, expected);
}
