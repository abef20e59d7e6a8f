//! Running a source inside the test's own process, which is quick enough for fuzzing.

use std::cell::RefCell;
use std::io::{self, Write};
use std::rc::Rc;
use std::sync::Arc;

use davit_frontend::{Language, optimize};
use davit_jit::{Options, ProofChecks};
use davit_runtime::host::{Output, Sandbox};
use davit_runtime::source::Source;
use davit_runtime::{ErrorKind, Vm};

#[derive(Clone, Default)]
pub struct Captured(Rc<RefCell<Vec<u8>>>);

impl Captured {
    /// What was written since the last call.
    pub fn take(&self) -> String {
        String::from_utf8_lossy(&self.0.take()).into()
    }
}

impl Write for Captured {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.borrow_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// What a source printed in the sandbox, and the error that ended it. `name` picks the language.
pub fn run(name: &str, text: &str, compiled: bool) -> (String, Option<ErrorKind>) {
    let (mut vm, captured) = (Vm::new(optimize::optimize), Captured::default());
    let checks = Arc::new(ProofChecks::default());
    if compiled {
        davit_jit::attach(
            &mut vm,
            Options { proof_checks: Some(checks.clone()), ..Options::default() },
        );
        vm.native.eager = true;
    }
    vm.host = Rc::new(Sandbox { outer: vm.host.clone(), has_input: true });
    [vm.output, vm.errors] = [0; 2].map(|_| Output::to(captured.clone()));
    let language = Language::of_file(name.as_ref()).expect("the ending is known");
    let error = language.run(&mut vm, Source::new(name, text)).err();
    assert_eq!(checks.take_failure(), None, "{text}");
    assert!(error.as_ref().is_none_or(|it| it.kind != ErrorKind::Internal), "{text}");
    (captured.take(), error.map(|it| it.kind))
}
