//! Calls into a library that the test compiles: interpreted, compiled and built.

use std::fs;

use crate::build::{Site, can_link};
use crate::command::{both_ways, both_ways_in, outcome};

const LIBRARY: &str = r#"
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

int8_t low_byte(int64_t n) { return (int8_t)n; }
uint16_t low_half(int64_t n) { return (uint16_t)n; }
uint64_t same(uint64_t n) { return n; }
float halve(float x) { return x / 2; }
bool differ(bool a, bool b) { return a != b; }
const char *tail(const char *text) { return *text ? text + 1 : NULL; }
void fill(char *buffer, int32_t count) { while (count--) buffer[count] = 'a' + count; }
void speak(void) { puts("C"); }
double weigh(int32_t a, double b, int64_t c, float d, int64_t e, int64_t f, int64_t g, int64_t h,
             int8_t i, int64_t j) {
    return ((((((((a * 10 + b) * 10 + c) * 10 + d) * 10 + e) * 10 + f) * 10 + g) * 10 + h) * 10 + i) * 10 + j;
}"#;

const DECLARATIONS: &str = "
c-function: low-byte low_byte ( i64 -- i8 )
c-function: low-half low_half ( i64 -- u16 )
c-function: same ( u64 -- u64 )
c-function: halve ( f32 -- f32 )
c-function: differ ( bool bool -- bool )
c-function: c-tail tail ( str -- str )
c-function: c-fill fill ( addr i32 -- )
c-function: speak ( -- )
c-function: weigh ( i32 f64 i64 f32 i64 i64 i64 i64 i8 i64 -- f64 )
";

const DAVIT: (&str, &str, &str) = (
    "'./libsample.so' open-library",
    ": main  255 low-byte . -1 low-half . 1 64 lshift 1- same . 3 halve . true false differ .
        'né' c-tail . '' c-tail . 'before' . speak 'after' . 1 2 3 4 5 6 7 8 9 1 weigh round .
        0 1000 0 do i same + loop . ;  main",
    "-1 65535 18446744073709551615 1.5 true é nil before C after 1234567891 499500",
);

const FORTH: (&str, &str, &str) = (
    r#"s" ./libsample.so" open-library"#,
    r#": main  255 low-byte . -1 same . 3e halve f. 5 0 differ . s" abc" c-tail s" xy" c-tail type type
        space s" " c-tail . . pad 3 c-fill pad 3 type cr speak 1 2e 3 4e 5 6 7 8 9 1 weigh f>s . ;  main"#,
    "-1 -1 1.5 -1 ybc 0 0 abc C 1234567891",
);

#[test]
fn every_type_crosses_in_every_tier() {
    let site = Site::with(&[("sample.c", LIBRARY)]);
    for (file, (opening, program, printed)) in [("main.dv", DAVIT), ("main.fs", FORTH)] {
        site.compile("cc", &["-shared", "-fPIC", "-O2", "sample.c", "-o", "libsample.so"]);
        fs::write(site.path(file), [opening, DECLARATIONS, program].concat()).unwrap();
        let script = both_ways_in(&site.path(""), &[file]);
        assert_eq!(
            Vec::from_iter(script.stdout.split_whitespace()).join(" "),
            printed,
            "{script:?}"
        );
        if can_link() {
            site.build(&[file]);
            assert_eq!(outcome(&mut site.program("main")), script);
            fs::remove_file(site.path("libsample.so")).unwrap();
            let lost = outcome(&mut site.program("main"));
            assert!(lost.status == Some(1) && lost.stderr.contains("libsample.so"), "{lost:?}");
        }
    }
}

#[test]
fn mistakes_are_errors() {
    let cases = [
        ("'./absent.so' open-library", "cannot open a library: ./absent.so"),
        ("c-function: no_such_thing ( -- )", "no C function `no_such_thing`"),
        ("c-function: abs ( int -- int )", "C's `int` is `i32`"),
        ("c-function: abs", "then its types"),
        ("c-function: div ( i32 i32 -- i32 i32 )", "at most one result"),
        ("c-function: fma ( f64 f64 f64 f64 f64 f64 f64 f64 f64 -- )", "at most 8 floats"),
        ("c-function: abs ( i32 -- i32 )  2147483648 abs", "does not fit `i32`"),
        ("c-function: malloc ( u64 -- ptr )  -1 malloc", "does not fit `u64`"),
        ("c-function: fabsf ( f32 -- f32 )  1e39 fabsf", "does not fit `f32`"),
        ("c-function: fabs ( f64 -- f64 )  1 1024 lshift fabs", "does not fit `f64`"),
        ("c-function: abs ( i32 -- i32 )  1.5 abs", "expected an integer"),
        ("c-function: abs ( i32 -- i32 )  abs", "underflow"),
        ("c-function: strlen ( str -- u64 )  nil strlen", "expected a string"),
        ("c-function: strlen ( addr -- u64 )  8 strlen", "invalid memory address"),
    ];
    for (code, cause) in cases {
        let refused = both_ways(&["-e", code]);
        assert!(refused.status == Some(1) && refused.stderr.contains(cause), "{code}: {refused:?}");
    }
}

#[test]
fn each_integer_type_takes_exactly_its_range() {
    for bits in [8, 16, 32, 64] {
        let half = 1_i128 << (bits - 1);
        for (name, low, high) in [("i", -half, half - 1), ("u", 0, 2 * half - 1)] {
            let attempts = [low - 1, low, high, high + 1]
                .map(|number| format!("{{ {number} pass true }} {{ drop false }} catch ."));
            let code = format!("c-function: pass labs ( {name}{bits} -- )  {}", attempts.join(" "));
            let ran = both_ways(&["-e", &code]);
            assert_eq!(ran.stdout, "false\ntrue\ntrue\nfalse\n", "{code}: {ran:?}");
        }
    }
}

#[test]
fn an_infinity_is_a_float_like_any_other() {
    let code = "c-function: fabsf ( f32 -- f32 )  -1e308 10 * fabsf 1e308 > .";
    assert_eq!(both_ways(&["-e", code]).stdout, "true\n");
}

#[test]
fn forth_passes_bytes_by_address_but_not_as_a_string() {
    let code = r#"c-function: count-at strlen ( addr -- u64 )  c-function: strlen ( str -- u64 )
        s\" ab\xe9\0" drop dup count-at .  3 strlen"#;
    let ran = both_ways(&["--lang", "forth", "-e", code]);
    assert!(ran.stdout == "3 " && ran.stderr.contains("must be UTF-8"), "{ran:?}");
}

#[test]
fn the_sandbox_denies_it() {
    let cases = [
        ("davit", "'libm.so.6' open-library"),
        ("davit", "c-function: abs ( i32 -- i32 )  1 abs"),
        ("forth", "s\" libm.so.6\" open-library"),
        ("forth", "c-function: c-abs abs ( i32 -- i32 )  1 c-abs"),
    ];
    for (language, code) in cases {
        let denied = both_ways(&["--sandbox", "--lang", language, "-e", code]);
        assert!(denied.stderr.contains("the sandbox denies calls to C"), "{code}: {denied:?}");
    }
}
