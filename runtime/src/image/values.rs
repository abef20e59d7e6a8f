//! Values, and the heap objects behind them.

use std::any::Any;

use num_bigint::BigInt;

use super::{Reader, Restorer, Shared, Writer};
use crate::error::{Details, Step};
use crate::ir::Word;
use crate::value::{Closure, Handle, List, Map, Packing, Range, Shape, Text, TypeSet, Variable};
use crate::{Error, ErrorKind, Gc, Result, Value, serializable};

serializable! { enum Value {
    Int(it), Float(it), Bool(it), Nil, Undefined, Hole, Unsigned(it), Big(it), Text(it), Symbol(it),
    List(it), Map(it), Range(it), Quot(it), Ref(it), Object(it),
} }
serializable! { enum Packing { Ints, Floats, Bools, Mixed } }
serializable!(TypeSet(members));

serializable! { enum ErrorKind {
    Underflow(stack), Overflow(stack), TooDeep, Type, Index, DivisionByZero, Range, Address,
    UnknownWord, Syntax, Unfinished, Io, Denied, Thrown, Other, Exit(status), Interrupt, Timeout,
    Memory, Internal,
} }
serializable! { enum Step { Call { word, span }, Gap } }
serializable!(Details {
    kind,
    message,
    subject,
    payload,
    span,
    operands,
    hints,
    backtrace,
    unwound,
    lacks_message
});

impl super::Serialize for Error {
    fn save(&self, out: &mut Writer) {
        out.put(&**self);
    }

    fn restore(from: &mut Reader) -> Result<Self> {
        let mut error = Self::other("");
        *error = from.take()?;
        Ok(error)
    }
}

impl Shared for BigInt {
    fn save_shell(this: Gc<Self>, out: &mut Writer) {
        out.bytes(&this.to_signed_bytes_le());
    }

    fn restore_shell(from: &mut Reader) -> Result<Gc<Self>> {
        Ok(from.heap.alloc(Self::from_signed_bytes_le(from.bytes()?)))
    }
}

impl Shared for Text {
    fn save_shell(this: Gc<Self>, out: &mut Writer) {
        out.put(&out.heap.is_shared(this));
        out.bytes(this.as_bytes());
    }

    fn restore_shell(from: &mut Reader) -> Result<Gc<Self>> {
        let (is_shared, text) = (from.take()?, from.str()?);
        Ok(if is_shared { from.heap.shared_text(text) } else { from.heap.text(text) })
    }
}

impl Shared for Range {
    fn save_shell(this: Gc<Self>, out: &mut Writer) {
        out.put(&(this.start, this.end, this.step));
    }

    fn restore_shell(from: &mut Reader) -> Result<Gc<Self>> {
        from.heap.range(from.take()?, from.take()?, from.take()?)
    }
}

impl Shared for Variable {
    fn save_shell(_: Gc<Self>, _: &mut Writer) {}

    fn restore_shell(from: &mut Reader) -> Result<Gc<Self>> {
        Ok(from.heap.variable(Value::Nil))
    }

    fn save_contents(this: Gc<Self>, out: &mut Writer) {
        out.put(&this.get());
    }

    fn restore_contents(this: Gc<Self>, from: &mut Reader) -> Result<()> {
        from.take().map(|value| this.set(from.heap, value))
    }
}

/// A list keeps its packing, on which machine code may rely.
impl Shared for List {
    fn save_shell(this: Gc<Self>, out: &mut Writer) {
        out.put(&(this.len(), this.packing()));
    }

    fn restore_shell(from: &mut Reader) -> Result<Gc<Self>> {
        let (len, packing): (usize, Packing) = from.take()?;
        let filler = match packing {
            Packing::Ints => Value::Int(0),
            Packing::Floats => Value::Float(0.0),
            Packing::Bools => Value::Bool(false),
            Packing::Mixed => Value::Nil,
        };
        from.heap.filled_list(len, filler)
    }

    fn save_contents(this: Gc<Self>, out: &mut Writer) {
        // Big arrays tend to be made at load time and filled later, so runs are common.
        for run in this.to_vec().chunk_by(|a, b| a.is(*b)) {
            out.put(&(run.len(), run[0]));
        }
    }

    fn restore_contents(this: Gc<Self>, from: &mut Reader) -> Result<()> {
        let mut filled = 0;
        while filled < this.len() {
            let (count, item): (usize, Value) = from.take()?;
            if this.get(filled).is_none_or(|filler| !filler.is(item)) {
                (filled..filled + count).try_for_each(|at| this.set(from.heap, at, item))?;
            }
            filled += count;
        }
        Ok(())
    }
}

impl Shared for Shape {
    fn save_shell(this: Gc<Self>, out: &mut Writer) {
        out.put(&this.inline_slots());
        out.sequence(this.keys().iter());
    }

    fn restore_shell(from: &mut Reader) -> Result<Gc<Self>> {
        let (inline_slots, keys): (usize, Vec<Value>) = from.take()?;
        Ok(from.heap.shape_like(inline_slots, &keys))
    }
}

/// A record keeps its shape, on which machine code may rely. The keys of a table may still be
/// shells, so it gets its index only when all is read.
impl Shared for Map {
    fn save_shell(this: Gc<Self>, out: &mut Writer) {
        out.put(&this.shape());
    }

    fn restore_shell(from: &mut Reader) -> Result<Gc<Self>> {
        let Some(shape) = from.take()? else {
            let map = from.heap.map();
            return map.adopt(from.heap, Vec::new()).map(|()| map);
        };
        Ok(from.heap.record(shape, &[]))
    }

    fn save_contents(this: Gc<Self>, out: &mut Writer) {
        match this.shape() {
            Some(_) => this.fields().for_each(|field| out.put(field)),
            None => out.put(&Vec::from_iter(this.iter())),
        }
    }

    fn restore_contents(this: Gc<Self>, from: &mut Reader) -> Result<()> {
        match this.shape() {
            Some(_) => this.fields().try_for_each(|field| from.take().map(|it| field.set(it))),
            None => this.adopt(from.heap, from.take()?),
        }
    }
}

impl Shared for Closure {
    fn save_shell(this: Gc<Self>, out: &mut Writer) {
        let is_token = this.word.existing_token().is_some_and(|token| token.is(this));
        out.put(&(this.word, is_token, this.captures().len()));
    }

    fn restore_shell(from: &mut Reader) -> Result<Gc<Self>> {
        Ok(match from.take::<(Gc<Word>, bool, usize)>()? {
            (word, true, _) => word.token(from.heap),
            (word, false, captures) => from.heap.closure(word, &vec![Value::Nil; captures]),
        })
    }

    fn save_contents(this: Gc<Self>, out: &mut Writer) {
        this.captures().iter().for_each(|capture| out.put(capture));
    }

    #[allow(unsafe_code)]
    fn restore_contents(this: Gc<Self>, from: &mut Reader) -> Result<()> {
        for index in 0..this.captures().len() {
            let capture = from.take()?;
            // SAFETY: a closure with captures is a shell that this reader has made.
            unsafe { this.set_capture(index, capture) };
        }
        Ok(())
    }
}

impl Shared for Handle {
    fn save_shell(_: Gc<Self>, _: &mut Writer) {}

    fn restore_shell(from: &mut Reader) -> Result<Gc<Self>> {
        Ok(from.heap.alloc(Self::new(Box::new(Reader::damaged()))))
    }

    fn save_contents(this: Gc<Self>, out: &mut Writer) {
        let object: &dyn Any = this.object.as_ref();
        let Some((index, kind)) = out.catalogue.kind_of(object) else {
            return out.refuse(&Value::Object(this).describe());
        };
        out.put(&index);
        (kind.save)(object, out);
    }

    #[allow(unsafe_code)]
    fn restore_contents(this: Gc<Self>, from: &mut Reader) -> Result<()> {
        let kind = from.catalogue.kinds.get(from.take::<usize>()?).map(|it| &it.restore);
        let Some(Restorer::Object(restore)) = kind else { return Err(Reader::damaged()) };
        let object = restore(from)?;
        // SAFETY: it is a shell, which nothing looks into before the whole image is read.
        unsafe { this.overwrite(Self::new(object)) };
        Ok(())
    }
}
