//! Files as they are found on real disks: full, linked, oddly named and oddly encoded.

use std::fs::{self, Permissions};
use std::os::unix::fs::{PermissionsExt, symlink};

use crate::build::{Site, can_link};
use crate::bytes::GBK;
use crate::command::{both_ways_in, outcome};
use crate::limits::after;

#[test]
fn a_failed_write_leaves_the_old_contents() {
    let writers = [
        ("davit", "'new' 3000 * 'keep' write-file"),
        ("fjs", "fs= require 'fs'\nfs.writeFileSync 'keep' repeat.<1 'new' 3000"),
    ];
    // The write fails at once or part of the way, in a file that is shorter, longer or absent.
    for limit in ["ulimit -f 0", "ulimit -f 2"] {
        for old in [Some("old".into()), Some("old".repeat(5000)), None] {
            for (language, code) in writers {
                let site = Site::with(old.as_deref().map(|it| ("keep", it)).as_slice());
                let mut command = after(limit);
                command.current_dir(site.path("")).args(["--lang", language, "-e", code]);
                let failed = outcome(&mut command);
                assert!(failed.stderr.contains("ile too large"), "{failed:?}");
                assert_eq!(fs::read_to_string(site.path("keep")).ok(), old);
            }
        }
    }
}

#[test]
fn a_write_keeps_links_and_modes_and_reaches_devices() {
    let site = Site::with(&[("file", "the old, longer text")]);
    fs::set_permissions(site.path("file"), Permissions::from_mode(0o640)).unwrap();
    fs::hard_link(site.path("file"), site.path("hard")).unwrap();
    symlink("file", site.path("soft")).unwrap();
    symlink("absent", site.path("dangling")).unwrap();
    let code = "[ 'soft' 'dangling' '/dev/null' '/dev/stdout' ] { 'new' swap write-file } each";
    assert_eq!(both_ways_in(&site.path(""), &["-e", code]).stdout, "new");
    for name in ["file", "hard", "absent"] {
        assert_eq!(fs::read_to_string(site.path(name)).unwrap(), "new");
    }
    assert!(site.path("soft").is_symlink() && site.path("dangling").is_symlink());
    assert_eq!(site.path("file").metadata().unwrap().permissions().mode() & 0o777, 0o640);
}

#[test]
fn a_script_behind_a_link_imports_from_its_own_folder() {
    for [main, code, module, definition] in [
        ["main.dv", "import: part  part.n .", "part.dv", "expose: n\n: n 7 ;"],
        ["main.fjs", ". n. require './part'", "part.fjs", "exports.n= 7"],
        [
            "Main.bex",
            "Main exposing\n\tmain\n\nimport Part\n\nmain\n\tPart.n emit\n",
            "Part.bex",
            "Part exposing\n\tn\n\nn\n\t7\n",
        ],
        ["main.pjs", "{part.pjs} vocab n log", "part.pjs", "(: 7) :n"],
    ] {
        let site = Site::with(&[]);
        ["real", "bin"].iter().for_each(|it| fs::create_dir(site.path(it)).unwrap());
        fs::write(site.path("real").join(main), code).unwrap();
        fs::write(site.path("real").join(module), definition).unwrap();
        symlink(format!("../real/{main}"), site.path("bin").join(main)).unwrap();
        symlink(format!("bin/{main}"), site.path("tool")).unwrap();
        for link in [&format!("bin/{main}"), "tool"] {
            let ran = both_ways_in(&site.path(""), &[link]);
            assert_eq!(ran.stdout, "7\n", "{main}: {ran:?}");
        }
        if main == "main.fjs" && can_link() {
            site.build(&["tool", "-o", "built"]);
            fs::remove_dir_all(site.path("real")).unwrap();
            assert_eq!(outcome(&mut site.program("built")).stdout, "7\n");
        }
    }
}

#[test]
fn forth_includes_from_beside_the_link() {
    let site = Site::with(&[("part.fs", "7 .")]);
    fs::create_dir(site.path("real")).unwrap();
    fs::write(site.path("real/main.fs"), "include part.fs").unwrap();
    symlink("real/main.fs", site.path("main.fs")).unwrap();
    assert_eq!(both_ways_in(&site.path(""), &["main.fs"]).stdout, "7 ");
}

#[test]
#[cfg(target_os = "linux")]
fn a_name_that_is_not_utf_8_still_opens_its_file() {
    use std::ffi::OsStr;
    use std::os::unix::ffi::OsStrExt;

    let (site, name) = (Site::with(&[]), OsStr::from_bytes(b"caf\xE9.txt"));
    fs::write(site.path("").join(name), "found").unwrap();
    for (language, code) in [
        ("davit", "'./' '.' list-folder 1st concat read-file print"),
        ("davit", "args 1st read-file print"),
        ("davit", "'NAME' env read-file print"),
        ("forth", "next-arg slurp-file type"),
    ] {
        let mut command = site.davit();
        command.args(["--lang", language, "-e", code]).arg(name).env("NAME", name);
        assert_eq!(outcome(&mut command).stdout, "found", "{code}");
    }
}

#[test]
fn a_source_in_a_legacy_code_page_draws_a_warning() {
    for (module, comment, main, code) in [
        ("part.dv", "\\ ", "main.dv", "import: part"),
        ("part.fs", "\\ ", "main.fs", "include part.fs"),
        ("part.fjs", "// ", "main.fjs", "require './part'"),
    ] {
        let site = Site::with(&[(main, code)]);
        fs::write(site.path(module), [comment.as_bytes(), GBK].concat()).unwrap();
        for file in [module, main] {
            let ran = both_ways_in(&site.path(""), &[file]);
            let warning = format!("warning: {module} is not UTF-8 at line 1");
            assert!(ran.stderr.starts_with(&warning) && ran.stderr.contains("GBK"), "{ran:?}");
            assert_eq!((ran.status, ran.stderr.matches("warning").count()), (Some(0), 1));
        }
    }
}

#[test]
fn a_page_is_read_in_the_charset_that_it_declares() {
    for (meta, rewritten) in [
        ("<META charset='GBK'>", r#"charset="utf-8""#),
        (r#"<meta http-equiv=content-type content="text/html; charset=gb2312">"#, "charset=utf-8"),
    ] {
        let site = Site::with(&[]);
        fs::write(site.path("page.html"), [meta.as_bytes(), b"<p>", GBK].concat()).unwrap();
        let ran = both_ways_in(&site.path(""), &["page.html"]);
        assert!(
            ran.stdout.contains("今天的天气很好。") && ran.stdout.contains(rewritten),
            "{ran:?}"
        );
        assert_eq!(ran.stderr, "");
    }
}
