//! Words offered to C, each with its types.

use std::str::FromStr;

use davit_runtime::foreign::{CType, Type};
use davit_runtime::image::Export;
use davit_runtime::ir::{Effect, Flags, Op, Word};
use davit_runtime::{Error, Result, Vm};

use crate::Language;
use crate::builder::Builder;
use crate::foreign::{Direction, convert_all, split_signature};

/// Such as `hypot ( float float -- float )`.
#[derive(Clone)]
pub struct Declaration {
    pub name: String,
    pub inputs: Vec<Type>,
    pub outputs: Vec<Type>,
}

impl FromStr for Declaration {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, String> {
        let parts = split_signature(text).filter(|(names, ..)| names.len() == 1);
        let (name, inputs, outputs) = parts
            .ok_or("expected a word and its types, such as 'hypot ( float float -- float )'")?;
        let type_named = |name: &&str| {
            let unknown =
                |_| format!("`{name}` is not a type: the types are int, float, bool and str");
            name.parse::<Type>().map_err(unknown)
        };
        let types =
            |names: Vec<&str>| names.iter().map(type_named).collect::<std::result::Result<_, _>>();
        Ok(Self { name: name[0].into(), inputs: types(inputs)?, outputs: types(outputs)? })
    }
}

impl std::fmt::Display for Declaration {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let side =
            |types: &[Type]| -> String { types.iter().map(|kind| format!("{kind} ")).collect() };
        write!(f, "{} ( {}-- {})", self.name, side(&self.inputs), side(&self.outputs))
    }
}

impl Declaration {
    /// Fails if the word is unknown, or has an effect that the types contradict.
    pub(super) fn export(&self, language: &Language, vm: &mut Vm, symbol: &str) -> Result<Export> {
        let unknown =
            || Error::other(format!("cannot export `{}`: there is no such word", self.name));
        let word = (language.find)(vm, &self.name)?.ok_or_else(unknown)?;
        let (mut builder, convert) = (Builder::default(), language.building.convert);
        let in_c = |types: &[Type]| types.iter().copied().map(CType::from).collect::<Vec<_>>();
        convert_all(&mut builder, convert, &in_c(&self.inputs), Direction::FromC);
        builder.emit(Op::Call(word));
        convert_all(&mut builder, convert, &in_c(&self.outputs), Direction::ToC);
        let adapter = vm.heap.word(Word::TOP_LEVEL, Flags::LIBRARY, builder.finish(&[]));

        let declared = Effect::new(self.inputs.len(), self.outputs.len());
        let fits = |it: &Effect| *it == declared || (it.diverges && it.inputs == declared.inputs);
        if let (Ok(adapted), Ok(own)) = (&vm.code_of(adapter).effect, &vm.code_of(word).effect)
            && !fits(adapted)
        {
            let mut error =
                Error::other(format!("cannot export `{self}`: the word's effect is {own}"));
            error.span = word.definition.borrow().clone();
            return Err(error);
        }
        let (inputs, outputs) = (self.inputs.clone(), self.outputs.clone());
        Ok(Export { symbol: symbol.into(), word: adapter, inputs, outputs })
    }
}
