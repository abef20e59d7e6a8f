//! The C names of exports, and the header that declares them.

use std::path::Path;

use davit_frontend::build::Declaration;
use davit_runtime::foreign::Type;
use davit_runtime::{Error, Result};

pub struct Header<'a> {
    /// Starts every name, so that several objects can share a program.
    prefix: String,
    /// Each with its C name.
    pub exports: Vec<(String, &'a Declaration)>,
}

impl<'a> Header<'a> {
    /// Fails if two functions would get the same name.
    pub fn new(object: &Path, declarations: &'a [Declaration]) -> Result<Self> {
        let mut prefix = identifier(&object.file_stem().unwrap_or_default().to_string_lossy());
        if prefix.starts_with(|it: char| it.is_ascii_digit()) {
            prefix.insert(0, '_');
        }
        let mut header = Self { prefix, exports: Vec::new() };
        for declaration in declarations {
            let symbol = format!("{}_{}", header.prefix, identifier(&declaration.name));
            if symbol == header.error_symbol()
                || header.exports.iter().any(|(name, _)| *name == symbol)
            {
                let message = format!("cannot export `{}`: `{symbol}` is taken", declaration.name);
                return Err(Error::other(message).hint("export it through a word of another name"));
            }
            header.exports.push((symbol, declaration));
        }
        Ok(header)
    }

    pub fn error_symbol(&self) -> String {
        format!("{}_error", self.prefix)
    }

    pub fn text(&self) -> String {
        let (guard, error) = (format!("DAVIT_{}_H", self.prefix), self.error_symbol());
        let functions: String =
            self.exports.iter().map(|(name, declaration)| prototype(name, declaration)).collect();
        format!(
            r#"/* Made by `davit build`. Link its object with $(davit link-flags).
 *
 * Each function takes its inputs, then a pointer for each output, which may be null. It returns
 * 0, or 1 for a fault in the word, or 2 for a wrong call, and then leaves the outputs alone.
 * A string that it gives lasts until the same thread next calls a word of this object. */
#ifndef {guard}
#define {guard}

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {{
#endif

{functions}/* Why this thread's latest call failed, or "" if it did not. */
const char *{error}(void);

#ifdef __cplusplus
}}
#endif

#endif
"#
        )
    }
}

fn identifier(name: &str) -> String {
    name.replace(|it: char| !it.is_ascii_alphanumeric(), "_")
}

fn prototype(symbol: &str, declaration: &Declaration) -> String {
    let spelling = |kind: &Type| match kind {
        Type::Int => ["int64_t", "int64_t *"],
        Type::Float => ["double", "double *"],
        Type::Bool => ["bool", "bool *"],
        Type::Str => ["const char *", "const char **"],
    };
    let inputs = declaration.inputs.iter().map(|it| spelling(it)[0]);
    let parameters: Vec<_> =
        inputs.chain(declaration.outputs.iter().map(|it| spelling(it)[1])).collect();
    let parameters = if parameters.is_empty() { "void".into() } else { parameters.join(", ") };
    // Words such as `*/` must not end the comment.
    let comment = declaration.to_string().replace("*/", "* /").replace("/*", "/ *");
    format!("/* {comment} */\nint {symbol}({parameters});\n\n")
}
