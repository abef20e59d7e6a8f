//! Markup into the tree, and the tree back to markup.

use davit_runtime::{Heap, Result};
use dom_query::{Document, NodeData, NodeRef};
use html5ever::tendril::TendrilSink;
use html5ever::tree_builder::TreeBuilderOpts;
use html5ever::{ParseOpts, ns};

use super::Dom;
use super::element::ElementState;
use crate::languages::pjs::secret;

/// The HTML elements whose text is written without escapes.
const RAW: [&str; 6] = ["script", "style", "xmp", "iframe", "noembed", "noframes"];

impl ElementState {
    pub fn inner_html(&self) -> String {
        match self.is_html() && RAW.contains(&&*self.name()) {
            true => self.text(),
            false => contents(self.node()).try_inner_html().unwrap_or_default().into(),
        }
    }

    /// `dom_query` would parse most markup as if it stood in a body, which is wrong inside SVG.
    pub fn set_inner_html(&self, heap: &Heap, html: &str) -> Result<()> {
        let Some(context) = self.node().qual_name_ref().map(|it| it.clone()) else { return Ok(()) };
        if context.ns == ns!(html)
            && !html.contains(['<', '&', '\0', '\r'])
            && !self.node().has_name("template")
        {
            return self.set_text(heap, html);
        }
        heap.admit(html.len())?;
        let tree_builder = TreeBuilderOpts { scripting_enabled: false, ..Default::default() };
        let options = ParseOpts { tree_builder, ..Default::default() };
        let sink = Document::fragment_sink();
        let fragment =
            html5ever::parse_fragment(sink, options, context, Vec::new(), false).one(html);
        let target = contents(self.node());
        self.clear(target);
        let mut pending = vec![(fragment.html_root(), target.id)];
        while let Some((original, copy)) = pending.pop() {
            for child in original.children_it(false) {
                let mut data = child.query_or(NodeData::Fragment, |it| it.data.clone());
                if let NodeData::Element(element) = &mut data
                    && let Some(template) = &mut element.template_contents
                {
                    *template = self.nodes.create(heap, NodeData::Fragment)?.id;
                }
                let made = self.nodes.create(heap, data)?;
                self.nodes.get(copy).append_child(&made);
                pending.push((contents(child), contents(made).id));
            }
        }
        Ok(())
    }
}

/// The node that holds an element's markup: itself, unless it is a template.
fn contents(node: NodeRef) -> NodeRef {
    let template = node.element_ref().and_then(|it| it.template_contents);
    template.map_or(node, |id| node.tree.get_unchecked(&id))
}

impl Dom {
    pub fn to_html(self) -> String {
        self.document().root().descendants().into_iter().for_each(keep_text_inside);
        let html = String::from(self.document().html());
        secret::masked(&html).unwrap_or(html)
    }
}

/// Text in a script or a style is written as it is, so it could end the element and go on as
/// markup. Both languages read `\/` as `/`, and `\!` as `!`.
fn keep_text_inside(node: NodeRef) {
    let is_html = |node: &NodeRef| node.qual_name_ref().is_none_or(|it| it.ns == ns!(html));
    let Some(name) = RAW.iter().find(|name| node.has_name(name) && is_html(&node)) else { return };
    let holds_html =
        |it: &NodeRef| ["foreignObject", "desc", "title"].iter().any(|name| it.has_name(name));
    let text = node.text();
    let lower = text.to_ascii_lowercase();
    if node.parent().is_some_and(|parent| !is_html(&parent) && !holds_html(&parent)) {
        // Read back, it will be an SVG or MathML element, which has escapes.
        node.set_text(text.replace('&', "&amp;").replace('<', "&lt;"));
    } else if lower.contains(&format!("</{name}"))
        || (*name == "script" && lower.contains("<!--") && lower.contains("<script"))
    {
        node.set_text(text.replace("</", "<\\/").replace("<!", "<\\!"));
    }
}
