//! Times the programs in `bench/programs` under Davit and under LuaJIT, as whole processes.
//!
//!     cargo bench            all of them
//!     cargo bench -- graph   those whose names hold this text

use std::fs;
use std::path::Path;
use std::process::{Command, ExitCode, Stdio};
use std::time::Instant;

/// The two take turns, and the fastest run of each counts.
const RUNS: usize = 5;
const RUNNERS: [(&str, &str); 2] =
    [(env!("CARGO_BIN_EXE_davit"), "main.dv"), ("luajit", "main.lua")];

fn main() -> ExitCode {
    let filter = std::env::args().skip(1).find(|it| !it.starts_with('-')).unwrap_or_default();
    compare(&filter).map_or_else(
        |fault| {
            eprintln!("{fault}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

fn compare(filter: &str) -> Result<(), String> {
    let programs = Path::new(env!("CARGO_MANIFEST_DIR")).join("bench/programs");
    let entries = fs::read_dir(&programs).map_err(|error| error.to_string())?;
    let mut names: Vec<_> =
        entries.flatten().map(|it| it.file_name().to_string_lossy().into_owned()).collect();
    names.retain(|name| name.contains(filter));
    names.sort();
    if names.is_empty() {
        return Err(format!("no program's name holds `{filter}`"));
    }
    println!("{:<16}{:>9}{:>9}{:>8}", "seconds", "davit", "luajit", "ratio");
    let mut log_sum = 0.0;
    for name in &names {
        let mut best = [f64::INFINITY; 2];
        for _ in 0..RUNS {
            for (best, (command, file)) in best.iter_mut().zip(RUNNERS) {
                *best = best.min(time(command, &programs.join(name), file)?);
            }
        }
        let [ours, theirs] = best;
        println!("{name:<16}{ours:>9.3}{theirs:>9.3}{:>8.2}", ours / theirs);
        log_sum += (ours / theirs).ln();
    }
    println!("{:<34}{:>8.2}", "geometric mean", (log_sum / names.len() as f64).exp());
    Ok(())
}

/// A run that prints the wrong thing is a fault, never a time.
fn time(command: &str, folder: &Path, file: &str) -> Result<f64, String> {
    let started = Instant::now();
    let output = Command::new(command).arg(folder.join(file)).stdin(Stdio::null()).output();
    let seconds = started.elapsed().as_secs_f64();
    let output = output.map_err(|error| format!("cannot run {command}: {error}"))?;
    if !output.status.success() || fs::read(folder.join("expected")).ok() != Some(output.stdout) {
        return Err(format!("{} did not print what was expected", folder.join(file).display()));
    }
    Ok(seconds)
}
