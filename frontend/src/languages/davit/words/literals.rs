//! Comments, and the brackets of list and map literals.

use davit_runtime::ir::Op;
use davit_runtime::{Error, ErrorKind, Primitive, Result, Vm, Vocabulary};

use super::collections::{self, map_of_pairs};
use super::defining::open_definition;
use crate::languages::davit::input::with_input;
use crate::languages::davit::{scope, session};

const LIST: &[(&str, &str)] = &[("[ 3 0 do i loop 'end' ] .", "[ 0 1 2 'end' ]")];
const MAP: &[(&str, &str)] = &[("#[ :x 1 :y 2 ]# :y at .", "2")];

pub static WORDS: Vocabulary = Vocabulary {
    title: "Comments and literals",
    words: &[
        Primitive::new("(", "( -- )", "Starts a comment that ends at the next `)`.")
            .examples(&[("1 ( one ) .", "1")])
            .syntax(|vm| {
                let unclosed = || Error::new(ErrorKind::Unfinished, "this comment is never closed");
                let comment =
                    with_input(vm, |input| input.extend_through(')').ok_or_else(unclosed))?;
                let is_first = matches!(&session(vm).scopes[..], [only] if only.builder.is_empty());
                if let Some(word) =
                    open_definition(vm).filter(|_| is_first && comment.text().contains("--"))
                {
                    word.comment.borrow_mut().get_or_insert(comment);
                }
                Ok(())
            }),
        Primitive::new("\\", "( -- )", "Starts a comment that ends with the line.")
            .examples(&[("1 . \\ 2 .", "1")])
            .syntax(|vm| {
                with_input(vm, |input| {
                    if input.extend_through('\n').is_none() {
                        input.skip_to_end();
                    }
                    Ok(())
                })
            }),
        Primitive::new("[", "( -- )", "Starts a list. Any code may follow.")
            .examples(LIST)
            .syntax(|vm| open(vm, "[")),
        Primitive::new("]", "( .. -- list )", "Gathers what was pushed since `[`.")
            .examples(LIST)
            .syntax(|vm| close(vm, "]", "[")),
        Primitive::new("#[", "( -- )", "Starts a map.").examples(MAP).syntax(|vm| open(vm, "#[")),
        Primitive::new("]#", "( .. -- map )", "Gathers the keys and values pushed since `#[`.")
            .examples(MAP)
            .syntax(|vm| close(vm, "]#", "#[")),
    ],
};

fn open(vm: &mut Vm, opener: &'static str) -> Result<()> {
    if !scope::is_compiling(vm) {
        let depth = vm.stack.len();
        return with_input(vm, |input| {
            input.marks.borrow_mut().push((depth, input.token()));
            Ok(())
        });
    }
    let scope = scope::current(vm)?;
    let mark = scope.builder.new_local();
    scope.builder.emit_all([collections::WORDS.op("(mark)"), Op::SetLocal(mark)]);
    scope.open_structure(opener, Vec::new(), mark)
}

fn close(vm: &mut Vm, closer: &str, opener: &str) -> Result<()> {
    let is_map = opener == "#[";
    if !scope::is_compiling(vm)
        && let Some((depth, _)) = with_input(vm, |input| {
            Ok(input.marks.borrow_mut().pop_if(|(_, opened)| opened.text() == opener))
        })?
    {
        let items = vm.stack.split_off(depth);
        let list = vm.heap.list(&items);
        return if is_map { vm.push(map_of_pairs(&vm.heap, &list)?) } else { vm.push(list) };
    }
    let mark = scope::close_structure(vm, closer, &[opener])?.place;
    let builder = &mut scope::current(vm)?.builder;
    builder.emit_all([Op::Local(mark), collections::WORDS.op("(gather)")]);
    builder.emit_all(is_map.then(|| collections::WORDS.op("(pairs>map)")));
    Ok(())
}
