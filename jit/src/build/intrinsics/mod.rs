//! The fast paths of [`Intrinsic`]s: which operand types each takes, and its nodes.
//!
//! A path gets its operands narrowed to its case's types, and gives its results. It makes all
//! its guards before it stores, since a failed guard redoes the instruction.

mod bytes;
mod cells;
mod floats;
mod linear_memory;
mod lists;
mod maps;
mod numbers;
mod text;
mod variables;
mod wide;

use davit_runtime::native::{Allocation, Reason};
use davit_runtime::primitive::{Intrinsic, Order};
use davit_runtime::value::{Packing, Tag, TypeSet};
use smallvec::smallvec;

use super::{Builder, Built};
use crate::graph::{Arithmetic, Division, Inputs, Instr, Node, NodeData, Operator};

/// One fast path.
pub struct Case {
    /// Deepest first. A list's types may name its packing, which the path checks.
    pub operands: [TypeSet; 3],
}

const fn case(types: &[TypeSet]) -> Case {
    let mut operands = [ANY; 3];
    let mut index = 0;
    while index < types.len() {
        operands[index] = types[index];
        index += 1;
    }
    Case { operands }
}

impl Case {
    /// Whether it is of any use for operands that are likely to be these.
    pub fn fits(&self, likely: &[TypeSet], is_observed: bool) -> bool {
        let is_worthwhile = match (self.operands, likely) {
            // Unobserved, a test for nil is worth having only where it is written out.
            ([ANY, NIL, _], &[_, b]) => b == NIL || is_observed,
            ([NIL, ANY, _], &[a, b]) => b != NIL && (a == NIL || is_observed),
            // If both sides vary, there are too many pairs of types.
            ([first, _, _], &[a, b]) if self.is_for_unlike_types() => {
                let narrowed = if first.tag().is_some() { a } else { b };
                is_observed && narrowed.tag().is_some()
            }
            _ => true,
        };
        is_worthwhile && likely.iter().zip(self.operands).all(|(likely, types)| likely.meets(types))
    }

    /// Whether it is a case of equality in which the types alone make the operands differ.
    fn is_for_unlike_types(&self) -> bool {
        self.operands.iter().any(|&types| types != ANY && types.tag().is_none())
    }

    pub fn packing(&self) -> Option<Packing> {
        Packing::ALL.into_iter().find(|&packing| self.operands[0] == TypeSet::packed(packing))
    }
}

const ANY: TypeSet = TypeSet::ANY;
const INT: TypeSet = TypeSet::INT;
const FLOAT: TypeSet = TypeSet::FLOAT;
const BOOL: TypeSet = TypeSet::BOOL;
const LIST: TypeSet = TypeSet::LIST;
const NIL: TypeSet = TypeSet::of(Tag::Nil);
const TEXT: TypeSet = TypeSet::of(Tag::Text);
const SYMBOL: TypeSet = TypeSet::of(Tag::Symbol);
const MAP: TypeSet = TypeSet::of(Tag::Map);
const RANGE: TypeSet = TypeSet::of(Tag::Range);
/// Only bytes have fast paths.
const OBJECT: TypeSet = TypeSet::of(Tag::Object);
const REF: TypeSet = TypeSet::of(Tag::Ref);
const INTS: TypeSet = TypeSet::packed(Packing::Ints);
const FLOATS: TypeSet = TypeSet::packed(Packing::Floats);
const BOOLS: TypeSet = TypeSet::packed(Packing::Bools);
const MIXED: TypeSet = TypeSet::packed(Packing::Mixed);

const NOT_NUMBER: TypeSet = unlike(TypeSet(INT.0 | FLOAT.0 | TypeSet::WIDE.0));
const NOT_TEXT: TypeSet = unlike(TEXT);
const NOT_SYMBOL: TypeSet = unlike(SYMBOL);
const NOT_BOOL: TypeSet = unlike(BOOL);

/// The types whose values equal none of these, but for nil, which has cases of its own.
const fn unlike(types: TypeSet) -> TypeSet {
    ANY.without(types).without(NIL)
}

/// The commonest first.
pub fn cases(intrinsic: Intrinsic) -> &'static [Case] {
    use Intrinsic::*;
    macro_rules! cases {
        ($($types:tt),*) => { const { &[$(case(&$types)),*] } };
    }
    match intrinsic {
        Compare(Order::Equal | Order::NotEqual) => cases![
            [ANY, NIL],
            [NIL, ANY],
            [INT, INT],
            [FLOAT, FLOAT],
            [FLOAT, INT],
            [INT, FLOAT],
            [BOOL, BOOL],
            [TEXT, TEXT],
            [SYMBOL, SYMBOL],
            [NOT_NUMBER, INT],
            [NOT_TEXT, TEXT],
            [NOT_SYMBOL, SYMBOL],
            [NOT_BOOL, BOOL],
            [INT, NOT_NUMBER],
            [TEXT, NOT_TEXT],
            [SYMBOL, NOT_SYMBOL],
            [BOOL, NOT_BOOL]
        ],
        Add | Subtract | Multiply | Divide | Compare(_) | Min | Max => {
            cases![[INT, INT], [FLOAT, FLOAT], [FLOAT, INT], [INT, FLOAT]]
        }
        Quotient | Remainder | ShiftLeft | ShiftRight | NewRange => cases![[INT, INT]],
        And | Or | Xor => cases![[INT, INT], [BOOL, BOOL]],
        Not => cases![[BOOL]],
        Abs | Sqrt | Floor | Round => cases![[FLOAT], [INT]],
        Truthy => cases![[BOOL], [FLOAT], [INT]],
        Is(_) | Rare | NewRef | NewList | NewMap | Throw => cases![[ANY]],
        At | AtOrNil => cases![
            [MIXED, INT],
            [INTS, INT],
            [FLOATS, INT],
            [BOOLS, INT],
            [RANGE, INT],
            [TEXT, INT],
            [MAP, TEXT],
            [MAP, SYMBOL],
            [MAP, INT],
            [OBJECT, INT]
        ],
        HasKey => cases![[MAP, TEXT], [MAP, SYMBOL], [MAP, INT]],
        Put => cases![
            [MIXED, INT, ANY],
            [INTS, INT, INT],
            [FLOATS, INT, FLOAT],
            [BOOLS, INT, BOOL],
            [MAP, TEXT, ANY],
            [MAP, SYMBOL, ANY],
            [MAP, INT, ANY],
            [OBJECT, INT, INT]
        ],
        Append => cases![[INTS, INT], [FLOATS, FLOAT], [BOOLS, BOOL], [MIXED, ANY]],
        Pop => cases![[MIXED], [INTS], [FLOATS], [BOOLS]],
        Size => cases![[LIST], [TEXT], [RANGE], [MAP], [OBJECT]],
        FirstCode => cases![[TEXT]],
        Items => cases![[LIST], [RANGE], [TEXT], [OBJECT]],
        TypeName => cases![[INT], [TEXT], [LIST], [MAP], [FLOAT], [SYMBOL], [BOOL], [NIL]],
        MapOfPairs => cases![[LIST]],
        Fetch => cases![[INT], [REF]],
        Store => cases![[ANY, INT], [ANY, REF]],
        Cell(_) | Float(_) => cases![[INT, INT, INT]],
        Mark | Gather | Spread => &[],
    }
}

impl Builder<'_> {
    /// Gives the results on the data stack, and then those on the float stack.
    pub(super) fn fast_path(
        &mut self,
        intrinsic: Intrinsic,
        case: &Case,
        operands: &[Node],
        floats: &[Node],
    ) -> Built<Inputs> {
        use Intrinsic::*;
        let packing = case.packing().unwrap_or(Packing::Mixed);
        let result = match (intrinsic, operands) {
            (Cell(operation), _) => return self.cell_operation(operation, operands),
            (Float(operation), _) => return self.float_operation(operation, operands, floats),
            (Add, &[a, b]) => self.arithmetic(Arithmetic::Add, a, b)?,
            (Subtract, &[a, b]) => self.arithmetic(Arithmetic::Subtract, a, b)?,
            (Multiply, &[a, b]) => self.arithmetic(Arithmetic::Multiply, a, b)?,
            (Divide, &[a, b]) => self.float_division(a, b),
            (Quotient, &[a, b]) => self.divide(Operator::Quotient(Division::Truncated), a, b)?,
            (Remainder, &[a, b]) => self.divide(Operator::Remainder(Division::Truncated), a, b)?,
            (Compare(order), _) if case.is_for_unlike_types() => {
                self.graph.boolean(order == Order::NotEqual)
            }
            (Compare(order), &[a, b]) => self.comparison(order, a, b),
            (And | Or | Xor, &[a, b]) => self.bitwise(intrinsic, a, b),
            (Not, &[a]) => self.pure(Operator::Not, &[a]),
            (ShiftLeft, &[a, count]) => self.exact_left_shift(a, count)?,
            (ShiftRight, &[a, count]) => self.exact_right_shift(a, count)?,
            (Min | Max, &[a, b]) => self.extreme(intrinsic == Min, a, b),
            (Abs, &[a]) => self.magnitude(a)?,
            (Sqrt, &[a]) => self.square_root(a),
            (Floor | Round, &[a]) => self.whole_number(a, intrinsic == Round)?,
            (Truthy, &[a]) => self.truthiness(a),
            (Is(tag), &[value]) => self.pure(Operator::HasTag(tag), &[value]),
            (At | AtOrNil, &[collection, key]) => match self.types(collection).tag() {
                Some(Tag::Map) => self.map_value(collection, key, intrinsic == AtOrNil)?,
                Some(Tag::Text) => self.character_at(collection, key)?,
                Some(Tag::Object) => self.byte_at(collection, key)?,
                Some(Tag::Range) => self.range_item(collection, key)?,
                _ => self.list_item(collection, packing, key)?,
            },
            (HasKey, &[map, key]) => self.has_key(map, key),
            (TypeName, &[value]) => self.type_name(value)?,
            (FirstCode, &[text]) => self.first_code(text)?,
            (Pop, &[list]) => self.pop_item(list, packing)?,
            (Size, &[collection]) => self.size(collection)?,
            (Items, &[collection]) => self.items(collection)?,
            (Fetch, &[address]) => self.fetch(address)?,
            (NewRef, &[value]) => self.new_object(Allocation::Variable, &[value]),
            (NewList, _) => self.new_object(Allocation::List(Packing::Ints, 0), &[]),
            (NewMap, _) => {
                let shape = self.request.vm.heap.empty_shape(0);
                self.new_object(Allocation::Record(shape), &[])
            }
            (NewRange, &[first, last]) => self.new_range(first, last)?,
            (MapOfPairs, &[list]) => self.record_literal(list)?,
            _ => {
                return self
                    .fast_path_without_result(intrinsic, packing, operands)
                    .map(|()| smallvec![]);
            }
        };
        Ok(smallvec![result])
    }

    fn fast_path_without_result(
        &mut self,
        intrinsic: Intrinsic,
        packing: Packing,
        operands: &[Node],
    ) -> Built {
        use Intrinsic::{Append, Put, Rare, Store, Throw};
        match (intrinsic, operands) {
            (Put, &[map, key, value]) if self.types(map) == MAP => {
                self.put_map_value(map, key, value)
            }
            (Put, &[bytes, index, byte]) if self.types(bytes) == OBJECT => {
                self.put_byte(bytes, index, byte)
            }
            (Put, &[list, index, value]) => self.put_item(list, packing, index, value),
            (Append, &[list, value]) => self.append(list, packing, value),
            (Store, &[value, address]) => self.store_variable(address, value),
            (Throw, &[thrown]) => Err(self.throw(thrown)?),
            (Rare, _) if !self.profile().has_types() && self.request.can_learn() => {
                Err(self.deoptimise(Reason::Unexplored))
            }
            (Rare, _) => Ok(()),
            _ => unreachable!("{intrinsic:?} has a case, but no fast path for it"),
        }
    }

    fn new_object(&mut self, allocation: Allocation, contents: &[Node]) -> Node {
        self.add(NodeData::new(Instr::New(allocation), contents))
    }

    /// Narrows what the current instruction has loaded, if it has always had one type.
    fn narrow_loaded(&mut self, value: Node) -> Built<Node> {
        self.narrow_to_likely(value, self.profile().result.get())
    }
}
