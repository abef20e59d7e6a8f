//! HTTP for every language: a client and a server that suspend only the task that uses them.
//!
//! Sockets are served by other threads, which exchange plain [`Request`]s and [`Response`]s
//! with the machine through [`crate::tasks`].
//!
//! - [`fetch`] ends a control primitive: it parks the task until the response is there.
//! - [`listen`] starts a [`Server`], which keeps the program alive until it is closed. Each
//!   request arrives with a [`Responder`], an object that a task answers when it likes.

mod client;
mod connection;
mod server;

pub use client::fetch;
pub use server::{Responder, Server, listen};

use ureq::http::{HeaderMap, HeaderName, HeaderValue};

use crate::{Error, Result};

/// The longest body that the client or the server takes in, memory allowing.
const LONGEST_BODY: usize = 64 << 20;

/// Names and values. Received names are in lower case, and each occurs once.
pub type Headers = Vec<(String, String)>;

#[derive(Default)]
pub struct Request {
    pub method: String,
    /// A whole URL for the client; the path and query for a server.
    pub url: String,
    pub headers: Headers,
    pub body: Vec<u8>,
}

pub struct Response {
    pub status: u16,
    pub headers: Headers,
    pub body: Vec<u8>,
}

impl Request {
    pub fn get(url: impl Into<String>) -> Self {
        Self { method: "GET".into(), url: url.into(), ..Self::default() }
    }
}

impl Response {
    pub fn plain(status: u16, text: impl Into<String>) -> Self {
        let headers = vec![("content-type".into(), "text/plain; charset=utf-8".into())];
        Self { status, headers, body: text.into().into_bytes() }
    }
}

/// Refuses whatever could end a header early and smuggle in another.
fn checked_headers(headers: &Headers) -> Result<HeaderMap> {
    let mut checked = HeaderMap::new();
    for (name, value) in headers {
        let key = HeaderName::try_from(name)
            .map_err(|_| Error::other(format!("{name:?} is not a valid name for a header")))?;
        let value = HeaderValue::try_from(value).map_err(|_| {
            let fault =
                if value.contains(['\r', '\n']) { "line break" } else { "control character" };
            Error::other(format!("the value of the header `{name}` holds a {fault}"))
        })?;
        checked.try_append(key, value).map_err(|_| Error::other("there are too many headers"))?;
    }
    Ok(checked)
}

fn received_headers(headers: &HeaderMap) -> Headers {
    let joined = |name| {
        let values = headers.get_all(name).iter().map(|it| String::from_utf8_lossy(it.as_bytes()));
        values.collect::<Vec<_>>().join(", ")
    };
    headers.keys().map(|name| (name.to_string(), joined(name))).collect()
}

fn body_limit(heap: &crate::Heap) -> usize {
    LONGEST_BODY.min(heap.limit() / 2)
}
