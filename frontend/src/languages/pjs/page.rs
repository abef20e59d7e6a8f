//! Running a page: its scripts, its `f` attributes, the events asked for, and then its output.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::path::Path;
use std::rc::Rc;

use davit_runtime::ir::{Body, Op, Word};
use davit_runtime::source::Source;
use davit_runtime::tasks::{self, OnError};
use davit_runtime::value::{Object, Text};
use davit_runtime::{Error, Gc, Primitive, Result, Trace, Value, Vm, Vocabulary, fixed};

use super::dom::{Dom, Element};
use super::token::Script;
use super::words::objects;
use super::{compile, dom, helper, report_unknown_names, secret, selection, session};
use crate::outer;

pub static WORDS: Vocabulary = Vocabulary {
    title: "Pages",
    words: &[
        Primitive::new("(next-script)", "( page -- word? flag )", "")
            .on_stack(next_script)
            .hidden(),
        Primitive::new("(open-page)", "( name text -- page word )", "Loads a built page.")
            .on_stack(|vm| {
                let (text, name): (Gc<Text>, Gc<Text>) = (vm.pop()?, vm.pop()?);
                let word = load(vm, &Source::new(name.as_str(), text.as_str()))?;
                vm.push(word.token(&vm.heap))
            })
            .hidden(),
        Primitive::new("(reach)", "( event -- event )", "Notes the element whose handler runs.")
            .does(fixed!(note_current_target))
            .hidden(),
    ],
};

/// `(reach)`
fn note_current_target(vm: &mut Vm, event: Value) -> Result<Value> {
    let (key, element) = (vm.text("currentTarget"), selection::required(vm)?.value());
    objects::set(vm, event, key, element)?;
    Ok(event)
}

/// An event to send: its type, and the selector of its target.
pub type Event = (String, String);

#[derive(Trace)]
enum Step {
    Script(Element),
    FindAttributes(&'static str),
    Attribute(Element, &'static str),
    Settle,
    Fire(Event),
    Write,
}

#[derive(Trace)]
struct Page {
    shown: Rc<Source>,
    /// Where in it the latest script ended.
    reached: Cell<usize>,
    steps: RefCell<VecDeque<Step>>,
}

impl Object for Page {
    fn type_name(&self) -> &'static str {
        "page"
    }
}

pub fn is_page(source: &Source) -> bool {
    let ending = Path::new(&source.name).extension().unwrap_or_default().to_ascii_lowercase();
    ending == "html" || ending == "htm" || source.text.trim_start().starts_with("<!")
}

/// The events that a page's arguments ask for, each with `--fire TYPE:SELECTOR`.
pub fn events(arguments: &[String]) -> Result<Vec<Event>> {
    let (mut events, mut arguments) = (Vec::new(), arguments.iter());
    while let Some(argument) = arguments.next() {
        let event = match argument.strip_prefix("--fire=") {
            Some(event) => event,
            None if argument == "--fire" => arguments.next().map_or("", String::as_str),
            None => {
                return Err(Error::other(format!(
                    "only `--fire` may follow a page, not `{argument}`"
                ))
                .hint("other options go before the file"));
            }
        };
        let (kind, selector) = (event.split_once(':').filter(|(kind, _)| !kind.is_empty()))
            .ok_or_else(|| Error::other("`--fire` takes TYPE:SELECTOR, such as 'click:#save'"))?;
        events.push((kind.into(), selector.into()));
    }
    Ok(events)
}

pub fn load(vm: &mut Vm, source: &Rc<Source>) -> Result<Gc<Word>> {
    let fired = events(&vm.arguments)?.into_iter().flat_map(|it| [Step::Fire(it), Step::Settle]);
    let dom = Dom::parse(&vm.heap, &source.text);
    dom.is_page.set(true);
    session(vm).dom = Some(dom);
    session(vm).names.abilities.share_page = true;
    let scripts =
        dom.query(&vm.heap, None, "script[type='text/f' i]")?.into_iter().map(Step::Script);
    let rest = [Step::FindAttributes("f"), Step::FindAttributes("f&"), Step::Settle];
    let steps = RefCell::new(scripts.chain(rest).chain(fired).chain([Step::Write]).collect());
    vm.push(vm.heap.object(Page {
        shown: secret::masked_source(source),
        reached: Cell::new(0),
        steps,
    }))?;
    Ok(outer::interpreter(&vm.heap, WORDS.op("(next-script)")))
}

/// The reader of the outer interpreter: takes steps until one has code to run.
fn next_script(vm: &mut Vm) -> Result<()> {
    let page = vm.pop::<Value>()?;
    let (page, dom) = (page.expect::<Page>("a page")?, dom(vm));
    vm.stack.truncate(0);
    let mut steps = page.steps.borrow_mut();
    while let Some(step) = steps.pop_front() {
        match step {
            Step::Script(element) => {
                vm.selection = Value::Nil;
                let word = page.compile(vm, &element.text(), "script")?;
                return outer::answer(vm, Some(word));
            }
            Step::FindAttributes(name) => {
                let found =
                    dom.query(&vm.heap, None, &format!("[{}]", name.replace('&', "\\&")))?;
                found.into_iter().rev().for_each(|it| steps.push_front(Step::Attribute(it, name)));
            }
            Step::Attribute(element, name) => {
                selection::select(vm, [element]);
                let word =
                    page.compile(vm, &element.attribute(name).unwrap_or_default(), "attribute")?;
                if name == "f" {
                    return outer::answer(vm, Some(word));
                }
                tasks::spawn(vm, word.token(&vm.heap), Vec::new(), OnError::Stop);
            }
            Step::Settle => {
                let word = helper(vm, "(settle)", |_| Body::of([tasks::WORDS.op("(settle)")]));
                return outer::answer(vm, Some(word));
            }
            Step::Fire(event) => fire(vm, &event)?,
            Step::Write => {
                report_unknown_names(vm)?;
                vm.output.write(dom.to_html() + "\n")?;
            }
        }
    }
    outer::answer(vm, None)
}

impl Page {
    /// The parser keeps no positions, so messages point at where the page has the same text.
    fn compile(&self, vm: &mut Vm, text: &str, what: &str) -> Result<Gc<Word>> {
        let shown = secret::masked(text).unwrap_or_else(|| text.into());
        let (page, reached) = (&self.shown.text, self.reached.get());
        let is_whole = |&at: &usize| {
            page[..at].ends_with(['>', '"', '\'', '='])
                && page[at + text.len()..].starts_with(['<', '"', '\'', '>', ' '])
        };
        let find = |from: usize| {
            page[from..].match_indices(&shown).map(|(at, _)| from + at).find(is_whole)
        };
        let found = find(reached).or_else(|| find(0));
        self.reached.set(found.map_or(reached, |at| at + text.len()));
        let (shown, offset) = match found {
            Some(offset) => (self.shown.clone(), offset),
            None => (Source::new(format!("{} ({what})", self.shown.name), shown), 0),
        };
        compile(vm, &Script { text, shown, offset })
    }
}

/// Queues a task for each handler, from the target outwards.
fn fire(vm: &mut Vm, (kind, selector): &Event) -> Result<()> {
    let target = dom(vm).query(&vm.heap, None, selector)?.first().copied();
    let target = target.ok_or_else(|| {
        Error::other(format!("cannot fire `{kind}`: nothing matches `{selector}`"))
    })?;
    let fields =
        [("type", vm.text(kind)), ("target", target.value()), ("currentTarget", Value::Nil)];
    let event = Value::Map(vm.heap.map_from(fields.map(|(key, value)| (vm.text(key), value)))?);
    let enter = helper(vm, "(handle)", |_| Body::of([WORDS.op("(reach)"), Op::SWAP, Op::TailExec]));
    let heap = vm.heap.clone();
    for element in std::iter::successors(Some(target), |it| it.parent()) {
        selection::select(vm, [element]);
        for handler in element.handlers.borrow().iter().filter(|it| it.kind.as_str() == kind) {
            let stack = handler.stack.iter().chain([Value::Quot(handler.block), event]).collect();
            tasks::spawn(vm, enter.token(&heap), stack, OnError::Stop);
        }
    }
    Ok(())
}
