//! Where node breaks the lines of an array or an object, and how it makes columns.

use unicode_width::UnicodeWidthStr;

pub const LINE: usize = 80;
/// Arrays with more items than this may be set in columns.
const FEW: usize = 6;
const MOST_COLUMNS: usize = 12;
/// The comma and the space after an item.
const GAP: usize = 2;

/// The length in UTF-16 units.
pub fn units(text: &str) -> usize {
    text.chars().map(char::len_utf16).sum()
}

/// What goes between a pair of brackets.
pub struct Contents {
    parts: Vec<String>,
    /// The parts are rows, so each needs its own line.
    in_columns: bool,
}

impl Contents {
    pub fn of_object(parts: Vec<String>) -> Self {
        Self { parts, in_columns: false }
    }

    /// `more` tells of the items left out.
    pub fn of_array(
        items: Vec<String>,
        more: Option<String>,
        numeric: bool,
        indent: usize,
    ) -> Self {
        let count = items.len() + usize::from(more.is_some());
        let rows = column_count(&items, count, indent).map(|it| rows(&items, it, numeric));
        let in_columns = rows.is_some();
        Self { parts: rows.unwrap_or(items).into_iter().chain(more).collect(), in_columns }
    }

    pub fn enclose(self, label: &str, opener: &str, closer: &str, indent: usize) -> String {
        let width: usize = self.parts.iter().map(|it| units(it) + GAP).sum();
        let margin = indent + opener.len() + label.len() + 10;
        let fits = width + margin <= LINE && !self.parts.iter().any(|it| it.contains('\n'));
        let label = if label.is_empty() { String::new() } else { format!("{label} ") };
        if fits && !self.in_columns {
            return format!("{label}{opener} {} {closer}", self.parts.join(", "));
        }
        let line = format!("\n{:indent$}", "");
        format!("{label}{opener}{line}  {}{line}{closer}", self.parts.join(&format!(",{line}  ")))
    }
}

/// Aims at a square of text, if the items are short and about equally long.
fn column_count(items: &[String], count: usize, indent: usize) -> Option<usize> {
    let total = items.iter().map(|it| width(it) + GAP).sum::<usize>() as f64;
    let widest = items.iter().map(|it| width(it)).max()?;
    let cell = (widest + GAP) as f64;
    if count <= FEW || (widest + GAP) * 3 + indent >= LINE || (total / cell <= 5.0 && widest > 6) {
        return None;
    }
    let slack = (cell - total / count as f64).sqrt();
    let typical = (cell - 3.0 - slack).max(1.0);
    // A character is about two and a half times as high as it is wide.
    let square = ((2.5 * typical * items.len() as f64).sqrt() / typical).round() as usize;
    Some(square.min((LINE - indent) / (widest + GAP)).min(MOST_COLUMNS)).filter(|&it| it > 1)
}

/// Numbers line up on the right, anything else on the left.
fn rows(items: &[String], columns: usize, numeric: bool) -> Vec<String> {
    let widest = |column| items.iter().skip(column).step_by(columns).map(|it| width(it)).max();
    let widths: Vec<_> = (0..columns).filter_map(widest).collect();
    let row = |items: &[String]| {
        let cell = |(item, room): (&String, &usize)| {
            let padding = " ".repeat(room - width(item));
            if numeric { format!("{padding}{item}, ") } else { format!("{item}, {padding}") }
        };
        let row: String = items.iter().zip(&widths).map(cell).collect();
        row.trim_end().strip_suffix(',').unwrap_or_default().to_owned()
    };
    items.chunks(columns).map(row).collect()
}

fn width(text: &str) -> usize {
    text.split('\n').map(UnicodeWidthStr::width).sum()
}
