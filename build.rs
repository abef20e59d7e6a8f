//! Builds `standalone/` as a static library, for the command to carry with it.
//!
//! Cargo cannot yet make one crate's artefact an input of another, so this runs Cargo again.
//! With `DAVIT_RUNTIME_LIBRARY=skip` it does not, and the command cannot link programs.

#[path = "standalone/digest.rs"]
mod digest;

use std::hash::{DefaultHasher, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

const SOURCES: [&str; 5] = ["runtime", "frontend", "standalone", "Cargo.toml", "Cargo.lock"];

fn main() {
    println!("cargo::rerun-if-env-changed=DAVIT_RUNTIME_LIBRARY");
    let out = PathBuf::from(variable("OUT_DIR"));
    SOURCES.iter().for_each(|path| println!("cargo::rerun-if-changed={path}"));
    let source_digest = digest::source_digest(Path::new("."), &SOURCES, &compiler_version());
    let source_digest = source_digest.expect("the sources are readable").to_string();
    println!("cargo::rustc-env=DAVIT_SOURCE_DIGEST={source_digest}");
    let (library, flags) = if is_wanted() {
        build(&out, &source_digest)
    } else {
        fs::write(out.join("empty"), "").expect("the output folder is writable");
        (out.join("empty"), String::new())
    };
    let mut digest = DefaultHasher::new();
    digest.write(&fs::read(&library).expect("the library was built"));
    println!("cargo::rustc-env=DAVIT_LIBRARY_FILE={}", library.display());
    println!("cargo::rustc-env=DAVIT_LIBRARY_DIGEST={:016x}", digest.finish());
    println!("cargo::rustc-env=DAVIT_LIBRARY_FLAGS={}", flags.trim());
}

fn compiler_version() -> String {
    let output = Command::new(variable("RUSTC")).arg("--version").output();
    String::from_utf8_lossy(&output.expect("rustc runs").stdout).into()
}

/// Clippy links nothing, so it need not wait for the library.
fn is_wanted() -> bool {
    env::var_os("CLIPPY_ARGS").is_none()
        && env::var("DAVIT_RUNTIME_LIBRARY").as_deref() != Ok("skip")
}

/// Gives the library, and the flags for the system libraries that it needs.
fn build(out: &Path, source_digest: &str) -> (PathBuf, String) {
    let (profile, folder) = if variable("PROFILE") == "release" {
        ("standalone", "standalone")
    } else {
        ("dev", "debug")
    };
    let (target, flags) = (variable("TARGET"), out.join("native-static-libs"));
    let status = Command::new(variable("CARGO"))
        .args(["rustc", "--locked", "--package=davit-standalone", "--crate-type=staticlib"])
        .args(["--profile", profile, "--target", &target, "--target-dir"])
        .arg(out)
        .args(["--", &format!("--print=native-static-libs={}", flags.display())])
        // The outer Cargo holds the lock of its own build folder.
        .env("CARGO_BUILD_BUILD_DIR", out)
        .env("DAVIT_SOURCE_DIGEST", source_digest)
        .status();
    assert!(status.is_ok_and(|it| it.success()), "cannot build the runtime library");
    let flags = fs::read_to_string(flags).expect("rustc lists the system libraries");
    (out.join(target).join(folder).join("libdavit_standalone.a"), flags)
}

fn variable(name: &str) -> String {
    env::var(name).unwrap_or_else(|_| panic!("Cargo sets {name}"))
}
