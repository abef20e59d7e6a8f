//! Making a failing program smaller. Each change swaps a derivation for another of the same rule,
//! so stacks stay balanced and loops still end.

use super::expand::{Part, Tree};
use super::grammar::{Grammar, Name, Rule, Symbol};
use super::program::Program;

/// Takes the first smaller program that still `fails`, until there is none.
pub fn shrink(
    grammar: &Grammar,
    mut program: Program,
    mut fails: impl FnMut(&Program) -> bool,
) -> Program {
    // Earlier candidates have been tried, so a round goes on from the last that succeeded.
    let mut tried = 0;
    loop {
        let mut candidates =
            smaller_programs(grammar, &program).into_iter().enumerate().skip(tried);
        match candidates.find(|(_, candidate)| fails(candidate)) {
            Some((index, smaller)) => (tried, program) = (index, smaller),
            None if tried > 0 => tried = 0,
            None => return program,
        }
    }
}

fn smaller_programs(grammar: &Grammar, program: &Program) -> Vec<Program> {
    let mut programs = Vec::new();
    for index in 0..program.entries.len() {
        let mut without = program.clone();
        without.entries.remove(index);
        programs.push(without);
    }
    for (index, entry) in program.entries.iter().enumerate() {
        for tree in smaller_trees(grammar, &entry.tree) {
            let mut changed = program.clone();
            changed.entries[index].tree = tree;
            programs.push(changed);
        }
    }
    programs
}

/// Each way to make one change to `tree` that shortens it, the largest changes first.
fn smaller_trees(grammar: &Grammar, tree: &Tree) -> Vec<Tree> {
    let mut trees = Vec::from_iter(simplest(grammar, tree.rule));
    collect_nested(tree, tree.rule, &mut trees);
    let length = tree.to_string().len();
    trees.retain(|smaller| smaller.to_string().len() < length);
    for (index, part) in tree.parts.iter().enumerate() {
        let Part::Tree(child) = part else { continue };
        for smaller in smaller_trees(grammar, child) {
            let mut changed = tree.clone();
            changed.parts[index] = Part::Tree(smaller);
            trees.push(changed);
        }
    }
    trees
}

/// Collects the outermost derivations of `rule` inside `tree`.
fn collect_nested(tree: &Tree, rule: Name, found: &mut Vec<Tree>) {
    for part in &tree.parts {
        match part {
            Part::Tree(child) if child.rule == rule => found.push(child.clone()),
            Part::Tree(child) => collect_nested(child, rule, found),
            Part::Word(_) => {}
        }
    }
}

/// What the rule gives by first productions alone, unless that needs names.
fn simplest(grammar: &Grammar, rule: Name) -> Option<Tree> {
    let Rule::Written { simple, .. } = grammar.rule(rule) else { return None };
    let part = |symbol: &Symbol| match *symbol {
        Symbol::Literal(word) => Some(Part::Word(word.into())),
        Symbol::Rule(inner) => simplest(grammar, inner).map(Part::Tree),
        _ => None,
    };
    let parts = simple[0].symbols.iter().map(part).collect::<Option<_>>()?;
    Some(Tree { rule, parts })
}
