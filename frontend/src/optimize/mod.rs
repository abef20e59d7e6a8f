//! From bodies to the code that both tiers run: inlining, then stack-effect analysis.
//!
//! Calls bind early, so inlining is always valid. It happens on the IR, before any type
//! is known, so a combinator with a literal quotation is a plain loop to the interpreter
//! too, and each copy of a word gathers observations of its own.

mod edit;
mod effects;
mod inline;
mod locals;
mod temporaries;

pub(crate) use edit::insert_before;

use std::rc::Rc;

use davit_runtime::ir::{Body, Code, Fault, Flags, Word};
use davit_runtime::{Gc, Heap};
use foldhash::{HashMap, HashSet};

/// The [`Optimizer`](davit_runtime::vm::Optimizer). Gives code to `root` and all it can call.
pub fn optimize(heap: &Heap, root: Gc<Word>) -> Gc<Code> {
    make_code(heap, root, |word, drafts| {
        let (body, copied) = inline::inline_calls(word, drafts);
        verify(word, "inlining calls", &body);
        let body = locals::unbox_variables(body);
        verify(word, "unboxing variables", &body);
        let body = temporaries::reuse_temporaries(body);
        verify(word, "reusing temporaries", &body);
        let body = inline::inline_recursion(word, body);
        verify(word, "inlining recursion", &body);
        (body, copied)
    })
}

/// Leaves every body as it was written. The tests check [`optimize`] against this.
pub fn analyse_only(heap: &Heap, root: Gc<Word>) -> Gc<Code> {
    make_code(heap, root, |word, _| (Rc::unwrap_or_clone(word.body()), Vec::new()))
}

/// Gives a word's new body, and the words that were copied into it.
type Passes = fn(Gc<Word>, &mut Drafts) -> (Body, Vec<Gc<Word>>);

fn make_code(heap: &Heap, root: Gc<Word>, passes: Passes) -> Gc<Code> {
    let words = callees_first(root);
    let mut drafts = Drafts::default();
    for &word in &words {
        verify(word, "reading", &word.body());
        let (body, copied) = passes(word, &mut drafts);
        drafts.bodies.insert(word.address(), Rc::new(body));
        drafts.inlined.insert(word.address(), copied);
    }
    let bodies = words
        .iter()
        .filter_map(|word| drafts.bodies.remove(&word.address()))
        .map(Rc::unwrap_or_clone);
    let analysed = effects::analyse_together(&words, bodies.collect());
    for (&word, (body, analysis)) in words.iter().zip(analysed) {
        let inlined = drafts.inlined.remove(&word.address()).unwrap_or_default();
        word.code.set(Some(Code::new(
            heap,
            word,
            body,
            analysis.effect,
            analysis.unbalanced_returns,
            inlined,
        )));
    }
    // Only now has every callee its effect.
    if cfg!(debug_assertions) {
        for code in words.iter().filter_map(|word| word.code.get()) {
            if let Err(fault) = code.verify() {
                refuse(code.word, "inferring effects", &code.to_body(), fault);
            }
        }
    }
    root.code.get().expect("the root is one of the words")
}

/// In a debug build, panics if `step` has left a broken body.
fn verify(word: Gc<Word>, step: &str, body: &Body) {
    if cfg!(debug_assertions)
        && let Err(fault) = body.verify()
    {
        refuse(word, step, body, fault);
    }
}

fn refuse(word: Gc<Word>, step: &str, body: &Body, fault: Fault) -> ! {
    let lines = body.ops.iter().enumerate().map(|(pc, op)| format!("\n{pc:4} {op}"));
    panic!("after {step} in `{}`, {fault}{}", word.name, lines.collect::<String>())
}

/// The words that are ready to be inlined, by address.
#[derive(Default)]
struct Drafts {
    bodies: HashMap<usize, Rc<Body>>,
    /// What was copied into each.
    inlined: HashMap<usize, Vec<Gc<Word>>>,
}

impl Drafts {
    /// `None` if it is longer than `limit`, or is part of a cycle and not yet done.
    fn get(&mut self, word: Gc<Word>, limit: usize) -> Option<Rc<Body>> {
        if let Some(body) = self.bodies.get(&word.address()) {
            return (body.ops.len() <= limit).then(|| body.clone());
        }
        let code = word.code.get().filter(|code| code.instructions.len() <= limit)?;
        Some(self.bodies.entry(word.address()).or_insert(Rc::new(code.to_body())).clone())
    }
}

/// The words reachable from `root` that have no code. Iterative, since chains can be long.
fn callees_first(root: Gc<Word>) -> Vec<Gc<Word>> {
    let (mut order, mut seen) = (Vec::new(), HashSet::default());
    let mut path = vec![(root, root.body(), 0)];
    while let Some((word, body, next)) = path.last_mut() {
        let Some(op) = body.ops.get(*next) else {
            order.push(*word);
            path.pop();
            continue;
        };
        *next += 1;
        if let Some(callee) = op.word().filter(|callee| !callee.is(root)) {
            callee.add_flags(Flags::RELIED_ON);
            if callee.code.get().is_none() && seen.insert(callee.address()) {
                path.push((callee, callee.body(), 0));
            }
        }
    }
    order
}
