//! The files that have been included, which `require` does not load again.

use std::path::{Path, PathBuf};

use davit_runtime::host::Host;
use davit_runtime::image::{Reader, Serialize, Writer};
use davit_runtime::source::identity;
use davit_runtime::{Result, Trace};
use foldhash::HashMap;

/// By [`identity`].
#[derive(Default, Trace)]
pub struct Included(HashMap<PathBuf, Inclusion>);

#[derive(Trace)]
struct Inclusion {
    /// The path by which the file was read.
    path: PathBuf,
    /// The token that the next definition would have had then.
    first_token: i64,
}

impl Included {
    pub fn add(&mut self, host: &dyn Host, path: &Path, first_token: i64) {
        self.0.entry(identity(host, path)).or_insert(Inclusion { path: path.into(), first_token });
    }

    pub fn contains(&self, host: &dyn Host, path: &Path) -> bool {
        self.0.contains_key(&identity(host, path))
    }

    /// Removes the files that were included after `token` was defined.
    pub fn forget(&mut self, token: i64) {
        self.0.retain(|_, inclusion| inclusion.first_token <= token);
    }
}

/// Identities would tie the image to the folder of the build, so they are found anew.
impl Serialize for Included {
    fn save(&self, out: &mut Writer) {
        let mut files: Vec<_> =
            self.0.values().map(|it| (it.path.clone(), it.first_token)).collect();
        files.sort();
        out.put(&files);
    }

    fn restore(from: &mut Reader) -> Result<Self> {
        let mut included = Self::default();
        for (path, first_token) in from.take::<Vec<(PathBuf, i64)>>()? {
            included.add(from.host, &path, first_token);
        }
        Ok(included)
    }
}
