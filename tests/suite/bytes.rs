//! Binary data stays whole, and text is read rightly or with a word of warning.

use std::fs::{self, File};

use davit::{Engine, Language, Value};

use crate::build::{Site, can_link};
use crate::command::{TIERS, both_ways_in, davit, outcome, with_input};

/// "The weather is fine today", in Chinese and in GBK.
pub const GBK: &[u8] = b"\xBD\xF1\xCC\xEC\xB5\xC4\xCC\xEC\xC6\xF8\xBA\xDC\xBA\xC3\xA1\xA3\n";

/// Starts as a PNG does, and holds every byte.
pub fn picture() -> Vec<u8> {
    b"\x89PNG\r\n\x1A\n".iter().copied().chain((0..=255).cycle().take(200_000)).collect()
}

#[test]
fn binary_data_passes_through_files_and_streams_unchanged() {
    let site = Site::with(&[]);
    fs::write(site.path("in"), picture()).unwrap();
    let copy = "'in' read-bytes dup 'out' write-file 'out' append-file  read-input-bytes print";
    for flags in TIERS {
        let input = File::open(site.path("in")).unwrap();
        let ran = site.davit().args(flags).args(["-e", copy]).stdin(input).output().unwrap();
        assert!(ran.stdout == picture() && ran.stderr.is_empty());
        assert!(fs::read(site.path("out")).unwrap() == picture().repeat(2));
    }
}

#[test]
fn bytes_may_follow_a_line_of_text() {
    let code = "read-line . read-input-bytes .";
    let ran = with_input(davit().args(["-e", code]), b"P5\r\n\xFF\r\n\0");
    assert_eq!((&*ran.stdout, &*ran.stderr), ("P5\n<bytes FF 0D 0A 00>\n", ""));
}

#[test]
fn binary_data_is_not_read_as_text_in_silence() {
    let site = Site::with(&[]);
    fs::write(site.path("in"), picture()).unwrap();
    let ran = both_ways_in(&site.path(""), &["-e", "'in' read-file 'out' write-file"]);
    assert!(ran.stderr.starts_with("error: in is binary data, not text"), "{ran:?}");
    assert!(ran.stderr.contains("`read-bytes`") && !site.path("out").exists());

    let ran = with_input(davit().args(["-e", "read-input"]), picture());
    assert!(ran.status == Some(1) && ran.stderr.contains("`read-input-bytes`"), "{ran:?}");
    let ran = with_input(davit().args(["-e", "{ drop } each-line"]), picture());
    assert_eq!(ran.stderr.matches("warning: the input is binary data").count(), 1);
}

#[test]
fn items_ended_by_zeros_are_not_utf_16() {
    let split = r#"read-input "\0" split ."#;
    let ran = with_input(davit().args(["-e", split]), "1\x002\x003\0");
    assert_eq!((&*ran.stdout, &*ran.stderr), ("[ '1' '2' '3' ]\n", ""));
    assert_eq!(with_input(davit().args(["-e", split]), "a\rb\0").stdout, "[ 'a\rb' ]\n");
}

#[test]
fn a_legacy_code_page_is_named_and_can_be_read() {
    let (site, text) = (Site::with(&[]), [b"title\n", GBK].concat());
    fs::write(site.path("in"), &text).unwrap();
    for code in ["'in' read-file", "read-input", "read-line read-input", "{ drop } each-line"] {
        let ran = with_input(site.davit().args(["-e", code]), &text);
        let is_named = ran.stderr.contains("is not UTF-8 at line 2") && ran.stderr.contains("GBK");
        assert!(ran.status == Some(0) && is_named, "{code}: {ran:?}");
    }
    let ran = both_ways_in(&site.path(""), &["-e", "'in' read-bytes 'gbk' decode-text print"]);
    assert_eq!((&*ran.stdout, &*ran.stderr), ("title\n今天的天气很好。\n", ""));
}

#[test]
fn bytes_count_against_the_memory_limit() {
    for code in ["1e9 <bytes>", "<list> begin dup 1e6 <bytes> add again"] {
        let ran = outcome(davit().args(["--max-memory", "16M", "-e", code]));
        assert!(ran.stderr.starts_with("error: out of memory: the limit is"), "{ran:?}");
    }
}

#[test]
fn an_embedder_passes_and_captures_bytes() {
    let mut engine = Engine::new(Language::Davit);
    engine.capture_output();
    engine.eval(": flip  dup print reverse ;").unwrap();
    let flipped = engine.call("flip", &[Value::Bytes(vec![0, 255])]).unwrap();
    assert_eq!(flipped, [Value::Bytes(vec![255, 0])]);
    assert_eq!(engine.take_output_bytes(), [0, 255]);
}

#[test]
fn an_embedders_source_is_never_taken_for_utf_16() {
    let mut engine = Engine::new(Language::Davit);
    assert_eq!(engine.eval("'\0 \0'").unwrap(), ["\0 \0".into()]);
    assert_eq!(engine.eval("\u{FEFF}'a\r\nb'").unwrap(), ["a\nb".into()]);
}

#[test]
fn a_built_program_keeps_its_bytes() {
    let source = "[ 0 255 ] >bytes val: b  #[ b 1 ]# val: m  : main  m b >bytes at .  b . ;";
    if can_link() {
        let site = Site::with(&[("keep.dv", source)]);
        site.build(&["keep.dv"]);
        assert_eq!(outcome(&mut site.program("keep")).stdout, "1\n<bytes 00 FF>\n");
    }
}
