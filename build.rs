//! Passes on to the command what `standalone/build.rs` says of the runtime library.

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
}
