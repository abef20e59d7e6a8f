//! Telling the observer of each name. Names are slices of the source, which gives their spans.

use std::rc::Rc;

use davit_runtime::source::{Source, Span};
use foldhash::{HashMap, HashSet};

use super::Compiler;
use super::scope::{Binding, Local, Place};
use crate::languages::fjs::host;
use crate::observer::{Meaning, tell_definition, tell_reference};

/// What a compiler keeps while the observer follows names.
pub struct Telling {
    source: Rc<Source>,
    /// Where each name starts that has been told. One token can be compiled twice, as in `n += 1`.
    told: HashSet<usize>,
    /// Where each variable of the open functions is first assigned.
    declared: HashMap<Local, Span>,
}

impl Telling {
    pub fn new(source: &Rc<Source>) -> Self {
        Self { source: source.clone(), told: HashSet::default(), declared: HashMap::default() }
    }

    fn span_if_untold(&mut self, name: &str) -> Option<Span> {
        let span = Span::of_slice(&self.source, name)?;
        self.told.insert(span.range().start).then_some(span)
    }
}

impl Compiler<'_, '_> {
    /// `name` is the first assignment of a variable.
    pub fn tell_variable(&mut self, name: &str, place: Place) {
        let Some(telling) = &mut self.telling else { return };
        let Some(span) = telling.span_if_untold(name) else { return };
        let meaning = match place {
            Place::Fixed(_) => Meaning::LateBound,
            Place::Local(local) => {
                telling.declared.insert(local, span.clone());
                Meaning::Local(span.clone())
            }
        };
        tell_definition(self.vm, &span, meaning);
    }

    /// `place` and `binding` are what `name` means unless one of the objects of a `with:` has it.
    pub fn tell_use(&mut self, name: &str, place: Option<Place>, binding: Binding, in_with: bool) {
        let Some(telling) = &mut self.telling else { return };
        let Some(span) = telling.span_if_untold(name) else { return };
        let meaning = match (place, binding) {
            (Some(Place::Local(local)), _) => {
                telling.declared.get(&local).cloned().map_or(Meaning::LateBound, Meaning::Local)
            }
            (_, Binding::Builtin(primitive)) => Meaning::BuiltIn(primitive),
            (_, Binding::Global(cell)) if host::is_unset(cell) && !in_with => Meaning::Unknown,
            _ => Meaning::LateBound,
        };
        tell_reference(self.vm, &span, meaning);
    }
}
