//! Asking the system about itself, and leaving it.

use davit_runtime::ir::StackId;
use davit_runtime::primitive::Float;
use davit_runtime::vm::Stack;
use davit_runtime::{Result, Value, Vm, fixed};

use super::deferred_at;
use crate::forth_words;
use crate::languages::forth::entry::entry;
use crate::languages::forth::primitives::layout::{
    BOOT_HOOK, HOLD_BUFFER, HOLD_BUFFER_END, MOST_WORD_LISTS,
};
use crate::languages::forth::primitives::printing::print;
use crate::languages::forth::primitives::{allocator, flag, text};

/// Each is also known with `-ext` after it.
const WORD_SETS: [&str; 13] = [
    "core",
    "block",
    "double",
    "exception",
    "facility",
    "file",
    "floating",
    "locals",
    "memory-alloc",
    "search-order",
    "string",
    "tools",
    "xchar",
];
/// The proposals that became part of Forth 2012, which programs ask for by name.
const PROPOSALS: [&str; 9] = [
    "structures",
    "required",
    "parse-name",
    "number-prefixes",
    "fp-stack",
    "extension-query",
    "ekeys",
    "defined",
    "deferred",
];

forth_words! { "Tools":
    "bye" "( -- )" "Ends the program." ["1 . bye 2 ." => "1"] .source("0 (bye)");
    "shift-args" "( -- )" "Drops the next argument." ["shift-args argc ?" => "1"]
        .source("next-arg 2drop");
    "sh" "( \"command\" -- )" "`system`, with the rest of the line." ["sh echo hi" => "hi"]
        .source("10 parse system");
    "sh-get" "( addr u -- addr' u' )" "What a shell command prints, in allocated memory."
        [r#""echo hi" sh-get type"# => "hi"]
        .source("r/o open-pipe throw dup slurp-fid rot close-pipe throw drop");
    "bootmessage" "( -- )"
        "A deferred word that runs when the command line has been read to its end."
        [":noname 2 . ; is bootmessage  1 ." => "1 2"]
        .ops(|vm| deferred_at(vm, BOOT_HOOK, "noop"));
    "see" "( \"name\" -- )" "Prints the source of a word." [": f 1 + ;  see f" => "\n: f 1 + ;"]
        .source("(') xt-see");
    "xt-see" "( xt -- )" "Likewise, given its token." [":noname 1 + ; xt-see" => "\n:noname 1 + ;"]
        .does(fixed!(see));
    "environment?" "( addr u -- false | .. true )" "Answers a question about the system."
        [r#"s" max-char" environment? . .  s" gforth" environment? ."# => "-1 255 0"]
        .source("2dup environment-wordlist search-wordlist \
                 if nip nip execute true else (environment?) then");
    "(environment?)" "( addr u -- false | .. true )" "Gives the built-in answer." hidden
        .on_stack(query_environment);
}

/// `xt-see`
fn see(vm: &mut Vm, token: i64) -> Result<()> {
    let text = describe(vm, token)?;
    print(vm, format!("\n{text}").as_bytes())
}

/// `(environment?)`
fn query_environment(vm: &mut Vm) -> Result<()> {
    let (length, address) = (vm.pop()?, vm.pop()?);
    let answer = answer(vm, &text(vm, address, length)?.to_ascii_lowercase())?;
    let is_known = flag(answer.is_some());
    vm.stack.extend(answer.into_iter().flatten().chain([is_known]).map(Value::Int))
}

fn describe(vm: &mut Vm, token: i64) -> Result<String> {
    let word = entry(vm, token)?.word;
    Ok(match (word.primitive.get(), &*word.definition.borrow()) {
        (Some(it), _) => format!("{} {} is built in. {}", it.name, it.effect, it.doc),
        (_, Some(span)) if span.text().contains(char::is_whitespace) => span.text().into(),
        (_, Some(span)) => format!("{} {}", span.text(), word.name),
        _ => word.name.to_string(),
    })
}

/// The cells of the answer, if there is one. A float is pushed at once.
fn answer(vm: &mut Vm, question: &str) -> Result<Option<Vec<i64>>> {
    let capacity = |stack| Stack::capacity(stack) as i64;
    let is_offered = WORD_SETS.contains(&question.strip_suffix("-ext").unwrap_or(question));
    Ok(Some(match question {
        _ if is_offered => vec![-1],
        _ if question.strip_prefix("x:").is_some_and(|it| PROPOSALS.contains(&it)) => vec![],
        "floored" | "max-u" => vec![-1],
        "/counted-string" | "max-char" => vec![255],
        "/hold" => vec![HOLD_BUFFER_END - HOLD_BUFFER],
        "/pad" | "#locals" => vec![1000],
        "address-unit-bits" => vec![8],
        "max-n" => vec![i64::MAX],
        "max-d" => vec![-1, i64::MAX],
        "max-ud" => vec![-1, -1],
        "max-float" => vm.push(Float(f64::MAX)).map(|()| vec![])?,
        "stack-cells" => vec![capacity(StackId::Data)],
        "return-stack-cells" => vec![capacity(StackId::Return)],
        "floating-stack" => vec![capacity(StackId::Float)],
        "wordlists" => vec![MOST_WORD_LISTS],
        "os-class" => <[i64; 2]>::from(allocator::keep(vm, b"unix")?).into(),
        "xchar-encoding" => <[i64; 2]>::from(allocator::keep(vm, b"UTF-8")?).into(),
        "max-xchar" => vec![u32::from(char::MAX).into()],
        "xchar-maxmem" => vec![4],
        "davit" => {
            <[i64; 2]>::from(allocator::keep(vm, env!("CARGO_PKG_VERSION").as_bytes())?).into()
        }
        _ => return Ok(None),
    }))
}
