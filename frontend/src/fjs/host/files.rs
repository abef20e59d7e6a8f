//! The `fs` module: whole files, as UTF-8 text.

use std::fs::File;
use std::io::{self, ErrorKind, Read};

use davit_runtime::vm::Access;
use davit_runtime::{Error, Result, Value, Vm, Vocabulary, tasks};

use super::{basics, callable, expected, host, properties, unsupported};
use crate::fjs::words::{Call, callbacks};
use crate::js;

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

/// Work on the file at a path, which gives its bytes if it reads.
type Work = Box<dyn FnOnce(&str) -> io::Result<Option<Vec<u8>>> + Send>;
/// Checks the arguments after the path.
type Operation = fn(&mut Vm, &Call) -> Result<Work>;

fn read(vm: &mut Vm, call: &Call) -> Result<Work> {
    let encoding = match call.at(1) {
        options @ Value::Map(_) => properties::get(vm, options, vm.text("encoding"))?,
        encoding => encoding,
    };
    let encoding = js::to_string(&vm.heap, encoding)?.to_ascii_lowercase();
    if encoding != "utf8" && encoding != "utf-8" {
        return Err(
            unsupported("reading a file as anything but text").hint("pass 'utf8' after the path")
        );
    }
    let limit = vm.heap.room() as u64 / 2;
    Ok(Box::new(move |path| {
        let mut bytes = Vec::new();
        let length = File::open(path)?.take(limit + 1).read_to_end(&mut bytes)?;
        if length as u64 > limit { Err(ErrorKind::OutOfMemory.into()) } else { Ok(Some(bytes)) }
    }))
}

fn write(vm: &mut Vm, call: &Call) -> Result<Work> {
    let text = string(vm, "the text to write", call.at(1))?;
    // The file may be the one that output goes to.
    vm.output.flush()?;
    Ok(Box::new(move |path| std::fs::write(path, text).map(|()| None)))
}

fn string(vm: &Vm, wanted: &str, value: Value) -> Result<String> {
    match value {
        Value::Text(text) => Ok(text.as_str().into()),
        _ => Err(expected(vm, wanted, value)),
    }
}

fn prepare(vm: &mut Vm, call: &Call, operation: Operation) -> Result<(String, Work)> {
    vm.permit(Access::Files)?;
    Ok((string(vm, "a path", call.at(0))?, operation(vm, call)?))
}

fn at_once(vm: &mut Vm, call: &Call, operation: Operation) -> Result<Value> {
    let (path, work) = prepare(vm, call, operation)?;
    match work(&path) {
        Ok(bytes) => Ok(text(vm, bytes).unwrap_or(Value::Undefined)),
        Err(cause) => Err(Error::new(davit_runtime::ErrorKind::Io, describe(vm, &cause, &path)?.1)),
    }
}

fn in_background(vm: &mut Vm, call: &Call, operation: Operation) -> Result<Value> {
    let (path, work) = prepare(vm, call, operation)?;
    let answered = call.from(2).iter().take(2).copied().find(|it| matches!(it, Value::Quot(_)));
    let answered = Value::Quot(callable(vm, answered.unwrap_or(call.at(2)))?);
    let done = |vm: &mut Vm, answered, (outcome, path): (io::Result<_>, String)| {
        let arguments = match outcome {
            Ok(bytes) => [Value::Nil].into_iter().chain(text(vm, bytes)).collect(),
            Err(cause) => vec![error_object(vm, &cause, &path)?],
        };
        callbacks::call_later(vm, answered, &arguments)
    };
    tasks::start_job(vm, answered, move || (work(&path), path), done)?;
    Ok(Value::Undefined)
}

fn text(vm: &Vm, bytes: Option<Vec<u8>>) -> Option<Value> {
    bytes.map(|bytes| vm.text(&String::from_utf8_lossy(&bytes)))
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
        ErrorKind::IsADirectory => "EISDIR",
        ErrorKind::NotADirectory => "ENOTDIR",
        ErrorKind::ReadOnlyFilesystem => "EROFS",
        ErrorKind::StorageFull => "ENOSPC",
        ErrorKind::InvalidFilename => "ENAMETOOLONG",
        ErrorKind::InvalidInput => "EINVAL",
        _ => "EIO",
    };
    let reason = Error::io("", cause).message.to_lowercase();
    Ok((code, format!("{code}{reason}, open '{path}'")))
}
