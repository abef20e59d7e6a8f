//! Times every word for collections and text at two sizes, ten times apart.
//!
//!     cargo bench --bench scaling           all of them
//!     cargo bench --bench scaling -- sort   those whose names hold this text
//!
//! Work that grows in step with its size takes about ten times as long, and more once it outgrows
//! a cache. Work that is quadratic takes a hundred times as long. It fails for such a word, and
//! for one that has no case.

mod cases;

use std::process::ExitCode;
use std::time::Duration;

use cases::{Case, SUITES, Suite};

const SIZES: [usize; 2] = [20_000, 200_000];
const MOST_GROWTH: f64 = 40.0;
/// Growth up to a time as short as this is noise.
const NEGLIGIBLE: Duration = Duration::from_millis(2);
/// The fastest counts.
const RUNS: usize = 3;

fn main() -> ExitCode {
    let filter = std::env::args().skip(1).find(|it| !it.starts_with('-')).unwrap_or_default();
    let mut faults = Vec::new();
    println!("{:<26}{:>9}{:>9}{:>8}  work", "milliseconds", SIZES[0], SIZES[1], "growth");
    for suite in &SUITES {
        let name = |word| format!("{} {word}", suite.name);
        faults.extend(suite.missing_words().into_iter().map(|it| name(it) + ": it has no case"));
        for case in suite.cases().filter(|case| name(case.word).contains(&filter)) {
            if let Err(fault) = measure(suite, &case, &name(case.word)) {
                faults.push(format!("{}: {fault}, in `{}`", name(case.word), case.work));
            }
        }
    }
    faults.iter().for_each(|fault| eprintln!("{fault}"));
    if faults.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

fn measure(suite: &Suite, case: &Case, name: &str) -> Result<(), String> {
    let mut best = [Duration::MAX; SIZES.len()];
    for _ in 0..RUNS {
        for (best, size) in best.iter_mut().zip(SIZES) {
            *best = suite.run(case, size).map_err(|error| error.to_string())?.min(*best);
        }
    }
    let [small, large] = best.map(|time| 1000.0 * time.as_secs_f64());
    let growth = large / small;
    println!("{name:<26}{small:>9.2}{large:>9.2}{growth:>8.1}  {}", case.work);
    if growth > MOST_GROWTH && best[1] > NEGLIGIBLE {
        return Err(format!("ten times the size took {growth:.0} times as long"));
    }
    Ok(())
}
