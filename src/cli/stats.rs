//! The table that `--stats` prints.

use davit_runtime::Vm;
use davit_runtime::ir::Word;
use davit_runtime::native::{Failure, Reason, Tier, WordStats};

/// A guard that has failed this often is named.
const NOTABLE_FAILURES: u64 = 10;

pub fn table(vm: &Vm) -> String {
    let heading = ["word", "effect", "compile ms", "side exits", "runs"].map(String::from);
    let rows: Vec<_> =
        [heading].into_iter().chain(vm.stats().iter().map(|word| row(vm, word))).collect();
    let [name, effect, time, exits] =
        [0, 1, 2, 3].map(|at| rows.iter().map(|row| row[at].chars().count()).max().unwrap_or(0));
    let line = |[a, b, c, d, e]: &[String; 5]| {
        format!("{a:name$}  {b:effect$}  {c:>time$}  {d:>exits$}  {e}\n")
    };
    rows.iter().map(line).collect()
}

fn row(vm: &Vm, stats: &WordStats) -> [String; 5] {
    let code = vm.code_of(stats.word);
    let effect = code.effect.as_ref().map_or_else(|_| "dynamic".into(), ToString::to_string);
    let mut runs = match (&stats.tier, &code.effect) {
        (Tier::Native, Ok(_)) => "native".into(),
        (Tier::Native, Err(dynamic)) => match code.expected_effect.get().and_then(|it| it.effect) {
            Some(expected) => format!("native once warm, as {expected} so far: {}", dynamic.cause),
            None => format!("native once warm, with its stack in memory: {}", dynamic.cause),
        },
        (Tier::Inlined(caller, true), _) => format!("native, inlined into {}", label(caller)),
        (Tier::Inlined(caller, false), _) => format!("interpreted, as part of {}", label(caller)),
        (Tier::Interpreted(why), _) => format!("interpreted: {why}"),
    };
    let mut notes: Vec<_> =
        stats.exits.iter().map(|&(reason, count)| format!("{} {count}", name_of(reason))).collect();
    if stats.compilations > 1 {
        notes.insert(0, format!("compiled {} times", stats.compilations));
    }
    if !notes.is_empty() {
        runs += &format!(" ({})", notes.join(", "));
    }
    if !stats.inlined.is_empty() {
        let names: Vec<_> = stats.inlined.iter().map(|word| label(word)).collect();
        runs += &format!("; inlines {}", names.join(", "));
    }
    if let Some(failure) = stats.worst_failure.filter(|it| it.count >= NOTABLE_FAILURES) {
        runs += &describe(&failure);
    }
    let time = format!("{:.2}", stats.compile_time.as_secs_f64() * 1e3);
    [
        label(&stats.word),
        effect,
        time,
        stats.exits.iter().map(|&(_, count)| count).sum::<u64>().to_string(),
        runs,
    ]
}

fn label(word: &Word) -> String {
    let name = if word.name.is_empty() { "top level" } else { &word.name };
    match word.definition.borrow().as_ref().filter(|_| word.is_anonymous()) {
        Some(span) => format!("{name} (line {})", span.line_and_column().0),
        None => name.into(),
    }
}

/// Where a guard keeps failing, and why.
fn describe(failure: &Failure) -> String {
    let Failure { reason, position, count } = *failure;
    let mut site = &position.code.sites[position.pc as usize];
    while let Some(inlined) = &site.inlined {
        site = &inlined.site;
    }
    let place = site.span.as_ref().filter(|span| !span.source.library).map(|span| {
        let token = span.text().lines().next().unwrap_or_default();
        format!(" at `{token}` on line {}", span.line_and_column().0)
    });
    format!("; {count} {}{}", name_of(reason), place.unwrap_or_default())
}

fn name_of(reason: Reason) -> &'static str {
    match reason {
        Reason::Type => "new operand types",
        Reason::Shape => "new record shapes",
        Reason::Target => "new callees",
        Reason::Result => "new result types",
        Reason::Entry => "new argument types",
        Reason::Overflow => "overflows",
        Reason::Bounds => "failed bounds checks",
        Reason::Operand => "slow cases",
        Reason::Hoisted => "failed checks before a loop",
        Reason::Unexplored => "first visits",
        Reason::Uncompiled => "calls of cold words",
        Reason::Error => "errors",
        Reason::Safepoint => "safepoints",
        Reason::Interpreter => "calls to the interpreter",
        Reason::Callee => "exits of callees",
        Reason::LoopEnd => "loop ends",
    }
}
