//! Running one entry, and what is said about it afterwards.

use std::io;
use std::rc::Rc;

use davit_frontend::{Language, check};
use davit_runtime::ir::{Flags, Word};
use davit_runtime::signals::Request;
use davit_runtime::source::Source;
use davit_runtime::vm::{Persistence, State};
use davit_runtime::{Gc, Result, Trace, Value, Vm};

use super::prompt::Style;
use crate::cli::status::is_coloured;

/// How much of the stack is shown: its top items, and so many bytes of each and of all.
const MOST_ITEMS: usize = 16;
const TOP_BYTES: usize = 400;
const ITEM_BYTES: usize = 60;

pub struct Session<'a> {
    pub vm: &'a mut Vm,
    pub language: &'static Language,
    entries: usize,
    coloured: bool,
}

/// The data and float stacks as they were before the entry.
#[derive(Default, Trace)]
struct Saved([Vec<Value>; 2]);

impl State for Saved {
    fn persistence(&self) -> Persistence {
        Persistence::Transient
    }
}

impl<'a> Session<'a> {
    pub fn new(vm: &'a mut Vm, language: &'static Language) -> Self {
        Self { vm, language, entries: 0, coloured: is_coloured(&io::stdout()) }
    }

    /// The text as the next entry. Its number tells entries apart in a chain of calls.
    pub fn source(&mut self, text: &str) -> Rc<Source> {
        self.entries += 1;
        Source::inline(format!("<entry {}>", self.entries), text)
    }

    /// Lets `run` run an entry. If that fails, the stacks are put back.
    pub fn attempt(&mut self, run: impl FnOnce(&mut Vm) -> Result<()>) -> Result<()> {
        let vm = &mut *self.vm;
        // A request that came too late for the last entry is not meant for this one.
        _ = (vm.signals.take(Request::Interrupt), vm.signals.take(Request::Timeout));
        vm.native.renew_budget();
        *vm.state() = Saved([&vm.stack, &vm.floats].map(|it| it.as_slice().to_vec()));
        let outcome = run(vm);
        let Saved([stack, floats]) = std::mem::take(vm.state());
        if outcome.is_err() {
            vm.stack.replace(&stack)?;
            vm.floats.replace(&floats)?;
        }
        vm.recover_memory(outcome.as_ref().err());
        outcome
    }

    /// Shows the effect of each word that `entry` has defined, then the stack.
    pub fn answer(&mut self, entry: &Rc<Source>) -> Result<()> {
        let defined = self.defined_by(entry)?;
        for &word in &defined {
            let summary = check::summary(&self.vm.code_of(word));
            self.remark(&format!("{} {summary}", word.name))?;
        }
        let stack = (!self.is_stack_empty()).then(|| stack_line(self.vm, self.language));
        match (self.language.repl_hooks.acknowledgement, stack) {
            (None, None) if !defined.is_empty() => Ok(()),
            (None, stack) => {
                self.remark(&format!("stack: {}", stack.as_deref().unwrap_or("empty")))
            }
            (Some(word), stack) => {
                let stack = stack.map_or(String::new(), |it| format!("  stack: {it}"));
                let line = self.paint(Style::Remark, &format!(" {word}{stack}"));
                self.vm.output.write(line + "\n").and_then(|()| self.vm.output.flush())
            }
        }
    }

    pub fn show_restored_stack(&mut self) -> Result<()> {
        if self.is_stack_empty() {
            return Ok(());
        }
        let stack = stack_line(self.vm, self.language);
        self.remark(&format!("stack: {stack}"))
    }

    /// Prints lines of the REPL's own.
    pub fn say(&mut self, text: &str) -> Result<()> {
        say(self.vm, text)
    }

    pub fn remark(&mut self, text: &str) -> Result<()> {
        self.say(&self.paint(Style::Remark, text))
    }

    pub fn paint(&self, style: Style, text: &str) -> String {
        if self.coloured { style.paint(text) } else { text.into() }
    }

    /// Ends the line that the program, or the terminal's echo of Ctrl-C, has begun.
    pub fn end_line(&mut self, after_echo: bool) -> Result<()> {
        if after_echo || self.vm.output.is_in_line() {
            self.vm.output.write("\n")?;
        }
        self.vm.output.flush()
    }

    fn is_stack_empty(&self) -> bool {
        self.vm.stack.is_empty() && self.vm.floats.is_empty()
    }

    fn defined_by(&mut self, entry: &Rc<Source>) -> Result<Vec<Gc<Word>>> {
        let (text, mut words) = (entry.text.to_lowercase(), Vec::new());
        let start = |word: &Gc<Word>| {
            let definition = word.definition.borrow();
            definition
                .as_ref()
                .filter(|it| Rc::ptr_eq(&it.source, entry))
                .map(|it| it.range().start)
        };
        for name in (self.language.names)(self.vm) {
            if text.contains(&name.to_lowercase()) {
                let word = (self.language.find)(self.vm, &name)?;
                words.extend(word.filter(|it| start(it).is_some() && !it.has(Flags::LIBRARY)));
            }
        }
        words.sort_by_key(start);
        Ok(words)
    }
}

pub fn say(vm: &mut Vm, text: &str) -> Result<()> {
    let start = if vm.output.is_in_line() { "\n" } else { "" };
    vm.output.write(format!("{start}{}\n", text.trim_end()))?;
    vm.output.flush()
}

/// The stacks on one line, in the order that the language writes them.
pub fn stack_line(vm: &mut Vm, language: &Language) -> String {
    let [data, floats] = [&vm.stack, &vm.floats].map(|stack| {
        (stack.len(), stack.as_slice().iter().rev().take(MOST_ITEMS).copied().collect::<Vec<_>>())
    });
    let mut line = |(depth, top): (usize, Vec<Value>)| {
        let bytes = |at| if at == 0 { TOP_BYTES } else { ITEM_BYTES };
        let shown =
            top.iter().enumerate().map(|(at, &it)| (language.repl_hooks.show)(vm, it, bytes(at)));
        let mut items: Vec<_> = shown.map(|it| it.replace('\n', "\\n")).collect();
        items.extend((depth > top.len()).then(|| format!("({} more)", depth - top.len())));
        if !language.repl_hooks.top_first {
            items.reverse();
        }
        items.join(" ")
    };
    match (line(data), line(floats)) {
        (data, floats) if floats.is_empty() => data,
        (data, floats) if data.is_empty() => format!("empty  floats: {floats}"),
        (data, floats) => format!("{data}  floats: {floats}"),
    }
}
