//! What the client sends, how it follows redirects, and what it makes of a response.

use std::io::Read;

use flate2::Compression;
use flate2::read::{DeflateEncoder, GzEncoder, ZlibEncoder};

use super::{Message, Mock, assert_fails, assert_prints, ok, response, run};
use crate::command::both_ways;

/// `/302?place` redirects to that place with that status. Anything else is there.
fn redirecting(request: &Message) -> Vec<u8> {
    let redirect = request.target()[1..].split_once('?');
    match redirect.and_then(|(status, place)| Some((status.parse().ok()?, place))) {
        Some((status, place)) => response(status, &[&format!("location: {place}")], ""),
        None => ok(request),
    }
}

#[test]
fn a_redirect_changes_the_method_only_where_fetch_does() {
    let mock = Mock::start(redirecting);
    for (method, becomes_get_on) in
        [("POST", &[301, 302, 303][..]), ("PUT", &[303]), ("DELETE", &[303]), ("PURGE", &[303])]
    {
        let code = format!(
            "[ 301 302 303 307 308 ] {{ -> status
               #[ 'url' [ status ] '{}' format  'method' '{method}'  'content' 'data' ]#
               http-request 'status' at }} map .",
            mock.url("/%d?end")
        );
        assert_prints(&run(&code), "[ 200 200 200 200 200 ]");
        let requests = mock.take_requests();
        for (status, pair) in [301, 302, 303, 307, 308].iter().zip(requests.chunks(2)) {
            let (method, body) =
                if becomes_get_on.contains(status) { ("GET", "") } else { (method, "data") };
            assert_eq!(pair[1].first_line, format!("{method} /end HTTP/1.1"), "{status}");
            assert_eq!(pair[1].text(), body);
            assert_eq!(pair[1].header("content-type").is_some(), !body.is_empty());
        }
    }
}

#[test]
fn credentials_stay_within_their_origin() {
    let (home, abroad) = (Mock::start(redirecting), Mock::start(redirecting));
    let journey =
        home.url(&format!("/307?/307?{}", abroad.url(&format!("/307?{}", home.url("/")))));
    let secrets = ["authorization", "cookie", "proxy-authorization"];
    let headers = secrets.map(|name| format!("'{name}' 'secret'")).join(" ");
    let code = format!("#[ 'headers' #[ {headers} 'x-note' 'kept' ]# ]# '{journey}' http-post .");
    assert_prints(&run(&code), "200");

    let (at_home, away) = (home.take_requests(), abroad.take_requests());
    for (request, is_trusted) in
        [(&at_home[0], true), (&at_home[1], true), (&away[0], false), (&at_home[2], false)]
    {
        assert_eq!(secrets.map(|name| request.header(name).is_some()), [is_trusted; 3]);
        assert_eq!(request.header("x-note"), Some("kept"));
    }
}

#[test]
fn a_redirect_may_be_the_response() {
    let mock = Mock::start(redirecting);
    let request = |target: &str, redirect: &str| {
        let url = mock.url(target);
        run(&format!(
            "#[ 'url' '{url}' 'redirect' {redirect} ]# http-request
             {{ [ $status $headers 'location' at ] . }} with"
        ))
    };
    assert_prints(&request("/302?/a", "'manual'"), "[ 302 '/a' ]");
    assert_prints(&request("/302?/a", "'follow'"), "[ 200 nil ]");
    assert_prints(&request("/300?/a", "nil"), "[ 300 '/a' ]");
    assert_fails(&request("/302?/a", "false"), "expected 'follow' or 'manual'");
    assert_fails(&request("/302?file:///a", "nil"), "it is redirected to file:///a, but");

    assert_prints(&request(&("/302?".repeat(20) + "/"), "nil"), "[ 200 nil ]");
    assert_fails(&request(&("/302?".repeat(21) + "/"), "nil"), "redirected more than 20 times");

    let lost = Mock::start(|_| response(302, &[], "nowhere to go"));
    assert_prints(&run(&format!("'{}' http-get . .", lost.url("/"))), "302\nnowhere to go");
}

#[test]
fn a_url_is_encoded_and_its_credentials_are_decoded() {
    let mock = Mock::start(redirecting);
    let address = mock.address;
    let url = format!("http://me:p%40ss:w@{address}/x/../302?/é a?q=café#top");
    assert_prints(&run(&format!("'{url}' http-get .")), "200");
    let [first, second] = &mock.take_requests()[..] else { panic!() };
    assert_eq!(first.target(), "/302?/%C3%A9%20a?q=caf%C3%A9");
    assert_eq!(second.target(), "/%C3%A9%20a?q=caf%C3%A9");
    // `me:p@ss:w`
    assert_eq!(second.header("authorization"), Some("Basic bWU6cEBzczp3"));

    let failure = run(&format!("'http://me:secret@{address}/302?ftp://x' http-get"));
    assert_fails(&failure, &format!("cannot GET http://{address}/302"));

    let code = format!("{{{}}} hget log", mock.url("/?q=café"));
    mock.take_requests();
    assert_prints(&both_ways(&["--lang", "pjs", "-e", &code]), "ok");
    assert_eq!(mock.take_requests()[0].target(), "/?q=caf%C3%A9");
}

#[test]
fn any_method_is_sent_and_nil_is_not() {
    let mock = Mock::start(ok);
    let code = format!(
        "#[ 'url' '{}'  'method' 'propfind'  'headers' #[ 'X-Name' 'é'  'X-None' nil ]#
            'content' #[ 'a' nil  'b' [ 1 nil true ] ]# ]# http-request 'status' at .",
        mock.url("/")
    );
    assert_prints(&run(&code), "200");
    let request = &mock.take_requests()[0];
    assert_eq!((&*request.first_line, request.text()), ("PROPFIND / HTTP/1.1", "b=1&b=true"));
    assert_eq!((request.header("x-name"), request.header("x-none")), (Some("é"), None));
}

#[test]
fn what_cannot_be_sent_is_refused() {
    let mock = Mock::start(ok);
    for (message, cause) in [
        ("#[ 'headers' <map> 'name' 'Ada' ]#", "no part called 'name'"),
        ("#[ 'user' #[ 'name' 'Ada' ]# ]#", "expected a string, a number or a flag for 'user'"),
        ("#[ 'headers' #[ 'Content-Length' 9 ]# 'content' 'ab' ]#", "of this content is 2"),
    ] {
        assert_fails(&run(&format!("{message} '{}' http-post", mock.url("/"))), cause);
    }
    assert_eq!(mock.take_requests(), []);
}

#[test]
fn cookies_stay_apart_and_other_headers_are_joined() {
    let lines = ["Set-Cookie: a=1; Expires=Mon, 1 Jan", "Vary: a", "Set-Cookie: b=2", "Vary: b"];
    let mock = Mock::start(move |_| response(200, &lines, ""));
    let code = format!(
        "#[ 'url' '{}' ]# http-request 'headers' at  dup 'set-cookie' at .  'vary' at .",
        mock.url("/")
    );
    assert_prints(&run(&code), "[ 'a=1; Expires=Mon, 1 Jan' 'b=2' ]\na, b");
}

fn all_of(mut reader: impl Read) -> Vec<u8> {
    let mut bytes = Vec::new();
    reader.read_to_end(&mut bytes).unwrap();
    bytes
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    all_of(GzEncoder::new(bytes, Compression::fast()))
}

fn sending_as(coding: &str, body: Vec<u8>) -> Mock {
    let response = response(200, &[&format!("content-encoding: {coding}")], body);
    Mock::start(move |_| response.clone())
}

#[test]
fn a_compressed_response_is_expanded() {
    let text = "café".as_bytes();
    let zlib = all_of(ZlibEncoder::new(text, Compression::fast()));
    for (coding, body) in [
        ("gzip", gzip(text)),
        ("X-GZIP", [gzip(&text[..4]), gzip(&text[4..])].concat()),
        ("deflate", all_of(DeflateEncoder::new(text, Compression::fast()))),
        ("deflate, identity, gzip", gzip(&zlib)),
        ("deflate", zlib),
    ] {
        let url = sending_as(coding, body).url("/");
        let code =
            format!("#[ 'url' '{url}' ]# http-request {{ $content . $headers keys . }} with");
        assert_prints(&run(&code), "café\n[ 'connection' ]");
    }
    let url = sending_as("gzip", gzip(text)).url("/");
    assert_prints(&both_ways(&["--lang", "pjs", "-e", &format!("{{{url}}} hget log")]), "café");

    let unasked = "HTTP/1.1 200 OK\r\ntransfer-encoding: gzip, chunked\r\n\r\n0\r\n\r\n";
    let url = Mock::start(|_| unasked.into()).url("/");
    assert_fails(&run(&format!("'{url}' http-get")), "unsupported transfer coding `gzip`");

    let cut_short = sending_as("gzip", gzip(text)[..14].into()).url("/");
    assert_fails(&run(&format!("'{cut_short}' http-get")), "the compressed response is damaged");
}

#[test]
fn what_is_expanded_counts_against_the_memory_limit() {
    let megabyte = gzip(&[b'x'; 1 << 20]);
    let code = format!("'{}' http-get", sending_as("gzip", megabyte.repeat(200)).url("/"));
    let outcome = both_ways(&["--max-memory", "8M", "-e", &code]);
    assert_fails(&outcome, "longer than the limit of 4194304 bytes");
}
