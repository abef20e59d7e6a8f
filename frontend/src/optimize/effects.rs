//! Stack-effect inference, through branches, loops and recursion.
//!
//! The walk follows each stack's depth from the start of an [`Epoch`]. A word has a fixed effect
//! if it never leaves the first. Depths within a later epoch are still known, which is enough to
//! count the items of a list literal there.

use davit_runtime::Gc;
use davit_runtime::ir::{
    Arity, Body, Cause, Depths, Dynamic, Effect, Epoch, Flags, Op, PerStack, Runs, StackId, Word,
};
use foldhash::HashMap;

use super::edit::{compact, labels};

/// A recursion whose effect still changes after this many rounds has none.
const ROUNDS: usize = 8;

pub struct Analysis {
    pub effect: Result<Effect, Dynamic>,
    pub unbalanced_returns: Option<Dynamic>,
    literals: Vec<ListLiteral>,
}

/// A list literal whose length is known, with the places of its `Mark` and its `Gather`.
struct ListLiteral {
    mark: usize,
    gather: usize,
    len: u32,
}

/// The effects assumed for the words being analysed, by address. `None` is dynamic.
type Assumed = HashMap<usize, Option<Effect>>;

/// Analyses words that may call each other, callees mostly first, and gives their list
/// literals their lengths. Each is first assumed never to return, which is what lets the
/// base case of a recursion decide its effect.
pub fn analyse_together(words: &[Gc<Word>], bodies: Vec<Body>) -> Vec<(Body, Analysis)> {
    let never_returns = Some(Effect::NEVER_RETURNS);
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
    for ListLiteral { mark, gather, len } in analysis.literals {
        body.ops[gather] = Op::List(len);
        // The mark and the local that carried it are no longer needed.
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
    let mut without_recursion = assumed.clone();
    without_recursion.insert(word.address(), Some(Effect::NEVER_RETURNS));
    let other_cause = analyse(body, &without_recursion).effect.err();
    analysis.effect = Err(other_cause.unwrap_or(Dynamic { cause: Cause::Recursion, pc }));
}

/// A loop head whose depth differs from turn to turn.
struct Unsteady {
    why: Dynamic,
    /// Those of the jump back to it.
    depths: Depths,
}

/// The start of a list literal.
#[derive(Clone, Copy)]
struct Mark {
    pc: usize,
    depths: Depths,
}

/// One pass over a body, in the order of its instructions.
struct Walk<'a> {
    ops: &'a [Op],
    assumed: &'a Assumed,
    /// The depths at each op that a jump has reached, and at each loop head.
    arrivals: HashMap<usize, Depths>,
    unsteady: HashMap<usize, Unsteady>,
    lowest: PerStack<i64>,
    at_return: Option<Depths>,
    /// By the local that holds each.
    marks: HashMap<u32, Mark>,
    dynamic: Option<Dynamic>,
    unbalanced_returns: Option<Dynamic>,
    literals: Vec<ListLiteral>,
}

/// Loops are assumed to be steady. A walk that finds one which is not is made again.
fn analyse(body: &Body, assumed: &Assumed) -> Analysis {
    let labels = labels(&body.ops);
    let mut unsteady = HashMap::default();
    loop {
        let known_unsteady = unsteady.len();
        let mut walk = Walk::new(&body.ops, assumed, unsteady);
        let mut depths = Some(Depths::default());
        for (pc, &is_label) in labels.iter().enumerate() {
            if is_label {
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

impl<'a> Walk<'a> {
    fn new(ops: &'a [Op], assumed: &'a Assumed, unsteady: HashMap<usize, Unsteady>) -> Self {
        Self {
            ops,
            assumed,
            arrivals: HashMap::default(),
            unsteady,
            lowest: PerStack::default(),
            at_return: None,
            marks: HashMap::default(),
            dynamic: None,
            unbalanced_returns: None,
            literals: Vec::new(),
        }
    }

    /// The depths at the target of some jump, given those of the path that falls into it.
    fn label(&mut self, pc: usize, falling: Option<Depths>) -> Option<Depths> {
        if let Some(depths) = falling {
            self.arrive(pc, depths);
        }
        if let Some(unsteady) = self.unsteady.get(&pc) {
            self.dynamic.get_or_insert_with(|| unsteady.why.clone());
            let depths = self.arrivals.entry(pc).or_insert(unsteady.depths);
            *depths = depths.in_new_epoch(Epoch::Join(pc));
        }
        self.arrivals.get(&pc).copied()
    }

    fn arrive(&mut self, pc: usize, depths: Depths) {
        let earlier = *self.arrivals.entry(pc).or_insert(depths);
        if let Some(cause) = self.mismatch(pc, earlier, depths, Cause::UnequalBranches) {
            self.become_dynamic(pc.saturating_sub(1), cause);
            self.arrivals.insert(pc, depths.in_new_epoch(Epoch::Join(pc)));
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
            let why = self.dynamic.clone().unwrap_or(Dynamic { cause, pc });
            self.unsteady.entry(target).or_insert(Unsteady { why, depths });
        }
    }

    /// If two paths disagree, gives `cause` the depths of the stack on which they do.
    fn mismatch(
        &mut self,
        pc: usize,
        a: Depths,
        b: Depths,
        cause: fn(i64, i64) -> Cause,
    ) -> Option<Cause> {
        let differs = |stack| a.of[stack] != b.of[stack];
        if differs(StackId::Return) {
            self.unbalance_returns(pc);
        }
        let stack = if differs(StackId::Data) { StackId::Data } else { StackId::Float };
        (a.epoch != b.epoch || differs(stack)).then(|| cause(a.of[stack], b.of[stack]))
    }

    /// The depths after the op, unless control does not go on.
    fn step(&mut self, pc: usize, mut depths: Depths) -> Option<Depths> {
        let op = self.ops[pc];
        let own = op.effect();
        self.apply(pc, &mut depths, own.stacks);
        match own.runs.map(|runs| self.effect_of(runs, pc, depths)) {
            None => {}
            Some(Ok(callee)) => {
                self.apply(pc, &mut depths, PerStack::from_fn(|stack| callee.on(stack)));
                if callee.diverges {
                    return None;
                }
            }
            Some(Err(cause)) => {
                self.become_dynamic(pc, cause);
                depths = depths.in_new_epoch(Epoch::Call(pc));
            }
        }
        if matches!(op, Op::Return) {
            self.reach_return(pc, depths);
        }
        if let Some(target) = op.target() {
            self.jump(pc, target, depths.with_items(own.given_to_target));
        }
        op.falls_through().then_some(depths)
    }

    fn apply(&mut self, pc: usize, depths: &mut Depths, arities: PerStack<Arity>) {
        for stack in StackId::ALL {
            let lowest = depths.apply(stack, arities[stack]);
            self.lowest[stack] = self.lowest[stack].min(lowest);
            if stack == StackId::Return && lowest < 0 {
                self.unbalance_returns(pc);
            }
        }
    }

    fn effect_of(&mut self, runs: Runs, pc: usize, depths: Depths) -> Result<Effect, Cause> {
        match runs {
            Runs::Word(word) => {
                let analysed = || word.code.get().and_then(|code| code.effect.clone().ok());
                let effect = self.assumed.get(&word.address()).copied().unwrap_or_else(analysed);
                effect.ok_or_else(|| Cause::Callee(word.name.clone()))
            }
            Runs::Quotation => Err(Cause::UnknownQuotation),
            Runs::Primitive(primitive) => {
                self.literal_effect(pc, depths).ok_or(Cause::Primitive(primitive.name))
            }
        }
    }

    /// The effect of a `Mark`, or of a `Gather` in the same epoch as its mark.
    fn literal_effect(&mut self, pc: usize, depths: Depths) -> Option<Effect> {
        if let Some(slot) = Op::as_mark(self.ops[pc], self.ops[pc + 1]) {
            self.marks.insert(slot, Mark { pc, depths });
            return Some(Effect::new(0, 1));
        }
        let slot = Op::as_gather(self.ops[pc.checked_sub(1)?], self.ops[pc])?;
        let mark = *self.marks.get(&slot).filter(|mark| mark.depths.epoch == depths.epoch)?;
        // The top item is the mark itself.
        let items = depths.of[StackId::Data] - 1 - mark.depths.of[StackId::Data];
        let len = u32::try_from(items).ok()?;
        self.literals.push(ListLiteral { mark: mark.pc, gather: pc, len });
        Some(Effect::new(len as usize + 1, 1))
    }

    fn reach_return(&mut self, pc: usize, depths: Depths) {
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
        let arity = |stack: StackId| {
            let lowest = self.lowest[stack];
            let outputs = self.at_return.map_or(0, |depths| depths.of[stack] - lowest);
            Arity::new(-lowest as usize, outputs as usize)
        };
        let diverges = self.at_return.is_none();
        let effect = match self.dynamic.as_ref().or(self.unbalanced_returns.as_ref()) {
            Some(why) => Err(why.clone()),
            None => Ok(Effect::from_arities(arity(StackId::Data), arity(StackId::Float), diverges)),
        };
        Analysis { effect, unbalanced_returns: self.unbalanced_returns, literals: self.literals }
    }
}
