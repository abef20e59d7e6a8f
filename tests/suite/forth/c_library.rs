//! Gforth's way to declare C, on a library that the test compiles.

use std::fs;

use crate::build::{Site, can_link};
use crate::command::{both_ways_in, outcome};

const HEADER: &str = r#"
#include <stdint.h>
#define API /* as a library marks what it offers; { */
#ifdef __cplusplus
extern "C" {
#endif
typedef int32_t status;
typedef float real;
typedef struct { long x, y; } point;
extern short level;
API status fail(void);
API unsigned char low_byte(long n);  // Not a signed one.
API long twice(long n);
API real scale(real x, double factor, int (*unused)(int, int));
API point *origin(void);
API char *second(char *text);
API long length(point p);
#define LIMIT 10
#ifdef __cplusplus
}
#endif"#;

const LIBRARY: &str = r#"
#include "sample.h"
short level = -3;
static point the_origin = { 4, 5 };
status fail(void) { return -1; }
unsigned char low_byte(long n) { return n; }
long twice(long n) { return 2 * n; }
real scale(real x, double factor, int (*unused)(int, int)) { return x * factor; }
point *origin(void) { return &the_origin; }
char *second(char *text) { return text + 1; }
long length(point p) { return p.x; }"#;

const OPENING: &str = r#"c-library sample
    s" ." add-libpath  s" sample" add-lib  s" ." add-incdir
    \c #include <sample.h>
    "#;

fn site() -> Site {
    let site = Site::with(&[("sample.h", HEADER), ("sample.c", LIBRARY)]);
    site.compile("cc", &["-shared", "-fPIC", "-O2", "sample.c", "-o", "libsample.so"]);
    site
}

#[test]
fn a_header_gives_each_argument_and_result_its_width() {
    let program = r#"
        c-function fail fail -- n
        c-function low-byte low_byte n -- n
        c-function twice twice n -- n
        c-function dtwice twice d -- d
        c-function scale scale r r func -- r
        c-function origin origin -- a
        c-function second second a -- a
        c-function rest second s -- s
        c-value level level -- n
        c-variable level-address level
        end-c-library
        : sum ( -- n )  0 1000 0 do 1 origin +!  origin @ + loop ;
        : main
          fail . -1 low-byte . 1500000000 twice . -4. dtwice d. 1.5e 3e 0 scale f.
          origin 2@ . . sum .  pad second pad - .  s" abc" rest type space
          level .  7 level-address w! level .  [: sp@ second ;] catch . [: 8 @ ;] catch . ;"#;
    let printed = "-1 255 3000000000 -8 4.5 4 5 504500 1 bc -3 7 -9 -9 ";
    let site = site();
    fs::write(site.path("a.fs"), [OPENING, program].concat()).unwrap();
    let ran = both_ways_in(&site.path(""), &["a.fs", "-e", "main"]);
    assert_eq!((&*ran.stdout, &*ran.stderr), (printed, ""));
    let sandboxed = both_ways_in(&site.path(""), &["--sandbox", "a.fs", "-e", "' level catch ."]);
    assert_eq!(sandboxed.stdout, "-21 ");
    if can_link() {
        site.build(&["a.fs"]);
        assert_eq!(outcome(site.program("a").current_dir(site.path(""))).stdout, printed);
    }
}

#[test]
fn what_needs_a_compiler_is_refused_by_name() {
    let cases = [
        ("c-function length length a -- n", "the structure that `length` takes"),
        ("\\c #define twice(n) (3 * n)\nc-function f twice n -- n", "`twice`, defined by `\\c`"),
        ("\\c int one(void) { return 1; }\nc-function f one -- n", "`one`, defined by `\\c`"),
        ("c-function f twice n{(int)} -- n", "the cast in `n{(int)}`"),
        ("c-value limit LIMIT -- n", "a macro or an inline function would need"),
        ("c-function f twice r -- n", "not the types that C gives `twice`"),
        ("c-function f twice x -- n", "`x` is not a type"),
        (r#"s" absent" add-lib"#, "libabsent.so"),
    ];
    let site = site();
    for (declaration, message) in cases {
        fs::write(site.path("a.fs"), [OPENING, declaration].concat()).unwrap();
        let ran = outcome(site.davit().arg("a.fs"));
        assert!(ran.status == Some(1) && ran.stderr.contains(message), "{declaration}: {ran:?}");
    }
}
