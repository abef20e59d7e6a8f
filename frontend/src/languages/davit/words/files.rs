//! Files and folders.

use std::io::{Read, Write};
use std::path::PathBuf;

use davit_runtime::host::OpenOptions;
use davit_runtime::source::{
    Decoded, Doubt, decode_text, text_from_os, text_to_os, unify_line_ends,
};
use davit_runtime::value::{List, Text};
use davit_runtime::{Error, ErrorKind, Gc, Primitive, Result, Value, Vm, Vocabulary, fixed};

const CHUNK: u64 = 1 << 20;

const FILE: &[(&str, &str)] =
    &[("'a' 'note.txt' write-file  'b' 'note.txt' append-file  'note.txt' read-file .", "ab")];

pub static WORDS: Vocabulary = Vocabulary {
    title: "Files",
    words: &[
        Primitive::new(
            "read-file",
            "( path -- s )",
            "The text of a file, with each line ending in `\\n`. `read-bytes` changes nothing, \
             and also reads what is not text.",
        )
        .examples(FILE)
        .does(fixed!(|vm, path: Gc<Text>| -> Value { read_text(vm, &path)? })),
        Primitive::new("read-bytes", "( path -- bytes )", "The bytes of a file, as they are.")
            .examples(&[("1 3 .. >bytes 'b' write-file  'b' read-bytes .", "<bytes 01 02 03>")])
            .does(fixed!(|vm, path: Gc<Text>| -> Value { vm.heap.bytes(read(vm, &path)?)? })),
        Primitive::new(
            "write-file",
            "( s|bytes path -- )",
            "Makes or replaces a file, with text in UTF-8. If it fails, the old contents stay.",
        )
        .examples(FILE)
        .does(fixed!(|vm, data: Value, path: Gc<Text>| write(vm, data, &path, false)?)),
        Primitive::new(
            "append-file",
            "( s|bytes path -- )",
            "Adds to the end of a file, making it if need be.",
        )
        .examples(FILE)
        .does(fixed!(|vm, data: Value, path: Gc<Text>| write(vm, data, &path, true)?)),
        Primitive::new("list-folder", "( path -- list )", "The names in a folder, sorted.")
            .examples(&[(
                "'' 'note.txt' write-file  '.' list-folder 'note.txt' contains? .",
                "true",
            )])
            .does(fixed!(|vm, path: Gc<Text>| -> Gc<List> { list_folder(vm, &path)? })),
        Primitive::new("file?", "( path -- flag )", "Whether there is a file at the path.")
            .examples(&[("'.' file? .", "false")])
            .does(fixed!(|vm, path: Gc<Text>| -> bool {
                vm.host.files()?.is_file(&os_path(&path))
            })),
        Primitive::new("folder?", "( path -- flag )", "Whether there is a folder at the path.")
            .examples(&[("'.' folder? .", "true")])
            .does(fixed!(|vm, path: Gc<Text>| -> bool {
                vm.host.files()?.is_folder(&os_path(&path))
            })),
    ],
};

pub fn os_path(path: &str) -> PathBuf {
    text_to_os(path).into()
}

fn list_folder(vm: &Vm, path: &str) -> Result<Gc<List>> {
    let names = vm.host.files()?.list(&os_path(path));
    let mut names = names.map_err(|cause| Error::io(format!("cannot list {path}"), &cause))?;
    names.sort();
    vm.heap.list_from(names.iter().map(|name| vm.text(&text_from_os(name))))
}

fn read_text(vm: &mut Vm, path: &str) -> Result<Value> {
    let bytes = read(vm, path)?;
    accept_text(vm, Decoded::taking_over(bytes, |it| decode_text(it, None)), path, "read-bytes")
}

/// The string for all of the data called `name`. Binary data is refused, and any other doubt
/// is a warning. `byte_reader` is the word that would read the same data unchanged.
pub(super) fn accept_text(
    vm: &mut Vm,
    decoded: Decoded,
    name: &str,
    byte_reader: &str,
) -> Result<Value> {
    match &decoded.doubt {
        Some(doubt @ Doubt::Binary) => {
            let error = Error::new(ErrorKind::Io, doubt.describe(name));
            return Err(error.hint(format!("`{byte_reader}` keeps it whole")));
        }
        Some(doubt) => doubt.warn(vm, name, &decoding_hint(byte_reader))?,
        None => {}
    }
    Ok(Value::Text(vm.heap.text_from_string(unify_line_ends(decoded.text).into_owned())))
}

pub(super) fn decoding_hint(byte_reader: &str) -> String {
    format!("use `{byte_reader}`, and give the encoding of text to `decode-text`")
}

/// In chunks, so that limits stop an endless file.
fn read(vm: &Vm, path: &str) -> Result<Vec<u8>> {
    let failed = |cause| Error::io(format!("cannot read {path}"), &cause);
    let mut file = vm.host.files()?.open(&os_path(path)).map_err(failed)?;
    let mut bytes = Vec::new();
    while (&mut file).take(CHUNK).read_to_end(&mut bytes).map_err(failed)? > 0 {
        vm.heap.admit(bytes.len())?;
        vm.signals.check()?;
    }
    Ok(bytes)
}

fn write(vm: &mut Vm, data: Value, name: &str, append: bool) -> Result<()> {
    // The path may lead to standard output.
    vm.output.flush()?;
    let (files, path) = (vm.host.files()?, os_path(name));
    let options = OpenOptions { create: true, append, ..OpenOptions::default() };
    data.with_data(|data| {
        let written = if append {
            files.open_with(&path, options).and_then(|mut file| file.write_all(data))
        } else {
            files.overwrite(&path, options, data).map(drop)
        };
        written.map_err(|cause| Error::io(format!("cannot write {name}"), &cause))
    })
}
