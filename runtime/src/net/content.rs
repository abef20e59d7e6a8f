//! Whether a body is text, and in which charset.
//!
//! Only a body whose type says that it is text is ever converted. Any other is a string only if
//! that string holds exactly its bytes, so a download that is written to a file arrives whole.

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};

use super::{Headers, find_header};
use crate::source::{Decoded, Doubt, decode_text, is_control};
use crate::{Error, ErrorKind, Result};

/// The subtypes outside `text/` that are text, alone or as a suffix, as in `image/svg+xml`.
const TEXT_SUBTYPES: [&str; 6] = ["ecmascript", "javascript", "json", "ndjson", "xml", "yaml"];

/// What a `Content-Type` header says, in lower case.
pub struct ContentType {
    /// Such as `text/html`.
    pub media_type: String,
    pub charset: Option<String>,
}

impl ContentType {
    pub fn of(headers: &Headers) -> Option<Self> {
        let header = find_header(headers, "content-type")?.to_ascii_lowercase();
        // Lines that were repeated have been joined by commas.
        let mut parts = header.split([';', ',']).map(str::trim);
        let media_type = parts.next()?.into();
        let charset =
            parts.find_map(|it| it.strip_prefix("charset=")).map(|it| it.trim_matches('"'));
        Some(Self { media_type, charset: charset.filter(|it| !it.is_empty()).map(String::from) })
    }

    /// A charset proves nothing, since some servers add one to every type.
    fn is_text(&self) -> bool {
        let subtype = self.media_type.rsplit(['/', '+']).next().unwrap_or_default();
        self.media_type.starts_with("text/")
            || TEXT_SUBTYPES.contains(&subtype.trim_start_matches("x-"))
    }
}

/// The text of a body, with its line ends as they were, or `None` if it is not text.
pub fn body_text<'a>(headers: &Headers, body: &'a [u8]) -> Option<Decoded<'a>> {
    let coding = find_header(headers, "content-encoding");
    let is_compressed = coding.is_some_and(|it| !it.eq_ignore_ascii_case("identity"));
    let has_controls = |text: &str| text.bytes().any(is_control);
    let utf8 = str::from_utf8(body).ok();
    match ContentType::of(headers) {
        Some(content_type) if content_type.is_text() && !is_compressed => {
            // Many a server calls whatever it sends text.
            let decoded = decode_text(body, content_type.charset.as_deref());
            let is_binary = decoded.doubt == Some(Doubt::Binary) || has_controls(&decoded.text);
            (utf8.is_some() || !is_binary).then_some(decoded)
        }
        content_type => {
            let text = utf8.filter(|text| !has_controls(text))?;
            let unmarked = text.strip_prefix('\u{FEFF}').filter(|_| content_type.is_none());
            Some(Decoded { text: unmarked.unwrap_or(text).into(), doubt: None })
        }
    }
}

/// The body for a text: UTF-8, unless the headers declare another charset for it.
pub fn text_body(headers: &Headers, text: &str) -> Result<Vec<u8>> {
    let content_type = ContentType::of(headers).filter(ContentType::is_text);
    let Some(charset) = content_type.and_then(|it| it.charset) else { return Ok(text.into()) };
    let refused = |fault: &str| {
        Error::new(ErrorKind::Range, format!("the declared charset `{charset}` {fault}"))
            .hint("declare `utf-8`, or give the content as bytes")
    };
    // `encoding_rs` reads UTF-16, but does not write it.
    let utf16 = |unit: fn(u16) -> [u8; 2]| Ok(text.encode_utf16().flat_map(unit).collect());
    match Encoding::for_label_no_replacement(charset.as_bytes()) {
        Some(encoding) if encoding == UTF_16BE => utf16(u16::to_be_bytes),
        Some(encoding) if encoding == UTF_16LE => utf16(u16::to_le_bytes),
        Some(encoding) => match encoding.encode(text) {
            (bytes, _, false) => Ok(bytes.into_owned()),
            (_, _, true) => Err(refused("lacks a character of the content")),
        },
        None if text.is_ascii() => Ok(text.into()),
        None => Err(refused("is unknown")),
    }
}
