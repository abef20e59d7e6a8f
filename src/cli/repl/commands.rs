//! The entries that are for the REPL itself.

use std::fmt::{self, Write};
use std::sync::Arc;
use std::time::Instant;

use davit_frontend::{check, step};
use davit_runtime::ir::{Flags, Word};
use davit_runtime::primitive::Behaviour;
use davit_runtime::source::Span;
use davit_runtime::{Error, Gc, Primitive, Result, Vm};

use super::prompt::Style;
use super::session::{Session, say, stack_line};

pub struct Command {
    pub name: &'static str,
    operand: Operand,
    doc: &'static str,
    run: fn(&mut Session, &str) -> Result<()>,
}

/// What follows a command's name.
#[derive(Clone, Copy)]
enum Operand {
    None,
    Word,
    OptionalWord,
    Text,
    Code,
    OptionalCode,
}

impl Operand {
    fn is_required(self) -> bool {
        matches!(self, Self::Word | Self::Text | Self::Code)
    }

    fn is_code(self) -> bool {
        matches!(self, Self::Code | Self::OptionalCode)
    }
}

impl fmt::Display for Operand {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::None => "",
            Self::Word => "WORD",
            Self::OptionalWord => "[WORD]",
            Self::Text => "TEXT",
            Self::Code => "CODE",
            Self::OptionalCode => "[CODE]",
        })
    }
}

pub static COMMANDS: [Command; 11] = [
    Command {
        name: "help",
        operand: Operand::OptionalWord,
        doc: "its effect, description and example",
        run: help,
    },
    Command {
        name: "apropos",
        operand: Operand::Text,
        doc: "the words whose name or description holds it",
        run: apropos,
    },
    Command {
        name: "see",
        operand: Operand::Word,
        doc: "its source and inferred effect",
        run: see,
    },
    Command { name: "ir", operand: Operand::Word, doc: "its stack IR, after inlining", run: ir },
    Command { name: "ssa", operand: Operand::Word, doc: "its graph, after the passes", run: ssa },
    Command { name: "clif", operand: Operand::Word, doc: "its Cranelift IR", run: clif },
    Command { name: "asm", operand: Operand::Word, doc: "its machine code", run: asm },
    Command {
        name: "time",
        operand: Operand::Code,
        doc: "run it, and say how long it took",
        run: time,
    },
    Command {
        name: "step",
        operand: Operand::Code,
        doc: "run it, showing the stack after each word",
        run: step,
    },
    Command {
        name: "fresh",
        operand: Operand::OptionalCode,
        doc: "empty the stack, then run it",
        run: fresh,
    },
    Command {
        name: "bye",
        operand: Operand::None,
        doc: "leave, as Ctrl-D does",
        run: |_, _| Err(Error::exit(0)),
    },
];

/// The command that an entry starts with, and the rest. A program's own word hides a command.
pub fn parse<'a>(session: &mut Session, entry: &'a str) -> Option<(&'static Command, &'a str)> {
    let entry = entry.trim();
    let (name, rest) = entry.split_once(char::is_whitespace).unwrap_or((entry, ""));
    // Alone on a line, these are a newcomer's guesses at `bye`. In Forth, `quit` is the prompt.
    let is_farewell = entry == "exit" || (entry == "quit" && session.language.name != "forth");
    let command = COMMANDS.iter().find(|it| it.name == if is_farewell { "bye" } else { name })?;
    let word = (session.language.find)(session.vm, name).ok()?;
    word.is_none_or(|it| it.primitive.get().is_some()).then_some((command, rest.trim()))
}

/// The part of an entry that is code in the language.
pub fn code<'a>(session: &mut Session, entry: &'a str) -> &'a str {
    match parse(session, entry) {
        Some((command, rest)) if command.operand.is_code() => rest,
        Some(_) => "",
        None => entry,
    }
}

pub fn obey(session: &mut Session, entry: &str) -> Result<()> {
    match parse(session, entry) {
        Some((Command { name, operand, doc, .. }, "")) if operand.is_required() => {
            Err(Error::other(format!("`{name}` needs something after it"))
                .hint(format!("{name} {operand}: {doc}")))
        }
        Some((command, rest)) => (command.run)(session, rest),
        None => run(session, entry),
    }
}

fn run(session: &mut Session, code: &str) -> Result<()> {
    let (language, source) = (session.language, session.source(code));
    session.attempt(|vm| language.run_entry(vm, source.clone()))?;
    session.answer(&source)
}

fn find(session: &mut Session, name: &str) -> Result<Gc<Word>> {
    (session.language.find)(session.vm, name)?.ok_or_else(|| {
        if (session.language.names)(session.vm).iter().any(|it| it == name) {
            return Error::other(format!("`{name}` names a value, which has no code to show"));
        }
        let place = Span::new(&session.source(name), 0..name.len());
        let mut error = Error::unknown_word(name).at(place);
        session.language.explain(session.vm, &mut error);
        error.span = None;
        error
    })
}

/// The declaration of a built-in word, unless the program has redefined it. Syntax has no
/// word, and nor has a member such as `Math.max`.
fn built_in(session: &mut Session, name: &str) -> Result<Option<&'static Primitive>> {
    Ok(match (session.language.find)(session.vm, name)? {
        Some(word) => word.primitive.get(),
        None => (session.language.vocabularies.iter().flat_map(|it| it.words))
            .find(|it| it.name == name && (!it.hidden || name.contains('.'))),
    })
}

fn help(session: &mut Session, name: &str) -> Result<()> {
    if name.is_empty() {
        let mut text = String::from("Type code to run it, or one of these:\n");
        for Command { name, operand, doc, .. } in &COMMANDS {
            _ = writeln!(text, "  {:14}{doc}", format!("{name} {operand}"));
        }
        return session
            .say(&(text + "Tab completes, Ctrl-R searches the history, and Ctrl-C stops."));
    }
    let Some(primitive) = built_in(session, name)? else {
        return match COMMANDS.iter().find(|it| it.name == name) {
            Some(Command { operand, doc, .. }) if parse(session, name).is_some() => {
                session.say(&format!("{name} {operand}\n  {doc}"))
            }
            _ => see(session, name),
        };
    };
    let mut text = format!("{}\n  {}\n", heading(session, primitive), primitive.doc);
    for (code, printed) in primitive.examples {
        let [code, printed] =
            [code, printed].map(|it| it.trim_end().replace('\n', "\n           "));
        _ = writeln!(text, "  example: {code}\n   prints: {printed}");
    }
    session.say(&text)
}

fn heading(session: &Session, primitive: &Primitive) -> String {
    format!("{} {}", session.paint(Style::Syntax, primitive.name), primitive.effect)
}

fn apropos(session: &mut Session, text: &str) -> Result<()> {
    let holds = |it: &str| it.to_lowercase().contains(&text.to_lowercase());
    let (mut by_name, mut by_description) = (String::new(), String::new());
    for name in (session.language.names)(session.vm) {
        let primitive = built_in(session, &name)?;
        let lines = match primitive {
            _ if holds(&name) => &mut by_name,
            Some(primitive) if holds(primitive.doc) => &mut by_description,
            _ => continue,
        };
        _ = match primitive {
            Some(it) => writeln!(lines, "{}  {}", heading(session, it), it.doc),
            None => writeln!(lines, "{name}"),
        };
    }
    let found = by_name + &by_description;
    session.say(if found.is_empty() { "no word matches" } else { &found })
}

fn see(session: &mut Session, name: &str) -> Result<()> {
    let word = find(session, name)?;
    let definition = word.definition.borrow().clone();
    let source = match (definition, word.primitive.get()) {
        (_, Some(&Primitive { behaviour: Behaviour::Source(body), effect, .. }))
            if !body.is_empty() =>
        {
            format!("{name} {effect} is built in, as:\n  {}", body.trim())
        }
        (_, Some(it)) => return session.say(&format!("{name} {} is built in", it.effect)),
        // The value of a constant or the like comes before its defining word.
        (Some(span), _) if word.has(Flags::LIBRARY) => {
            span.source.text.lines().nth(span.line_and_column().0 - 1).unwrap_or_default().into()
        }
        (Some(span), _) => span.text().into(),
        _ => String::new(),
    };
    if !source.is_empty() {
        session.say(&source)?;
    }
    session.remark(&format!("{name} {}", check::summary(&session.vm.code_of(word))))
}

fn ir(session: &mut Session, name: &str) -> Result<()> {
    let word = find(session, name)?;
    let code = session.vm.code_of(word);
    let mut text = format!("{name} {}\n", check::summary(&code));
    for (pc, (instruction, site)) in code.instructions.iter().zip(&code.sites).enumerate() {
        let token = site.span.as_ref().filter(|it| !it.source.library).map(Span::text);
        let token = token.and_then(|it| it.lines().next()).unwrap_or_default();
        let line = format!("{pc:4}  {:36}  {token}", instruction.op.to_string());
        _ = writeln!(text, "{}", line.trim_end());
    }
    session.say(&text)
}

fn ssa(session: &mut Session, name: &str) -> Result<()> {
    let listing = listing(session, name)?;
    session.say(&listing.graph)
}

fn clif(session: &mut Session, name: &str) -> Result<()> {
    let listing = listing(session, name)?;
    session.say(&listing.clif)
}

fn asm(session: &mut Session, name: &str) -> Result<()> {
    let listing = listing(session, name)?;
    session.say(&listing.machine_code)
}

fn listing(session: &mut Session, name: &str) -> Result<davit_jit::Listing> {
    let word = find(session, name)?;
    let code = session.vm.code_of(word);
    if code.knowledge() == 0 && code.versions.borrow().iter().all(|it| it.generation.get() == 0) {
        session.remark(&format!(
            "`{name}` has not run by itself, so this code knows none of its types"
        ))?;
    }
    let options = crate::cli::machine::jit_options().map_err(Error::other)?;
    davit_jit::inspect(session.vm, word, &options)
        .map_err(|why| Error::other(format!("`{name}` cannot be compiled: {why}")))
}

fn time(session: &mut Session, code: &str) -> Result<()> {
    let (language, source, started) = (session.language, session.source(code), Instant::now());
    session.attempt(|vm| language.run_entry(vm, source.clone()))?;
    session.remark(&format!("took {:.2?}", started.elapsed()))?;
    session.answer(&source)
}

fn fresh(session: &mut Session, code: &str) -> Result<()> {
    [&mut session.vm.stack, &mut session.vm.floats].into_iter().for_each(|it| it.truncate(0));
    if code.is_empty() { session.remark("stack: empty") } else { run(session, code) }
}

fn step(session: &mut Session, code: &str) -> Result<()> {
    let (language, source) = (session.language, session.source(code));
    let show_stack = Arc::new(move |vm: &mut Vm, word: &str| {
        let (word, stack) = (word.replace('\n', " "), stack_line(vm, language));
        say(vm, &format!("  {word:12} | {stack}"))
    });
    session.attempt(|vm| {
        step::through(vm, source.clone(), show_stack, |vm| language.run_entry(vm, source.clone()))
    })?;
    session.answer(&source)
}
