//! Search paths: lists of folders in which a file is looked for.
//!
//! A program knows a path by an address, which may be that of any variable. The folders are kept
//! outside the data space.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use davit_runtime::source::text_to_os;
use davit_runtime::{Result, Trace, Vm, fixed, serializable};

use super::constant;
use crate::forth_words;
use crate::languages::forth::primitives::exceptions::result_of;
use crate::languages::forth::primitives::layout::SEARCH_PATH;
use crate::languages::forth::primitives::printing::print;
use crate::languages::forth::primitives::streams::{Disk, Stream, streams};
use crate::languages::forth::primitives::{Examples, allocator, files, text};
use crate::languages::forth::{input, session};

const SOURCES: Examples = &[("fpath path+ /dev  require null  .fpath", ". /dev")];
const OWN: Examples = &[(
    "create p 80 path-allot  p path= /a|/b  p .path  p clear-path  s\" /c\" p also-path  p .path",
    "/a /b /c",
)];
const OPEN: Examples = &[(
    r#"variable p  p path+ /dev  s" null" p open-path-file . type space close-file ."#,
    "0 /dev/null 0",
)];

forth_words! { "Search paths":
    "fpath" "( -- path )" "The folders in which files to include are looked for." SOURCES
        .ops(constant!(SEARCH_PATH));
    ".fpath" "( -- )" "Prints them." SOURCES .source("fpath .path");
    "path-allot" "( u -- )" "Reserves an empty path in the dictionary. It may outgrow u bytes." OWN
        .source("here clear-path 16 + allot");
    "clear-path" "( path -- )" "Empties a path." OWN
        .does(fixed!(|vm, path: i64| _ = session(vm).paths.0.remove(&path)));
    "also-path" "( addr u path -- )"
        "Adds a folder. `.` is that of the file being read, and `~+` the working folder." OWN
        .does(fixed!(|vm, address: i64, length: i64, path: i64| {
            add_folder(vm, path, text(vm, address, length)?.into())
        }));
    "path+" "( path \"folder\" -- )" "Likewise, with the name from the input." SOURCES
        .source("parse-name rot also-path");
    "path=" "( path \"folder|folder\" -- )" "Replaces all the folders." OWN
        .source("dup clear-path >r parse-name begin dup while 2dup 124 scan 2swap 2 pick - r@ \
                 also-path dup 0<> negate /string repeat 2drop rdrop");
    ".path" "( path -- )" "Prints the folders." OWN .does(fixed!(print_path));
    "open-path-file" "( addr u path -- file addr' u' 0 | ior )"
        "Opens the first file of that name along a path, for reading, and gives its whole name."
        OPEN
        .on_stack(open_along_path);
    "open-fpath-file" "( addr u -- file addr' u' 0 | ior )" "Likewise along `fpath`."
        [r#"s" no such" open-fpath-file ."# => "-514"]
        .source("fpath open-path-file");
    "file>path" "( addr u path -- addr' u' )" "The whole name alone. Throws if there is none."
        [r#"variable p  p path+ /dev  s" null" p file>path type"# => "/dev/null"]
        .source("open-path-file throw rot close-file throw");
    "file>fpath" "( addr u -- addr' u' )" "Likewise along `fpath`."
        [r#"s" /dev/null" file>fpath type"# => "/dev/null"]
        .source("fpath file>path");
}

/// The folders of each path, as the program spelt them.
#[derive(Default, Trace)]
pub struct Paths(BTreeMap<i64, Vec<PathBuf>>);

serializable!(Paths(folders));

impl Paths {
    fn folders(&self, path: i64) -> &[PathBuf] {
        self.0.get(&path).map_or(&[], Vec::as_slice)
    }

    pub fn weight(&self) -> usize {
        self.0.values().flatten().map(weight_of).sum()
    }
}

fn weight_of(folder: &PathBuf) -> usize {
    size_of_val(folder) + folder.as_os_str().len()
}

/// Makes `fpath` the folder of the including file, and then these.
pub fn set_source_folders(vm: &mut Vm, folders: Vec<PathBuf>) {
    let named = folders.into_iter().filter(|folder| !folder.as_os_str().is_empty());
    session(vm).paths.0.insert(SEARCH_PATH, [".".into()].into_iter().chain(named).collect());
}

fn add_folder(vm: &mut Vm, path: i64, folder: PathBuf) {
    vm.heap.charge(weight_of(&folder));
    let folders = session(vm).paths.0.entry(path).or_default();
    if !folders.contains(&folder) {
        folders.push(folder);
    }
}

/// The folder of the file being read, or else the working folder.
pub fn including_folder(vm: &mut Vm) -> PathBuf {
    let file = input::current_file(vm).map(|it| PathBuf::from(text_to_os(&it.source().name)));
    file.as_deref().and_then(Path::parent).unwrap_or("".as_ref()).into()
}

/// Where a file may be, in the order to try. `dot` is the folder that a leading `.` stands for.
pub fn places(vm: &mut Vm, path: i64, name: &Path, dot: &Path) -> Vec<PathBuf> {
    let folders = session(vm).paths.folders(path).to_vec();
    let resolve = |path: &Path| match path.strip_prefix(".") {
        Ok(rest) => dot.join(rest),
        Err(_) => files::expand(vm, path),
    };
    if name.is_absolute() || name.as_os_str().as_encoded_bytes().starts_with(b"~") {
        return vec![resolve(name)];
    }
    let beside = name.starts_with(".").then(|| resolve(name));
    let along = folders.iter().map(|folder| resolve(&folder.join(name)));
    beside.into_iter().chain(along).collect()
}

/// `.path`
fn print_path(vm: &mut Vm, path: i64) -> Result<()> {
    let folders = session(vm).paths.folders(path).iter();
    let text: String = folders.map(|folder| format!("{} ", folder.display())).collect();
    print(vm, text.as_bytes())
}

/// `open-path-file`
fn open_along_path(vm: &mut Vm) -> Result<()> {
    let (path, length, address) = (vm.pop()?, vm.pop()?, vm.pop()?);
    let (files, name, dot) = (vm.host.files()?, text(vm, address, length)?, including_folder(vm));
    let mut failure = std::io::Error::from_raw_os_error(libc::ENOENT);
    for place in places(vm, path, name.as_ref(), &dot) {
        match files.open(&place) {
            Ok(file) => {
                let (address, length) = allocator::keep(vm, place.as_os_str().as_encoded_bytes())?;
                let file = streams(vm).add(Stream::Disk(Disk::new(file, false)));
                return [file, address, length, 0].into_iter().try_for_each(|it| vm.push(it));
            }
            Err(cause) => failure = cause,
        }
    }
    vm.push(result_of(&failure))
}
