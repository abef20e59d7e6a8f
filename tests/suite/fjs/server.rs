//! The example server, on loopback.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::Stdio;

use crate::command::{TIERS, davit};

fn send(address: &str, method: &str, path: &str) -> TcpStream {
    let mut stream = TcpStream::connect(address).unwrap();
    write!(stream, "{method} {path} HTTP/1.1\r\nHost: test\r\nConnection: close\r\n\r\n").unwrap();
    stream
}

fn body(mut stream: TcpStream) -> String {
    let mut reply = String::new();
    stream.read_to_string(&mut reply).unwrap();
    let (head, body) = reply.split_once("\r\n\r\n").unwrap();
    assert!(head.starts_with("HTTP/1.1 200") && head.contains("application/json"), "{head}");
    body.into()
}

#[test]
fn each_request_forks_the_wait() {
    for flags in TIERS {
        let mut command = davit();
        command.args(flags).args(["--timeout", "60", "examples/fjs/server.fjs"]);
        let mut server = command.stdout(Stdio::piped()).spawn().unwrap();
        let banner = BufReader::new(server.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        let address = banner.split_once("http://").unwrap().1;
        let json = |method, path, visits| {
            format!(r#"{{"method":"{method}","path":"{path}","visits":{visits}}}"#)
        };

        let slow = send(address, "DELETE", "/slow");
        // Enough for the handler to be compiled on the way.
        for visit in 1..=350 {
            assert_eq!(body(send(address, "GET", "/a?b")), json("GET", "/a?b", visit));
        }
        assert_eq!(body(slow), json("DELETE", "/slow", 1));
        assert_eq!(body(send(address, "GET", "/quit")), json("GET", "/quit", 1));
        assert!(server.wait().unwrap().success());
    }
}
