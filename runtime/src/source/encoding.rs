//! The one place where bytes from outside become text.
//!
//! In order of authority, the encoding is given by a byte-order mark, by a declared charset, or
//! by the bytes themselves: UTF-16 if they clearly are, and otherwise UTF-8, in which a stray
//! byte is read as Windows-1252. Whenever the result may be wrong it carries a [`Doubt`], which
//! the caller must pass on to the user.

use std::borrow::Cow;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::{Error, ErrorKind, Result};

/// Detecting a code page is slow, and this much text is plenty for it.
const DETECTION_SAMPLE: usize = 16 << 10;
/// Data is binary if it is not UTF-8 and over one byte in this many is a control code.
/// Compressed data has one in ten, and a log with some noise in it far fewer.
const BYTES_PER_CONTROL: usize = 50;
/// So many single characters, each ended by a zero, are unlikely to be a list of items.
const SUSPECT_UTF16_UNITS: usize = 32;

/// Why decoded text may not be what its author wrote.
#[derive(Clone, Debug, PartialEq)]
pub enum Doubt {
    /// The data is not text at all.
    Binary,
    /// It is not UTF-8, first at `line`, and does not look like Windows-1252 either.
    CodePage {
        line: usize,
        likely: Option<&'static str>,
    },
    /// It breaks the rules of the encoding that it claims.
    Malformed {
        encoding: &'static str,
    },
    UnknownCharset(String),
    PerhapsUtf16,
}

impl Doubt {
    /// A sentence about the data that is called `name`.
    pub fn describe(&self, name: &str) -> String {
        match self {
            Self::Binary => format!("{name} is binary data, not text"),
            Self::CodePage { line, likely } => {
                let likely = likely.map_or("another encoding".into(), |it| format!("`{it}`"));
                format!(
                    "{name} is not UTF-8 at line {line}: it is read as Windows-1252, \
                     but may be in {likely}"
                )
            }
            Self::Malformed { encoding } => {
                format!("{name} is not valid {encoding}: U+FFFD stands for what is broken")
            }
            Self::UnknownCharset(label) => {
                format!("{name} declares the unknown charset `{label}`, and is read as UTF-8")
            }
            Self::PerhapsUtf16 => {
                format!("{name} is read as UTF-8, but may be UTF-16 with no byte-order mark")
            }
        }
    }

    /// The lines for standard error. `hint` is the way out in the program's language.
    pub fn warning(&self, name: &str, hint: &str) -> String {
        format!("warning: {}\n  hint: {hint}\n", self.describe(name))
    }
}

/// Text without its byte-order mark, and with its line ends as they were.
#[derive(Debug, PartialEq)]
pub struct Decoded<'a> {
    pub text: Cow<'a, str>,
    pub doubt: Option<Doubt>,
}

impl Decoded<'static> {
    /// What `decode` makes of the bytes. If they are the text as they stand, it gets no copy.
    pub fn taking_over(bytes: Vec<u8>, decode: impl FnOnce(&[u8]) -> Decoded<'_>) -> Self {
        let Decoded { text, doubt } = decode(&bytes);
        let text = match text {
            Cow::Borrowed(whole) if std::ptr::eq(whole.as_bytes(), bytes.as_slice()) => {
                String::from_utf8(bytes).expect("these very bytes were borrowed as text")
            }
            _ => text.into_owned(),
        };
        Self { text: text.into(), doubt }
    }
}

/// Decodes a whole file or message. `charset` is what came with it, as in a `Content-Type`.
pub fn decode_text<'a>(bytes: &'a [u8], charset: Option<&str>) -> Decoded<'a> {
    if let Some(decoded) = by_mark(bytes) {
        return decoded;
    }
    let Some(label) = charset else { return by_content(bytes) };
    match Encoding::for_label_no_replacement(label.as_bytes()) {
        Some(encoding) => in_encoding(bytes, encoding),
        None => Decoded { doubt: Some(Doubt::UnknownCharset(label.into())), ..by_content(bytes) },
    }
}

/// The text of a program, with `\n` ending each line.
///
/// A program holds no zero bytes, so two characters with a zero each prove that it is UTF-16.
pub(super) fn decode_source(bytes: &[u8]) -> Decoded<'_> {
    let Decoded { text, doubt } = decode_text(bytes, starts_as_utf16(bytes).map(Encoding::name));
    Decoded { text: unify_line_ends(text), doubt }
}

/// Decodes in the encoding that `label` names, or fails. Its own byte-order mark is dropped.
pub fn decode_as(bytes: &[u8], label: &str) -> Result<String> {
    let encoding = encoding_named(label)?;
    let mut decoder = encoding.new_decoder_with_bom_removal();
    let room = decoder.max_utf8_buffer_length_without_replacement(bytes.len());
    let mut text = String::with_capacity(room.unwrap_or(0));
    match decoder.decode_to_string_without_replacement(bytes, &mut text, true) {
        (DecoderResult::Malformed(broken, beyond), read) => {
            let offset = read - usize::from(broken) - usize::from(beyond);
            let message = format!("the bytes are not {} at offset {offset}", encoding.name());
            Err(Error::new(ErrorKind::Range, message))
        }
        _ => Ok(text),
    }
}

pub(super) fn encoding_named(label: &str) -> Result<&'static Encoding> {
    Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| {
        Error::new(ErrorKind::Range, format!("unknown encoding `{label}`"))
            .hint("the names are the web's, such as 'windows-1252', 'gbk' and 'utf-16le'")
    })
}

/// Makes CR LF and CR into LF. Text that holds a zero is not made of lines, and stays as it is.
pub fn unify_line_ends(text: Cow<'_, str>) -> Cow<'_, str> {
    if text.contains('\r') && !text.contains('\0') {
        return text.replace("\r\n", "\n").replace('\r', "\n").into();
    }
    text
}

/// Whether a stream that starts so may be UTF-16 or UTF-32, where a byte tells nothing of lines.
pub fn may_be_wide(start: &[u8]) -> bool {
    matches!(start, [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..] | [0, ..] | [_, 0, ..])
}

fn by_mark(bytes: &[u8]) -> Option<Decoded<'_>> {
    Some(match bytes {
        [0xFF, 0xFE, 0, 0, rest @ ..] => from_utf32(rest, u32::from_le_bytes),
        [0, 0, 0xFE, 0xFF, rest @ ..] => from_utf32(rest, u32::from_be_bytes),
        _ => match Encoding::for_bom(bytes)? {
            (encoding, mark) if encoding == UTF_8 => from_mostly_utf8(&bytes[mark..]),
            (encoding, mark) => in_encoding(&bytes[mark..], encoding),
        },
    })
}

/// Items of one character, each ended by a zero, start just as UTF-16 does. So it takes more
/// to be believed: it must be valid, and have a space or a line end in it.
fn by_content(bytes: &[u8]) -> Decoded<'_> {
    let wide = starts_as_utf16(bytes)
        .and_then(|it| it.decode_without_bom_handling_and_without_replacement(bytes))
        .filter(|text| !text.contains(|it| u8::try_from(it).is_ok_and(is_control)));
    let mut decoded = match &wide {
        Some(text) if text.contains([' ', '\n', '\r']) => {
            return Decoded { text: text.clone(), doubt: None };
        }
        _ => from_mostly_utf8(bytes),
    };
    if wide.is_some_and(|text| text.is_ascii() && text.len() >= SUSPECT_UTF16_UNITS) {
        decoded.doubt = Some(Doubt::PerhapsUtf16);
    }
    decoded
}

fn starts_as_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    match bytes {
        [1..=255, 0, 1..=255, 0, ..] => Some(UTF_16LE),
        [0, 1..=255, 0, 1..=255, ..] => Some(UTF_16BE),
        _ => None,
    }
}

fn in_encoding<'a>(bytes: &'a [u8], encoding: &'static Encoding) -> Decoded<'a> {
    let (text, is_malformed) = encoding.decode_without_bom_handling(bytes);
    Decoded { text, doubt: is_malformed.then(|| Doubt::Malformed { encoding: encoding.name() }) }
}

/// The web's encodings, which are those of `encoding_rs`, do not include UTF-32.
fn from_utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Decoded<'_> {
    let (units, rest) = bytes.as_chunks();
    let cut_short = rest.first().map(|_| None);
    let characters = units.iter().map(|&it| char::from_u32(unit(it))).chain(cut_short);
    let is_malformed = characters.clone().any(|it| it.is_none());
    Decoded {
        text: characters.map(|it| it.unwrap_or(char::REPLACEMENT_CHARACTER)).collect(),
        doubt: is_malformed.then_some(Doubt::Malformed { encoding: "UTF-32" }),
    }
}

pub fn from_mostly_utf8(bytes: &[u8]) -> Decoded<'_> {
    let text = with_stray_bytes(bytes);
    let doubt = if matches!(text, Cow::Owned(_)) { doubt_stray_bytes(bytes) } else { None };
    Decoded { text, doubt }
}

/// Reads UTF-8, and each byte that is not as Windows-1252. It borrows just when all is UTF-8.
pub fn with_stray_bytes(bytes: &[u8]) -> Cow<'_, str> {
    if let Ok(text) = str::from_utf8(bytes) {
        return text.into();
    }
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
    }
    text.into()
}

/// Judges data that is not UTF-8. There is no doubt if it reads as a Western language.
pub fn doubt_stray_bytes(bytes: &[u8]) -> Option<Doubt> {
    let count = |test: fn(u8) -> bool| bytes.iter().filter(|&&byte| test(byte)).count();
    let (zeros, controls) = (count(|byte| byte == 0), count(is_control));
    if (controls - zeros) * BYTES_PER_CONTROL > bytes.len() - zeros {
        return Some(Doubt::Binary);
    }
    let lines = || bytes.split_inclusive(|&byte| byte == b'\n');
    let is_stray = |line: &&[u8]| str::from_utf8(line).is_err();
    let sample: Vec<u8> =
        lines().filter(is_stray).flatten().copied().take(DETECTION_SAMPLE).collect();
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&sample, sample.len() < DETECTION_SAMPLE);
    let likely = detector.guess(None, Utf8Detection::Deny);

    let read_as = |encoding: &'static Encoding| encoding.decode_without_bom_handling(&sample).0;
    let is_western = read_as(likely) == read_as(WINDOWS_1252);
    let is_mostly_ascii = 2 * count(|byte| byte.is_ascii()) >= bytes.len();
    if is_western && is_mostly_ascii && controls == 0 {
        return None;
    }
    let line = 1 + lines().take_while(|line| !is_stray(line)).count();
    Some(Doubt::CodePage { line, likely: (!is_western).then(|| likely.name()) })
}

/// Whether it is a control code that text has no use for. Colours use escape, and DOS ends
/// files with Ctrl-Z.
pub(crate) fn is_control(byte: u8) -> bool {
    byte < b' ' && !matches!(byte, b'\t' | b'\n' | b'\x0C' | b'\r' | b'\x1A' | b'\x1B')
}

#[cfg(test)]
mod tests {
    use encoding_rs::{GBK, SHIFT_JIS, WINDOWS_1250, WINDOWS_1251};

    use super::{Decoded, Doubt, decode_as, decode_source, decode_text};

    const TEXT: &str = "'é𝄞' .\n1 .\n";

    fn certainly(text: &str) -> Decoded<'_> {
        Decoded { text: text.into(), doubt: None }
    }

    #[test]
    fn every_unicode_form_gives_the_same_text() {
        let marked = format!("\u{FEFF}{TEXT}");
        for text in [TEXT, &marked] {
            assert_eq!(decode_text(text.as_bytes(), None), certainly(TEXT));
            for bytes in [u16::to_le_bytes, u16::to_be_bytes] {
                let file: Vec<_> = text.encode_utf16().flat_map(bytes).collect();
                assert_eq!(decode_text(&file, None), certainly(TEXT));
            }
        }
        for bytes in [u32::to_le_bytes, u32::to_be_bytes] {
            let file: Vec<_> = marked.chars().map(u32::from).flat_map(bytes).collect();
            assert_eq!(decode_text(&file, None), certainly(TEXT));
        }
    }

    #[test]
    fn every_line_end_of_a_program_becomes_a_line_feed() {
        assert_eq!(decode_source(b"a\r\nb\rc\n\r\rd").text, "a\nb\nc\n\n\nd");
    }

    #[test]
    fn zeros_alone_do_not_make_utf_16() {
        for text in ["1\x002\x003\0", "\0a\0b", "a\0b\0long name\0\0\0"] {
            assert_eq!(decode_text(text.as_bytes(), None), certainly(text));
        }
        let long = "a\0".repeat(40);
        assert_eq!(decode_text(long.as_bytes(), None).doubt, Some(Doubt::PerhapsUtf16));
        assert_eq!(decode_source(b"1\x002\0").text, "12");
    }

    #[test]
    fn western_text_raises_no_doubt() {
        let decoded = decode_text(b"caf\xE9 \x93x\x94\ncaf\xC3\xA9", None);
        assert_eq!(decoded, certainly("café “x”\ncafé"));
        assert_eq!(decode_text(b"Gr\xFC\xDFe aus K\xF6ln", None), certainly("Grüße aus Köln"));
    }

    #[test]
    fn another_code_page_is_obeyed_if_declared_and_otherwise_named() {
        for (encoding, text) in [
            (GBK, "name\n今天的天气很好，我们去公园散步。"),
            (SHIFT_JIS, "name\nこんにちは、今日は良い天気ですね。"),
            (WINDOWS_1251, "name\nСегодня хорошая погода."),
            (WINDOWS_1250, "name\nZażółć gęślą jaźń, proszę pana."),
        ] {
            let (bytes, name) = (encoding.encode(text).0, encoding.name());
            assert_eq!(decode_text(&bytes, Some(name)), certainly(text));
            assert_eq!(decode_as(&bytes, name).unwrap(), text);
            let doubt = Doubt::CodePage { line: 2, likely: Some(name) };
            assert_eq!(decode_text(&bytes, None).doubt, Some(doubt));
        }
    }

    #[test]
    fn a_mark_outranks_a_charset() {
        assert_eq!(decode_text("\u{FEFF}é".as_bytes(), Some("gbk")), certainly("é"));
    }

    #[test]
    fn what_is_broken_or_unknown_is_doubted() {
        let broken = decode_text(b"\xFF\xFEa\0\0\xD8b\0c", None);
        assert_eq!(broken.text, "a\u{FFFD}b\u{FFFD}");
        assert_eq!(broken.doubt, Some(Doubt::Malformed { encoding: "UTF-16LE" }));
        assert_eq!(decode_text(b"a", Some("x")).doubt, Some(Doubt::UnknownCharset("x".into())));
        assert_eq!(decode_text(b"\x89PNG\r\n\x1A\n\0\0\0\x01", None).doubt, Some(Doubt::Binary));
        assert!(decode_text(b"caf\xE9\0", None).doubt.is_some());
        let fault = decode_as(b"ab\xFFc", "utf-8").unwrap_err();
        assert_eq!(fault.message, "the bytes are not UTF-8 at offset 2");
    }
}
