//! Terms to IR. Each function becomes a word; the optimiser then copies literal ones into the
//! branches and loops that call them.

mod builtins;
mod control;
mod forks;
mod frame;
mod names;
mod scope;
mod telling;

use std::collections::HashSet;
use std::rc::Rc;

use davit_runtime::ir::{Body, Flags, Op, Word};
use davit_runtime::source::Source;
use davit_runtime::{Error, Gc, Result, Value, Vm};

use super::syntax::{self, Form, Literal, Step, Term};
use super::{Variables, intern, op, session};
use crate::observer::observer;
use scope::{Place, Scope};
use telling::Telling;

/// What a file is compiled as.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    /// It works on the machine's whole stack.
    Program,
    /// It is called like a function.
    Module,
}

/// `variables` holds the cells of the file's own variables, and gains those that it assigns.
pub fn file(
    vm: &mut Vm,
    source: &Rc<Source>,
    role: Role,
    variables: &mut Variables,
) -> Result<Gc<Word>> {
    let terms = syntax::parse(source)?;
    let earlier: Vec<_> = variables.keys().cloned().collect();
    for name in scope::assigned_names(&terms) {
        let awaited = (role == Role::Program).then(|| super::host::claim_global(vm, name));
        let fresh = || super::new_cell(vm, Value::Undefined);
        variables.entry(name.into()).or_insert_with(|| awaited.flatten().unwrap_or_else(fresh));
    }
    session(vm).may_fork |= forks::may_fork(&terms);

    let mut compiler = Compiler::new(vm, false);
    if observer(compiler.vm).follows_names() {
        compiler.telling = Some(Telling::new(source));
        let mut declared = HashSet::new();
        for name in scope::assigned_names(&terms).filter(|&name| declared.insert(name)) {
            compiler.tell_variable(name, Place::Fixed(variables[name]));
        }
    }
    let scope = &mut compiler.scope;
    scope.variables.extend(variables.iter().map(|(name, &cell)| (&**name, Place::Fixed(cell))));
    scope.assigned.extend(earlier.iter().map(|name| &**name));
    match role {
        Role::Program => {
            scope.frame.begin_program();
            compiler.terms(&terms)?;
            let has_ended = super::new_cell(compiler.vm, Value::Bool(false));
            compiler.scope.frame.emit([Op::Lit(has_ended), op("(end)")]);
        }
        Role::Module => {
            scope.frame.begin_function();
            scope.frame.emit([Op::DROP]);
            compiler.terms(&terms)?;
            compiler.scope.frame.end_function();
        }
    }
    let Compiler { scope, unknown, made_globals, .. } = compiler;
    let body = scope.frame.finish(&[]);
    if observer(vm).seeks_faults() {
        let mut faults = unknown.into_iter().filter(|(name, _)| !made_globals.contains(name));
        faults.try_for_each(|(_, fault)| observer(vm).found_fault(vm, fault))?;
    }
    Ok(vm.heap.word(Word::TOP_LEVEL, Flags::OWN_FRAME.with(Flags::VARIADIC), body))
}

/// Gives a built-in function its body. The source may use internal words, and `this`.
pub fn library_function(vm: &mut Vm, word: Gc<Word>, text: &'static str) -> Result<()> {
    let source = Source::library(text);
    let terms = syntax::parse(&source)?;
    let mut compiler = Compiler::new(vm, true);
    compiler.scope.frame.begin_function();
    compiler.declare("this");
    compiler.function_body(&terms)?;
    let body = compiler.scope.frame.finish(&[]);
    word.set_body(&vm.heap, body);
    Ok(())
}

struct Compiler<'vm, 'a> {
    vm: &'vm mut Vm,
    scope: Scope<'a>,
    /// The scopes around it, outermost first.
    outer: Vec<Scope<'a>>,
    is_library: bool,
    /// Whether a `wait` might resume this code more than once.
    may_fork: bool,
    literals: control::Literals,
    /// Each use of a name that nothing defines so far, with the error that it would be.
    unknown: Vec<(String, Error)>,
    /// The names that backticks assign, and that no function owns.
    made_globals: Vec<String>,
    telling: Option<Telling>,
}

impl<'vm, 'a> Compiler<'vm, 'a> {
    fn new(vm: &'vm mut Vm, is_library: bool) -> Self {
        let may_fork = !is_library && session(vm).may_fork;
        Self {
            vm,
            scope: Scope::new(),
            outer: Vec::new(),
            is_library,
            may_fork,
            literals: control::Literals::default(),
            unknown: Vec::new(),
            made_globals: Vec::new(),
            telling: None,
        }
    }

    fn terms(&mut self, terms: &[Term<'a>]) -> Result<()> {
        for (at, term) in terms.iter().enumerate() {
            self.scope.frame.code.span = Some(term.span.clone());
            self.term(term, &terms[at + 1..])?;
            if !matches!(term.form, Form::Function(_)) {
                self.literals.on_top = 0;
            }
        }
        Ok(())
    }

    fn term(&mut self, term: &Term<'a>, following: &[Term<'a>]) -> Result<()> {
        match term.form {
            Form::Literal(ref literal) => {
                let literal = self.literal(literal);
                self.scope.frame.give([literal]);
            }
            Form::Expression(ref steps) => {
                steps.iter().try_for_each(|step| self.step(step))?;
                self.scope.frame.count(0, 1);
            }
            Form::Run(ref body, limit) => {
                let closure = self.function(Word::QUOTATION, term, body)?;
                let callee = closure.into_iter().chain([Op::Exec]);
                self.scope.frame.call(Op::Lit(Value::Undefined), callee, limit);
            }
            Form::Function(ref body) => {
                let name = match following.first() {
                    Some(&Term { form: Form::Assign(name), .. }) => name,
                    _ => Word::QUOTATION,
                };
                let closure = self.function(name, term, body)?;
                self.push_function(closure, following);
            }
            Form::Name(path, limit) => self.name(path, limit)?,
            Form::Member(path, limit) => self.member(path, limit),
            Form::Quote(path) => self.quote(path)?,
            Form::Assign(path) => {
                self.scope.frame.take();
                self.assign(path)?;
                self.scope.assigned.insert(path);
            }
            Form::Arguments(count) => self.scope.frame.take_arguments(count),
            Form::TypeOf(path) => {
                self.peek(path)?;
                self.scope.frame.give([op("(type-of)")]);
            }
            Form::InstanceOf(path) => {
                self.scope.frame.take();
                self.read(path)?;
                self.scope.frame.give([op("(instance-of)")]);
            }
            Form::With(path) => {
                self.read(path)?;
                self.open_with();
            }
        }
        Ok(())
    }

    /// Compiles a nested function, and gives the ops that push it.
    fn function(&mut self, name: &str, term: &Term, body: &[Term<'a>]) -> Result<Vec<Op>> {
        let literals = std::mem::take(&mut self.literals);
        self.outer.push(std::mem::replace(&mut self.scope, Scope::new()));
        self.scope.frame.code.span = Some(term.span.clone());
        self.scope.frame.begin_function();
        self.scope.frame.emit([Op::DROP]);
        self.function_body(body)?;
        let parent = self.outer.pop().expect("it was pushed above");
        let inner = std::mem::replace(&mut self.scope, parent);
        self.literals = literals;

        let (captured, slots) = inner.captures();
        let word = self.word(name, inner.frame.finish(&slots));
        // No function has a fixed effect, so `check` would find only that to say of each.
        word.definition.replace((!observer(self.vm).seeks_faults()).then(|| term.span.clone()));
        Ok(captured.into_iter().map(|it| self.reach(it)).chain([Op::Closure(word)]).collect())
    }

    fn function_body(&mut self, terms: &[Term<'a>]) -> Result<()> {
        self.declare_variables(terms);
        self.terms(terms)?;
        self.scope.frame.end_function();
        Ok(())
    }

    fn word(&self, name: &str, body: Body) -> Gc<Word> {
        let flags = if self.is_library { Flags::LIBRARY } else { Flags::NONE };
        self.vm.heap.word(name, flags.with(Flags::VARIADIC), body)
    }

    fn step(&mut self, step: &Step) -> Result<()> {
        let ops = match *step {
            Step::Literal(ref literal) => vec![self.literal(literal)],
            Step::Variable(name) => return self.read(name),
            Step::Assign(name) => {
                self.scope.frame.emit([Op::DUP]);
                return self.assign(name);
            }
            Step::Operator("!=") => vec![op("(==)"), op("(!)")],
            Step::Operator(operator) => vec![op(&format!("({operator})"))],
            Step::Array(items) => vec![Op::List(items)],
            Step::Object(pairs) => vec![Op::List(2 * pairs), op("(object)")],
        };
        self.scope.frame.emit(ops);
        Ok(())
    }

    fn literal(&mut self, literal: &Literal) -> Op {
        Op::Lit(match *literal {
            Literal::Number(number) => Value::Float(number),
            Literal::Boolean(flag) => Value::Bool(flag),
            Literal::Null => Value::Nil,
            Literal::Undefined => Value::Undefined,
            Literal::Text(ref text) => intern(self.vm, text),
        })
    }

    /// Places an error at the term being compiled.
    fn here(&self, mut error: Error) -> Error {
        error.span = self.scope.frame.code.span.clone();
        error
    }

    fn text(&mut self, text: &str) -> Op {
        Op::Lit(intern(self.vm, text))
    }
}
