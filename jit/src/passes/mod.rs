//! The passes, and the order in which they run. Each has its fixtures in `tests/passes`.

mod calls;
mod control;
mod dead_code;
mod loads;
mod loops;
mod merge_checks;
mod narrow;
mod number_values;
mod polls;
mod ranges;
mod selects;
mod sink;
mod types;
mod wrap_indexes;

use crate::graph::{Graph, verify};
use crate::options::Pass;
use crate::request::Request;

/// An object that was only held by a sunk one can be sunk in the next round.
const SINKING_ROUNDS: usize = 3;

pub fn optimise(graph: &mut Graph, request: &Request) {
    use Pass::*;
    let mut pipeline = Pipeline { graph, request };
    pipeline.verify("building");
    pipeline.run(&[
        NarrowArithmetic,
        SimplifyControl,
        InferTypes,
        NumberValues,
        SimplifyControl,
        RemoveDeadCode,
    ]);
    for _ in 0..SINKING_ROUNDS {
        if pipeline.run(&[SinkAllocations]) {
            pipeline.run(&[
                SimplifyControl,
                InferTypes,
                NumberValues,
                SimplifyControl,
                RemoveDeadCode,
            ]);
        }
    }
    if pipeline.graph.has_cycles() {
        pipeline.run(&[InferTypes, NumberValues, SimplifyControl, Hoist]);
        if pipeline.run(&[CarryLoads]) {
            pipeline.run(&[SimplifyControl, NumberValues, SimplifyControl]);
        }
        pipeline.run(&[TestBoundsOnce, NumberValues]);
    }
    pipeline.run(&[MergeChecks, InferRanges, SimplifyControl, PlacePolls, RemoveDeadCode]);
    if pipeline.run(&[Vectorise, Unroll]) {
        pipeline.run(&[NumberValues, InferRanges, SimplifyControl, RemoveDeadCode]);
    }
    pipeline.run(&[WrapIndexes, ConvertIfs]);
    calls::settle(pipeline.graph, request);
    pipeline.verify("settling calls");
}

struct Pipeline<'a> {
    graph: &'a mut Graph,
    request: &'a Request<'a>,
}

impl Pipeline<'_> {
    /// Says whether one of the passes has left work for those before it.
    fn run(&mut self, passes: &[Pass]) -> bool {
        let mut has_left_work = false;
        for &pass in passes.iter().filter(|&&pass| self.request.options.runs(pass)) {
            let graph = &mut *self.graph;
            match pass {
                Pass::Inline | Pass::ForwardLoads => {}
                Pass::NarrowArithmetic => narrow::arithmetic(graph),
                Pass::SimplifyControl => control::simplify(graph),
                Pass::InferTypes => types::infer(graph),
                Pass::NumberValues => number_values::run(graph, self.request.options),
                Pass::RemoveDeadCode => dead_code::remove(graph),
                Pass::SinkAllocations => has_left_work |= sink::allocations(graph),
                Pass::Hoist => loops::hoist(graph, self.request),
                Pass::CarryLoads => has_left_work |= loops::carry_loads(graph, self.request),
                Pass::TestBoundsOnce => loops::test_bounds_once(graph, self.request),
                Pass::MergeChecks => merge_checks::merge(graph),
                Pass::InferRanges => ranges::infer(graph, self.request.options),
                Pass::PlacePolls => polls::remove_needless(graph),
                Pass::Vectorise => has_left_work |= loops::vectorise(graph),
                Pass::Unroll => has_left_work |= loops::unroll(graph),
                Pass::WrapIndexes => wrap_indexes::wrap(graph),
                Pass::ConvertIfs => selects::convert_ifs(graph),
            }
            self.verify(pass.into());
        }
        has_left_work
    }

    fn verify(&self, step: &str) {
        if (cfg!(debug_assertions) || self.request.options.proof_checks.is_some())
            && let Err(fault) = verify(self.graph)
        {
            panic!("after {step}, {fault}\n{}", self.graph);
        }
    }
}
