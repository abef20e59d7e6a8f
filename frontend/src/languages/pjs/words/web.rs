//! weblang: selecting, markup, styles, waiting and fetching.

use davit_runtime::ir::{Body, Effect, Op};
use davit_runtime::primitive::FromValue;
use davit_runtime::tasks::{self, OnError};
use davit_runtime::value::{List, Text};
use davit_runtime::{Error, ErrorKind, Gc, Primitive, Result, Value, Vm, Vocabulary, fixed};

use crate::js;
use crate::languages::pjs::dom::{Element, Style, declarations};
use crate::languages::pjs::fetch::{Fetched, Resource, fetch};
use crate::languages::pjs::token::Script;
use crate::languages::pjs::{compile, dom, helper, selection, session};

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
        Primitive::new(
            "hget",
            "( url -- v )",
            "Fetches JSON, text or bytes, or else gives an object with `ok` and `status`.",
        )
        .examples(&[("{no-such-file.json} hget log", "{ ok: false, status: 404 }")])
        .control(Some(Effect::new(1, 1)), |vm| {
            let url = pop_url(vm)?;
            fetch(vm, url, value_of)
        }),
        Primitive::new(
            "fs",
            "( url -- )",
            "Fetches a script and queues it as `&` would. A failing status is ignored.",
        )
        .examples(&[("1 {no-such-file.pjs} fs log", "1")])
        .ops(|_| vec![WORDS.op("(fetch-script)"), WORDS.op("(start-script)")]),
        Primitive::new(
            "vocab",
            "( url -- )",
            "Runs a script, fetched once, on an empty stack and with this selection.",
        )
        .examples(&[("(: {shapes.pjs} vocab) :load-shapes {ready} log", "ready")])
        .ops(|vm| vec![Op::Call(helper(vm, "(vocab)", |_| vocab()))]),
        Primitive::new("go", "( url -- )", "Navigates in a browser; here it only pops.")
            .examples(&[("1 {next.html} go log", "1")])
            .ops(|_| vec![Op::DROP]),
        Primitive::new("(selection)", "( -- selection )", "")
            .does(fixed!(|vm| -> Value { vm.selection }))
            .hidden(),
        Primitive::new(
            "(select)",
            "( x saved -- saved )",
            "`sel`. Saves the selection unless one is saved.",
        )
        .does(fixed!(select_elements))
        .hidden(),
        Primitive::new("(reselect)", "( saved -- )", "")
            .does(fixed!(|vm, saved: Value| if !matches!(saved, Value::Undefined) {
                vm.selection = saved
            }))
            .hidden(),
        Primitive::new("(fetch-script)", "( url -- block? )", "Gives null for a failing status.")
            .control(Some(Effect::new(1, 1)), |vm| {
                let url = pop_url(vm)?;
                fetch(vm, url, |vm, url, fetched| {
                    fetched.map_or(Ok(Value::Nil), |it| script_of(vm, url, &it))
                })
            })
            .hidden(),
        Primitive::new("(start-script)", "( block? -- )", "")
            .on_stack(|vm| {
                if let Value::Quot(script) = vm.pop()? {
                    tasks::spawn(vm, script, vm.stack.as_slice().to_vec(), OnError::Stop);
                }
                Ok(())
            })
            .hidden(),
        Primitive::new("(fetch-vocabulary)", "( url -- block )", "")
            .control(Some(Effect::new(1, 1)), fetch_vocabulary)
            .hidden(),
        Primitive::new(
            "(exchange-stack)",
            "( .. array -- .. array )",
            "Makes the array the stack, and gives the old stack.",
        )
        .on_stack(|vm| {
            let (new, old) = (vm.pop::<Gc<List>>()?, vm.heap.list(vm.stack.as_slice()));
            vm.stack.replace(&new.to_vec())?;
            vm.push(old)
        })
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

fn pop_url(vm: &mut Vm) -> Result<String> {
    Ok(vm.pop::<Gc<Text>>()?.trim().into())
}

fn value_of(vm: &mut Vm, _: &str, fetched: Fetched) -> Result<Value> {
    match fetched {
        Ok(resource) => match resource.text(vm)? {
            Some(text) if resource.is_json() => js::json::parse(&vm.heap, &text),
            Some(text) => Ok(vm.text(&text)),
            None => vm.heap.bytes(resource.bytes().to_vec()),
        },
        Err(status) => {
            let fields = [("ok", Value::Bool(false)), ("status", Value::Float(status.into()))];
            vm.heap.map_from(fields.map(|(key, value)| (vm.text(key), value))).map(Value::Map)
        }
    }
}

/// A script that has not changed is not compiled again, so polling one takes no memory.
fn script_of(vm: &mut Vm, url: &str, resource: &Resource) -> Result<Value> {
    let source = resource.source(vm)?;
    let word = match session(vm).fetched.get(url).filter(|known| known.0.text == source.text) {
        Some(known) => known.1,
        None => compile(vm, &Script::whole(&source))?,
    };
    session(vm).fetched.insert(url.into(), (source, word));
    Ok(Value::Quot(word.token(&vm.heap)))
}

fn fetch_vocabulary(vm: &mut Vm) -> Result<()> {
    let url = pop_url(vm)?;
    if let Some(&(_, word)) = session(vm).fetched.get(&url) {
        return vm.push(word.token(&vm.heap));
    }
    fetch(vm, url, |vm, url, fetched| {
        let failed = |status| {
            Error::new(ErrorKind::Io, format!("cannot load the vocabulary {url}: status {status}"))
        };
        script_of(vm, url, &fetched.map_err(failed)?)
    })
}

fn vocab() -> Body {
    let (script, stack, selection) = (0, 1, 2);
    let exchange = WORDS.op("(exchange-stack)");
    let enter = [
        Op::List(0),
        exchange,
        Op::SetLocal(stack),
        WORDS.op("(selection)"),
        Op::SetLocal(selection),
    ];
    let leave =
        [Op::Local(stack), exchange, Op::DROP, Op::Local(selection), WORDS.op("(reselect)")];
    let (fetch, run) =
        ([WORDS.op("(fetch-vocabulary)"), Op::SetLocal(script)], [Op::Local(script), Op::Exec]);
    Body { locals: 3, ..Body::of([&fetch[..], &enter, &run, &leave].concat()) }
}
