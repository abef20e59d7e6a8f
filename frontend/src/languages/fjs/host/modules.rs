//! `require`: the two built-in modules, and FJS files.

use std::collections::BTreeSet;
use std::path::{Component, Path, PathBuf};
use std::rc::Rc;

use davit_runtime::error::Subject;
use davit_runtime::ir::{Body, Flags, Op, Test};
use davit_runtime::source::{Source, text_from_os, text_to_os};
use davit_runtime::value::Text;
use davit_runtime::{Error, ErrorKind, Gc, Primitive, Result, Value, Vm, Vocabulary};

use super::{expected, host, instance, properties, unsupported};
use crate::languages::fjs::compile::{self, Role};
use crate::languages::fjs::words::Call;
use crate::languages::fjs::{Variables, intern, new_cell, op, session};

pub static WORDS: Vocabulary = Vocabulary {
    title: "Modules",
    words: &[
        Primitive::new(
            "(require)",
            "( .. this n file -- module 0 false | module this 0 f true )",
            "Finds a module, and the call that runs it if it is new.",
        )
        .on_stack(require)
        .hidden(),
        host!("(exports)", "What the module that is its last argument exports.", |vm, call| {
            let key = intern(vm, "exports");
            properties::get(vm, call.arguments.last().copied().unwrap_or(Value::Nil), key)
        }),
    ],
};

/// Gives the main program its `module`, `exports` and `require`, unless an earlier entry of
/// the same source has.
pub fn begin_program(vm: &mut Vm, source: &Source) -> Result<()> {
    let file = intern(vm, &source.name);
    if !std::mem::replace(&mut session(vm).file, file).is(file) {
        let (module, own) = new_module(vm, source)?;
        session(vm).variables.extend(own);
        if let Ok(sources) = vm.host.sources()
            && let Ok(path) = sources.canonicalize(source.name.as_ref())
        {
            session(vm).modules.insert(path.to_string_lossy().into(), module);
        }
    }
    Ok(())
}

/// The `module` object of a file, and the variables that the file starts with.
fn new_module(vm: &mut Vm, source: &Source) -> Result<(Value, Variables)> {
    let exports = Value::Map(vm.heap.map());
    let module = module_exporting(vm, exports)?;
    // The module lies beneath whatever its file leaves, and is counted with it.
    let ops = [
        Op::Lit(vm.text(&requirer_name(vm, source))),
        op("(require)"),
        Op::Branch(Test::False, 4),
        Op::Exec,
        Op::int(1),
        op("(count+)"),
        Op::Lit(Value::Undefined),
        Op::SWAP,
        op("(exports)"),
    ];
    let require = vm.heap.word("require", Flags::LIBRARY, Body::of(ops)).token(&vm.heap);
    let own = [("module", module), ("exports", exports), ("require", Value::Quot(require))];
    Ok((module, own.into_iter().map(|(name, value)| (name.into(), new_cell(vm, value))).collect()))
}

/// The name beside which a file's `require` looks.
fn requirer_name(vm: &Vm, source: &Source) -> String {
    text_from_os(source.real_path(&*vm.host))
}

fn module_exporting(vm: &mut Vm, exports: Value) -> Result<Value> {
    let key = intern(vm, "exports");
    properties::object(vm, &[key, exports]).map(Value::Map)
}

fn require(vm: &mut Vm) -> Result<()> {
    let (file, call) = (vm.pop::<Gc<Text>>()?, Call::take_all(vm)?);
    let Value::Text(name) = call.at(0) else {
        return Err(expected(vm, "the name of a module", call.at(0)));
    };
    let (module, body) = match name.strip_prefix("node:").unwrap_or(&name) {
        "fs" => (built_in(vm, "fs")?, None),
        "http" => (built_in(vm, "http")?, None),
        _ if is_path(&name) => load(vm, &file, &name)?,
        name => {
            return Err(unsupported(&format!("the module '{name}'"))
                .hint("`require` takes 'fs', 'http', or a path such as './tools'"));
        }
    };
    match body {
        Some(body) => vm.stack.extend([module, Value::Undefined, Value::Int(0), body])?,
        None => vm.stack.extend([module, Value::Int(0)])?,
    }
    vm.push(body.is_some())
}

fn built_in(vm: &mut Vm, name: &'static str) -> Result<Value> {
    if let Some(&module) = session(vm).modules.get(name) {
        return Ok(module);
    }
    let exports = instance(vm, name, Value::Nil)?;
    let module = module_exporting(vm, exports)?;
    session(vm).modules.insert(name.into(), module);
    Ok(module)
}

fn is_path(name: &str) -> bool {
    ["./", "../", "/"].iter().any(|it| name.starts_with(it))
}

/// The requirer's folder, and the file that `name` means there.
fn locate(requirer: &str, name: &str) -> (PathBuf, PathBuf) {
    let folder = Path::new(&text_to_os(requirer)).parent().map(PathBuf::from).unwrap_or_default();
    let has_ending = name.to_ascii_lowercase().ends_with(".fjs");
    let ending = if has_ending { "" } else { ".fjs" };
    let file = folder.join(format!("{}{ending}", name.trim_start_matches("./")));
    (folder, file)
}

/// Without `.`, or a `..` that undoes a name. It needs no disk, where the files may be gone.
fn plain(path: &Path) -> PathBuf {
    let mut plain = PathBuf::new();
    for part in path.components().filter(|&it| it != Component::CurDir) {
        if part == Component::ParentDir && plain.file_name().is_some() {
            plain.pop();
        } else {
            plain.push(part);
        }
    }
    plain
}

/// Compiles, for a built program to carry, each file that `program` may come to require.
/// `require` takes any string, so these are the files that a literal names.
pub fn bundle(vm: &mut Vm, program: &Source) {
    let program = requirer_name(vm, program);
    let own = session(vm).modules.values().next().map(|&module| (module, None));
    session(vm).bundled.extend(own.map(|own| (plain(Path::new(&program)), own)));
    let mut files = vec![program];
    while let Some(file) = files.pop() {
        let names = session(vm).literals.keys().filter(|it| is_path(it)).cloned();
        // A file goes by the shortest of its names.
        for (_, name) in BTreeSet::from_iter(names.map(|it| (it.len(), it))) {
            let (_, path) = locate(&file, &name);
            if let Ok(sources) = vm.host.sources() && sources.is_file(&path)
                && !session(vm).bundled.contains_key(&plain(&path))
                // A file with a fault fails when it is required, which may be never.
                && let Ok(module) = load(vm, &file, &name)
            {
                session(vm).bundled.insert(plain(&path), module);
                files.push(text_from_os(sources.follow_links(path)));
            }
        }
    }
    // Its keys tell where the program was built.
    session(vm).modules.clear();
}

/// The module, and its code if it has not run. As in node, a cycle sees the exports so far.
fn load(vm: &mut Vm, requirer: &str, name: &str) -> Result<(Value, Option<Value>)> {
    let (folder, path) = locate(requirer, name);
    if let Some((module, code)) = session(vm).bundled.get_mut(&plain(&path)) {
        return Ok((*module, code.take()));
    }
    let sources = vm.host.sources()?;
    let key: Rc<str> = match sources.canonicalize(&path) {
        Ok(whole) => whole.to_string_lossy().into(),
        Err(_) if sources.is_file(&folder.join(name)) => {
            return Err(unsupported(&format!("the module '{name}', which is not an FJS file")));
        }
        Err(cause) => {
            let doing = format!("cannot find the module '{name}' at {}", path.display());
            return Err(Error::io(doing, &cause).about(Subject::Source));
        }
    };
    if let Some(&module) = session(vm).modules.get(&key) {
        return Ok((module, None));
    }
    let source = Source::load(vm, &path)?;
    let (module, mut variables) = new_module(vm, &source)?;
    let word = compile::file(vm, &source, Role::Module, &mut variables).map_err(|mut error| {
        // More input cannot finish another file.
        if error.kind == ErrorKind::Unfinished {
            error.kind = ErrorKind::Syntax;
        }
        error
    })?;
    session(vm).modules.insert(key, module);
    Ok((module, Some(Value::Quot(word.token(&vm.heap)))))
}
