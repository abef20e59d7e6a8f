//! Loop heads. A first walk assumes that a loop changes nothing, writes nothing and soon
//! ends; each way in which that proves false becomes part of its [`Lesson`].

use cranelift_codegen::ir::{self, Block, InstBuilder, TrapCode};
use davit_runtime::Value;
use davit_runtime::ir::StackId;
use davit_runtime::value::Class;
use foldhash::HashMap;

use super::flow::{Edge, IN_MEMORY, widen};
use super::interval::Interval;
use super::known::Fact;
use super::memory::Field;
use super::state::{Place, State};
use super::terms::Term;
use super::value::{Form, Val};
use super::{Dead, Lowered, Lowering};

/// After this many walks, integers that change in a loop get no range, and no more is hoisted.
const WALKS_WITH_RANGES: usize = 6;
/// More hoisted loads than this would only be spilt.
const MOST_HOISTED: usize = 6;
/// A loop whose counter has no more values than this ends too soon to need a poll.
const SHORT: u64 = 1 << 22;

/// What earlier walks found out about one loop.
#[derive(Default)]
pub struct Lesson {
    /// The values that change, with all they can be.
    varying: HashMap<Place, (Class, Interval)>,
    /// How many items of each stack are SSA values at the head, if not simply as many as arrive.
    held: [Option<usize>; 3],
    /// Whether the depth differs from turn to turn.
    unsteady: bool,
    /// The regions of memory that it writes.
    writes: u16,
    /// The fields that it reads of objects that do not change, loaded before it starts.
    hoisted: Vec<(Holder, Field)>,
    /// Whether it may run for long, and so must look out for interrupts.
    polls: bool,
}

/// Where a loop finds an object from one walk to the next.
#[derive(Clone, Copy)]
enum Holder {
    Place(Place),
    Constant(Value),
}

struct Head {
    /// The loop's last instruction.
    end: usize,
    /// Values numbered from this one on are made inside the loop.
    first_value: ir::Value,
    block: Block,
    state: State,
    /// Each place, and whether it is a parameter of the block.
    places: Vec<(Place, bool)>,
}

impl Head {
    /// The object, unless it changes from turn to turn.
    fn holds(&self, holder: Holder) -> Option<Val> {
        match holder {
            Holder::Constant(value) => Some(Val::constant(value)),
            Holder::Place(place) => {
                self.places.contains(&(place, false)).then(|| self.state.get(place))
            }
        }
    }

    fn parameters(&self) -> impl Iterator<Item = (Place, Class)> {
        self.places.iter().filter(|it| it.1).map(|&(place, _)| (place, self.state.get(place).class))
    }
}

#[derive(Default)]
pub struct Loops {
    heads: HashMap<usize, Head>,
    /// The head and the end of each loop around the current instruction, innermost last.
    around: Vec<(usize, usize)>,
    /// The end of the last loop that this walk is the first to meet.
    unseen_until: usize,
}

impl Loops {
    pub fn is_open(&self, head: usize) -> bool {
        self.heads.contains_key(&head)
    }
}

impl Lowering<'_, '_> {
    /// On a loop's first walk its counters still look constant. Folding its test would hide
    /// what follows the loop, and cost a walk for each loop in the word.
    pub(super) fn may_fold(&self) -> bool {
        self.pc >= self.loops.unseen_until
    }

    /// Tells the loops around the current instruction that it writes these regions.
    pub(super) fn note_writes(&mut self, regions: u16) {
        for &(head, _) in self.loops.around.iter().filter(|it| it.1 >= self.pc) {
            let lesson = self.lessons.loops.entry(head).or_default();
            self.lessons.is_new |= regions & !lesson.writes != 0;
            lesson.writes |= regions;
        }
    }

    /// Likewise that it may allocate, or run for long.
    pub(super) fn note_long_step(&mut self) {
        for &(head, _) in self.loops.around.iter().filter(|it| it.1 >= self.pc) {
            let lesson = self.lessons.loops.entry(head).or_default();
            self.lessons.is_new |= !std::mem::replace(&mut lesson.polls, true);
        }
    }

    /// Asks for a field to be loaded before the innermost loop, if the object is the same
    /// on every turn. The load here will then find it known.
    pub(super) fn consider_hoisting(&mut self, object: Val, field: Field) {
        let Some(&(pc, _)) = self.loops.around.iter().rfind(|it| it.1 >= self.pc) else { return };
        let Some(head) = self.loops.heads.get(&pc) else { return };
        let has_inner_loop =
            self.plan.code.loops.iter().any(|it| it.head > pc && it.head <= head.end);
        let lesson = self.lessons.loops.entry(pc).or_default();
        let is_listed = |&(holder, listed): &(Holder, Field)| {
            listed == field && head.holds(holder).is_some_and(|it| it.is(object))
        };
        if has_inner_loop
            || self.lessons.walk >= WALKS_WITH_RANGES
            || lesson.hoisted.len() >= MOST_HOISTED
            || lesson.hoisted.iter().any(is_listed)
        {
            return;
        }
        let constant = if let Form::Constant(value) = object.form {
            Some(Holder::Constant(value))
        } else {
            None
        };
        let mut holders =
            constant.into_iter().chain(head.places.iter().map(|it| Holder::Place(it.0)));
        // Only a walk that will be redone anyway adds to the list.
        if let Some(holder) = holders
            .find(|&it| head.holds(it).is_some_and(|it| it.is(object)))
            .filter(|_| self.lessons.is_new)
        {
            lesson.hoisted.push((holder, field));
        }
    }

    fn hoist(&mut self) {
        let lesson = &self.lessons.loops[&self.pc];
        let unchanged = lesson.hoisted.iter().filter(|it| it.1.region.bit() & lesson.writes == 0);
        let objects = unchanged.filter_map(|&(holder, field)| match holder {
            Holder::Constant(value) => Some((Val::constant(value), field)),
            Holder::Place(place) if lesson.varying.contains_key(&place) => None,
            Holder::Place(place) => self.state.has(place).then(|| (self.state.get(place), field)),
        });
        for (object, field) in objects.filter(|it| it.0.tag() == Some(it.1.of)).collect::<Vec<_>>()
        {
            self.field(object, field);
        }
    }

    /// Whether a counter shows that the loop at `pc` soon ends: one that moves on every turn,
    /// and either has few values or indexes memory, of which there is only so much.
    fn is_short(&mut self, pc: usize, head: &Head) -> bool {
        // With two ways back, one may undo the steps of the other.
        let body = &self.plan.code.instructions[pc..=head.end];
        if body.iter().filter(|it| it.op.target() == Some(pc)).count() > 1 {
            return false;
        }
        let mut integers = head.parameters().filter(|&(_, class)| class == Class::INT);
        integers.any(|(place, _)| {
            let before = head.state.get(place);
            let Form::Plain(counter) = before.form else { return false };
            let Some(step) = self.largest_step(head, counter, self.state.get(place)) else {
                return false;
            };
            let has_few_values = before.range.high.abs_diff(before.range.low) <= SHORT;
            has_few_values || self.walks_through_memory(head, counter, step)
        })
    }

    /// If `after` is `counter` moved by the same step on every turn: how long that step can be.
    fn largest_step(&mut self, head: &Head, counter: ir::Value, after: Val) -> Option<i64> {
        after.tag()?;
        let next = self.term_of(after);
        let root = next.root?;
        if root == counter {
            return (next.offset != 0).then_some(next.offset);
        }
        let step = self.terms.step(root, counter).filter(|_| next.offset == 0)?;
        let unchanging = head.places.iter().filter(|(_, is_parameter)| !is_parameter);
        let step = unchanging
            .map(|&(place, _)| head.state.get(place))
            .find(|value| matches!(value.form, Form::Plain(payload) if payload == step))?;
        (step.range.low > 0).then_some(step.range.high)
    }

    /// Whether each turn checks an address that moves with `counter`. A stride that overflows
    /// may wrap round to zero, and stay at one address for ever.
    fn walks_through_memory(&self, head: &Head, counter: ir::Value, step: i64) -> bool {
        let stride = |address: Term| {
            self.terms.scale(address.root?, counter, head.first_value)?.checked_mul(step)
        };
        self.state.known.facts.iter().any(|&fact| match fact {
            Fact::InBounds(address) | Fact::InDataSpace(address) => stride(address).is_some(),
            Fact::Less(..) => false,
        })
    }

    pub(super) fn open_loop(&mut self, end: usize) -> Lowered {
        if !self.lessons.loops.contains_key(&self.pc) {
            self.loops.unseen_until = self.loops.unseen_until.max(end + 1);
            self.lessons.is_new = true;
        }
        let lesson = self.lessons.loops.entry(self.pc).or_default();
        let (unsteady, arriving) = (lesson.unsteady, self.state.held());
        let held = [0, 1, 2].map(|id| match lesson.held[id] {
            Some(held) if unsteady => held.min(arriving[id]),
            held => held.unwrap_or(0).max(arriving[id]),
        });
        self.hold(held, self.pc)?;
        self.note_long_step();
        self.hoist();
        let first_value = ir::Value::from_u32(self.builder.func.dfg.num_values() as u32);
        let block = self.new_block();
        let mut state = State { locals: vec![None; self.plan.code.locals], ..self.state.clone() };
        state.known.forget(self.lessons.loops[&self.pc].writes);
        if unsteady {
            state.start_epoch(2 * self.pc + 1);
        }
        let mut places = Vec::new();
        for place in state.places(self.plan.liveness.at(self.pc)) {
            let arriving = self.state.get(place);
            let varying =
                self.lessons.loops[&self.pc].varying.get(&place).map(|&all| widen(all, arriving));
            state.set(
                place,
                varying.map_or(arriving, |(class, range)| self.parameter(block, class, range)),
            );
            places.push((place, varying.is_some()));
        }
        let head = Head { end, first_value, block, state: state.clone(), places };
        self.enter_head(&head);
        self.loops.heads.insert(self.pc, head);
        self.loops.around.retain(|it| it.1 >= self.pc);
        self.loops.around.push((self.pc, end));
        self.resume(Edge { block, state });

        if self.lessons.loops[&self.pc].polls {
            self.poll();
        }
        Ok(())
    }

    fn enter_head(&mut self, head: &Head) {
        let arguments = self.arguments(head.parameters());
        self.goto(head.block, &arguments);
    }

    /// If the present state fits the loop head at `pc` as it is, how to get there. A branch
    /// then needs no block in between, and a turn takes one jump instead of two.
    pub(super) fn arguments_for_head(&mut self, pc: usize) -> Option<(Block, Vec<ir::Value>)> {
        let head = self.loops.heads.remove(&pc)?;
        let same_depth = |id| self.state.depth(id) == head.state.depth(id);
        let fits = self.state.held() == head.state.held()
            && IN_MEMORY.into_iter().all(same_depth)
            && self.fit_values(pc, &head);
        let way_back = fits.then(|| (head.block, self.arguments(head.parameters())));
        self.loops.heads.insert(pc, head);
        way_back
    }

    pub(super) fn close_loop(&mut self, pc: usize) -> Lowered {
        let Some(head) = self.loops.heads.remove(&pc) else { return Ok(()) };
        let fits = self.fit_depth(pc, &head).map(|fits| fits && self.fit_values(pc, &head));
        match fits {
            Ok(true) => self.enter_head(&head),
            Ok(false) => {
                self.lessons.is_new = true;
                self.ins().trap(TrapCode::unwrap_user(1));
            }
            Err(Dead) => {}
        }
        self.loops.heads.insert(pc, head);
        Err(Dead)
    }

    /// Brings the stacks to the head's shape, or learns that the head needs another.
    fn fit_depth(&mut self, pc: usize, head: &Head) -> Lowered<bool> {
        let steady = IN_MEMORY.iter().all(|&id| self.state.depth(id) == head.state.depth(id));
        let [at_head, here] = [&head.state, &self.state].map(State::held);
        let lesson = self.lessons.loops.entry(pc).or_default();
        let was_unsteady = lesson.unsteady;
        lesson.unsteady |= !steady;
        let wanted = [0, 1, 2].map(|id| match (id == StackId::Return as usize, lesson.unsteady) {
            (true, _) => at_head[id],
            (_, true) => at_head[id].min(here[id]),
            (_, false) => at_head[id].max(here[id]),
        });
        if wanted != at_head || lesson.unsteady != was_unsteady {
            lesson.held = wanted.map(Some);
            return Ok(false);
        }
        self.hold(at_head, pc).map(|()| true)
    }

    /// Whether the head admits the present values. If not, the next walk's will.
    fn fit_values(&mut self, pc: usize, head: &Head) -> bool {
        let (mut fits, ranged) = (true, self.lessons.walk < WALKS_WITH_RANGES);
        for &(place, is_parameter) in &head.places {
            let (assumed, actual) = (head.state.get(place), self.state.get(place));
            let (class, range) = widen((assumed.class, assumed.range), actual);
            if if is_parameter {
                (class, range) == (assumed.class, assumed.range)
            } else {
                actual.is(assumed)
            } {
                continue;
            }
            // A bound that moved goes straight to the loop's test, or else all the way.
            let tested = if ranged && actual.range.is_within(actual.tested) {
                actual.tested
            } else {
                Interval::FULL
            };
            let low = if range.low < assumed.range.low || !ranged { tested.low } else { range.low };
            let high =
                if range.high > assumed.range.high || !ranged { tested.high } else { range.high };
            let range = if class == Class::INT { Interval::new(low, high) } else { Interval::FULL };
            let varying = self
                .lessons
                .loops
                .entry(pc)
                .or_default()
                .varying
                .entry(place)
                .or_insert((class, range));
            *varying = (varying.0 | class, varying.1.hull(range));
            fits = false;
        }
        // A counter's range is not yet known on the walk that finds the counter.
        if fits && !self.lessons.loops[&pc].polls && !self.is_short(pc, head) {
            self.lessons.loops.entry(pc).or_default().polls = true;
            self.lessons.is_new = true;
            return false;
        }
        fits
    }
}
