//! Text in another encoding as UTF-8, a piece at a time, and the other way round.

use encoding_rs::{Decoder, EncoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::encoding::{Doubt, encoding_named};
use crate::{Error, ErrorKind, Result};

/// Makes UTF-8 of a stream, whose pieces may end in the middle of a character.
pub struct Transcoder(Decoder);

impl Transcoder {
    /// For the encoding that `label` names. Its own byte-order mark is dropped.
    pub fn named(label: &str) -> Result<Self> {
        Ok(Self(encoding_named(label)?.new_decoder_with_bom_removal()))
    }

    /// For a stream that starts with the mark of UTF-16, and with enough to rule out UTF-32.
    pub fn for_mark(start: &[u8]) -> Option<Self> {
        let is_utf32 = start.starts_with(&[0xFF, 0xFE, 0, 0]);
        let (encoding, _) = Encoding::for_bom(start.get(..4)?)?;
        (encoding != UTF_8 && !is_utf32).then(|| Self(encoding.new_decoder_with_bom_removal()))
    }

    /// Nothing may follow the last piece.
    pub fn transcode(&mut self, piece: &[u8], is_last: bool) -> (String, Option<Doubt>) {
        let room = self.0.max_utf8_buffer_length(piece.len());
        let mut text = String::with_capacity(room.unwrap_or(0));
        let (_, _, is_malformed) = self.0.decode_to_string(piece, &mut text, is_last);
        (text, is_malformed.then(|| Doubt::Malformed { encoding: self.0.encoding().name() }))
    }
}

/// Encodes in the encoding that `label` names, or fails. UTF-16 gets a byte-order mark.
pub fn encode_as(text: &str, label: &str) -> Result<Vec<u8>> {
    let encoding = encoding_named(label)?;
    // The web never writes UTF-16, so `encoding_rs` cannot.
    if encoding == UTF_16LE || encoding == UTF_16BE {
        let bytes_of = if encoding == UTF_16LE { u16::to_le_bytes } else { u16::to_be_bytes };
        let unmarked = text.strip_prefix('\u{FEFF}').unwrap_or(text);
        return Ok([0xFEFF]
            .into_iter()
            .chain(unmarked.encode_utf16())
            .flat_map(bytes_of)
            .collect());
    }
    let mut encoder = encoding.new_encoder();
    let room = encoder.max_buffer_length_from_utf8_without_replacement(text.len());
    let mut bytes = Vec::with_capacity(room.unwrap_or(0));
    match encoder.encode_from_utf8_to_vec_without_replacement(text, &mut bytes, true) {
        (EncoderResult::Unmappable(character), _) => {
            let message = format!("{} has no character {character:?}", encoding.name());
            Err(Error::new(ErrorKind::Range, message))
        }
        _ => Ok(bytes),
    }
}
