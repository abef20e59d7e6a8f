//! The shape of a generated program, which is the same in every language.

use std::fmt;

use super::expand::{Expander, Part, Tree};
use super::grammar::Grammar;

/// Each entry runs even if the one before failed, as at the REPL.
#[derive(Clone)]
pub struct Program {
    pub entries: Vec<Entry>,
}

#[derive(Clone)]
pub struct Entry {
    pub role: Role,
    pub tree: Tree,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    /// Makes the program's data. It is always interpreted, since compiling it would teach nothing.
    Setup,
    Definition,
    Run,
    /// A run that may never end, so that only its stopping can be checked.
    Endless,
}

impl Program {
    /// Compiling is most of the cost of a test, so a program is small: one run, and a few words
    /// that it may call.
    pub fn generate(grammar: &Grammar, seed: u64) -> Self {
        let run = match seed % 7 {
            0 => (Role::Endless, "Endless", 2),
            1 => (Role::Run, "HotRun", 2),
            2 | 3 => (Role::Run, "Run", 3),
            _ => (Role::Run, "Run", 2),
        };
        Self::with_run(grammar, seed, run)
    }

    /// `run` has the rule that is to make the run, and the depth to which it is expanded.
    pub fn with_run(grammar: &Grammar, seed: u64, run: (Role, &'static str, usize)) -> Self {
        let definition = (Role::Definition, "Definition", 2);
        let setup = (Role::Setup, "Setup", 0);
        let plan = [setup, definition, definition, definition, run, (Role::Run, "Ending", 0)];
        let mut expander = Expander::new(grammar, seed);
        let entry = |(role, rule, depth)| Entry { role, tree: expander.expand(rule, depth) };
        let mut entries = Vec::from(plan.map(entry));
        // What an endless run has done when it is stopped differs from tier to tier.
        if let Some(endless) = entries.iter().position(|entry| entry.role == Role::Endless) {
            entries.truncate(endless + 1);
        }
        Self { entries }
    }
}

impl Entry {
    /// The text of a run's definitions, and that of the code which calls them.
    pub fn definitions_and_call(&self) -> (String, String) {
        let ends_definition = |part: &Part| matches!(part, Part::Word(word) if word == ";");
        let call_starts = self.tree.parts.iter().rposition(ends_definition).map_or(0, |at| at + 1);
        let mut definitions = self.tree.clone();
        let call = Tree { rule: definitions.rule, parts: definitions.parts.split_off(call_starts) };
        (definitions.to_string(), call.to_string())
    }
}

impl fmt::Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.entries.iter().try_for_each(|entry| writeln!(f, "{}", entry.tree))
    }
}
