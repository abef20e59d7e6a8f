//! Commands of the shell, read or written as files.

use std::ffi::OsStr;
use std::io::{self, BufReader};
use std::os::unix::ffi::OsStrExt;

use davit_runtime::host::PipeEnd;
use davit_runtime::{Result, Vm, fixed};

use super::files::{self, READ_ONLY, WRITE_ONLY};
use super::streams::{BROKEN_PIPE, Stream, result, streams};
use super::{Examples, bytes};
use crate::forth_words;
use crate::languages::forth::words::constant;

const PIPE: Examples = &[(
    r#"s" echo hi; exit 1" r/o open-pipe throw  dup slurp-fid type  close-pipe . ."#,
    "hi\n0 256",
)];

forth_words! { "Pipes":
    "open-pipe" "( addr u method -- file ior )"
        "Starts a shell command. With `r/o` the file is its output, and with `w/o` its input." PIPE
        .does(fixed!(open_pipe));
    "close-pipe" "( file -- n ior )"
        "Closes that file and waits for the command. n is its status times 256." PIPE
        .does(fixed!(close_pipe));
    "broken-pipe-error" "( -- n )" "What is thrown on writing to a pipe that nobody reads."
        ["broken-pipe-error ." => "-2049"]
        .ops(constant!(BROKEN_PIPE));
}

/// `open-pipe`
fn open_pipe(vm: &mut Vm, address: i64, length: i64, method: i64) -> Result<(i64, i64)> {
    let shell = vm.host.shell()?;
    // The command may print too.
    vm.output.flush()?;
    let command = OsStr::from_bytes(bytes(vm, address, length)?);
    let pipe = match method & !1 {
        READ_ONLY => shell.open_pipe(command, PipeEnd::Output),
        WRITE_ONLY => shell.open_pipe(command, PipeEnd::Input),
        _ => Err(io::ErrorKind::InvalidInput.into()),
    };
    Ok(files::add(vm, pipe.map(|pipe| Stream::Channel(BufReader::new(pipe)))))
}

/// `close-pipe`
fn close_pipe(vm: &mut Vm, file: i64) -> Result<(i64, i64)> {
    vm.output.flush()?;
    let status = streams(vm).close(file);
    Ok((status.as_ref().map_or(-1, |&status| status.into()), result(&status)))
}
