//! The types of C's functions and variables, as far as headers show them without a compiler.
//!
//! Gforth's `c-function` says `n` for an integer of any width and `r` for a float of any, and
//! leaves the rest to the C compiler. A call must know whether a result is an `int` or a `long`, so
//! the declarations are skimmed for that. Macros are not expanded, and every branch of an `#if` is
//! read. A declaration that this hides is simply not found.

use std::io::Read;
use std::path::{Path, PathBuf};

use davit_runtime::host::Sources;
use foldhash::{HashMap, HashSet};

/// Larger files are no headers.
const LARGEST_HEADER: u64 = 16 << 20;
/// What stands for a pair of braces, with all that is between them.
const BODY: &str = "{}";

#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Shape {
    Void,
    Integer {
        bits: u32,
        signed: bool,
    },
    Pointer,
    Float,
    Double,
    /// A structure or a `long double`, which only a compiler can pass.
    Compound,
}

impl Shape {
    pub const LONG: Self = Self::Integer { bits: 64, signed: true };
    const INT: Self = Self::Integer { bits: 32, signed: true };
}

#[derive(Clone)]
pub enum Declaration {
    /// A variadic one lists only the parameters that it always has.
    Function {
        result: Shape,
        parameters: Vec<Shape>,
    },
    Variable(Shape),
    /// A macro or a function whose code is in the program, and so in no library.
    Code,
}

#[derive(Default)]
pub struct Prototypes {
    /// Where headers are looked for, before the system's folders.
    pub header_folders: Vec<PathBuf>,
    headers_read: HashSet<PathBuf>,
    typedefs: HashMap<String, Shape>,
    declarations: HashMap<String, Declaration>,
}

/// A text without its comments, split into what the preprocessor and the compiler would read.
struct Unit {
    /// Each without its `#`.
    directives: Vec<String>,
    code: String,
}

impl Prototypes {
    pub fn get(&self, name: &str) -> Option<&Declaration> {
        self.declarations.get(name)
    }

    /// Reads the program's own C text, after the headers that it includes.
    pub fn read(&mut self, text: &str, sources: Option<&dyn Sources>) {
        let unit = Unit::of(text);
        if let Some(sources) = sources {
            self.read_headers(&unit, sources);
        }
        self.read_code(&unit.code, true);
        for name in unit.operands_of("define").filter_map(|it| tokens(it).next()) {
            self.declarations.insert(name.into(), Declaration::Code);
        }
    }

    /// Each header is read after those that it includes, which define its types.
    fn read_headers(&mut self, first: &Unit, sources: &dyn Sources) {
        let mut open = vec![(PathBuf::new(), first.includes(), String::new())];
        while let Some((folder, includes, code)) = open.last_mut() {
            let Some(name) = includes.pop() else {
                self.read_code(code, false);
                open.pop();
                continue;
            };
            if let Some((path, text)) = self.open_header(&name, folder, sources) {
                let unit = Unit::of(&text);
                open.push((path.with_file_name(""), unit.includes(), unit.code));
            }
        }
    }

    /// The path and the text of a header, unless it is missing or has been read.
    fn open_header(
        &mut self,
        name: &str,
        beside: &Path,
        sources: &dyn Sources,
    ) -> Option<(PathBuf, String)> {
        let machine = format!("/usr/include/{}-linux-gnu", std::env::consts::ARCH);
        let system = ["/usr/local/include", &machine, "/usr/include"].map(Path::new);
        let beside = name.starts_with('"').then_some(beside);
        let folders = beside.into_iter().chain(self.header_folders.iter().map(PathBuf::as_path));
        let name = name[1..].split(['>', '"']).next()?;
        let path = folders.chain(system).map(|it| it.join(name)).find(|it| sources.is_file(it))?;
        self.headers_read.insert(sources.canonicalize(&path).ok()?).then_some(())?;
        let mut bytes = Vec::new();
        sources.open(&path).ok()?.take(LARGEST_HEADER).read_to_end(&mut bytes).ok()?;
        Some((path, String::from_utf8_lossy(&bytes).into_owned()))
    }

    fn read_code(&mut self, code: &str, is_programs_own: bool) {
        let (mut statement, mut depth) = (Vec::new(), 0_usize);
        for token in tokens(code) {
            match (token, depth) {
                // Without its string, `extern "C" {` is this. Its `}` is then a stray one.
                ("{", 0) if statement.last() == Some(&"extern") => statement.clear(),
                ("{", _) => depth += 1,
                ("}", 1) if statement.last() == Some(&")") => {
                    depth = 0;
                    let name = statement.split(|&it| it == "(").next().and_then(<[_]>::last);
                    if let Some(&name) = name.filter(|_| is_programs_own) {
                        self.declarations.insert(name.into(), Declaration::Code);
                    }
                    statement.clear();
                }
                ("}", 1) => {
                    depth = 0;
                    statement.push(BODY);
                }
                ("}", _) => depth = depth.saturating_sub(1),
                (";", 0) => self.declare(&std::mem::take(&mut statement)),
                (_, 0) => statement.push(token),
                _ => {}
            }
        }
    }

    fn declare(&mut self, statement: &[&str]) {
        let (head, rest) = statement.split_at(position_of(statement, &["(", "[", "="]));
        let is_typedef = head.contains(&"typedef");
        let (name, declaration) = match (head.split_last(), rest) {
            (_, ["(", "*", name, ..]) => (name, Declaration::Variable(Shape::Pointer)),
            (Some((name, result)), ["(", rest @ ..]) if !is_typedef => {
                let parameters = self.parameters(rest);
                (name, Declaration::Function { result: self.shape_of(result), parameters })
            }
            (Some((name, _)), ["(" | "[", ..]) => (name, Declaration::Variable(Shape::Pointer)),
            (Some((name, kind)), _) => (name, Declaration::Variable(self.shape_of(kind))),
            (None, _) => return,
        };
        match declaration {
            // Where the branches of an `#if` disagree, the narrower is for a smaller machine.
            Declaration::Variable(shape) if is_typedef => {
                let known = self.typedefs.entry((*name).into()).or_insert(shape);
                *known = if shape > *known { shape } else { *known };
            }
            _ => _ = self.declarations.entry((*name).into()).or_insert(declaration),
        }
    }

    /// `list` starts after the opening parenthesis.
    fn parameters(&self, list: &[&str]) -> Vec<Shape> {
        let (mut shapes, mut start, mut depth) = (Vec::new(), 0, 0);
        for (at, &token) in list.iter().enumerate() {
            if depth == 0 && matches!(token, "," | ")") {
                let is_parameter = !matches!(list[start..at], [] | ["void"] | [".", ..]);
                shapes.extend(is_parameter.then(|| self.shape_of(&list[start..at])));
                start = at + 1;
            }
            depth += i32::from(token == "(") - i32::from(token == ")");
            if depth < 0 {
                break;
            }
        }
        shapes
    }

    /// A type that is not known is taken to fill a register, as `size_t` does.
    fn shape_of(&self, words: &[&str]) -> Shape {
        let has = |word| words.contains(&word);
        let integer = |bits| Shape::Integer { bits, signed: !has("unsigned") };
        if has("*") || has("[") {
            Shape::Pointer
        } else if has("struct") || has("union") || (has("long") && has("double")) {
            Shape::Compound
        } else if has("double") {
            Shape::Double
        } else if has("float") {
            Shape::Float
        } else if has("void") {
            Shape::Void
        } else if has("bool") || has("_Bool") {
            Shape::Integer { bits: 8, signed: false }
        } else if let Some(&(_, bits)) = WIDTHS.iter().find(|&&(word, _)| has(word)) {
            integer(bits)
        } else {
            let named = |&word: &&str| system_type(word).or(self.typedefs.get(word).copied());
            words.iter().find_map(named).unwrap_or(Shape::LONG)
        }
    }
}

/// In the order in which they decide: `long int` is a `long`.
const WIDTHS: [(&str, u32); 7] = [
    ("long", 64),
    ("short", 16),
    ("char", 8),
    ("int", 32),
    ("signed", 32),
    ("unsigned", 32),
    ("enum", 32),
];

/// The narrow types that the system's headers define through macros.
fn system_type(name: &str) -> Option<Shape> {
    match name.trim_start_matches('_') {
        "pid_t" | "clockid_t" | "key_t" | "wchar_t" => Some(Shape::INT),
        "uid_t" | "gid_t" | "id_t" | "mode_t" | "socklen_t" | "useconds_t" | "wint_t" => {
            Some(Shape::Integer { bits: 32, signed: false })
        }
        _ => None,
    }
}

fn position_of(tokens: &[&str], wanted: &[&str]) -> usize {
    tokens.iter().position(|token| wanted.contains(token)).unwrap_or(tokens.len())
}

/// Names and single marks. Strings and characters are left out.
fn tokens(mut code: &str) -> impl Iterator<Item = &str> {
    let is_in_name = |it: char| it.is_alphanumeric() || it == '_';
    std::iter::from_fn(move || {
        loop {
            code = code.trim_start();
            let first = code.chars().next()?;
            let length = match first {
                '"' | '\'' => {
                    code = &code[quoted_length(code)..];
                    continue;
                }
                _ if is_in_name(first) => code.find(|it| !is_in_name(it)).unwrap_or(code.len()),
                _ => first.len_utf8(),
            };
            let token;
            (token, code) = code.split_at(length);
            return Some(token);
        }
    })
}

/// The length of the string or character with which `code` starts. The end of the line ends it.
fn quoted_length(code: &str) -> usize {
    let (bytes, mut at) = (code.as_bytes(), 1);
    while let Some(&byte) = bytes.get(at).filter(|&&byte| byte != b'\n') {
        if byte == bytes[0] {
            return at + 1;
        }
        at += if byte == b'\\' { 2 } else { 1 };
    }
    at.min(code.len())
}

impl Unit {
    fn of(text: &str) -> Self {
        let mut unit = Self { directives: Vec::new(), code: String::new() };
        for line in without_comments(&text.replace("\\\n", "")).lines() {
            match line.trim_start().strip_prefix('#') {
                Some(directive) => unit.directives.push(directive.trim().into()),
                None => unit.code.extend([line, "\n"]),
            }
        }
        unit
    }

    fn operands_of(&self, directive: &str) -> impl DoubleEndedIterator<Item = &str> {
        self.directives.iter().filter_map(move |it| Some(it.strip_prefix(directive)?.trim_start()))
    }

    /// The last comes first. Each starts with its `<` or `"`.
    fn includes(&self) -> Vec<String> {
        let names = self.operands_of("include").filter(|name| name.starts_with(['<', '"']));
        names.rev().map(String::from).collect()
    }
}

fn without_comments(mut text: &str) -> String {
    let mut kept = String::new();
    while let Some(at) = text.find(['/', '"', '\'']) {
        let (before, rest) = text.split_at(at);
        let (length, is_comment) = match rest.as_bytes() {
            [b'/', b'*', ..] => (rest[2..].find("*/").map_or(rest.len(), |end| end + 4), true),
            [b'/', b'/', ..] => (rest.find('\n').unwrap_or(rest.len()), true),
            [b'/', ..] => (1, false),
            _ => (quoted_length(rest), false),
        };
        kept.extend([before, if is_comment { " " } else { &rest[..length] }]);
        text = &rest[length..];
    }
    kept + text
}
