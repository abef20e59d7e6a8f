//! Checks of what both tiers take for granted. Debug builds run them after each pass over the IR,
//! so that a pass which breaks the code is caught there, and not by a wrong result much later.
//!
//! `tests/suite/ir.rs` has code that each check refuses.

use std::fmt;

use super::{Body, Code, Depths, Effect, LocalAccess, Op, Runs, StackId};
use crate::primitive::Intrinsic;

/// What is wrong, and at which instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fault {
    pub pc: usize,
    pub flaw: Flaw,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display)]
pub enum Flaw {
    #[strum(to_string = "there is not one site for each instruction")]
    Sites,
    #[strum(to_string = "there are more captures than locals")]
    Captures,
    #[strum(to_string = "control runs off the end")]
    NoEnd,
    #[strum(to_string = "the target is out of range")]
    Target,
    #[strum(to_string = "the local is out of range")]
    Local,
    #[strum(to_string = "no return follows the tail call")]
    TailCall,
    #[strum(to_string = "the callee needs a closure")]
    BareClosure,
    #[strum(to_string = "the primitive is not an instruction")]
    Primitive,
    #[strum(to_string = "the word has a fixed effect, but this has none")]
    DynamicCall,
    #[strum(to_string = "the word has a fixed effect, but paths of unequal depth meet")]
    UnequalDepths,
    #[strum(to_string = "it takes more items than the word's effect says")]
    Inputs,
    #[strum(to_string = "it returns with other depths than the word's effect says")]
    Outputs,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "at {}, {}", self.pc, self.flaw)
    }
}

impl Body {
    /// Checks that each instruction can be run, whatever the stacks hold.
    pub fn verify(&self) -> Result<(), Fault> {
        let last = self.ops.len().saturating_sub(1);
        if self.ops.last().is_none_or(|op| op.falls_through()) {
            return Err(Fault { pc: last, flaw: Flaw::NoEnd });
        }
        if self.sites.len() != self.ops.len() {
            return Err(Fault { pc: last, flaw: Flaw::Sites });
        }
        if self.captures > self.locals {
            return Err(Fault { pc: 0, flaw: Flaw::Captures });
        }
        (0..=last).try_for_each(|pc| self.verify_op(pc).map_err(|flaw| Fault { pc, flaw }))
    }

    fn verify_op(&self, pc: usize) -> Result<(), Flaw> {
        let op = self.ops[pc];
        let effect = op.effect();
        if op.target().is_some_and(|target| target >= self.ops.len()) {
            return Err(Flaw::Target);
        }
        if let Some(LocalAccess::Read(slot) | LocalAccess::Write(slot)) = effect.local
            && slot >= self.locals
        {
            return Err(Flaw::Local);
        }
        if matches!(effect.runs, Some(Runs::Word(callee)) if callee.body().captures > 0) {
            return Err(Flaw::BareClosure);
        }
        match op {
            Op::TailCall(_) | Op::TailExec if !matches!(self.ops[pc + 1], Op::Return) => {
                Err(Flaw::TailCall)
            }
            Op::Prim(primitive) if !matches!(primitive.op(), Some(Op::Prim(_))) => {
                Err(Flaw::Primitive)
            }
            _ => Ok(()),
        }
    }
}

impl Code {
    /// Checks the instructions, and that a fixed effect is true of every path. Native code keeps
    /// the items of such a word in registers on the strength of it. Its callees must have code.
    pub fn verify(&self) -> Result<(), Fault> {
        self.to_body().verify()?;
        let Ok(claimed) = self.effect else { return Ok(()) };
        let mut entry = Depths::default();
        for stack in StackId::ALL {
            entry.of[stack] = claimed.on(stack).inputs as i64;
        }
        let mut arrivals = vec![None; self.instructions.len()];
        let mut pending = vec![(0, entry)];
        while let Some((pc, before)) = pending.pop() {
            match arrivals[pc].replace(before) {
                Some(earlier) if earlier == before => continue,
                Some(_) => return Err(Fault { pc, flaw: Flaw::UnequalDepths }),
                None => {}
            }
            let op = self.instructions[pc].op;
            let stepped = step(op, before, claimed).map_err(|flaw| Fault { pc, flaw })?;
            let Some(after) = stepped else { continue };
            let at_target = after.with_items(op.effect().given_to_target);
            pending.extend(op.target().map(|target| (target, at_target)));
            pending.extend(op.falls_through().then_some((pc + 1, after)));
        }
        Ok(())
    }
}

/// The depths after `op`, unless its callee never returns. They count the word's inputs.
fn step(op: Op, mut depths: Depths, claimed: Effect) -> Result<Option<Depths>, Flaw> {
    let own = op.effect();
    let callee = match own.runs {
        None => Effect::default(),
        Some(runs) => fixed_effect(runs).ok_or(Flaw::DynamicCall)?,
    };
    for stack in StackId::ALL {
        if depths.apply(stack, own.stacks[stack]) < 0 || depths.apply(stack, callee.on(stack)) < 0 {
            return Err(Flaw::Inputs);
        }
    }
    let is_as_claimed = |stack| depths.of[stack] == claimed.on(stack).outputs as i64;
    let may_return = || !claimed.diverges && StackId::ALL.into_iter().all(is_as_claimed);
    if matches!(op, Op::Return) && !may_return() {
        return Err(Flaw::Outputs);
    }
    Ok((!callee.diverges).then_some(depths))
}

fn fixed_effect(runs: Runs) -> Option<Effect> {
    match runs {
        Runs::Word(callee) => callee.code.get()?.effect.clone().ok(),
        // It stays where control never reaches the end of its list literal.
        Runs::Primitive(it) if it.intrinsic == Some(Intrinsic::Mark) => Some(Effect::new(0, 1)),
        Runs::Primitive(_) | Runs::Quotation => None,
    }
}
