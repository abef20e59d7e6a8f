//! An element as a value: its attributes, its children, and what scripts have hung on it.

use std::cell::{Cell, RefCell};
use std::ops::Deref;

use davit_runtime::primitive::FromValue;
use davit_runtime::value::{Closure, List, Map, Object, Text};
use davit_runtime::{Error, Gc, Heap, Result, Trace, Value};
use dom_query::{NodeData, NodeId, NodeRef};
use html5ever::ns;

use super::Dom;
use crate::js;
use crate::languages::pjs::secret;
use crate::languages::pjs::words::svg::Drawing;

/// A value that is known to be an element.
#[derive(Clone, Copy, Trace)]
pub struct Element(Value);

#[derive(Trace)]
#[trace(weight = Self::weight)]
pub struct ElementState {
    pub dom: Dom,
    #[trace(plain)]
    pub id: NodeId,
    /// The properties that the page does not show.
    pub fields: Gc<Map>,
    /// The blocks that `:.name` has given it.
    pub words: Gc<Map>,
    pub handlers: RefCell<Vec<Handler>>,
    /// While its tag is open: the selection from before.
    pub opened_from: Cell<Option<Value>>,
    /// Set if svglang made it.
    pub drawing: RefCell<Option<Drawing>>,
}

#[derive(Trace)]
pub struct Handler {
    pub kind: Gc<Text>,
    pub block: Gc<Closure>,
    pub stack: Gc<List>,
}

impl Element {
    pub(super) fn new(heap: &Heap, dom: Dom, id: NodeId) -> Self {
        let (fields, words) = (heap.map(), heap.map());
        let (handlers, opened_from, drawing) = Default::default();
        Self(heap.object(ElementState { dom, id, fields, words, handlers, opened_from, drawing }))
    }

    pub fn of(value: Value) -> Option<Self> {
        value.downcast::<ElementState>().map(|_| Self(value))
    }

    pub fn value(self) -> Value {
        self.0
    }
}

impl ElementState {
    pub(super) fn node(&self) -> NodeRef<'_> {
        self.dom.document.tree.get_unchecked(&self.id)
    }

    pub fn name(&self) -> String {
        self.node().node_name().unwrap_or_default().into()
    }

    pub fn is_html(&self) -> bool {
        self.node().qual_name_ref().is_some_and(|name| name.ns == ns!(html))
    }

    pub fn parent(&self, heap: &Heap) -> Option<Element> {
        self.node().parent().filter(NodeRef::is_element).map(|it| self.dom.element(heap, it.id))
    }

    pub fn detach(&self) {
        self.node().remove_from_parent();
    }

    /// HTML's attribute names have no case.
    fn attribute_name(&self, name: &str) -> String {
        if self.is_html() { name.to_ascii_lowercase() } else { name.into() }
    }

    pub fn attribute(&self, name: &str) -> Option<String> {
        self.node().attr(&self.attribute_name(name)).map(String::from)
    }

    pub fn set_attribute(&self, heap: &Heap, name: &str, text: &str) -> Result<()> {
        if name.contains(|it: char| it.is_control() || "\"'<>/=".contains(it)) {
            return Err(Error::other(format!("`{name}` is not a valid name for an attribute")));
        }
        let name = self.attribute_name(name);
        if name == secret::ATTRIBUTE {
            let is_body = self.node().has_name("body");
            is_body.then(|| self.dom.key.replace(Some(text.into())));
            return Ok(());
        }
        self.dom.admit(heap, text.len())?;
        self.dom.release(self.node().attr(&name).map_or(0, |old| old.len()));
        self.node().set_attr(&name, text);
        Ok(())
    }

    pub fn text(&self) -> String {
        self.node().text().into()
    }

    pub fn set_text(&self, heap: &Heap, text: &str) -> Result<()> {
        self.dom.admit(heap, text.len())?;
        // The tree never frees a node, so a counter that is shown in a loop reuses one.
        let reusable = self.node().first_child().filter(NodeRef::is_text);
        self.clear(self.node());
        if !text.is_empty() {
            let child = reusable.unwrap_or_else(|| self.dom.document.tree.new_text(""));
            child.set_text(text);
            self.node().append_child(&child);
        }
        Ok(())
    }

    /// Removes a node's children. No script can hold a text node, so their text is freed.
    pub(super) fn clear(&self, node: NodeRef) {
        for child in node.children() {
            child.update(|child| {
                if let NodeData::Text { contents } = &mut child.data {
                    self.dom.release(std::mem::take(contents).len());
                }
            });
        }
        node.remove_children();
    }

    pub fn append(&self, heap: &Heap, item: Value) -> Result<()> {
        self.child_for(heap, item).map(|child| self.node().append_child(&child))
    }

    pub fn prepend(&self, heap: &Heap, item: Value) -> Result<()> {
        self.child_for(heap, item).map(|child| self.node().prepend_child(&child))
    }

    /// An element's own node, or a new text node for anything else.
    fn child_for(&self, heap: &Heap, item: Value) -> Result<NodeId> {
        let Some(child) = Element::of(item) else {
            let text = js::to_text(heap, item)?;
            self.dom.admit(heap, text.len())?;
            return Ok(self.dom.document.tree.new_text(text.as_str()).id);
        };
        let is_above = || self.node().ancestors_it(None).any(|it| it.id == child.id);
        let fault = if child.opened_from.get().is_some() {
            "is still open"
        } else if !child.dom.0.is(self.dom.0) {
            "belongs to another page"
        } else if child.id == self.id || (child.node().first_child().is_some() && is_above()) {
            "cannot go inside itself"
        } else {
            return Ok(child.id);
        };
        Err(Error::other(format!("the element {} {fault}", child.show())))
    }

    fn weight(&self) -> usize {
        self.handlers.borrow().len() * size_of::<Handler>()
    }
}

impl Deref for Element {
    type Target = ElementState;

    fn deref(&self) -> &ElementState {
        self.0.downcast().expect("it was checked when it was made")
    }
}

impl FromValue for Element {
    fn from_value(value: Value) -> Result<Self> {
        Self::of(value).ok_or_else(|| Error::expected("an element", value))
    }
}

impl Object for ElementState {
    fn type_name(&self) -> &'static str {
        "element"
    }

    fn show(&self) -> String {
        format!("<{}>", self.name())
    }
}
