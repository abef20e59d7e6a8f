//! The table that `--stats` prints.

use davit_runtime::Vm;
use davit_runtime::ir::Word;
use davit_runtime::native::{Reason, Tier, WordStats};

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
        (Tier::Native, Err(dynamic)) => {
            format!("native once warm, with its stack in memory: {}", dynamic.cause)
        }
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
    let time = format!("{:.2}", stats.compile_time.as_secs_f64() * 1e3);
    [
        label(&stats.word),
        effect,
        time,
        stats.exits.iter().map(|it| it.1).sum::<u64>().to_string(),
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

fn name_of(reason: Reason) -> &'static str {
    match reason {
        Reason::Guard => "failed checks",
        Reason::Result => "new result types",
        Reason::Irregular => "slow cases",
        Reason::Entry => "new argument types",
        Reason::Unexplored => "first visits",
        Reason::Error => "errors",
        Reason::Safepoint => "safepoints",
        Reason::Interpreter => "calls to the interpreter",
        Reason::Callee => "exits of callees",
        Reason::LoopEnd => "loop ends",
    }
}
