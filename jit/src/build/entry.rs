//! How each kind of version receives control and gives it back.

use davit_runtime::Value;
use davit_runtime::ir::{Code, Effect, Epoch, StackId, Word};
use davit_runtime::native::{Convention, EntryKind, Link, Reason, Scratch, Signature};
use davit_runtime::value::{Tag, TypeSet};

use super::depths::Outline;
use super::{Builder, Built, Dead, effects};
use crate::graph::{Access, Format, Graph, Instr, Node, NodeData, Regions};
use crate::request::{Purpose, Request, too_many_values};

/// Longer code stays with the interpreter, though its loops are compiled one by one.
pub(super) const LONGEST: usize = 6000;
/// A word this short is compiled again for each way in, which saves a call.
pub(super) const LONGEST_COPIED: usize = 60;

/// The outline of the code that the version covers, or the reason why it cannot be compiled.
pub fn outline(request: &Request) -> Result<Outline, String> {
    let (version, code) = (request.version, request.version.code);
    let scope = match version.entry {
        EntryKind::Loop(head) => head..loop_end(&code, head) + 1,
        _ => 0..code.instructions.len(),
    };
    if scope.len() > LONGEST {
        return Err(format!("it is longer than {LONGEST} instructions"));
    }
    let signature = version.signature.borrow();
    if signature.as_ref().is_some_and(|it| it.locals.len() + it.returns.len() > Scratch::VALUES) {
        return Err(too_many_values());
    }
    let outline = outline_of(request, &code, scope);
    if let EntryKind::Registers(convention) = &version.entry {
        let fits = |effect| effects::fits(effect, convention.effect());
        if !code.effect.clone().ok().or_else(|| outline.effect()).is_some_and(fits) {
            return Err("its effect is no longer the one that its callers expect".into());
        }
    }
    Ok(outline)
}

pub(super) fn outline_of(request: &Request, code: &Code, scope: std::ops::Range<usize>) -> Outline {
    // A version that gets its arguments in registers has no other way to call through a value.
    let trusts_profile =
        request.speculates() || matches!(request.version.entry, EntryKind::Registers(_));
    Outline::of(code, scope, |pc| effects::call_effect(request.vm, code, pc, trusts_profile))
}

/// The last instruction of the loop at `head`, and of any loop that starts inside it.
fn loop_end(code: &Code, head: usize) -> usize {
    let later = code.loops.iter().skip_while(|it| it.head < head);
    later.fold(head, |end, it| if it.head <= end { end.max(it.end) } else { end })
}

impl Builder<'_> {
    pub(super) fn enter(&mut self) -> Built {
        let version = self.request.version;
        let convention = version.convention();
        let closure = convention.takes_closure.then(|| self.parameter(TypeSet::of(Tag::Quot)));
        // A loop gets its captures with the rest of its frame.
        let closure = closure.filter(|_| !matches!(version.entry, EntryKind::Loop(_)));
        self.state.epoch = Some(Epoch::Entry);
        self.state.locals = self.fresh_locals(&version.code, closure);
        let signature = version.signature.borrow().clone().unwrap_or_default();
        match version.entry {
            EntryKind::Registers(_) => self.receive_registers(&convention),
            EntryKind::Stack => self.receive_items(&signature)?,
            EntryKind::Loop(head) => {
                self.receive_frame(head, &signature)?;
                self.receive_items(&signature)?;
            }
        }
        let exit = self.exit(Reason::Safepoint);
        self.add(NodeData::new(Instr::CheckStack, &[]).exiting(exit));
        match self.effect_to_delegate() {
            Some(effect) => self.delegate(effect, closure),
            None => Ok(()),
        }
    }

    /// The locals with which a call starts: the closure's captures, and then nils.
    pub(super) fn fresh_locals(&mut self, code: &Code, closure: Option<Node>) -> Vec<Node> {
        let mut locals = vec![self.graph.constant(Value::Nil); code.locals];
        if let Some(closure) = closure {
            for (slot, local) in locals.iter_mut().enumerate().take(code.captures) {
                *local = self.load(Access::CAPTURES.at(slot), closure);
            }
        }
        locals
    }

    fn parameter(&mut self, types: TypeSet) -> Node {
        self.graph.add_parameter(Graph::ENTRY, types)
    }

    fn receive_registers(&mut self, convention: &Convention) {
        let floats = vec![TypeSet::FLOAT; convention.float_arguments];
        for (stack, all_types) in
            [(StackId::Data, &convention.arguments), (StackId::Float, &floats)]
        {
            for &types in all_types {
                let argument = self.parameter(types);
                self.state.stack(stack).push(argument);
                self.state.in_memory[stack] -= 1;
            }
        }
    }

    /// The interpreter has put the frame's locals, then its return stack items, in scratch memory.
    fn receive_frame(&mut self, head: usize, signature: &Signature) -> Built {
        let code = self.request.version.code;
        let scratch = self.graph.address(Link::Scratch(Scratch::FIRST_VALUE));
        let values = Access::new(Regions::STACK_ITEMS, Format::Value, 0).interior();
        let mut expected = Vec::new();
        for slot in code.live_locals(head) {
            self.state.locals[slot] = self.load(values.at(slot), scratch);
            expected.extend(signature.locals.get(slot).map(|&it| (self.state.locals[slot], it)));
        }
        for (index, &types) in signature.returns.iter().enumerate() {
            let item = self.load(values.at(code.locals + index), scratch);
            self.state.stack(StackId::Return).push(item);
            self.state.in_memory[StackId::Return] -= 1;
            expected.push((item, types));
        }
        expected.into_iter().try_for_each(|(value, types)| self.check_argument(value, types))
    }

    /// Loads the items that the code will touch, as far as they have always been there.
    fn receive_items(&mut self, signature: &Signature) -> Built {
        let outline = self.activation().outline.clone();
        let items = outline.reach_of_entry(StackId::Data).min(signature.stack.len());
        let floats = outline.reach_of_entry(StackId::Float).min(signature.floats);
        self.load_items(StackId::Data, items, Reason::Entry)?;
        self.load_items(StackId::Float, floats, Reason::Entry)?;
        let mut expected =
            self.state.top(StackId::Data, items).into_iter().rev().zip(&signature.stack);
        expected.try_for_each(|(value, &types)| self.check_argument(value, types))
    }

    fn check_argument(&mut self, value: Node, types: TypeSet) -> Built {
        match types.tag().filter(|_| self.request.speculates() || self.works_on_cells()) {
            Some(tag) => self.narrow_or(value, tag, Reason::Entry).map(drop),
            None => Ok(()),
        }
    }

    /// The effect, if this is the stack version of a long word that native code may call too.
    fn effect_to_delegate(&self) -> Option<Effect> {
        let (version, code) = (self.request.version, self.request.version.code);
        let is_worthwhile = version.entry == EntryKind::Stack
            && code.instructions.len() > LONGEST_COPIED
            && &*code.word.name != Word::TOP_LEVEL
            && self.request.purpose != Purpose::Listing;
        let effect = is_worthwhile.then(|| self.activation().outline.effect())??;
        let effect = code.effect.clone().unwrap_or(effect);
        (effect.fits_registers() && !effect.diverges).then_some(effect)
    }

    /// The whole of a stack version that only moves its arguments to registers and its results
    /// back, which spares compiling the body twice. The two share one interpreter frame.
    fn delegate(&mut self, effect: Effect, closure: Option<Node>) -> Built {
        self.need_inputs(effect)?;
        let call = self.prepare_direct_call(self.request.version.code, closure, effect);
        self.activation_mut().is_elided = true;
        self.finish_call(&call, false, None)?;
        Err(self.return_from_version())
    }

    pub(super) fn return_from_version(&mut self) -> Dead {
        // The way back out of a deep recursion can make as much garbage as any loop.
        if self.has_called.words && self.has_called.primitives && !self.works_on_cells() {
            let exit = self.exit(Reason::Safepoint);
            self.add(NodeData::new(Instr::Poll, &[]).exiting(exit));
        }
        match &self.request.version.entry {
            EntryKind::Loop(_) => self.deoptimise(Reason::LoopEnd),
            EntryKind::Stack => match self.flush_all(0) {
                Ok(()) => self.terminate(NodeData::new(Instr::Return, &[])),
                Err(dead) => dead,
            },
            EntryKind::Registers(convention) => {
                let [items, returns, floats] = [StackId::Data, StackId::Return, StackId::Float]
                    .map(|stack| self.state.stacks[stack].clone());
                // Only a callee that was redefined while this word ran can have upset the count.
                let counts = (items.len(), returns.len(), floats.len());
                if counts != (convention.results, 0, convention.float_results) {
                    return self.deoptimise(Reason::Interpreter);
                }
                self.terminate(NodeData::new(Instr::Return, &[items, floats].concat()))
            }
        }
    }
}
