//! The document: `dom_query`'s tree, and the value that stands for each of its elements.
//!
//! An [`Element`] is made when a script first meets its node, and so are those of all its
//! ancestors. Each holds its parent and its children, and the document holds the topmost. So the
//! collector keeps a tree while any part of it can be reached, and an element that is collected
//! frees its node, together with the children that no script has met.

mod element;
mod markup;
mod nodes;
mod property;
mod style;

pub use element::{Element, Handler};
pub use style::{Style, declarations};

use std::cell::{Cell, RefCell};
use std::ops::Deref;
use std::rc::Rc;
use std::sync::Arc;

use davit_runtime::{Error, ErrorKind, Gc, Heap, Result, Trace};
use dom_query::{Document, Matcher, NodeData, NodeId, NodeRef, Selection};
use foldhash::HashMap;
use html5ever::{Namespace, QualName, ns};

use super::secret;
use nodes::Nodes;

/// Parsing and matching a selector recurse over its parts, and `:has` over the tree.
const LONGEST_SELECTOR: usize = 2000;
const MOST_PARENTHESES: usize = 32;
const DEEPEST_FOR_HAS: usize = 512;

/// A handle, like [`Element`].
#[derive(Clone, Copy, Trace)]
pub struct Dom(Gc<DomState>);

#[derive(Trace)]
#[trace(weight = Self::weight)]
pub struct DomState {
    nodes: Rc<Nodes>,
    /// The document's own children.
    children: Children,
    pinned: RefCell<Vec<(Pin, Element)>>,
    /// The body's key attribute. It is kept out of the tree, where a script could copy it.
    pub key: RefCell<Option<String>>,
    /// Whether the document is the program's output.
    pub is_page: Cell<bool>,
}

#[derive(PartialEq, Eq, Hash, Trace)]
struct NodeKey(#[trace(plain)] NodeId);

/// The children of one node that scripts have met, so that each has one identity.
type Children = RefCell<HashMap<NodeKey, Element>>;

/// Stands for an element where no heap value can be held, such as on another thread.
#[derive(Clone, Default, Trace)]
pub struct Pin(Arc<()>);

impl DomState {
    fn weight(&self) -> usize {
        self.nodes.weight()
    }

    fn document(&self) -> &Document {
        &self.nodes.document
    }
}

impl Deref for Dom {
    type Target = DomState;

    fn deref(&self) -> &DomState {
        &self.0
    }
}

impl Dom {
    pub fn parse(heap: &Heap, html: &str) -> Self {
        Self::of(heap, Document::from(html))
    }

    /// What parsing no HTML gives. A built script can have it without the parser.
    pub fn blank(heap: &Heap) -> Self {
        let document = Document::default();
        let [html, head, body] = ["html", "head", "body"].map(|name| {
            document.tree.new_element_qualname(QualName::new(None, ns!(html), name.into()))
        });
        document.root().append_child(&html);
        html.append_child(&head);
        html.append_child(&body);
        Self::of(heap, document)
    }

    fn of(heap: &Heap, document: Document) -> Self {
        let key = document.body().and_then(|body| {
            let key = body.attr(secret::ATTRIBUTE);
            body.remove_attr(secret::ATTRIBUTE);
            key.map(String::from)
        });
        Self(heap.alloc(DomState {
            nodes: Rc::new(Nodes::new(document)),
            children: Default::default(),
            pinned: Default::default(),
            key: RefCell::new(key),
            is_page: Default::default(),
        }))
    }

    /// The element for a child of `parent`, or else of the document.
    fn child(self, heap: &Heap, parent: Option<Element>, id: NodeId) -> Element {
        let children = parent.as_ref().map_or(&self.children, |parent| &parent.children);
        let new = || Element::new(heap, self, parent, id);
        *children.borrow_mut().entry(NodeKey(id)).or_insert_with(new)
    }

    /// The elements for nodes that lie inside `within`, or else in the document.
    fn elements(self, heap: &Heap, within: Option<Element>, nodes: &[NodeRef]) -> Vec<Element> {
        let mut known: HashMap<NodeId, Element> = within.iter().map(|&it| (it.id, it)).collect();
        let mut path = Vec::new();
        let element_for = |node: &NodeRef| {
            let mut element = None;
            let upwards = std::iter::once(*node).chain(node.ancestors_it(None));
            for node in upwards.take_while(NodeRef::is_element) {
                element = known.get(&node.id).copied();
                if element.is_some() {
                    break;
                }
                path.push(node.id);
            }
            while let Some(id) = path.pop() {
                let child = self.child(heap, element, id);
                known.insert(id, child);
                element = Some(child);
            }
            element
        };
        nodes.iter().filter_map(element_for).collect()
    }

    /// Keeps the element alive until the pin has been dropped.
    pub fn pin(self, element: Element) -> Pin {
        let (pin, mut pinned) = (Pin::default(), self.pinned.borrow_mut());
        pinned.retain(|(pin, _)| Arc::strong_count(&pin.0) > 1);
        pinned.push((pin.clone(), element));
        pin
    }

    /// `None` for a pin of another document.
    pub fn unpin(self, pin: Pin) -> Option<Element> {
        let mut pinned = self.pinned.borrow_mut();
        let index = pinned.iter().position(|(other, _)| Arc::ptr_eq(&other.0, &pin.0))?;
        Some(pinned.swap_remove(index).1)
    }

    /// Whether it is still as it would be if made from no HTML.
    pub fn is_blank(self) -> bool {
        fn are_bare(children: &Children) -> bool {
            children.borrow().values().all(|element| {
                element.fields.is_empty()
                    && element.words.is_empty()
                    && element.handlers.borrow().is_empty()
                    && are_bare(&element.children)
            })
        }
        // The markup is compared first, so the recursion is shallow.
        !self.is_page.get()
            && self.key.borrow().is_none()
            && self.document().html() == Document::from("").html()
            && are_bare(&self.children)
    }

    pub fn body(self, heap: &Heap) -> Option<Element> {
        self.elements(heap, None, &[self.document().body()?]).pop()
    }

    /// A new element that is not attached.
    pub fn create(self, heap: &Heap, namespace: Namespace, name: &str) -> Result<Element> {
        let name = QualName::new(None, namespace, name.into());
        let data = NodeData::Element(dom_query::Element::new(name, Vec::new(), None, false));
        Ok(Element::new(heap, self, None, self.nodes.create(heap, data)?.id))
    }

    /// The matches among the descendants of `within`, or in the whole page, in order.
    pub fn query(
        self,
        heap: &Heap,
        within: Option<Element>,
        selector: &str,
    ) -> Result<Vec<Element>> {
        let root = within.as_ref().map_or(self.document().root(), |it| it.node());
        let matcher = Self::matcher(selector, root)?;
        let matches = Selection::from(root).select_matcher(&matcher);
        Ok(self.elements(heap, within, matches.nodes()))
    }

    fn matcher(selector: &str, root: NodeRef) -> Result<Matcher> {
        let refuse = |limit: String| Err(Error::new(ErrorKind::Range, limit));
        if selector.len() > LONGEST_SELECTOR || selector.matches('(').count() > MOST_PARENTHESES {
            return refuse(format!(
                "a selector is limited to {LONGEST_SELECTOR} bytes and {MOST_PARENTHESES} `(`"
            ));
        }
        let is_too_deep = |it: NodeRef| it.ancestors_it(None).nth(DEEPEST_FOR_HAS).is_some();
        let top = || root.ancestors_it(None).last().unwrap_or(root);
        if selector.to_ascii_lowercase().contains(":has(")
            && top().descendants_it().any(is_too_deep)
        {
            return refuse(format!("`:has` needs elements nested at most {DEEPEST_FOR_HAS} deep"));
        }
        Matcher::new(selector)
            .map_err(|_| Error::other(format!("`{selector}` is not a valid CSS selector")))
    }
}
