//! The `fs` module: whole files, as strings.

use std::io::{self, ErrorKind, Read, Write};
use std::path::Path;
use std::sync::Arc;

use davit_runtime::error::describe_cause;
use davit_runtime::host::{File, Files};
use davit_runtime::source::text_to_os;
use davit_runtime::{Error, Result, Value, Vm, Vocabulary, tasks};

use super::encodings::Encoding;
use super::file_options::{Opening, Options};
use super::{basics, callable, expected, host, unsupported};
use crate::languages::fjs::words::{Call, callbacks};

pub static WORDS: Vocabulary = Vocabulary {
    title: "Files",
    words: &[
        host!(
            "fs.readFile",
            "Answers a function with an error or null, and the text.",
            |vm, call| { in_background(vm, call, read) }
        ),
        host!("fs.writeFile", "Answers a function with an error or null.", |vm, call| {
            in_background(vm, call, write)
        }),
        host!("fs.readFileSync", "The text of a file.", |vm, call| at_once(vm, call, read)),
        host!("fs.writeFileSync", "Replaces a file's text.", |vm, call| at_once(vm, call, write)),
    ],
};

/// Work on the file at a path, which gives its contents if it reads.
type Work = Box<dyn FnOnce(&Path) -> io::Result<Option<Contents>> + Send>;
/// Checks the arguments after the path.
type Operation = fn(&mut Vm, Arc<dyn Files>, &Call) -> Result<Work>;

struct Contents {
    bytes: Vec<u8>,
    encoding: Encoding,
}

fn read(vm: &mut Vm, files: Arc<dyn Files>, call: &Call) -> Result<Work> {
    let options = Options::read(vm, call.at(1), Opening::Read)?;
    let encoding = options.encoding.ok_or_else(|| {
        unsupported("reading a file as anything but text")
            .hint("pass 'utf8' after the path, or 'base64' to keep binary data whole")
    })?;
    let limit = vm.heap.room() as u64 / 2;
    Ok(Box::new(move |path| {
        let mut bytes = Vec::new();
        files.open_with(path, options.open_options())?.take(limit + 1).read_to_end(&mut bytes)?;
        if bytes.len() as u64 > limit {
            return Err(ErrorKind::OutOfMemory.into());
        }
        Ok(Some(Contents { bytes, encoding }))
    }))
}

fn write(vm: &mut Vm, files: Arc<dyn Files>, call: &Call) -> Result<Work> {
    let text = string(vm, "the text to write", call.at(1))?;
    let options = Options::read(vm, call.at(2), Opening::Replace)?;
    let bytes = options.encoding.unwrap_or(Encoding::Utf8).encode(&text);
    let bytes = bytes.ok_or_else(|| expected(vm, "text that fits the encoding", call.at(1)))?;
    // The file may be the one that output goes to.
    vm.output.flush()?;
    Ok(Box::new(move |path| {
        let mut file = write_bytes(&*files, path, &options, &bytes)?;
        if options.flush {
            file.sync()?;
        }
        Ok(None)
    }))
}

fn write_bytes(
    files: &dyn Files,
    path: &Path,
    options: &Options,
    bytes: &[u8],
) -> io::Result<Box<dyn File>> {
    if options.flag.opening == Opening::Replace {
        return files.overwrite(path, options.open_options(), bytes);
    }
    let mut file = files.open_with(path, options.open_options())?;
    file.write_all(bytes).map(|()| file)
}

fn string(vm: &Vm, wanted: &str, value: Value) -> Result<String> {
    match value {
        Value::Text(text) => Ok(text.as_str().into()),
        _ => Err(expected(vm, wanted, value)),
    }
}

fn prepare(vm: &mut Vm, call: &Call, operation: Operation) -> Result<(String, Work)> {
    let files = vm.host.files()?;
    Ok((string(vm, "a path", call.at(0))?, operation(vm, files, call)?))
}

fn at_once(vm: &mut Vm, call: &Call, operation: Operation) -> Result<Value> {
    let (path, work) = prepare(vm, call, operation)?;
    match work(text_to_os(&path).as_ref()) {
        Ok(read) => read.map_or(Ok(Value::Undefined), |it| text(vm, &it, &path)),
        Err(cause) => Err(Error::new(davit_runtime::ErrorKind::Io, describe(vm, &cause, &path)?.1)),
    }
}

fn in_background(vm: &mut Vm, call: &Call, operation: Operation) -> Result<Value> {
    let (path, work) = prepare(vm, call, operation)?;
    let answered = call.from(2).iter().take(2).copied().find(|it| matches!(it, Value::Quot(_)));
    let answered = Value::Quot(callable(vm, answered.unwrap_or(call.at(2)))?);
    let done = |vm: &mut Vm, answered, (outcome, path): (io::Result<_>, String)| {
        let arguments = match outcome {
            Ok(None) => vec![Value::Nil],
            Ok(Some(contents)) => vec![Value::Nil, text(vm, &contents, &path)?],
            Err(cause) => vec![error_object(vm, &cause, &path)?],
        };
        callbacks::call_later(vm, answered, &arguments)
    };
    tasks::start_job(vm, answered, move || (work(text_to_os(&path).as_ref()), path), done)?;
    Ok(Value::Undefined)
}

/// The string is node's, but a loss is not passed over in silence.
fn text(vm: &mut Vm, contents: &Contents, path: &str) -> Result<Value> {
    let (text, is_whole) = contents.encoding.decode(&contents.bytes);
    if !is_whole {
        vm.warn(&format!(
            "warning: {path} is not text in the encoding that was given, so some of it is lost\n  \
             hint: 'base64', 'hex' and 'latin1' keep every byte\n"
        ))?;
    }
    vm.heap.admit(text.len())?;
    Ok(vm.text(&text))
}

fn error_object(vm: &Vm, cause: &io::Error, path: &str) -> Result<Value> {
    let (code, message) = describe(vm, cause, path)?;
    let errno = Value::Float(-f64::from(cause.raw_os_error().unwrap_or(1)));
    let [code, syscall, path] = [code, "open", path].map(|it| vm.text(it));
    basics::error(
        vm,
        &message,
        &[("errno", errno), ("code", code), ("syscall", syscall), ("path", path)],
    )
}

/// Node's code and message for a failure. Running out of memory is not the program's to handle.
fn describe(vm: &Vm, cause: &io::Error, path: &str) -> Result<(&'static str, String)> {
    let code = match cause.kind() {
        ErrorKind::OutOfMemory => return Err(vm.heap.exhausted()),
        ErrorKind::NotFound => "ENOENT",
        ErrorKind::PermissionDenied => "EACCES",
        ErrorKind::AlreadyExists => "EEXIST",
        ErrorKind::FileTooLarge => "EFBIG",
        ErrorKind::IsADirectory => "EISDIR",
        ErrorKind::NotADirectory => "ENOTDIR",
        ErrorKind::ReadOnlyFilesystem => "EROFS",
        ErrorKind::StorageFull => "ENOSPC",
        ErrorKind::InvalidFilename => "ENAMETOOLONG",
        ErrorKind::InvalidInput => "EINVAL",
        _ => "EIO",
    };
    let reason = describe_cause(cause).to_lowercase();
    Ok((code, format!("{code}: {reason}, open '{path}'")))
}
