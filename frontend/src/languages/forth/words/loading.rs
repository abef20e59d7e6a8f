//! Interpreting strings, files and blocks.

use std::path::PathBuf;

use davit_runtime::error::Subject;
use davit_runtime::ir::Op;
use davit_runtime::source::{Provenance, Source, text_from_os};
use davit_runtime::{Error, Result, Value, Vm, fixed};

use super::{constant, paths};
use crate::forth_words;
use crate::languages::forth::bundled::BundledFile;
use crate::languages::forth::input::{self, Reading};
use crate::languages::forth::primitives::exceptions::{self, coded, exception};
use crate::languages::forth::primitives::layout::{BLOCK, BLOCK_OFFSET, SCREEN, SEARCH_PATH};
use crate::languages::forth::primitives::{
    Examples, allocator, blocks, files, flag, streams, text,
};
use crate::languages::forth::{reader, session};
use crate::outer;

const INCLUDE: Examples = &[(r#"include /dev/null  s" /dev/null" included?  ."#, "-1")];
const REQUIRE: Examples = &[(r#"require /dev/null  s" /no/such.fs" ' required catch ."#, "-514")];
const LOAD: Examples = &[(
    concat!(
        r#"s" /dev/null" open-blocks  s" blk ? -->" 1 block swap move  "#,
        r#"s" blk ?" 2 block swap move  1 load  2 2 thru  flush"#
    ),
    "1 2 2",
)];

forth_words! { "Loading":
    "evaluate" "( addr u -- ? )" "Interprets a string." [r#"s" 1 2 +" evaluate ."# => "3"]
        .source("(open-text) (interpret)");
    "interpret" "( -- ? )" "Interprets the rest of the line."
        [": f interpret 2 . ;  f 1 ." => "1 2"]
        .source("source >in @ /string 0 max source nip >in ! evaluate");
    "execute-parsing" "( addr u xt -- ? )" "Runs a word with a string as its input."
        [r#"7 s" seven" ' constant execute-parsing  seven ."# => "7"]
        .source("(inputs) >r >r (open-text) drop r> execute r> (close-inputs)");
    "execute-parsing-file" "( file xt -- ? )"
        "Runs a word with a file as its input, and closes that."
        [r#"s" /dev/null" r/o open-file throw ' refill execute-parsing-file ."# => "0"]
        .source("(inputs) >r >r (open-stream) drop r> execute r> (close-inputs)");
    "include-file" "( file -- ? )" "Interprets an open file, and closes it."
        [r#"s" /dev/null" r/o open-file throw include-file 1 ."# => "1"]
        .source("(open-stream) (interpret)");
    "included" "( addr u -- ? )"
        "Interprets a file, which is looked for along `fpath`." INCLUDE
        .source("(open-source) (interpret)");
    "include" "( \"file\" -- ? )" "`included`, with the name from the input." INCLUDE
        .source("parse-name included");
    "included?" "( addr u -- flag )" "Whether a file has been included." INCLUDE
        .does(fixed!(|vm, address: i64, length: i64| -> i64 {
            flag(is_included(vm, &text(vm, address, length)?)?)
        }));
    "required" "( addr u -- ? )" "`included`, unless it has been." REQUIRE
        .source("2dup included? if 2drop else included then");
    "require" "( \"file\" -- ? )" "`required`, with the name from the input." REQUIRE
        .source("parse-name required");
    "sourcefilename" "( -- addr u )" "The name of the file being read."
        ["sourcefilename type" => "<-e>"]
        .does(fixed!(source_file_name));
    "sourceline#" "( -- u )" "The number of the line being read." ["\nsourceline# ." => "2"]
        .does(fixed!(source_line));

    "load" "( u -- ? )" "Interprets a block." LOAD .source("(open-block) (interpret)");
    "thru" "( first last -- ? )" "Interprets each of a range of blocks." LOAD
        .source("1+ swap +do i load loop");
    "-->" "( -- )" "Goes on in the next block." LOAD .source("refill drop").immediate();
    "blk" "( -- addr )" "A variable: the block being interpreted, or 0." LOAD
        .ops(constant!(BLOCK));
    "flush" "( -- )" "Writes the changed blocks, and forgets all." LOAD
        .source("save-buffers empty-buffers");
    "use" "( \"file\" -- )" "`open-blocks`, with the name from the input."
        ["use /dev/null  1 block c@ ." => "32"]
        .source("parse-name open-blocks");
    "scr" "( -- addr )" "A variable: the block that was listed last." ["scr ?" => "0"]
        .ops(constant!(SCREEN));
    "block-offset" "( -- addr )" "A variable: the number of the file's first block."
        ["block-offset ?" => "0"]
        .ops(constant!(BLOCK_OFFSET));
    "c/l" "( -- 64 )" "The characters in a line of a block." ["c/l ." => "64"]
        .ops(constant!(blocks::LINE));

    "(interpret)" "( source -- ? )" "The outer interpreter." hidden
        .ops(|vm| vec![Op::Call(outer::interpreter(&vm.heap, WORDS.op("(next)")))]);
    "(next)" "( source -- quotation true | false )" "Reads until some word must run." hidden
        .on_stack(read_next);
    "(open-text)" "( addr u -- source )" "Makes a string the input." hidden
        .does(fixed!(|vm, address: i64, length: i64| -> Value {
            input::open_text(vm, address, length)?
        }));
    "(open-source)" "( addr u -- source )" "Makes the file of that name the input." hidden
        .does(fixed!(|vm, address: i64, length: i64| -> Value {
            open_named(vm, &text(vm, address, length)?)?
        }));
    "(open-stream)" "( file -- source )" "Makes an open file the input." hidden
        .does(fixed!(open_stream));
    "(open-block)" "( u -- source )" "Makes a block the input." hidden
        .does(fixed!(open_block));
}

/// `sourcefilename`
fn source_file_name(vm: &mut Vm) -> Result<(i64, i64)> {
    let name = input::current_file(vm).map(|it| it.source().name.clone());
    allocator::keep(vm, name.unwrap_or_default().as_bytes())
}

/// `sourceline#`
fn source_line(vm: &mut Vm) -> Result<i64> {
    Ok(input::current_file(vm).map_or(0, |it| it.span(0..0).line_and_column().0 as i64))
}

/// `(next)`
fn read_next(vm: &mut Vm) -> Result<()> {
    let source = vm.pop::<Value>()?;
    let input = source.downcast::<Reading>().ok_or_else(|| Error::expected("a source", source))?;
    reader::next_word(vm, &input.0).and_then(|word| outer::answer(vm, word))
}

/// `(open-stream)`
fn open_stream(vm: &mut Vm, file: i64) -> Result<Value> {
    let contents = streams::read_bytes(vm, file, vm.heap.room() / 8)?;
    exceptions::check(streams::result(&contents))?;
    let source = Source::decode(Provenance::File, "an open file", &contents.unwrap_or_default());
    let source = source.with_warning(vm)?;
    input::open_source(vm, source, Some(file))
}

/// `(open-block)`
fn open_block(vm: &mut Vm, number: i64) -> Result<Value> {
    if number == 0 { Err(exception(-35)) } else { input::open_block(vm, number) }
}

/// What a name given to `included` means.
enum Found {
    File(PathBuf),
    Bundled(BundledFile),
}

/// Looks along `fpath`, then among the bundled files, and then along `fpath` as if the including
/// file lay in the working folder. If nothing is found, gives the first place that was tried.
fn locate(vm: &mut Vm, name: &str) -> Result<Found> {
    let bundled = BundledFile::named(name).map(Found::Bundled);
    let sources = match vm.host.sources() {
        Ok(sources) => sources,
        Err(denial) => return bundled.ok_or(denial),
    };
    let folders = [paths::including_folder(vm), PathBuf::new()];
    let [places, last_resorts] =
        folders.map(|dot| paths::places(vm, SEARCH_PATH, name.as_ref(), &dot));
    let existing = |places: &[PathBuf]| {
        places.iter().find(|place| sources.exists(place)).cloned().map(Found::File)
    };
    let found = existing(&places).or(bundled).or_else(|| existing(&last_resorts));
    Ok(found.unwrap_or_else(|| Found::File(places.into_iter().next().unwrap_or(name.into()))))
}

fn is_included(vm: &mut Vm, name: &str) -> Result<bool> {
    let path = match locate(vm, name)? {
        Found::File(path) => path,
        Found::Bundled(file) => file.path().into(),
    };
    let host = vm.host.clone();
    Ok(session(vm).included.contains(&*host, &path))
}

fn open_named(vm: &mut Vm, name: &str) -> Result<Value> {
    let path = match locate(vm, name)? {
        Found::File(path) => path,
        Found::Bundled(file) => return file.open(vm),
    };
    let unreadable = |cause| files::unreadable(path.display(), &cause).about(Subject::Source);
    let file = vm.host.sources()?.open(&path).map_err(unreadable)?;
    let source = Source::read_from(Provenance::File, &text_from_os(&path), file)
        .map_err(|error| coded(-37, error))?;
    let source = source.with_warning(vm)?;
    input::open_source(vm, source, None)
}
