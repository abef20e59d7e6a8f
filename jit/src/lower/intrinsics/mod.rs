//! The fast paths of [`Intrinsic`]s: which operand types each takes, and its code.
//!
//! A path's operands have been narrowed to its case's types. It pops them, makes all its
//! guards, and only then stores or pushes, since a failed guard redoes the instruction.

mod cells;
mod division;
mod floats;
mod lists;
mod maps;
mod numbers;
mod text;
mod variables;

use davit_runtime::native::Reason;
use davit_runtime::primitive::{Intrinsic, Order};
use davit_runtime::value::{Class, Packing, Tag};

use super::value::Val;
use super::{Lowered, Lowering};

/// One fast path.
pub struct Case {
    /// Deepest first. A list's class names its packing, which the path checks.
    pub operands: [Class; 3],
    /// It can fail in the ordinary course of things, and types do not show when.
    pub may_miss: bool,
}

const fn case(classes: &[Class]) -> Case {
    let mut operands = [ANY; 3];
    let mut at = 0;
    while at < classes.len() {
        operands[at] = classes[at];
        at += 1;
    }
    Case { operands, may_miss: false }
}

const fn attempt(classes: &[Class]) -> Case {
    Case { may_miss: true, ..case(classes) }
}

const ANY: Class = Class::ANY;
const INT: Class = Class::INT;
const FLOAT: Class = Class::FLOAT;
const BOOL: Class = Class::BOOL;
const NIL: Class = Class::of(Tag::Nil);
const TEXT: Class = Class::of(Tag::Text);
const SYMBOL: Class = Class::of(Tag::Symbol);
const MAP: Class = Class::of(Tag::Map);
const RANGE: Class = Class::of(Tag::Range);
const REF: Class = Class::of(Tag::Ref);
const INTS: Class = Class::packed(Packing::Ints);
const FLOATS: Class = Class::packed(Packing::Floats);
const BOOLS: Class = Class::packed(Packing::Bools);
const MIXED: Class = Class::packed(Packing::Mixed);

/// The commonest first.
pub fn cases(intrinsic: Intrinsic) -> &'static [Case] {
    use Intrinsic::*;
    macro_rules! cases {
        ($($kind:ident $classes:tt),*) => { const { &[$($kind(&$classes)),*] } };
    }
    match intrinsic {
        Compare(Order::Equal | Order::NotEqual) => cases![
            case[ANY, NIL], case[NIL, ANY], case[INT, INT], case[FLOAT, FLOAT], case[FLOAT, INT],
            case[INT, FLOAT], case[BOOL, BOOL], attempt[TEXT, TEXT], attempt[SYMBOL, SYMBOL]
        ],
        Add | Subtract | Multiply | Divide | Compare(_) => {
            cases![case[INT, INT], case[FLOAT, FLOAT], case[FLOAT, INT], case[INT, FLOAT]]
        }
        Quotient | Remainder | ShiftLeft | ShiftRight => cases![case[INT, INT]],
        And | Or | Xor => cases![case[INT, INT], case[BOOL, BOOL]],
        Not => cases![case[BOOL]],
        Min | Max => cases![case[INT, INT], case[FLOAT, FLOAT]],
        Abs | Sqrt | Floor | Round => cases![case[FLOAT], case[INT]],
        Truthy => cases![case[BOOL], case[FLOAT], case[INT]],
        Is(_) | Rare => cases![case[ANY]],
        At | AtOrNil => cases![
            case[MIXED, INT], case[INTS, INT], case[FLOATS, INT], case[BOOLS, INT],
            case[RANGE, INT], attempt[TEXT, INT], attempt[MAP, TEXT], attempt[MAP, SYMBOL],
            attempt[MAP, INT]
        ],
        Put => cases![
            case[MIXED, INT, ANY], case[INTS, INT, INT], case[FLOATS, INT, FLOAT],
            case[BOOLS, INT, BOOL], attempt[MAP, TEXT, ANY], attempt[MAP, SYMBOL, ANY],
            attempt[MAP, INT, ANY]
        ],
        Append => {
            cases![attempt[INTS, INT], attempt[FLOATS, FLOAT], attempt[BOOLS, BOOL], attempt[MIXED, ANY]]
        }
        Pop => cases![case[MIXED], case[INTS], case[FLOATS], case[BOOLS]],
        Size => cases![case[Class::LIST], attempt[TEXT], case[RANGE], case[MAP]],
        FirstCode => cases![attempt[TEXT]],
        Items => cases![case[Class::LIST], case[RANGE]],
        Fetch => cases![case[INT], case[REF]],
        Store => cases![case[ANY, INT], case[ANY, REF]],
        Cell(cell) if cells::may_miss(cell) => cases![attempt[INT, INT, INT]],
        Cell(_) | Float(_) => cases![case[INT, INT, INT]],
        NewRef | Mark | Gather => &[],
    }
}

impl Lowering<'_, '_> {
    /// Whether a case that fits the types is of any use here.
    pub(super) fn applies(&self, case: &Case, operands: &[Val]) -> bool {
        match case.operands {
            // Unobserved, a test for nil is worth having only where it is written out.
            [ANY, NIL, _] => operands[1].class == NIL || !self.seen().is_empty(),
            [NIL, ANY, _] => {
                operands[1].class != NIL && (operands[0].class == NIL || !self.seen().is_empty())
            }
            _ => true,
        }
    }

    pub(super) fn fast_path(&mut self, intrinsic: Intrinsic, case: &Case) -> Lowered {
        use Intrinsic::*;
        let packing = Packing::ALL.into_iter().find(|&it| case.operands[0] == Class::packed(it));
        let result = match intrinsic {
            Add | Subtract | Multiply | Divide => self.arithmetic(intrinsic)?,
            Quotient | Remainder => self.truncated_division(intrinsic)?,
            Compare(order) => self.comparison(order)?,
            And | Or | Xor => self.bitwise(intrinsic),
            Not => {
                let [boolean] = self.state.pop();
                self.not(boolean)
            }
            ShiftLeft | ShiftRight => self.exact_shift(intrinsic)?,
            Min | Max => self.extreme(intrinsic == Min),
            Abs | Sqrt | Floor | Round | Truthy => self.function_of_number(intrinsic)?,
            Is(tag) => {
                let [value] = self.state.pop();
                self.has_tag(value, tag)
            }
            Rare => return self.rare_path(),
            At | AtOrNil if case.operands[0] == MAP => self.map_value(intrinsic == AtOrNil)?,
            At | AtOrNil if case.operands[0] == TEXT => self.character_at()?,
            At | AtOrNil => self.item_at(packing)?,
            Put if case.operands[0] == MAP => return self.put_map_value(),
            FirstCode => self.first_code()?,
            Put => return self.put_item(packing.unwrap_or(Packing::Mixed)),
            Append => return self.append(packing.unwrap_or(Packing::Mixed)),
            Pop => self.pop_item(packing.unwrap_or(Packing::Mixed))?,
            Size => self.size()?,
            Items => self.items()?,
            Fetch => self.fetch()?,
            Store => return self.store_variable(),
            Cell(operation) => return self.cell_operation(operation),
            Float(operation) => return self.float_operation(operation),
            NewRef | Mark | Gather => return Err(self.miss()),
        };
        self.state.push(result);
        Ok(())
    }

    fn rare_path(&mut self) -> Lowered {
        if self.seen().is_empty() && self.plan.guesses && self.plan.linking.can_recompile() {
            return Err(self.leave(Reason::Unexplored));
        }
        self.state.pop::<1>();
        Ok(())
    }
}
