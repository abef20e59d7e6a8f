//! Holds the modules of each crate against the layers that `docs/architecture.md` gives them.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const CRATES: [&str; 4] = ["runtime/src", "frontend/src", "jit/src", "src"];

/// The rows of the tables under "Layers". Each cell is the list of its names in backticks.
fn documented_rows() -> Vec<Vec<Vec<String>>> {
    let page = fs::read_to_string(Path::new(ROOT).join("docs/architecture.md")).unwrap();
    let section = page.split("\n## ").find(|section| section.starts_with("Layers")).unwrap();
    let names = |cell: &str| cell.split('`').skip(1).step_by(2).map(String::from).collect();
    let rows = section.lines().filter(|line| line.starts_with("| `"));
    rows.map(|row| row.split('|').skip(1).map(names).collect()).collect()
}

fn rust_files(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| rust_files(&entry.unwrap().path())).collect(),
        Err(_) if path.extension().is_some_and(|ending| ending == "rs") => vec![path.into()],
        Err(_) => Vec::new(),
    }
}

fn code_of(file: &Path) -> String {
    let text = fs::read_to_string(file).unwrap();
    text.lines().filter(|line| !line.trim_start().starts_with("//")).collect::<Vec<_>>().join("\n")
}

fn first_name(path: &str) -> &str {
    path.trim_start().split(|it: char| !it.is_alphanumeric() && it != '_').next().unwrap()
}

/// The first name of each path in what follows a `::`, which may be a list in braces.
fn first_names(paths: &str) -> Vec<&str> {
    match paths.strip_prefix('{').and_then(|list| list.split_once('}')) {
        Some((list, _)) => list.split(',').map(first_name).collect(),
        None => vec![first_name(paths)],
    }
}

/// The other top-level modules that each one names, directly or through the crate's root.
fn dependencies(folder: &Path) -> BTreeMap<String, BTreeSet<String>> {
    let mut files: BTreeMap<String, Vec<PathBuf>> = BTreeMap::new();
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_str().unwrap().to_owned();
        files.entry(name).or_default().extend(rust_files(&path));
    }
    files.retain(|name, files| !files.is_empty() && name != "lib" && name != "main");

    let root = code_of(&folder.join("lib.rs"));
    let mut owners: BTreeMap<&str, &str> = files.keys().map(|name| (&**name, &**name)).collect();
    for (module, items) in root.split("pub use ").skip(1).filter_map(|it| it.split_once("::")) {
        owners.extend(first_names(items).into_iter().map(|item| (item, module)));
    }

    let mut dependencies = BTreeMap::new();
    for (module, files) in &files {
        let code: String = files.iter().map(|file| code_of(file)).collect();
        // A macro has no owner here, since it is used through the root wherever it is defined.
        let named = code.split("crate::").skip(1).flat_map(first_names);
        let used = named.filter_map(|name| owners.get(name)).filter(|&owner| owner != module);
        dependencies.insert(module.clone(), used.map(|owner| owner.to_string()).collect());
    }
    dependencies
}

#[test]
fn a_module_uses_only_those_below_it() {
    let (orders, exceptions): (Vec<_>, Vec<_>) =
        documented_rows().into_iter().partition(|row| CRATES.contains(&row[0][0].as_str()));
    let mut upward = BTreeSet::new();
    for folder in CRATES {
        let order = &orders.iter().find(|row| row[0][0] == folder).unwrap()[1];
        let dependencies = dependencies(&Path::new(ROOT).join(folder));
        let modules: BTreeSet<_> = dependencies.keys().collect();
        assert_eq!(BTreeSet::from_iter(order), modules, "the modules listed for {folder}");
        for (rank, module) in order.iter().enumerate() {
            let above = order[rank..].iter().filter(|it| dependencies[module].contains(*it));
            upward.extend(above.map(|used| format!("{folder}: {module} uses {used}")));
        }
    }
    let mut allowed = BTreeSet::new();
    for row in &exceptions {
        let module = &row[0][0];
        allowed.extend(row[1].iter().map(|used| format!("runtime/src: {module} uses {used}")));
    }
    let undocumented: Vec<_> = upward.difference(&allowed).collect();
    let outdated: Vec<_> = allowed.difference(&upward).collect();
    assert!(undocumented.is_empty(), "against the layers: {undocumented:?}");
    assert!(outdated.is_empty(), "no longer true: {outdated:?}");
}
