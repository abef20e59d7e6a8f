//! Replays the sessions that the manual shows, in fenced blocks tagged `shell` and `repl`.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::tempdir;

use crate::command::with_input;

/// Each block with that tag, after the page that holds it.
fn blocks(tag: &str) -> Vec<(PathBuf, String)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let pages = fs::read_dir(root.join("docs")).unwrap().map(|it| it.unwrap().path());
    let mut blocks = Vec::new();
    for page in pages.chain([root.join("README.md")]) {
        let text = fs::read_to_string(&page).unwrap_or_default();
        for block in text.split(&format!("\n```{tag}\n")).skip(1) {
            blocks.push((page.clone(), block.split("```").next().unwrap().into()));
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
    with_input(&mut shell, input).stdout
}

/// `$ cat FILE` makes the file, with the text that follows.
#[test]
fn shell_sessions_are_true() {
    for (page, block) in blocks("shell") {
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
