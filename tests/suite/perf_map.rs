//! Under `perf record`, compiled words are named in a map.

use std::fs;
use std::process::{Command, Stdio};

/// Runs a program as `perf record` would, after `prepare` has been given the map's path.
/// Gives standard output, standard error and the map.
fn run_under_perf(prepare: &str) -> [String; 3] {
    let script = format!("{prepare} /tmp/perf-$$.map && exec \"$0\" -e ': twice 2 * ;  4 twice .'");
    let mut command = Command::new("sh");
    command.args(["-c", &script, env!("CARGO_BIN_EXE_davit")]).env("PERF_BUILDID_DIR", "set");
    command.env("DAVIT_JIT", "wait");
    let child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let path = format!("/tmp/perf-{}.map", child.id());
    let output = child.wait_with_output().unwrap();
    let map = fs::read(&path).unwrap_or_default();
    fs::remove_file(&path).or_else(|_| fs::remove_dir(&path)).unwrap();
    assert!(output.status.success(), "{output:?}");
    [output.stdout, output.stderr, map].map(|bytes| String::from_utf8(bytes).unwrap())
}

#[test]
fn the_map_names_compiled_words() {
    let [stdout, stderr, map] = run_under_perf("touch");
    assert_eq!((stdout.as_str(), stderr.as_str()), ("8\n", ""));
    assert!(map.contains("davit twice"), "{map}");
}

#[test]
fn a_map_that_cannot_be_opened_is_one_warning() {
    let [stdout, stderr, _] = run_under_perf("mkdir");
    assert_eq!(stdout, "8\n");
    assert!(stderr.starts_with("warning: cannot write /tmp/perf-"), "{stderr}");
    assert_eq!(stderr.lines().count(), 1);
}
