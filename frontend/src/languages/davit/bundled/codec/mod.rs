//! `codec`: digests, encodings of bytes as text, compression, and numbers as bytes.

mod packing;

use std::io::{Read, Write};

use base64::Engine;
use base64::alphabet::STANDARD;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};
use davit_runtime::text::strings::{append, build_text};
use davit_runtime::value::{Bytes, Text};
use davit_runtime::{Error, ErrorKind, Gc, Primitive, Result, Value, Vm, Vocabulary, fixed};
use flate2::bufread::MultiGzDecoder;
use flate2::write::GzEncoder;
use flate2::{Compression, Crc};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, percent_encode};
use sha2::{Digest, Sha256};

/// Long work looks for an interrupt, and at the memory limit, after so many bytes.
const CHUNK: usize = 256 << 10;

const BASE64: GeneralPurpose = GeneralPurpose::new(
    &STANDARD,
    GeneralPurposeConfig::new().with_decode_padding_mode(DecodePaddingMode::Indifferent),
);
/// All but what RFC 3986 calls unreserved.
const ESCAPED_IN_URLS: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

const GZIP: &[(&str, &str)] =
    &[("import: codec  'ab' 500 * codec.>gzip dup size 50 < . codec.gzip> size .", "true\n1000")];

pub static WORDS: Vocabulary = Vocabulary {
    title: "Module `codec`",
    words: &[
        Primitive::new("codec.sha256", "( bytes|s -- s )", "The SHA-256 digest, in hex.")
            .examples(&[("import: codec  'abc' codec.sha256 8 take .", "ba7816bf")])
            .changes_nothing()
            .does(fixed!(sha256)),
        Primitive::new("codec.crc32", "( bytes|s -- n )", "The checksum of gzip, zip and PNG.")
            .examples(&[("import: codec  '123456789' codec.crc32 .", "3421780262")])
            .changes_nothing()
            .does(fixed!(crc32)),
        Primitive::new("codec.>base64", "( bytes|s -- s )", "Base64, padded and on one line.")
            .examples(&[("import: codec  'hi' codec.>base64 .", "aGk=")])
            .changes_nothing()
            .does(fixed!(to_base64)),
        Primitive::new(
            "codec.base64>",
            "( s -- bytes )",
            "Reads Base64, with or without padding or white space, in the alphabet for URLs too.",
        )
        .examples(&[("import: codec  'aGk' codec.base64> bytes> .", "hi")])
        .changes_nothing()
        .does(fixed!(from_base64)),
        Primitive::new("codec.>hex", "( bytes|s -- s )", "Two lower-case digits for each byte.")
            .examples(&[("import: codec  'é' codec.>hex .", "c3a9")])
            .changes_nothing()
            .does(fixed!(|vm, data: Value| -> Gc<Text> { data.with_data(|it| to_hex(vm, it))? })),
        Primitive::new("codec.hex>", "( s -- bytes )", "Reads pairs of digits, past white space.")
            .examples(&[("import: codec  'C3 a9' codec.hex> .", "<bytes C3 A9>")])
            .changes_nothing()
            .does(fixed!(from_hex)),
        Primitive::new(
            "codec.>url",
            "( s|bytes -- s )",
            "Escapes it for use as one part of a URL.",
        )
        .examples(&[("import: codec  'a b/é' codec.>url .", "a%20b%2F%C3%A9")])
        .changes_nothing()
        .does(fixed!(to_url)),
        Primitive::new("codec.url>", "( s -- s )", "Undoes `%` escapes. A `+` stays as it is.")
            .examples(&[("import: codec  'a%20b+c' codec.url> .", "a b+c")])
            .changes_nothing()
            .does(fixed!(from_url)),
        Primitive::new("codec.>gzip", "( bytes|s -- bytes )", "Compresses, as `gzip` does.")
            .examples(GZIP)
            .changes_nothing()
            .does(fixed!(compress)),
        Primitive::new("codec.gzip>", "( bytes -- bytes )", "Expands, within the memory limit.")
            .examples(GZIP)
            .changes_nothing()
            .does(fixed!(expand)),
        Primitive::new(
            "codec.pack",
            "( n type -- bytes )",
            "A number as `'u8'` or `'i8'`, or as `u16 i16 u32 i32 u64 i64 f32` or `f64` followed \
             by `le` or `be` for the order of its bytes. One that does not fit is an error.",
        )
        .examples(&[("import: codec  -2 'i16be' codec.pack .", "<bytes FF FE>")])
        .changes_nothing()
        .does(fixed!(packing::pack)),
        Primitive::new("codec.unpack", "( bytes offset type -- n )", "Reads such a number.")
            .examples(&[("import: codec  [ 9 1 2 ] >bytes 1 'u16le' codec.unpack .", "513")])
            .changes_nothing()
            .does(fixed!(packing::unpack)),
    ],
};

fn in_chunks(vm: &Vm, data: Value, mut work: impl FnMut(&[u8])) -> Result<()> {
    data.with_data(|data| {
        data.chunks(CHUNK).try_for_each(|chunk| vm.signals.check().map(|()| work(chunk)))
    })
}

/// `codec.sha256`
fn sha256(vm: &mut Vm, data: Value) -> Result<Gc<Text>> {
    let mut hasher = Sha256::new();
    in_chunks(vm, data, |chunk| hasher.update(chunk))?;
    to_hex(vm, &hasher.finalize())
}

/// `codec.crc32`
fn crc32(vm: &mut Vm, data: Value) -> Result<i64> {
    let mut checksum = Crc::new();
    in_chunks(vm, data, |chunk| checksum.update(chunk))?;
    Ok(checksum.sum().into())
}

/// `codec.>base64`
fn to_base64(vm: &mut Vm, data: Value) -> Result<Gc<Text>> {
    data.with_data(|data| {
        vm.heap.admit(data.len().div_ceil(3) * 4)?;
        Ok(vm.heap.text_from_string(BASE64.encode(data)))
    })
}

/// `codec.base64>`
fn from_base64(vm: &mut Vm, text: Gc<Text>) -> Result<Value> {
    let standard = |digit| match digit {
        b'-' => b'+',
        b'_' => b'/',
        _ => digit,
    };
    let digits = text.bytes().filter(|byte| !byte.is_ascii_whitespace()).map(standard);
    let bytes = BASE64.decode(digits.collect::<Vec<_>>());
    vm.heap.bytes(bytes.map_err(|cause| malformed(text, "Base64", cause))?)
}

fn to_hex(vm: &Vm, data: &[u8]) -> Result<Gc<Text>> {
    vm.heap.admit(2 * data.len())?;
    let digit = |value: u8| char::from(b"0123456789abcdef"[usize::from(value)]);
    let digits = data.iter().flat_map(|byte| [digit(byte >> 4), digit(byte & 0xF)]);
    Ok(vm.heap.text_from_string(digits.collect()))
}

/// `codec.hex>`
fn from_hex(vm: &mut Vm, text: Gc<Text>) -> Result<Value> {
    let value_of = |digit: char| match digit.to_digit(16) {
        Some(value) => Ok(value as u8),
        None => Err(malformed(text, "hex", format!("{digit:?} is not a digit"))),
    };
    let digits = text.chars().filter(|it| !it.is_ascii_whitespace()).map(value_of);
    match digits.collect::<Result<Vec<_>>>()?.as_chunks() {
        (pairs, []) => vm.heap.bytes(pairs.iter().map(|[high, low]| high << 4 | low).collect()),
        _ => Err(malformed(text, "hex", "it has an odd number of digits")),
    }
}

/// `codec.>url`
fn to_url(vm: &mut Vm, data: Value) -> Result<Gc<Text>> {
    build_text(&vm.heap, |out| {
        data.with_data(|data| {
            percent_encode(data, ESCAPED_IN_URLS).try_for_each(|part| append(&vm.heap, out, part))
        })
    })
}

/// `codec.url>`
fn from_url(vm: &mut Vm, text: Gc<Text>) -> Result<Gc<Text>> {
    let decoded = percent_decode_str(&text).decode_utf8();
    Ok(vm.heap.text(&decoded.map_err(|_| malformed(text, "text", "its escapes are not UTF-8"))?))
}

/// `codec.>gzip`
fn compress(vm: &mut Vm, data: Value) -> Result<Value> {
    let (mut encoder, mut written) = (GzEncoder::new(Vec::new(), Compression::default()), Ok(()));
    in_chunks(vm, data, |chunk| {
        if written.is_ok() {
            written = encoder.write_all(chunk);
        }
    })?;
    let compressed = written.and_then(|()| encoder.finish());
    vm.heap.bytes(compressed.map_err(|cause| Error::io("cannot compress", &cause))?)
}

/// `codec.gzip>`
fn expand(vm: &mut Vm, data: Value) -> Result<Value> {
    let compressed = data.expect::<Bytes>("bytes")?.contents();
    let damaged = |cause| Error::new(ErrorKind::Range, format!("the bytes are not gzip: {cause}"));
    let (mut decoder, mut expanded) = (MultiGzDecoder::new(&*compressed), Vec::new());
    while (&mut decoder).take(CHUNK as u64).read_to_end(&mut expanded).map_err(damaged)? > 0 {
        vm.heap.admit(expanded.len())?;
        vm.signals.check()?;
    }
    vm.heap.bytes(expanded)
}

fn malformed(text: Gc<Text>, format: &str, why: impl std::fmt::Display) -> Error {
    let shown = Value::Text(text).brief(60);
    Error::new(ErrorKind::Range, format!("{shown} is not {format}: {why}"))
}
