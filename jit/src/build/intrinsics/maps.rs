//! Maps. A constant key in a record of a known shape is a field at a fixed place. Any other key
//! is searched for.

use cranelift_codegen::ir::condcodes::IntCC;
use davit_runtime::native::{Allocation, Link, Reason, Scratch};
use davit_runtime::value::{Map, Shape};
use davit_runtime::{Gc, Value};

use crate::build::{Builder, Built, Place, number_among};
use crate::graph::{
    Access, Field, Format, Instr, Location, Logic, Node, NodeData, Operator, Regions,
};

/// It means something only in a map that has no shape.
const TABLE: Access = Access::new(Regions::MAP_LAYOUT, Format::WORD, Map::TABLE_OFFSET);
/// In a shape or in a table.
const KEY_COUNT: Access =
    Access::new(Regions::MAP_LAYOUT, Format::Length { bytes: 4 }, Map::LEN_OFFSET);

fn locate(shape: &Shape, key: Value) -> Location {
    match shape.slot_of(key) {
        Some(slot) if slot < shape.inline_slots() => Location::Inline(slot),
        Some(slot) => Location::Overflow(slot - shape.inline_slots()),
        None => Location::Absent,
    }
}

impl Builder<'_> {
    pub(super) fn map_value(&mut self, map: Node, key: Node, absent_is_nil: bool) -> Built<Node> {
        let place = match self.common_location(map, key) {
            Some((Location::Absent, shapes)) if absent_is_nil => {
                self.guard_shapes(map, &shapes)?;
                return Ok(self.graph.constant(Value::Nil));
            }
            Some((Location::Absent, _)) | None => self.entry_place(map, key, absent_is_nil)?,
            Some((location, shapes)) => self.field_place(map, key, location, &shapes)?,
        };
        let value = self.load_from(place);
        self.narrow_loaded(value)
    }

    pub(super) fn put_map_value(&mut self, map: Node, key: Node, value: Node) -> Built {
        let place = match self.common_location(map, key) {
            Some((Location::Absent, shapes)) => return self.add_field(map, key, value, &shapes),
            Some((location, shapes)) => self.field_place(map, key, location, &shapes)?,
            None => self.entry_place(map, key, false)?,
        };
        self.store_in(map, place, value);
        Ok(())
    }

    /// An `at` or a `put` of the same key that follows makes no search of its own.
    pub(super) fn has_key(&mut self, map: Node, key: Node) -> Node {
        let entry = self.find_entry(map, key);
        self.is_present(entry)
    }

    pub(super) fn map_size(&mut self, map: Node) -> Node {
        let (shape, table) = (self.load(Access::MAP_SHAPE, map), self.load(TABLE, map));
        let is_table = self.compare_with(shape, IntCC::Equal, 0);
        let counter = self.pure(Operator::Select, &[is_table, table, shape]);
        self.load(KEY_COUNT, counter)
    }

    /// A map literal whose keys are constants is one allocation. The list is then never made.
    pub(super) fn record_literal(&mut self, list: Node) -> Built<Node> {
        let items = self.graph[list].inputs.clone();
        let is_literal = matches!(self.graph[list].instr, Instr::New(Allocation::List(..)))
            && self.graph[self.block].nodes.last() == Some(&list)
            && items.len().is_multiple_of(2);
        let keys: Option<Vec<Value>> =
            items.iter().step_by(2).map(|&key| self.graph.as_constant(key)).collect();
        let heap = &self.request.vm.heap;
        let shape = keys.filter(|_| is_literal).and_then(|keys| heap.shape_of_literal(&keys));
        let Some(shape) = shape else { return Err(self.call_instead()) };
        let values: Vec<Node> = items.iter().copied().skip(1).step_by(2).collect();
        Ok(self.new_object(Allocation::Record(shape), &values))
    }

    /// The shapes that the map is likely to have, and whether it is likely to have no other.
    fn likely_shapes(&self, map: Node) -> (Vec<Gc<Shape>>, bool) {
        let (seen, has_others) = (self.profile().shapes(), self.profile().has_others());
        let first_shape = match self.graph[map].instr {
            Instr::New(Allocation::Record(shape)) => Some(shape),
            Instr::Constant(Value::Map(map)) => map.shape(),
            _ => None,
        };
        // It may have gained keys since it was made, in which case the profile knows better.
        let is_credible = |shape: &Gc<Shape>| {
            let has_grown = |other: &Gc<Shape>| other.extends(shape);
            !seen.iter().any(has_grown) && (!has_others || seen.iter().any(|it| it.is(*shape)))
        };
        match first_shape.filter(is_credible) {
            Some(shape) => (vec![shape], true),
            None => (seen, !has_others),
        }
    }

    /// The shapes to guard on, if they all keep a constant key in the same place.
    fn common_location(&self, map: Node, key: Node) -> Option<(Location, Vec<Gc<Shape>>)> {
        let key = self.graph.as_constant(key)?;
        let (shapes, is_complete) = self.likely_shapes(map);
        let location = locate(shapes.first()?, key);
        let is_common = shapes.iter().all(|shape| locate(shape, key) == location);
        (is_common && is_complete && self.speculates()).then_some((location, shapes))
    }

    fn guard_shapes(&mut self, map: Node, shapes: &[Gc<Shape>]) -> Built<Option<Node>> {
        let present = self.load(Access::MAP_SHAPE, map);
        let mut is_any = self.graph.boolean(false);
        for &shape in shapes {
            let is_this = self.is_address(present, Link::Shape(shape));
            is_any = self.pure(Operator::Logic(Logic::Or), &[is_any, is_this]);
        }
        self.guard(is_any, Reason::Shape)
    }

    fn field_place(
        &mut self,
        map: Node,
        key: Node,
        location: Location,
        shapes: &[Gc<Shape>],
    ) -> Built<Place> {
        let anchor = self.guard_shapes(map, shapes)?;
        Ok(Place { anchor, ..self.slot_place(map, key, location)? })
    }

    fn slot_place(&mut self, map: Node, key: Node, location: Location) -> Built<Place> {
        let regions = self.regions_of(key);
        match location {
            Location::Inline(slot) => Ok(self.place(Access::inline_fields(regions).at(slot), map)),
            Location::Overflow(slot) => {
                let overflow = self.load(Access::MAP_OVERFLOW, map);
                Ok(self.place(Access::new(regions, Format::Value, 0).at(slot), overflow))
            }
            Location::Absent => Err(self.call_instead()),
        }
    }

    /// Gives a record a new key. The runtime is asked only to find room outside the record.
    fn add_field(&mut self, map: Node, key: Node, value: Node, shapes: &[Gc<Shape>]) -> Built {
        let (&[shape], Some(name)) = (shapes, self.graph.as_constant(key)) else {
            return Err(self.call_instead());
        };
        let extended = self.request.vm.heap.extend_shape(shape, name);
        let Some(extended) = extended else { return Err(self.call_instead()) };
        self.guard_shapes(map, shapes)?;
        let location = locate(&extended, name);
        if let Location::Overflow(_) = location {
            self.add(NodeData::new(Instr::AddField(extended), &[map]));
        }
        let place = self.slot_place(map, key, location)?;
        self.store_in(map, place, value);
        let shape = self.graph.address(Link::Shape(extended));
        self.store(Access::MAP_SHAPE, map, shape);
        Ok(())
    }

    fn find_entry(&mut self, map: Node, key: Node) -> Node {
        let field_of = |shape: Gc<Shape>| {
            Some(Field { shape, location: locate(&shape, self.graph.as_constant(key)?) })
        };
        let fields = self.likely_shapes(map).0.into_iter().filter_map(field_of).collect();
        self.add(NodeData::new(Instr::FindEntry(fields), &[map, key]))
    }

    fn is_present(&mut self, entry: Node) -> Node {
        let absent = self.graph.address(Link::Scratch(Scratch::ABSENT));
        self.compare(entry, IntCC::NotEqual, absent)
    }

    fn entry_place(&mut self, map: Node, key: Node, may_be_absent: bool) -> Built<Place> {
        let entry = self.find_entry(map, key);
        if !may_be_absent {
            let is_present = self.is_present(entry);
            self.guard_or_call(is_present)?;
        }
        let regions = self.regions_of(key);
        Ok(self.place(Access::new(regions, Format::Value, 0).interior(), entry))
    }

    /// Values under different constant keys never alias.
    fn regions_of(&mut self, key: Node) -> Regions {
        let Some(key) = self.graph.as_constant(key) else { return Regions::ALL_FIELDS };
        Regions::field(number_among(&mut self.keys, key, |a, b| a.equals(*b)))
    }
}
