//! Making bytes, and turning them into text. The collection words do the rest.

use davit_runtime::source::decode_as;
use davit_runtime::value::{Bytes, Text, items_of};
use davit_runtime::{Error, ErrorKind, Gc, Heap, Primitive, Result, Value, Vocabulary, fixed};

use super::collections::count;

pub static WORDS: Vocabulary = Vocabulary {
    title: "Bytes",
    words: &[
        Primitive::new("<bytes>", "( n -- bytes )", "That many new bytes, all zero.")
            .examples(&[("2 <bytes> dup 1 255 put .", "<bytes 00 FF>")])
            .does(fixed!(|vm, len: Value| -> Value { zeros(&vm.heap, count(len)?)? })),
        Primitive::new(
            ">bytes",
            "( s|c -- bytes )",
            "New bytes: a string in UTF-8, or the items of a collection, each from 0 to 255.",
        )
        .examples(&[("'é' >bytes .", "<bytes C3 A9>"), ("[ 1 2 ] >bytes sum .", "3")])
        .does(fixed!(|vm, source: Value| -> Value { to_bytes(&vm.heap, source)? })),
        Primitive::new(
            "bytes>",
            "( bytes -- s )",
            "The string that the bytes spell in UTF-8. Bad UTF-8 is an error.",
        )
        .examples(&[("[ 195 169 ] >bytes bytes> .", "é")])
        .does(fixed!(|vm, bytes: Value| -> Gc<Text> { from_utf8(&vm.heap, bytes)? })),
        Primitive::new(
            "decode-text",
            "( bytes encoding -- s )",
            "Like `bytes>`, in an encoding such as `'gbk'`, `'shift_jis'` or `'utf-16le'`.",
        )
        .examples(&[("[ 228 224 ] >bytes 'windows-1251' decode-text .", "да")])
        .does(fixed!(|vm, bytes: Value, encoding: Gc<Text>| -> Gc<Text> {
            from_encoding(&vm.heap, bytes, &encoding)?
        })),
    ],
};

fn zeros(heap: &Heap, len: usize) -> Result<Value> {
    heap.admit(len)?;
    heap.bytes(vec![0; len])
}

fn to_bytes(heap: &Heap, source: Value) -> Result<Value> {
    heap.bytes(match source {
        Value::List(_) | Value::Range(_) => {
            items_of(heap, source)?.iter().map(Value::to_byte).collect::<Result<_>>()?
        }
        _ => source.with_data(|data| Ok(data.to_vec()))?,
    })
}

fn from_utf8(heap: &Heap, bytes: Value) -> Result<Gc<Text>> {
    let bytes = bytes.expect::<Bytes>("bytes")?.contents();
    heap.admit(bytes.len())?;
    str::from_utf8(&bytes).map(|text| heap.text(text)).map_err(|fault| {
        let message = format!("the bytes are not UTF-8 at offset {}", fault.valid_up_to());
        Error::new(ErrorKind::Range, message).hint("`decode-text` reads other encodings")
    })
}

pub fn from_encoding(heap: &Heap, bytes: Value, encoding: &str) -> Result<Gc<Text>> {
    let bytes = bytes.expect::<Bytes>("bytes")?.contents();
    heap.admit(bytes.len())?;
    Ok(heap.text(&decode_as(&bytes, encoding)?))
}
