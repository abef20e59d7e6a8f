//! The names of files, as strings.

use davit_runtime::{Result, Vm, fixed};

use crate::forth_words;
use crate::languages::forth::primitives::{Examples, bytes, flag};

const PARTS: Examples = &[(r#""/a/b.c" 2dup dirname type space basename type"#, "/a/ b.c")];

forth_words! { "File names":
    "dirname" "( addr u -- addr u' )" "A path up to and including its last `/`." PARTS
        .source("47 scan-back");
    "basename" "( addr u -- addr' u' )" "The rest of it." PARTS .source("2dup dirname nip /string");
    "absolute-file?" "( addr u -- flag )" "Whether a path starts with `/`, `~` or `./`."
        [r#""./a" absolute-file? .  "a/b" absolute-file? ."# => "-1 0"]
        .does(fixed!(is_absolute));
    "filename-match" "( addr1 u1 addr2 u2 -- flag )"
        "Whether a name fits a pattern, in which `?` is any byte and `*` any run of bytes."
        [r#""a.b.fs" "*.f?" filename-match .  "a.fs" "*.f" filename-match ."# => "-1 0"]
        .does(fixed!(|vm, name: i64, name_length: i64, pattern: i64, length: i64| -> i64 {
            flag(fits(bytes(vm, name, name_length)?, bytes(vm, pattern, length)?))
        }));
}

/// `absolute-file?`
fn is_absolute(vm: &mut Vm, address: i64, length: i64) -> Result<i64> {
    Ok(flag(matches!(bytes(vm, address, length)?, [b'/' | b'~', ..] | [b'.', b'/', ..])))
}

fn fits(name: &[u8], pattern: &[u8]) -> bool {
    let is_start_of = |text: &[u8], part: &[u8]| {
        part.len() <= text.len()
            && part.iter().zip(text).all(|(&it, &byte)| it == b'?' || it == byte)
    };
    let mut parts = pattern.split(|&it| it == b'*');
    let first = parts.next().unwrap_or_default();
    if !is_start_of(name, first) {
        return false;
    }
    let mut rest = &name[first.len()..];
    let Some(last) = parts.next_back() else { return rest.is_empty() };
    // Taking the first place where each part fits leaves the most for the others.
    for part in parts {
        let Some(at) = (0..=rest.len()).find(|&at| is_start_of(&rest[at..], part)) else {
            return false;
        };
        rest = &rest[at + part.len()..];
    }
    is_start_of(&rest[rest.len().saturating_sub(last.len())..], last)
}
