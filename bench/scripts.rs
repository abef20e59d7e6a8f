//! Times the data scripts in `bench/scripts` under Davit and `python3`, as whole processes.
//!
//!     cargo bench --bench scripts            all of them
//!     cargo bench --bench scripts -- sales   those whose names hold this text
//!
//! Both read what the folder's `make-input.py` prints, and must print the same.

use std::error::Error;
use std::fs::{self, File};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

/// The two take turns, and the fastest run of each counts.
const RUNS: usize = 5;
const PYTHON: &str = "python3";

fn main() -> Result<(), Box<dyn Error>> {
    let filter = std::env::args().skip(1).find(|it| !it.starts_with('-')).unwrap_or_default();
    let scripts = Path::new(env!("CARGO_MANIFEST_DIR")).join("bench/scripts");
    let entries = fs::read_dir(&scripts)?.flatten();
    let mut names: Vec<_> = entries.map(|it| it.file_name().display().to_string()).collect();
    names.retain(|name| name.contains(&filter));
    names.sort();
    println!("{:<16}{:>9}{:>9}{:>8}", "seconds", "davit", "python", "ratio");
    for name in names {
        let (davit, python) = best_times(&scripts.join(&name))?;
        println!("{name:<16}{davit:>9.3}{python:>9.3}{:>8.2}", davit / python);
    }
    Ok(())
}

fn best_times(folder: &Path) -> Result<(f64, f64), Box<dyn Error>> {
    let input = tempfile::NamedTempFile::new()?;
    fs::write(&input, run(PYTHON, &folder.join("make-input.py"), Stdio::null())?.printed)?;
    let (mut best_davit, mut best_python) = (f64::INFINITY, f64::INFINITY);
    for _ in 0..RUNS {
        let davit = run(env!("CARGO_BIN_EXE_davit"), &folder.join("main.dv"), File::open(&input)?)?;
        let python = run(PYTHON, &folder.join("main.py"), File::open(&input)?)?;
        if davit.printed != python.printed {
            return Err(format!("the two scripts in {} disagree", folder.display()).into());
        }
        best_davit = best_davit.min(davit.seconds);
        best_python = best_python.min(python.seconds);
    }
    Ok((best_davit, best_python))
}

struct Run {
    printed: Vec<u8>,
    seconds: f64,
}

fn run(command: &str, script: &Path, input: impl Into<Stdio>) -> Result<Run, Box<dyn Error>> {
    let started = Instant::now();
    let output =
        Command::new(command).arg(script).stdin(input).stderr(Stdio::inherit()).output()?;
    if !output.status.success() {
        return Err(format!("{} failed", script.display()).into());
    }
    Ok(Run { printed: output.stdout, seconds: started.elapsed().as_secs_f64() })
}
