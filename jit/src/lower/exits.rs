//! Guards, and the side exits that they lead to.
//!
//! An exit restores a *snapshot*: the state at the start of some instruction. All guards
//! share one until something is written to memory, since the interpreter can safely redo
//! whatever came between. That keeps exits few, and compiling fast.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{self, Block, InstBuilder};
use davit_runtime::native::abi::{Helper, SCRATCH_VALUES};
use davit_runtime::native::{Exit, Link, Origin, Reason};

use super::known::Fact;
use super::state::Place;
use super::value::{Form, Val};
use super::{Dead, Lowered, Lowering};

/// A snapshot older than this many instructions keeps too many dead values in registers.
const OLDEST_SNAPSHOT: usize = 48;

struct Snapshot {
    pc: usize,
    stacks: [Vec<Val>; 3],
    locals: Vec<(u32, Val)>,
    /// The exits that restore it.
    blocks: Vec<(Reason, Block)>,
}

/// Where a failed guard goes.
#[derive(Clone, Copy)]
pub enum Miss {
    Exit(Reason),
    /// To another way of doing the same instruction; the flag says whether any guard has.
    Retry(Block, bool),
}

pub struct Exits {
    snapshots: Vec<Snapshot>,
    pub current: Option<usize>,
    pub miss: Miss,
}

impl Default for Exits {
    fn default() -> Self {
        Self { snapshots: Vec::new(), current: None, miss: Miss::Exit(Reason::Guard) }
    }
}

impl Lowering<'_, '_> {
    /// Called before each instruction.
    pub(super) fn ensure_snapshot(&mut self) {
        if self
            .exits
            .current
            .is_none_or(|it| self.exits.snapshots[it].pc + OLDEST_SNAPSHOT < self.pc)
        {
            self.refresh_snapshot();
        }
    }

    /// Exits from here on resume at the current instruction, which must not have changed the state.
    pub(super) fn refresh_snapshot(&mut self) {
        self.snapshot_at(self.pc);
    }

    /// Exits from here on resume at `pc`, with the present state.
    pub(super) fn snapshot_at(&mut self, pc: usize) {
        let locals =
            self.plan.liveness.at(pc).map(|slot| (slot as u32, self.state.get(Place::Local(slot))));
        let snapshot = Snapshot {
            pc,
            stacks: self.state.stacks.clone(),
            locals: locals.collect(),
            blocks: Vec::new(),
        };
        self.exits.current = Some(self.exits.snapshots.len());
        self.exits.snapshots.push(snapshot);
    }

    /// Something was done that the interpreter must not do again.
    pub(super) fn changed_memory(&mut self) {
        self.exits.current = None;
    }

    pub(super) fn exit_block(&mut self, reason: Reason) -> Block {
        let current = self.exits.current.expect("no guard follows a store in the same instruction");
        let known =
            self.exits.snapshots[current].blocks.iter().find(|it| it.0 == reason).map(|it| it.1);
        known.unwrap_or_else(|| {
            let block = self.cold_block();
            self.exits.snapshots[current].blocks.push((reason, block));
            block
        })
    }

    /// Takes a side exit.
    pub(super) fn leave(&mut self, reason: Reason) -> Dead {
        let exit = self.exit_block(reason);
        self.goto(exit, &[]);
        Dead
    }

    /// Takes a side exit unless `condition` is non-zero.
    pub(super) fn leave_unless(&mut self, condition: ir::Value, reason: Reason) {
        let exit = self.exit_block(reason);
        self.branch_unless(condition, exit);
    }

    pub(super) fn branch_unless(&mut self, condition: ir::Value, otherwise: Block) {
        let next = self.new_block();
        self.ins().brif(condition, next, &[], otherwise, &[]);
        self.builder.switch_to_block(next);
    }

    fn miss_block(&mut self) -> Block {
        match &mut self.exits.miss {
            &mut Miss::Exit(reason) => self.exit_block(reason),
            Miss::Retry(block, used) => (*block, *used = true).0,
        }
    }

    /// A guard that always fails.
    pub(super) fn miss(&mut self) -> Dead {
        let block = self.miss_block();
        self.goto(block, &[]);
        Dead
    }

    /// Goes on only if `condition` is non-zero.
    pub(super) fn guard(&mut self, condition: ir::Value) -> Lowered {
        let miss = self.miss_block();
        self.branch_unless(condition, miss);
        Ok(())
    }

    /// Goes on only if `condition` is zero.
    pub(super) fn guard_not(&mut self, condition: ir::Value) -> Lowered {
        let (miss, next) = (self.miss_block(), self.new_block());
        self.ins().brif(condition, miss, &[], next, &[]);
        self.builder.switch_to_block(next);
        Ok(())
    }

    pub(super) fn guard_imm(
        &mut self,
        condition: IntCC,
        payload: ir::Value,
        constant: i64,
    ) -> Lowered {
        let holds = self.ins().icmp_imm_s(condition, payload, constant);
        self.guard(holds)
    }

    /// Goes on only if two integers compare so, which is then known of them.
    pub(super) fn guard_that(&mut self, a: Val, condition: IntCC, b: Val) -> Lowered {
        let is_known_below = condition == IntCC::UnsignedLessThan && a.range.low >= 0 && {
            let fact = Fact::Less(self.term_of(a), self.term_of(b));
            self.state.known.facts.contains(&fact)
        };
        if is_known_below || a.range.decide(condition, b.range) == Some(true) {
            self.check_comparison(a, condition, b);
            return Ok(());
        }
        let holds = self.compare(condition, a, b);
        let payload = self.payload(holds);
        self.guard(payload)?;
        self.assume(holds, true);
        Ok(())
    }

    /// Fills in the exits' blocks, and returns their descriptions.
    pub(super) fn emit_exits(&mut self) -> Result<Vec<Exit>, String> {
        let report = self.cold_block();
        let index = self.builder.append_block_param(report, I64);
        let (mut exits, mut fits) = (Vec::new(), true);
        for snapshot in std::mem::take(&mut self.exits.snapshots) {
            for &(reason, block) in &snapshot.blocks {
                self.builder.switch_to_block(block);
                let mut slots = 0;
                // A walk that will be redone needs its blocks ended, and no more.
                if !self.lessons.is_new {
                    let stacks = snapshot.stacks.each_ref().map(|stack| {
                        stack.iter().map(|&it| self.write_out(it, &mut slots)).collect()
                    });
                    let locals = snapshot
                        .locals
                        .iter()
                        .map(|&(slot, it)| (slot, self.write_out(it, &mut slots)))
                        .collect();
                    exits.push(Exit { pc: snapshot.pc as u32, reason, stacks, locals });
                }
                fits &= slots <= SCRATCH_VALUES;
                let index = self.ins().iconst(I64, exits.len() as i64 - 1);
                self.goto(report, &[index]);
            }
        }
        self.builder.switch_to_block(report);
        let version = self.link(Link::Version(self.plan.version));
        let mut results = vec![self.call_helper(Helper::Exit, &[version, index])];
        for at in 1..self.builder.func.signature.returns.len() {
            let is_float = self.builder.func.signature.returns[at].value_type == F64;
            results.push(if is_float { self.ins().f64const(0.0) } else { results[0] });
        }
        self.ins().return_(&results);
        if fits { Ok(exits) } else { Err(too_many_values()) }
    }

    fn write_out(&mut self, value: Val, slots: &mut usize) -> Origin {
        if let Some(constant) = value.as_constant() {
            return Origin::Constant(constant);
        }
        let slot = self.scratch().slot(*slots);
        *slots += 1;
        match (value.form, value.tag()) {
            (Form::Plain(_) | Form::Flag(_), Some(tag)) => {
                self.store_payload(value, slot);
                Origin::Payload(tag)
            }
            _ => {
                self.store_value(value, slot);
                Origin::Tagged
            }
        }
    }
}

pub fn too_many_values() -> String {
    format!("it holds more than {SCRATCH_VALUES} values at once")
}
