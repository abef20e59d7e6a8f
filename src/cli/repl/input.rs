//! Where entries come from: the line editor on a terminal, and plain lines otherwise.

use std::io::{self, BufRead, IsTerminal};
use std::path::PathBuf;
use std::{env, fs};

use davit_frontend::{Language, check};
use davit_runtime::source::{Provenance, Source};
use davit_runtime::{Error, Result, terminal_mode};
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{CompletionType, Config, Editor};

use super::commands;
use super::prompt::{Style, Words};
use super::session::Session;

const HISTORY_ENTRIES: usize = 2000;

pub struct Input {
    editor: Option<Editor<Words, FileHistory>>,
    history: Option<PathBuf>,
}

enum Line {
    Text(String),
    Cancelled,
    End,
}

impl Input {
    pub fn new(language: &Language) -> Self {
        let mut editor = io::stdin().is_terminal().then(new_editor).and_then(|it| it.ok());
        let history = history_file(language);
        if let (Some(editor), Some(file)) = (&mut editor, &history) {
            // There is none on the first run.
            _ = editor.load_history(file);
        }
        Self { editor, history }
    }

    pub fn is_terminal(&self) -> bool {
        self.editor.is_some()
    }

    /// Reads lines until they make a whole entry. `None` when the input has ended.
    pub fn entry(&mut self, session: &mut Session) -> Result<Option<String>> {
        if let Some(editor) = &mut self.editor {
            editor.set_helper(Some(Words::of(session)));
        }
        let (name, mut entry) = (session.language.name, String::new());
        loop {
            let width = name.len() + 1;
            let prompt =
                if entry.is_empty() { format!("{name}> ") } else { format!("{:>width$} ", "...") };
            match self.line(&prompt, &session.paint(Style::Prompt, &prompt))? {
                Line::Cancelled => entry.clear(),
                Line::End if entry.is_empty() => return Ok(None),
                // Running it anyway tells what is still open.
                Line::End => break,
                Line::Text(line) if entry.is_empty() && line.trim().is_empty() => {}
                Line::Text(line) => {
                    entry += &line;
                    let code = commands::code(session, &entry);
                    if !check::is_unfinished(session.language, code) {
                        break;
                    }
                    entry.push('\n');
                }
            }
        }
        self.remember(entry.trim_end());
        Ok(Some(entry))
    }

    fn line(&mut self, prompt: &str, styled: &str) -> Result<Line> {
        let Some(editor) = &mut self.editor else { return plain_line() };
        match terminal_mode::while_editing(|| editor.readline(&(prompt, styled))) {
            Ok(line) => Ok(Line::Text(line)),
            Err(ReadlineError::Interrupted) => Ok(Line::Cancelled),
            // A terminal that is not set to UTF-8 should not cost the whole session.
            Err(ReadlineError::Io(cause)) if cause.kind() == io::ErrorKind::InvalidData => {
                crate::cli::status::report(&Error::other(
                    "the terminal sent text that is not UTF-8",
                ));
                Ok(Line::Cancelled)
            }
            Err(ReadlineError::Eof) => Ok(Line::End),
            Err(cause) => Err(Error::other(format!("cannot read the terminal: {cause}"))),
        }
    }

    /// Saves at once, so that a session that is killed loses nothing. History is a
    /// convenience, so a failure to keep it is not worth a message.
    fn remember(&mut self, entry: &str) {
        let Some(editor) = &mut self.editor else { return };
        _ = editor.add_history_entry(entry);
        if let Some(file) = &self.history {
            _ = file.parent().map(fs::create_dir_all);
            _ = editor.append_history(file);
        }
    }
}

fn new_editor() -> rustyline::Result<Editor<Words, FileHistory>> {
    let config = Config::builder().max_history_size(HISTORY_ENTRIES)?;
    Editor::with_config(config.completion_type(CompletionType::List).build())
}

fn history_file(language: &Language) -> Option<PathBuf> {
    let state = env::var_os("XDG_STATE_HOME").map(PathBuf::from).filter(|it| it.is_absolute());
    let state = state.or_else(|| Some(env::home_dir()?.join(".local/state")))?;
    Some(state.join("davit").join(format!("{}.history", language.name)))
}

fn plain_line() -> Result<Line> {
    let mut bytes = Vec::new();
    match io::stdin().lock().read_until(b'\n', &mut bytes) {
        Ok(0) => Ok(Line::End),
        Ok(_) => {
            let line = crate::cli::run::with_warning(Source::decode(
                Provenance::Inline,
                "the entry",
                &bytes,
            ));
            Ok(Line::Text(line.text.trim_end_matches('\n').into()))
        }
        Err(cause) => Err(Error::io("cannot read the input", &cause)),
    }
}
