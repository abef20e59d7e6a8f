//! Primitives: choosing among an intrinsic's fast paths, and calling the runtime for the rest.
//!
//! The candidates are the paths that fit what is known and what has been observed. If
//! they cover all of that, failing them is a side exit. If not, it is a call of the
//! primitive itself, after which native code goes on.

use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::types::I8;
use davit_runtime::Primitive;
use davit_runtime::ir::{Observed, StackId};
use davit_runtime::native::abi::Helper;
use davit_runtime::native::{Link, Reason};
use davit_runtime::primitive::{Behaviour, Fixed, Intrinsic};
use davit_runtime::value::Class;

use super::exits::Miss;
use super::intrinsics::{Case, cases};
use super::state::Place;
use super::{Lowered, Lowering};

/// Where the float stack's window starts in scratch memory.
const FLOAT_WINDOW: usize = 16;
/// With nothing observed, only the commonest paths are worth their size.
const BLIND_CASES: usize = 2;

impl<'a> Lowering<'a, '_> {
    pub(super) fn seen(&self) -> &'a Observed {
        &self.plan.code.instructions[self.pc].seen
    }

    /// What the current instruction's result is likely to be, as far as guessing is allowed.
    pub(super) fn likely_result(&self) -> Class {
        if self.plan.guesses { self.seen().result.get() } else { Class::ANY }
    }

    /// Whether the current instruction may count on what is usual, and leave if it is not so.
    pub(super) fn may_hope(&self) -> bool {
        let has_grounds = self.plan.linking.can_recompile() || !self.seen().is_empty();
        self.plan.guesses && has_grounds && !self.seen().irregular.get()
    }

    pub(super) fn primitive(&mut self, primitive: &'static Primitive) -> Lowered {
        match (primitive.behaviour, primitive.intrinsic) {
            (Behaviour::Fixed(fixed), intrinsic) if !primitive.diverges => {
                self.need(StackId::Data, fixed.effect.inputs)?;
                self.need(StackId::Float, fixed.effect.float_inputs)?;
                match intrinsic {
                    Some(intrinsic) => self.intrinsic(primitive, &fixed, intrinsic),
                    None => self.call_fixed(primitive, &fixed),
                }
            }
            (Behaviour::Stack(_), Some(Intrinsic::Mark)) => {
                self.depth(StackId::Data).map(|it| self.state.push(it))
            }
            (Behaviour::Stack(_), _) if !primitive.diverges => {
                self.allocates = true;
                self.flush_all(0)?;
                let declaration = self.link(Link::Primitive(primitive));
                let succeeded = self.call_helper(Helper::StackPrimitive, &[declaration]);
                self.lose_track_of_memory();
                self.leave_unless(succeeded, Reason::Error);
                Ok(())
            }
            _ => Err(self.leave(Reason::Interpreter)),
        }
    }

    fn intrinsic(
        &mut self,
        primitive: &'static Primitive,
        fixed: &Fixed,
        intrinsic: Intrinsic,
    ) -> Lowered {
        let operands = self.state.top(StackId::Data, fixed.effect.inputs).to_vec();
        let likely: Vec<_> = (operands.iter().zip(&self.seen().inputs))
            .map(|(operand, seen)| match (operand.class & seen.get(), operand.as_constant()) {
                (observed, _) if !observed.is_empty() => observed,
                (_, Some(constant)) => constant.class(),
                _ => operand.class,
            })
            .collect();
        let fits = |case: &&Case| {
            likely.iter().zip(case.operands).all(|(likely, class)| likely.meets(class))
        };
        let mut chosen: Vec<_> =
            cases(intrinsic).iter().filter(fits).filter(|it| self.applies(it, &operands)).collect();
        let seen = self.seen();
        let complete = if !seen.is_empty() {
            covers(&chosen, &likely, 0) && !seen.result.get().meets(slow_results(intrinsic))
        } else if chosen.len() <= 1 {
            true
        } else if self.plan.explores {
            return Err(self.leave(Reason::Unexplored));
        } else {
            chosen.truncate(
                BLIND_CASES
                    .max(chosen.iter().filter(|it| Class::LIST.contains(it.operands[0])).count()),
            );
            false
        };
        // A case that can miss is trusted until it has. Lists grow too often for that.
        let is_hopeful = chosen.iter().any(|it| it.may_miss);
        let is_trusted = self.may_hope() && intrinsic != Intrinsic::Append;
        let complete = complete && self.plan.guesses && (is_trusted || !is_hopeful);
        if is_hopeful {
            self.refresh_snapshot();
        }
        match chosen[..] {
            [] => self.call_fixed(primitive, fixed),
            [only] if complete => {
                self.exits.miss = Miss::Exit(reason_for(&chosen));
                let outcome = self.case(intrinsic, only, operands.len());
                self.exits.miss = Miss::Exit(Reason::Guard);
                outcome
            }
            _ => self.cases_in_turn(intrinsic, &chosen, (!complete).then_some(primitive), fixed),
        }
    }

    fn case(&mut self, intrinsic: Intrinsic, case: &Case, operands: usize) -> Lowered {
        for (depth, class) in (0..operands).rev().zip(case.operands) {
            if let Some(tag) = class.tag() {
                self.narrow(self.state.get(Place::Item(0, depth)), tag)?;
            }
        }
        self.fast_path(intrinsic, case)
    }

    /// Tries each case, and then the `fallback` or else an exit.
    fn cases_in_turn(
        &mut self,
        intrinsic: Intrinsic,
        cases: &[&Case],
        fallback: Option<&'static Primitive>,
        fixed: &Fixed,
    ) -> Lowered {
        let (state, snapshot, was_cold) = (self.state.clone(), self.exits.current, self.cold);
        let mut edges = Vec::new();
        let mut reachable = true;
        for (index, case) in cases.iter().enumerate() {
            let is_last = index + 1 == cases.len();
            let next = if is_last { self.cold_block() } else { self.new_block() };
            self.exits.miss = Miss::Retry(next, false);
            if self.case(intrinsic, case, fixed.effect.inputs).is_ok() {
                edges.push(self.suspend());
            }
            reachable = matches!(self.exits.miss, Miss::Retry(_, true));
            (self.state, self.exits.current, self.exits.miss) =
                (state.clone(), snapshot, Miss::Exit(Reason::Guard));
            if !reachable {
                break;
            }
            self.builder.switch_to_block(next);
        }
        self.cold = true;
        match fallback {
            Some(primitive) if reachable => {
                edges.extend(self.call_fixed(primitive, fixed).ok().map(|()| self.suspend()))
            }
            None if reachable => _ = self.leave(reason_for(cases)),
            _ => {}
        }
        self.cold = was_cold;
        self.join(edges, self.pc + 1)
    }

    fn call_fixed(&mut self, primitive: &'static Primitive, fixed: &Fixed) -> Lowered {
        self.allocates = true;
        let scratch = self.scratch();
        let windows = [(StackId::Data, scratch), (StackId::Float, scratch.slot(FLOAT_WINDOW))];
        for (id, window) in windows {
            let inputs = self.state.top(id, fixed.effect.on(id).0).to_vec();
            inputs
                .into_iter()
                .enumerate()
                .for_each(|(index, input)| self.store_value(input, window.slot(index)));
        }
        let pointers =
            windows.map(|(_, window)| self.ins().iadd_imm_s(window.base, i64::from(window.offset)));
        let succeeded = self.call_runtime(Link::Primitive(primitive), &pointers, I8);

        // A failed primitive has not touched its inputs, so they need not outlive the call.
        let state = self.state.clone();
        let (failed, onward) = (self.cold_block(), self.new_block());
        self.ins().brif(succeeded, onward, &[], failed, &[]);
        self.builder.switch_to_block(failed);
        for (id, window) in windows {
            let count = self.state.take(id, fixed.effect.on(id).0).len();
            for index in 0..count {
                let input = self.load_value(window.slot(index), Class::ANY)?;
                self.state.stack(id).push(input);
            }
        }
        self.after_call();
        self.leave(Reason::Error);
        self.builder.switch_to_block(onward);
        self.state = state;

        for (id, window) in windows {
            self.state.take(id, fixed.effect.on(id).0);
            for (index, output) in fixed.outputs.iter().filter(|it| it.stack == id).enumerate() {
                let output = match output.class.tag() {
                    Some(tag) => self.load_typed_value(tag, window.slot(index)),
                    None => self.load_value(window.slot(index), Class::ANY)?,
                };
                self.state.stack(id).push(output);
            }
        }
        self.after_call();
        if let Some(tag) = self.likely_result().tag().filter(|_| fixed.effect.outputs > 0) {
            self.exits.miss = Miss::Exit(Reason::Result);
            let narrowed = self.narrow(self.state.get(Place::Item(0, 0)), tag);
            self.exits.miss = Miss::Exit(Reason::Guard);
            narrowed?;
        }
        self.changed_memory();
        Ok(())
    }
}

fn reason_for(cases: &[&Case]) -> Reason {
    if cases.iter().any(|it| it.may_miss) { Reason::Irregular } else { Reason::Guard }
}

/// Results which show that an intrinsic's operands were beyond its fast paths.
fn slow_results(intrinsic: Intrinsic) -> Class {
    use davit_runtime::value::Tag;
    match intrinsic {
        Intrinsic::At | Intrinsic::AtOrNil | Intrinsic::Fetch | Intrinsic::Pop => Class::NONE,
        _ => Class::of(Tag::Big),
    }
}

/// Whether every combination of the `likely` types, from operand `from` on, has a case.
fn covers(cases: &[&Case], likely: &[Class], from: usize) -> bool {
    let Some(class) = likely.get(from) else { return !cases.is_empty() };
    let mut members =
        (0..u32::BITS).map(|bit| Class(1 << bit)).filter(|&member| class.contains(member));
    members.all(|member| {
        let fitting: Vec<_> =
            cases.iter().copied().filter(|case| case.operands[from].contains(member)).collect();
        covers(&fitting, likely, from + 1)
    })
}
