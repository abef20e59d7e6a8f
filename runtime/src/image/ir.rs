//! Words and their code. Machine code refers to instructions by position, so optimised code is
//! kept as it is, never made again.

use std::rc::Rc;

use super::{Reader, Serialize, Shared, Writer};
use crate::ir::{
    Body, Catches, Cause, Code, Dynamic, Effect, Flags, Inlined, Op, PerStack, Position, Shuffle,
    Site, StackId, Test, Word,
};
use crate::source::{Source, Span};
use crate::{Gc, Result, serializable};

serializable! { enum Op {
    Lit(value), Shuffle(shuffle), Move { from, to }, Pick { from, depth }, Local(slot),
    SetLocal(slot), List(count), Closure(word), Prim(primitive), Call(word), Exec, TailCall(word),
    TailExec, Return, Jump(target), Branch(test, target), Try(catches, target), EndTry,
} }
serializable! { enum StackId { Data, Return, Float } }
serializable! { enum Catches { Error, Payload, ToRethrow, Code } }
serializable!(Position { code, pc });
serializable! { enum Test { False, True, Zero, NonZero } }
serializable!(Body { ops, sites, locals, captures });
serializable!(Site { span, inlined });
serializable!(Inlined { word, site });
serializable!(Source { name, provenance, text, library } reset { doubt });
serializable!(Flags(bits));
serializable!(Effect { inputs, outputs, float_inputs, float_outputs, diverges });

impl<T: Serialize + Default> Serialize for PerStack<T> {
    fn save(&self, out: &mut Writer) {
        self.as_slice().iter().for_each(|item| out.put(item));
    }

    fn restore(from: &mut Reader) -> Result<Self> {
        let mut this = Self::default();
        for stack in StackId::ALL {
            this[stack] = from.take()?;
        }
        Ok(this)
    }
}

impl Serialize for Shuffle {
    fn save(&self, out: &mut Writer) {
        out.put(&(self.stack, self.take()));
        out.bytes(self.order());
    }

    fn restore(from: &mut Reader) -> Result<Self> {
        Ok(Self::new(from.take()?, from.take()?, from.bytes()?))
    }
}

impl Serialize for Span {
    fn save(&self, out: &mut Writer) {
        out.put(&self.source);
        out.put(&(self.range().start, self.range().len()));
    }

    fn restore(from: &mut Reader) -> Result<Self> {
        let (source, start, len): (_, usize, usize) = from.take()?;
        Ok(Self::new(&source, start..start + len))
    }
}

/// The cause is only ever reported, and by tools that an executable lacks.
impl Serialize for Dynamic {
    fn save(&self, out: &mut Writer) {
        out.put(&self.pc);
    }

    fn restore(from: &mut Reader) -> Result<Self> {
        Ok(Self { cause: Cause::Unrecorded, pc: from.take()? })
    }
}

impl Shared for Word {
    fn save_shell(this: Gc<Self>, out: &mut Writer) {
        out.put(&this.name);
    }

    fn restore_shell(from: &mut Reader) -> Result<Gc<Self>> {
        Ok(from.heap.word(from.take::<Rc<str>>()?, Flags::NONE, Body::default()))
    }

    fn save_contents(this: Gc<Self>, out: &mut Writer) {
        if !this.is_anonymous() {
            out.holder = Some(this.name.clone());
        }
        out.put(&*this.body());
        out.put(&(this.flags(), this.primitive.get(), this.code.get()));
        out.put(&this.definition);
        out.put(&this.comment);
    }

    fn restore_contents(this: Gc<Self>, from: &mut Reader) -> Result<()> {
        this.set_body(from.heap, from.take()?);
        this.add_flags(from.take()?);
        this.primitive.set(from.take()?);
        this.code.set(from.take()?);
        this.definition.replace(from.take()?);
        this.comment.replace(from.take()?);
        Ok(())
    }
}

/// Without what was observed, and without versions.
impl Shared for Code {
    fn save_shell(this: Gc<Self>, out: &mut Writer) {
        out.put(&(this.word, this.to_body()));
        out.put(&this.effect);
        out.put(&this.unbalanced_returns);
    }

    fn restore_shell(from: &mut Reader) -> Result<Gc<Self>> {
        let (word, body, effect, unbalanced_returns) = from.take()?;
        Ok(Self::new(from.heap, word, body, effect, unbalanced_returns, Vec::new()))
    }
}
