//! Text that is legal, but often not what its author meant. A reader notes it as it goes, and it
//! becomes a hint if the error that it leads to is raised further along its line.

use std::collections::VecDeque;
use std::rc::Rc;

use davit_runtime::source::Span;
use davit_runtime::vm::{Persistence, State};
use davit_runtime::{ErrorKind, Trace, Vm, serializable};

/// A pitfall keeps its source alive, and a program can evaluate text for ever. So older ones are
/// forgotten, and none is noted in a long text that is no file.
const MOST_KEPT: usize = 1024;
const LONGEST_TEXT: usize = 4096;

#[derive(Trace)]
struct Pitfall {
    place: Span,
    leads_to: ErrorKind,
    hint: String,
}

/// Oldest first.
#[derive(Default, Trace)]
pub struct Pitfalls(VecDeque<Pitfall>);

serializable!(Pitfall { place, leads_to, hint });
serializable!(Pitfalls(noted));

impl State for Pitfalls {
    fn persistence(&self) -> Persistence {
        Persistence::Kept
    }
}

pub fn note(vm: &mut Vm, place: &Span, leads_to: ErrorKind, hint: String) {
    if !place.source.is_file() && place.source.text.len() > LONGEST_TEXT {
        return;
    }
    let Pitfalls(noted) = vm.state();
    if noted.len() == MOST_KEPT {
        noted.pop_front();
    }
    noted.push_back(Pitfall { place: place.clone(), leads_to, hint });
}

/// The hint for an error of this kind at `place`.
pub fn leading_to(vm: &mut Vm, kind: ErrorKind, place: &Span) -> Option<String> {
    let Pitfalls(noted) = vm.existing_state()?;
    let explains = |pitfall: &&Pitfall| {
        pitfall.leads_to == kind
            && Rc::ptr_eq(&pitfall.place.source, &place.source)
            && (place.line_start()..=place.range().start).contains(&pitfall.place.range().end)
    };
    noted.iter().find(explains).map(|pitfall| pitfall.hint.clone())
}
