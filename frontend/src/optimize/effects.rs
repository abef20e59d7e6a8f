//! Stack-effect inference, through branches, loops and recursion.
//!
//! The walk follows each stack's depth relative to the start of an *epoch*. The word's
//! entry opens the first epoch; anything that makes the depth unknown opens another. A
//! word has a fixed effect if it never leaves the first. Depths within a later epoch are
//! still known, which is enough to count the items of a list literal there.

use davit_runtime::Gc;
use davit_runtime::ir::{Body, Cause, Dynamic, Effect, Flags, Op, PerStack, StackId, Word};
use davit_runtime::primitive::Intrinsic;
use foldhash::HashMap;

use super::edit::{compact, intrinsic};

/// A recursion whose effect still changes after this many rounds has none.
const ROUNDS: usize = 8;

pub struct Analysis {
    pub effect: Result<Effect, Dynamic>,
    pub unbalanced_returns: Option<Dynamic>,
    /// The `Mark` and the `Gather` of each list literal whose length is known, and that length.
    literals: Vec<(usize, usize, u32)>,
}

/// The effects assumed for the words being analysed, by address. `None` is dynamic.
type Assumed = HashMap<usize, Option<Effect>>;

/// Analyses words that may call each other, callees mostly first, and gives their list
/// literals their lengths. Each is first assumed never to return, which is what lets the
/// base case of a recursion decide its effect.
pub fn analyse_together(words: &[Gc<Word>], bodies: Vec<Body>) -> Vec<(Body, Analysis)> {
    let never_returns = Some(Effect { diverges: true, ..Effect::default() });
    let mut assumed: Assumed = words.iter().map(|word| (word.address(), never_returns)).collect();
    let mut callers: HashMap<usize, Vec<usize>> = HashMap::default();
    for (index, body) in bodies.iter().enumerate() {
        for callee in body.ops.iter().filter_map(|op| op.word()) {
            callers.entry(callee.address()).or_default().push(index);
        }
    }
    let mut analyses: Vec<Option<Analysis>> = words.iter().map(|_| None).collect();
    let mut changes = vec![0; words.len()];
    let mut pending: std::collections::BTreeSet<_> = (0..words.len()).collect();
    while let Some(index) = pending.pop_first() {
        let key = words[index].address();
        let mut analysis = analyse(&bodies[index], &assumed);
        if words[index].has(Flags::VARIADIC) {
            analysis.effect = Err(Dynamic { cause: Cause::Variadic, pc: 0 });
        }
        let settled = changes[index] >= ROUNDS || assumed[&key].is_none();
        let effect = analysis.effect.as_ref().ok().copied().filter(|_| !settled);
        if assumed.insert(key, effect) != Some(effect) {
            changes[index] += 1;
            pending.extend(callers.get(&key).into_iter().flatten());
        }
        analyses[index] = Some(analysis);
    }
    let finish = |((word, body), analysis): ((&Gc<Word>, Body), Analysis)| {
        let (body, mut analysis) = count_literals(body, analysis, &assumed);
        explain_recursion(*word, &body, &mut analysis, &assumed);
        (body, analysis)
    };
    words.iter().zip(bodies).zip(analyses.into_iter().flatten()).map(finish).collect()
}

fn count_literals(mut body: Body, analysis: Analysis, assumed: &Assumed) -> (Body, Analysis) {
    if analysis.literals.is_empty() {
        return (body, analysis);
    }
    let mut dead = vec![false; body.ops.len()];
    for (mark, gather, count) in analysis.literals {
        body.ops[gather] = Op::List(count);
        [mark, mark + 1, gather - 1].into_iter().for_each(|pc| dead[pc] = true);
    }
    let body = compact(body, &dead);
    let analysis = analyse(&body, assumed);
    (body, analysis)
}

/// "It calls itself, which is dynamic" explains nothing, so find what made it so.
fn explain_recursion(word: Gc<Word>, body: &Body, analysis: &mut Analysis, assumed: &Assumed) {
    let pc = match &analysis.effect {
        Err(Dynamic { pc, .. }) if body.ops[*pc].word().is_some_and(|it| it.is(word)) => *pc,
        Ok(_) if assumed[&word.address()].is_none() => 0,
        _ => return,
    };
    let mut hopeful = assumed.clone();
    hopeful.insert(word.address(), Some(Effect { diverges: true, ..Effect::default() }));
    let other_cause = analyse(body, &hopeful).effect.err();
    analysis.effect = Err(other_cause.unwrap_or(Dynamic { cause: Cause::Recursion, pc }));
}

#[derive(Clone, Copy, Default, PartialEq)]
struct Depths {
    epoch: usize,
    /// By `StackId`. The return stack's is always counted from the word's entry.
    of: PerStack<i64>,
}

impl Depths {
    fn in_new_epoch(self, epoch: usize) -> Self {
        Self {
            epoch,
            of: PerStack::from_fn(
                |stack| if stack == StackId::Return { self.of[stack] } else { 0 },
            ),
        }
    }
}

struct Walk<'a> {
    ops: &'a [Op],
    assumed: &'a Assumed,
    /// The depths at each op that a jump has reached, and at each loop head.
    arrivals: HashMap<usize, Depths>,
    /// Loop heads whose depth differs from turn to turn, with the return stack's there.
    unsteady: HashMap<usize, (Dynamic, i64)>,
    lowest: PerStack<i64>,
    at_return: Option<Depths>,
    marks: HashMap<u32, (usize, Depths)>,
    dynamic: Option<Dynamic>,
    unbalanced_returns: Option<Dynamic>,
    literals: Vec<(usize, usize, u32)>,
}

fn analyse(body: &Body, assumed: &Assumed) -> Analysis {
    let (mut unsteady, labels) = (HashMap::default(), super::edit::labels(&body.ops));
    loop {
        let known_unsteady = unsteady.len();
        let (arrivals, lowest, at_return, marks, dynamic, unbalanced_returns, literals) =
            Default::default();
        let ops = &body.ops;
        let mut walk = Walk {
            ops,
            assumed,
            arrivals,
            unsteady,
            lowest,
            at_return,
            marks,
            dynamic,
            unbalanced_returns,
            literals,
        };
        let mut depths = Some(Depths::default());
        for (pc, &label) in labels.iter().enumerate() {
            if label {
                depths = walk.label(pc, depths);
            }
            depths = depths.and_then(|depths| walk.step(pc, depths));
        }
        if walk.unsteady.len() == known_unsteady {
            return walk.conclude();
        }
        unsteady = walk.unsteady;
    }
}

impl Walk<'_> {
    fn label(&mut self, pc: usize, falling: Option<Depths>) -> Option<Depths> {
        if let Some(depths) = falling {
            self.arrive(pc, depths);
        }
        if let Some((dynamic, returns)) = self.unsteady.get(&pc) {
            self.dynamic.get_or_insert_with(|| dynamic.clone());
            let depths = self
                .arrivals
                .entry(pc)
                .or_insert(Depths { epoch: 0, of: PerStack::from_fn(|_| *returns) });
            *depths = depths.in_new_epoch(2 * pc + 1);
        }
        self.arrivals.get(&pc).copied()
    }

    fn arrive(&mut self, pc: usize, depths: Depths) {
        let earlier = *self.arrivals.entry(pc).or_insert(depths);
        if let Some(cause) = self.mismatch(pc, earlier, depths, Cause::UnequalBranches) {
            self.become_dynamic(pc.saturating_sub(1), cause);
            self.arrivals.insert(pc, depths.in_new_epoch(2 * pc + 1));
        }
    }

    fn jump(&mut self, pc: usize, target: usize, depths: Depths) {
        if target > pc {
            return self.arrive(target, depths);
        }
        let cause = match self.arrivals.get(&target) {
            Some(&head) => {
                self.mismatch(pc, head, depths, |head, end| Cause::GrowingLoop(end - head))
            }
            None => Some(Cause::GrowingLoop(0)),
        };
        if let Some(cause) = cause {
            let dynamic = self.dynamic.clone().unwrap_or(Dynamic { cause, pc });
            self.unsteady.entry(target).or_insert((dynamic, depths.of[StackId::Return]));
        }
    }

    fn mismatch(
        &mut self,
        pc: usize,
        a: Depths,
        b: Depths,
        cause: fn(i64, i64) -> Cause,
    ) -> Option<Cause> {
        let [data, returns, floats] = [StackId::Data, StackId::Return, StackId::Float]
            .map(|stack| (a.of[stack], b.of[stack]));
        if returns.0 != returns.1 {
            self.unbalance_returns(pc);
        }
        let (first, second) = if data.0 == data.1 { floats } else { data };
        (a.epoch != b.epoch || first != second).then(|| cause(first, second))
    }

    /// The depths after the op, unless control does not go on.
    fn step(&mut self, pc: usize, mut depths: Depths) -> Option<Depths> {
        let op = self.ops[pc];
        match op {
            Op::Prim(primitive) => {
                let effect = primitive.known_effect().or_else(|| self.literal_effect(pc, depths));
                depths = self.call(pc, depths, effect.ok_or(Cause::Primitive(primitive.name)))?;
            }
            Op::Call(word) | Op::TailCall(word) => {
                let analysed = || word.code.get().and_then(|code| code.effect.clone().ok());
                let effect = self.assumed.get(&word.address()).copied().unwrap_or_else(analysed);
                depths =
                    self.call(pc, depths, effect.ok_or_else(|| Cause::Callee(word.name.clone())))?;
            }
            Op::Exec | Op::TailExec => {
                depths = self.call(pc, depths, Err(Cause::UnknownQuotation))?
            }
            Op::Return => self.leave(pc, depths),
            Op::Try(_, handler) => {
                let mut caught = depths;
                self.apply(pc, &mut caught, StackId::Data, 0, 1);
                self.jump(pc, handler as usize, caught);
            }
            _ => {
                for stack in StackId::ALL {
                    let (inputs, outputs) = op.effect_on(stack).unwrap_or_default();
                    self.apply(pc, &mut depths, stack, inputs, outputs);
                }
            }
        }
        if let Op::Jump(target) | Op::Branch(_, target) = op {
            self.jump(pc, target as usize, depths);
        }
        op.falls_through().then_some(depths)
    }

    fn apply(
        &mut self,
        pc: usize,
        depths: &mut Depths,
        stack: StackId,
        inputs: usize,
        outputs: usize,
    ) {
        let low = depths.of[stack] - inputs as i64;
        self.lowest[stack] = self.lowest[stack].min(low);
        depths.of[stack] = low + outputs as i64;
        if stack == StackId::Return && low < 0 {
            self.unbalance_returns(pc);
        }
    }

    fn call(
        &mut self,
        pc: usize,
        mut depths: Depths,
        effect: Result<Effect, Cause>,
    ) -> Option<Depths> {
        let effect = match effect {
            Ok(effect) => effect,
            Err(cause) => {
                self.become_dynamic(pc, cause);
                return Some(depths.in_new_epoch(2 * pc + 2));
            }
        };
        for stack in [StackId::Data, StackId::Float] {
            let (inputs, outputs) = effect.on(stack);
            self.apply(pc, &mut depths, stack, inputs, outputs);
        }
        (!effect.diverges).then_some(depths)
    }

    /// The effect of a `Mark`, or of a `Gather` in the same epoch as its mark.
    fn literal_effect(&mut self, pc: usize, depths: Depths) -> Option<Effect> {
        match (self.ops.get(pc.wrapping_sub(1)), intrinsic(self.ops.get(pc))?, self.ops[pc + 1]) {
            (_, Intrinsic::Mark, Op::SetLocal(slot)) => {
                self.marks.insert(slot, (pc, depths));
                Some(Effect::new(0, 1))
            }
            (Some(Op::Local(slot)), Intrinsic::Gather, _) => {
                let &(mark, start) =
                    self.marks.get(slot).filter(|it| it.1.epoch == depths.epoch)?;
                let count =
                    usize::try_from(depths.of[StackId::Data] - 1 - start.of[StackId::Data]).ok()?;
                self.literals.push((mark, pc, count as u32));
                Some(Effect::new(count + 1, 1))
            }
            _ => None,
        }
    }

    fn leave(&mut self, pc: usize, depths: Depths) {
        if depths.of[StackId::Return] != 0 {
            self.unbalance_returns(pc);
        }
        let earlier = *self.at_return.get_or_insert(depths);
        if let Some(cause) = self.mismatch(pc, earlier, depths, Cause::UnequalBranches) {
            self.become_dynamic(pc, cause);
        }
    }

    fn become_dynamic(&mut self, pc: usize, cause: Cause) {
        self.dynamic.get_or_insert(Dynamic { cause, pc });
    }

    fn unbalance_returns(&mut self, pc: usize) {
        self.unbalanced_returns.get_or_insert(Dynamic { cause: Cause::ReturnStack, pc });
    }

    fn conclude(self) -> Analysis {
        let side = |stack: StackId| {
            let low = self.lowest[stack];
            (-low as usize, self.at_return.map_or(0, |it| (it.of[stack] - low) as usize))
        };
        let effect = self.dynamic.clone().or(self.unbalanced_returns.clone()).map_or_else(
            || {
                let ((inputs, outputs), (float_inputs, float_outputs)) =
                    (side(StackId::Data), side(StackId::Float));
                Ok(Effect {
                    inputs,
                    outputs,
                    float_inputs,
                    float_outputs,
                    diverges: self.at_return.is_none(),
                })
            },
            Err,
        );
        Analysis { effect, unbalanced_returns: self.unbalanced_returns, literals: self.literals }
    }
}
