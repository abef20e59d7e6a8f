//! `docs/words.md` is made here, from the words' own declarations.

use std::fmt::Write;
use std::fs;
use std::path::Path;

use davit_frontend::languages::davit::LANGUAGE;
use davit_runtime::Primitive;

use crate::command::both_ways_in;

const INTRODUCTION: &str = "# The words of Davit

[The language](language.md) explains the notation. In an effect the top of the stack is on the
right, `\"name\"` is read from the source, `..` is any number of items, and `?` is whatever the
quotation leaves. `⏎` marks a new line.

This page is generated, and the tests run every example. After changing a word, run
`DAVIT_UPDATE_DOCS=1 cargo test word_reference`.
";

fn manual_page(name: &str) -> std::path::PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("docs").join(name)
}

fn code(text: &str) -> String {
    let text = text.replace('\n', " ⏎ ");
    if text.contains('`') { format!("`` {text} ``") } else { format!("`{text}`") }
}

fn row(word: &Primitive) -> String {
    let example = |&(source, printed)| format!("{} → {}", code(source), code(printed));
    let examples: Vec<_> = word.examples.iter().map(example).collect();
    let cells = [code(word.name), code(word.effect), word.doc.into(), examples.join("<br>")];
    format!("| {} |", cells.map(|cell| cell.replace('|', "\\|")).join(" | "))
}

fn word_reference() -> String {
    let mut page = String::from(INTRODUCTION);
    for vocabulary in LANGUAGE.vocabularies {
        let rows: Vec<_> = vocabulary.words.iter().filter(|it| !it.hidden).map(row).collect();
        if !rows.is_empty() {
            let head = "| Word | Effect | Meaning | Example |\n| --- | --- | --- | --- |";
            _ = writeln!(page, "\n## {}\n\n{head}\n{}", vocabulary.title, rows.join("\n"));
        }
    }
    page
}

#[test]
fn the_word_reference_is_current() {
    let (path, page) = (manual_page("words.md"), word_reference());
    if std::env::var_os("DAVIT_UPDATE_DOCS").is_some() {
        fs::write(&path, &page).unwrap();
    }
    let is_current = fs::read_to_string(path).unwrap() == page;
    assert!(is_current, "run `DAVIT_UPDATE_DOCS=1 cargo test word_reference`");
}

/// What `words` and `help` print is too long or too changeable to quote.
#[test]
fn every_word_has_an_example() {
    let bare = LANGUAGE.primitives().filter(|it| it.examples.is_empty()).map(|it| it.name);
    assert_eq!(bare.filter(|it| !["words", "help"].contains(it)).collect::<Vec<_>>(), [""; 0]);
}

/// Each file of that example is a `text` block whose first line is a comment with its name.
#[test]
fn the_example_of_modules_runs() {
    let page = fs::read_to_string(manual_page("language.md")).unwrap();
    let section = page.split("\n## ").find(|it| it.starts_with("Modules")).unwrap();
    let blocks: Vec<_> =
        section.split("```text\n").skip(1).map(|it| it.split("```").next().unwrap()).collect();
    let (folder, (printed, files)) = (tempfile::tempdir().unwrap(), blocks.split_last().unwrap());
    for file in files {
        fs::write(folder.path().join(&file.lines().next().unwrap()[2..]), file).unwrap();
    }
    assert_eq!(both_ways_in(folder.path(), &["main.dv"]).stdout, *printed);
}
