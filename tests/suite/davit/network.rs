//! The server, the client and UDP, against sockets that the tests own on loopback.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream, UdpSocket};
use std::process::Stdio;

use super::assert_fails;
use crate::command::{both_ways, davit, outcome};

fn exchange(address: &str, request: &[u8]) -> String {
    let (mut stream, mut response) = (TcpStream::connect(address).unwrap(), String::new());
    stream.write_all(request).unwrap();
    stream.shutdown(Shutdown::Write).unwrap();
    stream.read_to_string(&mut response).unwrap();
    response
}

#[test]
fn the_server_outlives_whatever_its_clients_send() {
    let code = "var: server
        0 { { $path '/fail' = if 'handler broke' throw then
              $path '/stop' = if server @ close then
              [ $content ] '<%s>' format } with } serve dup server ! server-url .";
    let mut command = davit();
    command.args(["--timeout", "60", "-e", code]).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    let url = BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    let address = url.strip_prefix("http://").filter(|it| it.starts_with("127.0.0.1:")).unwrap();

    let _silent = TcpStream::connect(address).unwrap();
    let long_header = format!("GET / HTTP/1.1\r\nx: {}", "a".repeat(100_000));
    let post = |rest: &str| format!("POST / HTTP/1.1\r\nhost: h\r\n{rest}");
    for (request, start, end) in [
        ("\0\x01 nonsense\r\n\r\n", "HTTP/1.1 400", ""),
        (&post("content-length: -1\r\n\r\n"), "HTTP/1.1 400", ""),
        (&post("transfer-encoding: chunked\r\n\r\nxyz\r\n"), "HTTP/1.1 400", ""),
        (&post("content-length: 99999999999\r\n\r\n"), "HTTP/1.1 413", ""),
        (&long_header, "HTTP/1.1 431", ""),
        (&post("content-length: 9\r\n\r\ncut"), "", ""),
        ("GET /fail HTTP/1.1\r\n\r\n", "HTTP/1.1 500", ""),
        (
            &post("transfer-encoding: chunked\r\n\r\n1\r\na\r\n2\r\nbc\r\n0\r\n\r\n"),
            "HTTP/1.1 200",
            "<abc>",
        ),
        (&post("expect: 100-continue\r\ncontent-length: 1\r\n\r\nx"), "HTTP/1.1 100", "<x>"),
        ("HEAD / HTTP/1.1\r\n\r\n", "HTTP/1.1 200", " GMT\r\n\r\n"),
        (
            &format!("GET /fail HTTP/1.1\r\n\r\n{}", post("content-length: 1\r\n\r\n2")),
            "HTTP/1.1 500",
            "<2>",
        ),
        ("GET /stop HTTP/1.0\r\n\r\n", "HTTP/1.0 200", "<>"),
    ] {
        let response = exchange(address, request.as_bytes());
        assert!(
            response.starts_with(start) && response.ends_with(end),
            "{request:.80}: {response}"
        );
    }
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success());
    assert_eq!(String::from_utf8_lossy(&output.stderr).matches("error: handler broke").count(), 2);
}

/// The URL of a server that does this to its one client, once the request has begun.
fn mock(answer: fn(TcpStream)) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("://{}", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        let (mut stream, _) = listener.accept().unwrap();
        _ = stream.read(&mut [0; 4096]);
        answer(stream);
    });
    url
}

#[test]
fn a_bad_server_is_an_error_for_the_client() {
    let get = |flags: &[&str], scheme, answer| {
        outcome(davit().args(flags).args(["-e", &format!("'{scheme}{}' http-get", mock(answer))]))
    };
    let endless: fn(_) = |mut stream: TcpStream| {
        _ = stream.write_all(b"HTTP/1.1 200 OK\r\nconnection: close\r\n\r\n");
        while stream.write_all(&[b'x'; 1 << 16]).is_ok() {}
    };
    assert_fails(&get(&["--max-memory", "8M"], "http", endless), "longer than the limit");
    assert_fails(&get(&[], "https", endless), "cannot GET https://");
    assert_fails(&get(&[], "http", drop), "cannot GET http://");
    assert_fails(&get(&["--sandbox"], "http", drop), "the sandbox denies");
    let silent = |mut stream: TcpStream| _ = stream.read_to_end(&mut Vec::new());
    assert_fails(&get(&["--timeout", "0.2"], "http", silent), "time limit");
}

#[test]
fn datagrams_arrive() {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    let to = format!("'127.0.0.1' {}", socket.local_addr().unwrap().port());
    let code = format!(
        "{to} 'é' udp-send-str . {to} 200 udp-send-byte . {to} [ 1 -1 ] udp-send-lst .
         {to} 'x' 70000 * udp-send-str ."
    );
    assert_eq!(both_ways(&["-e", &code]).stdout, "0\n0\n0\n-2\n");
    for expected in ["é".as_bytes(), &[200], &[1, 255]] {
        let mut datagram = [0; 9];
        let len = socket.recv(&mut datagram).unwrap();
        assert_eq!(&datagram[..len], expected);
    }
    assert_fails(&both_ways(&["--sandbox", "-e", &code]), "the sandbox denies");
}
