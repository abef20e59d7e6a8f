//! The graph as text, for the REPL and for the fixtures of the passes.
//!
//! Nodes and blocks are numbered afresh in the order they appear, and constants are written in
//! place, so that a listing changes only where the graph does.

use std::fmt::{self, Write};

use davit_runtime::ir::{Code, StackId};
use davit_runtime::native::{Allocation, FrameLayout, Link};
use davit_runtime::value::TypeSet;
use foldhash::HashMap;

use super::{Access, Block, Callee, Dominators, Graph, Instr, Interval, Node, Operator, VectorOp};

/// How much of a constant is shown.
const CONSTANT_BYTES: usize = 24;

impl fmt::Display for Graph {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let order = Dominators::of(self).order;
        let mut listing = Listing { graph: self, nodes: HashMap::default(), blocks: &order };
        order.iter().try_for_each(|&block| listing.block(block, f))
    }
}

impl Graph {
    /// The node's line, as it stands in the listing of the whole graph.
    pub fn line_of(&self, wanted: Node) -> String {
        let order = Dominators::of(self).order;
        let mut listing = Listing { graph: self, nodes: HashMap::default(), blocks: &order };
        for &block in &order {
            for &node in self[block].parameters.iter().chain(&self[block].nodes) {
                let mut line = String::new();
                if listing.node(node, &mut line).is_ok() && node == wanted {
                    return line.trim().into();
                }
            }
        }
        format!("undefined {wanted}")
    }
}

struct Listing<'a> {
    graph: &'a Graph,
    nodes: HashMap<Node, usize>,
    blocks: &'a [Block],
}

impl Listing<'_> {
    fn block(&mut self, block: Block, out: &mut impl Write) -> fmt::Result {
        let data = &self.graph[block];
        write!(out, "{}", self.block_name(block))?;
        if !data.parameters.is_empty() {
            let parameters: Vec<_> = data.parameters.iter().map(|&it| self.define(it)).collect();
            write!(out, "({})", parameters.join(", "))?;
        }
        writeln!(out, "{}:", if data.is_cold { " cold" } else { "" })?;
        data.nodes.iter().try_for_each(|&node| self.node(node, out))
    }

    fn node(&mut self, node: Node, out: &mut impl Write) -> fmt::Result {
        let data = &self.graph[node];
        write!(out, "  ")?;
        let is_unused = matches!(
            data.instr,
            Instr::Store { .. }
                | Instr::Vector(_, VectorOp::Store(_))
                | Instr::Poll
                | Instr::CheckStack
        );
        if !data.instr.is_terminator() && !is_unused {
            write!(out, "{} = ", self.define(node))?;
        }
        let inputs: Vec<String> = data.inputs.iter().map(|&input| self.name(input)).collect();
        write!(out, "{}", self.instruction(&data.instr, &inputs).trim_end())?;
        if let Some(anchor) = data.anchor {
            write!(out, " after {}", self.name(anchor))?;
        }
        if let Some(exit) = data.exit {
            let word = if matches!(data.instr, Instr::Exit) { "to" } else { "else" };
            write!(out, " {word} {} ({})", self.name(exit.state), kebab(exit.reason))?;
        }
        writeln!(out)
    }

    fn instruction(&self, instr: &Instr, inputs: &[String]) -> String {
        let name = match instr {
            Instr::Load(access) => return format!("load {}", place(access, inputs)),
            Instr::Store { access, keeps_tag } => {
                let verb = if *keeps_tag { "store-payload" } else { "store" };
                return format!("{verb} {}, {}", place(access, inputs), inputs[2]);
            }
            Instr::Vector(lanes, operation) => {
                let operation = match operation {
                    VectorOp::Load(access) => format!("load {}", place(access, inputs)),
                    VectorOp::Store(access) => {
                        format!("store {}, {}", place(access, inputs), inputs[2])
                    }
                    VectorOp::Splat => format!("splat {}", inputs[0]),
                    VectorOp::Apply(it) => format!("{} {}", operator_name(*it), inputs.join(", ")),
                    VectorOp::Extract(lane) => format!("lane {lane} of {}", inputs[0]),
                };
                return format!("vector-of-{} {operation}", kebab(lanes));
            }
            Instr::State(layout) => return state(layout, inputs),
            Instr::Branch { if_true, if_false } => {
                let [if_true, if_false] = [if_true, if_false].map(|&it| self.block_name(it));
                return format!("branch {} ? {if_true} : {if_false}", inputs[0]);
            }
            Instr::Jump(target) => format!("jump {}", self.block_name(*target)),
            Instr::Pure(operator) => operator_name(*operator),
            Instr::Checked(operation) => format!("checked-{}", kebab(operation)),
            Instr::New(allocation) => format!("new {}", allocation_name(allocation)),
            Instr::Virtual { allocation, .. } => format!("virtual {}", allocation_name(allocation)),
            Instr::FindEntry(fields) => format!("find-entry ({} shapes)", fields.len()),
            Instr::AddField(shape) => format!("add-field {}", link_name(&Link::Shape(*shape))),
            Instr::CallPrimitive { primitive, .. } | Instr::CallStackPrimitive(primitive) => {
                format!("primitive `{}`", primitive.name)
            }
            Instr::Resolve(Callee::Code(code)) => format!("resolve `{}`", code.word.name),
            Instr::Resolve(Callee::Version(version)) => {
                format!("resolve `{}`", version.code.word.name)
            }
            Instr::Resolve(Callee::OnStack) => "resolve-on-stack".into(),
            Instr::Resolve(Callee::InRegisters(_)) => "resolve-in-registers".into(),
            Instr::Output(StackId::Float, index) => format!("float-output {index} of"),
            Instr::Output(_, index) => format!("output {index} of"),
            Instr::Guard => "guard".into(),
            Instr::Anchor => "anchor".into(),
            Instr::Call(_) => "call".into(),
            Instr::TailCall(_) => "tail-call".into(),
            Instr::OwnAddress => "own-address".into(),
            Instr::Catch { .. } => "catch".into(),
            Instr::Poll => "poll".into(),
            Instr::CheckStack => "check-stack".into(),
            Instr::Return => "return".into(),
            Instr::Exit => "exit".into(),
            Instr::Constant(_) | Instr::Address(_) | Instr::Parameter => String::new(),
        };
        format!("{name} {}", inputs.join(", "))
    }

    fn block_name(&self, block: Block) -> String {
        format!("b{}", self.blocks.iter().position(|&it| it == block).unwrap_or_default())
    }

    /// Numbers a node, and gives its name with its type.
    fn define(&mut self, node: Node) -> String {
        self.nodes.insert(node, self.nodes.len());
        let data = &self.graph[node];
        if data.types.is_empty() || data.instr.is_description() {
            return self.name(node);
        }
        format!("{}: {}", self.name(node), type_name(data.types, data.range))
    }

    fn name(&self, node: Node) -> String {
        match (&self.graph[node].instr, self.nodes.get(&node)) {
            (Instr::Constant(value), _) => value.brief(CONSTANT_BYTES),
            (Instr::Address(link), _) => link_name(link),
            (_, Some(number)) => format!("v{number}"),
            (_, None) => format!("undefined {node}"),
        }
    }
}

fn type_name(types: TypeSet, range: Interval) -> String {
    if types == TypeSet::ANY {
        return "any".into();
    }
    if types == TypeSet::INT && range != Interval::FULL {
        return format!("int {range}");
    }
    types.tags().map(kebab).collect::<Vec<_>>().join("|")
}

fn operator_name(operator: Operator) -> String {
    match operator {
        Operator::Wrapping(operation) => kebab(operation),
        Operator::Int(operation) => kebab(operation),
        Operator::Logic(operation) => kebab(operation),
        Operator::Compare(condition) => format!("compare-{condition}"),
        Operator::CompareFloats(condition) => format!("float-compare-{condition}"),
        _ => kebab(operator),
    }
}

/// A Rust name in lower case with hyphens: `HasTag(Int)` becomes `has-tag-int`.
fn kebab(name: impl fmt::Debug) -> String {
    let mut text = String::new();
    for letter in format!("{name:?}").chars().filter(char::is_ascii_alphanumeric) {
        if letter.is_ascii_uppercase() && !text.is_empty() {
            text.push('-');
        }
        text.push(letter.to_ascii_lowercase());
    }
    text
}

fn place(access: &Access, inputs: &[String]) -> String {
    let mut address = inputs[0].clone();
    if inputs[1] != "0" {
        address += &format!(" + {}*{}", inputs[1], access.scale);
    }
    if access.offset != 0 {
        address += &format!(" + {}", access.offset);
    }
    format!("{}[{address}]", access.regions.name())
}

fn state(layout: &FrameLayout, values: &[String]) -> String {
    let mut values = values.iter().map(String::as_str);
    let mut text = String::from("state");
    for stack in StackId::ALL {
        let count = layout.depths[stack];
        let mark = match stack {
            StackId::Data => "",
            StackId::Return => "R: ",
            StackId::Float => "F: ",
        };
        if count > 0 || mark.is_empty() {
            let items: Vec<_> = values.by_ref().take(count).collect();
            text += &format!(" [{mark}{}]", items.join(" "));
        }
    }
    for frame in &layout.frames {
        text += &format!(" {}@{}", code_name(&frame.code), frame.pc);
        let locals = frame.locals.iter().zip(values.by_ref());
        let locals: Vec<_> = locals.map(|(slot, value)| format!("{slot}={value}")).collect();
        if !locals.is_empty() {
            text += &format!("({})", locals.join(" "));
        }
    }
    text
}

fn code_name(code: &Code) -> &str {
    if code.word.name.is_empty() { "top-level" } else { &code.word.name }
}

fn allocation_name(allocation: &Allocation) -> String {
    match allocation {
        Allocation::Record(shape) => link_name(&Link::Shape(*shape)),
        Allocation::List(packing, _) => format!("list-of-{}", kebab(packing)),
        Allocation::Closure(_) => "closure".into(),
        Allocation::Variable => "variable".into(),
        Allocation::Range => "range".into(),
    }
}

fn link_name(link: &Link) -> String {
    match link {
        Link::Shape(shape) => {
            let keys: Vec<_> = shape.keys().iter().map(|key| key.brief(CONSTANT_BYTES)).collect();
            format!("shape({})", keys.join(" "))
        }
        Link::Word(word) => format!("word({})", word.name),
        Link::Code(code) => format!("code({})", code_name(code)),
        Link::Vm => "machine".into(),
        Link::LinearMemory => "linear-base".into(),
        _ => "address".into(),
    }
}
