//! The fast paths that native code has for hot primitives.
//!
//! A primitive that names one promises to behave as it says on the operands it
//! lists. On any others, and on overflow, the primitive itself runs. Several
//! languages can so share a fast path and differ everywhere else.
//!
//! The paths are in `jit/src/build/intrinsics`. The JIT takes a primitive that names one to change
//! nothing even on other operands, unless its `writes_of` says otherwise.

use crate::value::Tag;

/// A comparison. The two negations differ from `AtMost` and `AtLeast` only for NaN.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    Equal,
    NotEqual,
    Less,
    Greater,
    AtMost,
    AtLeast,
    NotGreater,
    NotLess,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Intrinsic {
    /// `( a b -- c )` exact on two integers; in floats if either is one.
    Add,
    Subtract,
    Multiply,
    /// `( a b -- float )` on numbers.
    Divide,
    /// `( a b -- n )` on integers, cut towards zero, for a non-zero divisor.
    Quotient,
    Remainder,
    /// `( a b -- bool )` on numbers, exactly: no integer is rounded to meet a float. Equality also
    /// covers booleans, strings, symbols and nil, and is false between different types that are not
    /// both numbers.
    Compare(Order),
    /// `( a b -- c )` on two integers or two booleans.
    And,
    Or,
    Xor,
    /// `( a -- b )` on a boolean.
    Not,
    /// `( n count -- n )` on integers, for a count below 64. Both keep the sign.
    ShiftLeft,
    ShiftRight,
    /// `( a b -- c )` on two numbers, compared exactly. NaN if either is; otherwise
    /// `a < b ? a : b` and `a < b ? b : a`.
    Min,
    Max,
    /// `( n -- n )` on an integer or a float.
    Abs,
    /// `( n -- float )`
    Sqrt,
    /// `( n -- integer )`
    Floor,
    /// `( n -- integer )` halves go up.
    Round,
    /// `( x -- bool )` a boolean is itself; an integer or float is true unless zero or NaN.
    Truthy,
    /// `( x -- bool )` whether the value has this tag.
    Is(Tag),
    /// `( x -- symbol )` the name of a built-in type.
    TypeName,
    /// `( x -- )` marks the start of a path that seldom runs. Until it has, native code leaves
    /// it to the interpreter, so that it cannot spoil what is known where it rejoins.
    Rare,
    /// `( c key -- x )` on a list, range, ASCII string or bytes with an integer in range, or a
    /// map that has the key.
    At,
    /// Like `At`, and nil for a key that a map lacks.
    AtOrNil,
    /// `( map key -- bool )`
    HasKey,
    /// `( c key x -- )` on a list with an integer in range, on bytes likewise if x is a byte, or on
    /// a map. A record may gain the key.
    Put,
    /// `( list x -- )`
    Append,
    /// `( list -- x )` removes the last item of a list that has one.
    Pop,
    /// `( c -- n )` on a list, a range, a map, an ASCII string or bytes.
    Size,
    /// `( s -- n )` the first character of an ASCII string that has one.
    FirstCode,
    /// `( c -- c )` leaves a list, a range of integers, an ASCII string or bytes as they are.
    Items,
    /// `( x -- address )` makes a variable.
    NewRef,
    /// `( address -- x )` and `( x address -- )` on a variable, or on the number of a global.
    Fetch,
    Store,
    /// `( -- depth )` and `( .. depth -- list )`. Analysis pairs them through a local
    /// and, where the count is known, makes them an `Op::List`. The compiler counts those that
    /// depend on a call through a value.
    Mark,
    Gather,
    /// `( list -- .. )` pushes the items.
    Spread,
    /// `( -- list )` and `( -- map )` make an empty one.
    NewList,
    NewMap,
    /// `( first last -- range )` on integers, makes the range with a step of 1.
    NewRange,
    /// `( list -- map )` makes a map of alternating keys and values.
    MapOfPairs,
    /// `( x -- )` raises anything but an error as the payload of a new one.
    Throw,
    Cell(CellOp),
    Float(FloatStackOp),
}

impl Intrinsic {
    /// Whether its top operand is an address in the linear memory.
    #[inline]
    pub fn takes_address(self) -> bool {
        matches!(
            self,
            Self::Cell(CellOp::Load { .. } | CellOp::Store { .. })
                | Self::Float(FloatStackOp::Load | FloatStackOp::Store)
        )
    }
}

/// Operations on *cells*, which are 64-bit integers that wrap. A flag is -1 or 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CellOp {
    Add,
    Subtract,
    Multiply,
    And,
    Or,
    Xor,
    /// The count is taken modulo 64.
    ShiftLeft,
    ShiftRight,
    ShiftRightSigned,
    Min,
    Max,
    Abs,
    /// `( a b -- flag )`
    Compare(Order),
    CompareUnsigned(Order),
    /// `( a b -- n )` floored, for a divisor other than 0 and -1.
    Quotient,
    Remainder,
    /// `( a b -- low high )`
    MultiplyWide {
        signed: bool,
    },
    /// `( low high divisor -- remainder quotient )` unsigned, when `high` is zero.
    DivideWide,
    /// `( index limit step -- index flag )` adds the step. The flag is true unless the index has
    /// crossed the line between `limit - 1` and `limit`.
    StepLoop,
    /// `( address -- x )` in the linear memory; 1, 2, 4 or 8 bytes.
    Load {
        bytes: u8,
        signed: bool,
    },
    /// `( x address -- )`
    Store {
        bytes: u8,
    },
    /// `( n -- quotation )` the item `n - origin` of [`Vm::functions`](crate::Vm::functions).
    ///
    /// Only the low 32 bits of `n` count. If it has others, `n` is stored in the linear memory at
    /// `noted_at`, for the callee to read. If it has none, it may be.
    Function {
        origin: i32,
        noted_at: i32,
    },
}

/// Operations on the float stack.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FloatStackOp {
    Add,
    Subtract,
    Multiply,
    Divide,
    Negate,
    Abs,
    Sqrt,
    Floor,
    Truncate,
    /// Ties go to even.
    Round,
    /// `( F: a b -- ) ( -- flag )`
    Compare(Order),
    /// `( address -- ) ( F: -- r )` and back, 8 bytes in the linear memory.
    Load,
    Store,
    /// `( n -- ) ( F: -- r )`
    FromCell,
    /// `( low high -- ) ( F: -- r )` when the double fits one cell.
    FromDouble,
    /// `( F: r -- ) ( -- n )` cut towards zero, when that fits.
    ToCell,
    /// `( F: r -- ) ( -- low high )` likewise.
    ToDouble,
}
