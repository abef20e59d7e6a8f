//! Every expected value here is what node 20 gives.

use davit_runtime::{Value, Vm};

use super::*;

fn machine() -> Box<Vm> {
    Vm::with_host(crate::optimize::optimize, std::rc::Rc::new(davit_runtime::host::Isolated))
}

#[test]
fn text_converts_to_numbers() {
    let cases = [(" 12\n", 12.0), ("", 0.0), ("0x1F", 31.0), ("-.5e1", -5.0), ("5.", 5.0)];
    cases.iter().for_each(|&(text, wanted)| assert_eq!(number::parse(text), wanted, "{text}"));
    for text in ["inf", "nan", "1 2", "-0x1", "0x", "1_0", "12px", "."] {
        assert!(number::parse(text).is_nan(), "{text}");
    }
}

#[test]
fn numbers_print_in_any_base() {
    assert_eq!(number::format(1e21), "1e+21");
    assert_eq!(number::format_fixed(2.5, 0), "3");
    assert_eq!(number::format_radix(-255.5, 16), "-ff.8");
    assert_eq!(number::format_radix(0.1, 3), "0.0022002200220022002200220022002201");
    assert_eq!(number::format_radix(0.0, 2), "0");
    assert_eq!(number::format_radix(1e21, 36), "5v1j4f4ds7c000");
    assert_eq!(number::format_radix(-1.2345e25, 7), "-355602263401262023460000000000");
    assert_eq!(number::format_radix(2_f64.powi(70), 16), "400000000000000000");
}

#[test]
fn inspection_breaks_lines_and_orders_keys() {
    let vm = machine();
    let shown = |text| inspect(&vm.heap, json::parse(&vm.heap, text).unwrap()).unwrap();
    assert_eq!(shown(r#"{"b c":[[[1]]],"2":"it's","a":-0}"#), {
        r#"{ '2': "it's", 'b c': [ [ [Array] ] ], a: -0 }"#
    });
    assert_eq!(shown("[1,2,3,4,5,6,70]"), "[\n  1, 2,  3, 4,\n  5, 6, 70\n]");
}

#[test]
fn cycles_and_depth_are_safe() {
    let vm = machine();
    let heap = &vm.heap;
    let cycle = heap.list(&[Value::Float(1.0)]);
    cycle.push(heap, Value::List(cycle)).unwrap();
    assert_eq!(inspect(heap, Value::List(cycle)).unwrap(), "<ref *1> [ 1, [Circular *1] ]");
    assert_eq!(to_string(heap, Value::List(cycle)).unwrap(), "1,");
    assert!(json::stringify(heap, Value::List(cycle), "").is_err());

    let deep = (0..100_000).fold(Value::Float(7.0), |inner, _| Value::List(heap.list(&[inner])));
    assert_eq!((to_number(deep), &*to_string(heap, deep).unwrap()), (7.0, "7"));
    assert_eq!(json::stringify(heap, deep, "").unwrap().unwrap().len(), 200_001);
}

#[test]
fn json_is_indented() {
    let vm = machine();
    let value = json::parse(&vm.heap, r#"{"a":[1,{}],"b":[]}"#).unwrap();
    let written = json::stringify(&vm.heap, value, " ").unwrap().unwrap();
    assert_eq!(written, "{\n \"a\": [\n  1,\n  {}\n ],\n \"b\": []\n}");
}
