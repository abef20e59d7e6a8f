//! HTTP as it is on the wire, between Davit and sockets that the tests own on loopback.

mod client;
mod content;
mod proxies;
mod server;

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::mpsc::{Receiver, channel};

use crate::command::{Outcome, TIERS, both_ways};

/// A request or a response, as it was sent.
#[derive(Debug, PartialEq)]
struct Message {
    first_line: String,
    headers: Vec<(String, String)>,
    body: Vec<u8>,
}

impl Message {
    fn read_head(stream: &mut impl BufRead) -> Self {
        let mut lines = stream.lines().map(Result::unwrap).take_while(|line| !line.is_empty());
        let first_line = lines.next().unwrap_or_default();
        let header = |line: String| {
            let (name, value) = line.split_once(':').unwrap();
            (name.to_lowercase(), value.trim().to_string())
        };
        Self { first_line, headers: lines.map(header).collect(), body: Vec::new() }
    }

    fn read(stream: &mut impl BufRead) -> Self {
        let mut message = Self::read_head(stream);
        let length = message.header("content-length").map_or(0, |it| it.parse().unwrap());
        stream.take(length).read_to_end(&mut message.body).unwrap();
        message
    }

    fn headers(&self, wanted: &str) -> Vec<&str> {
        let found = self.headers.iter().filter(|(name, _)| name == wanted);
        found.map(|(_, value)| value.as_str()).collect()
    }

    fn header(&self, wanted: &str) -> Option<&str> {
        self.headers(wanted).first().copied()
    }

    /// What a request asks for.
    fn target(&self) -> &str {
        self.first_line.split(' ').nth(1).unwrap()
    }

    fn text(&self) -> &str {
        str::from_utf8(&self.body).unwrap()
    }
}

/// A server that takes one request on each connection, and records it.
struct Mock {
    address: SocketAddr,
    requests: Receiver<Message>,
}

impl Mock {
    fn start(answer: impl Fn(&Message) -> Vec<u8> + Send + 'static) -> Self {
        Self::after_greeting(|_| {}, answer)
    }

    /// `greet` has each connection first.
    fn after_greeting(
        greet: fn(&mut TcpStream),
        answer: impl Fn(&Message) -> Vec<u8> + Send + 'static,
    ) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = listener.local_addr().unwrap();
        let (sender, requests) = channel();
        std::thread::spawn(move || {
            for mut stream in listener.incoming().map(Result::unwrap) {
                greet(&mut stream);
                let request = Message::read(&mut BufReader::new(&stream));
                let response = answer(&request);
                _ = sender.send(request);
                _ = stream.write_all(&response);
            }
        });
        Self { address, requests }
    }

    fn url(&self, target: &str) -> String {
        format!("http://{}{target}", self.address)
    }

    /// The requests of a program that has run in each tier, which must have sent the same.
    fn take_requests(&self) -> Vec<Message> {
        let mut compiled: Vec<_> = self.requests.try_iter().collect();
        let interpreted = compiled.split_off(compiled.len() / TIERS.len());
        assert_eq!(compiled, interpreted);
        compiled
    }
}

fn response(status: u16, headers: &[&str], body: impl AsRef<[u8]>) -> Vec<u8> {
    let body = body.as_ref();
    let headers: String = headers.iter().map(|line| format!("{line}\r\n")).collect();
    let framing = format!("content-length: {}\r\nconnection: close", body.len());
    [format!("HTTP/1.1 {status} Mock\r\n{headers}{framing}\r\n\r\n").as_bytes(), body].concat()
}

fn ok(_: &Message) -> Vec<u8> {
    response(200, &[], "ok")
}

fn run(code: &str) -> Outcome {
    both_ways(&["-e", code])
}

#[track_caller]
fn assert_prints(outcome: &Outcome, expected: &str) {
    assert_eq!((outcome.stdout.trim_end(), &*outcome.stderr), (expected, ""));
}

#[track_caller]
fn assert_fails(outcome: &Outcome, message: &str) {
    let first_line = outcome.stderr.lines().next().unwrap_or_default();
    assert!(outcome.status == Some(1) && first_line.contains(message), "{message}: {outcome:?}");
}
