//! The chain of calls, with each recursion shown once.

use davit_runtime::error::Step;

/// The most calls in one turn of a recursion that is recognised.
const LONGEST_CYCLE: usize = 6;

pub fn lines(mut steps: &[Step]) -> Vec<String> {
    let mut lines = Vec::new();
    while !steps.is_empty() {
        let repeats = |&len: &usize| steps.get(len..2 * len).is_some_and(|it| *it == steps[..len]);
        let cycle = (1..=LONGEST_CYCLE).find(repeats);
        let (shown, rest) = steps.split_at(cycle.unwrap_or(1));
        lines.extend(shown.iter().map(line));
        steps = rest;
        if cycle.is_some() {
            let same = rest.iter().take_while(|&it| *it == Step::Gap || shown.contains(it));
            let (hidden, rest) = rest.split_at(same.count());
            lines.push(match hidden {
                [only] => line(only),
                _ if hidden.contains(&Step::Gap) => "... many more calls like that".into(),
                _ => format!("... {} more calls like that", hidden.len()),
            });
            steps = rest;
        }
    }
    lines
}

fn line(step: &Step) -> String {
    match step {
        Step::Call { word, span } if word.is_empty() => format!("at {span}"),
        Step::Call { word, span } => format!("in {word} at {span}"),
        Step::Gap => "... more calls".into(),
    }
}
