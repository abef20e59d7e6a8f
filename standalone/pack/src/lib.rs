//! Puts the runtime library inside the command, pruned and compressed.
//!
//! `davit-standalone` is an ordinary dependency of the command, so Cargo makes its static library
//! from the command's own compiled crates, for the same target, and nothing is compiled twice.
//! A build script would run before that library exists. A macro runs while the command is being
//! compiled, which is after, and rustc's own arguments say where the library is.

mod prune;

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::{env, fs, process};

use flate2::Compression;
use flate2::write::GzEncoder;
use proc_macro::TokenStream;

/// Expands to the bytes of the runtime library, as a gzip file.
///
/// There are none with `DAVIT_RUNTIME_LIBRARY=skip`, or when the command is only being checked.
#[proc_macro]
pub fn runtime_library(_: TokenStream) -> TokenStream {
    let is_linking = rustc_argument("--emit=").any(|it| it.split(',').any(|it| it == "link"));
    let expansion = if !is_linking || env::var("DAVIT_RUNTIME_LIBRARY").as_deref() == Ok("skip") {
        "&[]".into()
    } else {
        match pack() {
            Ok(packed) => format!("include_bytes!({packed:?})"),
            Err(cause) => {
                let message = format!("cannot pack the runtime library: {cause}");
                format!("compile_error!({message:?})")
            }
        }
    };
    expansion.parse().expect("it is an expression")
}

/// What follows `prefix` in each argument of the running compiler that starts with it.
fn rustc_argument(prefix: &str) -> impl Iterator<Item = String> {
    env::args_os().filter_map(move |it| Some(it.to_str()?.strip_prefix(prefix)?.into()))
}

/// Gives the path of the packed library.
fn pack() -> io::Result<PathBuf> {
    // rustc writes the static library beside the Rust library, under the same name.
    let rust_library = rustc_argument("davit_standalone=").find(|it| it.ends_with(".rlib"));
    let rust_library = rust_library.ok_or_else(|| io::Error::other("rustc was not given it"))?;
    let library = Path::new(&rust_library).with_extension("a");

    let out = env::var_os("OUT_DIR").ok_or_else(|| io::Error::other("OUT_DIR is not set"))?;
    let packed = Path::new(&out).join(library.file_name().unwrap_or_default());
    let packed = packed.with_added_extension("gz");
    if is_newer(&packed, &library) {
        return Ok(packed);
    }
    // Cargo may be compiling the command's unit tests at the same time.
    let scratch = Path::new(&out).join(process::id().to_string());
    fs::create_dir_all(&scratch)?;
    let linker = rustc_argument("linker=").last().unwrap_or_else(|| "cc".into());
    let pruned = prune::prune(&library, &linker, &scratch).unwrap_or_else(|cause| {
        eprintln!("note: the command carries its runtime library unpruned: {cause}");
        library
    });
    let draft = scratch.join("packed");
    fs::write(&draft, compress(&fs::read(pruned)?)?)?;
    fs::rename(draft, &packed)?;
    fs::remove_dir_all(scratch)?;
    Ok(packed)
}

fn is_newer(file: &Path, other: &Path) -> bool {
    let modified = |path: &Path| path.metadata().and_then(|it| it.modified());
    matches!((modified(file), modified(other)), (Ok(file), Ok(other)) if file > other)
}

fn compress(bytes: &[u8]) -> io::Result<Vec<u8>> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(bytes)?;
    encoder.finish()
}
