//! Works out what the command must know of the runtime library. As the package `links` "davit",
//! Cargo gives each piece of metadata to the command's build script, as `DEP_DAVIT_…`.

mod digest;

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

/// Within the workspace.
const SOURCES: [&str; 5] = ["runtime", "frontend", "standalone", "Cargo.toml", "Cargo.lock"];

fn main() {
    for source in SOURCES {
        println!("cargo::rerun-if-changed=../{source}");
    }
    let features = env::var("CARGO_CFG_FEATURE").unwrap_or_default();
    let configuration = compiler_version() + &features;
    let source_digest = digest::source_digest(Path::new(".."), &SOURCES, &configuration);
    let source_digest = source_digest.expect("the sources are readable");
    println!("cargo::rustc-env=DAVIT_SOURCE_DIGEST={source_digest}");
    println!("cargo::metadata=source_digest={source_digest}");

    let libraries = system_libraries().unwrap_or_else(|| {
        println!("cargo::warning=rustc does not say which system libraries built programs need");
        String::new()
    });
    println!("cargo::metadata=system_libraries={}", libraries.trim());
}

fn compiler_version() -> String {
    let output = Command::new(variable("RUSTC")).arg("--version").output();
    String::from_utf8_lossy(&output.expect("rustc runs").stdout).into()
}

/// The linker's flags for what Rust's standard library needs, which covers all the other crates.
/// rustc lists them only while it makes a static library, so it is given an empty one to make.
fn system_libraries() -> Option<String> {
    let out = PathBuf::from(variable("OUT_DIR"));
    let (library, list) = (out.join("empty.a"), out.join("system-libraries"));
    let flags = variable("CARGO_ENCODED_RUSTFLAGS");
    let status = Command::new(variable("RUSTC"))
        .args(["-", "--crate-type=staticlib", "--target", &variable("TARGET")])
        .args(flags.split_terminator('\x1f'))
        .arg(format!("--print=native-static-libs={}", list.display()))
        .arg("-o")
        .arg(&library)
        .stdin(Stdio::null())
        .status();
    _ = fs::remove_file(library);
    status.ok().filter(|it| it.success())?;
    fs::read_to_string(list).ok()
}

fn variable(name: &str) -> String {
    env::var(name).unwrap_or_else(|_| panic!("Cargo sets {name}"))
}
