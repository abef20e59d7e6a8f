//! Runs each file in `tests/programs/*/`. Adding a test means adding a file.
//!
//! A program says what it prints in comments, a line each: `expect: TEXT`. With
//! `expect error: TEXT` it must fail, and its message must hold the text. A language
//! without comments keeps those lines in a file beside it, ending in `.expect`.
//! Files in deeper folders are there to be imported.

use std::fs;
use std::path::{Path, PathBuf};

use crate::command::{TIERS, davit, outcome};

fn entries(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<_> = fs::read_dir(folder).unwrap().map(|it| it.unwrap().path()).collect();
    paths.sort();
    paths
}

fn fault(program: &Path) -> Option<String> {
    let text = fs::read(program.with_extension("expect")).or_else(|_| fs::read(program)).unwrap();
    let text = String::from_utf8_lossy(&text);
    let marked = |marker| text.lines().filter_map(move |line| Some(line.split_once(marker)?.1));
    let printed: Vec<_> = marked("expect:").map(|it| it.strip_prefix(' ').unwrap_or(it)).collect();
    let errors: Vec<_> = marked("expect error: ").collect();
    assert!(printed.len() + errors.len() > 0, "{} expects nothing", program.display());

    let [compiled, interpreted] = TIERS.map(|flags| outcome(davit().args(flags).arg(program)));
    // The message quotes the source, which holds the expectation itself.
    let message: String =
        compiled.stderr.lines().map(|it| it.split("expect error").next().unwrap()).collect();
    let right =
        compiled.stdout.lines().map(str::trim_end).eq(printed.iter().map(|it| it.trim_end()))
            && compiled.status == Some(i32::from(!errors.is_empty()))
            && errors.iter().all(|it| message.contains(it));
    if right && compiled == interpreted {
        return None;
    }
    Some(format!("{}\ncompiled: {compiled:?}\ninterpreted: {interpreted:?}", program.display()))
}

pub fn programs() -> Vec<PathBuf> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/programs");
    (entries(&root).iter().flat_map(|folder| entries(folder)))
        .filter(|path| path.is_file() && path.extension().is_some_and(|it| it != "expect"))
        .collect()
}

#[test]
fn every_program_prints_what_it_expects_both_ways() {
    let programs = programs();
    assert!(!programs.is_empty());
    let faults: Vec<_> = programs.iter().filter_map(|program| fault(program)).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n\n"));
}
