//! A parsed pattern. Flags are gone: each has been applied to the nodes that it governs.

use foldhash::HashMap;

use super::assertion::Assertion;
use super::sets::CharSet;

pub struct Tree {
    pub root: Node,
    pub sets: Vec<CharSet>,
    /// Counting the whole match, which is group 0.
    pub groups: usize,
    pub names: HashMap<String, usize>,
}

pub enum Node {
    Char(char),
    /// An index into [`Tree::sets`].
    Set(usize),
    Assert(Assertion),
    Sequence(Vec<Node>),
    Alternatives(Vec<Node>),
    Capture {
        group: usize,
        body: Box<Node>,
    },
    BackReference {
        group: usize,
        case: Case,
    },
    Repeat {
        body: Box<Node>,
        count: Count,
        is_greedy: bool,
    },
    /// Once it has matched, it is not tried in any other way.
    Atomic(Box<Node>),
    LookAhead {
        body: Box<Node>,
        is_negated: bool,
    },
    LookBehind {
        body: Box<Node>,
        is_negated: bool,
    },
}

/// Which letters match their other case.
#[derive(Clone, Copy, PartialEq)]
pub enum Case {
    Exact,
    Ascii,
    Unicode,
}

/// A number of repetitions or of characters. Both bounds are included.
#[derive(Clone, Copy)]
pub struct Count {
    pub min: usize,
    pub max: usize,
}

impl Count {
    pub const UNBOUNDED: usize = usize::MAX;

    pub const fn exactly(count: usize) -> Self {
        Self { min: count, max: count }
    }

    pub const fn at_least(min: usize) -> Self {
        Self { min, max: Self::UNBOUNDED }
    }
}

impl Node {
    /// The set that it starts by repeating without limit, as `\w+@` does.
    pub fn leading_run(&self) -> Option<usize> {
        match self {
            Self::Sequence(parts) => parts.first()?.leading_run(),
            Self::Capture { body, .. } => body.leading_run(),
            Self::Repeat { body, count, .. } if count.max == Count::UNBOUNDED => match **body {
                Self::Set(set) => Some(set),
                _ => None,
            },
            _ => None,
        }
    }

    /// How many characters it can match.
    pub fn length(&self) -> Count {
        match self {
            Self::Char(_) | Self::Set(_) => Count::exactly(1),
            Self::Assert(_) | Self::LookAhead { .. } | Self::LookBehind { .. } => Count::exactly(0),
            Self::BackReference { .. } => Count::at_least(0),
            Self::Capture { body, .. } | Self::Atomic(body) => body.length(),
            Self::Sequence(parts) => {
                parts.iter().map(Self::length).fold(Count::exactly(0), |a, b| Count {
                    min: a.min.saturating_add(b.min),
                    max: a.max.saturating_add(b.max),
                })
            }
            Self::Alternatives(choices) => (choices.iter().map(Self::length))
                .reduce(|a, b| Count { min: a.min.min(b.min), max: a.max.max(b.max) })
                .unwrap_or(Count::exactly(0)),
            Self::Repeat { body, count, .. } => {
                let once = body.length();
                Count {
                    min: once.min.saturating_mul(count.min),
                    max: once.max.saturating_mul(count.max),
                }
            }
        }
    }
}
