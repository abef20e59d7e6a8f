//! Branches, joins and loops. Where paths meet, values that differ become block parameters.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Block, InstBuilder, TrapCode};
use davit_runtime::ir::StackId;
use davit_runtime::native::Reason;
use davit_runtime::value::Class;
use foldhash::HashMap;

use super::interval::Interval;
use super::state::{Place, State};
use super::value::{Form, Val, register_types};
use super::{Dead, Lowered, Lowering};

/// After this many walks, integers that change in a loop are given no range at all.
const WALKS_WITH_RANGES: usize = 6;
const IN_MEMORY: [StackId; 2] = [StackId::Data, StackId::Float];

/// A path that waits for its target: an empty block, and the state on reaching it.
pub struct Edge {
    block: Block,
    state: State,
}

/// What earlier walks found out about one loop.
#[derive(Default)]
pub struct LoopLesson {
    /// The values that change, with all they can be.
    varying: HashMap<Place, (Class, Interval)>,
    /// How many items of each stack are SSA values at the head, if not simply as many as arrive.
    held: [Option<usize>; 3],
    /// Whether the depth differs from turn to turn.
    unsteady: bool,
}

struct Head {
    block: Block,
    state: State,
    /// Each place, and whether it is a parameter of the block.
    places: Vec<(Place, bool)>,
}

#[derive(Default)]
pub struct Flow {
    waiting: HashMap<usize, Vec<Edge>>,
    heads: HashMap<usize, Head>,
    /// The end of the last loop that this walk is the first to meet.
    unseen_until: usize,
}

impl Lowering<'_, '_> {
    /// On a loop's first walk its counters still look constant. Folding its test would hide
    /// what follows the loop, and cost a walk for each loop in the word.
    pub(super) fn may_fold(&self) -> bool {
        self.pc >= self.flow.unseen_until
    }

    /// Gathers the paths that reach the current instruction.
    pub(super) fn arrive(&mut self, falls_in: bool) -> Lowered {
        match self.flow.waiting.remove(&self.pc) {
            Some(mut edges) => {
                edges.extend(falls_in.then(|| self.suspend()));
                self.join(edges, self.pc)?;
            }
            None if falls_in => {}
            None => return Err(Dead),
        }
        match self.plan.code.loop_at(self.pc) {
            Some(this) => self.open_loop(this.end),
            None => Ok(()),
        }
    }

    /// Ends the current block with a path to be taken up later.
    pub(super) fn suspend(&mut self) -> Edge {
        let block = self.new_block();
        self.goto(block, &[]);
        Edge { block, state: self.state.clone() }
    }

    fn resume(&mut self, edge: Edge) {
        self.builder.switch_to_block(edge.block);
        self.state = edge.state;
        self.changed_memory();
    }

    pub(super) fn jump(&mut self, target: usize) -> Dead {
        if self.flow.heads.contains_key(&target) {
            return self.close_loop(target).err().unwrap_or(Dead);
        }
        if target <= self.pc || target >= self.plan.region.end {
            self.snapshot_at(target);
            return self.leave(Reason::LoopEnd);
        }
        let edge = self.suspend();
        self.flow.waiting.entry(target).or_default().push(edge);
        Dead
    }

    /// Jumps if `boolean` is `when`, and otherwise goes on.
    pub(super) fn branch(&mut self, boolean: Val, when: bool, target: usize) -> Lowered {
        if let Form::Constant(constant) = boolean.form {
            return if (constant.bits() != 0) == when { Err(self.jump(target)) } else { Ok(()) };
        }
        let (condition, taken, onward) =
            (self.payload(boolean), self.new_block(), self.new_block());
        let [yes, no] = if when { [taken, onward] } else { [onward, taken] };
        self.ins().brif(condition, yes, &[], no, &[]);
        let (state, snapshot) = (self.state.clone(), self.exits.current);
        self.assume(boolean, when);
        if target > self.pc && target < self.plan.region.end {
            let edge = Edge { block: taken, state: std::mem::take(&mut self.state) };
            self.flow.waiting.entry(target).or_default().push(edge);
        } else {
            self.builder.switch_to_block(taken);
            self.jump(target);
        }
        self.builder.switch_to_block(onward);
        (self.state, self.exits.current) = (state, snapshot);
        self.assume(boolean, !when);
        Ok(())
    }

    /// Continues from all of `edges` at once, before the instruction at `pc`.
    pub(super) fn join(&mut self, edges: Vec<Edge>, pc: usize) -> Lowered {
        let mut edges = self.level(edges, pc);
        if edges.len() <= 1 {
            return edges.pop().map(|edge| self.resume(edge)).ok_or(Dead);
        }
        let block = self.new_block();
        let mut state =
            State { locals: vec![None; self.plan.code.locals], ..edges[0].state.clone() };
        state.checked.retain(|it| {
            edges.iter().all(|edge| edge.state.checked.iter().any(|other| other.implies(it)))
        });
        let mut parameters = Vec::new();
        for place in state.places(self.plan.liveness.at(pc)) {
            let (first, values) =
                (edges[0].state.get(place), edges.iter().map(|edge| edge.state.get(place)));
            let (class, range) = values.clone().fold((first.class, first.range), widen);
            let merged = if values.clone().all(|it| it.is_held_like(first)) {
                Val { class, range, ..first }
            } else {
                parameters.push((place, class));
                let merged = self.parameter(block, class, range);
                if values.clone().all(|it| it.is(first)) {
                    Val { id: first.id, ..merged }
                } else {
                    merged
                }
            };
            state.set(place, merged);
        }
        for edge in edges {
            self.resume(edge);
            self.pass(block, parameters.iter().copied());
        }
        self.resume(Edge { block, state });
        Ok(())
    }

    /// Gives all the edges the same number of SSA items. Paths of equal depth load what
    /// they lack; paths of unequal depth store their excess, and start a new epoch.
    fn level(&mut self, edges: Vec<Edge>, pc: usize) -> Vec<Edge> {
        let Some(first) = edges.first().map(|edge| &edge.state) else { return edges };
        let steady = edges
            .iter()
            .all(|edge| IN_MEMORY.iter().all(|&id| edge.state.depth(id) == first.depth(id)));
        let held = [0, 1, 2].map(|id| {
            let counts = edges.iter().map(|edge| edge.state.stacks[id].len());
            if steady { counts.max() } else { counts.min() }.unwrap_or(0)
        });
        let level = |mut edge: Edge| {
            if edge.state.stacks.each_ref().map(Vec::len) != held {
                self.resume(edge);
                self.hold(held, pc).ok()?;
                edge = self.suspend();
            }
            if !steady {
                edge.state.start_epoch(2 * pc + 1);
            }
            Some(edge)
        };
        edges.into_iter().filter_map(level).collect()
    }

    /// Loads or stores items until each stack has `held` as SSA values, on the way to `pc`.
    fn hold(&mut self, held: [usize; 3], pc: usize) -> Lowered {
        let from = std::mem::replace(&mut self.pc, pc);
        self.refresh_snapshot();
        let outcome = StackId::ALL.into_iter().try_for_each(|id| {
            self.need(id, held[id as usize])?;
            self.flush(id, held[id as usize])
        });
        self.pc = from;
        outcome
    }

    fn parameter(&mut self, block: Block, class: Class, range: Interval) -> Val {
        let registers: Vec<_> = register_types(class)
            .iter()
            .map(|&it| self.builder.append_block_param(block, it))
            .collect();
        self.received(class, range, &mut registers.into_iter())
    }

    fn pass(&mut self, block: Block, parameters: impl Iterator<Item = (Place, Class)>) {
        let mut arguments = Vec::new();
        parameters.for_each(|(place, class)| {
            self.registers(self.state.get(place), class, &mut arguments)
        });
        self.goto(block, &arguments);
    }

    fn open_loop(&mut self, end: usize) -> Lowered {
        if !self.lessons.loops.contains_key(&self.pc) {
            self.flow.unseen_until = self.flow.unseen_until.max(end + 1);
            self.lessons.is_new = true;
        }
        let lesson = self.lessons.loops.entry(self.pc).or_default();
        let (unsteady, arriving) = (lesson.unsteady, self.state.stacks.each_ref().map(Vec::len));
        let held = [0, 1, 2].map(|id| match lesson.held[id] {
            Some(held) if unsteady => held.min(arriving[id]),
            held => held.unwrap_or(0).max(arriving[id]),
        });
        self.hold(held, self.pc)?;
        let block = self.new_block();
        let mut state = State {
            locals: vec![None; self.plan.code.locals],
            checked: Vec::new(),
            ..self.state.clone()
        };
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
        let head = Head { block, state: state.clone(), places };
        self.enter_head(&head);
        self.flow.heads.insert(self.pc, head);
        self.resume(Edge { block, state });

        self.refresh_snapshot();
        let limit = self.stack_limit();
        let undisturbed = self.ins().icmp_imm_s(IntCC::SignedGreaterThanOrEqual, limit, 0);
        self.leave_unless(undisturbed, Reason::Safepoint);
        Ok(())
    }

    fn enter_head(&mut self, head: &Head) {
        let parameters = head.places.iter().filter(|it| it.1);
        self.pass(head.block, parameters.map(|&(place, _)| (place, head.state.get(place).class)));
    }

    fn close_loop(&mut self, pc: usize) -> Lowered {
        let Some(head) = self.flow.heads.remove(&pc) else { return Ok(()) };
        let fits = self.fit_depth(pc, &head).map(|fits| fits && self.fit_values(pc, &head));
        match fits {
            Ok(true) => self.enter_head(&head),
            Ok(false) => {
                self.lessons.is_new = true;
                self.ins().trap(TrapCode::unwrap_user(1));
            }
            Err(Dead) => {}
        }
        self.flow.heads.insert(pc, head);
        Err(Dead)
    }

    /// Brings the stacks to the head's shape, or learns that the head needs another.
    fn fit_depth(&mut self, pc: usize, head: &Head) -> Lowered<bool> {
        let steady = IN_MEMORY.iter().all(|&id| self.state.depth(id) == head.state.depth(id));
        let [at_head, here] =
            [&head.state, &self.state].map(|state| state.stacks.each_ref().map(Vec::len));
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
        fits
    }
}

fn widen((class, range): (Class, Interval), value: Val) -> (Class, Interval) {
    (class | value.class, range.hull(value.range))
}
