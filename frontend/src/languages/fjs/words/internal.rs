//! The instructions behind counts, variables, properties and the special prefixes.

use davit_runtime::primitive::{CellOp, Intrinsic, Order};
use davit_runtime::value::Variable;
use davit_runtime::value::{Closure, List, Map, Tag, Text};
use davit_runtime::{Gc, Primitive, Result, Value, Vm, Vocabulary, fixed};

use crate::js;
use crate::languages::fjs::host::{self, basics, console, expected, properties};

pub static WORDS: Vocabulary = Vocabulary {
    title: "Instructions of compiled FJS",
    words: &[
        Primitive::new("(count+)", "( a b -- n )", "Adds two counts.")
            .does(fixed!(|_, a: i64, b: i64| -> i64 { a.wrapping_add(b) }))
            .fast(Intrinsic::Cell(CellOp::Add))
            .hidden(),
        Primitive::new("(count-)", "( a b -- n )", "Subtracts one count from another.")
            .does(fixed!(|_, a: i64, b: i64| -> i64 { a.wrapping_sub(b) }))
            .fast(Intrinsic::Cell(CellOp::Subtract))
            .hidden(),
        Primitive::new("(count<)", "( a b -- n )", "Zero unless a is less than b.")
            .does(fixed!(|_, a: i64, b: i64| -> i64 { -i64::from(a < b) }))
            .fast(Intrinsic::Cell(CellOp::Compare(Order::Less)))
            .hidden(),
        Primitive::new("(count-min)", "( a b -- n )", "The lesser of two counts.")
            .does(fixed!(|_, a: i64, b: i64| -> i64 { a.min(b) }))
            .fast(Intrinsic::Cell(CellOp::Min))
            .hidden(),
        Primitive::new("(function?)", "( x -- flag )", "Whether it is a function.")
            .does(fixed!(|_, value: Value| -> bool { matches!(value, Value::Quot(_)) }))
            .fast(Intrinsic::Is(Tag::Quot))
            .hidden(),
        Primitive::new("(rare)", "( x -- )", "Starts a path that most programs never take.")
            .does(fixed!(|_, _: Value| ()))
            .fast(Intrinsic::Rare)
            .hidden(),
        Primitive::new("(fetch)", "( variable -- x )", "The value of a variable.")
            .does(fixed!(|_, variable: Gc<Variable>| -> Value { variable.get() }))
            .fast(Intrinsic::Fetch)
            .hidden(),
        Primitive::new("(store)", "( x variable -- )", "Assigns a variable.")
            .does(fixed!(|vm, value: Value, variable: Gc<Variable>| variable.set(&vm.heap, value)))
            .fast(Intrinsic::Store)
            .hidden(),
        Primitive::new("(variable)", "( x -- variable )", "A new variable.")
            .does(fixed!(|vm, value: Value| -> Gc<Variable> { vm.heap.variable(value) }))
            .fast(Intrinsic::NewRef)
            .hidden(),
        Primitive::new("(known)", "( x name -- x )", "Fails if a global was never assigned.")
            .does(fixed!(expect_assigned))
            .hidden(),
        Primitive::new("(callable)", "( f -- f )", "Fails unless it is a function.")
            .does(fixed!(|vm, value: Value| -> Gc<Closure> { host::callable(vm, value)? }))
            .hidden(),
        Primitive::new("(depth)", "( -- n )", "The depth of the machine's stack.")
            .on_stack(|vm| vm.push(vm.stack.len() as i64))
            .hidden(),
        Primitive::new("(raise)", "( .. n own -- .. n )", "Moves n items above the top `own`.")
            .on_stack(|vm| {
                let (own, moved) = (vm.pop::<i64>()? as usize, vm.pop::<i64>()?);
                let start = vm.stack.len() - vm.stack.last(own + moved as usize)?.len();
                vm.stack.as_mut_slice()[start..].rotate_right(own);
                vm.push(moved)
            })
            .hidden(),
        Primitive::new("(get)", "( owner key -- x )", "A property, or undefined.")
            .does(fixed!(|vm, owner: Value, key: Value| -> Value {
                properties::get(vm, owner, key)?
            }))
            .fast(Intrinsic::At)
            .hidden(),
        Primitive::new("(set)", "( owner key x -- )", "Stores a property.")
            .does(fixed!(|vm, owner: Value, key: Value, value: Value| {
                properties::set(vm, owner, key, value)?
            }))
            .fast(Intrinsic::Put)
            .hidden(),
        Primitive::new("(peek)", "( owner name -- x )", "Like `(get)`, but it never fails.")
            .does(fixed!(|vm, owner: Value, name: Gc<Text>| -> Value {
                properties::find(vm, owner, name)?.unwrap_or(Value::Undefined)
            }))
            .fast(Intrinsic::At)
            .hidden(),
        Primitive::new("(with)", "( object objects -- objects )", "A new list with it in front.")
            .does(fixed!(add_with_object))
            .hidden(),
        Primitive::new("(owner)", "( objects name -- flag object )", "The first with a property.")
            .does(fixed!(find_owner))
            .hidden(),
        Primitive::new("(object)", "( pairs -- object )", "An object of these keys and values.")
            .does(fixed!(|vm, pairs: Gc<List>| -> Gc<Map> {
                properties::object(vm, &pairs.to_vec())?
            }))
            .hidden(),
        Primitive::new("(type-of)", "( x -- name )", "JavaScript's name for its type.")
            .does(fixed!(|vm, value: Value| -> Gc<Text> {
                vm.heap.text(js::type_of(js::fill_hole(value)))
            }))
            .hidden(),
        Primitive::new("(instance-of)", "( x class -- flag )", "JavaScript's `instanceof`.")
            .does(fixed!(|vm, value: Value, class: Value| -> bool {
                basics::is_instance(value, &*host::callable(vm, class)?)
            }))
            .hidden(),
        Primitive::new("(==)", "( a b -- flag )", "JavaScript's loose equality.")
            .does(fixed!(|vm, a: Value, b: Value| -> bool { js::loose_equals(&vm.heap, a, b)? }))
            .hidden(),
        Primitive::new("(print)", "( x -- )", "Prints a line.")
            .does(fixed!(|vm, value: Value| console::log(vm, &[value])?))
            .hidden(),
    ],
};

/// `(with)`
fn add_with_object(vm: &mut Vm, object: Value, earlier: Gc<List>) -> Result<Gc<List>> {
    if matches!(object, Value::Nil | Value::Undefined) {
        return Err(expected(vm, "an object", object));
    }
    vm.heap.list_from([object].into_iter().chain(earlier.iter()))
}

/// `(known)`
fn expect_assigned(_: &mut Vm, value: Value, name: Gc<Text>) -> Result<Value> {
    if js::is_hole(value) { Err(host::unknown_name(&name)) } else { Ok(value) }
}

/// `(owner)`
fn find_owner(vm: &mut Vm, objects: Gc<List>, name: Gc<Text>) -> Result<(bool, Value)> {
    let mut owner = None;
    for object in objects.iter() {
        if properties::find(vm, object, name)?.is_some() {
            owner = Some(object);
            break;
        }
    }
    Ok((owner.is_some(), owner.unwrap_or(Value::Undefined)))
}
