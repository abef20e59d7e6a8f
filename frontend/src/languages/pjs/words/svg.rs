//! svglang: `svg`, and the words that the elements made from it bring with them.

use davit_runtime::ir::{Body, Op};
use davit_runtime::value::{Closure, Text};
use davit_runtime::{Gc, Primitive, Result, Trace, Value, Vm, Vocabulary, fixed};
use html5ever::ns;

use super::NEEDS_ONE;
use crate::js;
use crate::languages::pjs::dom::Element;
use crate::languages::pjs::{helper, literal, selection};

#[derive(Clone, Copy)]
enum Action {
    Make,
    Attribute,
    Transform,
    Close,
}

const CONTAINERS: &str = "svg defs clipPath symbol g";
const SHAPES: &str = "rect circle use ellipse line path polygon polyline text tspan textPath image";
const PAINT: &str = "id fill stroke fill-opacity stroke-opacity stroke-width stroke-linecap \
    stroke-linejoin stroke-dasharray paint-order transform-origin";
const TRANSFORMS: &str = "translate scale rotate skewX skewY matrix";

/// Elements, what the words do, and the words. The first row that has a word wins.
const VOCABULARY: &[(&str, Action, &str)] = &[
    (CONTAINERS, Action::Attribute, "id width height viewBox"),
    (CONTAINERS, Action::Make, "g defs clipPath symbol"),
    (CONTAINERS, Action::Make, SHAPES),
    ("symbol", Action::Attribute, "x y refX refY preserveAspectRatio"),
    ("rect use image", Action::Attribute, "x y width height"),
    ("use image textPath", Action::Attribute, "href"),
    ("circle", Action::Attribute, "cx cy r"),
    ("ellipse line path polygon polyline", Action::Attribute, "pathLength"),
    ("ellipse", Action::Attribute, "cx cy rx ry"),
    ("line", Action::Attribute, "x1 y1 x2 y2"),
    ("path", Action::Attribute, "d"),
    ("polygon polyline", Action::Attribute, "points"),
    ("text tspan", Action::Attribute, "x y dx dy rotate textAdjust textLength"),
    ("textPath", Action::Attribute, "lengthAdjust method path side spacing startOffset textLength"),
    ("text tspan textPath", Action::Make, "tspan textPath"),
    ("image", Action::Attribute, "preserveAspectRatio crossorigin decoding fetchpriority"),
    ("animate", Action::Attribute, "attributeName from to dur repeatCount"),
    (SHAPES, Action::Make, "animate"),
    (SHAPES, Action::Attribute, PAINT),
    (SHAPES, Action::Transform, TRANSFORMS),
    ("g", Action::Attribute, PAINT),
    ("g", Action::Transform, TRANSFORMS),
    (CONTAINERS, Action::Close, "."),
    (SHAPES, Action::Close, "."),
    ("animate", Action::Close, "."),
];

pub static WORDS: Vocabulary = Vocabulary {
    title: "svglang",
    words: &[
        Primitive::new(
            "svg",
            "( -- )",
            "Makes and selects an SVG element, which brings its own words. `.` attaches it.",
        )
        .examples(&[("svg circle 3 r. . .innerHTML log", "<svg><circle r=\"3\"></circle></svg>")])
        .does(fixed!(|vm| make(vm, vm.heap.text("svg"))?)),
        Primitive::new("(svg-make)", "( name -- )", "")
            .does(fixed!(|vm, name: Gc<Text>| make(vm, name)?))
            .hidden(),
        Primitive::new("(svg-attribute)", "( v name -- )", "")
            .does(fixed!(set_svg_attribute))
            .hidden(),
        Primitive::new("(svg-transform)", "( v name -- )", "")
            .does(fixed!(add_svg_transform))
            .hidden(),
        Primitive::new("(svg-close)", "( name -- )", "")
            .does(fixed!(|vm, _name: Value| close(vm)?))
            .hidden(),
    ],
};

/// `(svg-attribute)`
fn set_svg_attribute(vm: &mut Vm, value: Value, name: Gc<Text>) -> Result<()> {
    let text = match value {
        Value::List(array) if name.as_str() == "viewBox" => js::join(&vm.heap, array, " ")?,
        _ => js::to_string(&vm.heap, value)?,
    };
    selection::required(vm)?.set_attribute(&vm.heap, &name, &text)
}

/// `(svg-transform)`
fn add_svg_transform(vm: &mut Vm, value: Value, name: Gc<Text>) -> Result<()> {
    let transform = format!("{}({})", name.as_str(), js::to_string(&vm.heap, value)?);
    vm.heap.charge(transform.len() + size_of::<String>());
    let element = selection::required(vm)?;
    element.drawing.borrow_mut().iter_mut().for_each(|it| it.transforms.push(transform.clone()));
    Ok(())
}

/// What an element that svglang made remembers.
#[derive(Trace)]
#[trace(weight = Self::weight)]
pub struct Drawing {
    kind: Gc<Text>,
    parent: Element,
    /// Those that `.` has yet to write.
    transforms: Vec<String>,
}

impl Drawing {
    fn weight(&self) -> usize {
        self.transforms.iter().map(|it| it.len() + size_of::<String>()).sum()
    }
}

/// Every word that some element has.
pub fn names() -> impl Iterator<Item = &'static str> {
    VOCABULARY.iter().flat_map(|row| row.2.split(' '))
}

/// The element's word of that name, if it has one.
pub fn word(vm: &mut Vm, element: Element, name: &str) -> Option<Gc<Closure>> {
    let kind = element.drawing.borrow().as_ref()?.kind;
    let has = |list: &str, item: &str| list.split(' ').any(|it| it == item);
    let row = VOCABULARY.iter().find(|row| has(row.2, name) && has(row.0, &kind))?;
    let primitive = match row.1 {
        Action::Make => "(svg-make)",
        Action::Attribute => "(svg-attribute)",
        Action::Transform => "(svg-transform)",
        Action::Close => "(svg-close)",
    };
    let operand = matches!(row.1, Action::Attribute | Action::Transform).then_some(NEEDS_ONE);
    let body = |_: &mut Vm| Body {
        locals: 1,
        captures: 1,
        ..Body::of(operand.into_iter().chain([Op::Local(0), WORDS.op(primitive)]))
    };
    let (word, name) = (helper(vm, primitive, body), literal(vm, name));
    Some(vm.heap.closure(word, &[name]))
}

fn make(vm: &mut Vm, kind: Gc<Text>) -> Result<()> {
    let parent = selection::required(vm)?;
    let element = parent.dom.create(&vm.heap, ns!(svg), &kind)?;
    element.drawing.replace(Some(Drawing { kind, parent, transforms: Vec::new() }));
    selection::select(vm, [element]);
    Ok(())
}

fn close(vm: &mut Vm) -> Result<()> {
    let element = selection::required(vm)?;
    let taken = element
        .drawing
        .borrow_mut()
        .as_mut()
        .map(|it| (it.parent, std::mem::take(&mut it.transforms)));
    let Some((parent, transforms)) = taken else { return Ok(()) };
    if element.parent().is_none() {
        parent.append(&vm.heap, element.value())?;
    }
    if !transforms.is_empty() {
        element.set_attribute(&vm.heap, "transform", &transforms.join(" "))?;
    }
    selection::select(vm, [parent]);
    Ok(())
}
