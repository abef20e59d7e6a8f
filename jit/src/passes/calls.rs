//! The last step before code is emitted: picks the version that each call goes to, now that the
//! types of its arguments are known, and notes what this code returns for its own callers.

use std::rc::Rc;

use davit_runtime::native::{Convention, EntryKind, Version};
use davit_runtime::value::TypeSet;

use crate::graph::{Callee, Dominators, Graph, Instr, Node};
use crate::request::Request;

pub fn settle(graph: &mut Graph, request: &Request) {
    for block in Dominators::of(graph).order {
        for node in graph[block].nodes.clone() {
            match graph[node].instr {
                Instr::Call(_) | Instr::TailCall(_) => pick_version(graph, request, node),
                Instr::Return => note_results(graph, request, node),
                _ => {}
            }
        }
    }
}

fn pick_version(graph: &mut Graph, request: &Request, call: Node) {
    let address = graph[call].inputs[0];
    let Instr::Resolve(Callee::Code(code)) = graph[address].instr else { return };
    let (Instr::Call(general) | Instr::TailCall(general)) = &graph[call].instr else { return };
    let arguments = graph[call].inputs[1 + usize::from(general.takes_closure)..].iter();
    let bare_or_any = |&it: &Node| graph[it].types.tag().map_or(TypeSet::ANY, TypeSet::of);
    let arguments = arguments.take(general.arguments.len()).map(bare_or_any).collect();
    let wanted = Convention { arguments, ..Convention::clone(general) };
    let version = Version::for_arguments(&request.vm.heap, code, wanted);

    if let Instr::Call(convention) | Instr::TailCall(convention) = &mut graph[call].instr {
        *convention = Rc::new(version.convention());
    }
    if version.is(request.version) {
        graph[address].instr = Instr::OwnAddress;
        graph[address].exit = None;
    } else {
        graph[address].instr = Instr::Resolve(Callee::Version(version));
    }
}

fn note_results(graph: &Graph, request: &Request, node: Node) {
    let EntryKind::Registers(convention) = &request.version.entry else { return };
    let mut results = request.version.code.results.borrow_mut();
    results.resize(convention.results, TypeSet::NONE);
    for (types, &result) in results.iter_mut().zip(&graph[node].inputs) {
        *types |= graph[result].types;
    }
}
