//! `Math`, `JSON`, the methods of numbers, and the constructors.

use std::f64::consts;

use davit_runtime::ir::{Body, Effect, Flags, Op};
use davit_runtime::value::{Closure, Map};
use davit_runtime::{Gc, Primitive, Result, Value, Vm, Vocabulary};

use super::{
    class, expected, host, integer, out_of_range, properties, unsupported, wrong_receiver,
};
use crate::js::{self, Instance, json, math, number};
use crate::languages::fjs::words::Call;
use crate::languages::fjs::{intern, op};

const LONGEST_INDENT: usize = 10;

pub static WORDS: Vocabulary = Vocabulary {
    title: "Numbers, JSON and constructors",
    words: &[
        host!("Math.min", "The least argument.", |_, call| fold(call, f64::INFINITY, math::min)),
        host!("Math.max", "The greatest.", |_, call| fold(call, -f64::INFINITY, math::max)),
        host!("Math.hypot", "The length of a vector.", |_, call| {
            let sides: Vec<_> = call.arguments.iter().map(|&it| js::to_number(it)).collect();
            Ok(Value::Float(math::hypot(&sides)))
        }),
        host!("Math.random", "A number from 0 up to but not including 1.", |vm, _| {
            let bits = vm.host.clock()?.random_bits() >> 11;
            Ok(Value::Float(bits as f64 / (1_u64 << 53) as f64))
        }),
        host!("Number.toFixed", "As text with so many decimals.", |vm, call| {
            let digits = u8::try_from(integer(call.at(0))).ok().filter(|&it| it <= 100);
            let digits = digits.ok_or_else(|| out_of_range("`toFixed` takes 0 to 100 digits"))?;
            Ok(vm.text(&number::format_fixed(this_number(vm, call)?, digits)))
        }),
        host!("Number.toString", "As text, in base 10 or another.", |vm, call| {
            let radix = Some(call.given(0).map_or(10, integer)).filter(|it| (2..=36).contains(it));
            let radix =
                radix.ok_or_else(|| out_of_range("`toString` takes a base from 2 to 36"))?;
            Ok(vm.text(&number::format_radix(this_number(vm, call)?, radix as u32)))
        }),
        host!("JSON.parse", "The value that a text stands for.", |vm, call| {
            if let Value::Quot(_) = call.at(1) {
                return Err(unsupported("a reviver for `JSON.parse`"));
            }
            json::parse(&vm.heap, &js::to_text(&vm.heap, call.at(0))?)
        }),
        host!("JSON.stringify", "A value as text. The third argument indents it.", stringify),
        host!("Array", "The arguments, or so many holes.", |vm, call| array(vm, &call.arguments)),
        host!("Object", "A new object.", |vm, call| Ok(object(vm, call.at(0)))),
        host!("Error", "A new error with a message.", |vm, call| error_of(vm, &call.arguments)),
        host!("Function", "Only for `instanceof:`.", |_, _| Err(unsupported("calling `Function`"))),
        Primitive::new("(operands)", "( .. this n k -- x… )", "The first k arguments, in order.")
            .on_stack(|vm| {
                let wanted = vm.pop::<i64>()? as usize;
                let call = Call::take_all(vm)?;
                vm.stack.extend((0..wanted).map(|at| call.at(at)))
            })
            .hidden(),
    ],
};

pub fn math(vm: &mut Vm) -> Result<Gc<Map>> {
    let math = class(vm, "Math")?;
    for (name, value) in [
        ("E", consts::E),
        ("LN10", consts::LN_10),
        ("LN2", consts::LN_2),
        ("LOG10E", consts::LOG10_E),
        ("LOG2E", consts::LOG2_E),
        ("PI", consts::PI),
        ("SQRT1_2", consts::FRAC_1_SQRT_2),
        ("SQRT2", consts::SQRT_2),
    ] {
        let key = intern(vm, name);
        math.insert(&vm.heap, key, Value::Float(value))?;
    }
    Ok(math)
}

/// A host function made from an instruction with that effect.
pub fn of_fixed_arity(vm: &Vm, name: &str, work: Op, effect: Effect) -> Value {
    let [inputs, outputs] = [effect.inputs, effect.outputs].map(|it| Op::int(it as i64));
    let ops = [inputs, op("(operands)"), work, outputs];
    Value::Quot(vm.heap.word(name, Flags::LIBRARY, Body::of(ops)).token(&vm.heap))
}

fn fold(call: &Call, start: f64, function: fn(f64, f64) -> f64) -> Result<Value> {
    Ok(Value::Float(call.arguments.iter().map(|&it| js::to_number(it)).fold(start, function)))
}

fn this_number(vm: &Vm, call: &Call) -> Result<f64> {
    match call.this {
        Value::Float(number) => Ok(number),
        _ => Err(wrong_receiver(vm, "a number", call)),
    }
}

fn stringify(vm: &mut Vm, call: &Call) -> Result<Value> {
    if let Value::Quot(_) | Value::List(_) = call.at(1) {
        return Err(unsupported("a replacer for `JSON.stringify`")
            .hint("a host function takes the whole stack; `JSON.stringify<1` takes one item"));
    }
    let indent = match call.at(2) {
        Value::Float(width) => " ".repeat((width as usize).min(LONGEST_INDENT)),
        Value::Text(text) => text.chars().take(LONGEST_INDENT).collect(),
        _ => String::new(),
    };
    Ok(json::stringify(&vm.heap, call.at(0), &indent)?.map_or(Value::Undefined, |it| vm.text(&it)))
}

/// `new`
pub fn construct(vm: &mut Vm, class: Value, arguments: &[Value]) -> Result<Value> {
    let first = arguments.first().copied().unwrap_or(Value::Undefined);
    match if let Value::Quot(function) = &class { js::function_name(function) } else { "" } {
        "Array" => array(vm, arguments),
        "Object" => Ok(object(vm, first)),
        "Error" => error_of(vm, arguments),
        _ => Err(expected(vm, "`:Array`, `:Object` or `:Error`", class)),
    }
}

pub fn is_instance(value: Value, class: &Closure) -> bool {
    match (js::function_name(class), value) {
        ("Array", Value::List(_)) | ("Function", Value::Quot(_)) => true,
        ("Object", _) => js::is_object(value),
        ("Error", _) => value.downcast().is_some_and(Instance::is_error),
        _ => false,
    }
}

fn array(vm: &Vm, arguments: &[Value]) -> Result<Value> {
    let &[length @ Value::Float(_)] = arguments else {
        return Ok(Value::List(vm.heap.list(arguments)));
    };
    let list = vm.heap.list(&[]);
    properties::resize(vm, &list, properties::array_length(length)?)?;
    Ok(Value::List(list))
}

fn object(vm: &Vm, from: Value) -> Value {
    if js::is_object(from) { from } else { Value::Map(vm.heap.map()) }
}

/// The arguments are a message, and options that may hold a `cause`.
fn error_of(vm: &mut Vm, arguments: &[Value]) -> Result<Value> {
    let message = match arguments.first() {
        None | Some(Value::Undefined) => String::new(),
        Some(&message) => js::to_string(&vm.heap, message)?,
    };
    let (made, key) = (error(vm, &message, &[])?, intern(vm, "cause"));
    if let Some(Value::Map(options)) = arguments.get(1)
        && let Some(cause) = options.get(key)
    {
        made.expect::<Instance>("an error")?.inherited.insert(&vm.heap, key, cause)?;
    }
    Ok(made)
}

/// An Error with these properties.
pub fn error(vm: &Vm, message: &str, properties: &[(&str, Value)]) -> Result<Value> {
    let object = |fields: &[(&str, Value)]| {
        vm.heap.map_from(fields.iter().map(|&(key, value)| (vm.text(key), value)))
    };
    let inherited = object(&[("name", vm.text("Error")), ("message", vm.text(message))])?;
    let (own, state) = (object(properties)?, Value::Nil);
    Ok(vm.heap.object(Instance { class: "Error", own, inherited, state }))
}
