//! The machine: stacks, frames, heap and the world outside.

mod backtrace;
mod context;
mod interpret;
mod linear_memory;
mod memory_limit;
mod paging;
mod safepoint;
mod sources;
mod stack;
mod unwind;

pub use context::{Context, Frame};
pub use interpret::MAX_FRAMES;
pub use linear_memory::LinearMemory;
pub(crate) use memory_limit::address_space;
pub use paging::{Pager, Window};
pub use safepoint::Budget;
pub use stack::Stack;

use std::any::{Any, TypeId};
use std::rc::Rc;
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::heap::{Gc, Heap, Trace};
use crate::host::{Host, Output, System};
use crate::ir::{Code, StackId, Word};
use crate::native::Native;
use crate::primitive::{FromValue, IntoValue};
use crate::signals::Signals;
use crate::value::{List, Value};

/// Makes the code of a word that has none, and of whatever it calls.
pub type Optimizer = fn(&Heap, Gc<Word>) -> Gc<Code>;

/// Something that a language or a library keeps for the life of the machine.
pub trait State: Trace + Any {
    /// What `davit build` does with it. There is no default, so that nothing is lost by oversight.
    fn persistence(&self) -> Persistence;

    /// Delivers the output that it holds back. Called whenever a run ends, however it does.
    fn flush(&mut self) -> Result<()> {
        Ok(())
    }

    /// Clears up after code that an uncaught error, a limit, Ctrl-C or `quit` has cut short.
    fn abandon(&mut self) {}

    /// What lies at addresses outside the linear memory, if this state shows anything there.
    fn pager(&self) -> Option<Pager> {
        None
    }
}

/// What becomes of a [`State`] when a loaded program is saved as an image.
pub enum Persistence {
    /// The built program goes on with it. The catalogue needs its [`Kind`](crate::image::Kind).
    Kept,
    /// It holds nothing that the program has set: it is a cache, or belongs to this process.
    Transient,
    /// The build fails, and names this, which reads like "an open file".
    Refused(&'static str),
}

/// Native code holds the addresses of its fields, so it stays in its box.
#[repr(C)]
pub struct Vm {
    pub stack: Stack,
    pub returns: Stack,
    pub floats: Stack,
    /// Variables that code names by number. It never shrinks, and it is never packed.
    pub globals: Gc<List>,
    /// The function table: quotations that code names by number. It is never packed either.
    pub functions: Gc<List>,
    pub linear_memory: LinearMemory,
    pub native: Native,
    /// Innermost last. Only a control primitive may touch these or the locals.
    pub frames: Vec<Frame>,
    /// The locals of every frame, end to end.
    pub locals: Vec<Value>,
    /// What the running task has selected; a task switch carries it along.
    pub selection: Value,
    pub output: Output,
    pub errors: Output,
    /// The program's own arguments.
    pub arguments: Vec<String>,
    pub signals: Arc<Signals>,
    pub optimizer: Optimizer,
    /// Words an error that does not end the run, for [`Self::report`].
    pub render: fn(&Error) -> String,
    /// All that the program can reach outside the machine.
    pub host: Rc<dyn Host>,
    budget: Option<Budget>,
    /// What the heap had handed out since its last collection when the budget was set.
    unbudgeted: usize,
    /// How much of the frames and their locals the heap knows of.
    charged_frame_bytes: usize,
    pub(crate) held_error: Option<Error>,
    pub(crate) states: Vec<HeldState>,
    /// Last, so that it outlives everything that points into it.
    pub heap: Rc<Heap>,
}

/// Words look their state up on every call, so its type is kept where no call is needed to ask.
#[derive(Trace)]
pub(crate) struct HeldState {
    #[trace(plain)]
    type_id: TypeId,
    pub state: Box<dyn State>,
}

impl HeldState {
    pub fn new(state: Box<dyn State>) -> Self {
        Self { type_id: (state.as_ref() as &dyn Any).type_id(), state }
    }

    #[inline]
    fn downcast<T: State>(&mut self) -> Option<&mut T> {
        (self.state.as_mut() as &mut dyn Any).downcast_mut()
    }
}

impl Vm {
    /// A machine whose host is the [`System`].
    pub fn new(optimizer: Optimizer) -> Box<Self> {
        Self::with_host(optimizer, Rc::new(System))
    }

    pub fn with_host(optimizer: Optimizer, host: Rc<dyn Host>) -> Box<Self> {
        let signals = Arc::new(Signals::default());
        let heap = Heap::new(signals.clone(), memory_limit::default_memory_limit());
        // Each table starts with one item that no packed list could hold.
        let table = || heap.list(&[Value::Nil]);
        Box::new(Self {
            stack: Stack::new(StackId::Data, heap.clone()),
            returns: Stack::new(StackId::Return, heap.clone()),
            floats: Stack::new(StackId::Float, heap.clone()),
            globals: table(),
            functions: table(),
            linear_memory: LinearMemory::default(),
            native: Native::default(),
            frames: Vec::new(),
            locals: Vec::new(),
            selection: Value::Nil,
            output: host.output(),
            errors: host.errors(),
            arguments: Vec::new(),
            signals,
            optimizer,
            render: |error| format!("error: {}\n", error.message),
            host,
            budget: None,
            unbudgeted: 0,
            charged_frame_bytes: 0,
            held_error: None,
            states: Vec::new(),
            heap,
        })
    }

    #[inline]
    pub fn stack_of(&self, id: StackId) -> &Stack {
        match id {
            StackId::Data => &self.stack,
            StackId::Return => &self.returns,
            StackId::Float => &self.floats,
        }
    }

    #[inline]
    pub fn stack_mut(&mut self, id: StackId) -> &mut Stack {
        match id {
            StackId::Data => &mut self.stack,
            StackId::Return => &mut self.returns,
            StackId::Float => &mut self.floats,
        }
    }

    #[inline]
    pub fn push<T: IntoValue>(&mut self, item: T) -> Result<()> {
        self.stack_mut(T::SLOT.stack).push(item.into_value())
    }

    #[inline]
    pub fn pop<T: FromValue>(&mut self) -> Result<T> {
        T::from_value(self.stack_mut(T::STACK).pop()?)
    }

    /// A new string, as a value.
    #[inline]
    pub fn text(&self, text: &str) -> Value {
        Value::Text(self.heap.text(text))
    }

    /// The word's optimised code, which is made on first use.
    #[inline]
    pub fn code_of(&self, word: Gc<Word>) -> Gc<Code> {
        word.code.get().unwrap_or_else(|| (self.optimizer)(&self.heap, word))
    }

    /// The machine's one `T`, which is made on first use.
    pub fn state<T: State + Default>(&mut self) -> &mut T {
        let position = self.position_of_state::<T>().unwrap_or_else(|| {
            self.states.push(HeldState::new(Box::new(T::default())));
            self.states.len() - 1
        });
        self.states[position].downcast().expect("it was found by its type")
    }

    pub fn existing_state<T: State>(&mut self) -> Option<&mut T> {
        let position = self.position_of_state::<T>()?;
        self.states[position].downcast()
    }

    #[inline]
    fn position_of_state<T: State>(&self) -> Option<usize> {
        self.states.iter().position(|held| held.type_id == TypeId::of::<T>())
    }

    /// Writes to standard error, after whatever was printed before.
    pub fn warn(&mut self, text: &str) -> Result<()> {
        self.output.flush()?;
        self.errors.write(text)
    }

    /// Shows an error on standard error, and goes on.
    pub fn report(&mut self, error: &Error) -> Result<()> {
        self.warn(&(self.render)(error))
    }

    #[cold]
    pub(crate) fn hold_error(&mut self, error: Error) {
        self.held_error = Some(error);
    }

    /// The error of the primitive that has just returned false.
    #[cold]
    pub(crate) fn take_error(&mut self) -> Error {
        self.held_error.take().unwrap_or_else(|| Error::other("a primitive failed"))
    }
}
