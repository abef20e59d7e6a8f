//! Every option of a build is obeyed or refused.

use super::Site;

#[test]
fn an_executable_for_another_c_library_is_refused() {
    if !cfg!(all(target_os = "linux", target_env = "gnu")) {
        return;
    }
    let site = Site::with(&[("a.dv", ": main ;")]);
    let musl = format!("{}-unknown-linux-musl", std::env::consts::ARCH);
    site.refuses(site.davit().args(["build", "a.dv", "--target", &musl]), 2, "another system");
    site.build(&["a.dv", "--target", &musl, "--emit", "obj"]);
}

#[test]
fn options_that_would_do_nothing_are_refused() {
    let site = Site::with(&[("a.dv", ": main ;")]);
    let cases: &[(&[&str], &str)] = &[
        (&["-i"], "`-i` cannot be used"),
        (&["--stats"], "`--stats` cannot be used"),
        (&["--fire", "click:p"], "`--fire` cannot be used"),
        (&["-m", "1M"], "are for Forth"),
        (&["-d", "1M"], "are for Forth"),
    ];
    for &(options, cause) in cases {
        site.refuses(site.davit().args(options).args(["build", "a.dv"]), 2, cause);
    }
    site.refuses(site.davit().args(["-m", "1M", "a.dv"]), 2, "are for Forth");
    let export = ["build", "a.dv", "--emit", "obj", "--export", "main ( -- )", "--entry", "go"];
    site.refuses(site.davit().args(export), 1, "no entry word `go`");
}

#[test]
fn the_limits_govern_the_load() {
    let site = Site::with(&[("reads.dv", "'reads.dv' read-file drop  : main ;")]);
    site.refuses(site.davit().args(["--sandbox", "build", "reads.dv"]), 1, "the sandbox denies");
}
