//! Text as editors and other systems save it, brought to one form.

/// What Windows-1252 puts at 0x80 to 0x9F, where Latin-1 has control codes.
const WINDOWS_1252: [char; 32] = [
    '€', '\u{81}', '‚', 'ƒ', '„', '…', '†', '‡', 'ˆ', '‰', 'Š', '‹', 'Œ', '\u{8D}', 'Ž', '\u{8F}',
    '\u{90}', '‘', '’', '“', '”', '•', '–', '—', '˜', '™', 'š', '›', 'œ', '\u{9D}', 'ž', 'Ÿ',
];

/// The text of a whole file, without a byte-order mark and with `\n` ending each line.
///
/// It is UTF-8 unless a mark, or a zero beside each of the first two characters, says
/// UTF-16 or UTF-32. A byte that is not UTF-8 is read as Latin-1, as Windows extends it.
pub fn decode(bytes: &[u8]) -> String {
    let text = match bytes {
        [0xEF, 0xBB, 0xBF, rest @ ..] => from_utf8(rest),
        [0xFF, 0xFE, 0, 0, rest @ ..] => from_utf32(rest, u32::from_le_bytes),
        [0, 0, 0xFE, 0xFF, rest @ ..] => from_utf32(rest, u32::from_be_bytes),
        [0xFF, 0xFE, rest @ ..] => from_utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => from_utf16(rest, u16::from_be_bytes),
        [1..=255, 0, 1..=255, 0, ..] => from_utf16(bytes, u16::from_le_bytes),
        [0, 1..=255, 0, 1..=255, ..] => from_utf16(bytes, u16::from_be_bytes),
        _ => from_utf8(bytes),
    };
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text }
}

fn from_utf8(bytes: &[u8]) -> String {
    if let Ok(text) = str::from_utf8(bytes) {
        return text.into();
    }
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().map(|&byte| match byte {
            0x80..0xA0 => WINDOWS_1252[usize::from(byte - 0x80)],
            _ => char::from(byte),
        }));
    }
    text
}

fn from_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> String {
    let (units, rest) = bytes.as_chunks();
    collect(char::decode_utf16(units.iter().copied().map(unit)).map(Result::ok), rest)
}

fn from_utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> String {
    let (units, rest) = bytes.as_chunks();
    collect(units.iter().copied().map(unit).map(char::from_u32), rest)
}

/// Marks each broken character, and one cut short by the end of the file.
fn collect(characters: impl Iterator<Item = Option<char>>, rest: &[u8]) -> String {
    let cut = rest.first().map(|_| None);
    characters.chain(cut).map(|it| it.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
}

#[cfg(test)]
mod tests {
    use super::decode;

    const TEXT: &str = "'é𝄞' .\n1 .\n";

    #[test]
    fn every_unicode_form_gives_the_same_text() {
        let marked = format!("\u{FEFF}{TEXT}");
        for text in [TEXT, &marked] {
            assert_eq!(decode(text.as_bytes()), TEXT);
            for bytes in [u16::to_le_bytes, u16::to_be_bytes] {
                assert_eq!(decode(&text.encode_utf16().flat_map(bytes).collect::<Vec<_>>()), TEXT);
            }
        }
        for bytes in [u32::to_le_bytes, u32::to_be_bytes] {
            let file: Vec<_> = marked.chars().map(u32::from).flat_map(bytes).collect();
            assert_eq!(decode(&file), TEXT);
        }
    }

    #[test]
    fn every_line_end_becomes_a_line_feed() {
        assert_eq!(decode(b"a\r\nb\rc\n\r\rd"), "a\nb\nc\n\n\nd");
    }

    #[test]
    fn a_stray_byte_is_latin_1_and_leaves_its_neighbours_alone() {
        assert_eq!(decode(b"caf\xE9 \x93x\x94 caf\xC3\xA9"), "café “x” café");
    }

    #[test]
    fn broken_utf_16_is_marked() {
        assert_eq!(decode(b"\xFF\xFEa\0\0\xD8b\0c"), "a\u{FFFD}b\u{FFFD}");
        assert_eq!(decode(b""), "");
    }
}
