//! Which operands the optimiser lets arithmetic overwrite. `whole-lists.dv` checks the results.

use davit_frontend::{Language, optimize};
use davit_runtime::Vm;
use davit_runtime::ir::Op;
use davit_runtime::source::Source;

#[test]
fn arithmetic_overwrites_only_its_own_temporaries() {
    let language = Language::of_file("program.dv".as_ref()).unwrap();
    let overwriting = |body: &str| {
        let mut vm = Vm::new(optimize::optimize);
        language.run(&mut vm, Source::new("test", format!(": f {body} ;"))).unwrap();
        let word = (language.find)(&mut vm, "f").unwrap().unwrap();
        let is_in_place =
            |op| matches!(op, Op::Prim(it) if it.makes_temporary && it.in_place.is_empty());
        let code = vm.code_of(word);
        code.instructions.iter().filter(|it| is_in_place(it.op)).count()
    };
    assert_eq!(overwriting("-> a -> b  a b + 2 * a - sqrt"), 3);
    assert_eq!(overwriting("+ dup *"), 1);
    assert_eq!(overwriting("+ dup 2 *"), 0);
    assert_eq!(overwriting("+ dup -> kept 2 * kept"), 0);
}
