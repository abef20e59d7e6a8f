//! Running a source with a look at the machine after each of its words.
//!
//! Both a reader that runs words as it goes and code compiled from the source say when they
//! reach a word. The word before it is then done.

use std::rc::Rc;
use std::sync::Arc;

use davit_runtime::ir::{Body, Op, Word};
use davit_runtime::source::{Source, Span};
use davit_runtime::vm::{Persistence, State};
use davit_runtime::{Gc, Primitive, Result, Trace, Vm};

use crate::observer::{self, Observer};

/// Is given the text of the word that has just run.
pub type AfterStep = Arc<dyn Fn(&mut Vm, &str) -> Result<()> + Send + Sync>;

#[derive(Default, Trace)]
struct Stepper {
    watched: Option<(Rc<Source>, AfterStep)>,
    /// The word that is running, and whether it may take the tokens after it.
    current: Option<(Span, bool)>,
}

impl State for Stepper {
    fn persistence(&self) -> Persistence {
        Persistence::Transient
    }
}

static REACH: Primitive = Primitive::new("(reach)", "( start end -- )", "Starts a step.")
    .on_stack(|vm| {
        let (end, start) = (vm.pop::<i64>()?, vm.pop::<i64>()?);
        let Some((source, _)) = vm.state::<Stepper>().watched.clone() else { return Ok(()) };
        advance(vm, Some((Span::new(&source, start as usize..end as usize), false)))
    })
    .hidden();

/// Watches `source` for as long as `run` takes.
pub fn through(
    vm: &mut Vm,
    source: Rc<Source>,
    after_step: AfterStep,
    run: impl FnOnce(&mut Vm) -> Result<()>,
) -> Result<()> {
    vm.state::<Stepper>().watched = Some((source, after_step));
    observer::attach(vm, &Follower);
    let outcome = run(vm).and_then(|()| advance(vm, None));
    observer::detach(vm);
    *vm.state() = Stepper::default();
    outcome
}

struct Follower;

impl Observer for Follower {
    fn will_run(&self, vm: &mut Vm, word: Gc<Word>) -> Result<Gc<Word>> {
        instrument(vm, word);
        Ok(word)
    }

    fn follows_tokens(&self) -> bool {
        true
    }

    fn reached(&self, vm: &mut Vm, token: &Span) -> Result<()> {
        if is_watched(vm, token) { advance(vm, Some((token.clone(), true))) } else { Ok(()) }
    }
}

/// Makes top-level code that is about to run say which word it has reached.
fn instrument(vm: &mut Vm, word: Gc<Word>) {
    if &*word.name != Word::TOP_LEVEL {
        return;
    }
    let old = word.body();
    let mut new = Body { locals: old.locals, captures: old.captures, ..Body::default() };
    let (mut moved, mut last) = (Vec::new(), None);
    for (&op, site) in old.ops.iter().zip(&old.sites) {
        moved.push(new.ops.len() as u32);
        let starts = |it: &&Span| last != Some(*it) && !matches!(op, Op::Return);
        if let Some(span) = site.span.as_ref().filter(starts).filter(|it| is_watched(vm, it)) {
            let [start, end] = [span.range().start, span.range().end].map(|it| Op::int(it as i64));
            [start, end, Op::Prim(&REACH)].into_iter().for_each(|op| new.push(op, site.clone()));
            last = Some(span);
        }
        new.push(op, site.clone());
    }
    new.ops.iter_mut().filter_map(Op::target_mut).for_each(|it| *it = moved[*it as usize]);
    word.set_body(&vm.heap, new);
}

fn is_watched(vm: &mut Vm, span: &Span) -> bool {
    let watched = vm.existing_state::<Stepper>().and_then(|it| it.watched.as_ref());
    watched.is_some_and(|(source, _)| Rc::ptr_eq(source, &span.source))
}

fn advance(vm: &mut Vm, next: Option<(Span, bool)>) -> Result<()> {
    let stepper = vm.state::<Stepper>();
    let start = next.as_ref().map(|(span, _)| span.range().start);
    let (done, watched) = (std::mem::replace(&mut stepper.current, next), stepper.watched.clone());
    let (Some((span, takes_more)), Some((source, after_step))) = (done, watched) else {
        return Ok(());
    };
    let end = if takes_more { start.unwrap_or(source.text.len()) } else { span.range().end };
    match source.text.get(span.range().start..end).unwrap_or_default().trim() {
        "" => Ok(()),
        text => after_step(vm, text),
    }
}
