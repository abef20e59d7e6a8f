//! weblang: selecting, markup, styles and waiting.

use davit_runtime::ir::{Effect, Op};
use davit_runtime::primitive::FromValue;
use davit_runtime::tasks;
use davit_runtime::value::Text;
use davit_runtime::{Error, Gc, Primitive, Result, Value, Vm, Vocabulary, fixed};

use crate::js;
use crate::languages::pjs::dom::{Element, Style, declarations};
use crate::languages::pjs::{dom, selection};

const FRAME_MILLISECONDS: f64 = 16.0;

pub static WORDS: Vocabulary = Vocabulary {
    title: "weblang",
    words: &[
        Primitive::new(
            "sel",
            "( x -- )",
            "Until the block ends, selects elements or a selector's matches below the first.",
        )
        .examples(&[("<p> 1 </p>. <b> 2 </b>. ({b} sel text log) text log", "2\n12")]),
        Primitive::new("parent", "( -- )", "Replaces each selected element by its parent.")
            .examples(&[("parent .tagName log", "HTML")])
            .does(fixed!(|vm| {
                let heap = vm.heap.clone();
                selection::select(vm, selection::all(vm).filter_map(|it| it.parent()))
            })),
        Primitive::new(
            "text",
            "( -- text )",
            "The text of the selected elements, with blank lines between.",
        )
        .examples(&[("<p> 1 </p>. <p> 2 </p>. {p} sel text log", "1\n\n2")])
        .does(fixed!(selected_text)),
        Primitive::new(
            "<=>",
            "( html -- )",
            "Replaces the children of each selected element by this markup.",
        )
        .examples(&[("{<p>a&lt;b} <=> text log", "a<b")])
        .does(fixed!(|vm, html: Value| {
            let html = js::to_text(&vm.heap, html)?;
            selection::all(vm).try_for_each(|it| it.set_inner_html(&vm.heap, &html))?
        })),
        Primitive::new(
            "style",
            "( declarations -- )",
            "Merges `{key: value; ...}` or `[key value ...]` into each style attribute.",
        )
        .examples(&[("{top:0} style [{zIndex} 2] style @style log", "top: 0; z-index: 2;")])
        .does(fixed!(|vm, changes: Value| style(vm, changes)?)),
        Primitive::new("wait", "( ms -- )", "Suspends this task for that long.")
            .examples(&[("(: 9 wait 1 log) & (: 2 wait 2 log) &", "2\n1")])
            .control(Some(Effect::new(1, 0)), |vm| {
                let delay = tasks::milliseconds(js::to_number(vm.pop()?));
                tasks::sleep(vm, delay)
            }),
        Primitive::new("frame", "( -- )", "Suspends this task for about 16 ms.")
            .examples(&[("(: 1 log) & frame 2 log", "1\n2")])
            .ops(|_| vec![Op::Lit(Value::Float(FRAME_MILLISECONDS)), WORDS.op("wait")]),
        Primitive::new("go", "( url -- )", "Navigates in a browser; here it only pops.")
            .examples(&[("1 {next.html} go log", "1")])
            .ops(|_| vec![Op::DROP]),
        Primitive::new(
            "(select)",
            "( x saved -- saved )",
            "`sel`. Saves the selection unless one is saved.",
        )
        .does(fixed!(select_elements))
        .hidden(),
    ],
};

/// `text`
fn selected_text(vm: &mut Vm) -> Result<Gc<Text>> {
    let heap = &vm.heap;
    let texts = heap.list(&[]);
    for element in selection::all(vm) {
        heap.check_progress()?;
        texts.push(heap, vm.text(&element.text()))?;
    }
    Ok(heap.text(&js::join(heap, texts, "\n\n")?))
}

/// `(select)`
fn select_elements(vm: &mut Vm, chosen: Value, saved: Value) -> Result<Value> {
    let saved = if matches!(saved, Value::Undefined) { vm.selection } else { saved };
    let elements = elements_of(vm, chosen)?;
    selection::select(vm, elements);
    Ok(saved)
}

fn elements_of(vm: &mut Vm, chosen: Value) -> Result<Vec<Element>> {
    match (chosen, Element::of(chosen)) {
        (Value::Text(selector), _) => dom(vm).query(&vm.heap, selection::first(vm), &selector),
        (Value::List(array), _) => array.iter().map(Element::from_value).collect(),
        (_, Some(element)) => Ok(vec![element]),
        _ => Err(Error::expected("a selector, an element or an array of elements", chosen)),
    }
}

fn style(vm: &Vm, changes: Value) -> Result<()> {
    let texts: Vec<_>;
    let changes = match &changes {
        Value::Text(text) => declarations(text),
        Value::List(array) if array.len() % 2 == 0 => {
            texts = array.iter().map(|it| js::to_text(&vm.heap, it)).collect::<Result<_>>()?;
            texts.chunks(2).map(|pair| (pair[0].as_str(), pair[1].as_str())).collect()
        }
        _ => {
            return Err(Error::expected(
                "a string, or an array with a value for each key",
                changes,
            ));
        }
    };
    selection::all(vm).try_for_each(|it| Style(it).merge(&vm.heap, changes.iter().copied()))
}
