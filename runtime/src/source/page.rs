//! The charset that an HTML page declares for itself.

use std::ops::Range;

use super::encoding::{Decoded, decode_text, unify_line_ends};

/// A browser looks no further for the declaration.
const HEAD_BYTES: usize = 1024;

/// Decodes a page that is not UTF-8, if it names its charset in a `<meta>` tag. Pages are
/// written in UTF-8, so the tag is changed to say that.
pub(super) fn decode_declared(bytes: &[u8]) -> Option<Decoded<'static>> {
    let label = declared_charset(bytes).filter(|_| str::from_utf8(bytes).is_err())?;
    let Decoded { text, doubt } = decode_text(bytes, str::from_utf8(&bytes[label]).ok());
    let mut text = unify_line_ends(text).into_owned();
    if let Some(label) = declared_charset(text.as_bytes()) {
        text.replace_range(label, "utf-8");
    }
    Some(Decoded { text: text.into(), doubt })
}

/// Where the name is, in `<meta charset="x">` or `<meta content="text/html; charset=x">`.
fn declared_charset(page: &[u8]) -> Option<Range<usize>> {
    let head = page[..page.len().min(HEAD_BYTES)].to_ascii_lowercase();
    let is_in_label = |byte: &u8| byte.is_ascii_alphanumeric() || b"-_".contains(byte);
    memchr::memmem::find_iter(&head, "<meta").find_map(|start| {
        let tag = head[start..].split(|&byte| byte == b'>').next()?;
        let after = memchr::memmem::find(tag, b"charset")? + "charset".len();
        let value = tag[after..].trim_ascii_start().strip_prefix(b"=")?;
        let label = &value[value.iter().position(is_in_label)?..];
        let from = start + tag.len() - label.len();
        Some(from..from + label.iter().take_while(|byte| is_in_label(byte)).count())
    })
}
