//! The document: `dom_query`'s tree, and the value that stands for each of its elements.

mod element;
mod markup;
mod property;
mod style;

pub use element::{Element, Handler};
pub use style::{Style, declarations};

use std::cell::{Cell, RefCell};
use std::ops::Deref;

use davit_runtime::{Error, ErrorKind, Gc, Heap, Result, Trace};
use dom_query::{Document, Matcher, NodeId, NodeRef, Selection, TreeNode};
use foldhash::HashMap;
use html5ever::{Namespace, QualName};

use super::secret;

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
    #[trace(plain)]
    document: Document,
    /// The elements that scripts have met, so that each has one identity.
    elements: RefCell<HashMap<NodeKey, Element>>,
    /// Text that scripts have put in the tree.
    bytes: Cell<usize>,
    /// The body's key attribute. It is kept out of the tree, where a script could copy it.
    pub key: RefCell<Option<String>>,
    /// Whether the document is the program's output.
    pub is_page: Cell<bool>,
}

#[derive(PartialEq, Eq, Hash, Trace)]
struct NodeKey(#[trace(plain)] NodeId);

impl DomState {
    fn weight(&self) -> usize {
        self.document.tree.len() * size_of::<TreeNode>() + self.bytes.get()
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
        let document = Document::from(html);
        let key = document.body().and_then(|body| {
            let key = body.attr(secret::ATTRIBUTE);
            body.remove_attr(secret::ATTRIBUTE);
            key.map(String::from)
        });
        let (elements, bytes, is_page) = Default::default();
        Self(heap.alloc(DomState { document, elements, bytes, key: RefCell::new(key), is_page }))
    }

    pub fn element(self, heap: &Heap, id: NodeId) -> Element {
        *self
            .elements
            .borrow_mut()
            .entry(NodeKey(id))
            .or_insert_with(|| Element::new(heap, self, id))
    }

    /// Whether it is still as it would be if made from no HTML.
    pub fn is_blank(self) -> bool {
        let is_bare = |element: &Element| {
            element.fields.is_empty()
                && element.words.is_empty()
                && element.handlers.borrow().is_empty()
        };
        !self.is_page.get()
            && self.key.borrow().is_none()
            && self.elements.borrow().values().all(is_bare)
            && self.document.html() == Document::from("").html()
    }

    pub fn body(self, heap: &Heap) -> Option<Element> {
        self.document.body().map(|body| self.element(heap, body.id))
    }

    /// A new element that is not attached.
    pub fn create(self, heap: &Heap, namespace: Namespace, name: &str) -> Result<Element> {
        self.admit(heap, 0)?;
        let node =
            self.document.tree.new_element_qualname(QualName::new(None, namespace, name.into()));
        Ok(self.element(heap, node.id))
    }

    /// The matches among the descendants of `within`, or in the whole page, in order.
    pub fn query(
        self,
        heap: &Heap,
        within: Option<Element>,
        selector: &str,
    ) -> Result<Vec<Element>> {
        let root = within.as_ref().map_or(self.document.root(), |it| it.node());
        let matcher = Self::matcher(selector, root)?;
        let matches = Selection::from(root).select_matcher(&matcher);
        Ok(matches.nodes().iter().map(|node| self.element(heap, node.id)).collect())
    }

    /// Counts a node's worth of memory, and `bytes` more, before they are taken.
    fn admit(&self, heap: &Heap, bytes: usize) -> Result<()> {
        heap.admit(bytes)?;
        heap.charge(bytes + size_of::<TreeNode>());
        self.bytes.set(self.bytes.get() + bytes);
        heap.check_progress()
    }

    fn release(&self, bytes: usize) {
        self.bytes.set(self.bytes.get().saturating_sub(bytes));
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
