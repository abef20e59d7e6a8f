//! `heap`: a priority queue, as a binary heap in a list.
//!
//! An entry is `[ priority arrival item ]`, and no entry comes before its parent. `arrival` counts
//! the pushes, which keeps ties in order.

use davit_runtime::{Error, ErrorKind, Primitive, Value, Vocabulary, fixed};

const EXAMPLE: &[(&str, &str)] = &[(
    "import: heap  heap.new val: h  h 2 'b' heap.push  h 1 'a' heap.push\n\
     h heap.pop . h heap.size .",
    "a\n1",
)];
const PEEK: &[(&str, &str)] = &[(
    "import: heap  heap.new val: h  h 7 'a' heap.push  h heap.peek . h heap.priority .",
    "a\n7",
)];

pub static WORDS: Vocabulary = Vocabulary {
    title: "Module `heap`",
    words: &[
        Primitive::new("heap.new", "( -- heap )", "A new, empty priority queue.")
            .examples(EXAMPLE)
            .source("#[ :entries <list> :arrivals 0 ]#"),
        Primitive::new(
            "heap.push",
            "( heap priority x -- )",
            "Adds an item, in log n steps. A priority is anything that `compare` orders.",
        )
        .examples(EXAMPLE)
        // The place is found before anything moves, in case the priority cannot be compared.
        .source(
            "-> item -> priority -> heap  heap (entries) -> entries
             [ priority  heap :arrivals at  item ] -> entry
             entries size => place
             begin place @ 0 > { entry  entries place @ (parent) at  (before?) } && while
               place @ (parent) place !
             repeat
             heap :arrivals 0 { 1+ } update
             entries size => hole  entries entry add
             begin hole @ place @ > while
               entries hole @  entries hole @ (parent) at  put  hole @ (parent) hole !
             repeat
             entries hole @ entry put",
        ),
        Primitive::new(
            "heap.pop",
            "( heap -- x )",
            "Takes out the item of least priority, in log n steps. Of equals, the oldest is first.",
        )
        .examples(EXAMPLE)
        .source(
            "dup heap.peek swap (entries) -> entries  entries pop -> entry
             entries size 0 > if entries entry (sink) then",
        ),
        Primitive::new("heap.peek", "( heap -- x )", "The item that `heap.pop` would take.")
            .examples(PEEK)
            .source("(least) 2 at"),
        Primitive::new("heap.priority", "( heap -- priority )", "The priority of that item.")
            .examples(PEEK)
            .source("(least) 1st"),
        Primitive::new("heap.size", "( heap -- n )", "The number of items.")
            .examples(EXAMPLE)
            .source("(entries) size"),
        Primitive::new("(entries)", "( heap -- list )", "Its entries.")
            .source(
                "dup (map?) { dup :entries contains? } && if :entries at else (not-a-heap) then",
            )
            .hidden(),
        Primitive::new("(least)", "( heap -- entry )", "Its first entry.")
            .source("(entries) dup size 0 = if (empty-heap) then 1st")
            .hidden(),
        Primitive::new("(parent)", "( index -- index )", "Where an entry's parent is.")
            .source("1- 1 rshift")
            .hidden(),
        Primitive::new("(sink)", "( entries entry -- )", "Replaces the first, and restores order.")
            .source(
                "-> entry -> entries  0 => hole
                 begin hole @ 2 * 1+ => child  child @ entries size < while
                   child @ 1+ entries size < if
                     entries child @ 1+ at  entries child @ at  (before?) if child inc then
                   then
                   entries child @ at entry (before?)
                 while
                   entries hole @  entries child @ at  put  child @ hole !
                 repeat
                 entries hole @ entry put",
            )
            .hidden(),
        // Numbers that differ are told apart without a call of `compare`.
        Primitive::new(
            "(before?)",
            "( entry entry -- flag )",
            "Whether the first comes out first.",
        )
        .source(
            "-> b -> a  a 1st -> p  b 1st -> q
                 p (number?) q (number?) and if
                   p q < if true exit then  p q > if false exit then
                 then
                 p q compare dup 0 = if drop a 2nd b 2nd < else 0 < then",
        )
        .hidden(),
        Primitive::new("(number?)", "( x -- flag )", "Whether it is a number.")
            .source("type-of dup :integer = swap :float = or")
            .hidden(),
        Primitive::new("(empty-heap)", "( -- )", "Fails.")
            .does(fixed!(|_| return Err(Error::new(ErrorKind::Index, "the heap is empty"))))
            .diverges()
            .hidden(),
        Primitive::new("(not-a-heap)", "( x -- )", "Fails.")
            .does(fixed!(|_, value: Value| return Err(Error::expected("a heap", value))))
            .diverges()
            .hidden(),
    ],
};
