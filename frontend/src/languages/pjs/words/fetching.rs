//! The words of weblang that fetch data and scripts.

use davit_runtime::ir::{Body, Effect, Op};
use davit_runtime::tasks::{self, OnError};
use davit_runtime::value::{List, Text};
use davit_runtime::{Error, ErrorKind, Gc, Primitive, Result, Value, Vm, Vocabulary};

use crate::js;
use crate::languages::pjs::fetch::{Fetched, Resource, fetch};
use crate::languages::pjs::token::Script;
use crate::languages::pjs::{compile, helper, selection, session};

pub static WORDS: Vocabulary = Vocabulary {
    title: "Fetching",
    words: &[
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
        selection::WORDS.op("(selection)"),
        Op::SetLocal(selection),
    ];
    let leave = [
        Op::Local(stack),
        exchange,
        Op::DROP,
        Op::Local(selection),
        selection::WORDS.op("(reselect)"),
    ];
    let (fetch, run) =
        ([WORDS.op("(fetch-vocabulary)"), Op::SetLocal(script)], [Op::Local(script), Op::Exec]);
    Body { locals: 3, ..Body::of([&fetch[..], &enter, &run, &leave].concat()) }
}
