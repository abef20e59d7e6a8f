//! Node's names for the ways in which a string stands for bytes.

use std::fmt::Write;

use base64::Engine;
use base64::alphabet::URL_SAFE;
use base64::engine::general_purpose::{GeneralPurpose, NO_PAD, STANDARD, URL_SAFE_NO_PAD};

#[derive(Clone, Copy)]
pub enum Encoding {
    Utf8,
    Utf16,
    Latin1,
    Ascii,
    Hex,
    Base64,
    Base64Url,
}

impl Encoding {
    pub fn named(name: &str) -> Option<Self> {
        Some(match name.to_ascii_lowercase().as_str() {
            "utf8" | "utf-8" => Self::Utf8,
            "utf16le" | "utf-16le" | "ucs2" | "ucs-2" => Self::Utf16,
            "latin1" | "binary" => Self::Latin1,
            "ascii" => Self::Ascii,
            "hex" => Self::Hex,
            "base64" => Self::Base64,
            "base64url" => Self::Base64Url,
            _ => return None,
        })
    }

    /// The bytes that `text` stands for, unless some of it stands for none. Node would drop or
    /// change that part without a word.
    pub fn encode(self, text: &str) -> Option<Vec<u8>> {
        match self {
            Self::Utf8 => Some(text.into()),
            Self::Utf16 => Some(text.encode_utf16().flat_map(u16::to_le_bytes).collect()),
            Self::Latin1 | Self::Ascii => text.chars().map(|it| it.try_into().ok()).collect(),
            Self::Hex => from_hex(text),
            Self::Base64 | Self::Base64Url => from_base64(text),
        }
    }

    /// The string that node makes of `bytes`, and whether it stands for all of them.
    pub fn decode(self, bytes: &[u8]) -> (String, bool) {
        match self {
            Self::Utf8 => (String::from_utf8_lossy(bytes).into(), str::from_utf8(bytes).is_ok()),
            Self::Utf16 => {
                let (pairs, odd) = bytes.as_chunks();
                let units: Vec<_> = pairs.iter().copied().map(u16::from_le_bytes).collect();
                let is_whole = odd.is_empty() && String::from_utf16(&units).is_ok();
                (String::from_utf16_lossy(&units), is_whole)
            }
            Self::Latin1 => (bytes.iter().copied().map(char::from).collect(), true),
            Self::Ascii => {
                (bytes.iter().map(|byte| char::from(byte & 0x7F)).collect(), bytes.is_ascii())
            }
            Self::Hex => (to_hex(bytes), true),
            Self::Base64 => (STANDARD.encode(bytes), true),
            Self::Base64Url => (URL_SAFE_NO_PAD.encode(bytes), true),
        }
    }
}

fn to_hex(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(2 * bytes.len());
    bytes.iter().for_each(|byte| _ = write!(text, "{byte:02x}"));
    text
}

fn from_hex(text: &str) -> Option<Vec<u8>> {
    let (pairs, []) = text.as_bytes().as_chunks() else { return None };
    let digit = |it: u8| char::from(it).to_digit(16);
    pairs.iter().map(|&[high, low]| Some((digit(high)? * 16 + digit(low)?) as u8)).collect()
}

/// As in node, either alphabet will do, and padding and white space may be left in or out.
fn from_base64(text: &str) -> Option<Vec<u8>> {
    let digits: String = text.split_ascii_whitespace().collect();
    let digits = digits.trim_end_matches('=').replace('+', "-").replace('/', "_");
    let engine = GeneralPurpose::new(&URL_SAFE, NO_PAD.with_decode_allow_trailing_bits(true));
    engine.decode(digits).ok()
}
