//! Loads a module after all that it imports, and resolves every name before anything runs.

use std::rc::Rc;

use davit_runtime::error::Subject;
use davit_runtime::ir::{Body, Flags, Word};
use davit_runtime::source::{Source, Span};
use davit_runtime::{Error, ErrorKind, Gc, Result, Vm};
use foldhash::HashMap;

use super::module::{self, Module, fault};
use super::project::Project;
use super::token::Token;
use super::{session, tell_uses};
use crate::dictionary::Dictionary;
use crate::observer::{Meaning, observer, tell_definition, tell_reference};

/// The words of a module that has been linked.
#[derive(Default)]
struct Linked {
    words: Dictionary,
    exposed: Dictionary,
}

type Modules = HashMap<String, Linked>;

/// Gives the `main` of the project that `manifest` describes.
pub fn load_project(vm: &mut Vm, manifest: &Rc<Source>) -> Result<Gc<Word>> {
    let project = Project::described_by(&*vm.host, manifest)?;
    let entry = project.entry(vm)?;
    load_entry(vm, &project, &entry)
}

/// Gives the module's `main`.
pub fn load_module(vm: &mut Vm, source: &Rc<Source>) -> Result<Gc<Word>> {
    let project = Project::around(vm, source);
    load_entry(vm, &project, source)
}

/// Gives a program in another language the words that the module exposes.
pub fn import(vm: &mut Vm, source: Rc<Source>) -> Result<Vec<(Rc<str>, Gc<Word>)>> {
    let project = Project::around(vm, &source);
    let (linked, _) = link_with_imports(vm, &project, module::parse(&source)?)?;
    Ok(linked.exposed.entries().to_vec())
}

fn load_entry(vm: &mut Vm, project: &Project, source: &Rc<Source>) -> Result<Gc<Word>> {
    let module = module::parse(source)?;
    let name = module.name.clone();
    let (entry, imported) = link_with_imports(vm, project, module)?;
    let main = entry.exposed.get("main").ok_or_else(|| {
        fault(&name, format!("`{}` cannot be run, because it does not expose `main`", name.text()))
    })?;
    // For the REPL and `check`.
    let dictionary = &mut session(vm).dictionary;
    let mut imported: Vec<_> = imported.iter().collect();
    imported.sort_by_key(|&(name, _)| name);
    for (module, linked) in imported {
        for (name, word) in linked.exposed.entries() {
            dictionary.define(format!("{module}.{name}").into(), *word);
        }
    }
    entry.words.entries().iter().for_each(|(name, word)| dictionary.define(name.clone(), *word));
    Ok(main)
}

/// Iterative, so a chain of imports may be of any length.
fn link_with_imports(vm: &mut Vm, project: &Project, entry: Module) -> Result<(Linked, Modules)> {
    let (mut modules, mut importers) = (Modules::default(), Vec::<Module>::new());
    let mut module = entry;
    loop {
        if let Some(import) =
            module.imports.iter().find(|it| !modules.contains_key(it.text())).cloned()
        {
            importers.push(module);
            module = read_import(vm, project, &import, &importers)?;
            continue;
        }
        let linked = link(vm, &module, &modules)?;
        let Some(importer) = importers.pop() else {
            let heap = vm.heap.clone();
            session(vm).lower_definitions(&heap);
            return Ok((linked, modules));
        };
        modules.insert(module.name.text().into(), linked);
        module = importer;
    }
}

fn read_import(
    vm: &mut Vm,
    project: &Project,
    import: &Span,
    importers: &[Module],
) -> Result<Module> {
    let name = import.text();
    if let Some(start) = importers.iter().position(|it| it.name.text() == name) {
        let cycle: Vec<_> =
            importers[start..].iter().map(|it| it.name.text()).chain([name]).collect();
        return Err(fault(import, format!("import cycle: {}", cycle.join(" imports "))));
    }
    let module = module::parse(&project.import(vm, name).map_err(|it| it.at(import.clone()))?)?;
    if module.name.text() != name {
        let found = module.name.text();
        return Err(fault(
            &module.name,
            format!("this file is imported as `{name}`, but its module is `{found}`"),
        ));
    }
    Ok(module)
}

fn link(vm: &mut Vm, module: &Module, modules: &Modules) -> Result<Linked> {
    let (heap, mut linked) = (vm.heap.clone(), Linked::default());
    for definition in &module.definitions {
        let name = &definition.name;
        if linked.words.get(name.text()).is_some() {
            return Err(fault(name, format!("`{}` is defined twice", name.text())));
        }
        let flags = if name.source.library { Flags::LIBRARY } else { Flags::NONE };
        let word = heap.word(name.text(), flags, Body::of([]));
        word.definition.replace(definition.body.last().map(|last| name.to(&last.span)));
        linked.words.define(word.name.clone(), word);
    }
    for name in &module.exposed {
        let undefined = || fault(name, format!("`{}` is exposed but never defined", name.text()));
        let word = linked.words.get(name.text()).ok_or_else(undefined)?;
        linked.exposed.define(word.name.clone(), word);
    }
    if observer(vm).follows_names() {
        tell_names(vm, module, &linked, modules);
    }
    let (session, mut faults) = (session(vm), Vec::new());
    for (definition, &(_, word)) in module.definitions.iter().zip(linked.words.entries()) {
        let term = |it| session.term(&heap, it, |_| resolve(it, module, &linked, modules));
        let terms = definition.body.iter().map(term);
        let terms = terms.filter_map(|it| it.map_err(|fault| faults.push(fault)).ok()).collect();
        session.define(word, terms);
    }
    faults.into_iter().try_for_each(|fault| observer(vm).found_fault(vm, fault))?;
    Ok(linked)
}

fn tell_names(vm: &mut Vm, module: &Module, own: &Linked, modules: &Modules) {
    let meaning_of = |name: &Span| Meaning::of(own.words.get(name.text()));
    for name in &module.exposed {
        tell_reference(vm, name, meaning_of(name));
    }
    for definition in &module.definitions {
        tell_definition(vm, &definition.name, meaning_of(&definition.name));
        tell_uses(vm, &definition.body, |_, token| resolve(token, module, own, modules).ok());
    }
}

fn resolve(token: &Token, module: &Module, own: &Linked, modules: &Modules) -> Result<Gc<Word>> {
    let unknown = |message| Error::new(ErrorKind::UnknownWord, message).at(token.span.clone());
    let mut imports = module.imports.iter().map(|it| (it.text(), &modules[it.text()]));
    let Some((owner, name)) = token.plain().split_once('.') else {
        let name = token.plain();
        return own.words.get(name).ok_or_else(|| {
            let error = Error::unknown_word(name).at(token.span.clone());
            match imports.find(|(_, linked)| linked.exposed.get(name).is_some()) {
                Some((owner, _)) => {
                    error.hint(format!("an imported word is written `{owner}.{name}`"))
                }
                None => error,
            }
        });
    };
    let Some((_, other)) = imports.find(|&(imported, _)| imported == owner) else {
        let error = unknown(format!("the module `{owner}` is not imported here"));
        return Err(error.about(Subject::Name(owner.into())));
    };
    other.exposed.get(name).ok_or_else(|| match other.words.get(name) {
        Some(_) => unknown(format!("`{owner}` does not expose `{name}`")),
        None => unknown(format!("`{owner}` has no word `{name}`")),
    })
}
