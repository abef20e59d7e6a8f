//! Measures the time and the peak memory of the scripts in `bench/scripts`, as whole processes.
//!
//!     cargo bench --bench scripts            all of them
//!     cargo bench --bench scripts -- sales   those whose names hold this text
//!
//! Each has a twin for `python3` or for `node`, which must print the same. Both read what the
//! folder's `make-input.py` prints, if it has one. The memory is measured by GNU `time`.

use std::error::Error;
use std::fs::{self, File};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use tempfile::NamedTempFile;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// The two take turns, and the least of each figure counts.
const RUNS: usize = 5;

/// A command, and the file that it runs in a script's folder.
struct Runner {
    command: &'static str,
    file: &'static str,
}

const DAVIT: Runner = Runner { command: env!("CARGO_BIN_EXE_davit"), file: "main.dv" };
const MAKE_INPUT: Runner = Runner { command: "python3", file: "make-input.py" };
const PEERS: [Runner; 2] =
    [Runner { command: "python3", file: "main.py" }, Runner { command: "node", file: "main.js" }];

#[derive(Clone, Copy)]
struct Cost {
    seconds: f64,
    megabytes: f64,
}

impl Cost {
    const ENDLESS: Self = Self { seconds: f64::INFINITY, megabytes: f64::INFINITY };

    fn min(self, other: Self) -> Self {
        let seconds = self.seconds.min(other.seconds);
        Self { seconds, megabytes: self.megabytes.min(other.megabytes) }
    }
}

fn main() -> Result<()> {
    let filter = std::env::args().skip(1).find(|it| !it.starts_with('-')).unwrap_or_default();
    let scripts = Path::new(env!("CARGO_MANIFEST_DIR")).join("bench/scripts");
    let entries = fs::read_dir(&scripts)?.flatten();
    let mut names: Vec<_> = entries.map(|it| it.file_name().display().to_string()).collect();
    names.retain(|name| name.contains(&filter));
    names.sort();
    let [seconds, megabytes] =
        ["seconds", "MiB"].map(|unit| format!("{unit:>10}{:>8}{:>7}", "peer's", "ratio"));
    println!("{:<14}{:<8}{seconds}{megabytes}", "script", "peer");
    for name in names {
        let folder = scripts.join(&name);
        let peer = PEERS.iter().find(|peer| folder.join(peer.file).exists());
        let peer = peer.ok_or_else(|| format!("{name} has no twin"))?;
        let [ours, theirs] = least_costs(&folder, peer)?;
        let seconds = columns(ours.seconds, theirs.seconds, 3);
        let megabytes = columns(ours.megabytes, theirs.megabytes, 0);
        println!("{name:<14}{:<8}{seconds}{megabytes}", peer.command);
    }
    Ok(())
}

fn columns(ours: f64, theirs: f64, decimals: usize) -> String {
    format!("{ours:>10.decimals$}{theirs:>8.decimals$}{:>7.2}", ours / theirs)
}

/// Davit's, and then the peer's.
fn least_costs(folder: &Path, peer: &Runner) -> Result<[Cost; 2]> {
    let input = NamedTempFile::new()?;
    if folder.join(MAKE_INPUT.file).exists() {
        fs::write(&input, run(&MAKE_INPUT, folder, Stdio::null())?.printed)?;
    }
    let (mut least_ours, mut least_theirs) = (Cost::ENDLESS, Cost::ENDLESS);
    for _ in 0..RUNS {
        let ours = run(&DAVIT, folder, File::open(&input)?)?;
        let theirs = run(peer, folder, File::open(&input)?)?;
        if ours.printed != theirs.printed {
            return Err(format!("the two scripts in {} disagree", folder.display()).into());
        }
        least_ours = least_ours.min(ours.cost);
        least_theirs = least_theirs.min(theirs.cost);
    }
    Ok([least_ours, least_theirs])
}

struct Run {
    printed: Vec<u8>,
    cost: Cost,
}

fn run(runner: &Runner, folder: &Path, input: impl Into<Stdio>) -> Result<Run> {
    let (script, report) = (folder.join(runner.file), NamedTempFile::new()?);
    let mut command = Command::new("time");
    command.args(["--format=%M", "--output"]).arg(report.path()).arg(runner.command).arg(&script);
    let started = Instant::now();
    let output = command.stdin(input).stderr(Stdio::inherit()).output();
    let seconds = started.elapsed().as_secs_f64();
    let output = output.map_err(|error| format!("cannot run GNU time: {error}"))?;
    if !output.status.success() {
        return Err(format!("{} failed", script.display()).into());
    }
    let kilobytes: f64 = fs::read_to_string(&report)?.trim().parse()?;
    Ok(Run { printed: output.stdout, cost: Cost { seconds, megabytes: kilobytes / 1024.0 } })
}
