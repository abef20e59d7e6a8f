//! Making elements and acting on the selected ones: `its`, `.`, and the special forms.

use davit_runtime::value::Text;
use davit_runtime::{Error, Gc, Primitive, Result, Value, Vm, Vocabulary, fixed};
use html5ever::ns;

use crate::js;
use crate::languages::pjs::dom::{Element, Handler};
use crate::languages::pjs::{dom, selection};

pub static WORDS: Vocabulary = Vocabulary {
    title: "Elements",
    words: &[
        Primitive::new("its", "( -- el )", "The first selected element.")
            .examples(&[("its {tagName} get1 log", "BODY")])
            .does(fixed!(|vm| -> Value { selection::required(vm)?.value() })),
        Primitive::new(
            ".",
            "( v -- )",
            "Appends an element, or else text, to the first selected element or the body.",
        )
        .examples(&[("<b> 1 </b>. {<i>}. .innerHTML log", "<b>1</b>&lt;i&gt;")])
        .does(fixed!(|vm, item: Value| {
            let parent = selection::first(vm).or_else(|| dom(vm).body(&vm.heap));
            parent.ok_or_else(|| Error::other("the page has no body"))?.append(&vm.heap, item)?
        })),
        Primitive::new("(attribute)", "( name -- text )", "`@name`")
            .does(fixed!(|vm, name: Gc<Text>| -> Value {
                selection::required(vm)?.attribute(&name).map_or(Value::Nil, |it| vm.text(&it))
            }))
            .hidden(),
        Primitive::new("(set-attribute)", "( v name -- )", "`@=name`")
            .does(fixed!(|vm, value: Value, name: Gc<Text>| {
                let text = js::to_text(&vm.heap, value)?;
                selection::all(vm).try_for_each(|it| it.set_attribute(&vm.heap, &name, &text))?
            }))
            .hidden(),
        Primitive::new("(property)", "( name -- v? )", "`.name`")
            .on_stack(|vm| {
                let name = vm.pop()?;
                vm.stack.extend(selection::all(vm).find_map(|it| it.property(&vm.heap, name)))
            })
            .hidden(),
        Primitive::new("(set-property)", "( v name -- )", "`.=name`")
            .does(fixed!(|vm, value: Value, name: Gc<Text>| {
                selection::all(vm).try_for_each(|it| it.set_property(&vm.heap, name, value))?
            }))
            .hidden(),
        Primitive::new("(on)", "( block selector? type -- )", "`~ontype`")
            .on_stack(add_handler)
            .hidden(),
        Primitive::new("(open-tag)", "( name -- el )", "`<name>`").does(fixed!(open_tag)).hidden(),
        Primitive::new("(close-tag)", "( el .. name -- el )", "`</name>`")
            .on_stack(close_tag)
            .hidden(),
        Primitive::new("(empty-tag)", "( name -- el )", "`<name/>`")
            .does(fixed!(|vm, name: Gc<Text>| -> Value { create(vm, &name)?.value() }))
            .hidden(),
    ],
};

/// `(open-tag)`
fn open_tag(vm: &mut Vm, name: Gc<Text>) -> Result<Value> {
    let element = create(vm, &name)?;
    element.opened_from.set(Some(vm.selection));
    selection::select(vm, [element]);
    Ok(element.value())
}

fn create(vm: &mut Vm, name: &str) -> Result<Element> {
    dom(vm).create(&vm.heap, ns!(html), &name.to_ascii_lowercase())
}

fn close_tag(vm: &mut Vm) -> Result<()> {
    let name = vm.pop::<Gc<Text>>()?.to_ascii_lowercase();
    let open = vm.stack.as_slice().iter().enumerate().rev().find_map(|(at, &item)| {
        let element = Element::of(item)?;
        Some((at, element, element.opened_from.get()?))
    });
    let (at, element, before) = open
        .ok_or_else(|| Error::other(format!("`</{name}>` finds no open element on the stack")))?;
    if element.name() != name {
        return Err(Error::other(format!("`</{name}>` cannot close `<{}>`", element.name())));
    }
    vm.stack
        .split_off(at + 1)
        .into_iter()
        .rev()
        .try_for_each(|child| element.prepend(&vm.heap, child))?;
    element.opened_from.set(None);
    vm.selection = before;
    Ok(())
}

fn add_handler(vm: &mut Vm) -> Result<()> {
    let kind = vm.pop()?;
    let (block, elements) = match vm.pop()? {
        Value::Text(selector) => (vm.pop()?, dom(vm).query(&vm.heap, None, &selector)?),
        block => (block, selection::all(vm).collect()),
    };
    let (block, stack) = (super::block(block)?, vm.heap.list(vm.stack.as_slice()));
    vm.heap.charge(elements.len() * size_of::<Handler>());
    elements.iter().for_each(|it| it.handlers.borrow_mut().push(Handler { kind, block, stack }));
    Ok(())
}
