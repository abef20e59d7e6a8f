//! A number that changes with the source of the runtime library. The build script gives it to
//! both the command and the library, so that an object can tell whether it has the right one.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;
use std::{fs, io};

/// Covers the name and contents of each file that `sources` name or hold, and `configuration`: the
/// compiler, which decides the layout of types, and the features. Where `root` lies makes no
/// difference.
pub fn source_digest(root: &Path, sources: &[&str], configuration: &str) -> io::Result<u64> {
    let mut hasher = DefaultHasher::new();
    configuration.hash(&mut hasher);
    for source in sources {
        add(root, source.as_ref(), &mut hasher)?;
    }
    Ok(hasher.finish())
}

fn add(root: &Path, relative: &Path, hasher: &mut DefaultHasher) -> io::Result<()> {
    let path = root.join(relative);
    if !path.is_dir() {
        (relative, fs::read(path)?).hash(hasher);
        return Ok(());
    }
    let names = fs::read_dir(path)?.map(|entry| Ok(entry?.file_name()));
    let mut names = names.collect::<io::Result<Vec<_>>>()?;
    // Editors and file managers leave hidden files about.
    names.retain(|name| !name.as_encoded_bytes().starts_with(b"."));
    names.sort();
    names.iter().try_for_each(|name| add(root, &relative.join(name), hasher))
}
