//! The instructions. Each says here what it yields, and what memory it reads and writes.

use std::rc::Rc;

use davit_runtime::ir::{Code, StackId};
use davit_runtime::native::{Allocation, Convention, FrameLayout, Link, Version};
use davit_runtime::primitive::{Behaviour, Primitive};
use davit_runtime::value::{Shape, TypeSet};
use davit_runtime::{Gc, Value};

use super::{Access, Arithmetic, Block, Graph, Lanes, Node, Operator, Regions, VectorOp};

/// The comment on each gives its inputs in brackets.
#[derive(Clone)]
pub enum Instr {
    Constant(Value),
    Address(Link),
    /// A parameter of a block.
    Parameter,
    /// A computation with no effect, which cannot exit.
    Pure(Operator),
    /// `[a, b]` Integer arithmetic that exits if the result does not fit 64 bits.
    Checked(Arithmetic),
    /// `[condition]` Exits unless the condition is true.
    Guard,
    /// Stands where a guard was not needed, for the nodes that rely on that. It makes no code.
    /// When proofs are checked at run time, it keeps the guard's condition as its input.
    Anchor,

    /// `[base, index]`
    Load(Access),
    /// `[base, index, value, container?]` With `keeps_tag`, the place is known to hold the value's
    /// tag. The container is there if the access needs the write barrier.
    Store {
        access: Access,
        keeps_tag: bool,
    },
    /// `[contents…]` Makes an object.
    New(Allocation),
    /// `[map, key]` The address of the key's value, or that of a nil if the map lacks the key.
    /// The listed shapes are tried before the runtime is asked.
    FindEntry(Rc<[Field]>),
    /// `[record]` Gives it this shape, which has one key more, and a slot for that key's value.
    AddField(Gc<Shape>),

    /// Only `Extract` yields a value that other instructions can use.
    Vector(Lanes, VectorOp),

    /// `[inputs…, float inputs…]` Runs a fixed primitive, and yields whether it succeeded.
    CallPrimitive {
        primitive: &'static Primitive,
        writes: Regions,
    },
    /// Runs a primitive on the stacks in memory, and yields whether it succeeded.
    CallStackPrimitive(&'static Primitive),
    /// `[closure]` if the callee is not fixed. Yields the address of its machine code, or exits.
    Resolve(Callee),
    /// `[address, closure?, arguments…, float arguments…]` Yields the callee's status.
    Call(Rc<Convention>),
    /// The address of the function that is being compiled.
    OwnAddress,
    /// Takes over the error with which a call has just failed, or exits if it cannot. Its outputs
    /// are this many of the items and floats that the callee left, and then what was thrown.
    Catch {
        items: usize,
        floats: usize,
    },
    /// `[call]` One result of a call or a `Catch`, counted from the deepest.
    Output(StackId, usize),

    /// Exits if a collection or an interrupt is waiting.
    Poll,
    /// Like `Poll`, and also exits at the end of the native stack.
    CheckStack,
    /// `[values…]` The interpreter's frames at some instruction. It makes no code.
    State(Rc<FrameLayout>),
    /// `[contents…]` An object that is made only by an exit. Only a `State` or another `Virtual`
    /// may use it. Those with the same `identity` describe the same object.
    Virtual {
        allocation: Allocation,
        identity: Node,
    },

    /// `[arguments…]`
    Jump(Block),
    /// `[condition]`
    Branch {
        if_true: Block,
        if_false: Block,
    },
    /// `[results…, float results…]`
    Return,
    /// Like `Call`, but the callee takes over the native frame.
    TailCall(Rc<Convention>),
    /// Always exits.
    Exit,
}

/// Whose machine code a `Resolve` finds.
#[derive(Clone)]
pub enum Callee {
    /// Some version of this code. Which one is settled once the types are inferred.
    Code(Gc<Code>),
    Version(Gc<Version>),
    /// The closure's version that works on the stacks in memory.
    OnStack,
    /// The closure's version with this convention.
    InRegisters(Rc<Convention>),
}

/// Where maps of one shape keep the value of some key.
#[derive(Clone, Copy)]
pub struct Field {
    pub shape: Gc<Shape>,
    pub location: Location,
}

/// A slot of a record, counted from the start of the storage that it lies in.
#[derive(Clone, Copy, PartialEq)]
pub enum Location {
    Inline(usize),
    Overflow(usize),
    Absent,
}

impl Instr {
    /// What the instruction can yield, given what its inputs can be.
    pub fn result_types(&self, inputs: &[Node], graph: &Graph) -> TypeSet {
        match self {
            Self::Constant(value) => TypeSet::of(value.tag()),
            Self::Pure(Operator::Select) => graph[inputs[1]].types | graph[inputs[2]].types,
            Self::Pure(operator) => operator.result_types(),
            Self::Load(access) => access.format.types(),
            Self::New(allocation) | Self::Virtual { allocation, .. } => {
                TypeSet::of(allocation.tag())
            }
            Self::Address(_)
            | Self::OwnAddress
            | Self::Checked(_)
            | Self::FindEntry(_)
            | Self::Vector(_, VectorOp::Extract(_))
            | Self::Resolve(_)
            | Self::Call(_) => TypeSet::INT,
            Self::CallPrimitive { .. } | Self::CallStackPrimitive(_) => TypeSet::BOOL,
            Self::Output(StackId::Float, _) => TypeSet::FLOAT,
            &Self::Output(stack, index) => match graph[inputs[0]].instr {
                Self::CallPrimitive { primitive, .. } => output_types(primitive, stack, index),
                _ => TypeSet::ANY,
            },
            Self::Parameter => TypeSet::ANY,
            Self::Guard
            | Self::Anchor
            | Self::Vector(..)
            | Self::Store { .. }
            | Self::AddField(_)
            | Self::Catch { .. }
            | Self::Poll
            | Self::CheckStack
            | Self::State(_)
            | Self::Jump(_)
            | Self::Branch { .. }
            | Self::Return
            | Self::TailCall(_)
            | Self::Exit => TypeSet::NONE,
        }
    }

    /// The memory that decides its result, for those that may be shared or moved.
    pub fn reads(&self) -> Option<Regions> {
        match self {
            Self::Pure(_) | Self::Checked(_) | Self::Guard => Some(Regions::NONE),
            Self::Load(access) => Some(access.regions),
            Self::FindEntry(_) => Some(Regions::MAP_LAYOUT),
            _ => None,
        }
    }

    pub fn writes(&self) -> Regions {
        match self {
            Self::Store { access, .. } | Self::Vector(_, VectorOp::Store(access)) => access.regions,
            Self::AddField(_) => Regions::MAP_LAYOUT,
            Self::CallPrimitive { writes, .. } => *writes,
            Self::CallStackPrimitive(_) | Self::Call(_) | Self::TailCall(_) => Regions::ALL,
            _ => Regions::NONE,
        }
    }

    /// Whether it must run even if nothing uses its result. A `Checked` must, since a test may
    /// have been decided by the type or the range that only its check ensures.
    pub fn has_effect(&self) -> bool {
        match self {
            Self::Guard
            | Self::Checked(_)
            | Self::Store { .. }
            | Self::AddField(_)
            | Self::Vector(_, VectorOp::Store(_))
            | Self::CallPrimitive { .. }
            | Self::CallStackPrimitive(_)
            | Self::Call(_)
            | Self::Catch { .. }
            | Self::Poll
            | Self::CheckStack => true,
            _ => self.is_terminator(),
        }
    }

    /// Whether it may allocate, or take longer than a few machine instructions.
    pub fn may_be_slow(&self) -> bool {
        matches!(
            self,
            Self::New(_)
                | Self::FindEntry(_)
                | Self::AddField(_)
                | Self::CallPrimitive { .. }
                | Self::CallStackPrimitive(_)
                | Self::Call(_)
                | Self::Catch { .. }
                | Self::Pure(Operator::TextEqual | Operator::Exact(_))
        )
    }

    /// Whether it describes values to an exit, and is no code itself.
    pub fn is_description(&self) -> bool {
        matches!(self, Self::State(_) | Self::Virtual { .. })
    }

    pub fn is_terminator(&self) -> bool {
        matches!(
            self,
            Self::Jump(_) | Self::Branch { .. } | Self::Return | Self::TailCall(_) | Self::Exit
        )
    }
}

fn output_types(primitive: &Primitive, stack: StackId, index: usize) -> TypeSet {
    let Behaviour::Fixed(fixed) = primitive.behaviour else { return TypeSet::ANY };
    let output = fixed.outputs.iter().filter(|output| output.stack == stack).nth(index);
    output.map_or(TypeSet::ANY, |output| output.types)
}
