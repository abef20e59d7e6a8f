//! Completion and colour for the line being edited.

use std::borrow::Cow;
use std::collections::BTreeSet;

use clap::builder::styling::{self, AnsiColor};
use rustyline::completion::Completer;
use rustyline::highlight::{CmdKind, Highlighter};
use rustyline::hint::Hinter;
use rustyline::validate::Validator;
use rustyline::{Context, Helper};

use super::commands::COMMANDS;
use super::session::Session;
use crate::cli::status::is_coloured;

#[derive(Clone, Copy)]
pub enum Style {
    Prompt,
    /// What the REPL says, as against what the program prints.
    Remark,
    Syntax,
    Number,
}

impl Style {
    pub fn paint(self, text: &str) -> String {
        let style = match self {
            Self::Prompt => styling::Style::new().bold(),
            Self::Remark => AnsiColor::Green.on_default(),
            Self::Syntax => AnsiColor::Magenta.on_default(),
            Self::Number => AnsiColor::Cyan.on_default(),
        };
        format!("{style}{text}{style:#}")
    }
}

/// The names that the next entry may use.
pub struct Words {
    names: BTreeSet<String>,
    syntax: BTreeSet<&'static str>,
    coloured: bool,
}

impl Words {
    pub fn of(session: &mut Session) -> Self {
        let immediate = session.language.primitives().filter(|it| it.immediate);
        Self {
            names: (session.language.names)(session.vm).into_iter().collect(),
            syntax: immediate.map(|it| it.name).collect(),
            coloured: is_coloured(&std::io::stdout()),
        }
    }

    fn style(&self, token: &str, is_first: bool) -> Option<Style> {
        let is_command = is_first && COMMANDS.iter().any(|it| it.name == token);
        let is_number =
            token.parse::<f64>().is_ok() && token.contains(|it: char| it.is_ascii_digit());
        match () {
            () if is_command || self.syntax.contains(token) => Some(Style::Syntax),
            () => is_number.then_some(Style::Number),
        }
    }
}

impl Completer for Words {
    type Candidate = String;

    fn complete(
        &self,
        line: &str,
        at: usize,
        _: &Context,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        let start = line[..at].trim_end_matches(|it: char| !it.is_whitespace()).len();
        let typed = &line[start..at];
        // A tab in pasted text, or before any letter, is indentation.
        if typed.is_empty() {
            return Ok((start, vec!["  ".into()]));
        }
        let commands = COMMANDS.iter().map(|it| it.name).filter(|_| start == 0);
        let names = self.names.iter().map(String::as_str).chain(commands);
        let matches: BTreeSet<_> = names.filter(|it| it.starts_with(typed)).collect();
        let end = if matches.len() == 1 && at == line.len() { " " } else { "" };
        Ok((start, matches.into_iter().map(|it| format!("{it}{end}")).collect()))
    }
}

impl Highlighter for Words {
    fn highlight<'l>(&self, line: &'l str, _: usize) -> Cow<'l, str> {
        if !self.coloured {
            return line.into();
        }
        let paint = |(at, piece): (usize, &str)| {
            let token = piece.trim_end();
            let style = self.style(token, at == 0);
            style.map_or(piece.into(), |it| it.paint(token) + &piece[token.len()..])
        };
        line.split_inclusive(char::is_whitespace).enumerate().map(paint).collect::<String>().into()
    }

    fn highlight_char(&self, line: &str, _: usize, kind: CmdKind) -> bool {
        // Redrawing a long line at each key would make pasting it slow.
        self.coloured && kind != CmdKind::MoveCursor && line.len() < 200
    }
}

impl Hinter for Words {
    type Hint = String;
}

impl Validator for Words {}

impl Helper for Words {}
