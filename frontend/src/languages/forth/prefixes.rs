//! Names whose prefix stands for a parsing word: `->v` is `to v`, and a backtick is a tick.

use davit_runtime::{Result, Value, Vm};

use super::entry::entry;
use super::parse::{self, Parsed};
use super::primitives::bytes;
use super::words::assigning::{self, Access};
use super::words::locals;
use super::{compile, library, returns, search};

#[derive(Clone, Copy)]
enum Prefix {
    Access(Access),
    Token,
    NameToken,
    /// `${HOME}`
    Environment,
}

const PREFIXES: [(&str, Prefix); 8] = [
    ("->", Prefix::Access(Access::Store)),
    ("=>", Prefix::Access(Access::Store)),
    ("+>", Prefix::Access(Access::Add)),
    ("'>", Prefix::Access(Access::Address)),
    ("@>", Prefix::Access(Access::Fetch)),
    ("``", Prefix::NameToken),
    ("`", Prefix::Token),
    ("${", Prefix::Environment),
];

pub struct Prefixed {
    prefix: Prefix,
    rest: Parsed,
}

impl Prefixed {
    /// A name has a prefix only if the rest is something that the prefix can apply to.
    pub fn recognise(vm: &mut Vm, name: &Parsed) -> Result<Option<Self>> {
        let text = bytes(vm, name.address, name.length)?;
        let found = PREFIXES.iter().find(|(start, _)| text.starts_with(start.as_bytes()));
        let Some(&(start, prefix)) = found else { return Ok(None) };
        let rest = name.after(start.len());
        let text = parse::spelling(vm, rest.address, rest.length)?;
        let applies = match prefix {
            Prefix::Environment => text.ends_with('}'),
            Prefix::Access(_) if locals::is_visible(vm, &text) => true,
            _ => search::find_in_order_or_scope(vm, &text)?.is_some(),
        };
        Ok(applies.then_some(Self { prefix, rest }))
    }

    /// Compiles it, or else pushes what it needs and names the built-in word to run, if any.
    pub fn read(&self, vm: &mut Vm, compiling: bool) -> Result<Option<&'static str>> {
        if compiling && let Prefix::Access(access) = self.prefix {
            return assigning::compile_access_to(vm, access, &self.rest).map(|()| None);
        }
        let (cells, action) = self.meaning(vm, compiling)?;
        if !compiling {
            return vm.stack.extend(cells.into_iter().map(Value::Int)).map(|()| action);
        }
        cells.into_iter().try_for_each(|cell| compile::literal(vm, cell))?;
        library::append(vm, action.unwrap_or_default()).map(|()| None)
    }

    /// Compiles code that compiles it.
    pub fn postpone(&self, vm: &mut Vm) -> Result<()> {
        let (cells, action) = self.meaning(vm, true)?;
        if let Prefix::Access(_) = self.prefix {
            cells.into_iter().try_for_each(|cell| compile::literal(vm, cell))?;
            return library::append(vm, "rot postpone literal swap compile, compile,");
        }
        for cell in cells {
            compile::literal(vm, cell)?;
            library::append(vm, "postpone literal")?;
        }
        action.map_or(Ok(()), |action| library::append(vm, &format!("postpone {action}")))
    }

    /// The cells that it gives, and the built-in word that then runs.
    fn meaning(&self, vm: &mut Vm, compiling: bool) -> Result<(Vec<i64>, Option<&'static str>)> {
        let rest = &self.rest;
        Ok(match self.prefix {
            Prefix::Access(access) => {
                let token = parse::token_of(vm, rest)?;
                let (operand, locate, act) = assigning::accessor(vm, access, token)?;
                (vec![operand, locate, act], Some("(access)"))
            }
            Prefix::Token => {
                let token = parse::token_of(vm, rest)?;
                returns::expose(vm, token);
                (vec![entry(vm, token)?.xt], None)
            }
            Prefix::NameToken => (vec![parse::token_of(vm, rest)?], None),
            Prefix::Environment => {
                let mut name = (rest.address, rest.length - 1);
                if compiling {
                    let text = bytes(vm, name.0, name.1)?.to_vec();
                    name = compile::keep_string(vm, &text)?;
                }
                (vec![name.0, name.1], Some("getenv"))
            }
        })
    }
}
