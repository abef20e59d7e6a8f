//! From a block's terms to IR.
//!
//! Groups and arrays are laid out in line, so the words that leave or restart the current
//! block are jumps. A name that is not settled checks its guard first, and is otherwise looked up.

use std::rc::Rc;

use davit_runtime::ir::{Body, Op, Shuffle, StackId, Test, Word};
use davit_runtime::primitive::{Behaviour, Intrinsic};
use davit_runtime::{Primitive, Value, Vm};

use super::names::Binding;
use super::parse::{Block, Form, Kind, Term};
use super::words::{NEEDS_ONE, arrays, elements, lookup, web};
use super::{literal, selection, session};
use crate::builder::Builder;
use crate::js::operators;

/// The largest literal count that `nth` and `items` turn into one instruction.
const LONGEST_REACH: f64 = 256.0;

/// The current block: a group, an array, or the whole word.
#[derive(Default)]
struct Scope {
    head: u32,
    /// Open jumps to its end.
    exits: Vec<usize>,
    /// Open jumps of `->`, which land after the next `;`.
    arrows: Vec<usize>,
    /// The local with the selection to go back to, which is undefined while there is none.
    saved: Option<u32>,
}

struct Lowering<'a> {
    vm: &'a mut Vm,
    out: Builder,
    scope: Scope,
}

pub fn block(vm: &mut Vm, block: &Block) -> Body {
    let mut lowering = Lowering { vm, out: Builder::default(), scope: Scope::default() };
    lowering.scope(&block.terms, false);
    let body = lowering.out.finish(&[]);
    // A script keeps its frame, so that a backtrace always reaches it.
    if &*block.word.name == Word::TOP_LEVEL { body } else { with_tail_calls(body) }
}

/// A built-in word by itself, for the REPL to show.
pub fn builtin(vm: &mut Vm, primitive: &'static Primitive) -> Body {
    let mut lowering = Lowering { vm, out: Builder::default(), scope: Scope::default() };
    lowering.builtin(primitive);
    lowering.out.finish(&[])
}

fn with_tail_calls(mut body: Body) -> Body {
    for pc in (0..body.ops.len() - 1).rev() {
        let returns = |pc: usize| matches!(body.ops[pc], Op::Return);
        body.ops[pc] = match body.ops[pc] {
            Op::Jump(target) if returns(target as usize) => Op::Return,
            Op::Call(word) if returns(pc + 1) => Op::TailCall(word),
            Op::Exec if returns(pc + 1) => Op::TailExec,
            op => op,
        };
    }
    body
}

impl Lowering<'_> {
    fn scope(&mut self, terms: &[Term], is_group: bool) {
        let selects =
            terms.iter().any(|term| matches!(&term.kind, Kind::Name(name) if &**name == "sel"));
        let moves =
            is_group && session(self.vm).names.abilities.move_selection && self.may_move(terms);
        let saved = (selects || moves).then(|| self.out.new_local());
        if let Some(saved) = saved {
            let start =
                if moves { selection::WORDS.op("(selection)") } else { Op::Lit(Value::Undefined) };
            self.out.emit_all([start, Op::SetLocal(saved)]);
        }
        let inner = Scope { head: self.out.label(), saved, ..Scope::default() };
        let (outer, span) = (std::mem::replace(&mut self.scope, inner), self.out.span.clone());
        terms.iter().for_each(|term| self.term(term));
        let Scope { exits, arrows, .. } = std::mem::replace(&mut self.scope, outer);
        self.out.span = span;
        exits.into_iter().chain(arrows).for_each(|jump| _ = self.out.resolve(jump));
        self.out.emit_all(
            saved.into_iter().flat_map(|it| [Op::Local(it), selection::WORDS.op("(reselect)")]),
        );
    }

    /// Whether the terms may leave another selection than they found, other than by `sel`.
    fn may_move(&mut self, terms: &[Term]) -> bool {
        terms.iter().any(|term| match &term.kind {
            Kind::Array(inner) => self.may_move(inner),
            Kind::Form(form, _) => matches!(form, Form::OpenTag | Form::CloseTag),
            Kind::Name(name) => {
                let (binding, settled) = self.bind(name);
                let is_plain = !matches!(&**name, "parent" | "svg" | "!" | "do" | "times");
                !(settled && is_plain && Binding::of(&binding).builtin.is_some())
            }
            _ => false,
        })
    }

    fn term(&mut self, term: &Term) {
        self.out.span = Some(term.span.clone());
        match &term.kind {
            Kind::Number(number) => self.out.emit(Op::Lit(Value::Float(*number))),
            Kind::Text(text) => self.out.emit(Op::Lit(literal(self.vm, text))),
            Kind::Block(word) => self.out.emit(Op::Lit(Value::Quot(word.token(&self.vm.heap)))),
            Kind::Group(terms) => self.scope(terms, true),
            Kind::Array(terms) => {
                let mark = self.out.new_local();
                self.out.emit_all([arrays::WORDS.op("(mark)"), Op::SetLocal(mark)]);
                self.scope(terms, false);
                self.out.emit_all([Op::Local(mark), arrays::WORDS.op("(gather)")]);
            }
            Kind::Name(name) if &**name == ";" && !self.scope.arrows.is_empty() => {
                self.end_of_arm()
            }
            Kind::Name(name) => self.name(name),
            Kind::Form(form, name) => self.form(*form, name),
        }
    }

    fn form(&mut self, form: Form, name: &Rc<str>) {
        let op = match form {
            Form::Define => lookup::WORDS.op("(define)"),
            Form::Give => lookup::WORDS.op("(give)"),
            Form::Attribute => elements::WORDS.op("(attribute)"),
            Form::SetAttribute => elements::WORDS.op("(set-attribute)"),
            Form::Property => elements::WORDS.op("(property)"),
            Form::SetProperty => elements::WORDS.op("(set-property)"),
            Form::Handler => elements::WORDS.op("(on)"),
            Form::OpenTag => elements::WORDS.op("(open-tag)"),
            Form::CloseTag => elements::WORDS.op("(close-tag)"),
            Form::EmptyTag => elements::WORDS.op("(empty-tag)"),
        };
        let name = if form == Form::Define { self.bind(name).0 } else { literal(self.vm, name) };
        if matches!(form, Form::Define | Form::Give | Form::SetAttribute | Form::SetProperty) {
            self.out.emit(NEEDS_ONE);
        }
        self.out.emit_all([Op::Lit(name), op]);
    }

    /// The name's [`Binding`], and whether it is settled.
    fn bind(&mut self, name: &Rc<str>) -> (Value, bool) {
        let heap = self.vm.heap.clone();
        let names = &mut session(self.vm).names;
        let binding = names.bind(&heap, name);
        (binding, names.is_settled(Binding::of(&binding)))
    }

    fn name(&mut self, name: &Rc<str>) {
        let (binding, settled) = self.bind(name);
        let Binding { builtin, likely, .. } = Binding::of(&binding);
        let look_up = |this: &mut Self| match settled {
            true => this.out.emit_all([Op::Lit(binding), lookup::WORDS.op("(unknown)")]),
            false => this.out.emit_all([Op::Lit(binding), lookup::WORDS.op("(look-up)"), Op::Exec]),
        };
        match (builtin, likely.get()) {
            (Some(primitive), _) if settled => self.builtin(primitive),
            (Some(primitive), _) => self.guarded(binding, |it| it.builtin(primitive), look_up),
            (_, Some(word)) => self.guarded(binding, |it| it.out.emit(Op::Call(word)), look_up),
            _ => look_up(self),
        }
    }

    /// Emits `expected` for when the name has its built-in or likely meaning, and `otherwise`.
    fn guarded(
        &mut self,
        binding: Value,
        expected: impl FnOnce(&mut Self),
        otherwise: impl FnOnce(&mut Self),
    ) {
        let Binding { guard, builtin, .. } = Binding::of(&binding);
        self.out.emit_all([Op::Lit(Value::Ref(*guard)), lookup::WORDS.op("(guard)")]);
        let mut holds = vec![self.out.forward(|to| Op::Branch(Test::True, to))];
        if builtin.is_some() {
            self.out.emit_all([Op::Lit(binding), lookup::WORDS.op("(built-in?)")]);
            holds.push(self.out.forward(|to| Op::Branch(Test::True, to)));
        }
        otherwise(self);
        let done =
            self.out.last().is_none_or(Op::falls_through).then(|| self.out.forward(Op::Jump));
        holds.into_iter().for_each(|jump| _ = self.out.resolve(jump));
        expected(self);
        done.map(|jump| self.out.resolve(jump));
    }

    /// A `;` that follows `->` leaves the block, unless the program has its own `->`.
    fn end_of_arm(&mut self) {
        match self.bind(&"->".into()) {
            (_, true) => self.leave(Op::Jump),
            (arrow, false) => {
                self.guarded(arrow, |it| it.leave(Op::Jump), |it| it.leave_keeping(true))
            }
        }
        std::mem::take(&mut self.scope.arrows)
            .into_iter()
            .for_each(|jump| _ = self.out.resolve(jump));
    }

    fn builtin(&mut self, primitive: &'static Primitive) {
        if let Some(op) =
            self.out.last().and_then(|operand| with_known_operand(primitive.name, operand))
        {
            if matches!(primitive.name, "nth" | "rotn" | "items") {
                self.out.pop();
            }
            return self.out.emit(op);
        }
        match (primitive.name, primitive.behaviour) {
            (",", _) => self.leave_keeping(false),
            (";", _) => self.leave_keeping(true),
            ("->", _) => {
                self.out.emit(operators::WORDS.op("(truthy)"));
                self.scope.arrows.push(self.out.forward(|to| Op::Branch(Test::False, to)));
            }
            ("end", _) => self.leave(Op::Jump),
            ("?end", _) => {
                self.compare_with(true);
                self.leave(|to| Op::Branch(Test::True, to));
            }
            ("repeat", _) => self.out.emit(Op::Jump(self.scope.head)),
            ("while", _) => {
                self.compare_with(true);
                self.out.emit(Op::Branch(Test::True, self.scope.head));
            }
            ("times", _) => self.times(),
            ("sel", _) => {
                let saved = self.scope.saved.unwrap_or_else(|| self.out.new_local());
                self.out.emit_all([
                    NEEDS_ONE,
                    Op::Local(saved),
                    web::WORDS.op("(select)"),
                    Op::SetLocal(saved),
                ]);
            }
            (_, Behaviour::Ops(ops)) => self.out.emit_all(ops(self.vm)),
            _ => self.out.emit_all(primitive.op()),
        }
    }

    fn leave(&mut self, jump: impl FnOnce(u32) -> Op) {
        self.scope.exits.push(self.out.forward(jump));
    }

    /// `,` and `;`
    fn leave_keeping(&mut self, flag: bool) {
        self.out.emit(Op::DUP);
        self.compare_with(flag);
        self.leave(|to| Op::Branch(Test::True, to));
        self.out.emit(Op::DROP);
    }

    fn compare_with(&mut self, flag: bool) {
        self.out.emit_all([Op::Lit(Value::Bool(flag)), operators::WORDS.op("(===)")]);
    }

    fn times(&mut self) {
        let (count, block, round) =
            (self.out.new_local(), self.out.new_local(), self.out.new_local());
        let ([zero, one], op) =
            ([0.0, 1.0].map(|it| Op::Lit(Value::Float(it))), |name| operators::WORDS.op(name));
        self.out.emit_all([one, op("(*)"), Op::SetLocal(count), Op::SetLocal(block)]);
        self.out.emit_all([zero, Op::SetLocal(round)]);
        let head = self.out.label();
        self.out.emit_all([Op::Local(round), one, op("(+)"), Op::DUP, Op::SetLocal(round)]);
        self.out.emit_all([Op::Local(count), op("(<=)")]);
        let done = self.out.forward(|to| Op::Branch(Test::False, to));
        self.out.emit_all([Op::Local(round), Op::Local(block), Op::Exec, Op::Jump(head)]);
        self.out.resolve(done);
    }
}

/// The effect of these words depends on their top operand, so it is fixed when that is literal.
fn with_known_operand(word: &str, operand: Op) -> Option<Op> {
    let count = match operand {
        Op::Lit(Value::Float(it)) if it.fract() == 0.0 && (0.0..=LONGEST_REACH).contains(&it) => {
            Some(it as u32)
        }
        _ => None,
    };
    match (word, operand) {
        ("nth", _) => Some(Op::Pick { from: StackId::Data, depth: count?.checked_sub(1)? }),
        ("items", _) => count.map(Op::List),
        ("rotn", _) => {
            let depth = count.filter(|&it| (it as usize) < Shuffle::MAX)? as u8;
            Some(Op::shuffle(depth + 1, &(1..=depth).chain([0]).collect::<Vec<_>>()))
        }
        ("s", Op::Lit(Value::Text(_))) => Some(arrays::WORDS.op("(join)")),
        ("s", Op::Prim(it)) if it.intrinsic == Some(Intrinsic::Gather) => {
            Some(arrays::WORDS.op("(concatenate)"))
        }
        _ => None,
    }
}
