//! Requests through proxies. The name `site.invalid` is only ever given to a mock, to read.

use std::io::{Read, Write};
use std::net::TcpStream;

use super::{Mock, assert_fails, assert_prints, ok, response};
use crate::command::{Outcome, TIERS, davit, outcome};

/// Runs both ways, with no proxy but this one.
fn run_with((variable, proxy): (&str, &str), code: &str) -> Outcome {
    let [compiled, interpreted] = TIERS.map(|flags| {
        outcome(davit().env_clear().env(variable, proxy).args(flags).args(["-e", code]))
    });
    assert_eq!(compiled, interpreted);
    compiled
}

#[test]
fn plain_http_is_forwarded_with_its_whole_url() {
    let proxy = Mock::start(|request| match request.target() {
        "http://site.invalid/a?b" => response(307, &["location: //other.invalid:81/"], ""),
        _ => ok(request),
    });
    let setting = ("http_proxy", &*format!("me:p%40ss@{}", proxy.address));
    let code = "#[ 'n' 1 ]# 'http://site.invalid/a?b' http-post . .";
    assert_prints(&run_with(setting, code), "200\nok");
    let [first, second] = &proxy.take_requests()[..] else { panic!() };
    assert_eq!(second.first_line, "POST http://other.invalid:81/ HTTP/1.1");
    for (request, host) in [(first, "site.invalid"), (second, "other.invalid:81")] {
        assert_eq!((request.header("host"), request.text()), (Some(host), "n=1"));
        // `me:p@ss`
        assert_eq!(request.header("proxy-authorization"), Some("Basic bWU6cEBzcw=="));
        assert_eq!(request.header("authorization"), None);
    }
}

#[test]
fn a_redirect_to_loopback_leaves_the_proxy_and_its_password_behind() {
    let local = Mock::start(ok);
    let location = format!("location: {}", local.url("/here"));
    let proxy = Mock::start(move |_| response(302, &[&location], ""));
    let setting = ("ALL_PROXY", &*format!("http://me:secret@{}", proxy.address));
    assert_prints(&run_with(setting, "'http://site.invalid' http-get ."), "200");
    let request = &local.take_requests()[0];
    assert_eq!((request.target(), request.header("proxy-authorization")), ("/here", None));
}

#[test]
fn https_asks_for_a_tunnel() {
    let proxy = Mock::start(|_| response(403, &[], ""));
    let setting = ("HTTPS_PROXY", &*format!("http://me:p%40ss@{}", proxy.address));
    assert_fails(&run_with(setting, "'https://site.invalid/a' http-get"), "403");
    let request = &proxy.take_requests()[0];
    assert_eq!(request.first_line, "CONNECT site.invalid:443 HTTP/1.1");
    assert_eq!(request.header("proxy-authorization"), Some("Basic bWU6cEBzcw=="));
}

/// Agrees to connect to `site.invalid`, port 80, and then stands in for it.
fn greet_as_socks5(stream: &mut TcpStream) {
    for (expected, reply) in [
        (&b"\x05\x01\x00"[..], &b"\x05\x00"[..]),
        (b"\x05\x01\x00\x03\x0Csite.invalid\x00\x50", b"\x05\x00\x00\x01\x7F\0\0\x01\0\0"),
    ] {
        let mut sent = vec![0; expected.len()];
        stream.read_exact(&mut sent).unwrap();
        assert_eq!(sent, expected);
        stream.write_all(reply).unwrap();
    }
}

#[test]
fn a_socks_proxy_is_used_and_an_unknown_kind_is_refused() {
    let proxy = Mock::after_greeting(greet_as_socks5, ok);
    let through = |scheme| {
        let setting = ("all_proxy", &*format!("{scheme}://{}", proxy.address));
        run_with(setting, "'http://site.invalid/a' http-get . .")
    };
    assert_prints(&through("socks5h"), "200\nok");
    assert_fails(&through("gopher"), "`all_proxy` is not the URL of an HTTP, HTTPS or SOCKS proxy");
    assert_eq!(proxy.take_requests()[0].first_line, "GET /a HTTP/1.1");
}
