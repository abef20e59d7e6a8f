//! What a name means: lexical variables, `with:` objects, built-in words and globals.

use davit_runtime::ir::{Op, Test};
use davit_runtime::{Primitive, Result, Value};
use foldhash::{HashMap, HashSet};

use super::frame::Frame;
use super::{Compiler, op};
use crate::languages::fjs::syntax::{Form, Term, split_path};
use crate::languages::fjs::{host, session, words};

/// A local of the function at some depth of nesting.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Local {
    depth: usize,
    slot: u32,
}

/// Where a variable's cell is found.
#[derive(Clone, Copy)]
pub enum Place {
    /// A file's own variables exist once, so the code holds their cells.
    Fixed(Value),
    Local(Local),
}

#[derive(Clone, Copy)]
pub enum Binding {
    /// A property of the `with:` object that this op pushes.
    Property(Op),
    /// A variable, whose cell this op pushes.
    Variable(Op),
    /// The cell of a global, which may not exist yet.
    Global(Value),
    Builtin(&'static Primitive),
}

/// One function being compiled. The outermost is the file.
pub struct Scope<'a> {
    pub frame: Frame,
    pub variables: HashMap<&'a str, Place>,
    /// The names that the terms compiled so far assign.
    pub assigned: HashSet<&'a str>,
    /// Holds a list of the objects of its `with:` terms so far.
    pub withs: Option<Local>,
    /// The outer locals that it uses, each with its own slot for it.
    captures: Vec<(Local, u32)>,
}

impl Scope<'_> {
    pub fn new() -> Self {
        Self {
            frame: Frame::new(),
            variables: HashMap::default(),
            assigned: HashSet::default(),
            withs: None,
            captures: Vec::new(),
        }
    }

    pub fn captures(&self) -> (Vec<Local>, Vec<u32>) {
        self.captures.iter().copied().unzip()
    }
}

/// The plain names that these terms assign, leaving out nested functions.
pub fn assigned_names<'a>(terms: &[Term<'a>]) -> impl Iterator<Item = &'a str> {
    terms.iter().filter_map(|term| match term.form {
        Form::Assign(name) if split_path(name).1.is_empty() => Some(name),
        _ => None,
    })
}

impl<'a> Compiler<'_, 'a> {
    /// Makes a variable for each name that the function assigns and no outer one has yet.
    pub fn declare_variables(&mut self, terms: &[Term<'a>]) {
        for name in assigned_names(terms) {
            let is_outer = self.outer.iter().any(|scope| scope.assigned.contains(name));
            if !is_outer && !self.scope.variables.contains_key(name) {
                self.scope.frame.emit([Op::Lit(Value::Undefined)]);
                self.declare(name);
            }
        }
    }

    /// Pops the first value of a new variable.
    pub fn declare(&mut self, name: &'a str) {
        self.scope.frame.emit([op("(variable)")]);
        let local = self.new_local();
        if self.may_fork {
            // Forks share variables and copy locals, so the optimiser must not unbox this one.
            self.scope.frame.emit([Op::Local(local.slot), Op::DROP]);
        }
        self.scope.variables.insert(name, Place::Local(local));
        self.tell_variable(name, Place::Local(local));
    }

    /// Pops an object whose properties come before every name from here on.
    pub fn open_with(&mut self) {
        let earlier = self.scope.withs.map_or(Op::List(0), |it| Op::Local(it.slot));
        self.scope.frame.emit([earlier, op("(with)")]);
        self.scope.withs = Some(self.new_local());
    }

    fn new_local(&mut self) -> Local {
        let slot = self.scope.frame.code.new_local();
        self.scope.frame.emit([Op::SetLocal(slot)]);
        Local { depth: self.outer.len(), slot }
    }

    /// The op that pushes a local of this function or, by capturing it, of an outer one.
    pub fn reach(&mut self, local: Local) -> Op {
        if local.depth == self.outer.len() {
            return Op::Local(local.slot);
        }
        let Scope { captures, frame, .. } = &mut self.scope;
        let slot = captures
            .iter()
            .find(|&&(captured, _)| captured == local)
            .map(|&(_, own)| own)
            .unwrap_or_else(|| {
                let own = frame.code.new_local();
                captures.push((local, own));
                own
            });
        Op::Local(slot)
    }

    /// Emits `using` for each thing that the name may mean, and the tests that choose one.
    pub fn for_bindings(
        &mut self,
        name: &str,
        using: impl Fn(&mut Self, Binding) -> Result<()>,
    ) -> Result<()> {
        let (withs, place) = self.look_up(name);
        let in_with = !withs.is_empty();
        let mut found = Vec::new();
        for with in withs {
            let (objects, key) = (self.reach(with), self.text(name));
            self.scope.frame.emit([objects, key, op("(owner)")]);
            let object = self.scope.frame.keep("owner");
            let absent = self.scope.frame.branch(Test::False);
            using(self, Binding::Property(object))?;
            found.push(self.scope.frame.otherwise(absent));
        }
        let binding = match place {
            Some(Place::Fixed(cell)) => Binding::Variable(Op::Lit(cell)),
            Some(Place::Local(local)) => Binding::Variable(self.reach(local)),
            None => match words::builtin(name).or_else(|| self.internal(name)) {
                Some(primitive) => Binding::Builtin(primitive),
                None => Binding::Global(host::global(self.vm, name)?),
            },
        };
        self.tell_use(name, place, binding, in_with);
        using(self, binding)?;
        found.into_iter().for_each(|path| self.scope.frame.join(path));
        Ok(())
    }

    /// The lists of `with:` objects to try, innermost first, and then the variable.
    fn look_up(&self, name: &str) -> (Vec<Local>, Option<Place>) {
        let mut withs = Vec::new();
        for scope in self.outer.iter().chain([&self.scope]).rev() {
            withs.extend(scope.withs);
            if let Some(&place) = scope.variables.get(name) {
                return (withs, Some(place));
            }
        }
        (withs, None)
    }

    fn internal(&mut self, name: &str) -> Option<&'static Primitive> {
        session(self.vm)
            .library
            .primitive(name)
            .filter(|_| self.is_library && name.starts_with('('))
    }
}
