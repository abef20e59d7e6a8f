//! Files and folders.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::path::Path;

use crate::source::decode;
use crate::value::{List, Text};
use crate::vm::Access;
use crate::{Error, Gc, Primitive, Result, Vm, Vocabulary, fixed};

const CHUNK: u64 = 1 << 20;

const FILE: &[(&str, &str)] =
    &[("'a' 'note.txt' write-file  'b' 'note.txt' append-file  'note.txt' read-file .", "ab")];

pub static WORDS: Vocabulary = Vocabulary {
    title: "Files",
    words: &[
        Primitive::new(
            "read-file",
            "( path -- s )",
            "The text of a file, however it was encoded, with each line ending in `\\n`.",
        )
        .examples(FILE)
        .does(fixed!(|vm, path: Gc<Text>| -> Gc<Text> {
            let bytes = read(vm, &path)?;
            vm.heap.text(&decode(&bytes))
        })),
        Primitive::new("write-file", "( s path -- )", "Makes or replaces a file, in UTF-8.")
            .examples(FILE)
            .does(fixed!(|vm, text: Gc<Text>, path: Gc<Text>| write(vm, &text, &path, false)?)),
        Primitive::new(
            "append-file",
            "( s path -- )",
            "Adds text to the end of a file, making it if need be.",
        )
        .examples(FILE)
        .does(fixed!(|vm, text: Gc<Text>, path: Gc<Text>| write(vm, &text, &path, true)?)),
        Primitive::new("list-folder", "( path -- list )", "The names in a folder, sorted.")
            .examples(&[(
                "'' 'note.txt' write-file  '.' list-folder 'note.txt' contains? .",
                "true",
            )])
            .does(fixed!(|vm, path: Gc<Text>| -> Gc<List> {
                let entries = fs::read_dir(reach(vm, &path)?);
                let names = entries.and_then(|it| it.map(|entry| Ok(entry?.file_name())).collect());
                let mut names: Vec<_> = names
                    .map_err(|cause| Error::io(format!("cannot list {}", path.as_str()), &cause))?;
                names.sort();
                vm.heap.list_from(names.iter().map(|name| vm.text(&name.to_string_lossy())))?
            })),
        Primitive::new("file?", "( path -- flag )", "Whether there is a file at the path.")
            .examples(&[("'.' file? .", "false")])
            .does(fixed!(|vm, path: Gc<Text>| -> bool { reach(vm, &path)?.is_file() })),
        Primitive::new("folder?", "( path -- flag )", "Whether there is a folder at the path.")
            .examples(&[("'.' folder? .", "true")])
            .does(fixed!(|vm, path: Gc<Text>| -> bool { reach(vm, &path)?.is_dir() })),
    ],
};

fn reach<'a>(vm: &Vm, path: &'a str) -> Result<&'a Path> {
    vm.permit(Access::Files).map(|()| Path::new(path))
}

/// In chunks, so that limits stop an endless file.
fn read(vm: &Vm, path: &str) -> Result<Vec<u8>> {
    let failed = |cause| Error::io(format!("cannot read {path}"), &cause);
    let (file, mut bytes) = (File::open(reach(vm, path)?).map_err(failed)?, Vec::new());
    while (&file).take(CHUNK).read_to_end(&mut bytes).map_err(failed)? > 0 {
        vm.heap.admit(bytes.len())?;
        vm.signals.check()?;
    }
    Ok(bytes)
}

fn write(vm: &mut Vm, text: &str, path: &str, append: bool) -> Result<()> {
    // The path may lead to standard output.
    vm.output.flush()?;
    let file = File::options()
        .write(true)
        .create(true)
        .append(append)
        .truncate(!append)
        .open(reach(vm, path)?);
    (file.and_then(|mut file| file.write_all(text.as_bytes())))
        .map_err(|cause| Error::io(format!("cannot write {path}"), &cause))
}
