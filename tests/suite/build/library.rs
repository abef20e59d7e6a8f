//! An object starts only with the runtime library that it was built for.

#[path = "../../../standalone/digest.rs"]
mod digest;

use std::fs;

use super::{Site, can_link};
use crate::command::outcome;

const REFUSAL: &str = "the object was built for another runtime library than it is linked with";

const HOST: &str = r#"
#include <stdio.h>
#include "words.h"
int main(void) {
    int code = words_main();
    printf("%d %s", code, words_error());
}"#;

/// Makes the object look as if a davit with other sources had built it.
fn change_digest(site: &Site, object: &str) {
    let digest: u64 = env!("DAVIT_SOURCE_DIGEST").parse().unwrap();
    // An image has seven bits of a number in each byte, and the eighth says that more follow.
    let start: Vec<_> = (0..6).map(|at| (digest >> (7 * at)) as u8 | 0x80).collect();
    let mut bytes = fs::read(site.path(object)).unwrap();
    let at = bytes.windows(start.len()).position(|it| it == start).unwrap();
    bytes[at] ^= 1;
    fs::write(site.path(object), bytes).unwrap();
}

fn link(site: &Site, files: &[&str]) {
    let flags = outcome(site.davit().arg("link-flags")).stdout;
    site.compile("cc", &Vec::from_iter(files.iter().copied().chain(flags.split_whitespace())));
}

#[test]
fn an_object_refuses_another_library() {
    if !can_link() {
        return;
    }
    let site = Site::with(&[("words.dv", ": main 'ran' . ;"), ("host.c", HOST)]);
    site.build(&["words.dv", "--emit", "obj"]);
    change_digest(&site, "words.o");
    link(&site, &["words.o"]);
    let ran = outcome(&mut site.program("a.out"));
    assert!(ran.status == Some(1) && ran.stderr.contains(REFUSAL), "{ran:?}");
    assert_eq!(ran.stdout, "");

    site.build(&["words.dv", "--emit", "obj", "--export", "main ( -- )"]);
    change_digest(&site, "words.o");
    link(&site, &["host.c", "words.o"]);
    assert_eq!(outcome(&mut site.program("a.out")).stdout, format!("1 {REFUSAL}"));
}

#[test]
fn the_digest_follows_the_sources_and_the_compiler_but_not_the_folder() {
    let digest_of = |name: &str, text: &str, compiler: &str| {
        let root = tempfile::tempdir().unwrap();
        fs::create_dir_all(root.path().join("runtime/src")).unwrap();
        fs::write(root.path().join("runtime/src").join(name), text).unwrap();
        digest::source_digest(root.path(), &["runtime"], compiler).unwrap()
    };
    let original = digest_of("words.rs", "dup swap", "1.95");
    assert_eq!(original, digest_of("words.rs", "dup swap", "1.95"));
    assert_ne!(original, digest_of("words.rs", "swap dup", "1.95"));
    assert_ne!(original, digest_of("other.rs", "dup swap", "1.95"));
    assert_ne!(original, digest_of("words.rs", "dup swap", "1.96"));
}
