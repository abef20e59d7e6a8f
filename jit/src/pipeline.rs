//! One version on its way through the compiler: build, optimise, emit.

use cranelift_codegen::ir::Function;
use davit_runtime::native::Compiled;

use crate::graph::Graph;
use crate::isa::Target;
use crate::request::Request;
use crate::{build, emit, passes};

impl Request<'_> {
    /// The optimised graph, or the reason why the version cannot be compiled.
    pub fn graph(&self) -> Result<Graph, String> {
        let mut graph = build::build(self)?;
        passes::optimise(&mut graph, self);
        Ok(graph)
    }

    pub fn compile(&self, target: Target) -> Result<(Function, Compiled), String> {
        emit::emit(&self.graph()?, self, target)
    }
}
