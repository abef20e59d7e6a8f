//! Writing rows, with quotes only where they are needed to read the same rows back.

use davit_runtime::text::strings::{append, build_text, to_text};
use davit_runtime::value::{List, Map, Text};
use davit_runtime::{Error, ErrorKind, Gc, Heap, Result, Value};

use super::layout::{SEPARATORS, Settings, declared_separator, find_layout};
use super::scan::{is_white, line_len};

/// What makes a spreadsheet take a cell for a formula, in full width too.
const FORMULA_STARTS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];

#[derive(Clone, Copy)]
pub struct Style {
    pub separator: u8,
    pub is_for_spreadsheet: bool,
}

pub fn write_table(heap: &Heap, rows: &List, style: Style) -> Result<Gc<Text>> {
    let write = |is_wary| build_text(heap, |out| Writer { heap, out, style, is_wary }.table(rows));
    if style.is_for_spreadsheet {
        return write(true);
    }
    let text = write(false)?;
    let layout = find_layout(text.as_bytes(), true, Settings::default());
    let is_misread = match layout {
        Some(Ok(layout)) => layout.separator != style.separator,
        _ => true,
    };
    if is_misread && SEPARATORS.contains(&style.separator) { write(true) } else { Ok(text) }
}

struct Writer<'a> {
    heap: &'a Heap,
    out: &'a mut String,
    style: Style,
    /// Whatever could be taken for another separator is quoted too.
    is_wary: bool,
}

impl Writer<'_> {
    fn table(&mut self, rows: &List) -> Result<()> {
        if self.style.is_for_spreadsheet {
            self.out.push('\u{FEFF}');
        }
        let start = self.out.len();
        let header = match rows.get(0) {
            Some(Value::Map(first)) => Some(first),
            _ => None,
        };
        let keys: Vec<_> = header.iter().flat_map(|it| it.iter()).map(|(key, _)| key).collect();
        if header.is_some() {
            self.row(&keys)?;
        }
        for (index, row) in rows.iter().enumerate() {
            let cells = match (row, header) {
                (Value::List(cells), None) => Ok(cells.to_vec()),
                (Value::Map(record), Some(header)) => cells_of(&record, &header, &keys),
                (_, None) => Err(Error::expected("a list", row)),
                (_, Some(_)) => Err(Error::expected("a map", row)),
            };
            self.row(&cells.map_err(|error| error.within(format!("the row at index {index}")))?)?;
        }
        // As the first line, a row such as `sep=x` would choose where the others are split.
        let written = &self.out.as_bytes()[start..];
        if declared_separator(&written[..line_len(written).unwrap_or(0)]).is_some() {
            self.out.insert(start, '\n');
        }
        Ok(())
    }

    fn row(&mut self, cells: &[Value]) -> Result<()> {
        let text_of = |cell| match cell {
            Value::Nil => Ok(self.heap.text("")),
            _ => to_text(self.heap, cell),
        };
        let texts = cells.iter().copied().map(text_of).collect::<Result<Vec<_>>>()?;
        let looks_blank = texts.iter().all(|text| is_white(text.as_bytes()));
        for (index, (cell, text)) in cells.iter().zip(texts).enumerate() {
            if index > 0 {
                self.out.push(self.style.separator.into());
            }
            let is_guarded = self.style.is_for_spreadsheet && could_be_formula(*cell, &text);
            let is_quoted = (index == 0 && looks_blank) || self.needs_quotes(&text);
            self.cell(&text, is_guarded, is_quoted)?;
        }
        append(self.heap, self.out, "\n")
    }

    fn needs_quotes(&self, text: &str) -> bool {
        let is_special = |byte| {
            byte == self.style.separator
                || b"\"\r\n".contains(&byte)
                || (self.is_wary && SEPARATORS.contains(&byte))
        };
        text.bytes().any(is_special) || text.starts_with('\u{FEFF}')
    }

    fn cell(&mut self, text: &str, is_guarded: bool, is_quoted: bool) -> Result<()> {
        let quote = if is_quoted { "\"" } else { "" };
        self.out.push_str(quote);
        if is_guarded {
            self.out.push('\'');
        }
        for part in text.split_inclusive('"') {
            append(self.heap, self.out, part)?;
            if part.ends_with('"') {
                self.out.push('"');
            }
        }
        append(self.heap, self.out, quote)
    }
}

/// A key that the record lacks gives an empty cell, and one that the header lacks an error.
fn cells_of(record: &Map, header: &Map, keys: &[Value]) -> Result<Vec<Value>> {
    if let Some((key, _)) = record.iter().find(|&(key, _)| header.get(key).is_none()) {
        return Err(Error::new(ErrorKind::Range, format!("the first row has no key {key:?}")));
    }
    Ok(keys.iter().map(|&key| record.get(key).unwrap_or(Value::Nil)).collect())
}

fn could_be_formula(cell: Value, text: &str) -> bool {
    let is_plain_number = cell.is_integer() || matches!(cell, Value::Float(it) if it.is_finite());
    let is_ignored = |it: char| it.is_whitespace() || it.is_control() || it == '\u{FEFF}';
    let starts_formula = text.trim_start_matches(is_ignored).starts_with(FORMULA_STARTS);
    // A spreadsheet may obey `sep=x`, and so find a formula in the middle of a later cell.
    let declares_separator = text.get(..4).is_some_and(|it| it.eq_ignore_ascii_case("sep="));
    !is_plain_number && (starts_formula || declares_separator || text.starts_with(['\t', '\r']))
}
