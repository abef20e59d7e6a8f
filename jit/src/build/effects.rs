//! The effect that a dynamic word is *expected* to have: the one that it has if each call through
//! a value goes where the profile says, and each list that it spreads has the usual length. A word
//! with such an effect is called with its arguments in registers, and can be inlined.
//!
//! This is a guess, and nothing rests on it. Each call through a value is guarded, and a version
//! whose code does not fit its convention is refused.

use davit_runtime::ir::{Arity, Code, Effect, ExpectedEffect, Op, Runs, StackId};
use davit_runtime::primitive::Intrinsic;
use davit_runtime::{Gc, Vm};
use foldhash::HashMap;

use super::depths::Outline;
use super::entry::LONGEST;

/// The most words that are analysed together. Those beyond them count as dynamic.
const MOST_WORDS: usize = 256;
/// A recursion whose effect still changes after this many rounds has none.
const ROUNDS: usize = 8;

/// What one call does to the stacks, beyond taking the quotation if there is one.
#[derive(Clone, Copy)]
pub enum CallEffect {
    Fixed(Effect),
    Dynamic,
    /// A call through a value that has never been made.
    Unexplored,
}

impl CallEffect {
    pub fn returns(self) -> bool {
        match self {
            Self::Fixed(effect) => !effect.diverges,
            Self::Dynamic => true,
            Self::Unexplored => false,
        }
    }
}

/// Whether the profile may give the instruction an effect: it is a call, or it spreads a list.
pub fn is_site(op: Op) -> bool {
    op.effect().is_call() || is_spread(op)
}

fn is_spread(op: Op) -> bool {
    matches!(op, Op::Prim(primitive) if primitive.intrinsic == Some(Intrinsic::Spread))
}

/// The effect of the site at `pc`, with or without trusting the profile.
pub fn call_effect(vm: &Vm, code: &Code, pc: usize, trusts_profile: bool) -> CallEffect {
    if trusts_profile {
        return effect_of_site(vm, code, pc, |callee| expected_effect(vm, callee));
    }
    let callee = code.instructions[pc].op.word().map(|word| vm.code_of(word));
    let effect = callee.and_then(|callee| callee.effect.clone().ok());
    effect.map_or(CallEffect::Dynamic, CallEffect::Fixed)
}

pub fn expected_effect(vm: &Vm, code: Gc<Code>) -> Option<Effect> {
    known_effect(vm, &code).unwrap_or_else(|| {
        analyse_with_callees(vm, code);
        known_effect(vm, &code).flatten()
    })
}

/// Whether a callee with the effect `own` can stand at a site with the effect `site`. It may
/// leave some of the site's inputs alone.
pub fn fits(own: Effect, site: Effect) -> bool {
    unify(own, site) == Some(site)
}

/// The narrowest effect that both fit.
fn unify(a: Effect, b: Effect) -> Option<Effect> {
    let side = |stack: StackId| {
        let inputs = a.on(stack).inputs.max(b.on(stack).inputs);
        let outputs_of = |effect: Effect| {
            let own = effect.on(stack);
            (!effect.diverges).then_some(inputs - own.inputs + own.outputs)
        };
        match (outputs_of(a), outputs_of(b)) {
            (Some(a), Some(b)) if a != b => None,
            (a, b) => Some(Arity::new(inputs, a.or(b).unwrap_or(0))),
        }
    };
    let diverges = a.diverges && b.diverges;
    Some(Effect::from_arities(side(StackId::Data)?, side(StackId::Float)?, diverges))
}

/// The answer, if it needs no analysis or is still fresh.
fn known_effect(vm: &Vm, code: &Code) -> Option<Option<Effect>> {
    match (&code.effect, code.expected_effect.get()) {
        (Ok(effect), _) => Some(Some(*effect)),
        _ if !code.can_be_native() || code.instructions.len() > LONGEST => Some(None),
        (_, Some(it)) if it.epoch == vm.native.call_epoch() => Some(it.effect),
        _ => None,
    }
}

/// What the call at `pc` runs, or has been seen to.
pub fn callees(vm: &Vm, code: &Code, pc: usize) -> Vec<Gc<Code>> {
    let instruction = &code.instructions[pc];
    match instruction.op.effect().runs {
        Some(Runs::Word(word)) => vec![vm.code_of(word)],
        Some(Runs::Quotation) => {
            let seen = instruction.profile.callees().into_iter().map(|callee| callee.code);
            seen.filter(|callee| callee.is_current()).collect()
        }
        Some(Runs::Primitive(_)) | None => Vec::new(),
    }
}

fn effect_of_site(
    vm: &Vm,
    code: &Code,
    pc: usize,
    effect_of: impl Fn(Gc<Code>) -> Option<Effect>,
) -> CallEffect {
    let instruction = &code.instructions[pc];
    let callees = callees(vm, code, pc);
    if let (Some(Runs::Word(_)), [callee]) = (instruction.op.effect().runs, &callees[..])
        && let Ok(effect) = callee.effect
    {
        return CallEffect::Fixed(effect);
    }
    if instruction.profile.has_failed_effect.get() {
        return CallEffect::Dynamic;
    }
    if is_spread(instruction.op) {
        // An empty list looks the same in every packing, so its length cannot be guarded.
        let usual = instruction.profile.spread_list().filter(|list| list.len > 0);
        let effect = usual.map(|list| Effect::new(1, list.len)).filter(|it| it.fits_registers());
        return effect.map_or(CallEffect::Dynamic, CallEffect::Fixed);
    }
    let mut effects = callees.into_iter().map(effect_of);
    let Some(first) = effects.next() else { return CallEffect::Unexplored };
    let shared = effects.fold(first, |all, effect| unify(all?, effect?));
    shared.filter(|it| it.fits_registers()).map_or(CallEffect::Dynamic, CallEffect::Fixed)
}

/// Works out the effects of `root` and of the dynamic words that it reaches. Each is first
/// assumed never to return, which lets the base case of a recursion decide its effect.
fn analyse_with_callees(vm: &Vm, root: Gc<Code>) {
    let never_returns = Some(Effect::NEVER_RETURNS);
    let mut assumed = HashMap::default();
    let mut codes = vec![root];
    assumed.insert(root.address(), never_returns);
    let mut next = 0;
    while let Some(&code) = codes.get(next) {
        next += 1;
        // Most dynamic words are so for a reason that no profile can help.
        let is_beyond_help = |pc: usize| {
            let op = code.instructions[pc].op;
            matches!(op.effect().runs, Some(Runs::Primitive(_)))
                && !is_spread(op)
                && code.mark_at(pc).or(code.gather_at(pc)).is_none()
        };
        if (0..code.instructions.len()).any(is_beyond_help) {
            assumed.insert(code.address(), None);
            continue;
        }
        for callee in (0..code.instructions.len()).flat_map(|pc| callees(vm, &code, pc)) {
            let is_new = !assumed.contains_key(&callee.address());
            if is_new && codes.len() < MOST_WORDS && known_effect(vm, &callee).is_none() {
                assumed.insert(callee.address(), never_returns);
                codes.push(callee);
            }
        }
    }

    for round in 0.. {
        let mut has_changed = false;
        for code in codes.iter().rev() {
            let Some(before) = assumed[&code.address()] else { continue };
            let effect_of = |callee: Gc<Code>| {
                let assumption = assumed.get(&callee.address()).copied();
                assumption.or_else(|| known_effect(vm, &callee)).flatten()
            };
            let site = |pc| effect_of_site(vm, code, pc, effect_of);
            let effect = Outline::of(code, 0..code.instructions.len(), site).effect();
            if effect != Some(before) {
                assumed.insert(code.address(), effect.filter(|_| round < ROUNDS));
                has_changed = true;
            }
        }
        if !has_changed {
            break;
        }
    }
    for code in codes {
        let effect = assumed[&code.address()];
        code.expected_effect.set(Some(ExpectedEffect { epoch: vm.native.call_epoch(), effect }));
    }
}
