//! Runs what the manual shows in fenced blocks: programs, and `shell` and `repl` sessions.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::tempdir;

use crate::build::can_link;
use crate::command::{both_ways_in, with_input};

/// Each block with that tag, after the page that holds it.
fn blocks(tag: &str) -> Vec<(PathBuf, String)> {
    blocks_with_output(tag).into_iter().map(|(page, block, _)| (page, block)).collect()
}

/// Likewise, each with the block tagged `output` that comes next, if one does.
fn blocks_with_output(tag: &str) -> Vec<(PathBuf, String, Option<String>)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let pages = fs::read_dir(root.join("docs")).unwrap().map(|it| it.unwrap().path());
    let mut blocks = Vec::new();
    for page in pages.chain([root.join("README.md")]) {
        let text = fs::read_to_string(&page).unwrap_or_default();
        for block in text.split(&format!("\n```{tag}\n")).skip(1) {
            let parts: Vec<_> = block.split("```").collect();
            let output = parts.get(2).and_then(|it| it.strip_prefix("output\n"));
            blocks.push((page.clone(), parts[0].into(), output.map(String::from)));
        }
    }
    assert!(!blocks.is_empty());
    blocks
}

/// What a line of shell prints, on either stream.
fn shell(folder: &Path, line: &str, input: &str) -> String {
    let script = format!("exec 2>&1; davit() {{ \"$0\" \"$@\"; }}; {line}");
    let mut shell = Command::new("bash");
    shell.current_dir(folder).args(["-c", &script, env!("CARGO_BIN_EXE_davit")]);
    shell.env("XDG_CACHE_HOME", env!("CARGO_TARGET_TMPDIR"));
    with_input(&mut shell, input).stdout
}

/// `$ cat FILE` makes the file, with the text that follows.
#[test]
fn shell_sessions_are_true() {
    for (page, block) in blocks("shell") {
        if block.contains("davit build") && !can_link() {
            continue;
        }
        let folder = tempdir().unwrap();
        for exchange in format!("\n{block}").split("\n$ ").skip(1) {
            let (line, printed) = exchange.split_once('\n').unwrap_or((exchange, ""));
            if let Some(file) = line.strip_prefix("cat ") {
                fs::write(folder.path().join(file), format!("{printed}\n")).unwrap();
            }
            assert_eq!(shell(folder.path(), line, "").trim_end(), printed.trim_end(), "{page:?}");
        }
    }
}

#[test]
fn repl_sessions_are_true() {
    for (page, block) in blocks("repl") {
        let (language, _) = block.split_once("> ").unwrap();
        let (first, more) =
            (format!("{language}> "), format!("{:>1$} ", "...", language.len() + 1));
        let (mut typed, mut printed) = (String::new(), String::new());
        for line in block.split_inclusive('\n') {
            match line.strip_prefix(&first).or(line.strip_prefix(&more)) {
                Some(line) => typed += line,
                None => printed += line,
            }
        }
        let command = format!("davit -i --lang {language}");
        assert_eq!(shell(tempdir().unwrap().path(), &command, &typed), printed, "{page:?}");
    }
}

/// A block tagged with a language is a whole program.
#[test]
fn programs_run_and_print_what_is_shown() {
    for language in davit_frontend::LANGUAGES {
        for (page, program, output) in blocks_with_output(language.name) {
            let (folder, file) = (tempdir().unwrap(), format!("main.{}", language.endings[0]));
            fs::write(folder.path().join(&file), &program).unwrap();
            let outcome = both_ways_in(folder.path(), &[&file]);
            assert_eq!(outcome.status, Some(0), "{page:?}:\n{program}\n{outcome:?}");
            let trimmed =
                |text: &str| text.lines().map(str::trim_end).collect::<Vec<_>>().join("\n");
            assert!(
                output.is_none_or(|it| trimmed(&it) == trimmed(&outcome.stdout)),
                "{page:?}:\n{program}\n{outcome:?}"
            );
        }
    }
}

#[test]
fn the_readme_shows_the_example_that_it_runs() {
    let shown = format!("```davit\n{}```", include_str!("../../examples/davit/primes.dv"));
    assert!(include_str!("../../README.md").contains(&shown));
}
