//! Object files, their headers, and the C programs that use them.

use std::fs;

use super::{Site, can_link};
use crate::command::outcome;

const GEO: &str = "var: calls
: hypot  dup * swap dup * + sqrt ;
: count  calls @ 1+ dup calls ! ;
: describe -> loud -> name  loud if name upper else name then  name size 3 > ;
: power  lshift ;
: run-text  eval ;
: main  'not at build time' . ;  main";

const GEO_EXPORTS: [&str; 5] = [
    "hypot ( float float -- float )",
    "count ( -- int )",
    "describe ( str bool -- str bool )",
    "power ( int int -- int )",
    "run-text ( str -- int )",
];

const WORDS: &str = r#"
: scale ( n -- flag ) ( F: r -- r ) dup s>f f* 0< ;
: longer ( addr u addr u -- addr u ) 2 pick over < if 2swap then 2drop ;
: greet ." from Forth" cr ;"#;

const WORDS_EXPORTS: [&str; 3] =
    ["scale ( float int -- float bool )", "longer ( str str -- str )", "greet ( -- )"];

/// Both C and C++.
const HOST: &str = r#"
#include <pthread.h>
#include <stdio.h>
#include "geo.h"
#include "my-words.h"

static void *count_often(void *unused) {
    for (int turn = 0; turn < 1000; turn++) geo_count(NULL);
    return unused;
}

static void show(int code) { printf("%d %s\n", code, geo_error()); }

int main(void) {
    double real; int64_t whole = -1; bool flag; const char *text;
    geo_hypot(3, 4, &real); printf("%g\n", real);
    geo_describe("davit", true, &text, &flag); printf("%s %d\n", text, flag);
    my_words_scale(1.5, -2, &real, &flag); printf("%g %d\n", real, flag);
    my_words_longer("ab", "cde", &text); puts(text);
    my_words_greet();

    show(geo_power(1, 64, &whole));
    show(geo_describe(NULL, false, &text, &flag));
    show(geo_run_text("1 0 div", &whole));
    show(geo_run_text("1 2", &whole));
    printf("%d [%s]\n", (int)whole, my_words_error());
    show(geo_run_text("6 7 *", &whole)); printf("%d\n", (int)whole);

    pthread_t threads[4];
    for (int at = 0; at < 4; at++) pthread_create(&threads[at], NULL, count_often, NULL);
    for (int at = 0; at < 4; at++) pthread_join(threads[at], NULL);
    geo_count(&whole); printf("%d\n", (int)whole);
}"#;

const PRINTED: &str = "5
DAVIT 1
-3 1
cde
from Forth
1 a result of `geo_power` is wrong: the integer 18446744073709551616 does not fit `i64`
2 a string argument is null
1 <eval>:1:5: division by zero
1 `geo_run_text` left more on the stack than its signature says
-1 []
0 \n42
4001
";

fn build_object(site: &Site, file: &str, exports: &[&str], options: &[&str]) {
    let exports = exports.iter().flat_map(|export| ["--export", export]);
    let arguments = [file, "--emit", "obj"].into_iter().chain(exports);
    site.build(&Vec::from_iter(arguments.chain(options.iter().copied())));
}

#[test]
fn two_objects_link_into_a_c_or_cpp_program() {
    if !can_link() {
        return;
    }
    let site =
        Site::with(&[("geo.dv", GEO), ("my-words.fs", WORDS), ("a.c", HOST), ("a.cc", HOST)]);
    build_object(&site, "geo.dv", &GEO_EXPORTS, &[]);
    build_object(&site, "my-words.fs", &WORDS_EXPORTS, &[]);
    let flags = outcome(site.davit().arg("link-flags")).stdout;
    for host in ["a.c", "a.cc"] {
        let arguments = ["-Wall", "-Wextra", "-pedantic", host, "geo.o", "my-words.o"].into_iter();
        let compiler = if host == "a.c" { "cc" } else { "c++" };
        site.compile(compiler, &Vec::from_iter(arguments.chain(flags.split_whitespace())));
        assert_eq!(outcome(&mut site.program("a.out")).stdout, PRINTED, "{host}");
    }
}

#[test]
fn the_same_input_gives_the_same_object() {
    let root = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/programs");
    let programs = ["forth/with-main.fs", "bex/quotes.bex", "pjs/svg-words.pjs", "fjs/scopes.fjs"];
    let texts = programs
        .map(|it| (it.split_once('/').unwrap().1, fs::read_to_string(root.join(it)).unwrap()));
    for (name, text) in texts.iter().map(|it| (it.0, it.1.as_str())).chain([("geo.dv", GEO)]) {
        let [first, second] = [(); 2].map(|()| {
            let site = Site::with(&[(name, text)]);
            build_object(&site, name, &[], &["-o", "out.o"]);
            fs::read(site.path("out.o")).unwrap()
        });
        assert!(first == second, "{name}");
    }
}

#[test]
fn objects_are_written_for_other_targets() {
    let site = Site::with(&[("geo.dv", GEO), ("words.fs", WORDS)]);
    // Where each format names the processor, and what it says there.
    let targets: [(&str, usize, &[u8]); 4] = [
        ("x86_64-unknown-linux-gnu", 18, &[62, 0]),
        ("aarch64-unknown-linux-gnu", 18, &[183, 0]),
        ("x86_64-apple-darwin", 4, &[7, 0, 0, 1]),
        ("aarch64-apple-darwin", 4, &[12, 0, 0, 1]),
    ];
    for (target, offset, machine) in targets {
        for (file, exports) in [("geo.dv", &GEO_EXPORTS[..]), ("words.fs", &WORDS_EXPORTS)] {
            build_object(&site, file, exports, &["--target", target, "-o", "out.o"]);
            assert!(
                fs::read(site.path("out.o")).unwrap()[offset..].starts_with(machine),
                "{target}"
            );
        }
    }
}

#[test]
fn wrong_exports_are_refused() {
    let site = Site::with(&[("geo.dv", GEO), ("words.fs", WORDS)]);
    let cases = [
        ("geo.dv", "hypot ( float -- float )", 1, "effect is ( x x -- x )"),
        ("geo.dv", "hypot ( float float -- )", 1, "effect is ( x x -- x )"),
        ("words.fs", "scale ( int int -- int int )", 1, "( F: r -- r )"),
        ("geo.dv", "absent ( -- )", 1, "no such word"),
        ("geo.dv", "hypot ( double double -- double )", 2, "`double` is not a type"),
        ("geo.dv", "hypot", 2, "expected a word and its types"),
        ("geo.dv", "error ( -- )", 2, "`geo_error` is taken"),
    ];
    for (file, export, status, cause) in cases {
        let arguments = ["build", file, "--emit", "obj", "--export", export];
        site.refuses(site.davit().args(arguments), status, cause);
    }
}
