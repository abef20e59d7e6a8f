//! The layout of a module: its header, its imports and its definitions.

use std::rc::Rc;

use davit_runtime::source::{Source, Span};
use davit_runtime::{Error, Result};

use super::token::{self, Line, Token, is_module_name};

pub struct Module {
    pub name: Span,
    pub exposed: Vec<Span>,
    pub imports: Vec<Span>,
    pub definitions: Vec<Definition>,
}

pub struct Definition {
    pub name: Span,
    pub body: Vec<Token>,
}

pub fn is_module(text: &str) -> bool {
    let mut words = text.trim_start().lines().next().unwrap_or_default().split_whitespace();
    words.next().is_some_and(is_module_name) && words.next() == Some("exposing")
}

pub fn parse(source: &Rc<Source>) -> Result<Module> {
    let mut parts = parts(source)?.into_iter().peekable();
    let (header, exposed) = parts.next().unwrap_or_default();
    let name = match &header[..] {
        [name, exposing] if is_module_name(name.text()) && exposing.text() == "exposing" => {
            name.clone()
        }
        _ => {
            let place = header.get(2).or(header.first()).cloned();
            let place = place.unwrap_or_else(|| Span::new(source, 0..0));
            return Err(fault(
                &place,
                "a module starts with a line that says only `Name exposing`",
            ));
        }
    };
    if exposed.is_empty() {
        return Err(fault(&name, "a module must expose at least one word").hint(INDENT));
    }
    let exposed = exposed.iter().map(|line| word_name(line, "expose one word a line"));
    let exposed = exposed.collect::<Result<_>>()?;

    let is_import = |part: &Part| part.0[0].text() == "import" && part.0.len() > 1;
    let imports =
        std::iter::from_fn(|| parts.next_if(is_import)).map(import).collect::<Result<_>>()?;
    let definitions = parts.map(|part| match is_import(&part) {
        true => Err(fault(&part.0[0], "imports must come before the definitions")),
        false => definition(part),
    });
    Ok(Module { name, exposed, imports, definitions: definitions.collect::<Result<_>>()? })
}

const INDENT: &str = "the lines that belong to it start with one tab";

/// The words of a line at the left margin, and of each indented line below it.
type Part = (Vec<Span>, Vec<Vec<Span>>);

fn parts(source: &Rc<Source>) -> Result<Vec<Part>> {
    let mut parts: Vec<Part> = Vec::new();
    for Line { indent, words } in token::lines(source) {
        let refuse = |found| {
            Err(fault(
                &words[0],
                format!("this line is indented with {found}, but Bex needs one tab"),
            ))
        };
        match (indent.text().trim_end_matches(' '), parts.last_mut()) {
            _ if words[0].text().starts_with('\u{a0}') => return refuse("no-break spaces"),
            _ if indent.text().is_empty() => parts.push((words, Vec::new())),
            (_, None) => {
                return Err(fault(&words[0], "a module's first line must not be indented"));
            }
            ("\t", Some(part)) => part.1.push(words),
            _ if indent.text().contains(' ') => return refuse("spaces"),
            _ => return refuse("several tabs"),
        }
    }
    Ok(parts)
}

fn import((line, indented): Part) -> Result<Span> {
    match (&line[1..], indented.first()) {
        (_, Some(stray)) => Err(fault(&stray[0], "this line belongs to no definition")),
        ([name], _) if is_module_name(name.text()) => Ok(name.clone()),
        _ => Err(fault(
            &line[line.len() - 1],
            "`import` takes one module name, which starts with a capital",
        )),
    }
}

fn definition((line, body): Part) -> Result<Definition> {
    let name = word_name(
        &line,
        "a definition's name stands alone, with its body on tab-indented lines below",
    )?;
    if body.is_empty() {
        return Err(fault(&name, format!("`{}` has no body", name.text())).hint(INDENT));
    }
    Ok(Definition {
        name,
        body: body.into_iter().flatten().map(Token::read).collect::<Result<_>>()?,
    })
}

/// The only word of a line. `rule` is the message for a second one.
fn word_name(line: &[Span], rule: &str) -> Result<Span> {
    let name = line[0].text();
    match line.get(1) {
        Some(second) => Err(fault(second, rule)),
        None if token::is_name(name) && !is_module_name(name) => Ok(line[0].clone()),
        None => Err(fault(&line[0], format!("`{name}` cannot name a word"))
            .hint("a word's name is a lower-case letter, then letters and digits")),
    }
}

pub fn fault(place: &Span, message: impl Into<String>) -> Error {
    Error::syntax(message).at(place.clone())
}
