//! Rust closures as words.

use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind};

use davit_runtime::ir::{Body, Flags, Op, Word};
use davit_runtime::value::{List, Object};
use davit_runtime::{Error, Gc, Heap, Primitive, Result, Trace, Tracer, Value, Vm, fixed};

use super::Language;
use crate::value::{copy_in, copy_out};

type Closure = dyn FnMut(&[crate::Value]) -> crate::Result<Vec<crate::Value>>;

/// An embedder's closure, which need not be `Send`.
pub struct Function(pub RefCell<Box<Closure>>);

#[allow(unsafe_code)]
// SAFETY: the embedding API hands out copies of values, so an embedder has no heap pointer to
// capture.
unsafe impl Trace for Function {
    fn trace(&self, _: &mut Tracer) {}
}

#[derive(Trace)]
pub struct HostWord {
    pub name: String,
    #[trace(plain)]
    pub language: Language,
    pub inputs: u8,
    pub outputs: u8,
    pub function: Function,
}

static CALL: Primitive = Primitive::new("(host)", "( inputs host -- outputs )", "Calls Rust.")
    .does(fixed!(call_host))
    .hidden();

/// `(host)`
fn call_host(vm: &mut Vm, inputs: Gc<List>, host: Value) -> Result<Gc<List>> {
    let word = host.downcast::<HostWord>().ok_or_else(|| Error::expected("a host word", host))?;
    word.call(vm, &inputs)
}

static UNPACK: Primitive = Primitive::new("(unpack)", "( outputs n -- x outputs )", "Takes one.")
    .does(fixed!(|_, outputs: Gc<List>, at: i64| -> (Value, Gc<List>) {
        (outputs.get(at as usize).unwrap_or(Value::Nil), outputs)
    }))
    .hidden();

impl HostWord {
    /// The items travel in lists, so that every op has a fixed effect and callers stay native.
    pub fn into_word(self, heap: &Heap) -> Gc<Word> {
        let (name, inputs, outputs) = (self.name.clone(), self.inputs, self.outputs);
        let call = [Op::List(inputs.into()), Op::Lit(heap.object(self)), Op::Prim(&CALL)];
        let unpack = (0..outputs).flat_map(|at| [Op::int(at.into()), Op::Prim(&UNPACK)]);
        heap.word(name, Flags::LIBRARY, Body::of(call.into_iter().chain(unpack).chain([Op::DROP])))
    }

    fn call(&self, vm: &mut Vm, inputs: &List) -> Result<Gc<List>> {
        let (name, inputs) = (&self.name, copy_out(&vm.heap, &inputs.to_vec())?);
        vm.output.flush()?;
        // A panic cannot unwind through native frames.
        let outputs = catch_unwind(AssertUnwindSafe(|| self.function.0.borrow_mut()(&inputs)))
            .map_err(|_| Error::other(format!("`{name}` panicked")))?
            .map_err(|error| Error::other(error.message()))?;
        let (found, promised) = (outputs.len(), usize::from(self.outputs));
        if found != promised {
            let message =
                format!("`{name}` returned {found} values, but its effect says {promised}");
            return Err(Error::other(message));
        }
        Ok(vm.heap.list(&self.language.ordered(copy_in(&vm.heap, self.language, &outputs)?)))
    }
}

impl Object for HostWord {
    fn type_name(&self) -> &'static str {
        "host word"
    }
}
