//! The file from which `perf` learns the names of compiled words.

use std::fs::File;
use std::io::Write;
use std::sync::Once;

/// Under `perf record`, Cranelift appends to the map for each function that it defines, and
/// panics if it cannot open it. This fails first, and tells the user why the program is slow.
pub(crate) fn check() -> Result<(), String> {
    if std::env::var_os("PERF_BUILDID_DIR").is_none() {
        return Ok(());
    }
    let path = format!("/tmp/perf-{}.map", std::process::id());
    let Err(cause) = File::options().create(true).append(true).open(&path) else { return Ok(()) };
    let reason = format!("cannot write {path} for perf: {cause}");
    static WARNED: Once = Once::new();
    WARNED.call_once(|| {
        _ = writeln!(std::io::stderr(), "warning: {reason}; words are interpreted instead");
    });
    Err(reason)
}
