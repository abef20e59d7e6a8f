//! Modules: files that are run once, in a dictionary of their own.
//!
//! Importing one defines `module.word` for each word that it exposes, so a call across
//! modules is an ordinary call. If there is no such file, it may be one of the [`bundled`].

use std::path::{Path, PathBuf};
use std::rc::Rc;

use davit_runtime::error::Subject;
use davit_runtime::host::Host;
use davit_runtime::image::{Reader, Serialize, Writer};
use davit_runtime::ir::Word;
use davit_runtime::source::{Source, Span, identity};
use davit_runtime::{
    Error, ErrorKind, Gc, Primitive, Result, Trace, Value, Vm, Vocabulary, fixed, serializable,
};
use foldhash::HashMap;

use super::input::{self, with_input};
use super::{LANGUAGE, Session, bundled, literal, scope, session};
use crate::Language;
use crate::dictionary::Dictionary;
use crate::observer::{Meaning, tell_reference};

const EXAMPLE: &[(&str, &str)] = &[(
    "\"expose: double\\n: double 2 * ;\" 'twice.dv' write-file\nimport: twice  4 twice.double .",
    "8",
)];

pub static WORDS: Vocabulary = Vocabulary {
    title: "Modules",
    words: &[
        Primitive::new(
            "import:",
            "( \"path\" -- )",
            "Loads a Davit or Bex file beside this one, or else a bundled module, once, and \
             defines `file.word` for each word that it exposes. `as name` after the path chooses \
             another prefix.",
        )
        .examples(EXAMPLE)
        .source(
            "(import) dup nil = if drop else
                   (try) (interpret) (loaded) (failed) (not-loaded) throw then
                 then",
        ),
        Primitive::new(
            "expose:",
            "( \"names\" -- )",
            "Offers the words named on the rest of the line to importers. They may be defined \
             later.",
        )
        .examples(EXAMPLE)
        .does(fixed!(|vm| expose(vm)?))
        .parses(),
        Primitive::new(
            "(import)",
            "( \"path\" -- source|nil )",
            "Imports a module, or gives the source to run first.",
        )
        .does(fixed!(|vm| -> Value { import(vm)? }))
        .hidden()
        .parses(),
        Primitive::new("(loaded)", "( -- )", "Goes back to the importer, with the module's words.")
            .does(fixed!(|vm| finish_loading(vm)?))
            .hidden(),
        Primitive::new("(not-loaded)", "( -- )", "Goes back to the importer, without them.")
            .does(fixed!(|vm| _ = leave(session(vm))))
            .hidden(),
    ],
};

#[derive(Default, Trace)]
pub struct Modules {
    /// By canonical path.
    loaded: HashMap<PathBuf, Module>,
    /// Innermost last.
    loading: Vec<Loading>,
    /// The module that each prefix means in the file being read.
    prefixes: HashMap<Rc<str>, PathBuf>,
}

#[derive(Trace)]
struct Module {
    /// The path by which it was read.
    file: PathBuf,
    exposed: Vec<(Rc<str>, Gc<Word>)>,
    private: Vec<Rc<str>>,
}

#[derive(Trace)]
struct Import {
    file: PathBuf,
    /// The canonical form of `file`.
    path: PathBuf,
    prefix: Rc<str>,
    /// The path as the importer wrote it.
    span: Span,
}

/// A module that is being run, and what its importer has put aside.
#[derive(Trace)]
struct Loading {
    import: Import,
    exposed: Vec<Span>,
    dictionary: Dictionary,
    prefixes: HashMap<Rc<str>, PathBuf>,
}

serializable!(Module { file, exposed, private });

/// Canonical paths would tie the image to the folder of the build, so they are found anew.
impl Serialize for Modules {
    fn save(&self, out: &mut Writer) {
        let mut modules: Vec<_> = self.loaded.values().collect();
        modules.sort_by_key(|module| &module.file);
        out.sequence(modules.into_iter());
        let file_of = |(prefix, path): (&Rc<str>, &PathBuf)| {
            Some((prefix.clone(), self.loaded.get(path)?.file.clone()))
        };
        out.put(&self.prefixes.iter().filter_map(file_of).collect::<HashMap<_, _>>());
    }

    fn restore(from: &mut Reader) -> Result<Self> {
        let host = from.host;
        let canonical = |file: &Path| identity(host, file);
        let modules: Vec<Module> = from.take()?;
        let files: Vec<(Rc<str>, PathBuf)> = from.take()?;
        Ok(Self {
            loaded: modules.into_iter().map(|module| (canonical(&module.file), module)).collect(),
            loading: Vec::new(),
            prefixes: files.into_iter().map(|(prefix, file)| (prefix, canonical(&file))).collect(),
        })
    }
}

fn expose(vm: &mut Vm) -> Result<()> {
    let names: Vec<_> = with_input(vm, |input| {
        Ok(std::iter::from_fn(|| input.scan_on_line(|it| !matches!(it, "\\" | "("))).collect())
    })?;
    if names.is_empty() {
        return Err(Error::syntax("`expose:` needs names after it, on the same line"));
    }
    if let Some(module) = session(vm).modules.loading.last_mut() {
        module.exposed.extend(names);
    }
    Ok(())
}

fn import(vm: &mut Vm) -> Result<Value> {
    if scope::is_compiling(vm) {
        return Err(Error::syntax("a module cannot be imported inside other code"));
    }
    let (host, (name, span)) = (vm.host.clone(), literal::name_or_string(vm)?);
    let own_file = locate(&*host, &name, &span);
    // A script called `csv.dv` does not mean itself.
    let is_importer =
        |file: &PathBuf| identity(&*host, file) == identity(&*host, &span.source.real_path(&*host));
    if bundled::is_module(&name) && own_file.as_ref().ok().is_none_or(is_importer) {
        return import_bundled(vm, &name, span).map(|()| Value::Nil);
    }
    let file = own_file?;
    let path = host.sources()?.canonicalize(&file).map_err(|it| {
        Error::io(format!("cannot read {}", file.display()), &it).about(Subject::Source)
    })?;
    let prefix = read_prefix(vm, &file.file_stem().unwrap_or_default().to_string_lossy())?;
    let import = Import { file: file.clone(), path, prefix, span };
    session(vm).modules.admit(&*host, &import)?;
    if !session(vm).modules.loaded.contains_key(&import.path) {
        let source = Source::load(vm, &file)?;
        let Some(name) = Language::name_for(&file).filter(|&it| it != LANGUAGE.name) else {
            enter(session(vm), import);
            return Ok(input::open(vm, source));
        };
        let refusal = || Error::other(format!("a {name} file cannot be imported"));
        let language = LANGUAGE.building.imports.iter().find(|it| it.name == name);
        let exposed = language.and_then(|it| it.import).ok_or_else(refusal)?(vm, source)?;
        session(vm)
            .modules
            .loaded
            .insert(import.path.clone(), Module { file, exposed, private: Vec::new() });
    }
    bind(session(vm), import);
    Ok(Value::Nil)
}

fn import_bundled(vm: &mut Vm, name: &str, span: Span) -> Result<()> {
    let path = PathBuf::from(format!("<bundled {name}>"));
    let import = Import { file: path.clone(), path, prefix: read_prefix(vm, name)?, span };
    let host = vm.host.clone();
    session(vm).modules.admit(&*host, &import)?;
    let exposed = bundled::load(vm, name)?;
    let module = Module { file: import.file.clone(), exposed, private: Vec::new() };
    session(vm).modules.loaded.insert(import.path.clone(), module);
    bind(session(vm), import);
    Ok(())
}

/// The name after `as`, if there is one.
fn read_prefix(vm: &mut Vm, usual: &str) -> Result<Rc<str>> {
    Ok(match with_input(vm, |input| Ok(input.scan_on_line(|it| it == "as")))? {
        Some(_) => input::name(vm)?.text().into(),
        None => usual.into(),
    })
}

/// The file that `name` means in the source of `span`: as written, or with an ending added.
fn locate(host: &dyn Host, name: &str, span: &Span) -> Result<PathBuf> {
    let sources = host.sources()?;
    let path = span.source.real_path(host).with_file_name("").join(name);
    let endings: Vec<_> = LANGUAGE.with_imports().flat_map(|it| it.endings).copied().collect();
    let candidates = endings
        .iter()
        .flat_map(|it| [it.to_string(), it.to_uppercase()])
        .map(|it| path.with_added_extension(it));
    let as_written = path.extension().map(|_| path.clone());
    as_written.into_iter().chain(candidates).find(|it| sources.is_file(it)).ok_or_else(|| {
        Error::new(ErrorKind::Io, format!("cannot find the module `{name}`"))
            .about(Subject::Source)
            .hint(format!(
                "there is no file {}, with or without .{}",
                path.display(),
                endings.join(" or .")
            ))
            .at(span.clone())
    })
}

impl Modules {
    /// Refuses a cycle, and a prefix that is taken.
    fn admit(&self, host: &dyn Host, import: &Import) -> Result<()> {
        let importers = self
            .loading
            .iter()
            .map(|it| &it.import)
            .chain([import])
            .map(|it| &*it.span.source.name);
        let is_imported = |name: &&str| identity(host, name.as_ref()) == import.path;
        let mut cycle: Vec<_> = importers.skip_while(|it| !is_imported(it)).collect();
        let error = if let Some(&first) = cycle.first() {
            cycle.push(first);
            Error::other(format!("import cycle: {}", cycle.join(" imports ")))
        } else if self.loading.iter().any(|it| it.import.path == import.path) {
            // Through `eval`, which is no file.
            Error::other(format!("import cycle: `{}` is still being loaded", import.prefix))
        } else if self.prefixes.get(&import.prefix).is_some_and(|it| *it != import.path) {
            Error::other(format!("another module is already imported as `{}`", import.prefix))
                .hint("add `as` and another name after the path")
        } else {
            return Ok(());
        };
        Err(error.at(import.span.clone()))
    }

    /// Why there is no word called `name`, if it starts with the prefix of a module.
    pub fn explain(&self, name: &str) -> Option<Error> {
        let (prefix, word, module) = name.rmatch_indices('.').find_map(|(at, _)| {
            Some((&name[..at], &name[at + 1..], self.loaded.get(self.prefixes.get(&name[..at])?)?))
        })?;
        let error = |message| Error::new(ErrorKind::UnknownWord, message);
        module.private.iter().any(|it| &**it == word).then(|| {
            error(format!("`{word}` is private to the module `{prefix}`"))
                .hint(format!("the module can offer it with `expose: {word}`"))
        })
    }
}

fn enter(session: &mut Session, import: Import) {
    let dictionary = std::mem::take(&mut session.dictionary);
    let prefixes = std::mem::take(&mut session.modules.prefixes);
    session.modules.loading.push(Loading { import, exposed: Vec::new(), dictionary, prefixes });
}

/// Gives the importer its dictionary back, if a module is being loaded.
fn leave(session: &mut Session) -> Option<Import> {
    let Loading { import, dictionary, prefixes, .. } = session.modules.loading.pop()?;
    (session.dictionary, session.modules.prefixes) = (dictionary, prefixes);
    Some(import)
}

/// After an error that no import could catch.
pub fn abandon_all(session: &mut Session) {
    while leave(session).is_some() {}
}

fn finish_loading(vm: &mut Vm) -> Result<()> {
    let names = session(vm).modules.loading.last().map(|it| it.exposed.clone()).unwrap_or_default();
    for name in &names {
        let meaning = Meaning::of(session(vm).dictionary.get(name.text()));
        tell_reference(vm, name, meaning);
    }
    let session = session(vm);
    let find = |name: &Span| match session.dictionary.get(name.text()) {
        Some(word) => Ok((name.text().into(), word)),
        None => {
            let message = format!("`{}` is exposed, but the module never defines it", name.text());
            Err(Error::new(ErrorKind::UnknownWord, message).at(name.clone()))
        }
    };
    let exposed = names.iter().map(find).collect::<Result<_>>()?;
    let private = session.dictionary.entries().iter().map(|(name, _)| name.clone()).collect();
    if let Some(import) = leave(session) {
        let module = Module { file: import.file.clone(), exposed, private };
        session.modules.loaded.insert(import.path.clone(), module);
        bind(session, import);
    }
    Ok(())
}

fn bind(session: &mut Session, Import { path, prefix, .. }: Import) {
    for (name, word) in session.modules.loaded.get(&path).into_iter().flat_map(|it| &it.exposed) {
        session.dictionary.define(format!("{prefix}.{name}").into(), *word);
    }
    session.modules.prefixes.insert(prefix, path);
}
