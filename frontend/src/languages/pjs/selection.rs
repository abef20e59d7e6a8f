//! The running task's selection: a list of elements that is never changed, or nil for none.

use davit_runtime::primitive::FromValue;
use davit_runtime::{Error, Primitive, Result, Value, Vm, Vocabulary, fixed};

use super::dom::Element;

pub static WORDS: Vocabulary = Vocabulary {
    title: "The selection",
    words: &[
        Primitive::new("(select-body)", "( -- )", "Starts a built script.")
            .does(fixed!(|vm| super::select_body(vm)))
            .hidden(),
        Primitive::new("(selection)", "( -- selection )", "")
            .does(fixed!(|vm| -> Value { vm.selection }))
            .hidden(),
        Primitive::new("(reselect)", "( saved -- )", "")
            .does(fixed!(|vm, saved: Value| if !matches!(saved, Value::Undefined) {
                vm.selection = saved
            }))
            .hidden(),
    ],
};

pub fn all(vm: &Vm) -> impl Iterator<Item = Element> + use<> {
    let selection = vm.selection;
    (0..).map_while(move |at| match selection {
        Value::List(elements) => Element::from_value(elements.get(at)?).ok(),
        _ => None,
    })
}

pub fn first(vm: &Vm) -> Option<Element> {
    all(vm).next()
}

/// The first selected element, for a word that cannot do without one.
pub fn required(vm: &Vm) -> Result<Element> {
    first(vm).ok_or_else(|| Error::other("this needs an element, but nothing is selected"))
}

pub fn select(vm: &mut Vm, elements: impl IntoIterator<Item = Element>) {
    let elements: Vec<_> = elements.into_iter().map(Element::value).collect();
    vm.selection = Value::List(vm.heap.list(&elements));
}
