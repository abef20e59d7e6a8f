//! Tokens that stand for values: strings, symbols and numbers.

use davit_runtime::source::Span;
use davit_runtime::value::number;
use davit_runtime::{Error, ErrorKind, Result, Value, Vm};

use super::input::{self, Input, with_input};

pub fn read(vm: &mut Vm, input: &Input, token: &Span) -> Result<Option<Value>> {
    let text = token.text();
    if let Some(string) = string(input, token)? {
        return Ok(Some(Value::Text(vm.heap.shared_text(&string))));
    }
    match text.strip_prefix(':') {
        Some(name) if !name.is_empty() => Ok(Some(Value::Symbol(vm.heap.shared_text(name)))),
        _ => number::parse(&vm.heap, text),
    }
}

/// The next token, or the string that it starts.
pub fn name_or_string(vm: &mut Vm) -> Result<(String, Span)> {
    let token = input::name(vm)?;
    with_input(vm, |input| {
        input.set_token(&token);
        Ok((string(input, &token)?.unwrap_or_else(|| token.text().into()), input.token()))
    })
}

fn string(input: &Input, token: &Span) -> Result<Option<String>> {
    match token.text().as_bytes() {
        [b'\'', .., b'\''] => Ok(Some(between_quotes(token))),
        [b'\'', ..] => {
            input.extend_through('\'').map(|it| Some(between_quotes(&it))).ok_or_else(unclosed)
        }
        [b'"', ..] => escaped_string(input, token).map(Some),
        _ => Ok(None),
    }
}

fn between_quotes(whole: &Span) -> String {
    whole.text()[1..whole.text().len() - 1].into()
}

fn unclosed() -> Error {
    Error::new(ErrorKind::Unfinished, "this string is never closed")
}

fn escaped_string(input: &Input, token: &Span) -> Result<String> {
    let (source, mut at, mut string) = (&token.source, token.range().start + 1, String::new());
    loop {
        let plain = source.text[at..].find(['"', '\\']).ok_or_else(unclosed)?;
        string.push_str(&source.text[at..at + plain]);
        at += plain + 1;
        let rest = &source.text[at..];
        if source.text[..at].ends_with('"') {
            input.end_token_at(at);
            return Ok(string);
        }
        let (character, len) = escape(rest).ok_or_else(|| {
            let span = Span::new(source, at - 1..at + 1);
            Error::syntax(format!("`{}` is not an escape", span.text()))
                .hint(r#"the escapes are \n \t \r \e \0 \\ \" \' and \u{263A}"#)
                .hint("in a '…' string a backslash is itself")
                .at(span)
        })?;
        string.push(character);
        at += len;
    }
}

/// The character that follows a backslash, and the length of its spelling.
fn escape(text: &str) -> Option<(char, usize)> {
    if let Some(rest) = text.strip_prefix("u{") {
        let (digits, _) = rest.split_once('}')?;
        return Some((char::from_u32(u32::from_str_radix(digits, 16).ok()?)?, digits.len() + 3));
    }
    let character = match text.chars().next()? {
        'n' => '\n',
        't' => '\t',
        'r' => '\r',
        'e' => '\x1B',
        '0' => '\0',
        same @ ('\\' | '"' | '\'') => same,
        _ => return None,
    };
    Some((character, 1))
}
