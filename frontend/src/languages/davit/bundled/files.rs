//! `files`: reading a file whole, by lines or in pieces.

use davit_runtime::value::Text;
use davit_runtime::{Gc, Primitive, Result, Value, Vm, Vocabulary, fixed};

use super::readers::Reader;
use crate::languages::davit::words::bytes::from_encoding;
use crate::languages::davit::words::collections::count;

const READER: &[(&str, &str)] = &[(
    "import: files  \"P5\\nabc\" 'f' write-file\n\
     'f' files.open val: r  r files.read-line . r 2 files.read . r files.close",
    "P5\n<bytes 61 62>",
)];

pub static WORDS: Vocabulary = Vocabulary {
    title: "Module `files`: reading",
    words: &[
        Primitive::new(
            "files.read-bytes",
            "( path|reader -- bytes )",
            "All the bytes of a file, or all that a reader has left. Wherever a file is read, \
             `'-'` is standard input.",
        )
        .examples(&[("import: files  'é' 'f' write-file  'f' files.read-bytes .", "<bytes C3 A9>")])
        .source(
            "(reader) -> r  begin r (try-rest) dup (pending?) while drop r (await-more) repeat",
        ),
        Primitive::new(
            "files.read-text",
            "( path encoding -- s )",
            "The text of a file in a named encoding, with its line ends as they are.",
        )
        .examples(&[(
            "import: files  [ 228 224 ] >bytes 'f' write-file  'f' 'cp1251' files.read-text .",
            "да",
        )])
        .source("-> encoding (reader) -> r  r files.read-bytes r encoding (decode-file)"),
        Primitive::new(
            "files.each-line",
            "( path|reader q -- ? )",
            "Runs q on each line, without its line break. It holds little more than one line.",
        )
        .examples(&[(
            "import: files  \"a\\r\\nbc\" 'f' write-file  0 'f' { size + } files.each-line .",
            "3",
        )])
        .source("-> q  (reader) q (each-line)"),
        Primitive::new("files.open", "( path -- reader )", "Opens a file, to read it in pieces.")
            .examples(READER)
            .source("nil (open-reader)"),
        Primitive::new(
            "files.open-text",
            "( path encoding -- reader )",
            "Like `files.open`, for text in a named encoding.",
        )
        .examples(&[(
            "import: files  [ 228 224 ] >bytes 'f' write-file\n\
             'f' 'cp1251' files.open-text { . } files.each-line",
            "да",
        )])
        .source("(open-reader)"),
        Primitive::new("files.read-line", "( reader -- s|nil )", "The next line, or `nil`.")
            .examples(READER)
            .source("(read-line)"),
        Primitive::new(
            "files.read",
            "( reader n -- bytes )",
            "The next n bytes; fewer at the end.",
        )
        .examples(READER)
        .source("-> n -> r  begin r n (try-bytes) dup (pending?) while drop r (await-more) repeat"),
        Primitive::new("(try-rest)", "( reader -- bytes|false )", "The rest, if it is there.")
            .does(fixed!(try_rest))
            .hidden(),
        Primitive::new("(try-bytes)", "( reader n -- bytes|false )", "n bytes, if they are there.")
            .does(fixed!(try_bytes))
            .hidden(),
        Primitive::new("(decode-file)", "( bytes reader encoding -- s )", "Names it in an error.")
            .does(fixed!(decode_file))
            .hidden(),
    ],
};

/// `(try-rest)`
fn try_rest(vm: &mut Vm, reader: Value) -> Result<Value> {
    Reader::of(&reader)?.attempt(vm, |vm, incoming| {
        incoming.take_rest().map(|bytes| vm.heap.bytes(bytes)).transpose()
    })
}

/// `(try-bytes)`
fn try_bytes(vm: &mut Vm, reader: Value, len: Value) -> Result<Value> {
    let len = count(len)?;
    Reader::of(&reader)?.attempt(vm, |vm, incoming| {
        incoming.take_bytes(len).map(|bytes| vm.heap.bytes(bytes)).transpose()
    })
}

/// `(decode-file)`
fn decode_file(vm: &mut Vm, bytes: Value, reader: Value, encoding: Gc<Text>) -> Result<Gc<Text>> {
    let name = &Reader::of(&reader)?.name;
    from_encoding(&vm.heap, bytes, &encoding).map_err(|it| it.within(format!("cannot read {name}")))
}
