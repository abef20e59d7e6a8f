//! Raising errors, and catching them as values.

use davit_runtime::primitive::Intrinsic;
use davit_runtime::value::Text;
use davit_runtime::{Error, ErrorKind, Gc, Heap, Primitive, Result, Value, Vm, Vocabulary, fixed};

/// How far into two values `assert=` looks for their first difference.
const COMPARED_BYTES: usize = 1 << 20;
/// How much of each it shows, so that both fit in a message.
const EXCERPT_BYTES: usize = 400;

pub static WORDS: Vocabulary = Vocabulary {
    title: "Errors",
    words: &[
        Primitive::new(
            "throw",
            "( x -- )",
            "Raises any value as an error. A caught built-in error keeps its first place and \
             backtrace.",
        )
        .examples(&[("{ [ 404 'gone' ] throw } { 1st . } catch", "404")])
        .does(fixed!(|_, value: Value| return Err(raised(value))))
        .fast(Intrinsic::Throw)
        .diverges(),
        Primitive::new("abort", "( message -- )", "FCL's name for `throw`.")
            .examples(&[("{ 'negative' abort } { . } catch", "negative")])
            .does(fixed!(|_, value: Value| return Err(raised(value))))
            .fast(Intrinsic::Throw)
            .diverges(),
        Primitive::new(
            "catch",
            "( q handler -- ? )",
            "Runs q. If it fails, restores the stack's depth and runs the handler on what was \
             thrown.",
        )
        .examples(&[("{ 1 0 div } { . } catch", "division by zero")])
        .source("-> handler -> q  (catch) q yield (failed) handler yield then"),
        Primitive::new(
            "finally",
            "( q cleanup -- ? )",
            "Runs q, then the cleanup, even if q fails.",
        )
        .examples(&[("{ { 'oops' throw } { 'tidy' . } finally } { . } catch", "tidy\noops")])
        .source(
            "-> cleanup -> q
                 (protect) q yield (failed) -> error  cleanup yield error throw then
                 cleanup yield",
        ),
        Primitive::new(
            "error-kind",
            "( x -- symbol )",
            "For a built-in error `:type`, `:index`, `:range`, `:stack`, `:syntax`, `:io`, \
             `:denied` or `:other`. For any other value, `:thrown`.",
        )
        .examples(&[("{ [ ] 3 at } { error-kind . } catch", "index")])
        .does(fixed!(error_kind)),
        Primitive::new("assert", "( flag -- )", "Fails unless the flag is true.")
            .examples(&[("{ 1 2 > assert } { . } catch", "assertion failed")])
            .does(fixed!(|_, holds: bool| if !holds {
                return Err(Error::other("assertion failed"));
            })),
        Primitive::new(
            "assert=",
            "( found expected -- )",
            "Fails, showing both, unless the two are equal.",
        )
        .examples(&[("{ 2 2 + 5 assert= } { . } catch", "assertion failed: expected 5, found 4")])
        .does(fixed!(assert_equal)),
    ],
};

/// `assert=`
fn assert_equal(_: &mut Vm, found: Value, expected: Value) -> Result<()> {
    if found.equals(expected) {
        return Ok(());
    }
    let [found, expected] = [found, expected].map(|it| it.brief(COMPARED_BYTES));
    let alike = found.bytes().zip(expected.bytes()).take_while(|(one, other)| one == other).count();
    let is_long = found.len().max(expected.len()) > EXCERPT_BYTES;
    let start = if is_long { alike.saturating_sub(EXCERPT_BYTES / 4) } else { 0 };
    let [found, expected] = [found, expected].map(|it| excerpt(&it, start));
    Err(Error::other(format!("assertion failed: expected {expected}, found {found}")))
}

/// Some of the text from `start` on, with `…` for what is left out.
fn excerpt(text: &str, start: usize) -> String {
    let [start, end] = [start, start + EXCERPT_BYTES].map(|at| text.floor_char_boundary(at));
    let ellipsis = |is_cut| if is_cut { "…" } else { "" };
    [ellipsis(start > 0), &text[start..end], ellipsis(end < text.len())].concat()
}

/// `error-kind`
fn error_kind(vm: &mut Vm, value: Value) -> Result<Value> {
    let kind = value.downcast::<Error>().map_or(ErrorKind::Thrown, |error| error.kind);
    Ok(Value::Symbol(kind_name(&vm.heap, kind)))
}

fn raised(value: Value) -> Error {
    value.downcast::<Error>().cloned().unwrap_or_else(|| Error::thrown_value(value))
}

fn kind_name(heap: &Heap, kind: ErrorKind) -> Gc<Text> {
    heap.shared_text(match kind {
        ErrorKind::Type | ErrorKind::Address => "type",
        ErrorKind::Index => "index",
        ErrorKind::Range | ErrorKind::DivisionByZero => "range",
        ErrorKind::Underflow(_) | ErrorKind::Overflow(_) | ErrorKind::TooDeep => "stack",
        ErrorKind::Syntax | ErrorKind::Unfinished | ErrorKind::UnknownWord => "syntax",
        ErrorKind::Io => "io",
        ErrorKind::Denied => "denied",
        ErrorKind::Thrown => "thrown",
        _ => "other",
    })
}
