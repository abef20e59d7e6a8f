//! `JSON.parse` and `JSON.stringify`.

use davit_runtime::text::json;
use davit_runtime::{Error, ErrorKind, Heap, Result, Value};
use foldhash::HashSet;

use super::convert::check_output;
use super::{entries, number, own_properties, to_text};

pub fn parse(heap: &Heap, text: &str) -> Result<Value> {
    json::parse(heap, text, json::Numbers::Floats)
}

/// An array or object that is partly written.
struct Open {
    identity: u64,
    rest: std::vec::IntoIter<(Option<Value>, Value)>,
    closer: char,
    started: bool,
}

/// On one line if `indent` is empty. Undefined and functions have no JSON.
pub fn stringify(heap: &Heap, root: Value, indent: &str) -> Result<Option<String>> {
    let has_json = |value: Value| !matches!(value, Value::Undefined | Value::Quot(_));
    let (mut out, mut open, mut path) = (String::new(), Vec::<Open>::new(), HashSet::default());
    let mut next = Some(root);
    loop {
        let (brackets, members): (_, Vec<_>) = match next {
            Some(Value::List(list)) => {
                (Some(['[', ']']), list.iter().map(|it| (None, it)).collect())
            }
            Some(value) if let Some(map) = own_properties(value) => {
                let fields = entries(&map).into_iter().filter(|&(_, value)| has_json(value));
                (Some(['{', '}']), fields.map(|(key, value)| (Some(key), value)).collect())
            }
            Some(Value::Text(text)) => {
                json::write_string(heap, &mut out, &text)?;
                (None, Vec::new())
            }
            _ => {
                out.extend(next.map(atom));
                (None, Vec::new())
            }
        };
        if let (Some([opener, closer]), Some(identity)) = (brackets, next.map(Value::bits)) {
            if !path.insert(identity) {
                return Err(Error::new(ErrorKind::Type, "a circular structure has no JSON"));
            }
            out.push(opener);
            open.push(Open { identity, rest: members.into_iter(), closer, started: false });
        }
        let depth = open.len();
        let Some(innermost) = open.last_mut() else { return Ok(has_json(root).then_some(out)) };
        check_output(heap, out.len() + depth * indent.len())?;
        let member = innermost.rest.next();
        if member.is_some() && std::mem::replace(&mut innermost.started, true) {
            out.push(',');
        }
        if innermost.started && !indent.is_empty() {
            out.push('\n');
            out.push_str(&indent.repeat(depth - usize::from(member.is_none())));
        }
        match member {
            Some((Some(key), _)) => {
                json::write_string(heap, &mut out, &to_text(heap, key)?)?;
                out.push_str(if indent.is_empty() { ":" } else { ": " });
            }
            Some(_) => {}
            None => {
                out.push(innermost.closer);
                path.remove(&innermost.identity);
                open.pop();
            }
        }
        next = member.map(|(_, value)| value);
    }
}

fn atom(value: Value) -> String {
    match value {
        Value::Float(it) if it.is_finite() => number::format(it),
        Value::Bool(it) => it.to_string(),
        Value::Object(_) => "{}".into(),
        _ => "null".into(),
    }
}
