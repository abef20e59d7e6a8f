//! `csv`: tables as people and spreadsheets save them.
//!
//! [`layout`] finds the separator and the header, [`scan`] cuts a row into fields, and [`table`]
//! makes values of them. A string is read through a reader, just as a file is.

mod layout;
mod scan;
mod table;
mod write;

use davit_runtime::value::{Map, Text, items_of};
use davit_runtime::{Error, ErrorKind, Gc, Primitive, Result, Value, Vm, Vocabulary, fixed};

use super::readers::Reader;
use crate::languages::davit::fields::{converted_field, expect_fields, field, required_field};
use crate::languages::davit::words::collections::count;
use layout::{Settings, can_separate};
use table::Table;
use write::{Style, write_table};

const TEXT_NAME: &str = "the CSV text";

pub static WORDS: Vocabulary = Vocabulary {
    title: "Module `csv`",
    words: &[
        Primitive::new(
            "csv.parse",
            "( s|map -- rows )",
            "The rows that are not blank, each a list of strings. A map has the `'text'` or a \
             `'file'`, and may give the `'separator'` and a number of lines to `'skip'`.",
        )
        .examples(&[
            ("import: csv  'a;\"b;c\"' csv.parse .", "[ [ 'a' 'b;c' ] ]"),
            ("import: csv  #[ :text 'a|b' :separator '|' ]# csv.parse .", "[ [ 'a' 'b' ] ]"),
        ])
        .source("'text' (with-key) false (table) (all-rows)"),
        Primitive::new(
            "csv.records",
            "( s|map -- maps )",
            "Like `csv.parse`, but each row below the header is a map from the names in it. A row \
             that does not fit the header is an error.",
        )
        .examples(&[("import: csv  \"x,y\\n1,2\" csv.records .", "[ #[ 'x' '1' 'y' '2' ]# ]")])
        .source("'text' (with-key) true (table) (all-rows)"),
        Primitive::new(
            "csv.each-row",
            "( path|reader|map q -- ? )",
            "Runs q on each row of a file, without holding the others.",
        )
        .examples(&[("import: csv  'a,b' 'f' write-file  'f' { . } csv.each-row", "[ 'a' 'b' ]")])
        .source("-> q  'file' (with-key) false (table) q (each-row)"),
        Primitive::new(
            "csv.each-record",
            "( path|reader|map q -- ? )",
            "Likewise, on each record.",
        )
        .examples(&[(
            "import: csv  \"n\\n1\\n2\" 'f' write-file  0 'f' { 'n' at >num + } csv.each-record .",
            "3",
        )])
        .source("-> q  'file' (with-key) true (table) q (each-row)"),
        Primitive::new(
            "csv.field",
            "( record name -- s )",
            "Like `at`, but a column that is not there is an error.",
        )
        .examples(&[(
            "import: csv  { #[ 'x' '1' ]# 'y' csv.field } { . } catch",
            "there is no column 'y', only [ 'x' ]",
        )])
        .source("2dup at dup nil = if drop (no-column) else nip nip then"),
        Primitive::new(
            "csv.format",
            "( rows|map -- s )",
            "The text of rows that are lists, or of maps below a header of the first one's keys. \
             `nil` is an empty field. A map has the `'rows'` and a `'separator'`.",
        )
        .examples(&[("import: csv  [ [ 1 'a,b' nil ] ] csv.format print", "1,\"a,b\",")])
        .changes_nothing()
        .does(fixed!(|vm, rows: Value| -> Gc<Text> { write(vm, rows, false)? })),
        Primitive::new(
            "csv.sheet",
            "( rows|map -- s )",
            "Like `csv.format`, for a spreadsheet: it starts with a byte-order mark, and a string \
             that could be a formula gets a `'` in front.",
        )
        .examples(&[("import: csv  [ [ '=A1' -5 ] ] csv.sheet 1 skip print", "'=A1,-5")])
        .changes_nothing()
        .does(fixed!(|vm, rows: Value| -> Gc<Text> { write(vm, rows, true)? })),
        Primitive::new("(no-column)", "( record name -- )", "Fails.")
            .does(fixed!(fail_for_column))
            .diverges()
            .hidden(),
        Primitive::new("(with-key)", "( x key -- map )", "The map that a bare source stands for.")
            .source("-> key -> x  x (map?) if x else #[ key x ]# then")
            .hidden(),
        Primitive::new("(table)", "( map has-header -- table )", "Opens a table.")
            .source(
                "-> has-header -> source  source (origin) (reader) source has-header (new-table)",
            )
            .hidden(),
        Primitive::new("(origin)", "( map -- path|reader )", "Where its text comes from.")
            .does(fixed!(origin))
            .hidden(),
        Primitive::new("(new-table)", "( reader map has-header -- table )", "Reads the settings.")
            .does(fixed!(new_table))
            .hidden(),
        Primitive::new("(each-row)", "( table q -- ? )", "Runs q on each row or record.")
            .source(
                "-> q -> table  table (reader-of) -> reader
                 begin table (try-row) dup nil != while
                   dup (pending?) if drop reader (await-more) else q reader (yield-at) then
                 repeat drop",
            )
            .hidden(),
        Primitive::new("(all-rows)", "( table -- list )", "All its rows or records.")
            .source("<list> -> rows  { rows swap add } (each-row)  rows")
            .hidden(),
        Primitive::new("(try-row)", "( table -- x|nil|false )", "The next, if it is there.")
            .does(fixed!(|vm, table: Value| -> Value {
                table.expect::<Table>("a table")?.try_next(vm)?
            }))
            .changes_nothing()
            .hidden(),
        Primitive::new("(reader-of)", "( table -- reader )", "What it reads from.")
            .does(fixed!(|_, table: Value| -> Value { table.expect::<Table>("a table")?.reader }))
            .hidden(),
    ],
};

/// `(no-column)`
fn fail_for_column(vm: &mut Vm, record: Gc<Map>, name: Value) -> Result<()> {
    let names = Value::List(record.to_list(&vm.heap, |key, _| key)?).brief(Error::BRIEF_BYTES);
    Err(Error::new(ErrorKind::Index, format!("there is no column {name:?}, only {names}")))
}

/// `(origin)`
fn origin(vm: &mut Vm, source: Gc<Map>) -> Result<Value> {
    expect_fields(&source, "a source of CSV", &["text", "file", "separator", "skip"])?;
    match (field(&source, "text"), field(&source, "file")) {
        (Some(reader), None) if Reader::of(&reader).is_ok() => Ok(reader),
        (Some(text), None) => Reader::of_data(vm, TEXT_NAME, text),
        (None, Some(file)) => Ok(file),
        _ => Err(Error::other("a source of CSV needs either `text` or `file`")),
    }
}

/// `(new-table)`
fn new_table(vm: &mut Vm, reader: Value, source: Gc<Map>, has_header: bool) -> Result<Value> {
    let settings = Settings {
        separator: converted_field(&source, "separator", separator_of)?,
        skip: converted_field(&source, "skip", count)?,
        has_header,
    };
    let is_string = matches!(field(&source, "text"), Some(Value::Text(_)));
    Ok(vm.heap.object(Table::new(reader, settings, is_string)))
}

fn separator_of(value: Value) -> Result<u8> {
    match value {
        Value::Text(text)
            if let &[byte] = text.as_bytes()
                && can_separate(byte) =>
        {
            Ok(byte)
        }
        _ => Err(Error::expected("one ASCII character, but no quote or line end", value)),
    }
}

/// `csv.format` and `csv.sheet`
fn write(vm: &Vm, table: Value, is_for_spreadsheet: bool) -> Result<Gc<Text>> {
    let (rows, separator) = match table {
        Value::Map(table) => {
            expect_fields(&table, "a table to write", &["rows", "separator"])
                .map_err(|error| error.hint("`{ } map` makes rows of the entries of a map"))?;
            let rows = required_field(&table, "the table to write", "rows")?;
            (rows, converted_field(&table, "separator", separator_of)?)
        }
        _ => (table, None),
    };
    let style = Style { separator: separator.unwrap_or(b','), is_for_spreadsheet };
    write_table(&vm.heap, &*items_of(&vm.heap, rows)?, style)
}
