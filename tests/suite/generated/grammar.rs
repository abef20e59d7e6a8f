//! The notation of the `.grammar` files.
//!
//! ```text
//! // A comment.
//! Int =
//!     0 | 1 | 3x $Int
//!     ---
//!     <Int> <Int> +
//!     <Int> -> %Int
//!         ^Int ^Int *
//! ```
//!
//! A rule's productions are parted by `|` or by lines, and a line that is indented further
//! continues the one before. `3x` makes a production three times as likely. Those after `---` are
//! *compound*: they nest, so they are chosen only while some depth is left. Shrinking tries the
//! first production, so that should be the simplest.
//!
//! | Word | Meaning |
//! | --- | --- |
//! | `<Rule>` | A random expansion of the rule |
//! | `%Kind` | A new name, in scope until the production ends, or comes to a `;` |
//! | `&Kind` | A new name, in scope for the rest of the program once the production has ended |
//! | `$Kind` | Any name of that kind in scope. With none, the production is not chosen |
//! | `^Kind` | The newest name of that kind, even one that this production is defining |
//! | `@0`, `@1` | A name that only this production uses |
//! | `EMPTY`, `JOIN` | Nothing; and no space between the words on either side |

use std::collections::BTreeMap;

use fastrand::Rng;

pub type Name = &'static str;

#[derive(Clone, Copy, PartialEq)]
pub enum Symbol {
    Literal(&'static str),
    Rule(Name),
    DeclareLocal(Name),
    DeclareGlobal(Name),
    AnyName(Name),
    NewestName(Name),
    PrivateName(u8),
}

impl Symbol {
    fn parse(word: &'static str) -> Self {
        let (sigil, rest) = word.split_at_checked(1).unwrap_or_default();
        let is_name = rest.starts_with(|letter: char| letter.is_ascii_uppercase());
        match sigil {
            "<" if is_name => Self::Rule(rest.trim_end_matches('>')),
            "%" if is_name => Self::DeclareLocal(rest),
            "&" if is_name => Self::DeclareGlobal(rest),
            "$" if is_name => Self::AnyName(rest),
            "^" if is_name => Self::NewestName(rest),
            "@" => rest.parse().map_or(Self::Literal(word), Self::PrivateName),
            _ => Self::Literal(word),
        }
    }

    pub fn parse_all(text: &'static str) -> impl Iterator<Item = Self> {
        text.split_whitespace().filter(|&word| word != "EMPTY").map(Self::parse)
    }
}

pub struct Production {
    pub weight: u32,
    pub symbols: Vec<Symbol>,
}

impl Production {
    fn parse(text: &'static str) -> Self {
        let weighted =
            text.split_once("x ").and_then(|(weight, rest)| Some((weight.parse().ok()?, rest)));
        let (weight, text) = weighted.unwrap_or((1, text));
        Self { weight, symbols: Symbol::parse_all(text).collect() }
    }
}

pub enum Rule {
    Written {
        simple: Vec<Production>,
        compound: Vec<Production>,
    },
    /// For what a grammar cannot say: a function that makes up a production.
    Computed(fn(&mut Rng) -> Vec<Symbol>),
}

pub struct Grammar {
    rules: BTreeMap<Name, Rule>,
}

impl Grammar {
    pub fn parse(text: &'static str) -> Self {
        let mut rules = BTreeMap::new();
        let mut lines =
            text.lines().filter(|line| !line.is_empty() && !line.starts_with("//")).peekable();
        while let Some(header) = lines.next() {
            let name = header.strip_suffix(" =").unwrap_or_else(|| panic!("no rule: {header}"));
            let body = std::iter::from_fn(|| lines.next_if(|line| line.starts_with(' ')));
            let earlier = rules.insert(name, parse_rule(body));
            assert!(earlier.is_none(), "two rules are called {name}");
        }
        Self { rules }
    }

    pub fn with_computed(mut self, name: Name, compute: fn(&mut Rng) -> Vec<Symbol>) -> Self {
        self.rules.insert(name, Rule::Computed(compute));
        self
    }

    pub fn rule(&self, name: Name) -> &Rule {
        self.rules.get(name).unwrap_or_else(|| panic!("no rule is called {name}"))
    }
}

fn parse_rule(lines: impl Iterator<Item = &'static str>) -> Rule {
    let (mut simple, mut compound) = (Vec::<Production>::new(), Vec::new());
    let mut productions = &mut simple;
    for line in lines {
        if line.trim() == "---" {
            productions = &mut compound;
        } else if line.starts_with("        ") {
            let continued = productions.last_mut().expect("a production to continue");
            continued.symbols.extend(Symbol::parse_all(line));
        } else {
            productions.extend(line.trim().split(" | ").map(Production::parse));
        }
    }
    Rule::Written { simple, compound }
}
