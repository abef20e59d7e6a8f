//! The properties of elements: those of the DOM, and the fields that scripts add.

use davit_runtime::value::Text;
use davit_runtime::{Error, Gc, Heap, Result, Value};
use dom_query::NodeRef;

use super::{Element, Style};
use crate::js;

/// Where an element's `value` is kept.
#[derive(PartialEq)]
enum ValueKind {
    /// A control's current value, which the page does not show.
    Current,
    Attribute,
    Text,
    /// It has no such property, so that is a field like any other.
    Field,
}

impl Element {
    pub fn property(self, heap: &Heap, name: Gc<Text>) -> Option<Value> {
        let text = |text: String| Value::Text(heap.text(&text));
        let attribute = |name| text(self.attribute(name).unwrap_or_default());
        Some(match name.as_str() {
            "id" => attribute("id"),
            "className" => attribute("class"),
            "tagName" if self.is_html() => text(self.name().to_ascii_uppercase()),
            "tagName" => text(self.name()),
            "textContent" | "innerText" => text(self.text()),
            "innerHTML" => text(self.inner_html()),
            "parentElement" => self.parent().map_or(Value::Nil, Self::value),
            "children" => {
                let children = self.child_elements(heap).into_iter().map(Self::value);
                Value::List(heap.list(&children.collect::<Vec<_>>()))
            }
            "style" => heap.object(Style(self)),
            "value" if self.value_kind() != ValueKind::Field => self
                .fields
                .get(Value::Text(name))
                .unwrap_or_else(|| text(initial_value(self.node()))),
            _ => self.fields.get(Value::Text(name))?,
        })
    }

    pub fn set_property(self, heap: &Heap, name: Gc<Text>, value: Value) -> Result<()> {
        let text = || js::to_text(heap, value);
        let text_or_empty = || if matches!(value, Value::Nil) { Ok(heap.text("")) } else { text() };
        match name.as_str() {
            "id" | "style" => self.set_attribute(heap, &name, &text()?),
            "className" => self.set_attribute(heap, "class", &text()?),
            "textContent" | "innerText" => self.set_text(heap, &text_or_empty()?),
            "innerHTML" => self.set_inner_html(heap, &text_or_empty()?),
            name @ ("tagName" | "parentElement" | "children") => {
                Err(Error::other(format!("an element's `{name}` can only be read")))
            }
            "value" => match self.value_kind() {
                ValueKind::Current => {
                    self.fields.insert(heap, Value::Text(name), Value::Text(text_or_empty()?))
                }
                ValueKind::Attribute => self.set_attribute(heap, "value", &text()?),
                ValueKind::Text => self.set_text(heap, &text()?),
                ValueKind::Field => self.fields.insert(heap, Value::Text(name), value),
            },
            _ => self.fields.insert(heap, Value::Text(name), value),
        }
    }

    fn value_kind(self) -> ValueKind {
        match (&*self.name(), &*input_type(self.node())) {
            (
                "input",
                "hidden" | "checkbox" | "radio" | "submit" | "reset" | "button" | "image",
            )
            | ("button" | "option" | "data" | "li" | "meter" | "progress", _) => {
                ValueKind::Attribute
            }
            ("input" | "textarea" | "select", _) => ValueKind::Current,
            ("output", _) => ValueKind::Text,
            _ => ValueKind::Field,
        }
    }
}

fn input_type(node: NodeRef) -> String {
    node.attr_or("type", "").to_ascii_lowercase()
}

/// The `value` that the markup gives.
fn initial_value(node: NodeRef) -> String {
    match (&*node.node_name().unwrap_or_default(), node.attr("value")) {
        ("textarea" | "output", _) => node.text().into(),
        ("select", _) => {
            let options: Vec<_> =
                node.descendants_it().filter(|it| it.has_name("option")).collect();
            let chosen = options.iter().rfind(|it| it.has_attr("selected"));
            let first = || options.iter().find(|it| !it.has_attr("disabled"));
            chosen.or_else(first).map(|&option| initial_value(option)).unwrap_or_default()
        }
        (_, Some(value)) => value.into(),
        ("option", _) => node.text().split_ascii_whitespace().collect::<Vec<_>>().join(" "),
        ("input", _) if matches!(&*input_type(node), "checkbox" | "radio") => "on".into(),
        _ => String::new(),
    }
}
