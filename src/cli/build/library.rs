//! The runtime library that the command carries, and unpacks for the linker.

use std::ffi::OsString;
use std::io::Read;
use std::path::PathBuf;
use std::{env, fs};

use davit_runtime::{Error, Result};
use flate2::bufread::GzDecoder;

use super::output;

/// A gzip file of the static library.
static PACKED: &[u8] = davit_pack::runtime_library!();

/// Tells the library that an object was built for it.
pub fn source_digest() -> u64 {
    env!("DAVIT_SOURCE_DIGEST").parse().expect("the build script gives a number")
}

/// Most of the library serves languages and words that a program does not use.
const DROP_UNUSED: &str =
    if cfg!(target_vendor = "apple") { "-Wl,-dead_strip" } else { "-Wl,--gc-sections" };

/// What follows the objects on the linker's command line.
pub fn link_flags() -> Result<Vec<OsString>> {
    let cache = cache().ok_or_else(|| {
        Error::other("there is no folder for the runtime library").hint("set XDG_CACHE_HOME")
    })?;
    link_flags_in(cache).map_err(|error| error.hint("XDG_CACHE_HOME chooses another folder"))
}

/// Likewise, with the library in `folder`.
pub fn link_flags_in(folder: PathBuf) -> Result<Vec<OsString>> {
    // A gzip file ends with the checksum and the length of what it holds.
    let [.., checksum, len] = PACKED.as_rchunks().1 else {
        return Err(Error::other("this davit was built without its runtime library"));
    };
    let (checksum, len) = (u32::from_le_bytes(*checksum), u32::from_le_bytes(*len));
    let path = folder.join(format!("libdavit-{:016x}{checksum:08x}.a", source_digest()));
    if !path.metadata().is_ok_and(|it| it.len() == u64::from(len)) {
        let doing = format!("cannot make {}", folder.display());
        fs::create_dir_all(&folder).map_err(|cause| Error::io(doing, &cause))?;
        output::write(&[(&path, &unpack()?)])?;
    }
    let system = env!("DAVIT_SYSTEM_LIBRARIES").split_whitespace().chain([DROP_UNUSED]);
    let system = system.chain(can_pack_relocations().then_some("-Wl,-z,pack-relative-relocs"));
    Ok([path.into()].into_iter().chain(system.map(OsString::from)).collect())
}

fn unpack() -> Result<Vec<u8>> {
    let mut archive = Vec::new();
    let read = GzDecoder::new(PACKED).read_to_end(&mut archive);
    read.map_err(|cause| Error::io("cannot unpack the runtime library", &cause))?;
    Ok(archive)
}

/// Packing saves a tenth of an executable, but only glibc 2.36 and later can load the result.
/// A linker that does not know the option ignores it.
#[allow(unsafe_code)]
fn can_pack_relocations() -> bool {
    #[cfg(target_env = "gnu")]
    {
        // SAFETY: it gives a constant string.
        let version = unsafe { std::ffi::CStr::from_ptr(libc::gnu_get_libc_version()) };
        let version = version.to_string_lossy();
        version.split('.').map(|it| it.parse().unwrap_or(0)).ge([2, 36])
    }
    #[cfg(not(target_env = "gnu"))]
    false
}

fn cache() -> Option<PathBuf> {
    let chosen = env::var_os("XDG_CACHE_HOME").map(PathBuf::from).filter(|it| it.is_absolute());
    Some(chosen.or_else(|| Some(env::home_dir()?.join(".cache")))?.join("davit"))
}
