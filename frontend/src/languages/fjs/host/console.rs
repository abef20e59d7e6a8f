//! `console.log`, with node's `%` formats.

use davit_runtime::{Heap, Result, Value, Vm, Vocabulary};

use super::host;
use crate::js::{self, json, number};

pub static WORDS: Vocabulary = Vocabulary {
    title: "The console",
    words: &[
        host!("console.log", "Prints the arguments on one line.", |vm, call| {
            log(vm, &call.arguments).map(|()| Value::Undefined)
        }),
        host!("console.error", "Prints them to standard error.", |vm, call| {
            vm.warn(&line(&vm.heap, &call.arguments)?).map(|()| Value::Undefined)
        }),
    ],
};

pub fn log(vm: &mut Vm, values: &[Value]) -> Result<()> {
    vm.output.write(line(&vm.heap, values)?)
}

fn line(heap: &Heap, values: &[Value]) -> Result<String> {
    let (mut out, mut rest) = (String::new(), values.iter().copied());
    match (rest.next(), values.len()) {
        (Some(Value::Text(format)), 2..) => fill_in(heap, &format, &mut rest, &mut out)?,
        (Some(first), _) => out = js::display(heap, first)?,
        (None, _) => {}
    }
    for value in rest {
        out.extend([" ", &js::display(heap, value)?]);
        js::check_output(heap, out.len())?;
    }
    Ok(out + "\n")
}

/// A format that no value is left for stays as it is.
fn fill_in(
    heap: &Heap,
    format: &str,
    values: &mut impl Iterator<Item = Value>,
    out: &mut String,
) -> Result<()> {
    let mut characters = format.chars();
    while let Some(character) = characters.next() {
        match if character == '%' { characters.next() } else { None } {
            None | Some('%') => out.push(character),
            Some(letter) => match "sdifjoOc".contains(letter).then(|| values.next()).flatten() {
                Some(value) => out.push_str(&formatted(heap, letter, value)?),
                None => out.extend([character, letter]),
            },
        }
        js::check_output(heap, out.len())?;
    }
    Ok(())
}

fn formatted(heap: &Heap, letter: char, value: Value) -> Result<String> {
    let leading = |allowed| Ok(leading_number(&js::to_string(heap, value)?, allowed));
    let number = |number: Result<f64>| js::inspect(heap, Value::Float(number?));
    match (letter, value) {
        ('s', Value::Float(_) | Value::List(_) | Value::Map(_)) => js::inspect_to(heap, value, 0),
        ('s', _) => js::to_string(heap, value),
        ('d', _) => number(Ok(js::to_number(value))),
        ('i', _) => number(leading("+-")),
        ('f', Value::Float(it)) => number(Ok(it + 0.0)),
        ('f', _) => number(leading("+-.eE")),
        ('j', _) => Ok(json::stringify(heap, value, "")?.unwrap_or_else(|| "undefined".into())),
        ('c', _) => Ok(String::new()),
        _ => js::inspect(heap, value),
    }
}

/// The longest numeral at the start of the text that is made of digits and `allowed`.
fn leading_number(text: &str, allowed: &str) -> f64 {
    /// No double needs more characters.
    const LONGEST: usize = 400;
    let text = text.trim_start_matches(number::is_space);
    let fits = |it: &char| it.is_ascii_digit() || allowed.contains(*it);
    let length = text.chars().take(LONGEST).take_while(fits).count();
    (1..=length).rev().find_map(|end| number::parse_numeral(&text[..end])).unwrap_or(f64::NAN)
}
