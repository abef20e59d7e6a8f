//! Copies small words and literal quotations into their callers.
//!
//! While it copies, the pass follows literals, quotations and constant locals through
//! straight-line code. That is how `each` finds out which quotation its `yield` runs.
//! A closure that is then no longer needed is never made.

use std::rc::Rc;

use davit_runtime::ir::{Arity, Body, Flags, Inlined, Op, Site, StackId, Word};
use davit_runtime::{Gc, Value};

use super::Drafts;
use super::edit::compact;
use super::locals::{constant_locals, earliest_arrivals};

/// Sizes in ops. A word this small is no longer than a call, and is always inlined.
const TINY: usize = 6;
const SMALL: usize = 40;
const SMALL_IN_A_LOOP: usize = 120;
/// For a literal quotation, and for a word that is handed one.
const COMBINATOR: usize = 600;
/// A caller stops growing at these.
const LONGEST_CALLER: usize = 2000;
const MOST_LOCALS: u32 = 300;
const DEEPEST: usize = 12;
/// A recursive word is copied into itself this often, while it stays this short.
const UNROLLINGS: usize = 3;
const LONGEST_UNROLLED: usize = 240;

/// Returns the new body, and the named words that were copied into it.
pub fn inline_calls(word: Gc<Word>, drafts: &mut Drafts) -> (Body, Vec<Gc<Word>>) {
    Inliner::new(word, drafts, None).run(&word.body())
}

/// Calls cost more than anything else in a small recursive word, so this makes fewer.
pub fn inline_recursion(word: Gc<Word>, mut body: Body) -> Body {
    let self_calls = |body: &Body| {
        body.ops.iter().filter(|op| matches!(op, Op::Call(it) if it.is(word))).count()
    };
    let has_loop =
        body.ops.iter().enumerate().any(|(pc, op)| op.target().is_some_and(|it| it <= pc));
    if self_calls(&body) == 0 || has_loop || word.has(Flags::OWN_FRAME) {
        return body;
    }
    let original = Rc::new(body.clone());
    for _ in 0..UNROLLINGS {
        if body.ops.len() + self_calls(&body) * original.ops.len() > LONGEST_UNROLLED {
            break;
        }
        body = Inliner::new(word, &mut Drafts::default(), Some(original.clone())).run(&body).0;
    }
    body
}

/// What is known of a value.
#[derive(Clone, Default)]
struct Known {
    /// A `Lit` or `Local` that yields it again.
    again: Option<Op>,
    quotation: Option<Rc<Quotation>>,
}

struct Quotation {
    word: Gc<Word>,
    /// Each has an `again`.
    captures: Vec<Known>,
}

/// One of the top items of the stack.
#[derive(Clone, Default)]
struct Item {
    known: Known,
    /// The ops that pushed it, if removing them would remove it and nothing else.
    producers: Option<Vec<usize>>,
}

/// One body being copied.
struct Splice<'a> {
    /// The calls that led here, outermost first, each with the word it called.
    chain: &'a [(Site, Gc<Word>)],
    /// Whether its returns are the returns of the whole result.
    tail: bool,
    in_loop: bool,
}

struct Inliner<'a> {
    word: Gc<Word>,
    drafts: &'a mut Drafts,
    /// When set, the word's own body, and the only one to inline.
    recursion: Option<Rc<Body>>,
    out: Body,
    dead: Vec<bool>,
    stack: Vec<Item>,
    /// Each `SetLocal` that can go, with its value's producers, if the local is never read.
    removable: Vec<(usize, Vec<usize>)>,
    copied: Vec<Gc<Word>>,
}

impl<'a> Inliner<'a> {
    fn new(word: Gc<Word>, drafts: &'a mut Drafts, recursion: Option<Rc<Body>>) -> Self {
        Self {
            word,
            drafts,
            recursion,
            out: Body::default(),
            dead: Vec::new(),
            stack: Vec::new(),
            removable: Vec::new(),
            copied: Vec::new(),
        }
    }

    fn run(mut self, body: &Body) -> (Body, Vec<Gc<Word>>) {
        self.out.captures = body.captures;
        self.copy(body, &[], &Splice { chain: &[], tail: true, in_loop: false });
        self.remove_unread_locals();
        (compact(self.out, &self.dead), self.copied)
    }

    fn copy(&mut self, body: &Body, captures: &[Known], copy: &Splice) {
        let first_local = self.out.locals;
        self.out.locals += body.locals;
        let (constant, arrivals) = (constant_locals(body), earliest_arrivals(&body.ops));
        let mut known: Vec<_> = captures.iter().cloned().map(Some).collect();
        known.resize_with(body.locals as usize, || None);
        let mut learnt: Vec<(usize, usize)> = Vec::new();
        let (mut positions, mut jumps) = (Vec::with_capacity(body.ops.len() + 1), Vec::new());
        let (loop_ends, mut loop_end) = (loop_ends(&body.ops), 0);

        for (pc, (&op, site)) in body.ops.iter().zip(&body.sites).enumerate() {
            if let Some(earliest) = arrivals[pc] {
                self.stack.clear();
                while let Some((_, slot)) =
                    learnt.pop_if(|&mut (learnt_at, _)| learnt_at > earliest)
                {
                    known[slot] = None;
                }
            }
            positions.push(self.out.ops.len() as u32);
            loop_end = loop_ends[pc].max(loop_end);
            let here = Splice { in_loop: copy.in_loop || pc < loop_end, ..*copy };
            match op {
                Op::Local(slot) => {
                    let own = Op::Local(first_local + slot);
                    let fresh =
                        Known { again: constant[slot as usize].then_some(own), quotation: None };
                    let value = known[slot as usize].clone().unwrap_or(fresh);
                    self.produce(value.again.unwrap_or(own), value, site, copy);
                }
                Op::SetLocal(slot) => {
                    let Item { known: value, producers } = self.stack.pop().unwrap_or_default();
                    let at = self.emit(Op::SetLocal(first_local + slot), site, copy);
                    self.removable.extend(producers.map(|producers| (at, producers)));
                    if constant[slot as usize] {
                        let again = value.again.or(Some(Op::Local(first_local + slot)));
                        known[slot as usize] = Some(Known { again, ..value });
                        learnt.push((pc, slot as usize));
                    }
                }
                Op::Return if !copy.tail && pc + 1 == body.ops.len() => {}
                Op::Return if !copy.tail => {
                    jumps.push(self.emit(Op::Jump(body.ops.len() as u32), site, copy));
                }
                Op::Jump(_) | Op::Branch(..) | Op::Try(..) => {
                    jumps.push(self.emit(op, site, copy));
                    self.stack.clear();
                }
                _ => self.copy_op(op, site, &here),
            }
        }

        positions.push(self.out.ops.len() as u32);
        for &jump in &jumps {
            if let Some(target) = self.out.ops[jump].target_mut() {
                *target = positions[*target as usize];
            }
        }
        if !jumps.is_empty() {
            self.stack.clear();
        }
    }

    fn copy_op(&mut self, op: Op, site: &Site, copy: &Splice) {
        let tail = copy.tail && matches!(op, Op::TailCall(_) | Op::TailExec);
        match op {
            Op::Lit(value) => self.produce(op, known_literal(value), site, copy),
            Op::Closure(word) => self.closure(word, site, copy),
            Op::Call(word) | Op::TailCall(word) => self.call(word, site, copy, tail),
            Op::Exec | Op::TailExec => self.exec(site, copy, tail),
            Op::Shuffle(shuffle) if shuffle.stack == StackId::Data => {
                let taken = self.take(shuffle.take());
                let given = shuffle.order().iter().map(|&at| taken[at as usize].known.clone());
                self.stack.extend(given.map(|known| Item { known, producers: None }));
                self.emit(op, site, copy);
            }
            _ => {
                match data_effect(op) {
                    Some(Arity { inputs, outputs }) => {
                        self.take(inputs);
                        self.stack.resize_with(self.stack.len() + outputs, Item::default);
                    }
                    None => self.stack.clear(),
                }
                self.emit(op, site, copy);
            }
        }
    }

    fn closure(&mut self, word: Gc<Word>, site: &Site, copy: &Splice) {
        let captured = self.take(word.body().captures as usize);
        let at = self.emit(Op::Closure(word), site, copy);
        let producers: Option<Vec<_>> =
            captured.iter().map(|item| item.producers.clone()).collect();
        let producers = producers.map(|all| all.into_iter().flatten().chain([at]).collect());
        let captures: Vec<_> = captured.into_iter().map(|item| item.known).collect();
        let followed = captures.iter().all(|known| known.again.is_some());
        let quotation = followed.then(|| Rc::new(Quotation { word, captures }));
        self.stack.push(Item { known: Known { again: None, quotation }, producers });
    }

    fn call(&mut self, word: Gc<Word>, site: &Site, copy: &Splice, tail: bool) {
        if let Some(body) = self.callee_body(word, copy) {
            return self.splice(word, &body, &[], site, &Splice { tail, ..*copy });
        }
        let op = match tail {
            true if word.is(self.word) && self.out.captures == 0 => Op::Jump(0),
            true => Op::TailCall(word),
            false => Op::Call(word),
        };
        self.emit(op, site, copy);
        self.stack.clear();
    }

    fn callee_body(&mut self, word: Gc<Word>, copy: &Splice) -> Option<Rc<Body>> {
        if let Some(own) = &self.recursion {
            return (word.is(self.word) && copy.chain.is_empty()).then(|| own.clone());
        }
        let handed_code =
            self.stack.iter().rev().take(3).any(|item| item.known.quotation.is_some());
        let usual = if copy.in_loop { SMALL_IN_A_LOOP } else { SMALL };
        let body = self.draft(word, if handed_code { COMBINATOR } else { usual }, copy)?;
        let is_combinator = || body.ops.iter().any(|op| matches!(op, Op::Exec | Op::TailExec));
        let is_recursive = body.ops.iter().any(|op| matches!(op, Op::Call(it) if it.is(word)));
        (!is_recursive && (body.ops.len() <= usual || is_combinator())).then_some(body)
    }

    fn draft(&mut self, word: Gc<Word>, limit: usize, copy: &Splice) -> Option<Rc<Body>> {
        if word.has(Flags::OWN_FRAME) || word.is(self.word) || copy.chain.len() >= DEEPEST {
            return None;
        }
        let full = self.out.ops.len() > LONGEST_CALLER || self.out.locals > MOST_LOCALS;
        self.drafts
            .get(word, if full { TINY } else { limit })
            .filter(|body| !full || body.locals == 0)
    }

    fn exec(&mut self, site: &Site, copy: &Splice, tail: bool) {
        let item = self.stack.pop().unwrap_or_default();
        let quotation = item.known.quotation.filter(|_| self.recursion.is_none());
        let body = quotation.as_ref().and_then(|it| self.draft(it.word, COMBINATOR, copy));
        let body = body
            .filter(|body| constant_locals(body)[..body.captures as usize].iter().all(|&it| it));
        let Some(quotation) = quotation.filter(|it| body.is_some() || it.captures.is_empty())
        else {
            self.emit(if tail { Op::TailExec } else { Op::Exec }, site, copy);
            return self.stack.clear();
        };
        match item.producers {
            Some(producers) => producers.into_iter().for_each(|at| self.dead[at] = true),
            None => _ = self.emit(Op::DROP, site, copy),
        }
        match body {
            Some(body) => self.splice(
                quotation.word,
                &body,
                &quotation.captures,
                site,
                &Splice { tail, ..*copy },
            ),
            None => self.call(quotation.word, site, copy, tail),
        }
    }

    fn splice(
        &mut self,
        word: Gc<Word>,
        body: &Body,
        captures: &[Known],
        site: &Site,
        copy: &Splice,
    ) {
        let within = word.code.get().map(|code| code.inlined.clone()).unwrap_or_default();
        let within = self.drafts.inlined.get(&word.address()).unwrap_or(&within);
        for &word in within.iter().chain([&word]) {
            let listed = self.copied.iter().rev().take(64).any(|it| it.is(word));
            if !listed && !word.has(Flags::LIBRARY) && !word.is_anonymous() {
                self.copied.push(word);
            }
        }
        let chain = [copy.chain, &[(site.clone(), word)]].concat();
        self.copy(body, captures, &Splice { chain: &chain, ..*copy });
    }

    fn produce(&mut self, op: Op, known: Known, site: &Site, copy: &Splice) {
        let at = self.emit(op, site, copy);
        self.stack.push(Item { known, producers: Some(vec![at]) });
    }

    fn emit(&mut self, op: Op, site: &Site, copy: &Splice) -> usize {
        let nest = |inner, (call, word): &(Site, Gc<Word>)| nested(call, &word.name, inner);
        self.out.push(op, copy.chain.iter().rev().fold(site.clone(), nest));
        self.dead.push(false);
        self.dead.len() - 1
    }

    /// The top `count` items, deepest first.
    fn take(&mut self, count: usize) -> Vec<Item> {
        let followed = self.stack.split_off(self.stack.len().saturating_sub(count));
        (followed.len()..count).map(|_| Item::default()).chain(followed).collect()
    }

    fn remove_unread_locals(&mut self) {
        let mut reads = vec![0_usize; self.out.locals as usize];
        for (op, _) in self.out.ops.iter().zip(&self.dead).filter(|&(_, is_dead)| !is_dead) {
            if let Op::Local(slot) = *op {
                reads[slot as usize] += 1;
            }
        }
        // Backwards, since removing one write can leave an earlier local unread.
        for (write, producers) in self.removable.iter().rev() {
            if matches!(self.out.ops[*write], Op::SetLocal(slot) if reads[slot as usize] == 0) {
                for &at in producers.iter().chain([write]) {
                    self.dead[at] = true;
                    if let Op::Local(slot) = self.out.ops[at] {
                        reads[slot as usize] -= 1;
                    }
                }
            }
        }
    }
}

fn known_literal(value: Value) -> Known {
    let quotation = match value {
        Value::Quot(closure) => {
            let literal = |&it: &Value| Known { again: Some(Op::Lit(it)), quotation: None };
            Some(Rc::new(Quotation {
                word: closure.word,
                captures: closure.captures().iter().map(literal).collect(),
            }))
        }
        _ => None,
    };
    Known { again: Some(Op::Lit(value)), quotation }
}

/// The site `inner`, inside `word`, which was called at `call`. Library code is left out,
/// since backtraces never show it.
fn nested(call: &Site, word: &Rc<str>, inner: Site) -> Site {
    let inlined = match &call.inlined {
        Some(next) => Some(Rc::new(Inlined {
            word: next.word.clone(),
            site: nested(&next.site, word, inner),
        })),
        None if inner.span.as_ref().is_none_or(|span| span.source.library) => inner.inlined,
        None => Some(Rc::new(Inlined { word: word.clone(), site: inner })),
    };
    Site { span: call.span.clone(), inlined }
}

/// For each loop head, the position just past its loop; elsewhere zero.
fn loop_ends(ops: &[Op]) -> Vec<usize> {
    let mut ends = vec![0; ops.len()];
    for (pc, op) in ops.iter().enumerate() {
        if let Some(head) = op.target().filter(|&head| head <= pc) {
            ends[head] = pc + 1;
        }
    }
    ends
}

/// How an op changes the data stack, if that is known and worth following.
fn data_effect(op: Op) -> Option<Arity> {
    let may_be_deep = matches!(op, Op::Pick { from: StackId::Data, .. });
    let effect = op.effect();
    (effect.runs.is_none() && !may_be_deep).then_some(effect.stacks[StackId::Data])
}
