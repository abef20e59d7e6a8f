//! Running one program in two ways, and comparing what it did.

use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use davit_frontend::{Language, optimize};
use davit_jit::{Options, Pass, ProofChecks};
use davit_runtime::error::Step;
use davit_runtime::host::Output;
use davit_runtime::native::Tier;
use davit_runtime::signals::Request;
use davit_runtime::source::Source;
use davit_runtime::vm::Budget;
use davit_runtime::{Error, ErrorKind, Vm};

use super::program::{Entry, Program, Role};
use crate::command::PATIENCE;
use crate::inside::Captured;

/// Enough polls for an endless loop to be compiled with its types known.
const WARM_UP_STEPS: u64 = 500;
const DEADLINE: Duration = Duration::from_micros(200);
/// It also sets the size of Forth's memory, through which a loop may walk to the end.
const MEMORY_LIMIT: usize = 16 << 20;
const GUARD_FAILURE_RARITY: u32 = 40;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Way {
    /// The reference, with which the others must agree.
    Interpreted,
    /// Interpreted, with no inlining.
    AsWritten,
    /// By the usual policy.
    Compiled,
    /// Compiled at every chance, so that short runs reach loop entries and recompilation.
    Eager,
    /// Likewise, and garbage is collected at every chance, as with `DAVIT_GC_STRESS`.
    Stressed,
    /// Eager, with some passes switched off, which this number picks.
    WithoutSomePasses(u64),
    /// Guards also fail by chance, so that their frame states are used.
    WithFailingGuards { is_eager: bool },
}

pub enum Failure {
    /// The fault is the grammar's.
    Malformed(String),
    /// A disagreement, a false proof or a panic.
    Wrong(String),
}

/// What the programs have exercised, to show that the test is not an empty one.
#[derive(Debug, Default)]
pub struct Tally {
    pub runs: usize,
    pub failed_runs: usize,
    pub loops_stopped: usize,
    pub native_words: usize,
    pub failed_guards: u64,
    pub proof_checks: usize,
}

/// What one entry did.
#[derive(Debug, PartialEq)]
struct Record {
    printed: String,
    error: Option<(ErrorKind, String)>,
    backtrace: Vec<String>,
    stacks: String,
}

impl Record {
    fn is_out_of_memory(&self) -> bool {
        matches!(self.error, Some((ErrorKind::Memory, _)))
    }

    fn agrees_with(&self, reference: &Self, way: Way) -> bool {
        // Inlining moves frames and removes closures, which shows only in what an error leaves.
        if way == Way::AsWritten && reference.error.is_some() {
            return self.printed == reference.printed && self.error == reference.error;
        }
        self == reference
    }
}

/// Checks that `program` does the same in `way` as when it is interpreted.
pub fn compare(
    language: &'static Language,
    program: &Program,
    way: Way,
    tally: &mut Tally,
) -> Result<(), Failure> {
    let attempt = AssertUnwindSafe(|| compare_entries(language, program, way, tally));
    panic::catch_unwind(attempt).unwrap_or_else(|_| Err(Failure::Wrong("it panicked".into())))
}

fn compare_entries(
    language: &'static Language,
    program: &Program,
    way: Way,
    tally: &mut Tally,
) -> Result<(), Failure> {
    // The machine under test comes first, so that Forth's memory lies where it usually does.
    let mut subject = Machine::new(language, way);
    let mut reference = Machine::new(language, Way::Interpreted);
    for entry in &program.entries {
        let text = entry.tree.to_string();
        if entry.role != Role::Setup {
            subject.start_compiling();
        }
        if entry.role == Role::Endless {
            tally.loops_stopped += usize::from(subject.stop_endless_run(entry)?);
        } else {
            let (found, wanted) = (subject.run(&text), reference.run(&text));
            check_well_formed(&wanted)?;
            // Where the limit strikes depends on when garbage is collected, so the states differ.
            if found.is_out_of_memory() && wanted.is_out_of_memory() {
                break;
            }
            if !found.agrees_with(&wanted, way) {
                let message = format!("at: {text}\nwanted {wanted:?}\nfound  {found:?}");
                return Err(Failure::Wrong(message));
            }
            if entry.role == Role::Run {
                tally.runs += 1;
                tally.failed_runs += usize::from(wanted.error.is_some());
            }
        }
        if let Some(false_proof) = subject.proof_checks.take_failure() {
            return Err(Failure::Wrong(false_proof));
        }
    }
    subject.add_to(tally);
    Ok(())
}

fn check_well_formed(record: &Record) -> Result<(), Failure> {
    match &record.error {
        Some((ErrorKind::Syntax | ErrorKind::UnknownWord | ErrorKind::Unfinished, message)) => {
            Err(Failure::Malformed(message.clone()))
        }
        Some((ErrorKind::Internal, message)) => Err(Failure::Wrong(message.clone())),
        _ => Ok(()),
    }
}

struct Machine {
    vm: Box<Vm>,
    language: &'static Language,
    way: Way,
    is_compiling: bool,
    output: Captured,
    proof_checks: Arc<ProofChecks>,
}

impl Machine {
    fn new(language: &'static Language, way: Way) -> Self {
        let mut vm = Vm::new(match way {
            Way::AsWritten => optimize::analyse_only,
            _ => optimize::optimize,
        });
        vm.heap.set_limit(MEMORY_LIMIT);
        let output = Captured::default();
        vm.output = Output::to(output.clone());
        Self { vm, language, way, is_compiling: false, output, proof_checks: Arc::default() }
    }

    fn start_compiling(&mut self) {
        if self.is_compiling || matches!(self.way, Way::Interpreted | Way::AsWritten) {
            return;
        }
        self.is_compiling = true;
        let mut options =
            Options { proof_checks: Some(self.proof_checks.clone()), ..Options::default() };
        match self.way {
            Way::WithoutSomePasses(seed) => {
                let mut random = fastrand::Rng::with_seed(seed);
                options.skipped_passes = Pass::all().filter(|_| random.u8(..4) == 0).collect();
            }
            Way::WithFailingGuards { .. } => {
                options.guard_failure_rarity = Some(GUARD_FAILURE_RARITY)
            }
            _ => {}
        }
        davit_jit::attach(&mut self.vm, options);
        self.vm.native.keep_stats();
        self.vm.native.eager =
            !matches!(self.way, Way::Compiled | Way::WithFailingGuards { is_eager: false });
        if self.way == Way::Stressed {
            self.vm.heap.stress(0);
        }
    }

    fn run(&mut self, text: &str) -> Record {
        let error = self.language.run(&mut self.vm, Source::new("generated", text)).err();
        let (data, floats) = (self.vm.stack.split_off(0), self.vm.floats.split_off(0));
        Record {
            printed: self.output.take(),
            backtrace: error.as_ref().map(describe_backtrace).unwrap_or_default(),
            error: error.map(|error| (error.kind, error.message.clone())),
            stacks: format!("{data:?} {floats:?}"),
        }
    }

    /// Runs what may be an endless loop, and says whether it had to be stopped. If it cannot be,
    /// this never returns.
    ///
    /// The first run has a budget of steps, which makes every poll leave native code, and so ends
    /// alike on any computer. The second runs freely in the compiled code until a deadline.
    fn stop_endless_run(&mut self, entry: &Entry) -> Result<bool, Failure> {
        let (definitions, call) = entry.definitions_and_call();
        check_well_formed(&self.run(&definitions))?;
        let far_off = Instant::now() + PATIENCE;
        self.vm.set_budget(Budget { steps: WARM_UP_STEPS, deadline: far_off });
        let warm_up = self.run(&call);
        check_well_formed(&warm_up)?;
        if !matches!(warm_up.error, Some((ErrorKind::Timeout, _))) {
            return Ok(false);
        }
        self.vm.set_budget(Budget { steps: u64::MAX, deadline: far_off });
        self.vm.signals.take(Request::Count);
        let signals = self.vm.signals.clone();
        let timer = thread::spawn(move || {
            thread::sleep(DEADLINE);
            signals.raise(Request::Timeout);
        });
        let timed = self.run(&call);
        timer.join().expect("the timer does not panic");
        Ok(matches!(timed.error, Some((ErrorKind::Timeout, _))))
    }

    fn add_to(&self, tally: &mut Tally) {
        tally.proof_checks += self.proof_checks.count();
        for word in self.vm.stats() {
            tally.native_words += usize::from(matches!(word.tier, Tier::Native));
            let guards = word.exits.iter().filter(|&&(reason, _)| reason.is_wrong_guess());
            tally.failed_guards += guards.map(|(_, count)| count).sum::<u64>();
        }
    }
}

fn describe_backtrace(error: &Error) -> Vec<String> {
    let describe = |step: &Step| match step {
        Step::Call { word, span } => format!("{word} {:?}", span.range()),
        Step::Gap => "...".into(),
    };
    error.backtrace.iter().map(describe).collect()
}
