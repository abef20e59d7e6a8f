//! Raising errors, and catching them as values.

use davit_runtime::value::Text;
use davit_runtime::{Error, ErrorKind, Gc, Heap, Primitive, Value, Vocabulary, fixed};

/// How much of a thrown value its message shows.
const BRIEF: usize = 2000;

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
        .diverges(),
        Primitive::new("abort", "( message -- )", "FCL's name for `throw`.")
            .examples(&[("{ 'negative' abort } { . } catch", "negative")])
            .does(fixed!(|_, value: Value| return Err(raised(value))))
            .diverges(),
        Primitive::new(
            "catch",
            "( q handler -- ? )",
            "Runs q. If it fails, restores the stack's depth and runs the handler on what was \
             thrown.",
        )
        .examples(&[("{ 1 0 div } { . } catch", "division by zero")])
        .source("-> handler -> q  (try) q yield (failed) (thrown) handler yield then"),
        Primitive::new(
            "finally",
            "( q cleanup -- ? )",
            "Runs q, then the cleanup, even if q fails.",
        )
        .examples(&[("{ { 'oops' throw } { 'tidy' . } finally } { . } catch", "tidy\noops")])
        .source(
            "-> cleanup -> q
                 (try) q yield (failed) -> error  cleanup yield error throw then
                 cleanup yield",
        ),
        Primitive::new(
            "error-kind",
            "( x -- symbol )",
            "For a built-in error `:type`, `:index`, `:range`, `:stack`, `:syntax`, `:io`, \
             `:denied` or `:other`. For any other value, `:thrown`.",
        )
        .examples(&[("{ [ ] 3 at } { error-kind . } catch", "index")])
        .does(fixed!(|vm, value: Value| -> Value {
            Value::Symbol(kind_name(
                &vm.heap,
                value.downcast::<Error>().map_or(ErrorKind::Thrown, |it| it.kind),
            ))
        })),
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
        .does(fixed!(|_, found: Value, expected: Value| if !found.equals(expected) {
            let [found, expected] = [found, expected].map(|it| it.brief(BRIEF));
            return Err(Error::other(format!(
                "assertion failed: expected {expected}, found {found}"
            )));
        })),
        Primitive::new(
            "(thrown)",
            "( error -- x )",
            "What a program threw, or else the error itself.",
        )
        .does(fixed!(|_, error: Value| -> Value {
            error
                .downcast::<Error>()
                .filter(|it| it.kind == ErrorKind::Thrown)
                .map_or(error, |it| it.payload)
        }))
        .hidden(),
    ],
};

fn raised(value: Value) -> Error {
    match (value, value.downcast::<Error>()) {
        (_, Some(error)) => error.clone(),
        (Value::Text(text) | Value::Symbol(text), _) => Error::thrown(value, text.as_str()),
        _ => Error::thrown(value, value.brief(BRIEF)),
    }
}

fn kind_name(heap: &Heap, kind: ErrorKind) -> Gc<Text> {
    heap.text(match kind {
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
