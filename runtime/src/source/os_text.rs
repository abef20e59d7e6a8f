//! Names from the system as strings, and back without loss.
//!
//! A file name, an argument or a variable may hold any bytes, and a string only UTF-8. So each
//! byte that is not UTF-8 becomes a private-use character, from U+10FE80 to U+10FEFF, and turns
//! back into that byte when the string is used as a path.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStringExt;

/// The byte `b`, which is 0x80 or more, is written as this plus `b`.
const ESCAPES: u32 = 0x10_FE00;

pub fn text_from_os(name: impl AsRef<OsStr>) -> String {
    let mut text = String::new();
    for chunk in name.as_ref().as_encoded_bytes().utf8_chunks() {
        for character in chunk.valid().chars() {
            // A name that really holds such a character must come back unchanged too.
            if escaped_byte(character).is_some() {
                text.extend(character.encode_utf8(&mut [0; 4]).bytes().filter_map(escape));
            } else {
                text.push(character);
            }
        }
        text.extend(chunk.invalid().iter().copied().filter_map(escape));
    }
    text
}

pub fn text_to_os(text: &str) -> OsString {
    let mut bytes = Vec::with_capacity(text.len());
    for character in text.chars() {
        match escaped_byte(character) {
            Some(byte) => bytes.push(byte),
            None => bytes.extend(character.encode_utf8(&mut [0; 4]).bytes()),
        }
    }
    OsString::from_vec(bytes)
}

fn escape(byte: u8) -> Option<char> {
    char::from_u32(ESCAPES + u32::from(byte))
}

fn escaped_byte(character: char) -> Option<u8> {
    let byte = u8::try_from(u32::from(character).checked_sub(ESCAPES)?).ok()?;
    (!byte.is_ascii()).then_some(byte)
}

#[cfg(test)]
mod tests {
    use std::ffi::OsStr;
    use std::os::unix::ffi::OsStrExt;

    use super::{text_from_os, text_to_os};

    #[test]
    fn every_name_comes_back_as_it_was() {
        assert_eq!(text_from_os("café"), "café");
        for name in [b"caf\xE9", &b"\xFF\xC3"[..], "é\u{10FEE9}\u{10FE2F}".as_bytes()] {
            let name = OsStr::from_bytes(name);
            assert_eq!(text_to_os(&text_from_os(name)), name);
        }
    }
}
