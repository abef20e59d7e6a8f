//! What the start of a table tells of its separator, and of where its header is.
//!
//! Only a *sample* of its first lines is looked at, however much has arrived, so that a file, a
//! pipe and a string give the same. What the sample leaves in doubt is an error.

use std::borrow::Cow;
use std::cmp::Reverse;

use super::scan::{Extent, Fault, Field, Scanned, is_blank, is_white, line_len, scan_row};

pub const SEPARATORS: [u8; 3] = *b",;\t";
/// Lines that are not blank.
const SAMPLE_LINES: usize = 100;

/// What the program has said of a table.
#[derive(Clone, Copy, Default)]
pub struct Settings {
    pub separator: Option<u8>,
    /// The lines before the first row.
    pub skip: Option<usize>,
    pub has_header: bool,
}

pub struct Layout {
    pub separator: u8,
    /// What comes before the first row, or before the header.
    pub preamble: Extent,
}

/// Lines count from 1.
pub enum Ambiguity {
    Separator {
        line: usize,
        rivals: [u8; 2],
    },
    /// The row on line `narrow` has one field, and may be a title or the header.
    Header {
        narrow: usize,
        wide: usize,
    },
}

/// `None` until the sample has arrived.
pub fn find_layout(
    bytes: &[u8],
    is_whole: bool,
    settings: Settings,
) -> Option<Result<Layout, Ambiguity>> {
    let declared = declared_separator(&bytes[..skip_lines(bytes, is_whole, 1, |_| true)?.len]);
    let skip = settings.skip.unwrap_or(0).max(declared.is_some().into());
    let skipped = skip_lines(bytes, is_whole, skip, |_| true)?;
    let rest = &bytes[skipped.len..];
    let sample_len = skip_lines(rest, is_whole, SAMPLE_LINES, |line| !is_white(line))?.len;
    let sample = Sample { bytes: &rest[..sample_len], start: skipped };
    let separator = settings.separator.or(declared).map_or_else(|| sample.separator(), Ok);
    Some(separator.and_then(|separator| {
        let may_have_title = settings.has_header && settings.skip.is_none();
        let header = if may_have_title { sample.header_below_title(separator)? } else { None };
        Ok(Layout { separator, preamble: header.unwrap_or(skipped) })
    }))
}

/// The lines up to the last of `count` that `counts`. `None` until they have arrived.
fn skip_lines(
    bytes: &[u8],
    is_whole: bool,
    mut count: usize,
    counts: fn(&[u8]) -> bool,
) -> Option<Extent> {
    let mut skipped = Extent { len: 0, lines: 0 };
    while count > 0 && skipped.len < bytes.len() {
        let rest = &bytes[skipped.len..];
        let len = line_len(rest).unwrap_or(rest.len());
        count -= usize::from(counts(&rest[..len]));
        skipped = Extent { len: skipped.len + len, lines: skipped.lines + 1 };
    }
    // The last line that has arrived may lack its end, or the second half of it.
    (is_whole || skipped.len < bytes.len()).then_some(skipped)
}

/// Excel's `sep=;`, which a spreadsheet may have quoted or padded.
fn declared_separator(line: &[u8]) -> Option<u8> {
    let (key, rest) = line.strip_prefix(b"\"").unwrap_or(line).split_at_checked(4)?;
    let (&separator, padding) = rest.split_first()?;
    let is_padding = |byte: &u8| *byte == separator || b"\"\r\n".contains(byte);
    let is_declaration = key.eq_ignore_ascii_case(b"sep=") && padding.iter().all(is_padding);
    (is_declaration && can_separate(separator)).then_some(separator)
}

pub fn can_separate(byte: u8) -> bool {
    byte.is_ascii() && !b"\"\r\n".contains(&byte)
}

struct Sample<'a> {
    bytes: &'a [u8],
    /// What comes before it.
    start: Extent,
}

/// A row of the sample that is not blank.
struct Row<'a> {
    /// What comes before it.
    start: Extent,
    follows_blank: bool,
    cells: Vec<Cow<'a, [u8]>>,
    /// Its quotes make sense with this separator.
    is_sound: bool,
}

/// How well a separator suits the sample.
struct Fit {
    separator: u8,
    is_sound: bool,
    /// How many rows it splits, the line of the first, and how many have the commonest width.
    split: usize,
    first_line: usize,
    alike: usize,
}

impl<'a> Sample<'a> {
    fn rows(&self, separator: u8) -> Vec<Row<'a>> {
        let (mut rows, mut fields) = (Vec::new(), Vec::new());
        let (mut rest, mut start, mut follows_blank) = (self.bytes, self.start, false);
        loop {
            let (extent, is_sound) = match scan_row(rest, true, separator, &mut fields) {
                Scanned::Row(extent) => (extent, !fields.iter().any(|it| hides_quoted(rest, it))),
                Scanned::Faulty(Fault::TextAfterQuote { .. }, Extent { len, lines }) => {
                    let to_line_end = line_len(&rest[len..]).unwrap_or(rest.len() - len);
                    (Extent { len: len + to_line_end, lines: lines + 1 }, false)
                }
                // The sample may end within quotes.
                _ => return rows,
            };
            let is_blank = is_blank(rest, &fields);
            if !is_blank {
                let cells = fields.iter().map(|field| field.contents(rest)).collect();
                rows.push(Row { start, follows_blank, cells, is_sound });
            }
            follows_blank = is_blank;
            rest = &rest[extent.len..];
            start = Extent { len: start.len + extent.len, lines: start.lines + extent.lines };
        }
    }

    /// The one that splits the most rows, and the most into equally many fields.
    fn separator(&self) -> Result<u8, Ambiguity> {
        let is_present = |separator: &u8| self.bytes.contains(separator);
        let mut fits: Vec<_> =
            SEPARATORS.into_iter().filter(is_present).filter_map(|it| self.fit(it)).collect();
        if fits.iter().any(|fit| fit.is_sound) {
            fits.retain(|fit| fit.is_sound);
        }
        fits.sort_by_key(|fit| Reverse((fit.split, fit.alike)));
        let Some((best, others)) = fits.split_first() else { return Ok(b',') };
        let is_rival =
            |it: &&Fit| it.alike > best.alike || (it.split, it.alike) == (best.split, best.alike);
        match others.iter().find(is_rival) {
            None => Ok(best.separator),
            Some(rival) => Err(Ambiguity::Separator {
                line: best.first_line.max(rival.first_line),
                rivals: [best.separator, rival.separator],
            }),
        }
    }

    /// `None` unless it splits the first row, or two in a row.
    fn fit(&self, separator: u8) -> Option<Fit> {
        let rows = self.rows(separator);
        let is_split = |row: &Row| row.cells.len() > 1;
        if !is_split(rows.first()?) && !rows.windows(2).any(|pair| pair.iter().all(is_split)) {
            return None;
        }
        let split: Vec<_> = rows.iter().filter(|row| is_split(row)).collect();
        let like = |row: &&Row| split.iter().filter(|it| it.cells.len() == row.cells.len()).count();
        Some(Fit {
            separator,
            is_sound: rows.iter().all(|row| row.is_sound),
            split: split.len(),
            first_line: split.first()?.line(),
            alike: split.iter().map(like).max()?,
        })
    }

    /// What comes before the header, if the first rows are a title: they fill one cell each.
    fn header_below_title(&self, separator: u8) -> Result<Option<Extent>, Ambiguity> {
        let rows = self.rows(separator);
        let titles = rows.iter().take_while(|row| row.filled_width() <= 1).count();
        let [header, below @ ..] = &rows[titles..] else { return Ok(None) };
        if titles == 0 || !header.is_sound {
            return Ok(None);
        }
        let starts_with_digit = |cell: &Cow<[u8]>| cell.first().is_some_and(u8::is_ascii_digit);
        let is_name = |cell: &Cow<[u8]>| cell.first() > Some(&b' ') && !starts_with_digit(cell);
        let is_header = below.first().is_some_and(|first| {
            // One column of text with a comma in it is wide enough to pass for two.
            let stands_out = header.filled_width() > 2 || first.cells.iter().any(starts_with_digit);
            let has_names = header.cells[..header.filled_width()].iter().all(is_name);
            first.cells.len() == header.cells.len()
                && (header.follows_blank || (has_names && stands_out))
        });
        if is_header {
            return Ok(Some(header.start));
        }
        Err(Ambiguity::Header { narrow: rows[0].line(), wide: header.line() })
    }
}

impl Row<'_> {
    fn line(&self) -> usize {
        self.start.lines + 1
    }

    /// Without the empty cells at its end.
    fn filled_width(&self) -> usize {
        self.cells.iter().rposition(|cell| !is_white(cell)).map_or(0, |last| last + 1)
    }
}

/// Whether a bare field holds what would start a quoted one with another separator.
fn hides_quoted(bytes: &[u8], field: &Field) -> bool {
    let opens = |pair: &[u8]| SEPARATORS.contains(&pair[0]) && pair[1] == b'"';
    !field.is_quoted && bytes[field.range.clone()].windows(2).any(opens)
}
