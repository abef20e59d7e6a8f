//! Guards and polls, and the code that leaves through their exits.
//!
//! Each exit has a stub that names it. All the exits with one frame state share the code that
//! writes its values to the scratch memory, and all of those share the call of the runtime.

use cranelift_codegen::entity::SecondaryMap;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{self, InstBuilder};
use davit_runtime::Value;
use davit_runtime::native::abi::Helper;
use davit_runtime::native::{Exit, FrameState, Link, Origin, Reason, Scratch};
use foldhash::HashMap;

use super::Emitter;
use super::memory::Address;
use super::values::Held;
use crate::graph::{Block, Format, Graph, Instr, Logic, Node, Operator};
use crate::request::{Purpose, too_many_values};

/// A chain of `and`s or `or`s is followed this deep, to test each part with a branch of its own.
const DEEPEST_CONDITION: usize = 8;

#[derive(Default)]
pub struct Exits {
    /// Each with its stub.
    exits: Vec<(Exit, ir::Block)>,
    states: Vec<Node>,
    /// Where each state is in `states`.
    indexes: HashMap<Node, usize>,
}

/// A frame state whose values are being written out.
struct Writer {
    state: FrameState,
    scratch: Address,
    origins: HashMap<Node, Origin>,
    slots: usize,
}

/// The sums with a constant that only exits need, such as an address whose load adds the constant
/// for nothing. The exits compute those themselves.
pub fn sums_left_to_exits(graph: &Graph, order: &[Block]) -> SecondaryMap<Node, bool> {
    let mut is_left = SecondaryMap::new();
    for &node in order.iter().flat_map(|&block| &graph[block].nodes) {
        let data = &graph[node];
        is_left[node] =
            graph.operator(node) == Some(Operator::ADD) && graph.as_int(data.inputs[1]).is_some();
        if !data.instr.is_description() {
            data.inputs.iter().for_each(|&input| is_left[input] = false);
        }
    }
    is_left
}

impl Emitter<'_, '_> {
    /// The block that takes the node's exit.
    pub(super) fn exit_block(&mut self, node: Node) -> ir::Block {
        let exit = self.graph[node].exit.expect("the verifier has seen that the node has an exit");
        let stub = self.cold_block();
        let Exits { exits, states, indexes } = &mut self.exits;
        let state = *indexes.entry(exit.state).or_insert_with(|| {
            states.push(exit.state);
            states.len() - 1
        });
        exits.push((Exit { state, reason: exit.reason, blame: exit.blame }, stub));
        stub
    }

    pub(super) fn guard(&mut self, node: Node) {
        let exit = self.exit_block(node);
        self.branch_unless_it_is(self.graph[node].inputs[0], true, exit, 0);
        self.fail_by_chance(node, exit);
    }

    /// Goes on only if the condition has this truth.
    fn branch_unless_it_is(
        &mut self,
        condition: Node,
        truth: bool,
        otherwise: ir::Block,
        depth: usize,
    ) {
        let inputs = &self.graph[condition].inputs;
        match (self.graph.operator(condition).filter(|_| depth < DEEPEST_CONDITION), truth) {
            (Some(Operator::Not), _) => {
                self.branch_unless_it_is(inputs[0], !truth, otherwise, depth + 1)
            }
            (Some(Operator::Logic(Logic::And)), true)
            | (Some(Operator::Logic(Logic::Or)), false) => {
                inputs.iter().for_each(|&input| {
                    self.branch_unless_it_is(input, truth, otherwise, depth + 1)
                });
            }
            (Some(Operator::Logic(Logic::Or)), true) => {
                let onward = self.new_block();
                self.branch_unless_it_is(inputs[0], false, onward, depth + 1);
                self.branch_unless_it_is(inputs[1], true, otherwise, depth + 1);
                self.ins().jump(onward, &[]);
                self.builder.switch_to_block(onward);
            }
            _ => {
                let condition = self.bare(condition);
                if truth {
                    self.branch_unless(condition, otherwise)
                } else {
                    self.branch_if(condition, otherwise)
                }
            }
        }
    }

    /// In tests, takes now and then an exit after which the interpreter only repeats the work.
    pub(super) fn fail_by_chance(&mut self, node: Node, exit: ir::Block) {
        let may_repeat = |reason: Reason| {
            reason == Reason::Safepoint || (reason.is_wrong_guess() && reason != Reason::Unexplored)
        };
        let is_harmless = self.graph[node].exit.is_some_and(|exit| may_repeat(exit.reason));
        if let Some(rarity) = self.request.options.guard_failure_rarity.filter(|_| is_harmless) {
            let rarity = self.int(rarity.into());
            let fails = self.call_helper(Helper::Chance, &[rarity]);
            self.branch_if(fails, exit);
        }
    }

    pub(super) fn poll(&mut self, node: Node) {
        let (limit, exit) = (self.stack_limit(), self.exit_block(node));
        let is_raised = self.ins().icmp_imm_s(IntCC::SignedLessThan, limit, 0);
        self.branch_if(is_raised, exit);
        self.fail_by_chance(node, exit);
    }

    pub(super) fn check_stack(&mut self, node: Node) {
        let (limit, exit) = (self.stack_limit(), self.exit_block(node));
        let stack = self.ins().get_stack_pointer(I64);
        let has_room = self.ins().icmp(IntCC::UnsignedGreaterThan, stack, limit);
        self.branch_unless(has_room, exit);
    }

    fn stack_limit(&mut self) -> ir::Value {
        if self.request.purpose == Purpose::Rehearsal {
            return self.call_helper(Helper::Step, &[]);
        }
        let address = self.link(Link::StackLimit);
        self.load_at(I64, Address::new(address))
    }

    pub(super) fn catch(&mut self, node: Node, items: usize, floats: usize) {
        let numbers = [self.exits.exits.len(), items, floats].map(|number| self.int(number as i64));
        let exit = self.exit_block(node);
        let version = self.link(Link::Version(self.request.version));
        let has_caught = self.call_helper(Helper::Catch, &[&[version], &numbers[..]].concat());
        self.branch_unless(has_caught, exit);
    }

    /// Fills in the exits' blocks, and gives their descriptions.
    pub(super) fn emit_exits(&mut self) -> Result<(Vec<Exit>, Vec<FrameState>), String> {
        let Exits { exits, states, .. } = std::mem::take(&mut self.exits);
        self.is_cold = true;
        let writers: Vec<_> = states.iter().map(|_| self.join_block(I64)).collect();
        for (index, &(exit, stub)) in exits.iter().enumerate() {
            self.builder.switch_to_block(stub);
            let index = self.int(index as i64);
            self.ins().jump(writers[exit.state].0, &[index.into()]);
        }
        let (report, index) = self.join_block(I64);
        let mut described = Vec::new();
        for (&state, &(writer, index)) in states.iter().zip(&writers) {
            self.builder.switch_to_block(writer);
            described.push(self.write_state(state));
            self.ins().jump(report, &[index.into()]);
        }
        self.builder.switch_to_block(report);
        let version = self.link(Link::Version(self.request.version));
        let status = self.call_helper(Helper::Exit, &[version, index]);
        let types: Vec<_> =
            self.builder.func.signature.returns.iter().map(|it| it.value_type).collect();
        let filler = |of| if of == F64 { self.ins().f64const(0.0) } else { status };
        let results: Vec<_> = types.into_iter().map(filler).collect();
        self.ins().return_(&results);
        let described = described.into_iter().collect::<Option<_>>().ok_or_else(too_many_values)?;
        Ok((exits.into_iter().map(|(exit, _)| exit).collect(), described))
    }

    /// `None` if the scratch memory is too small for it.
    fn write_state(&mut self, state: Node) -> Option<FrameState> {
        let data = &self.graph[state];
        let Instr::State(layout) = &data.instr else { unreachable!("an exit names a state") };
        let mut writer = Writer {
            state: FrameState { layout: layout.clone(), values: Vec::new(), objects: Vec::new() },
            scratch: Address::new(self.link(Link::Scratch(0))),
            origins: HashMap::default(),
            slots: 0,
        };
        writer.state.values =
            data.inputs.iter().map(|&it| self.write_value(it, &mut writer)).collect();
        (writer.slots.max(writer.state.objects.len()) <= Scratch::VALUES).then_some(writer.state)
    }

    fn write_value(&mut self, value: Node, writer: &mut Writer) -> Origin {
        let data = &self.graph[value];
        let identity =
            if let Instr::Virtual { identity, .. } = data.instr { identity } else { value };
        if let Some(&origin) = writer.origins.get(&identity) {
            return origin;
        }
        let origin = match data.instr {
            Instr::Constant(constant) => Origin::Constant(constant),
            Instr::Virtual { allocation, .. } => {
                let contents = data.inputs.iter().map(|&it| self.write_value(it, writer)).collect();
                writer.state.objects.push((allocation, contents));
                Origin::Object((writer.state.objects.len() - 1) as u16)
            }
            _ => {
                let slot = Scratch::FIRST_VALUE + writer.slots;
                writer.slots += 1;
                let address = writer.scratch.slot(slot);
                if self.is_left_to_exits[value] {
                    self.held[value] = Held::Bare(self.pure(Operator::ADD, &data.inputs));
                }
                match data.types.tag() {
                    Some(tag) => {
                        self.store_payload(value, address.plus(Value::PAYLOAD_OFFSET));
                        Origin::Payload { tag, slot: slot as u16 }
                    }
                    None => {
                        self.store_as(Format::Value, value, address);
                        Origin::Tagged { slot: slot as u16 }
                    }
                }
            }
        };
        writer.origins.insert(identity, origin);
        origin
    }
}
