//! Times the programs in `bench/programs` under Davit, LuaJIT and node, as whole processes.
//!
//!     cargo bench --bench compare            all of them
//!     cargo bench --bench compare -- graph   those whose names hold this text
//!
//! A ratio is Davit's time over that of the faster peer, so below 1 Davit is ahead of both.

use std::fs;
use std::path::Path;
use std::process::{Command, ExitCode, Stdio};
use std::time::Instant;

/// The runners take turns, and the fastest run of each counts.
const RUNS: usize = 5;

/// A command, and the file that it runs in each program's folder.
struct Runner {
    command: &'static str,
    file: &'static str,
}

const DAVIT: Runner = Runner { command: env!("CARGO_BIN_EXE_davit"), file: "main.dv" };
const LUAJIT: Runner = Runner { command: "luajit", file: "main.lua" };
const NODE: Runner = Runner { command: "node", file: "main.js" };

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
    println!("{:<16}{:>9}{:>9}{:>9}{:>8}", "seconds", "davit", "luajit", "node", "ratio");
    let mut ratios = Vec::new();
    for name in &names {
        let [davit, luajit, node] = best_times([DAVIT, LUAJIT, NODE], &programs.join(name))?;
        let ratio = davit / luajit.min(node);
        println!("{name:<16}{davit:>9.3}{luajit:>9.3}{node:>9.3}{ratio:>8.2}");
        ratios.push(ratio);
    }
    println!("{:<43}{:>8.2}", "geometric mean", geometric_mean(&ratios));
    println!("{:<43}{:>8.2}", "worst", ratios.into_iter().fold(0.0, f64::max));
    Ok(())
}

fn geometric_mean(ratios: &[f64]) -> f64 {
    let log_sum: f64 = ratios.iter().map(|ratio| ratio.ln()).sum();
    (log_sum / ratios.len() as f64).exp()
}

/// The fewest seconds that each runner took over the program in `folder`.
fn best_times<const N: usize>(runners: [Runner; N], folder: &Path) -> Result<[f64; N], String> {
    let mut best = [f64::INFINITY; N];
    for _ in 0..RUNS {
        for (best, runner) in best.iter_mut().zip(&runners) {
            *best = best.min(time(runner, folder)?);
        }
    }
    Ok(best)
}

/// A run that prints the wrong thing is a fault, never a time.
fn time(runner: &Runner, folder: &Path) -> Result<f64, String> {
    let program = folder.join(runner.file);
    let mut command = Command::new(runner.command);
    // Where this variable is set, node prints numbers in colour even into a pipe.
    command.arg(&program).env_remove("FORCE_COLOR").stdin(Stdio::null());
    let started = Instant::now();
    let output = command.output();
    let seconds = started.elapsed().as_secs_f64();
    let output = output.map_err(|error| format!("cannot run {}: {error}", runner.command))?;
    if !output.status.success() || fs::read(folder.join("expected")).ok() != Some(output.stdout) {
        return Err(format!("{} did not print what was expected", program.display()));
    }
    Ok(seconds)
}
