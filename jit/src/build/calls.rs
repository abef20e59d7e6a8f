//! Calls: in registers where the effect is known or expected, and otherwise through memory.
//!
//! A call through a value compares the quotation's code with what the site has called before.
//! For each of those it inlines the callee or calls it directly. Any other is called through
//! the convention that they all share, or else exits so that the profile learns of it.

use std::rc::Rc;

use davit_runtime::ir::{Code, Effect, Op, StackId, Word};
use davit_runtime::native::{Allocation, Convention, EntryKind, Link, Reason};
use davit_runtime::value::{Tag, TypeSet};
use davit_runtime::{Gc, Value};

use super::effects::{self, CallEffect};
use super::joins::Edge;
use super::{Builder, Built, Dead};
use crate::graph::{Access, Callee, Inputs, Instr, Node, NodeData};

/// More results than this are returned through memory that a tail call could not share.
const MOST_TAIL_RESULTS: usize = 3;
/// A site with no more callees than this calls each directly, even if it does not inline it.
const MOST_DIRECT_CALLEES: usize = 2;

/// A call whose callee has been found, and whose arguments have been taken off the stacks.
pub struct PreparedCall {
    convention: Rc<Convention>,
    inputs: Inputs,
    /// What the callee has returned before, deepest first.
    likely_results: Vec<TypeSet>,
}

/// What is the same for all the callees of one call.
#[derive(Clone, Copy)]
pub struct Site {
    pub effect: Effect,
    /// The quotation, which is still on top of the stack.
    pub closure: Option<Node>,
    pub is_tail: bool,
}

impl Builder<'_> {
    /// Builds any kind of call, and gives the paths on which it returns.
    pub(super) fn call(&mut self, op: Op) -> Vec<Edge> {
        let is_tail = matches!(op, Op::TailCall(_) | Op::TailExec);
        let mut returned = Vec::new();
        _ = match self.activation().outline.calls[&self.activation().pc] {
            CallEffect::Unexplored => Err(self.deoptimise(Reason::Unexplored)),
            CallEffect::Fixed(effect) if effect.fits_registers() => {
                let site = Site { effect, closure: None, is_tail };
                match op.word() {
                    Some(word) => self.call_word(word, site, &mut returned),
                    None => self.call_value(site, &mut returned),
                }
            }
            _ => {
                self.call_through_memory(op.word(), is_tail).map(|()| returned.push(self.suspend()))
            }
        };
        returned
    }

    fn call_word(&mut self, word: Gc<Word>, site: Site, returned: &mut Vec<Edge>) -> Built {
        let code = self.request.vm.code_of(word);
        self.need_inputs(site.effect)?;
        // The effect of a dynamic word is only a guess about the code that it has now.
        if code.effect.is_err() {
            let word = self.graph.address(Link::Word(word));
            let present = self.load(Access::WORD_CODE, word);
            let is_same = self.is_address(present, Link::Code(code));
            self.guard(is_same, Reason::Target)?;
        }
        self.call_code(code, site, self.profile().calls.get(), returned)
    }

    fn call_value(&mut self, site: Site, returned: &mut Vec<Edge>) -> Built {
        self.need_inputs(Effect { inputs: site.effect.inputs + 1, ..site.effect })?;
        let closure = self.narrow(self.state.top(StackId::Data, 1)[0], Tag::Quot)?;
        let site = Site { closure: Some(closure), ..site };
        let (callees, is_complete) = self.callees_to_test(site, closure);
        let word = self.load(Access::CLOSURE_WORD, closure);
        let present = self.load(Access::WORD_CODE, word);
        for (index, &(code, calls)) in callees.iter().enumerate() {
            let is_same = self.is_address(present, Link::Code(code));
            if is_complete && index + 1 == callees.len() {
                self.guard(is_same, Reason::Target)?;
                return self.call_code(code, site, calls, returned);
            }
            let (others, matched) = self.divert_unless(is_same);
            _ = matched.and_then(|_| self.call_code(code, site, calls, returned));
            self.resume(others.ok_or(Dead)?);
        }
        self.call_any_value(site, closure, returned)
    }

    /// The callees that are worth a test of their own, each with its count of calls; and whether
    /// no others are expected.
    fn callees_to_test(&self, site: Site, closure: Node) -> (Vec<(Gc<Code>, u32)>, bool) {
        let vm = self.request.vm;
        let fits = |code: Gc<Code>| {
            effects::expected_effect(vm, code).is_some_and(|own| effects::fits(own, site.effect))
        };
        let known = match self.graph[closure].instr {
            Instr::Constant(Value::Quot(closure)) => Some(closure.word),
            Instr::New(Allocation::Closure(word)) => Some(word),
            _ => None,
        };
        if let Some(code) = known.map(|word| vm.code_of(word)).filter(|&code| fits(code)) {
            return (vec![(code, self.profile().calls.get())], true);
        }
        let mut seen = self.profile().callees();
        seen.retain(|callee| callee.code.is_current() && fits(callee.code));
        let is_complete = self.request.speculates() && !self.profile().has_others();
        let count = seen.len();
        if count > MOST_DIRECT_CALLEES {
            let mut room = self.inlining_room();
            seen.retain(|callee| self.reserve_one_of_many(&callee.code, &mut room));
        }
        let callees = seen.iter().map(|callee| (callee.code, callee.calls)).collect();
        (callees, is_complete && seen.len() == count)
    }

    /// Inlines or calls one callee, which the site has called `calls` times.
    fn call_code(
        &mut self,
        code: Gc<Code>,
        site: Site,
        calls: u32,
        returned: &mut Vec<Edge>,
    ) -> Built {
        let own_effect = effects::expected_effect(self.request.vm, code);
        let Some(effect) = own_effect.filter(|_| code.can_be_native()) else {
            return Err(self.deoptimise(Reason::Interpreter));
        };
        if let Some(outline) = self.outline_to_inline(code, site, calls) {
            returned.extend(self.inline(code, outline, site));
            return Ok(());
        }
        self.peel_base_case(code, site, returned)?;
        let call = self.prepare_call_of(code, site.closure, effect, site.closure.is_some());
        self.finish_call_at(call, Site { effect, ..site }, returned)
    }

    fn call_any_value(&mut self, site: Site, closure: Node, returned: &mut Vec<Edge>) -> Built {
        let takes_cells = self.works_on_cells() && self.speculates();
        if takes_cells {
            for depth in 2..site.effect.inputs + 2 {
                self.narrow(self.state.top(StackId::Data, depth)[0], Tag::Int)?;
            }
        }
        let convention = Rc::new(Convention::shared(site.effect, takes_cells));
        let call = self.prepare_call(Callee::InRegisters(convention.clone()), convention, closure);
        self.finish_call_at(call, site, returned)
    }

    /// Calls a word, or else the quotation on top, with everything in memory.
    fn call_through_memory(&mut self, word: Option<Gc<Word>>, is_tail: bool) -> Built {
        let vm = self.request.vm;
        if word.is_some_and(|word| !vm.code_of(word).can_be_native()) {
            return Err(self.deoptimise(Reason::Interpreter));
        }
        let closure = match word {
            Some(word) => self.graph.constant(Value::Quot(word.token(&vm.heap))),
            None => self.peek(StackId::Data).and_then(|top| self.narrow(top, Tag::Quot))?,
        };
        let operands = usize::from(word.is_none());
        self.flush_all(operands)?;
        let address = self.resolve(Callee::OnStack, &[closure]);
        self.state.take(StackId::Data, operands);
        self.state.epoch = None;
        let call = PreparedCall {
            convention: Rc::new(Convention::ON_STACK),
            inputs: [address, closure][..].into(),
            likely_results: Vec::new(),
        };
        if is_tail && self.request.version.entry == EntryKind::Stack && self.holds_nothing() {
            return Err(
                self.terminate(NodeData::new(Instr::TailCall(call.convention), &call.inputs))
            );
        }
        self.finish_call(&call, is_tail, None)
    }

    fn resolve(&mut self, callee: Callee, inputs: &[Node]) -> Node {
        let exit = self.exit(Reason::Uncompiled);
        self.add(NodeData::new(Instr::Resolve(callee), inputs).exiting(exit))
    }

    /// For a callee whose closure, if it has one, is not on the stack.
    pub(super) fn prepare_direct_call(
        &mut self,
        code: Gc<Code>,
        closure: Option<Node>,
        effect: Effect,
    ) -> PreparedCall {
        self.prepare_call_of(code, closure, effect, false)
    }

    /// Which version is called is settled last, once the types of the arguments are known.
    fn prepare_call_of(
        &mut self,
        code: Gc<Code>,
        closure: Option<Node>,
        effect: Effect,
        is_closure_on_top: bool,
    ) -> PreparedCall {
        let address = self.resolve(Callee::Code(code), &[]);
        self.state.take(StackId::Data, usize::from(is_closure_on_top));
        let closure = closure.filter(|_| code.captures > 0);
        let arguments = vec![TypeSet::ANY; effect.inputs];
        let convention = Rc::new(Convention::new(closure.is_some(), arguments, effect));
        let inputs = self.take_inputs(address, closure, effect);
        PreparedCall { convention, inputs, likely_results: code.results.borrow().clone() }
    }

    fn prepare_call(
        &mut self,
        callee: Callee,
        convention: Rc<Convention>,
        closure: Node,
    ) -> PreparedCall {
        let address = self.resolve(callee, &[closure]);
        self.state.take(StackId::Data, 1);
        let inputs = self.take_inputs(address, Some(closure), convention.effect());
        PreparedCall { convention, inputs, likely_results: Vec::new() }
    }

    fn take_inputs(&mut self, address: Node, closure: Option<Node>, effect: Effect) -> Inputs {
        let mut inputs: Inputs = [address].into_iter().chain(closure).collect();
        inputs.extend(self.state.take(StackId::Data, effect.inputs));
        inputs.extend(self.state.take(StackId::Float, effect.float_inputs));
        inputs
    }

    fn finish_call_at(
        &mut self,
        call: PreparedCall,
        site: Site,
        returned: &mut Vec<Edge>,
    ) -> Built {
        let results = |it: &Convention| (it.results, it.float_results);
        if let EntryKind::Registers(own) = &self.request.version.entry
            && site.is_tail
            && self.holds_nothing()
            && results(own) == results(&call.convention)
            && own.results + own.float_results <= MOST_TAIL_RESULTS
        {
            return Err(
                self.terminate(NodeData::new(Instr::TailCall(call.convention), &call.inputs))
            );
        }
        let tags = self.likely_tags(call.convention.results, &call.likely_results);
        let all_tags: Option<Vec<Tag>> = tags.iter().copied().collect();
        self.finish_call(&call, site.is_tail, all_tags.as_deref().filter(|it| !it.is_empty()))?;
        if site.effect.diverges {
            self.take_snapshot(self.activation().pc + 1);
            return Err(self.deoptimise(Reason::Unexplored));
        }
        self.narrow_results(&tags)?;
        returned.push(self.suspend());
        Ok(())
    }

    /// Whether a tail call from here would leave nothing of this native frame behind.
    fn holds_nothing(&self) -> bool {
        let callers = &self.activations[..self.activations.len() - 1];
        self.state.stacks.as_slice().iter().all(Vec::is_empty)
            && callers.iter().all(|it| it.is_elided)
    }

    /// Makes the call, and pushes its results. `likely_tags` are theirs, if all can be guessed.
    pub(super) fn finish_call(
        &mut self,
        call: &PreparedCall,
        is_tail: bool,
        likely_tags: Option<&[Tag]>,
    ) -> Built {
        let status = self.add(NodeData::new(Instr::Call(call.convention.clone()), &call.inputs));
        self.has_called.words = true;
        self.forget_snapshot();
        let effect = call.convention.effect();
        match likely_tags {
            Some(tags) => self.receive_likely_results(status, effect, is_tail, tags),
            None => self.receive_results(status, effect, is_tail),
        }
    }
}
