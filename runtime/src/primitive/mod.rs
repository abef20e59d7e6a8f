//! How a built-in word is declared: once, with its effect, documentation, examples and behaviour.
//!
//! ```text
//! Primitive::new("upper", "( s -- s )", "The string in upper case.")
//!     .examples(&[("'abc' upper .", "ABC")])
//!     .does(fixed!(|vm, text: Gc<Text>| -> Gc<Text> { vm.heap.text(&text.to_uppercase()) }))
//! ```
//!
//! The Rust types give analysis the effect, and the JIT the types of the results.

mod convert;
mod function;
mod intrinsic;
mod window;

pub use convert::{Float, FromValue, IntoValue};
pub use function::Function;
pub use intrinsic::{CellOp, FloatStackOp, Intrinsic, Order};
pub use window::{Fixed, Inputs, Outputs, Slot, Window};

use crate::error::Result;
use crate::ir::{Effect, Op, Shuffle};
use crate::vm::Vm;

pub type Routine = fn(&mut Vm) -> Result<()>;

#[derive(Clone, Copy)]
pub enum Behaviour {
    /// Takes and leaves a fixed number of items, and must not touch the stacks itself.
    /// When it fails its inputs stay where they were. Written with [`fixed!`](crate::fixed).
    Fixed(Fixed),
    /// Pushes and pops the data and float stacks as it likes. Native code stores its
    /// live slots, calls it, and goes on.
    Stack(Routine),
    /// May also change frames and the return stack, or switch tasks, so native code
    /// leaves it to the interpreter. A known effect keeps its callers static.
    Control(Routine, Option<Effect>),
    Shuffle(Shuffle),
    /// Straight-line IR, made when the word is first looked up.
    Ops(fn(&mut Vm) -> Vec<Op>),
    /// A body in the word's own language, compiled when the word is first looked up.
    Source(&'static str),
}

pub struct Primitive {
    pub name: &'static str,
    /// The stack comment that users read.
    pub effect: &'static str,
    pub doc: &'static str,
    /// Programs with what they print. The tests run every one.
    pub examples: &'static [(&'static str, &'static str)],
    pub behaviour: Behaviour,
    /// The fast path that native code may take instead.
    pub intrinsic: Option<Intrinsic>,
    pub immediate: bool,
    /// It takes text from the source that is being read. Its stack comment shows that in quotes.
    /// A word with a [`Behaviour::Source`] needs no such mark, since the words in it have theirs.
    pub parses: bool,
    /// Only the language's own library can name it.
    pub hidden: bool,
    /// It always fails, so the code after it is unreachable.
    pub diverges: bool,
    /// It may make new objects, but changes none that exist, nor any variable or definition.
    /// Native code can then keep what it has loaded across a call of it.
    pub changes_nothing: bool,
    /// It keeps none of its inputs, and nothing else holds a list that it leaves.
    pub makes_temporary: bool,
    /// For each input, a form that may overwrite it. The optimiser picks one for a temporary.
    pub in_place: &'static [Primitive],
}

impl Primitive {
    pub const fn new(name: &'static str, effect: &'static str, doc: &'static str) -> Self {
        Self {
            name,
            effect,
            doc,
            examples: &[],
            behaviour: Behaviour::Source(""),
            intrinsic: None,
            immediate: false,
            parses: false,
            hidden: false,
            diverges: false,
            changes_nothing: false,
            makes_temporary: false,
            in_place: &[],
        }
    }

    pub const fn examples(self, examples: &'static [(&'static str, &'static str)]) -> Self {
        Self { examples, ..self }
    }

    pub const fn does(self, fixed: Fixed) -> Self {
        Self { behaviour: Behaviour::Fixed(fixed), ..self }
    }

    pub const fn on_stack(self, routine: Routine) -> Self {
        Self { behaviour: Behaviour::Stack(routine), ..self }
    }

    pub const fn control(self, effect: Option<Effect>, routine: Routine) -> Self {
        Self { behaviour: Behaviour::Control(routine, effect), ..self }
    }

    pub const fn shuffle(self, shuffle: Shuffle) -> Self {
        Self { behaviour: Behaviour::Shuffle(shuffle), ..self }
    }

    pub const fn ops(self, ops: fn(&mut Vm) -> Vec<Op>) -> Self {
        Self { behaviour: Behaviour::Ops(ops), ..self }
    }

    pub const fn source(self, body: &'static str) -> Self {
        Self { behaviour: Behaviour::Source(body), ..self }
    }

    /// An immediate word: syntax, which acts on the definition being compiled.
    pub const fn syntax(self, routine: Routine) -> Self {
        self.on_stack(routine).immediate()
    }

    pub const fn fast(self, intrinsic: Intrinsic) -> Self {
        Self { intrinsic: Some(intrinsic), ..self }
    }

    pub const fn immediate(self) -> Self {
        Self { immediate: true, ..self }
    }

    pub const fn parses(self) -> Self {
        Self { parses: true, ..self }
    }

    pub const fn hidden(self) -> Self {
        Self { hidden: true, ..self }
    }

    pub const fn diverges(self) -> Self {
        Self { diverges: true, ..self }
    }

    pub const fn changes_nothing(self) -> Self {
        Self { changes_nothing: true, ..self }
    }

    pub const fn makes_temporary(self) -> Self {
        Self { makes_temporary: true, ..self }
    }

    pub const fn in_place(self, in_place: &'static [Primitive]) -> Self {
        Self { in_place, ..self }
    }

    /// Itself, and then its in-place forms.
    pub fn forms(&'static self) -> impl Iterator<Item = &'static Self> {
        std::iter::once(self).chain(self.in_place)
    }

    /// The one instruction that stands for it, unless it has a body.
    pub fn op(&'static self) -> Option<Op> {
        match self.behaviour {
            Behaviour::Shuffle(shuffle) => Some(Op::Shuffle(shuffle)),
            Behaviour::Ops(_) | Behaviour::Source(_) => None,
            _ => Some(Op::Prim(self)),
        }
    }

    /// The effect of [`Op::Prim`], if it is fixed.
    pub fn known_effect(&self) -> Option<Effect> {
        let effect = match self.behaviour {
            Behaviour::Fixed(fixed) => fixed.effect,
            Behaviour::Control(_, effect) => effect?,
            _ => return None,
        };
        Some(Effect { diverges: self.diverges, ..effect })
    }
}

/// A table of primitives: one section of a language's word reference.
pub struct Vocabulary {
    pub title: &'static str,
    pub words: &'static [Primitive],
}

impl Vocabulary {
    /// For readers that compile a primitive which they know to be here.
    pub fn op(&self, name: &str) -> Op {
        let found = self.words.iter().find(|word| word.name == name).and_then(Primitive::op);
        found.unwrap_or_else(|| unreachable!("`{name}` is not an instruction of {}", self.title))
    }
}
