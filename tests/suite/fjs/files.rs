//! The options of `fs`. The right values are node's.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use crate::build::Site;
use crate::bytes::picture;
use crate::command::{Outcome, TIERS, both_ways, outcome};

/// Runs each way in a new folder, which holds the files `old` and `picture`.
fn run(code: &str) -> (Outcome, Site) {
    let [compiled, interpreted] = TIERS.map(|flags| {
        let site =
            Site::with(&[("old", "old"), ("main.fjs", &format!("fs= require 'fs'\n{code}"))]);
        fs::write(site.path("picture"), picture()).unwrap();
        (outcome(site.davit().args(flags).arg("main.fjs")), site)
    });
    assert_eq!(compiled.0, interpreted.0);
    compiled
}

#[test]
fn flags_and_encodings_are_obeyed() {
    let cases: [(&str, &[u8]); 9] = [
        ("'x' `{flag: 'a'}`", b"oldx"),
        ("'x' `{flag: 'r+'}`", b"xld"),
        ("'é' `{flag: 'w+', flush: true, encoding: null}`", b"\xC3\xA9"),
        ("'é' 'latin1'", b"\xE9"),
        ("'é' 'UTF-16LE'", b"\xE9\0"),
        ("'00fF' 'hex'", b"\0\xFF"),
        ("'+/8=' 'base64'", b"\xFB\xFF"),
        ("'-_\\n8' 'base64'", b"\xFB\xFF"),
        ("'ff' `{flag: 'a', encoding: 'hex'}`", b"old\xFF"),
    ];
    for (arguments, contents) in cases {
        let (ran, site) = run(&format!("fs.writeFileSync 'old' {arguments}"));
        assert_eq!(fs::read(site.path("old")).unwrap(), contents, "{arguments}: {ran:?}");
    }
    let (ran, _) = run("drop wait fs.writeFile 'old' 'ff' `{flag: 'a', encoding: 'hex'}` cb
        . fs.readFileSync 'old' 'latin1'
        . fs.readFileSync 'old' 'hex'
        . fs.readFileSync 'old' 'base64'
        . fs.readFileSync 'old' 'base64url'
        . fs.readFileSync 'absent' `{encoding: 'utf8', flag: 'a+'}`
        . code. wait fs.writeFile 'old' '' `{flag: 'wx'}` cb");
    assert_eq!(ran.stdout, "oldÿ\n6f6c64ff\nb2xk/w==\nb2xk_w\n\nEEXIST\n", "{ran:?}");
}

#[test]
fn a_mode_is_given_to_a_new_file() {
    for mode in ["0o600", "'600'"] {
        let (_, site) = run(&format!("fs.writeFileSync 'new' '' `{{mode: {mode}}}`"));
        assert_eq!(site.path("new").metadata().unwrap().permissions().mode() & 0o777, 0o600);
    }
}

#[test]
fn what_cannot_be_obeyed_is_refused_before_the_file_is_touched() {
    for (arguments, message) in [
        ("'x' 'utf7'", "expected an encoding"),
        ("'x' 5", "expected an encoding or an object"),
        ("'x' `{flag: 'q'}`", "expected a flag"),
        ("'x' `{mode: 1.5}`", "expected a mode"),
        ("'x' `{signal: 1}`", "the option `signal`"),
        ("'xy' 'hex'", "text that fits the encoding"),
        ("'€' 'latin1'", "text that fits the encoding"),
        ("'x' `{flag: 'wx'}`", "EEXIST"),
    ] {
        let (ran, site) = run(&format!("fs.writeFileSync 'old' {arguments}"));
        assert!(ran.status == Some(1) && ran.stderr.contains(message), "{ran:?}");
        assert_eq!(fs::read(site.path("old")).unwrap(), b"old");
    }
}

#[test]
fn binary_data_is_kept_whole_or_warned_of() {
    let copy = |encoding| {
        run(&format!(
            "data= fs.readFileSync 'picture' {encoding}\nfs.writeFileSync 'old' data {encoding}"
        ))
    };
    for encoding in ["'base64'", "'latin1'", "'hex'"] {
        let (ran, site) = copy(encoding);
        assert!(ran.stderr.is_empty() && fs::read(site.path("old")).unwrap() == picture());
    }
    assert!(copy("'utf8'").0.stderr.starts_with("warning: picture is not text"));
}

#[test]
fn an_error_keeps_its_cause() {
    let ran = both_ways(&["--lang", "fjs", "-e", ". cause. Error 'outer' `{cause: 'inner'}`"]);
    assert_eq!(ran.stdout, "inner\n", "{ran:?}");
}
