//! HTTP for every language: a client and a server that suspend only the task that uses them.
//!
//! Sockets are served by other threads, which exchange plain [`Request`]s and [`Response`]s
//! with the machine through [`crate::tasks`].
//!
//! - [`fetch`](crate::host::Network::fetch) ends a control primitive: it parks the task until the
//!   response is there.
//! - [`listen`](crate::host::Network::listen) starts a [`Server`], which keeps the program alive
//!   until it is closed. Each request arrives with a [`Responder`], an object that a task answers
//!   when it likes.

#[cfg_attr(not(feature = "network"), allow(dead_code, reason = "nothing is received"))]
mod body;
mod content;
mod datagram;
#[cfg(not(feature = "network"))]
mod left_out;
mod socket;

#[cfg(feature = "network")]
mod client;
#[cfg(feature = "network")]
mod compression;
#[cfg(feature = "network")]
mod connection;
#[cfg(feature = "network")]
mod forwarding;
#[cfg(feature = "network")]
mod headers;
#[cfg(feature = "network")]
mod proxy;
#[cfg(feature = "network")]
mod redirect;
#[cfg(feature = "network")]
mod server;
#[cfg(feature = "network")]
mod url;

pub use body::Body;
pub use content::{ContentType, body_text, text_body};
pub use datagram::SendFailure;
#[cfg(not(feature = "network"))]
pub use left_out::{Responder, Server};
#[cfg(feature = "network")]
pub use server::{Responder, Server};
pub use socket::Listener;

use crate::Trace;
use crate::value::Object;

/// Names and values. Received names are in lower case, and each but [`SET_COOKIE`] occurs once.
pub type Headers = Vec<(String, String)>;

/// The one header whose lines cannot be joined, because a cookie's date holds a comma.
pub const SET_COOKIE: &str = "set-cookie";

pub fn find_header<'a>(headers: &'a Headers, wanted: &str) -> Option<&'a str> {
    let found = headers.iter().find(|(name, _)| name.eq_ignore_ascii_case(wanted));
    found.map(|(_, value)| value.as_str())
}

/// What the client does with a redirect.
#[derive(Clone, Copy, PartialEq)]
pub enum Redirects {
    Follow,
    /// The redirect is the response.
    Manual,
}

#[derive(Default)]
pub struct Request {
    pub method: String,
    /// A whole URL for the client. For a server, the path and query as they were sent.
    pub url: String,
    pub headers: Headers,
    pub body: Body,
}

#[derive(Trace)]
#[trace(plain)]
pub struct Response {
    pub status: u16,
    /// What a server says after the status, in place of the usual phrase.
    pub reason: Option<String>,
    pub headers: Headers,
    pub body: Body,
}

impl Request {
    pub fn get(url: impl Into<String>) -> Self {
        Self { method: "GET".into(), url: url.into(), ..Self::default() }
    }
}

impl Response {
    pub fn new(status: u16, headers: Headers, body: impl Into<Body>) -> Self {
        Self { status, reason: None, headers, body: body.into() }
    }

    pub fn plain(status: u16, text: impl Into<String>) -> Self {
        let headers = vec![("content-type".into(), "text/plain; charset=utf-8".into())];
        Self::new(status, headers, text.into().into_bytes())
    }
}

impl Object for Server {
    fn type_name(&self) -> &'static str {
        "server"
    }
}

impl Object for Responder {
    fn type_name(&self) -> &'static str {
        "response"
    }
}
