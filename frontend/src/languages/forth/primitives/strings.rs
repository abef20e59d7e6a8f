//! Strings, which are runs of bytes in the data space, and the UTF-8 characters in them.

use davit_runtime::vm::{Persistence, State};
use davit_runtime::{Result, Trace, Vm, fixed};
use foldhash::HashMap;

use super::{Examples, bytes, flag, write};
use crate::forth_words;

/// The standard's throw code for `substitute`.
const SUBSTITUTION_FAILED: i64 = -78;

const SUBSTITUTE: Examples =
    &[(r#"s" you" s" who" replaces  s" hi %who%" pad 80 substitute . type"#, "1 hi you")];

forth_words! { "Strings":
    "compare" "( addr1 u1 addr2 u2 -- n )"
        "-1, 0 or 1 as the first string sorts before, with or after the second."
        [r#"s" ab" s" b" compare ."# => "-1"]
        .does(fixed!(compare));
    "capscompare" "( addr1 u1 addr2 u2 -- n )" "`compare`, ignoring case."
        [r#"s" ab" s" AB" capscompare ."# => "0"]
        .does(fixed!(compare_ignoring_case));
    "search" "( addr1 u1 addr2 u2 -- addr3 u3 flag )"
        "The rest of the first string from where the second is found, or all of it and false."
        [r#"s" hello" s" ll" search . type"# => "-1 llo"]
        .does(fixed!(search));
    "scan" "( addr u c -- addr' u' )" "The rest of a string from the first c."
        [r#"s" a=b" '=' scan type"# => "=b"]
        .does(fixed!(|vm, address: i64, length: i64, c: i64| -> (i64, i64) {
            skip_while(vm, address, length, |it| it != c)?
        }));
    "skip" "( addr u c -- addr' u' )" "The rest of a string after each leading c."
        [r#"s" --b" '-' skip type"# => "b"]
        .does(fixed!(|vm, address: i64, length: i64, c: i64| -> (i64, i64) {
            skip_while(vm, address, length, |it| it == c)?
        }));
    "-trailing" "( addr u -- addr u' )" "Drops the spaces at the end."
        [r#"s" a  " -trailing nip ."# => "1"]
        .does(fixed!(trim_end));
    "xc@+" "( addr -- addr' xc )" "Fetches a code point, and steps past it."
        [r#"s" é" drop xc@+ . drop"# => "233"]
        .does(fixed!(fetch_character));
    "xc!+" "( xc addr -- addr' )" "Stores a code point, and steps past it."
        ["233 pad xc!+ pad tuck - type" => "é"]
        .does(fixed!(store_character));
    "xc-size" "( xc -- u )" "The bytes that a code point takes." ["233 xc-size ." => "2"]
        .does(fixed!(|_, code: i64| -> i64 { encode_character(code).len() as i64 }));
    "replaces" "( addr1 u1 addr2 u2 -- )"
        "Makes the first string what `substitute` puts for the second." SUBSTITUTE
        .does(fixed!(add_substitution));
    "substitute" "( addr1 u1 addr2 u2 -- addr2 u3 n )"
        "Copies a string, replacing each `%name%`; n counts them, or is negative on failure."
        SUBSTITUTE
        .does(fixed!(substitute));
    "unescape" "( addr1 u1 addr2 -- addr2 u2 )" "Copies a string, doubling each `%`."
        [r#"s" 5%" pad unescape type"# => "5%%"]
        .does(fixed!(double_percent_signs));
}

/// `compare`
fn compare(
    vm: &mut Vm,
    first: i64,
    first_length: i64,
    second: i64,
    second_length: i64,
) -> Result<i64> {
    Ok(bytes(vm, first, first_length)?.cmp(bytes(vm, second, second_length)?) as i64)
}

/// `capscompare`
fn compare_ignoring_case(
    vm: &mut Vm,
    first: i64,
    first_length: i64,
    second: i64,
    second_length: i64,
) -> Result<i64> {
    let [first, second] = [bytes(vm, first, first_length)?, bytes(vm, second, second_length)?]
        .map(|it| it.iter().map(u8::to_ascii_uppercase));
    Ok(first.cmp(second) as i64)
}

/// `search`
fn search(
    vm: &mut Vm,
    address: i64,
    length: i64,
    wanted: i64,
    wanted_length: i64,
) -> Result<(i64, i64, i64)> {
    let found =
        memchr::memmem::find(bytes(vm, address, length)?, bytes(vm, wanted, wanted_length)?);
    let skipped = found.unwrap_or(0) as i64;
    Ok((address + skipped, length - skipped, flag(found.is_some())))
}

/// `-trailing`
fn trim_end(vm: &mut Vm, address: i64, length: i64) -> Result<(i64, i64)> {
    let last = bytes(vm, address, length)?.iter().rposition(|&byte| byte != b' ');
    Ok((address, last.map_or(0, |at| at as i64 + 1)))
}

/// `xc@+`
fn fetch_character(vm: &mut Vm, address: i64) -> Result<(i64, i64)> {
    let ahead = bytes(vm, address, 4).or_else(|_| bytes(vm, address, 1))?;
    Ok(decode_character(ahead)
        .map_or((address, 0), |(code, length)| (address + length as i64, code)))
}

/// `xc!+`
fn store_character(vm: &mut Vm, code: i64, address: i64) -> Result<i64> {
    let text = encode_character(code);
    write(vm, address, text.as_bytes()).map(|()| address + text.len() as i64)
}

/// `replaces`
fn add_substitution(
    vm: &mut Vm,
    text: i64,
    text_length: i64,
    name: i64,
    name_length: i64,
) -> Result<()> {
    let (text, name) = (
        bytes(vm, text, text_length)?.to_vec(),
        bytes(vm, name, name_length)?.to_ascii_lowercase(),
    );
    vm.heap.charge(text.len() + name.len());
    vm.state::<Substitutions>().0.insert(name, text);
    Ok(())
}

/// `substitute`
fn substitute(vm: &mut Vm, from: i64, length: i64, to: i64, room: i64) -> Result<(i64, i64, i64)> {
    let template = bytes(vm, from, length)?.to_vec();
    let room = bytes(vm, to, room)?.len();
    match vm.state::<Substitutions>().apply(&template, room).filter(|_| from != to) {
        Some((text, count)) => write(vm, to, &text).map(|()| (to, text.len() as i64, count)),
        None => Ok((to, 0, SUBSTITUTION_FAILED)),
    }
}

/// `unescape`
fn double_percent_signs(vm: &mut Vm, from: i64, length: i64, to: i64) -> Result<(i64, i64)> {
    let parts: Vec<_> = bytes(vm, from, length)?.split(|&it| it == b'%').collect();
    let text = parts.join(&b"%%"[..]);
    write(vm, to, &text).map(|()| (to, text.len() as i64))
}

/// The first character and its length. A byte that starts none stands for itself.
pub fn decode_character(text: &[u8]) -> Option<(i64, usize)> {
    let valid = text[..text.len().min(4)].utf8_chunks().next()?.valid().chars().next();
    Some(valid.map_or((text[0].into(), 1), |it| (u32::from(it).into(), it.len_utf8())))
}

pub fn encode_character(code: i64) -> String {
    let character = u32::try_from(code).ok().and_then(char::from_u32);
    character.unwrap_or(char::REPLACEMENT_CHARACTER).into()
}

fn skip_while(
    vm: &Vm,
    address: i64,
    length: i64,
    test: impl Fn(i64) -> bool,
) -> Result<(i64, i64)> {
    // A program may give any length when it knows that the search will end.
    let mut skipped = 0;
    while skipped != length && test(bytes(vm, address.wrapping_add(skipped), 1)?[0].into()) {
        skipped += 1;
    }
    Ok((address.wrapping_add(skipped), length.wrapping_sub(skipped)))
}

/// By name, in lower case.
#[derive(Default, Trace)]
#[trace(weight = Self::weight)]
pub(crate) struct Substitutions(HashMap<Vec<u8>, Vec<u8>>);

impl Substitutions {
    fn apply(&self, template: &[u8], room: usize) -> Option<(Vec<u8>, i64)> {
        let (mut parts, mut count) = (template.split(|&it| it == b'%'), 0);
        let mut text = parts.next()?.to_vec();
        while let Some(name) = parts.next().filter(|_| text.len() <= room) {
            match (parts.next(), self.0.get(&name.to_ascii_lowercase())) {
                (None, _) => text.extend([b"%", name].concat()),
                (Some(after), _) if name.is_empty() => text.extend([b"%", after].concat()),
                (Some(after), None) => text.extend([b"%", name, b"%", after].concat()),
                (Some(after), Some(replacement)) => {
                    text.extend([replacement, after].concat());
                    count += 1;
                }
            }
        }
        (text.len() <= room).then_some((text, count))
    }

    fn weight(&self) -> usize {
        self.0.iter().map(|(name, text)| 64 + name.len() + text.len()).sum()
    }
}

davit_runtime::serializable!(Substitutions(texts));

impl State for Substitutions {
    fn persistence(&self) -> Persistence {
        Persistence::Kept
    }
}
