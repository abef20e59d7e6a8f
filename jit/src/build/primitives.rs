//! Primitives: choosing among an intrinsic's fast paths, and calling the runtime for the rest.
//!
//! The candidates are the paths that fit what is known and what has been observed. If they cover
//! all of that, failing them is a side exit. If not, it is a call of the primitive itself, after
//! which native code goes on.

use davit_runtime::Primitive;
use davit_runtime::ir::{Effect, StackId};
use davit_runtime::native::{Allocation, Reason};
use davit_runtime::primitive::{Behaviour, Intrinsic};
use davit_runtime::value::{Tag, TypeSet};

use super::effects::CallEffect;
use super::guards::FailurePaths;
use super::intrinsics::{Case, cases};
use super::joins::Edge;
use super::{Builder, Built, Dead};
use crate::graph::{Instr, Node, NodeData, Regions};

/// With nothing observed, only the commonest paths are worth their size.
const BLIND_CASES: usize = 2;

impl Builder<'_> {
    pub(super) fn primitive(&mut self, primitive: &'static Primitive) -> Built {
        match (primitive.behaviour, primitive.intrinsic) {
            (Behaviour::Fixed(fixed), intrinsic) => {
                self.need_inputs(fixed.effect)?;
                if primitive.diverges && !self.profile().has_types() {
                    // One without inputs leaves no trace in the profile, so it is never learnt.
                    let is_profiled = fixed.effect.inputs > 0 && self.request.explores();
                    let reason = if is_profiled { Reason::Unexplored } else { Reason::Interpreter };
                    return Err(self.deoptimise(reason));
                }
                match intrinsic {
                    Some(intrinsic) => self.intrinsic(primitive, fixed.effect, intrinsic),
                    None => self.call_primitive(primitive, fixed.effect),
                }
            }
            (Behaviour::Stack(_), Some(Intrinsic::Spread))
                if let CallEffect::Fixed(_) =
                    self.activation().outline.calls[&self.activation().pc]
                    && let Some(form) = self.profile().spread_list() =>
            {
                self.spread(form)
            }
            (Behaviour::Stack(_), _) if !primitive.diverges => {
                self.flush_all(0)?;
                let has_succeeded =
                    self.add(NodeData::new(Instr::CallStackPrimitive(primitive), &[]));
                self.has_called.primitives = true;
                self.state.epoch = None;
                self.unwind_unless(has_succeeded, Reason::Error)
            }
            _ => Err(self.deoptimise(Reason::Interpreter)),
        }
    }

    fn intrinsic(
        &mut self,
        primitive: &'static Primitive,
        effect: Effect,
        intrinsic: Intrinsic,
    ) -> Built {
        let operands = self.state.top(StackId::Data, effect.inputs);
        let likely: Vec<TypeSet> = operands
            .iter()
            .enumerate()
            .map(|(index, &it)| self.likely_operand(index, it))
            .collect();
        if let Some(operation) = self.wide_operation(intrinsic, &operands, &likely) {
            return self.wide_arithmetic(operation, &likely);
        }
        let is_observed = self.profile().has_types();
        let fits = |case: &&Case| case.fits(&likely, is_observed);
        let mut chosen: Vec<&Case> = cases(intrinsic).iter().filter(fits).collect();
        let is_complete = if is_observed {
            covers(&chosen, &likely, 0) && !self.has_had_slow_results(intrinsic)
        } else if chosen.len() == 1 {
            true
        } else if self.request.explores() {
            return Err(self.deoptimise(Reason::Unexplored));
        } else {
            let on_lists = chosen.iter().filter(|case| case.packing().is_some()).count();
            chosen.truncate(BLIND_CASES.max(on_lists));
            false
        };

        self.failure_paths.never_exit = !is_complete || !self.speculates();
        let mut finished = Vec::new();
        if chosen.is_empty() {
            self.call_instead();
        }
        for (index, case) in chosen.iter().enumerate() {
            self.failure_paths.to_next_case = (index + 1 < chosen.len()).then(Vec::new);
            if self.case(intrinsic, case, &likely, effect).is_ok() {
                finished.push(self.suspend());
            }
            let retries = self.failure_paths.to_next_case.take().unwrap_or_default();
            if self.join(retries, self.activation().pc).is_err() {
                break;
            }
        }
        let FailurePaths { to_slow_path, .. } = std::mem::take(&mut self.failure_paths);
        self.slow_path(primitive, effect, to_slow_path, &mut finished);
        self.join(finished, self.activation().pc + 1)
    }

    fn slow_path(
        &mut self,
        primitive: &'static Primitive,
        effect: Effect,
        edges: Vec<Edge>,
        finished: &mut Vec<Edge>,
    ) {
        let joined = self.join(edges, self.activation().pc);
        if joined.and_then(|()| self.call_primitive(primitive, effect)).is_ok() {
            finished.push(self.suspend());
        }
    }

    /// What an operand is likely to be. For a list, that includes its packing.
    fn likely_operand(&self, index: usize, operand: Node) -> TypeSet {
        let seen = self.profile().inputs.get(index).map_or(TypeSet::NONE, |seen| seen.get());
        let observed = seen & self.types(operand);
        match self.graph[operand].instr {
            Instr::New(Allocation::List(packing, 1..))
                if observed.contains(TypeSet::packed(packing))
                    && self.speculates()
                    && self.is_fresh(operand) =>
            {
                TypeSet::packed(packing)
            }
            _ if !observed.is_empty() => observed,
            Instr::Constant(value) => value.type_set(),
            Instr::New(Allocation::List(packing, _)) => TypeSet::packed(packing),
            _ => self.likely(operand),
        }
    }

    /// Whether an object was made in the current block, and so has most likely not changed.
    pub(super) fn is_fresh(&self, object: Node) -> bool {
        self.graph[object].block == Some(self.block)
    }

    /// Whether the results show that the operands were beyond the fast paths.
    fn has_had_slow_results(&self, intrinsic: Intrinsic) -> bool {
        let loads = matches!(
            intrinsic,
            Intrinsic::At | Intrinsic::AtOrNil | Intrinsic::Fetch | Intrinsic::Pop
        );
        !loads && self.profile().result.get().meets(TypeSet::WIDE)
    }

    fn case(
        &mut self,
        intrinsic: Intrinsic,
        case: &Case,
        likely: &[TypeSet],
        effect: Effect,
    ) -> Built {
        for (index, (&types, &likely)) in case.operands.iter().zip(likely).enumerate() {
            let operand = self.state.top(StackId::Data, effect.inputs - index)[0];
            match types.tag() {
                Some(tag) => _ = self.narrow(operand, tag)?,
                None if types.contains(self.types(operand)) => {}
                None => self.guard_tags(operand, types & likely)?,
            }
        }
        let operands = self.state.top(StackId::Data, effect.inputs);
        let floats = self.state.top(StackId::Float, effect.float_inputs);
        let results = self.fast_path(intrinsic, case, &operands, &floats)?;
        self.state.take(StackId::Data, effect.inputs);
        self.state.take(StackId::Float, effect.float_inputs);
        let (results, float_results) = results.split_at(effect.outputs);
        self.state.stack(StackId::Data).extend(results);
        self.state.stack(StackId::Float).extend(float_results);
        Ok(())
    }

    fn call_primitive(&mut self, primitive: &'static Primitive, effect: Effect) -> Built {
        let mut inputs = self.state.take(StackId::Data, effect.inputs);
        let writes = self.writes_of(primitive, &inputs);
        inputs.extend(self.state.take(StackId::Float, effect.float_inputs));
        let call = self.add(NodeData::new(Instr::CallPrimitive { primitive, writes }, &inputs));
        self.has_called.primitives = true;
        let has_succeeded = if primitive.diverges { self.graph.boolean(false) } else { call };
        self.unwind_unless(has_succeeded, Reason::Error)?;
        if primitive.diverges {
            return Err(Dead);
        }
        self.push_outputs(call, effect);
        self.narrow_results(&self.likely_tags(effect.outputs, &[]))
    }

    /// The memory that a call of the primitive may change.
    fn writes_of(&self, primitive: &Primitive, inputs: &[Node]) -> Regions {
        use Intrinsic::*;
        let lists = Regions::LIST_LENGTHS | Regions::LIST_LAYOUT | Regions::ALL_ITEMS;
        let maps = Regions::MAP_LAYOUT | Regions::ALL_FIELDS;
        let collection = inputs.first().and_then(|&input| self.types(input).tag());
        if primitive.changes_nothing {
            return Regions::NONE;
        }
        let Some(intrinsic) = primitive.intrinsic else { return Regions::ALL };
        // There is no wildcard, so that a new intrinsic must say what it changes.
        match intrinsic {
            Put | Append | Pop if collection == Some(Tag::List) => lists,
            Put | Append | Pop if collection == Some(Tag::Map) => maps,
            At | AtOrNil | Size | Items if collection.is_some_and(|tag| tag != Tag::Object) => {
                Regions::NONE
            }
            Put | Append | Pop | At | AtOrNil | Size | Items => lists | maps,
            Cell(_) | Float(_) => Regions::LINEAR_MEMORY,
            Fetch | Store => Regions::ALL,
            Add | Subtract | Multiply | Divide | Quotient | Remainder | Compare(_) => Regions::NONE,
            And | Or | Xor | Not | ShiftLeft | ShiftRight => Regions::NONE,
            Min | Max | Abs | Sqrt | Floor | Round => Regions::NONE,
            Truthy | Is(_) | TypeName | HasKey | FirstCode | Rare | Throw => Regions::NONE,
            NewRef | NewList | NewMap | NewRange | MapOfPairs => Regions::NONE,
            Mark | Gather | Spread => Regions::NONE,
        }
    }
}

/// Whether every combination of the `likely` types, from operand `from` on, has a case.
fn covers(cases: &[&Case], likely: &[TypeSet], from: usize) -> bool {
    let Some(types) = likely.get(from) else { return !cases.is_empty() };
    types.members().all(|member| {
        let takes_member = |case: &&Case| case.operands[from].contains(member);
        let fitting: Vec<_> = cases.iter().copied().filter(takes_member).collect();
        covers(&fitting, likely, from + 1)
    })
}
