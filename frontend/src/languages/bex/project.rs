//! Where modules are found: a project's `bex.json`, or the folder of the file that is run.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use davit_runtime::host::Host;
use davit_runtime::source::Source;
use davit_runtime::{Error, ErrorKind, Result, Vm};
use serde_json::Value as Json;

/// The file that makes a folder a project.
pub const MANIFEST: &str = "bex.json";

const BASICS: &str = include_str!("Basics.bex");

#[derive(Default)]
pub struct Project {
    entry: String,
    sources: Vec<PathBuf>,
    /// Each listed module with its folder.
    dependencies: Vec<(String, PathBuf)>,
}

pub fn is_manifest(source: &Source) -> bool {
    Path::new(&source.name).file_name().is_some_and(|name| name == MANIFEST)
}

impl Project {
    pub fn described_by(host: &dyn Host, manifest: &Source) -> Result<Self> {
        let fault = |what: &str| Error::syntax(format!("{}: {what}", manifest.name));
        let root = folder_of(host, manifest);
        let json: Json =
            serde_json::from_str(&manifest.text).map_err(|it| fault(&it.to_string()))?;
        let entry = json["entry-file"]
            .as_str()
            .ok_or_else(|| fault("`entry-file` must be the name of a module"))?;
        let sources = (json["source-directories"].as_array())
            .and_then(|all| all.iter().map(|it| Some(root.join(it.as_str()?))).collect())
            .ok_or_else(|| fault("`source-directories` must be a list of folders"))?;
        let dependency = |(name, it): (&String, &Json)| {
            let version = it["version"].as_u64().map(|it| it.to_string());
            let version = version.or_else(|| it["version"].as_str().map(String::from));
            let (src, version) = (it["src"].as_str().zip(version)).ok_or_else(|| {
                fault(&format!("the dependency `{name}` needs a `src` and a `version`"))
            })?;
            Ok((name.clone(), root.join(format!("dependencies/{src}/{version}"))))
        };
        let direct = json["dependencies"]["direct"].as_object().into_iter().flatten();
        let dependencies = direct.map(dependency).collect::<Result<_>>()?;
        Ok(Self { entry: entry.trim_end_matches(".bex").into(), sources, dependencies })
    }

    /// The project above a file that counts it among its sources, or else the file's own folder.
    pub fn around(vm: &Vm, source: &Source) -> Self {
        let folder = folder_of(&*vm.host, source);
        let enclosing = || {
            let sources = vm.host.sources().ok()?;
            let folder = sources.canonicalize(&folder.join(".")).ok()?;
            let is_source = |it: &PathBuf| sources.canonicalize(it).is_ok_and(|it| it == folder);
            let manifest =
                folder.ancestors().map(|it| it.join(MANIFEST)).find(|it| sources.is_file(it))?;
            let manifest = Source::read(&*sources, manifest).ok()?;
            let project = Self::described_by(&*vm.host, &manifest).ok()?;
            project.sources.iter().any(is_source).then_some(project)
        };
        enclosing().unwrap_or_else(|| Self { sources: vec![folder], ..Self::default() })
    }

    pub fn entry(&self, vm: &mut Vm) -> Result<Rc<Source>> {
        first_of(vm, &self.entry, self.sources.iter())
    }

    pub fn import(&self, vm: &mut Vm, name: &str) -> Result<Rc<Source>> {
        let listed =
            self.dependencies.iter().filter(|(module, _)| module == name).map(|(_, folder)| folder);
        match first_of(vm, name, listed.chain(&self.sources)) {
            Err(error)
                if name == "Basics"
                    && matches!(error.kind, ErrorKind::Denied | ErrorKind::Other) =>
            {
                Ok(Source::library(BASICS))
            }
            found => found,
        }
    }
}

fn folder_of(host: &dyn Host, source: &Source) -> PathBuf {
    source.real_path(host).parent().map(PathBuf::from).unwrap_or_default()
}

fn first_of<'a>(
    vm: &mut Vm,
    module: &str,
    folders: impl Iterator<Item = &'a PathBuf>,
) -> Result<Rc<Source>> {
    let sources = vm.host.sources()?;
    let paths: Vec<_> = folders.map(|folder| folder.join(format!("{module}.bex"))).collect();
    let Some(path) = paths.iter().find(|path| sources.is_file(path)) else {
        let error = Error::other(format!("cannot find the module `{module}`"));
        return Err(paths
            .iter()
            .fold(error, |error, it| error.hint(format!("there is no {}", it.display()))));
    };
    Source::load(vm, path)
}
