//! The storage of a document's nodes. `dom_query` never frees one, so those that are no longer
//! wanted are emptied and used again.

use std::cell::{Cell, RefCell};

use davit_runtime::{Heap, Result, Trace};
use dom_query::{Document, NodeData, NodeId, NodeRef, TreeNode};

#[derive(Trace)]
#[trace(plain)]
pub(super) struct Nodes {
    pub document: Document,
    /// Each has no parent, no children and no data.
    unused: RefCell<Vec<NodeId>>,
    /// The text that scripts have put in the tree, and that is still there.
    bytes: Cell<usize>,
}

/// The bytes of a node's text or attributes.
fn text_size(data: &NodeData) -> usize {
    match data {
        NodeData::Text { contents } | NodeData::Comment { contents } => contents.len(),
        NodeData::Element(element) => element.attrs.iter().map(|it| it.value.len()).sum(),
        _ => 0,
    }
}

impl Nodes {
    pub fn new(document: Document) -> Self {
        Self { document, unused: RefCell::default(), bytes: Cell::new(0) }
    }

    pub fn get(&self, id: NodeId) -> NodeRef<'_> {
        self.document.tree.get_unchecked(&id)
    }

    pub fn weight(&self) -> usize {
        let in_use = self.document.tree.len() - self.unused.borrow().len();
        in_use * size_of::<TreeNode>() + self.bytes.get()
    }

    /// A node that is not attached.
    pub fn create(&self, heap: &Heap, data: NodeData) -> Result<NodeRef<'_>> {
        self.admit(heap, text_size(&data))?;
        let Some(id) = self.unused.borrow_mut().pop() else {
            return Ok(self.get(self.document.tree.create_node(data)));
        };
        self.document.tree.update_node(&id, |node| node.data = data);
        Ok(self.get(id))
    }

    pub fn create_text(&self, heap: &Heap, text: &str) -> Result<NodeRef<'_>> {
        self.create(heap, NodeData::Text { contents: text.into() })
    }

    /// Frees a node and all that is inside it. No script may be able to reach any of them.
    pub fn free(&self, id: NodeId) {
        let mut pending = vec![id];
        while let Some(id) = pending.pop() {
            let node = self.get(id);
            node.remove_from_parent();
            pending.extend(node.children_it(false).map(|child| child.id));
            node.remove_children();
            let take = |node: &mut TreeNode| std::mem::replace(&mut node.data, NodeData::Fragment);
            let Some(data) = self.document.tree.update_node(&id, take) else { continue };
            if let NodeData::Element(element) = &data {
                pending.extend(element.template_contents);
            }
            self.release(text_size(&data));
            self.unused.borrow_mut().push(id);
        }
    }

    /// Counts a node's worth of memory, and `bytes` more, before they are taken.
    pub fn admit(&self, heap: &Heap, bytes: usize) -> Result<()> {
        heap.admit(bytes)?;
        heap.charge(bytes + size_of::<TreeNode>());
        heap.check_progress()?;
        self.bytes.set(self.bytes.get() + bytes);
        Ok(())
    }

    pub fn release(&self, bytes: usize) {
        self.bytes.set(self.bytes.get().saturating_sub(bytes));
    }
}
