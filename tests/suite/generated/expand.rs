//! Random derivations from a grammar.
//!
//! Each program leaves out about half of the compound productions and favours a few others
//! (*swarm testing*). A fault that needs three features together is then met far sooner than if
//! every program drew on all of them alike.

use std::collections::HashMap;
use std::fmt;

use fastrand::Rng;

use super::grammar::{Grammar, Name, Production, Rule, Symbol};

/// A program multiplies the weight of each compound production by one of these.
const SWARM_FACTORS: [u32; 8] = [0, 0, 0, 0, 1, 1, 1, 6];

/// The text that a rule gave, and which rules gave its parts.
#[derive(Clone)]
pub struct Tree {
    pub rule: Name,
    pub parts: Vec<Part>,
}

#[derive(Clone)]
pub enum Part {
    Word(String),
    Tree(Tree),
}

impl Tree {
    fn collect_words<'a>(&'a self, words: &mut Vec<&'a str>) {
        for part in &self.parts {
            match part {
                Part::Word(word) => words.push(word),
                Part::Tree(tree) => tree.collect_words(words),
            }
        }
    }
}

impl fmt::Display for Tree {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut words = Vec::new();
        self.collect_words(&mut words);
        f.write_str(&words.join(" ").replace(" JOIN ", ""))
    }
}

/// A name in the generated program.
struct Binding {
    kind: Name,
    name: String,
}

pub struct Expander<'a> {
    grammar: &'a Grammar,
    rng: Rng,
    /// This program's factors for each rule's compound productions.
    swarm: HashMap<Name, Vec<u32>>,
    /// Oldest first, like the next two.
    globals: Vec<Binding>,
    /// Globals whose productions have not yet ended.
    defining: Vec<Binding>,
    locals: Vec<Binding>,
    /// Makes each name unique.
    serial: usize,
}

impl<'a> Expander<'a> {
    pub fn new(grammar: &'a Grammar, seed: u64) -> Self {
        Self {
            grammar,
            rng: Rng::with_seed(seed),
            swarm: HashMap::new(),
            globals: Vec::new(),
            defining: Vec::new(),
            locals: Vec::new(),
            serial: 0,
        }
    }

    /// A derivation in which compound productions nest at most `depth` deep.
    pub fn expand(&mut self, rule: Name, depth: usize) -> Tree {
        let parts = match self.grammar.rule(rule) {
            Rule::Computed(compute) => {
                let symbols = compute(&mut self.rng);
                // It has many parts, so each must be small.
                self.fill(&symbols, depth.saturating_sub(1).min(1))
            }
            Rule::Written { simple, compound } => {
                if let Some(production) = self.choose_compound(rule, compound, depth) {
                    self.fill(&production.symbols, depth - 1)
                } else {
                    let production = self
                        .choose(simple, &vec![1; simple.len()])
                        .unwrap_or_else(|| panic!("no production of {rule} has its names"));
                    // A rule with no compound productions only groups others.
                    self.fill(&production.symbols, if compound.is_empty() { depth } else { 0 })
                }
            }
        };
        Tree { rule, parts }
    }

    fn choose_compound(
        &mut self,
        rule: Name,
        compound: &'a [Production],
        depth: usize,
    ) -> Option<&'a Production> {
        let stops_early = self.rng.u8(..4) == 0;
        if depth == 0 || stops_early {
            return None;
        }
        let draw_factor = |_| SWARM_FACTORS[self.rng.usize(..SWARM_FACTORS.len())];
        let factors = self.swarm.entry(rule);
        let factors = factors.or_insert_with(|| compound.iter().map(draw_factor).collect()).clone();
        self.choose(compound, &factors)
    }

    fn choose(&mut self, productions: &'a [Production], factors: &[u32]) -> Option<&'a Production> {
        let weight = |(production, factor): (&Production, &u32)| {
            if self.has_names_for(production) { production.weight * factor } else { 0 }
        };
        let weights: Vec<u32> = productions.iter().zip(factors).map(weight).collect();
        let mut ticket = self.rng.choice(0..weights.iter().sum::<u32>())?;
        for (production, weight) in productions.iter().zip(weights) {
            if ticket < weight {
                return Some(production);
            }
            ticket -= weight;
        }
        None
    }

    fn has_names_for(&self, production: &Production) -> bool {
        production.symbols.iter().all(|&symbol| match symbol {
            Symbol::AnyName(kind) => {
                self.in_scope(kind).next().is_some()
                    || production.symbols.contains(&Symbol::DeclareLocal(kind))
            }
            _ => true,
        })
    }

    /// Newest first.
    fn in_scope(&self, kind: Name) -> impl Iterator<Item = &Binding> {
        self.globals.iter().chain(&self.locals).rev().filter(move |binding| binding.kind == kind)
    }

    fn fill(&mut self, symbols: &[Symbol], depth: usize) -> Vec<Part> {
        let (outer_locals, outer_defining) = (self.locals.len(), self.defining.len());
        let mut private_names = HashMap::new();
        let mut parts = Vec::new();
        for &symbol in symbols {
            parts.push(match symbol {
                Symbol::Rule(rule) => Part::Tree(self.expand(rule, depth)),
                Symbol::Literal(word) => {
                    if word == ";" {
                        self.locals.truncate(outer_locals);
                    }
                    Part::Word(word.into())
                }
                Symbol::DeclareLocal(kind) => {
                    let name = self.new_name(kind);
                    self.locals.push(Binding { kind, name: name.clone() });
                    Part::Word(name)
                }
                Symbol::DeclareGlobal(kind) => {
                    let name = self.new_name(kind);
                    self.defining.push(Binding { kind, name: name.clone() });
                    Part::Word(name)
                }
                Symbol::AnyName(kind) => Part::Word(self.any_name(kind)),
                Symbol::NewestName(kind) => Part::Word(self.newest_name(kind)),
                Symbol::PrivateName(number) => {
                    let name = private_names.entry(number).or_insert_with(|| self.new_name("n"));
                    Part::Word(name.clone())
                }
            });
        }
        self.locals.truncate(outer_locals);
        self.globals.extend(self.defining.drain(outer_defining..));
        parts
    }

    fn new_name(&mut self, kind: Name) -> String {
        self.serial += 1;
        format!("{}{}", kind.to_lowercase(), self.serial)
    }

    /// Favours new names, so that a value tends to be used near where it is made.
    fn any_name(&mut self, kind: Name) -> String {
        let count = self.in_scope(kind).count();
        let age = self.rng.usize(..count).min(self.rng.usize(..count + 1));
        self.in_scope(kind).nth(age).expect("the age is below the count").name.clone()
    }

    fn newest_name(&self, kind: Name) -> String {
        let being_defined = self.defining.iter().rfind(|binding| binding.kind == kind);
        let binding = being_defined.or_else(|| self.in_scope(kind).next());
        binding.unwrap_or_else(|| panic!("no {kind} is in scope")).name.clone()
    }
}
