//! `files`: the parts of a path, and patterns for paths.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use davit_runtime::host::Files;
use davit_runtime::source::text_from_os;
use davit_runtime::value::{List, Text};
use davit_runtime::{Error, ErrorKind, Gc, Primitive, Result, Value, Vm, Vocabulary, fixed};
use glob::{MatchOptions, Pattern};

use super::folders::{failure, is_absent, is_real_folder, path_value, sorted_paths};
use crate::languages::davit::words::files::os_path;

/// As a shell matches.
const MATCHING: MatchOptions = MatchOptions {
    case_sensitive: true,
    require_literal_separator: true,
    require_literal_leading_dot: true,
};
/// The matcher recurses for each wildcard, and braces multiply a pattern.
const LONGEST_PATTERN: usize = 4096;
const MOST_ALTERNATIVES: usize = 1024;

pub static WORDS: Vocabulary = Vocabulary {
    title: "Module `files`: paths",
    words: &[
        Primitive::new("files.join", "( folder path -- path )", "The path, seen from the folder.")
            .examples(&[("import: files  'a' 'b' files.join . 'a' '/b' files.join .", "a/b\n/b")])
            .does(fixed!(|vm, folder: Gc<Text>, path: Gc<Text>| -> Value {
                path_value(vm, &os_path(&folder).join(os_path(&path)))
            })),
        Primitive::new("files.parent", "( path -- path )", "The folder that holds it.")
            .examples(&[("import: files  'a/b.c' files.parent . 'b.c' files.parent .", "a\n.")])
            .does(fixed!(|vm, path: Gc<Text>| -> Value {
                path_value(vm, &parent(&os_path(&path)))
            })),
        Primitive::new("files.name", "( path -- s )", "Its last part.")
            .examples(&[("import: files  'a/b.tar.gz' files.name .", "b.tar.gz")])
            .does(fixed!(|vm, path: Gc<Text>| -> Value { part(vm, &path, Path::file_name) })),
        Primitive::new("files.stem", "( path -- s )", "Its name, without the last ending.")
            .examples(&[("import: files  'a/b.tar.gz' files.stem .", "b.tar")])
            .does(fixed!(|vm, path: Gc<Text>| -> Value { part(vm, &path, Path::file_stem) })),
        Primitive::new("files.extension", "( path -- s )", "The last ending of its name, or `''`.")
            .examples(&[("import: files  'a/b.tar.gz' files.extension .", "gz")])
            .does(fixed!(|vm, path: Gc<Text>| -> Value { part(vm, &path, Path::extension) })),
        Primitive::new(
            "files.resolve",
            "( path -- path )",
            "The absolute path of something that exists, past any links.",
        )
        .examples(&[("import: files  '/.' files.resolve .", "/")])
        .does(fixed!(resolve)),
        Primitive::new(
            "files.glob",
            "( pattern -- list )",
            "The sorted paths that match `*`, `?`, `[a-z]` and `{a,b}` as in a shell. `**` is any \
             number of folders. No wildcard matches a dot that starts a name.",
        )
        .examples(&[(
            "import: files  '' 'notes.md' write-file  '**/*.{md,rst}' files.glob .",
            "[ 'notes.md' ]",
        )])
        .does(fixed!(glob)),
        Primitive::new("files.matches?", "( path pattern -- flag )", "Whether all of it matches.")
            .examples(&[("import: files  'src/a/b.rs' 'src/**/*.rs' files.matches? .", "true")])
            .does(fixed!(matches)),
    ],
};

fn parent(path: &Path) -> PathBuf {
    match (path.parent(), path.file_name()) {
        (Some(parent), Some(_)) if parent.as_os_str().is_empty() => ".".into(),
        (Some(parent), Some(_)) => parent.into(),
        (None, _) if path.has_root() => path.into(),
        _ => path.join(".."),
    }
}

fn part(vm: &Vm, path: &str, choose: fn(&Path) -> Option<&OsStr>) -> Value {
    vm.text(&choose(&os_path(path)).map(text_from_os).unwrap_or_default())
}

/// `files.resolve`
fn resolve(vm: &mut Vm, path: Gc<Text>) -> Result<Value> {
    let path = os_path(&path);
    Ok(path_value(vm, &vm.host.files()?.canonicalize(&path).map_err(failure("resolve", &path))?))
}

/// `files.matches?`
fn matches(_: &mut Vm, path: Gc<Text>, pattern: Gc<Text>) -> Result<bool> {
    let mut is_match = false;
    for alternative in alternatives(&pattern)? {
        is_match |= compile(&alternative, &pattern)?.matches_with(&path, MATCHING);
    }
    Ok(is_match)
}

/// `files.glob`
fn glob(vm: &mut Vm, pattern: Gc<Text>) -> Result<Gc<List>> {
    let (files, mut found) = (vm.host.files()?, Vec::new());
    for alternative in alternatives(&pattern)? {
        let mut paths = vec![PathBuf::from(if alternative.starts_with('/') { "/" } else { "" })];
        let mut parts: Vec<_> = alternative.split('/').collect();
        if parts.last() == Some(&"**") {
            parts.push("*");
        }
        for part in parts {
            paths = match part {
                "**" => with_folders_below(vm, &*files, paths)?,
                _ if !part.contains(['*', '?', '[']) => {
                    paths.iter().map(|path| path.join(os_path(part))).collect()
                }
                _ => entries_matching(vm, &*files, &paths, &compile(part, &pattern)?)?,
            };
        }
        found.extend(
            paths.into_iter().filter(|it| files.exists(it) || files.read_link(it).is_some()),
        );
    }
    sorted_paths(vm, found)
}

/// Adds the folders at any depth below these, but for links and hidden ones.
fn with_folders_below(vm: &Vm, files: &dyn Files, mut all: Vec<PathBuf>) -> Result<Vec<PathBuf>> {
    let (anything, mut level_start) = (compile("*", "**")?, 0);
    while level_start < all.len() {
        let entries = entries_matching(vm, files, &all[level_start..], &anything)?;
        level_start = all.len();
        all.extend(entries.into_iter().filter(|entry| is_real_folder(files, entry)));
    }
    // Another `**` before this one has met some of them already.
    all.sort_unstable();
    all.dedup();
    Ok(all)
}

fn entries_matching(
    vm: &Vm,
    files: &dyn Files,
    folders: &[PathBuf],
    pattern: &Pattern,
) -> Result<Vec<PathBuf>> {
    let mut entries = Vec::new();
    for folder in folders {
        vm.signals.check()?;
        vm.heap.admit(entries.len() * (size_of::<PathBuf>() + folder.as_os_str().len()))?;
        let place = if folder.as_os_str().is_empty() { Path::new(".") } else { folder };
        let mut names = match files.list(place) {
            Err(cause) if is_absent(&cause) => continue,
            names => names.map_err(failure("list", place))?,
        };
        names.retain(|name| pattern.matches_with(&text_from_os(name), MATCHING));
        entries.extend(names.iter().map(|name| folder.join(name)));
    }
    Ok(entries)
}

/// The patterns that this one stands for, with one choice made in each pair of braces.
fn alternatives(pattern: &str) -> Result<Vec<String>> {
    if pattern.len() > LONGEST_PATTERN {
        return Err(invalid(pattern, "it is too long"));
    }
    let (mut unexpanded, mut expanded) = (vec![pattern.to_owned()], Vec::new());
    while let Some(next) = unexpanded.pop() {
        let Some((before, choices, after)) = split_at_braces(&next) else {
            expanded.push(next);
            continue;
        };
        unexpanded.extend(choices.split(',').map(|choice| [before, choice, after].concat()));
        if unexpanded.len() + expanded.len() > MOST_ALTERNATIVES {
            return Err(invalid(pattern, "it has too many alternatives"));
        }
    }
    Ok(expanded)
}

/// What lies before, within and after an innermost pair of braces that holds a comma.
fn split_at_braces(pattern: &str) -> Option<(&str, &str, &str)> {
    pattern.rmatch_indices('{').find_map(|(start, _)| {
        let (choices, after) = pattern[start + 1..].split_once('}')?;
        choices.contains(',').then_some((&pattern[..start], choices, after))
    })
}

/// `part` is all or some of the pattern `whole`.
fn compile(part: &str, whole: &str) -> Result<Pattern> {
    Pattern::new(part).map_err(|fault| invalid(whole, fault.msg))
}

fn invalid(pattern: &str, why: &str) -> Error {
    Error::new(ErrorKind::Range, format!("'{pattern}' is not a valid pattern for paths: {why}"))
}
