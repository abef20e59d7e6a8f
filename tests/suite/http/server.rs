//! What Davit's and FJS's servers make of a request, and what they send back.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Command, Stdio};

use super::Message;
use crate::command::{PATIENCE, TIERS, davit};

/// A program that prints its address and serves until this is dropped.
pub struct Running {
    child: Child,
    address: String,
}

impl Running {
    fn start(command: &mut Command) -> Self {
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let line = BufReader::new(child.stdout.as_mut().unwrap()).lines().next().unwrap().unwrap();
        Self { child, address: line.trim_start_matches("http://").into() }
    }

    pub fn davit(flags: &[&str], handler: &str) -> Self {
        Self::start(davit().args(flags).args(["-e", &serving(handler)]))
    }

    /// The handler has `req` and `res`.
    pub fn fjs(flags: &[&str], handler: &str) -> Self {
        let code = format!(
            "http= require 'http'
             server= http.createServer :(
               req= @
               res= @
               {handler}
             )
             drop server.listen 0
             . + '127.0.0.1:' port. server.address"
        );
        Self::start(davit().args(flags).args(["--lang", "fjs", "-e", &code]))
    }

    fn send(&self, request: impl AsRef<[u8]>) -> BufReader<TcpStream> {
        let mut stream = TcpStream::connect(&self.address).unwrap();
        // Less than the time after which an idle connection ends in any case.
        stream.set_read_timeout(Some(PATIENCE * 3 / 4)).unwrap();
        stream.write_all(request.as_ref()).unwrap();
        BufReader::new(stream)
    }

    pub fn ask(&self, request: impl AsRef<[u8]>) -> Message {
        Message::read(&mut self.send(request))
    }

    pub fn get(&self, target: &str) -> Message {
        self.ask(format!("GET {target} HTTP/1.1\r\n\r\n"))
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

fn serving(handler: &str) -> String {
    format!("var: server  0 {{ {{ {handler} }} with }} serve  dup server !  server-url .")
}

fn has_ended(stream: &mut impl Read) -> bool {
    stream.read(&mut [0]).unwrap() == 0
}

#[test]
fn nothing_of_the_target_is_lost() {
    for flags in TIERS {
        let server = Running::davit(flags, "[ $target $path $query $headers values ] >str");
        let request = "GET /a%2Fb?x=1&y=&x=2&x=3 HTTP/1.1\r\ncookie: a=1\r\ncookie: b=2\r\n\r\n";
        assert_eq!(
            server.ask(request).text(),
            "[ '/a%2Fb?x=1&y=&x=2&x=3' '/a/b' #[ 'x' [ '1' '2' '3' ] 'y' '' ]# [ 'a=1; b=2' ] ]"
        );
    }
}

#[test]
fn a_response_has_a_date_and_says_if_it_is_the_last() {
    for flags in TIERS {
        let server = Running::davit(flags, "$path '/stop' = if server @ close then 'hi'");
        for (request, connection) in [
            ("GET / HTTP/1.1\r\n\r\n", None),
            ("GET / HTTP/1.0\r\nconnection: keep-alive\r\n\r\n", Some("keep-alive")),
            ("GET / HTTP/1.1\r\nconnection: TE, Close\r\n\r\n", Some("close")),
            ("GET / HTTP/1.0\r\n\r\n", Some("close")),
            ("no request\r\n\r\n", Some("close")),
            ("GET /stop HTTP/1.1\r\n\r\n", Some("close")),
        ] {
            let mut stream = server.send(request);
            let response = Message::read(&mut stream);
            assert_eq!(response.header("connection"), connection, "{request}");
            let date = response.header("date").unwrap();
            assert!(date.len() == "Mon, 01 Jan 2001 00:00:00 GMT".len() && date.ends_with(" GMT"));
            if connection == Some("close") {
                assert!(has_ended(&mut stream));
            } else {
                stream.get_mut().write_all(request.as_bytes()).unwrap();
                assert_eq!(Message::read(&mut stream).text(), "hi");
            }
        }
    }
}

#[test]
fn the_body_of_a_head_request_is_not_the_next_request() {
    let inner = "GET /inner HTTP/1.1\r\n\r\n";
    let head = format!("HEAD / HTTP/1.1\r\ncontent-length: {}\r\n\r\n{inner}", inner.len());
    for flags in TIERS {
        let server = Running::davit(flags, "$path");
        let mut stream = server.send(format!("{head}GET /next HTTP/1.1\r\n\r\n"));
        assert_eq!(Message::read_head(&mut stream).header("content-length"), Some("1"));
        assert_eq!(Message::read(&mut stream).text(), "/next");
    }
}

#[test]
fn only_an_answer_to_head_may_state_a_length_that_it_does_not_send() {
    for flags in TIERS {
        let server = Running::davit(flags, "#[ 'headers' #[ 'Content-Length' 9  'X' nil ]# ]#");
        let head = Message::read_head(&mut server.send("HEAD / HTTP/1.1\r\n\r\n"));
        assert_eq!((head.header("content-length"), head.header("x")), (Some("9"), None));
        assert_eq!(server.get("/").header("content-length"), Some("0"));
    }
}

/// The server is given few descriptors, so that the test need not open a thousand connections.
#[test]
fn idle_connections_make_room_for_new_clients() {
    let mut command = Command::new("sh");
    command.args(["-c", "ulimit -n 24 && exec \"$@\"", "sh", env!("CARGO_BIN_EXE_davit")]);
    let server = Running::start(command.args(["-e", &serving("'hi'")]));
    let mut idle: Vec<_> = (0..30).map(|_| server.send("")).collect();
    assert_eq!(server.get("/").text(), "hi");
    assert!(has_ended(&mut idle[0]));
}

#[test]
fn write_head_takes_what_node_takes() {
    let cases = [
        ("200 `['X-A', 1, 'X-A', [2, 3]]`", "200 OK", &["1", "2", "3"][..]),
        ("201 `[['X-A', 1], ['X-A', 2]]`", "201 Created", &["1", "2"]),
        ("404 'Gone fishing' `{'X-A': [1, null]}`", "404 Gone fishing", &["1", "null"]),
        ("200 undefined `['X-A', 1]`", "200 OK", &["1"]),
    ];
    for flags in TIERS {
        for (arguments, status, values) in cases {
            let server =
                Running::fjs(flags, &format!("drop res.writeHead {arguments}\ndrop res.end"));
            let response = server.get("/");
            assert_eq!(response.first_line, format!("HTTP/1.1 {status}"));
            assert_eq!(response.headers("x-a"), values);
        }
    }
}

#[test]
fn fjs_sees_cookies_as_node_does() {
    let request = "GET / HTTP/1.1\r\nset-cookie: a\r\ncookie: b\r\ncookie: c\r\n\r\n";
    for flags in TIERS {
        let server = Running::fjs(flags, "drop res.end JSON.stringify req.headers");
        assert_eq!(server.ask(request).text(), r#"{"set-cookie":["a"],"cookie":"b; c"}"#);
    }
}

/// Serves one request with this handler, and gives the rest of the program's output.
fn fjs_output_after_one_request(flags: &[&str], handler: &str) -> String {
    let mut server = Running::fjs(flags, handler);
    server.get("/");
    let mut output = String::new();
    server.child.stdout.take().unwrap().read_to_string(&mut output).unwrap();
    output
}

#[test]
fn end_and_close_call_their_functions() {
    let handler = "drop res.end 'hi' :( . 'sent' )\ndrop server.close :( . 'closed' )";
    for flags in TIERS {
        assert_eq!(fjs_output_after_one_request(flags, handler), "sent\nclosed\n");
    }
}

#[test]
fn fjs_refuses_a_response_that_it_cannot_send() {
    for (head, body) in [
        ("`['X-A']`", ""),
        ("`[['X-A', 1], 2]`", ""),
        ("`{a: undefined}`", ""),
        (r"'a\r\nb: c'", ""),
        ("", "'text' 'klingon'"),
        ("", "'日本' 'latin1'"),
    ] {
        for flags in TIERS {
            let handler =
                format!("drop server.close\ndrop res.writeHead 200 {head}\nres.end {body}");
            let mut server = Running::fjs(flags, &handler);
            assert_ne!(server.get("/").first_line, "HTTP/1.1 200 OK", "{handler}");
            assert_eq!(server.child.wait().unwrap().code(), Some(1), "{handler}");
        }
    }
}
