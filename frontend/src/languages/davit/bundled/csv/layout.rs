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
/// What a column of numbers has where one is missing or infinite, in any case.
const PLACEHOLDERS: &[&str] =
    &["-", "?", ".", "na", "n/a", "nan", "nil", "none", "null", "inf", "-inf", "infinity"];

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
    /// The row on line `second` looks as much like the header as the one on line `first`.
    SecondHeader {
        first: usize,
        second: usize,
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
        let preamble = if may_have_title { sample.above_header(separator)? } else { skipped };
        Ok(Layout { separator, preamble })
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
pub fn declared_separator(line: &[u8]) -> Option<u8> {
    let (key, rest) = line.strip_prefix(b"\"").unwrap_or(line).split_at_checked(4)?;
    let (&separator, padding) = rest.split_first()?;
    let is_padding =
        |byte: &u8| *byte == separator || SEPARATORS.contains(byte) || b"\" \r\n".contains(byte);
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
    /// The first row is not split, and nothing shows that it is a title.
    may_be_one_column: bool,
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
            if !is_blank(rest, &fields) {
                let cells = fields.iter().map(|field| field.contents(rest)).collect();
                rows.push(Row { start, follows_blank, cells, is_sound });
            }
            follows_blank = fields.iter().all(|field| is_white(&rest[field.range.clone()]));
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
            // Where commas separate, a column of `a;b` needs no quotes.
            None if best.may_be_one_column && best.separator != b',' => {
                Err(Ambiguity::Separator { line: best.first_line, rivals: [best.separator, b','] })
            }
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
        let first_split = rows.iter().position(is_split)?;
        let starts_table = split[0].follows_blank || heads_numbers(&rows[first_split..]);
        Some(Fit {
            separator,
            is_sound: rows.iter().all(|row| row.is_sound),
            split: split.len(),
            first_line: split[0].line(),
            alike: split.iter().map(like).max()?,
            may_be_one_column: first_split > 0 && !starts_table,
        })
    }

    /// What comes before the header.
    fn above_header(&self, separator: u8) -> Result<Extent, Ambiguity> {
        let rows = self.rows(separator);
        let titles = count_titles(&rows)?;
        let table: Vec<_> = rows[titles..].iter().filter(|row| row.filled_width() > 0).collect();
        if let Some(second) = second_header(&table) {
            return Err(Ambiguity::SecondHeader { first: table[0].line(), second: second.line() });
        }
        Ok(if titles > 0 { rows[titles].start } else { self.start })
    }
}

/// The rows of a title fill one cell each, and are followed by what is plainly a header.
fn count_titles(rows: &[Row]) -> Result<usize, Ambiguity> {
    let titles = rows.iter().take_while(|row| row.filled_width() <= 1).count();
    let [header, below @ ..] = &rows[titles..] else { return Ok(0) };
    if titles == 0 || !header.is_sound {
        return Ok(0);
    }
    // One column of text with a comma in it is wide enough to pass for two.
    let is_prose = header.cells.iter().any(|cell| cell.starts_with(b" "));
    let is_header = below.first().is_some_and(|first| {
        let is_wide = header.has_only_names() && header.filled_width() > 2;
        let stands_out = header.follows_blank || is_wide;
        first.cells.len() == header.cells.len()
            && (heads_numbers(&rows[titles..]) || (stands_out && (first.has_number() || !is_prose)))
    });
    if is_header {
        return Ok(titles);
    }
    Err(Ambiguity::Header { narrow: rows[0].line(), wide: header.line() })
}

/// Whether the first row has only names, and the second a number.
fn heads_numbers(rows: &[Row]) -> bool {
    matches!(rows, [header, first, ..] if header.has_only_names() && first.has_number())
}

/// A row that may be the header, if the first of `table` is a title or a note as wide as the
/// others. It comes next, or after the first blank row.
fn second_header<'a>(table: &[&'a Row<'a>]) -> Option<&'a Row<'a>> {
    let after_blank = (1..table.len()).find(|&at| table[at].follows_blank);
    let is_header = |&at: &usize| {
        let Some([row, below @ ..]) = table.get(at..) else { return false };
        // Some files have a blank line after every row.
        let is_set_apart = row.follows_blank && below.first().is_some_and(|it| !it.follows_blank);
        let follows_title = at == 1 && (table[0].filled_width() == 1 || table[0].has_number());
        (follows_title && is_set_apart && row.has_only_names()) || row.labels_numbers(below)
    };
    [1].into_iter().chain(after_blank).find(is_header).map(|at| table[at])
}

impl Row<'_> {
    fn line(&self) -> usize {
        self.start.lines + 1
    }

    /// Without the empty cells at its end.
    fn filled_width(&self) -> usize {
        self.cells.iter().rposition(|cell| !is_white(cell)).map_or(0, |last| last + 1)
    }

    fn has_number(&self) -> bool {
        self.cells.iter().any(|cell| is_numeric(cell))
    }

    fn has_only_names(&self) -> bool {
        self.cells[..self.filled_width()].iter().all(|cell| is_name(cell))
    }

    /// Whether it has no number, but a name above a column of two or more.
    fn labels_numbers(&self, below: &[&Row]) -> bool {
        let has_only_numbers = |column: usize| {
            let cells = below.iter().filter_map(|row| row.cells.get(column));
            let (numbers, others): (Vec<_>, Vec<_>) = cells.partition(|cell| is_numeric(cell));
            numbers.len() >= 2 && !others.iter().any(|cell| is_name(cell))
        };
        let mut cells = self.cells.iter().enumerate();
        !self.has_number() && cells.any(|(column, cell)| is_name(cell) && has_only_numbers(column))
    }
}

/// Whether it starts as a number, an amount or a date does.
fn is_numeric(cell: &[u8]) -> bool {
    let text = String::from_utf8_lossy(cell);
    text.chars().find(|it| it.is_alphanumeric()).is_some_and(char::is_numeric)
}

/// A spreadsheet's errors, such as `#N/A`, are no names.
fn is_name(cell: &[u8]) -> bool {
    let cell = cell.trim_ascii();
    let is_placeholder = PLACEHOLDERS.iter().any(|it| cell.eq_ignore_ascii_case(it.as_bytes()));
    let is_error = matches!(cell, [b'#', .., b'!' | b'?'] | b"#N/A");
    !(cell.is_empty() || is_numeric(cell) || is_placeholder || is_error)
}

/// Whether a bare field holds what would start a quoted one with another separator.
fn hides_quoted(bytes: &[u8], field: &Field) -> bool {
    let opens = |pair: &[u8]| SEPARATORS.contains(&pair[0]) && pair[1] == b'"';
    !field.is_quoted && bytes[field.range.clone()].windows(2).any(opens)
}
