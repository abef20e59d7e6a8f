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

mod body;
mod client;
mod compression;
mod connection;
mod content;
mod datagram;
mod forwarding;
mod headers;
mod proxy;
mod redirect;
mod server;
mod url;

pub use body::Body;
pub use content::{ContentType, body_text, text_body};
pub use datagram::SendFailure;
pub use headers::{Headers, SET_COOKIE, find_header};
pub use redirect::Redirects;
pub use server::{Responder, Server};

use crate::Trace;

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
