//! Finding a program's faults without letting it do anything.

mod comment;
mod dry_run;
mod reach;
mod rescue;
mod words;

pub(crate) use dry_run::outline;
pub use words::summary;

use std::rc::Rc;

use davit_runtime::host::{Host, Isolated, SourcesOnly};
use davit_runtime::source::Source;
use davit_runtime::{Error, ErrorKind};

use crate::Language;
use crate::diagnostics::Severity;
use dry_run::Mode;

pub struct Finding {
    pub severity: Severity,
    /// The kind of finding, for tools.
    pub code: &'static str,
    /// Its payload belongs to a machine that is gone, so it is always nil.
    pub error: Error,
}

/// The findings in other files as they were met, then those in `source` in its order. Of
/// `host`, only the sources are used.
pub fn check(language: &Language, host: Rc<dyn Host>, source: &Rc<Source>) -> Vec<Finding> {
    let host = Rc::new(SourcesOnly(host));
    let (vm, mut findings) = dry_run::load(language, host, source, Mode::Full);
    findings.extend(words::examine(&vm, source, &findings));
    findings.sort_by_key(|finding| {
        let place = finding.error.location().filter(|it| Rc::ptr_eq(&it.source, source));
        place.map(|it| it.range().start)
    });
    findings
}

/// Whether `text` ends inside a string or a structure, so that more lines should follow.
///
/// The language's own reader decides, in a machine of its own: a reader that runs words
/// as it goes could not take back the first half of an entry.
pub fn is_unfinished(language: &Language, text: &str) -> bool {
    let source = Source::new("entry", text);
    let (_, findings) = dry_run::load(language, Rc::new(Isolated), &source, Mode::Skim);
    let mut faults = findings.iter().map(|it| it.error.kind);
    faults.find(|it| matches!(it, ErrorKind::Syntax | ErrorKind::Unfinished))
        == Some(ErrorKind::Unfinished)
}
