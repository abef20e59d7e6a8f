//! Says how to link the command, and passes on what `standalone/build.rs` says of the runtime
//! library.

use std::env;

fn main() {
    // `davit-pack` reads it.
    println!("cargo::rerun-if-env-changed=DAVIT_RUNTIME_LIBRARY");
    for name in ["DAVIT_SOURCE_DIGEST", "DAVIT_SYSTEM_LIBRARIES"] {
        // Without the feature `build` there is no runtime library.
        if let Ok(value) = env::var(format!("DEP_{name}")) {
            println!("cargo::rustc-env={name}={value}");
        }
    }
    // Relocating some 50,000 pointers would take nearly half of an empty program's time.
    if is_linked_with_glibc() {
        println!("cargo::rustc-link-arg-bins=-no-pie");
    }
}

/// Dynamically, that is. Other targets may insist on an executable that can be relocated.
fn is_linked_with_glibc() -> bool {
    let target = |key: &str| env::var(format!("CARGO_CFG_TARGET_{key}")).unwrap_or_default();
    target("OS") == "linux" && target("ENV") == "gnu" && !target("FEATURE").contains("crt-static")
}
