//! From terms to IR, turning chosen quotes into branches.
//!
//! Bex has no `if`: a program pushes two quotes, picks one with `then`, and applies it. Taken
//! literally that is a call of unknown code, so no recursive word would have a fixed effect.
//! Instead, a literal quote or the result of a comparison is *held back*: it is followed through
//! shuffles and small words, and reaches the real stack only if something needs it as a value.
//! Applying a held choice is then a branch with a direct call in each arm.

use std::rc::Rc;

use davit_runtime::ir::{Body, Flags, Inlined, Op, Shuffle, Site, Test, Word};
use davit_runtime::primitive::{Behaviour, Intrinsic};
use davit_runtime::source::Span;
use davit_runtime::{Gc, Primitive, Value};

use super::words::WORDS;
use super::{Session, Term};
use crate::builder::Builder;

/// Items are followed this far below the top, so that one shuffle can put any in its place.
const WINDOW: usize = Shuffle::MAX - 1;
/// The most outcomes that one held choice has.
const WIDEST_CHOICE: usize = 16;
/// Limits on the words copied in to follow a quote: terms in all, and nested words.
const COPIED_TERMS: usize = 200;
const COPIED_DEPTH: usize = 8;

/// A value that is not on the real stack.
enum Held {
    Constant(Value),
    /// The first if the boolean in the local is true, else the second.
    Choice(u32, Rc<Held>, Rc<Held>),
}

impl Held {
    fn outcomes(&self) -> usize {
        match self {
            Self::Constant(_) => 1,
            Self::Choice(_, yes, no) => yes.outcomes() + no.outcomes(),
        }
    }

    /// The local behind the 1 or 0 of a comparison.
    fn flag(&self) -> Option<u32> {
        match self {
            Self::Choice(local, yes, _) if matches!(**yes, Self::Constant(Value::Int(_))) => {
                Some(*local)
            }
            _ => None,
        }
    }
}

/// `None` is an item of the real stack.
type Item = Option<Rc<Held>>;

struct Lowering<'a> {
    session: &'a Session,
    out: Builder,
    sites: Vec<Site>,
    /// The top of the stack as the program sees it.
    items: Vec<Item>,
    /// The words being copied in, outermost first, each with the place of its call.
    copying: Vec<(Gc<Word>, Option<Span>)>,
    copied: usize,
    /// Locals that nothing held depends on, and those that something may.
    free_locals: Vec<u32>,
    used_locals: Vec<u32>,
    /// Arms of choices that are open. Their locals are in use though no item holds them.
    arms: usize,
}

/// With `tail`, a call in last position takes over the frame.
pub fn lower(session: &Session, terms: &[Term], tail: bool) -> Body {
    let mut lowering = Lowering {
        session,
        out: Builder::default(),
        sites: Vec::new(),
        items: Vec::new(),
        copying: Vec::new(),
        copied: 0,
        free_locals: Vec::new(),
        used_locals: Vec::new(),
        arms: 0,
    };
    lowering.terms(terms, tail);
    lowering.release_all();
    lowering.move_to(None);
    let mut body = lowering.out.finish(&[]);
    body.sites.splice(..lowering.sites.len(), lowering.sites);
    body
}

impl Lowering<'_> {
    fn terms(&mut self, terms: &[Term], tail: bool) {
        for (at, term) in terms.iter().enumerate() {
            self.move_to(term.span.clone());
            self.term(term.op, tail && at + 1 == terms.len());
            self.narrow();
        }
    }

    /// Gives the ops emitted so far their site, through the words being copied.
    fn move_to(&mut self, next: Option<Span>) {
        let inner = Site::from(std::mem::replace(&mut self.out.span, next));
        let site = self.copying.iter().rev().fold(inner, |site, (word, call)| Site {
            span: call.clone(),
            inlined: Some(Rc::new(Inlined { word: word.name.clone(), site })),
        });
        self.sites.resize(self.out.len(), site);
    }

    fn term(&mut self, op: Op, tail: bool) {
        match op {
            Op::Lit(quote @ Value::Quot(_)) => {
                self.items.push(Some(Rc::new(Held::Constant(quote))))
            }
            Op::Call(word) => self.call(word, tail),
            Op::Prim(primitive) => self.builtin(primitive, tail),
            _ => self.compute(0, [op]),
        }
    }

    fn builtin(&mut self, primitive: &'static Primitive, tail: bool) {
        match (primitive.name, primitive.behaviour) {
            ("apply", _) => self.apply(tail),
            ("then", _) => self.choose(Test::False),
            ("else", _) => self.choose(Test::True),
            ("-", _) => self.compute(2, [Op::SWAP, WORDS.op("(subtract)")]),
            (_, Behaviour::Shuffle(shuffle)) => self.shuffle(&shuffle),
            (_, Behaviour::Fixed(fixed)) => {
                self.compute(fixed.effect.inputs, [Op::Prim(primitive)])
            }
            _ => unreachable!("`{}` has no lowering", primitive.name),
        }
        if matches!(primitive.intrinsic, Some(Intrinsic::Compare(_))) {
            let [yes, no] = [1, 0].map(|it| Rc::new(Held::Constant(Value::Int(it))));
            let flag = self.keep_flag();
            self.items.push(Some(Rc::new(Held::Choice(flag, yes, no))));
        }
    }

    /// Emits ops that take `inputs` real items and leave one.
    fn compute<const N: usize>(&mut self, inputs: usize, ops: [Op; N]) {
        self.release(inputs);
        self.take(inputs);
        self.out.emit_all(ops);
        self.items.push(None);
    }

    /// Held items just change places; the real ones get a shuffle of their own.
    fn shuffle(&mut self, shuffle: &Shuffle) {
        let known = self.items.len();
        let taken = self.take(shuffle.take());
        let real_below = |at: usize| taken[..at].iter().filter(|it| it.is_none()).count() as u8;
        let given = shuffle.order().iter().map(|&at| usize::from(at));
        let order: Vec<_> =
            given.clone().filter(|&at| taken[at].is_none()).map(real_below).collect();
        let real = real_below(taken.len());
        // One that moves nothing must still fail if there are too few items.
        if !order.iter().copied().eq(0..real) || known < taken.len() {
            self.out.emit(Op::shuffle(real, &order));
        }
        self.items.extend(given.map(|at| taken[at].clone()));
    }

    /// `then` and `else`: keeps the upper item if the condition passes `upper`.
    fn choose(&mut self, upper: Test) {
        let flag = match self.items.last().and_then(|it| it.as_ref()?.flag()) {
            Some(flag) => {
                self.items.pop();
                flag
            }
            None => {
                self.compute(1, [WORDS.op("(true?)")]);
                self.keep_flag()
            }
        };
        if let [.., Some(a), Some(b)] = &self.items[..]
            && a.flag().or(b.flag()).is_none()
            && a.outcomes() + b.outcomes() <= WIDEST_CHOICE
        {
            let (yes, no) = if upper == Test::False { (a, b) } else { (b, a) };
            let choice = Held::Choice(flag, yes.clone(), no.clone());
            self.take(2);
            return self.items.push(Some(Rc::new(choice)));
        }
        self.compute(2, [Op::Local(flag)]);
        let to_upper = self.out.forward(|to| Op::Branch(upper, to));
        self.out.emit(Op::SWAP);
        self.out.resolve(to_upper);
        self.out.emit(Op::shuffle(2, &[1]));
    }

    fn apply(&mut self, tail: bool) {
        let Some(Some(held)) =
            self.items.pop_if(|it| it.as_ref().is_some_and(|it| it.flag().is_none()))
        else {
            return self.leave_by(if tail { Op::TailExec } else { Op::Exec });
        };
        if let Held::Constant(Value::Quot(quote)) = *held {
            return self.call(quote.word, tail);
        }
        self.release_all();
        self.for_each_outcome(&held, &|this, quote| {
            this.items.push(Some(Rc::new(Held::Constant(quote))));
            this.apply(tail);
            this.release_all();
        });
    }

    fn call(&mut self, word: Gc<Word>, tail: bool) {
        let holds_quote = self.items.iter().flatten().any(|it| it.flag().is_none());
        let copyable = |terms: &&[Term]| {
            (holds_quote || word.has(Flags::LIBRARY))
                && self.copied + terms.len() <= COPIED_TERMS
                && self.copying.len() < COPIED_DEPTH
                && !self.copying.iter().any(|(open, _)| open.is(word))
        };
        let Some(terms) = self.session.terms_of(word).filter(copyable) else {
            return self.leave_by(if tail { Op::TailCall(word) } else { Op::Call(word) });
        };
        let call = self.out.span.clone();
        self.move_to(None);
        self.copied += terms.len();
        self.copying.push((word, call.clone()));
        self.terms(terms, tail);
        self.move_to(call);
        self.copying.pop();
    }

    /// Emits a call, after which nothing is known of the stack.
    fn leave_by(&mut self, call: Op) {
        self.release_all();
        self.out.emit(call);
        if matches!(call, Op::TailCall(_) | Op::TailExec) {
            self.out.emit(Op::Return);
        }
    }

    /// Emits a branch for each value that `held` may have.
    fn for_each_outcome(&mut self, held: &Held, arm: &dyn Fn(&mut Self, Value)) {
        let (flag, yes, no) = match held {
            Held::Constant(value) => return arm(self, *value),
            Held::Choice(flag, yes, no) => (*flag, yes, no),
        };
        self.arms += 1;
        self.out.emit(Op::Local(flag));
        let to_no = self.out.forward(|to| Op::Branch(Test::False, to));
        self.for_each_outcome(yes, arm);
        let to_end =
            self.out.last().is_none_or(Op::falls_through).then(|| self.out.forward(Op::Jump));
        self.out.resolve(to_no);
        self.for_each_outcome(no, arm);
        to_end.map(|jump| self.out.resolve(jump));
        self.arms -= 1;
    }

    /// Moves the boolean on top of the real stack to a local.
    fn keep_flag(&mut self) -> u32 {
        self.items.pop();
        let is_choice = |it: &Rc<Held>| matches!(**it, Held::Choice(..));
        if self.arms == 0 && !self.items.iter().flatten().any(is_choice) {
            self.free_locals.append(&mut self.used_locals);
        }
        let local = self.free_locals.pop().unwrap_or_else(|| self.out.new_local());
        self.used_locals.push(local);
        self.out.emit(Op::SetLocal(local));
        local
    }

    /// Puts on the real stack whatever is held among the top `count` items.
    fn release(&mut self, count: usize) {
        (self.items.len().saturating_sub(count)..self.items.len())
            .for_each(|at| self.release_at(at));
    }

    fn release_all(&mut self) {
        self.release(self.items.len());
        self.items.clear();
    }

    fn release_at(&mut self, at: usize) {
        let Some(held) = self.items[at].take() else { return };
        self.for_each_outcome(&held, &|this, value| this.out.emit(Op::Lit(value)));
        let above = self.items[at + 1..].iter().filter(|it| it.is_none()).count() as u8;
        if above > 0 {
            let order: Vec<_> = [above].into_iter().chain(0..above).collect();
            self.out.emit(Op::shuffle(above + 1, &order));
        }
    }

    /// Stops following items that have sunk out of the window.
    fn narrow(&mut self) {
        while self.items.len() > WINDOW {
            self.release_at(0);
            self.items.remove(0);
        }
    }

    /// Removes the top `count` items, deepest first.
    fn take(&mut self, count: usize) -> Vec<Item> {
        let known = self.items.split_off(self.items.len().saturating_sub(count));
        std::iter::repeat_n(None, count - known.len()).chain(known).collect()
    }
}
