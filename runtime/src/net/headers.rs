//! Between headers as programs see them, and as they are on the wire.

use ureq::http::{HeaderMap, HeaderName, HeaderValue, header};

use super::{Headers, SET_COOKIE};
use crate::{Error, Result};

/// Refuses whatever could end a header early and smuggle in another.
pub fn checked(headers: &Headers) -> Result<HeaderMap> {
    let mut checked = HeaderMap::new();
    for (name, value) in headers {
        let key = HeaderName::try_from(name)
            .map_err(|_| Error::other(format!("{name:?} is not a valid name for a header")))?;
        let value = checked_value(&format!("the value of the header `{name}`"), value)?;
        checked.try_append(key, value).map_err(|_| Error::other("there are too many headers"))?;
    }
    Ok(checked)
}

/// Text that may stand in the head of a message. `what` names it in the error.
pub fn checked_value(what: &str, text: &str) -> Result<HeaderValue> {
    HeaderValue::from_bytes(text.as_bytes()).map_err(|_| {
        let fault = if text.contains(['\r', '\n']) { "line break" } else { "control character" };
        Error::other(format!("{what} holds a {fault}"))
    })
}

pub fn received(headers: &HeaderMap) -> Headers {
    let mut received = Headers::new();
    for name in headers.keys() {
        let values = headers.get_all(name).iter().map(value_text);
        if name == SET_COOKIE {
            received.extend(values.map(|value| (name.to_string(), value)));
        } else {
            let separator = if name == header::COOKIE { "; " } else { ", " };
            received.push((name.to_string(), values.collect::<Vec<_>>().join(separator)));
        }
    }
    received
}

/// UTF-8, or else Latin-1, which was once the rule for headers and loses no byte.
fn value_text(value: &HeaderValue) -> String {
    match str::from_utf8(value.as_bytes()) {
        Ok(text) => text.into(),
        Err(_) => value.as_bytes().iter().copied().map(char::from).collect(),
    }
}

/// The items of a header that holds a list, in lower case.
pub fn tokens(headers: &HeaderMap, name: HeaderName) -> Vec<String> {
    let mut tokens = Vec::new();
    for value in headers.get_all(name) {
        let text = value_text(value).to_ascii_lowercase();
        tokens.extend(text.split(',').map(str::trim).filter(|it| !it.is_empty()).map(String::from));
    }
    tokens
}
