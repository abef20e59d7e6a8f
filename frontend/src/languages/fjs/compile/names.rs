//! Reading, calling and assigning names and paths.

use davit_runtime::ir::{Op, Test};
use davit_runtime::{Error, Result};

use super::scope::Binding;
use super::{Compiler, op};
use crate::languages::fjs::syntax::{Limit, split_path};
use crate::languages::fjs::{function, host, words};

impl Compiler<'_, '_> {
    /// `name`, `a.b.c`
    pub fn name(&mut self, path: &str, limit: Limit) -> Result<()> {
        let (name, properties) = split_path(path);
        if !properties.is_empty() {
            self.read(name)?;
            self.evaluate_property(&properties, limit);
            return Ok(());
        }
        self.for_bindings(name, |this, binding| {
            match binding {
                Binding::Builtin(primitive) => this.builtin(primitive, limit)?,
                Binding::Property(object) => {
                    this.scope.frame.emit([object]);
                    this.evaluate_property(&[name], limit);
                }
                _ => {
                    this.load(name, binding, Strictness::Strict)?;
                    this.evaluate(words::no_receiver(limit.is_some()), limit);
                }
            }
            Ok(())
        })
    }

    /// `name.`
    pub fn member(&mut self, path: &str, limit: Limit) {
        let (first, rest) = split_path(path);
        self.scope.frame.take();
        self.evaluate_property(&[vec![first], rest].concat(), limit);
    }

    /// `:name`
    pub fn quote(&mut self, path: &str) -> Result<()> {
        self.peek(path)?;
        let text = self.text(path);
        let frame = &mut self.scope.frame;
        frame.give([Op::DUP, op("(function?)")]);
        let is_function = frame.branch(Test::True);
        frame.emit([Op::DROP, text]);
        frame.join(is_function);
        Ok(())
    }

    /// Calls the uncounted value on top if it is a function, or else counts it.
    pub fn evaluate(&mut self, this: Op, limit: Limit) {
        let frame = &mut self.scope.frame;
        frame.give([Op::DUP, op("(function?)")]);
        let is_data = frame.branch(Test::False);
        frame.count(1, 0);
        frame.mark_rare();
        let callee = frame.keep("callee");
        frame.call(this, [callee, Op::Exec], limit);
        frame.join(is_data);
    }

    /// Follows properties from the uncounted value on top. The last one's owner is its receiver.
    fn evaluate_property(&mut self, properties: &[&str], limit: Limit) {
        let (owners, last) = properties.split_at(properties.len() - 1);
        self.follow(owners, Strictness::Strict);
        self.scope.frame.emit([Op::DUP]);
        let receiver = self.scope.frame.keep("receiver");
        self.follow(last, Strictness::Strict);
        self.evaluate(receiver, limit);
    }

    /// Pushes a path's value, uncounted, and without calling it.
    pub fn read(&mut self, path: &str) -> Result<()> {
        self.fetch(path, Strictness::Strict)
    }

    /// Like [`Self::read`], but it cannot fail: what does not exist is no function.
    pub fn peek(&mut self, path: &str) -> Result<()> {
        self.fetch(path, Strictness::Lenient)
    }

    fn fetch(&mut self, path: &str, strictness: Strictness) -> Result<()> {
        let (name, properties) = split_path(path);
        self.for_bindings(name, |this, binding| this.load(name, binding, strictness))?;
        self.follow(&properties, strictness);
        Ok(())
    }

    fn follow(&mut self, properties: &[&str], strictness: Strictness) {
        let get = op(if strictness == Strictness::Strict { "(get)" } else { "(peek)" });
        for property in properties {
            let key = self.text(property);
            self.scope.frame.emit([key, get]);
        }
    }

    fn load(&mut self, name: &str, binding: Binding, strictness: Strictness) -> Result<()> {
        let ops = match binding {
            Binding::Property(object) => vec![object, self.text(name), op("(get)")],
            Binding::Builtin(primitive) => vec![Op::Lit(function(self.vm, primitive.name)?)],
            Binding::Variable(cell) => vec![cell, op("(fetch)")],
            Binding::Global(cell) if strictness == Strictness::Strict && host::is_unset(cell) => {
                if self.outer.iter().chain([&self.scope]).all(|scope| scope.withs.is_none()) {
                    self.unknown.push((name.into(), self.here(host::unknown_name(name))));
                }
                vec![Op::Lit(cell), op("(fetch)"), self.text(name), op("(known)")]
            }
            Binding::Global(cell) => vec![Op::Lit(cell), op("(fetch)")],
        };
        self.scope.frame.emit(ops);
        Ok(())
    }

    /// Pops an uncounted value into a variable or a property.
    pub fn assign(&mut self, path: &str) -> Result<()> {
        let (name, properties) = split_path(path);
        let set = [Op::shuffle(3, &[1, 2, 0]), op("(set)")];
        if let Some((last, owners)) = properties.split_last() {
            self.read(name)?;
            self.follow(owners, Strictness::Strict);
            let key = self.text(last);
            self.scope.frame.emit([key].into_iter().chain(set));
            return Ok(());
        }
        self.for_bindings(name, |this, binding| {
            let ops = match binding {
                Binding::Property(object) => [[object, this.text(name)], set].concat(),
                Binding::Variable(cell) => vec![cell, op("(store)")],
                Binding::Global(cell) => {
                    this.made_globals.push(name.into());
                    vec![Op::Lit(cell), op("(store)")]
                }
                Binding::Builtin(_) => {
                    let message = format!("backticks cannot assign the built-in word `{name}`");
                    return Err(this.here(Error::syntax(message)));
                }
            };
            this.scope.frame.emit(ops);
            Ok(())
        })
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Strictness {
    Strict,
    Lenient,
}
