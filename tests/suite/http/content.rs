//! Bodies that are not UTF-8: binary data, and text in other charsets.

use std::fs;

use super::server::Running;
use super::{Mock, assert_fails, assert_prints, ok, response, run};
use crate::command::{TIERS, both_ways, both_ways_in};

const PNG: &[u8] = b"\x89PNG\r\n\x1A\n\0\0\0\rIHDR\0\0\0\x01\xFF\xFE\r\n";
/// `日本`
const SHIFT_JIS: &[u8] = b"\x93\xFA\x96\x7B";

fn sending(content_type: &str, body: &[u8]) -> String {
    let header = format!("content-type: {content_type}");
    let headers: &[&str] = if content_type.is_empty() { &[] } else { &[&header] };
    let response = response(200, headers, body);
    Mock::start(move |_| response.clone()).url("/")
}

fn posting(content_type: &str, body: &[u8]) -> Vec<u8> {
    let headers = format!("content-type: {content_type}\r\ncontent-length: {}", body.len());
    [format!("POST / HTTP/1.1\r\n{headers}\r\n\r\n").as_bytes(), body].concat()
}

#[test]
fn a_download_is_written_as_it_came() {
    let folder = tempfile::tempdir().unwrap();
    for (content_type, body) in [
        ("image/png", PNG),
        ("", PNG),
        ("text/plain", PNG),
        ("text/html; charset=utf-8", PNG),
        ("text/html; charset=iso-8859-1", PNG),
        ("application/pdf; charset=iso-8859-1", b"%PDF\xE2\xE3"),
        ("application/octet-stream", b"\xFF\xFEa\0"),
        ("application/octet-stream", b"\xEF\xBB\xBFa,b\r\n"),
        ("", b"a\0 \0b\0"),
    ] {
        let code = format!("'{}' http-get drop 'got' write-file", sending(content_type, body));
        assert_prints(&both_ways_in(folder.path(), &["-e", &code]), "");
        assert_eq!(fs::read(folder.path().join("got")).unwrap(), body, "{content_type}");
    }
}

#[test]
fn a_declared_charset_is_obeyed() {
    for (content_type, body, text) in [
        ("text/plain; charset=Shift_JIS", SHIFT_JIS, "日本"),
        ("text/csv;header=absent;Charset=\"GBK\"", b"\xD6\xD0\r\n\xCE\xC4", "中\r\n文"),
        ("application/rss+xml; charset=windows-1251", b"\xC4\xE0", "Да"),
        ("text/plain; charset=utf-16be", b"\x01\x01\0a", "āa"),
        ("text/plain", b"\xEF\xBB\xBFcaf\xC3\xA9", "café"),
        ("text/plain", b"un caf\xE9 au lait", "un café au lait"),
        ("application/octet-stream", b"caf\xC3\xA9", "café"),
    ] {
        let url = sending(content_type, body);
        assert_prints(&run(&format!("'{url}' http-get drop .")), text);
        let fetched = both_ways(&["--lang", "pjs", "-e", &format!("{{{url}}} hget log")]);
        assert_prints(&fetched, &text.replace('\r', ""));
    }
}

#[test]
fn doubtful_text_draws_a_warning_and_can_be_had_as_bytes() {
    for (content_type, cause) in [
        ("text/plain", "is not UTF-8 at line 1"),
        ("text/plain; charset=utf-8", "is not valid UTF-8"),
        ("text/plain; charset=klingon", "declares the unknown charset `klingon`"),
    ] {
        let url = sending(content_type, SHIFT_JIS);
        let outcome = run(&format!("'{url}' http-get ."));
        assert_eq!(outcome.stdout, "200\n");
        assert!(outcome.stderr.starts_with("warning: ") && outcome.stderr.contains(cause));
        let outcome = both_ways(&["--lang", "pjs", "-e", &format!("{{{url}}} hget drop")]);
        assert!(outcome.stderr.starts_with("warning: ") && outcome.stderr.contains(cause));

        let code = format!("#[ 'url' '{url}' 'as' 'bytes' ]# http-request 'content' at .");
        assert_prints(&run(&code), "<bytes 93 FA 96 7B>");
    }
}

#[test]
fn a_body_in_an_unknown_coding_is_bytes() {
    let headers = ["content-type: text/plain", "content-encoding: br"];
    let mock = Mock::start(move |_| response(200, &headers, b"\xC1\xC2"));
    assert_prints(&run(&format!("'{}' http-get drop .", mock.url("/"))), "<bytes C1 C2>");
}

#[test]
fn pjs_keeps_binary_data_and_will_not_run_it() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("a.png"), PNG).unwrap();
    for url in [&sending("image/png", PNG), "a.png"] {
        let pjs = |code: &str| both_ways_in(folder.path(), &["--lang", "pjs", "-e", code]);
        let printed = pjs(&format!("{{{url}}} hget log")).stdout.to_lowercase();
        assert!(printed.contains(" 89 50 4e 47 0d 0a 1a 0a 00 00 00 0d "), "{printed}");
        assert_fails(&pjs(&format!("{{{url}}} fs")), "is binary data, not text");
    }
}

#[test]
fn the_client_sends_bytes_as_they_are_and_text_as_it_is_declared() {
    let mock = Mock::start(ok);
    let post = |message: &str| run(&format!("{message} '{}' http-post .", mock.url("/")));
    let declaring = |charset: &str| {
        let headers = format!("#[ 'Content-Type' 'text/plain; charset={charset}' ]#");
        format!("#[ 'headers' {headers} 'content' '日本' ]#")
    };
    for (message, content_type, body) in [
        ("#[ 'content' [ 0 255 13 ] >bytes ]#", "application/octet-stream", &b"\0\xFF\r"[..]),
        (&declaring("shift_jis"), "text/plain; charset=shift_jis", SHIFT_JIS),
        (&declaring("utf-16be"), "text/plain; charset=utf-16be", b"\x65\xE5\x67\x2C"),
    ] {
        assert_prints(&post(message), "200");
        let request = &mock.take_requests()[0];
        assert_eq!((request.header("content-type"), &*request.body), (Some(content_type), body));
    }
    assert_fails(&post(&declaring("latin1")), "`latin1` lacks a character");
    assert_fails(&post(&declaring("klingon")), "`klingon` is unknown");
}

#[test]
fn a_server_takes_and_gives_both_kinds() {
    for flags in TIERS {
        let echo = Running::davit(flags, "$content");
        let response = echo.ask(posting("application/x-www-form-urlencoded", PNG));
        assert_eq!(response.header("content-type"), Some("application/octet-stream"));
        assert_eq!(response.body, PNG);
        assert_eq!(echo.ask(posting("text/plain; charset=sjis", SHIFT_JIS)).text(), "日本");

        let mirror = Running::davit(flags, "#[ 'headers' $headers 'content' $content ]#");
        for (content_type, body) in [("image/png", PNG), ("text/html; charset=sjis", SHIFT_JIS)] {
            assert_eq!(mirror.ask(posting(content_type, body)).body, body);
        }
    }
}

#[test]
fn fjs_serves_a_binary_file_whole() {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, PNG).unwrap();
    let handler = format!(
        "fs= require 'fs'
         encoding= req.url.slice 1
         data= fs.readFileSync '{}' encoding
         drop res.end data encoding",
        file.path().display()
    );
    for flags in TIERS {
        let server = Running::fjs(flags, &handler);
        for encoding in ["/base64", "/binary", "/hex"] {
            assert_eq!(server.get(encoding).body, PNG, "{encoding}");
        }
    }
}
