//! Whether a source can fork. Only then must its variables be kept where forks can share them,
//! which is slower.

use crate::languages::fjs::syntax::{Form, Literal, Step, Term, split_path};

/// A callback is made by `cb`, or comes from another file through `require`.
pub fn may_fork(terms: &[Term]) -> bool {
    let is_suspect = |path: &str| matches!(split_path(path).0, "cb" | "require");
    terms.iter().enumerate().any(|(at, term)| match term.form {
        Form::Name("require", _) if terms[..at].last().is_some_and(names_built_in) => false,
        Form::Name(path, _) | Form::Quote(path) => is_suspect(path),
        Form::Run(ref body, _) | Form::Function(ref body) => may_fork(body),
        Form::Expression(ref steps) => {
            steps.iter().any(|step| matches!(step, Step::Variable(name) if is_suspect(name)))
        }
        _ => false,
    })
}

/// A module whose name is no path is written in Rust, and makes no callback.
fn names_built_in(term: &Term) -> bool {
    matches!(&term.form, Form::Literal(Literal::Text(name)) if !name.contains('/'))
}

#[cfg(test)]
mod tests {
    use davit_runtime::source::Source;

    use crate::languages::fjs::syntax::parse;

    fn may_fork(text: &str) -> bool {
        super::may_fork(&parse(&Source::new("test", text)).unwrap())
    }

    #[test]
    fn only_a_use_of_cb_or_of_another_file_counts() {
        for text in ["// acbd cb", ". 'cb required'", "acbd= o.cb", "fs= require 'fs'"] {
            assert!(!may_fork(text), "{text}");
        }
        for text in ["f= :( ( cb<0 ) )", "c= :cb", "c= `cb`", "require './x'", "require name"] {
            assert!(may_fork(text), "{text}");
        }
    }
}
