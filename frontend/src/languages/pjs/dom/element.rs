//! An element as a value: its attributes, its children, and what scripts have hung on it.

use std::cell::{Cell, RefCell};
use std::ops::Deref;
use std::rc::Rc;

use davit_runtime::primitive::FromValue;
use davit_runtime::value::{Closure, List, Map, Object, Text};
use davit_runtime::{Error, Gc, Heap, Result, Trace, Value};
use dom_query::{NodeId, NodeRef};
use html5ever::ns;

use super::nodes::Nodes;
use super::{Children, Dom, NodeKey};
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
    /// The document's own, which outlive it for the destructor's sake.
    pub(super) nodes: Rc<Nodes>,
    parent: Cell<Option<Element>>,
    pub(super) children: Children,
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
    pub(super) fn new(heap: &Heap, dom: Dom, parent: Option<Self>, id: NodeId) -> Self {
        Self(heap.object(ElementState {
            dom,
            id,
            nodes: dom.nodes.clone(),
            parent: Cell::new(parent),
            children: Children::default(),
            fields: heap.map(),
            words: heap.map(),
            handlers: RefCell::default(),
            opened_from: Cell::new(None),
            drawing: RefCell::default(),
        }))
    }

    pub fn of(value: Value) -> Option<Self> {
        value.downcast::<ElementState>().map(|_| Self(value))
    }

    pub fn value(self) -> Value {
        self.0
    }

    pub fn child_elements(self, heap: &Heap) -> Vec<Self> {
        let nodes = self.node().element_children();
        nodes.iter().map(|node| self.dom.child(heap, Some(self), node.id)).collect()
    }

    pub fn append(self, heap: &Heap, item: Value) -> Result<()> {
        self.adopt(heap, item).map(|child| self.node().append_child(&child))
    }

    pub fn prepend(self, heap: &Heap, item: Value) -> Result<()> {
        self.adopt(heap, item).map(|child| self.node().prepend_child(&child))
    }

    /// Gives the node to attach: an element's own, or a new text node for anything else.
    fn adopt(self, heap: &Heap, item: Value) -> Result<NodeId> {
        let Some(child) = Self::of(item) else {
            return Ok(self.nodes.create_text(heap, &js::to_text(heap, item)?)?.id);
        };
        let is_above = || self.node().ancestors_it(None).any(|it| it.id == child.id);
        let fault = if child.opened_from.get().is_some() {
            "is still open"
        } else if !child.dom.0.is(self.dom.0) {
            "belongs to another page"
        } else if child.id == self.id || (child.node().first_child().is_some() && is_above()) {
            "cannot go inside itself"
        } else {
            child.detach();
            child.parent.set(Some(self));
            self.children.borrow_mut().insert(NodeKey(child.id), child);
            return Ok(child.id);
        };
        Err(Error::other(format!("the element {} {fault}", child.show())))
    }
}

impl ElementState {
    pub(super) fn node(&self) -> NodeRef<'_> {
        self.nodes.get(self.id)
    }

    pub fn name(&self) -> String {
        self.node().node_name().unwrap_or_default().into()
    }

    pub fn is_html(&self) -> bool {
        self.node().qual_name_ref().is_some_and(|name| name.ns == ns!(html))
    }

    pub fn parent(&self) -> Option<Element> {
        self.parent.get()
    }

    pub fn detach(&self) {
        let parent = self.parent.take();
        let siblings = parent.as_ref().map_or(&self.dom.children, |parent| &parent.children);
        siblings.borrow_mut().remove(&NodeKey(self.id));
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
        self.nodes.admit(heap, text.len())?;
        self.nodes.release(self.node().attr(&name).map_or(0, |old| old.len()));
        self.node().set_attr(&name, text);
        Ok(())
    }

    pub fn text(&self) -> String {
        self.node().text().into()
    }

    pub fn set_text(&self, heap: &Heap, text: &str) -> Result<()> {
        let child = (!text.is_empty()).then(|| self.nodes.create_text(heap, text)).transpose()?;
        self.clear(self.node());
        if let Some(child) = child {
            self.node().append_child(&child);
        }
        Ok(())
    }

    /// Removes the children of its node or its template. Those that no script has met are freed.
    pub(super) fn clear(&self, node: NodeRef) {
        for child in node.children() {
            let met = self.children.borrow().get(&NodeKey(child.id)).copied();
            match met {
                Some(element) => element.detach(),
                None => self.nodes.free(child.id),
            }
        }
    }

    fn weight(&self) -> usize {
        self.handlers.borrow().len() * size_of::<Handler>()
            + self.children.borrow().capacity() * size_of::<(NodeKey, Element)>()
    }
}

/// The elements that it holds are collected with it, so it must not look into any.
impl Drop for ElementState {
    fn drop(&mut self) {
        for NodeKey(child) in self.children.get_mut().keys() {
            self.nodes.get(*child).remove_from_parent();
        }
        self.nodes.free(self.id);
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
