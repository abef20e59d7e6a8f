//! The engine that Rust programs embed.

mod host;
mod limits;

pub use limits::Interrupter;

use std::cell::RefCell;
use std::rc::Rc;
use std::time::Duration;
use std::{fmt, io};

use davit_frontend::optimize::optimize;
use davit_runtime::host::{Output, Sandbox};
use davit_runtime::source::{Source, unify_line_ends};
use davit_runtime::{self as runtime, Vm};

use crate::value::{copy_in, copy_out};
use crate::{Error, Language, Result, Value};

/// What messages call the text that was evaluated.
const SOURCE: &str = "<source>";

/// One language with its own words, heap and machine code, all freed when it is dropped.
///
/// An engine stays on the thread that made it. Each run starts on an empty stack and returns
/// what it leaves, deepest first. Definitions last, and an error loses none of them.
pub struct Engine {
    vm: Box<Vm>,
    language: Language,
    timeout: Option<Duration>,
    captured: Captured,
}

impl Engine {
    /// An engine that prints to standard output, and may do whatever the process may.
    pub fn new(language: Language) -> Self {
        let mut vm = Vm::new(optimize);
        davit_jit::attach(
            &mut vm,
            davit_jit::Options { in_background: true, ..Default::default() },
        );
        Self { vm, language, timeout: None, captured: Captured::default() }
    }

    /// Runs source text.
    ///
    /// ```
    /// # let mut engine = davit::Engine::new(davit::Language::Davit);
    /// assert_eq!(engine.eval("6 7 * 'done'")?, [42.into(), "done".into()]);
    /// # Ok::<(), davit::Error>(())
    /// ```
    pub fn eval(&mut self, source: &str) -> Result<Vec<Value>> {
        let reader = self.language.reader();
        let source = unify_line_ends(source.strip_prefix('\u{FEFF}').unwrap_or(source).into());
        self.run(|vm| reader.run_entry(vm, Source::inline(SOURCE, source)))
    }

    /// Calls a word with `arguments` on the stack, deepest first.
    ///
    /// ```
    /// # let mut engine = davit::Engine::new(davit::Language::Davit);
    /// engine.eval(": area * ;")?;
    /// assert_eq!(engine.call("area", &[3.into(), 4.into()])?, [12.into()]);
    /// # Ok::<(), davit::Error>(())
    /// ```
    pub fn call(&mut self, word: &str, arguments: &[Value]) -> Result<Vec<Value>> {
        let (language, reader) = (self.language, self.language.reader());
        self.run(|vm| {
            reader.run_word(vm, |vm| {
                let (floats, others): (Vec<_>, Vec<_>) = arguments
                    .iter()
                    .partition(|it| language == Language::Forth && matches!(it, Value::Float(_)));
                vm.floats.extend(copy_in(&vm.heap, Language::Davit, floats)?)?;
                vm.stack.extend(language.ordered(copy_in(&vm.heap, language, others)?))?;
                match (reader.find)(vm, word)? {
                    Some(_) if language.binds_late() => {
                        (reader.load)(vm, Source::inline(SOURCE, word))
                    }
                    found => found.ok_or_else(|| runtime::Error::unknown_word(word)),
                }
            })
        })
    }

    /// Defines a word that takes `inputs` items, gives them to `function` deepest first, and
    /// leaves the `outputs` items that it returns. Its callers are compiled as usual.
    ///
    /// An error, a panic or another number of results is an error in the program.
    ///
    /// ```
    /// use davit::{Error, Value};
    /// # let mut engine = davit::Engine::new(davit::Language::Davit);
    /// engine.register("shout", 1, 1, |inputs| match inputs {
    ///     [Value::String(text)] => Ok(vec![text.to_uppercase().into()]),
    ///     _ => Err(Error::new("`shout` needs a string")),
    /// });
    /// assert_eq!(engine.eval("'hey' shout")?, ["HEY".into()]);
    /// # Ok::<(), davit::Error>(())
    /// ```
    pub fn register(
        &mut self,
        name: &str,
        inputs: u8,
        outputs: u8,
        function: impl FnMut(&[Value]) -> Result<Vec<Value>> + 'static,
    ) {
        let (language, function) =
            (self.language, host::Function(RefCell::new(Box::new(function))));
        let host = host::HostWord { name: name.into(), language, inputs, outputs, function };
        let word = host.into_word(&self.vm.heap);
        (language.reader().define)(&mut self.vm, word);
    }

    /// From now on, keeps what programs print, to standard error too, for [`Self::take_output`].
    /// What is kept counts against the memory limit separately from the heap.
    pub fn capture_output(&mut self) {
        self.captured.0.borrow_mut().1 = self.vm.heap.limit();
        self.vm.output = Output::to(self.captured.clone());
        self.vm.errors = Output::to(self.captured.clone());
    }

    /// What has been captured since the last call. U+FFFD stands for what is not UTF-8.
    pub fn take_output(&mut self) -> String {
        String::from_utf8_lossy(&self.take_output_bytes()).into()
    }

    /// Like [`Self::take_output`], for a program that prints binary data.
    pub fn take_output_bytes(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.captured.0.borrow_mut().0)
    }

    /// Limits the time of each later run. `None` lifts the limit.
    pub fn set_timeout(&mut self, limit: Option<Duration>) {
        self.timeout = limit;
    }

    /// Limits the program's data to about this many bytes.
    pub fn set_memory_limit(&mut self, bytes: usize) {
        self.vm.limit_memory(bytes);
        self.captured.0.borrow_mut().1 = bytes;
    }

    /// Denies files, standard input, the network, the environment and calls to C, for good.
    pub fn sandbox(&mut self) {
        self.vm.host = Rc::new(Sandbox { outer: self.vm.host.clone(), has_input: false });
    }

    /// A handle that stops this engine's runs from another thread.
    pub fn interrupter(&self) -> Interrupter {
        Interrupter(self.vm.signals.clone())
    }

    fn run(&mut self, work: impl FnOnce(&mut Vm) -> runtime::Result<()>) -> Result<Vec<Value>> {
        let vm = &mut *self.vm;
        vm.native.renew_budget();
        let outcome = match self.timeout {
            Some(limit) => limits::within(&vm.signals.clone(), limit, || work(vm)),
            None => work(vm),
        };
        let left = self.language.ordered([vm.stack.split_off(0), vm.floats.split_off(0)].concat());
        let results = outcome.and_then(|()| copy_out(&vm.heap, &left));
        vm.recover_memory(results.as_ref().err());
        results.map_err(Error::of)
    }
}

impl fmt::Debug for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Engine").field("language", &self.language).finish_non_exhaustive()
    }
}

/// The captured bytes, and the most there may be.
#[derive(Clone, Default)]
struct Captured(Rc<RefCell<(Vec<u8>, usize)>>);

impl io::Write for Captured {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let (kept, most) = &mut *self.0.borrow_mut();
        if kept.len() + bytes.len() > *most {
            return Err(io::ErrorKind::OutOfMemory.into());
        }
        kept.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
