//! `files`: what is in a folder, and changing that.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use davit_runtime::host::{Files, Metadata};
use davit_runtime::source::text_from_os;
use davit_runtime::value::{List, Text};
use davit_runtime::vm::{Persistence, State};
use davit_runtime::{Error, Gc, Primitive, Result, Trace, Value, Vm, Vocabulary, fixed};

use crate::languages::davit::fields::record;
use crate::languages::davit::words::files::os_path;

/// The permissions of a new folder, before the umask.
const FOR_ANYONE: u32 = 0o777;
const FOR_THE_OWNER: u32 = 0o700;

const TREE: &[(&str, &str)] = &[(
    "import: files  'top/sub' files.make-folder  '' 'top/sub/a' write-file\n\
     'top/sub/a' 'top/b' files.rename  'top/sub' files.delete  'top' files.walk .\n\
     'top' files.delete-all",
    "[ 'top/b' ]",
)];

pub static WORDS: Vocabulary = Vocabulary {
    title: "Module `files`: folders",
    words: &[
        Primitive::new(
            "files.info",
            "( path -- map|nil )",
            "The `'size'`, the time `'modified'` and the `'kind'` of what a path leads to: \
             `'file'`, `'folder'` or `'other'`. `'link'` is what a symbolic link holds, or `nil`.",
        )
        .examples(&[(
            "import: files  '.' files.info 'kind' at . 'nothing' files.info .",
            "folder\nnil",
        )])
        .does(fixed!(info)),
        Primitive::new(
            "files.walk",
            "( path -- list )",
            "The sorted paths of all the files in and below a folder. Links in it are left out.",
        )
        .examples(TREE)
        .does(fixed!(walk)),
        Primitive::new(
            "files.make-folder",
            "( path -- )",
            "Makes a folder and those above it, as far as they are missing.",
        )
        .examples(TREE)
        .does(fixed!(make_folder)),
        Primitive::new(
            "files.rename",
            "( from to -- )",
            "Moves a file or a folder within its file system, replacing any file at `to`.",
        )
        .examples(TREE)
        .does(fixed!(rename)),
        Primitive::new("files.delete", "( path -- )", "Deletes a file, a link or an empty folder.")
            .examples(TREE)
            .does(fixed!(|vm, path: Gc<Text>| delete(&*vm.host.files()?, &os_path(&path))?)),
        Primitive::new(
            "files.delete-all",
            "( path -- )",
            "Deletes a folder with all that is in it, if it is there. It follows no link.",
        )
        .examples(TREE)
        .does(fixed!(delete_all)),
        Primitive::new(
            "files.with-temp-folder",
            "( q -- ? )",
            "Runs q on the path of a new, private folder, and then deletes that, however q ends.",
        )
        .examples(&[(
            "import: files  { dup folder? . } files.with-temp-folder folder? .",
            "true\nfalse",
        )])
        .source("-> q  (temp-folder) -> path  { path q yield } { path (end-temp-folder) } finally"),
        Primitive::new("(temp-folder)", "( -- path )", "Makes a folder with a random name.")
            .does(fixed!(make_temporary_folder))
            .hidden(),
        Primitive::new("(end-temp-folder)", "( path -- )", "Deletes it, and forgets it.")
            .does(fixed!(end_temporary_folder))
            .hidden(),
    ],
};

/// Those in use, since `finally` does not run after Ctrl-C, a limit or `quit`.
#[derive(Default, Trace)]
#[trace(plain)]
struct TemporaryFolders(Vec<(Arc<dyn Files>, PathBuf)>);

impl State for TemporaryFolders {
    fn persistence(&self) -> Persistence {
        Persistence::Transient
    }

    fn abandon(&mut self) {
        for (files, folder) in self.0.drain(..) {
            // The run has failed already, and that error matters more.
            _ = delete_tree(&*files, &folder, &|_| Ok(()));
        }
    }
}

/// `files.info`
fn info(vm: &mut Vm, path: Gc<Text>) -> Result<Value> {
    let (files, path) = (vm.host.files()?, os_path(&path));
    let Metadata { is_file, is_folder, len, modified, .. } = match files.metadata(&path) {
        Err(cause) if is_absent(&cause) => return Ok(Value::Nil),
        metadata => metadata.map_err(failure("inspect", &path))?,
    };
    let kind = match (is_file, is_folder) {
        (true, _) => "file",
        (_, true) => "folder",
        _ => "other",
    };
    let entries = [
        ("size", Value::from_unsigned(len)),
        ("kind", vm.text(kind)),
        ("modified", Value::Int(modified)),
        ("link", files.read_link(&path).map_or(Value::Nil, |target| path_value(vm, &target))),
    ];
    record(&vm.heap, entries).map(Value::Map)
}

/// `files.walk`
fn walk(vm: &mut Vm, root: Gc<Text>) -> Result<Gc<List>> {
    let (files, root) = (vm.host.files()?, os_path(&root));
    let check = |bytes| check_limits(vm, bytes);
    let mut paths =
        if files.is_file(&root) { vec![root] } else { descendants(&*files, &root, &check)? };
    paths.retain(|path| files.is_file(path) && files.read_link(path).is_none());
    sorted_paths(vm, paths)
}

/// `files.make-folder`
fn make_folder(vm: &mut Vm, path: Gc<Text>) -> Result<()> {
    let (files, path) = (vm.host.files()?, os_path(&path));
    let is_missing = |folder: &&Path| !folder.as_os_str().is_empty() && !files.is_folder(folder);
    let mut missing: Vec<_> = path.ancestors().skip(1).take_while(is_missing).collect();
    missing.reverse();
    for folder in missing.into_iter().chain([&*path]) {
        match files.make_folder(folder, FOR_ANYONE) {
            Err(_) if files.is_folder(folder) => {}
            made => made.map_err(failure("make the folder", folder))?,
        }
    }
    Ok(())
}

/// `files.rename`
fn rename(vm: &mut Vm, from: Gc<Text>, to: Gc<Text>) -> Result<()> {
    vm.host.files()?.rename(&os_path(&from), &os_path(&to)).map_err(|cause| {
        Error::io(format!("cannot rename {} to {}", from.as_str(), to.as_str()), &cause)
    })
}

fn delete(files: &dyn Files, path: &Path) -> Result<()> {
    let is_folder = is_real_folder(files, path);
    let deleted = if is_folder { files.remove_folder(path) } else { files.remove(path) };
    deleted.map_err(failure("delete", path))
}

/// `files.delete-all`
fn delete_all(vm: &mut Vm, path: Gc<Text>) -> Result<()> {
    // With a slash or a dot at its end, the path of a link would mean what the link leads to.
    let (files, root) = (vm.host.files()?, os_path(&path).components().collect::<PathBuf>());
    if root.file_name().is_none() {
        let refusal = io::Error::other("the path does not end in a name");
        return Err(Error::io(format!("cannot delete {:?}", Value::Text(path)), &refusal));
    }
    delete_tree(&*files, &root, &|bytes| check_limits(vm, bytes))
}

fn delete_tree(files: &dyn Files, root: &Path, check: Check) -> Result<()> {
    if is_real_folder(files, root) {
        for path in descendants(files, root, check)?.iter().rev() {
            check(0)?;
            delete(files, path)?;
        }
    } else if files.read_link(root).is_none()
        && files.metadata(root).is_err_and(|it| is_absent(&it))
    {
        return Ok(());
    }
    delete(files, root)
}

/// `(temp-folder)`. Making a folder fails if anything has its name, so nobody can plant one.
fn make_temporary_folder(vm: &mut Vm) -> Result<Value> {
    let files = vm.host.files()?;
    let place = vm.host.environment()?.variable("TMPDIR".as_ref()).filter(|it| !it.is_empty());
    let name = format!("davit-{:016x}", vm.host.clock()?.random_bits());
    let folder = PathBuf::from(place.unwrap_or_else(|| "/tmp".into())).join(name);
    files.make_folder(&folder, FOR_THE_OWNER).map_err(failure("make the folder", &folder))?;
    let path = path_value(vm, &folder);
    vm.state::<TemporaryFolders>().0.push((files, folder));
    Ok(path)
}

/// `(end-temp-folder)`
fn end_temporary_folder(vm: &mut Vm, path: Gc<Text>) -> Result<()> {
    delete_all(vm, path)?;
    vm.state::<TemporaryFolders>().0.retain(|(_, folder)| *folder != os_path(&path));
    Ok(())
}

/// Given the bytes that a walk holds so far, it fails if the walk must stop.
type Check<'a> = &'a dyn Fn(usize) -> Result<()>;

fn check_limits(vm: &Vm, bytes: usize) -> Result<()> {
    vm.heap.admit(bytes)?;
    vm.signals.check()
}

/// All that is below a folder, with each folder before what it holds. No link is followed.
fn descendants(files: &dyn Files, root: &Path, check: Check) -> Result<Vec<PathBuf>> {
    let (mut found, mut unlisted, mut bytes) = (Vec::new(), vec![root.to_owned()], 0);
    while let Some(folder) = unlisted.pop() {
        for name in files.list(&folder).map_err(failure("list", &folder))? {
            let path = folder.join(name);
            bytes += size_of::<PathBuf>() + path.as_os_str().len();
            check(bytes)?;
            if is_real_folder(files, &path) {
                unlisted.push(path.clone());
            }
            found.push(path);
        }
    }
    Ok(found)
}

/// Whether it is a folder, and not a link to one.
pub fn is_real_folder(files: &dyn Files, path: &Path) -> bool {
    files.is_folder(path) && files.read_link(path).is_none()
}

pub fn is_absent(cause: &io::Error) -> bool {
    matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory)
}

/// In the order that `sort` would give them, each once.
pub fn sorted_paths(vm: &Vm, paths: Vec<PathBuf>) -> Result<Gc<List>> {
    let mut paths: Vec<_> = paths.iter().map(text_from_os).collect();
    paths.sort_unstable();
    paths.dedup();
    vm.heap.list_from(paths.iter().map(|path| vm.text(path)))
}

pub fn path_value(vm: &Vm, path: &Path) -> Value {
    vm.text(&text_from_os(path))
}

/// `verb` reads like "delete".
pub fn failure(verb: &str, path: &Path) -> impl FnOnce(io::Error) -> Error {
    move |cause| Error::io(format!("cannot {verb} {}", path.display()), &cause)
}
